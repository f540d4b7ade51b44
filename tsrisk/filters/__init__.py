"""A window becomes residuals and tomorrow's mean and volatility."""

from tsrisk.filters.result import FilterFit, fit_filter

__all__ = ["FilterFit", "fit_filter"]
