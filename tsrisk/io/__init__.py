"""A user's file or object becomes a clean series of losses."""

from tsrisk.io.losses import to_losses
from tsrisk.io.reading import read_losses

__all__ = ["read_losses", "to_losses"]
