"""The forecasts for a span of days. Each is a pure function of its window and the settings."""

from math import hypot, inf, isfinite, isnan, nan
from typing import TypeVar

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.errors import FitError, Flags
from tsrisk.evt import empirical
from tsrisk.filters.simulation import total_losses
from tsrisk.filters.window import Outlook
from tsrisk.forecasting.fits import Fit, FittedTail
from tsrisk.forecasting.horizon import Simulated, draw_residuals
from tsrisk.forecasting.settings import METHODS, Settings
from tsrisk.tails.bootstrap import standard_error
from tsrisk.tails.law import Law
from tsrisk.tails.measures import RiskMeasure

# A row of numbers. The first six are in units of the residuals: a loss is `origin` + `unit` × such a number.
FIELDS = (
    *("VaR", "ES", "VaR_se", "ES_se", "VaR_mc_error", "ES_mc_error", "origin", "unit"),
    *("mean", "volatility", "gamma", "k", "pit", "n", "bandwidth"),
)
Rows = tuple[Array, list[Flags]]  # those numbers and the flags, by day, then method, then level
_Item = TypeVar("_Item")


@kernel
def _with_filter_error(influence: Array, value: float, filter_errors: Array) -> Array:
    """The influence series, in volatilities, of a forecast whose residual VaR or ES is `value`."""
    total = np.empty(influence.size)
    for t in range(influence.size):
        total[t] = influence[t] + filter_errors[0, t] + value * filter_errors[1, t]
    return total


def _distinct(items: list[_Item]) -> tuple[list[_Item], list[int]]:
    """The distinct items, and each item's place among them."""
    distinct = list(dict.fromkeys(items))
    return distinct, [distinct.index(item) for item in items]


def forecast_days(losses: Array, days: range, settings: Settings) -> Rows:
    """Forecast the period that begins at each position in `days`, the first of which must be a refit day.

    ``losses[day:]`` is read for the pit alone, and need not exist.
    """
    pairs, horizon = [(method, level) for method in settings.methods for level in settings.levels], settings.horizon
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
            fits = [Fit(losses[start:day], spec, choices, settings.kernel) for spec in specs]
        past, previous = losses[start:day], None
        outlooks = [fit.window.outlook(past) for fit in fits]
        loss = sum(losses[day : day + horizon].tolist()) if day + horizon <= losses.size else nan
        for spec, name, choice, p in plan:
            tail = fits[spec].tail(name, choice)
            if (law := tail.law) is not previous:  # what the levels of one law share
                previous, outlook = law, fits[spec].outlook_for(tail, outlooks[spec])
                scale = (0.0, 1.0) if outlook.model is None else (outlook.mean, outlook.volatility)
                if horizon == 1:
                    pit = _pit(law, loss, *scale)
                else:
                    residuals = draw_residuals(law, settings.paths, horizon, settings.seed, past)
                    with np.errstate(all="ignore"):  # a path that overflows gives no forecast
                        totals = total_losses(fits[spec].window, outlook, past, residuals)
                    simulated, scale = Simulated(np.sort(totals)[::-1].copy()), (0.0, 1.0)
                    pit = nan if isnan(loss) else 1 - empirical.survival(simulated.descending, loss)
                about = law.gamma, nan if law.k is None else law.k, pit, law.n, tail.hac.bandwidth
                shared = (*scale, outlook.mean, outlook.volatility, *about)
            risk, risk_flags = _one_day(tail, outlook, p)
            if horizon > 1:
                risk, risk_flags = _several_days(simulated, p, risk, risk_flags)
            numbers.append(risk + shared)
            flags.append(tail.flags + outlook.flags + risk_flags)
    return np.array(numbers), flags


def _pit(law: Law, loss: float, origin: float, unit: float) -> float:
    return nan if isnan(loss) else 1 - law.survival((loss - origin) / unit)


def _one_day(tail: FittedTail, outlook: Outlook, p: float) -> tuple[tuple[float, ...], Flags]:
    """The errors of a bootstrap, of the choice of k and of the choice of filter are added as if independent."""
    try:
        *values, influence, flags = tail.law.risk(p)
    except FitError:  # the empirical fallback, at a level beyond the window
        return (nan,) * 6, ("no_forecast",)
    filter_errors = outlook.net_errors if tail.law.fitted else outlook.errors
    influence = np.zeros((2, tail.law.n)) if influence is None else influence
    others = tail.law.choice_errors(p)
    if tail.bootstrap is not None:
        draws = tail.bootstrap.draws([RiskMeasure(0, p), RiskMeasure(1, p)])
        others = standard_error(draws[0], values[0], True), standard_error(draws[1], values[1], True)
    errors = [
        hypot(
            tail.hac.standard_error(_with_filter_error(own, value, filter_errors)), other, outlook.disagreement * value
        )
        if isfinite(value)
        else nan
        for value, own, other in zip(values, influence, others, strict=True)
    ]
    return (*values, *errors, 0.0, 0.0), flags


def _several_days(
    simulated: Simulated, p: float, one_day: tuple[float, ...], flags: Flags
) -> tuple[tuple[float, ...], Flags]:
    """The relative errors of estimation are taken to be those of the one-day forecast."""
    var, es, var_noise, es_noise = simulated.risk(p)
    if isnan(var) or isnan(one_day[0]):
        return (nan,) * 6, ("no_forecast",)
    if one_day[1] == inf:
        es, es_noise = inf, nan
    var_se, es_se = (
        abs(new * se / old) if old else nan for new, old, se in zip((var, es), one_day, one_day[2:], strict=False)
    )
    return (var, es, hypot(var_se, var_noise), hypot(es_se, es_noise), var_noise, es_noise), flags
