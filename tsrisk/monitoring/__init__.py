"""The store, the daily update, alerts."""

from tsrisk.monitoring.monitor import Monitor
from tsrisk.monitoring.result import Update

__all__ = ["Monitor", "Update"]
