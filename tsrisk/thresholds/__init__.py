"""Rules that choose k, the number of observations above the threshold."""

from tsrisk.thresholds.select import Selection, select_k

__all__ = ["Selection", "select_k"]
