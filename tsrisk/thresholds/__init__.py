"""Rules that choose k, the number of observations above the threshold."""

from tsrisk.thresholds.result import Selection
from tsrisk.thresholds.select import select_k

__all__ = ["Selection", "select_k"]
