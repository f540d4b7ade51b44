"""The forecasts for a span of days. Each is a pure function of its window and the settings."""

from math import hypot, isnan, nan
from typing import NamedTuple, TypeVar

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.errors import FitError, Flags
from tsrisk.evt.hac import Hac
from tsrisk.filters.model import FilterSpec
from tsrisk.filters.window import FilteredWindow, Outlook
from tsrisk.forecasting.settings import METHODS, Settings
from tsrisk.tails.bootstrap import Bootstrap, standard_error
from tsrisk.tails.checks import check_tail, doubts
from tsrisk.tails.law import Law, Sample, TailOptions
from tsrisk.tails.measures import RiskMeasure
from tsrisk.tails.methods import fit_law

# A row of numbers. The four after `volatility` are in units of the residuals.
FIELDS = ("mean", "volatility", "VaR", "ES", "VaR_se", "ES_se", "gamma", "k", "pit", "n", "bandwidth")
Rows = tuple[Array, list[Flags]]  # those numbers and the flags, by day, then method, then level
_Item = TypeVar("_Item")


@kernel
def _with_filter_error(influence: Array, value: float, filter_errors: Array) -> Array:
    """The influence series, in volatilities, of a forecast whose residual VaR or ES is `value`."""
    total = np.empty(influence.size)
    for t in range(influence.size):
        total[t] = influence[t] + filter_errors[0, t] + value * filter_errors[1, t]
    return total


class _Tail(NamedTuple):
    law: Law
    flags: Flags
    hac: Hac
    bootstrap: Bootstrap | None  # for a law with no influence series


class _Fit:
    """One filter fitted to a window, with the tails fitted to its residuals under each set of options."""

    def __init__(self, values: Array, spec: FilterSpec, choices: list[TailOptions], kernel_name: str) -> None:
        self.window, self._choices = FilteredWindow(values, spec), choices
        self._hac = Hac.default(self.window.residuals.size, kernel_name)
        self._samples: dict[int, Sample] = {}
        self._tails: dict[tuple[str, int], _Tail] = {}

    def tail(self, name: str, choice: int) -> _Tail:
        if (name, choice) not in self._tails:
            options = self._choices[choice]
            if choice not in self._samples:
                self._samples[choice] = Sample(self.window.residuals, options, self.window.model is not None)
            try:
                law = fit_law(self._samples[choice], "empirical" if self.window.constant else name)
                flags = law.flags
                if law.positive_gamma and options.k is not None:  # a k that was not chosen for its Pareto fit
                    flags += doubts(law, check_tail(law, options.shift))
            except FitError:
                law, flags = fit_law(self._samples[choice], "empirical"), ("tail_fallback",)
            bootstrap = None if law.has_influence else Bootstrap(law, name, options, int(self._hac.bandwidth))
            self._tails[name, choice] = _Tail(law, self.window.flags + flags, self._hac, bootstrap)
        return self._tails[name, choice]


def _distinct(items: list[_Item]) -> tuple[list[_Item], list[int]]:
    """The distinct items, and each item's place among them."""
    distinct = list(dict.fromkeys(items))
    return distinct, [distinct.index(item) for item in items]


def forecast_days(losses: Array, days: range, settings: Settings) -> Rows:
    """Forecast each position in `days`, the first of which must be a refit day.

    ``losses[day]`` is read for the pit alone, and need not exist.
    """
    pairs = [(method, level) for method in settings.methods for level in settings.levels]
    specs, spec_places = _distinct([settings.filter_spec(method) for method, _ in pairs])
    choices, choice_places = _distinct([settings.tail_options(*pair) for pair in pairs])
    plan = [
        (spec, METHODS[method][0], choice, 1 - level)
        for (method, level), spec, choice in zip(pairs, spec_places, choice_places, strict=True)
    ]
    numbers, flags = [], []
    for day in days:
        if (day - days.start) % settings.refit_every == 0:
            start = 0 if settings.expanding else day - settings.window
            fits = [_Fit(losses[start:day], spec, choices, settings.kernel) for spec in specs]
        outlooks = [fit.window.outlook(losses[start:day]) for fit in fits]
        loss, previous = float(losses[day]) if day < losses.size else nan, None
        for spec, name, choice, p in plan:
            tail, outlook = fits[spec].tail(name, choice), outlooks[spec]
            if (law := tail.law) is not previous:  # what the levels of one law share
                previous, pit = law, _pit(law, outlook, loss)
                shared = law.gamma, nan if law.k is None else law.k, pit, law.n, tail.hac.bandwidth
            risk, risk_flags = _risk_with_errors(tail, outlook, p)
            numbers.append((outlook.mean, outlook.volatility, *risk, *shared))
            flags.append(tail.flags + outlook.flags + risk_flags)
    return np.array(numbers), flags


def _pit(law: Law, outlook: Outlook, loss: float) -> float:
    if isnan(loss):
        return nan
    return 1 - law.survival(loss if isnan(outlook.volatility) else (loss - outlook.mean) / outlook.volatility)


def _risk_with_errors(tail: _Tail, outlook: Outlook, p: float) -> tuple[tuple[float, ...], Flags]:
    """A bootstrapped error is added to the filter's as if independent, which to first order the net one is."""
    try:
        var, es, influence, flags = tail.law.risk(p)
    except FitError:  # the empirical fallback, at a level beyond the window
        return (nan, nan, nan, nan), ("no_forecast",)
    errors = outlook.net_errors if tail.law.fitted else outlook.errors
    influence = np.zeros((2, tail.law.n)) if influence is None else influence
    var_se = tail.hac.standard_error(_with_filter_error(influence[0], var, errors))
    es_se = tail.hac.standard_error(_with_filter_error(influence[1], es, errors))
    if tail.bootstrap is not None:
        draws = tail.bootstrap.draws([RiskMeasure(0, p), RiskMeasure(1, p)])
        var_se = hypot(var_se, standard_error(draws[0], var, True))
        es_se = hypot(es_se, standard_error(draws[1], es, True)) if np.isfinite(es) else nan
    return (var, es, var_se, es_se), flags
