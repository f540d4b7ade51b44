"""A user's file or object becomes a clean series of losses, or of loss events."""

from tsrisk.io.forecasts import read_forecasts
from tsrisk.io.losses import to_losses
from tsrisk.io.reading import read_events, read_losses

__all__ = ["read_events", "read_forecasts", "read_losses", "to_losses"]
