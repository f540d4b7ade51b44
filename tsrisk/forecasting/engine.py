"""The forecasts for a span of days. Each is a pure function of its window and the settings."""

from math import isnan, nan
from typing import TypeVar

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.errors import FitError, Flags
from tsrisk.evt.hac import default_bandwidth, standard_error
from tsrisk.filters.model import FilterSpec
from tsrisk.filters.window import FilteredWindow, Outlook
from tsrisk.forecasting.settings import METHODS, Settings
from tsrisk.tails.fit import fit_law
from tsrisk.tails.law import Law, Sample, TailOptions

# A row of numbers. The four after `volatility` are in units of the residuals.
FIELDS = ("mean", "volatility", "VaR", "ES", "VaR_se", "ES_se", "gamma", "k", "pit", "n", "bandwidth")
Rows = tuple[Array, list[Flags]]  # those numbers and the flags, by day, then method, then level
_Item = TypeVar("_Item")


@kernel
def _forecast_error(influence: Array, value: float, filter_errors: Array, bandwidth: float) -> float:
    """The standard error, in volatilities, of a forecast whose residual VaR or ES is `value`."""
    total = np.empty(influence.size)
    for t in range(influence.size):
        total[t] = influence[t] + filter_errors[0, t] + value * filter_errors[1, t]
    return standard_error(total, bandwidth)


class _Fit:
    """One filter fitted to a window, with the tails fitted to its residuals under each set of options."""

    def __init__(self, values: Array, spec: FilterSpec, choices: list[TailOptions]) -> None:
        self.window = FilteredWindow(values, spec)
        self._samples = [Sample(self.window.residuals, options, self.window.model is not None) for options in choices]
        self._tails: dict[tuple[str, int], tuple[Law, Flags]] = {}

    def tail(self, name: str, choice: int) -> tuple[Law, Flags]:
        if (name, choice) not in self._tails:
            sample = self._samples[choice]
            try:
                law = fit_law(sample, "empirical" if self.window.constant else name)
                flags = law.flags
            except FitError:
                law, flags = fit_law(sample, "empirical"), ("tail_fallback",)
            self._tails[name, choice] = law, self.window.flags + flags
        return self._tails[name, choice]


def _distinct(items: list[_Item]) -> tuple[list[_Item], list[int]]:
    """The distinct items, and each item's place among them."""
    distinct = list(dict.fromkeys(items))
    return distinct, [distinct.index(item) for item in items]


def forecast_days(losses: Array, days: range, settings: Settings) -> Rows:
    """Forecast each position in `days`, the first of which must be a refit day.

    ``losses[day]`` is read for the pit alone, and need not exist.
    """
    specs, method_specs = _distinct([settings.filter_spec(method) for method in settings.methods])
    choices, level_choices = _distinct([settings.tail_options(level) for level in settings.levels])
    plan = [
        (spec, METHODS[method][0], choice, 1 - level)
        for method, spec in zip(settings.methods, method_specs, strict=True)
        for level, choice in zip(settings.levels, level_choices, strict=True)
    ]
    numbers, flags = [], []
    for day in days:
        if (day - days.start) % settings.refit_every == 0:
            start = 0 if settings.expanding else day - settings.window
            fits = [_Fit(losses[start:day], spec, choices) for spec in specs]
        outlooks = [fit.window.outlook(losses[start:day]) for fit in fits]
        loss, previous = float(losses[day]) if day < losses.size else nan, None
        for spec, tail, choice, p in plan:
            (law, law_flags), outlook = fits[spec].tail(tail, choice), outlooks[spec]
            if law is not previous:  # what the levels of one law share
                previous, bandwidth = law, default_bandwidth(law.n)
                shared = law.gamma, nan if law.k is None else law.k, _pit(law, outlook, loss), law.n, bandwidth
            risk, risk_flags = _risk_with_errors(law, outlook, p, bandwidth)
            numbers.append((outlook.mean, outlook.volatility, *risk, *shared))
            flags.append(law_flags + outlook.flags + risk_flags)
    return np.array(numbers), flags


def _pit(law: Law, outlook: Outlook, loss: float) -> float:
    if isnan(loss):
        return nan
    return 1 - law.survival(loss if isnan(outlook.volatility) else (loss - outlook.mean) / outlook.volatility)


def _risk_with_errors(law: Law, outlook: Outlook, p: float, bandwidth: float) -> tuple[tuple[float, ...], Flags]:
    try:
        var, es, influence, flags = law.risk(p)
    except FitError:  # the empirical fallback, at a level beyond the window
        return (nan, nan, nan, nan), ("no_forecast",)
    errors = outlook.net_errors if law.fitted else outlook.errors
    var_se = _forecast_error(influence[0], var, errors, bandwidth)
    return (var, es, var_se, _forecast_error(influence[1], es, errors, bandwidth)), flags
