"""The forecasts for a span of days. Each is a pure function of its window and the settings."""

from functools import lru_cache
from math import isnan, nan

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.errors import FitError, Flags, unique_flags
from tsrisk.evt.hac import default_bandwidth, standard_error
from tsrisk.filters.model import FilterSpec
from tsrisk.filters.window import FilteredWindow, Outlook
from tsrisk.forecasting.settings import METHODS, Settings
from tsrisk.tails.fit import fit_law
from tsrisk.tails.law import Law, Sample, TailOptions

# A row of numbers. The four after `volatility` are in units of the residuals.
FIELDS = ("mean", "volatility", "VaR", "ES", "VaR_se", "ES_se", "gamma", "k", "pit", "n", "bandwidth")
Rows = tuple[Array, list[str]]  # those numbers and the flags, by day, then method, then level


@kernel
def _forecast_error(influence: Array, value: float, filter_errors: Array, bandwidth: float) -> float:
    """The standard error, in volatilities, of a forecast whose residual VaR or ES is `value`."""
    total = np.empty(influence.size)
    for t in range(influence.size):
        total[t] = influence[t] + filter_errors[0, t] + value * filter_errors[1, t]
    return standard_error(total, bandwidth)


@lru_cache(maxsize=1024)
def _flag_text(flags: Flags) -> str:
    return ";".join(unique_flags(flags))


class _Fit:
    """One filter fitted to a window, with the tails fitted to its residuals."""

    def __init__(self, values: Array, spec: FilterSpec, options: TailOptions) -> None:
        self.window = FilteredWindow(values, spec)
        self.sample = Sample(self.window.residuals, options, standardised=self.window.model is not None)
        self._tails: dict[str, tuple[Law, Flags]] = {}

    def tail(self, name: str) -> tuple[Law, Flags]:
        if name not in self._tails:
            try:
                law = fit_law(self.sample, "empirical" if self.window.constant else name)
                self._tails[name] = law, self.window.flags + law.flags
            except FitError:
                self._tails[name] = fit_law(self.sample, "empirical"), (*self.window.flags, "tail_fallback")
        return self._tails[name]


def forecast_days(losses: Array, days: range, settings: Settings) -> Rows:
    """Forecast each position in `days`, the first of which must be a refit day.

    ``losses[day]`` is read for the pit alone, and need not exist.
    """
    options = settings.tail_options()
    probabilities = [1 - level for level in settings.levels]
    specs = list(dict.fromkeys(settings.filter_spec(method) for method in settings.methods))
    plan = [(specs.index(settings.filter_spec(method)), METHODS[method][0]) for method in settings.methods]
    numbers: list[tuple[float, ...]] = []
    flags: list[str] = []
    for day in days:
        if (day - days.start) % settings.refit_every == 0:
            start = 0 if settings.expanding else day - settings.window
            fits = [_Fit(losses[start:day], spec, options) for spec in specs]
        outlooks = [fit.window.outlook(losses[start:day]) for fit in fits]
        loss = float(losses[day]) if day < losses.size else nan
        for i, tail in plan:
            law, law_flags = fits[i].tail(tail)
            for row, risk_flags in _rows(law, outlooks[i], probabilities, loss):
                numbers.append(row)
                flags.append(_flag_text(law_flags + outlooks[i].flags + risk_flags))
    return np.array(numbers), flags


def _rows(law: Law, outlook: Outlook, probabilities: list[float], loss: float) -> list[tuple[tuple[float, ...], Flags]]:
    mean, volatility = outlook.mean, outlook.volatility
    errors = outlook.net_errors if law.fitted else outlook.errors
    bandwidth = default_bandwidth(law.n)
    residual = loss if isnan(volatility) else (loss - mean) / volatility
    pit = nan if isnan(loss) else 1 - law.survival(residual)
    shared = law.gamma, nan if law.k is None else law.k, pit, law.n, bandwidth
    rows: list[tuple[tuple[float, ...], Flags]] = []
    for p in probabilities:
        try:
            var, es, influence, flags = law.risk(p)
        except FitError:  # the empirical fallback, at a level beyond the window
            rows.append(((mean, volatility, nan, nan, nan, nan, *shared), ("no_forecast",)))
            continue
        var_se = _forecast_error(influence[0], var, errors, bandwidth)
        es_se = _forecast_error(influence[1], es, errors, bandwidth)
        rows.append(((mean, volatility, var, es, var_se, es_se, *shared), flags))
    return rows
