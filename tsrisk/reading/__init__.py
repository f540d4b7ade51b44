"""Files become series, in four steps: `formats`, `cells`, `shape` and `roles`. `dataset` takes a file through them."""

from tsrisk.reading.events import read_events
from tsrisk.reading.forecasts import read_forecasts
from tsrisk.reading.positions import read_positions
from tsrisk.reading.prices import read_losses, read_ranges

__all__ = ["read_events", "read_forecasts", "read_losses", "read_positions", "read_ranges"]
