"""γ(t) and its tests."""

from tsrisk.trends.fit import fit_trend
from tsrisk.trends.result import Trend

__all__ = ["Trend", "fit_trend"]
