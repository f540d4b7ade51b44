"""Tail risk of time series: conditional VaR and ES from AR-GARCH filters and extreme value theory."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tsrisk._version import __version__
from tsrisk.errors import FLAGS, FitError, InputError, StoreError, TsriskError, TsriskWarning

if TYPE_CHECKING:
    from tsrisk.annual import AnnualLoss, YearTotal, annual_loss
    from tsrisk.backtesting import Backtest, backtest
    from tsrisk.filters import FilterFit, fit_filter
    from tsrisk.forecasting import Forecasts, forecast, roll
    from tsrisk.monitoring import Monitor, Update
    from tsrisk.reading import read_events, read_forecasts, read_losses, read_ranges
    from tsrisk.reading.positions import read_positions
    from tsrisk.results import Estimate
    from tsrisk.series.facts import Facts
    from tsrisk.series.losses import to_losses
    from tsrisk.series.positions import Positions
    from tsrisk.series.restating import restate
    from tsrisk.tails import Tail, fit_tail
    from tsrisk.thresholds import Selection, select_k
    from tsrisk.trends import Trend, fit_trend

__all__ = [
    "FLAGS",
    "AnnualLoss",
    "Backtest",
    "Estimate",
    "Facts",
    "FilterFit",
    "FitError",
    "Forecasts",
    "InputError",
    "Monitor",
    "Positions",
    "Selection",
    "StoreError",
    "Tail",
    "Trend",
    "TsriskError",
    "TsriskWarning",
    "Update",
    "YearTotal",
    "__version__",
    "annual_loss",
    "backtest",
    "fit_filter",
    "fit_tail",
    "fit_trend",
    "forecast",
    "read_events",
    "read_forecasts",
    "read_losses",
    "read_positions",
    "read_ranges",
    "restate",
    "roll",
    "select_k",
    "to_losses",
]

# Loaded on first use, so that `import tsrisk` and `tsrisk --help` wait for neither pandas nor Numba.
_HOMES = {
    "annual": ("AnnualLoss", "YearTotal", "annual_loss"),
    "backtesting": ("Backtest", "backtest"),
    "filters": ("FilterFit", "fit_filter"),
    "forecasting": ("Forecasts", "forecast", "roll"),
    "monitoring": ("Monitor", "Update"),
    "reading": ("read_events", "read_forecasts", "read_losses", "read_ranges"),
    "reading.positions": ("read_positions",),
    "results": ("Estimate",),
    "series.facts": ("Facts",),
    "series.losses": ("to_losses",),
    "series.positions": ("Positions",),
    "series.restating": ("restate",),
    "tails": ("Tail", "fit_tail"),
    "thresholds": ("Selection", "select_k"),
    "trends": ("Trend", "fit_trend"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"tsrisk.{module}"), name)
    raise AttributeError(f"module 'tsrisk' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
