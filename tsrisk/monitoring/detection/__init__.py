"""The statistics of noticing a change. No store and no words."""
