"""`fit_trend`."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from tsrisk._checks import check_choice, check_integer, check_level, check_number, check_switch
from tsrisk._kernel import Array
from tsrisk.errors import Flags, InputError, warn
from tsrisk.options import Moment
from tsrisk.results import keeps_notes
from tsrisk.series.exposure import exposure_of, note_exposure
from tsrisk.series.facts import facts_of
from tsrisk.series.register import amounts_and_labels
from tsrisk.series.span import Span
from tsrisk.series.values import Values, check_varies, neutral_order, sorted_by_size, to_array, warn_if_prices
from tsrisk.thresholds.select import SELECTORS
from tsrisk.trends import constancy
from tsrisk.trends.curve import TrendSettings, fit_curve
from tsrisk.trends.local import MIN_POSITIVE
from tsrisk.trends.residuals import filtered
from tsrisk.trends.result import Trend
from tsrisk.trends.timeline import Timeline
from tsrisk.trends.windows import parse_bandwidth

MIN_CAPPED_SHARE = 0.1  # in a few small windows, three round amounts can tie at the top by chance


@keeps_notes
def fit_trend(
    events: Values,
    bandwidth: str | float | timedelta | None = None,
    k: int | str = "samsee",
    *,
    window: str = "centred",
    minimum: float | None = None,
    by: str | pd.Series | np.ndarray | Sequence[Hashable] | None = None,
    volatility: str | None = "auto",
    level: float = 0.99,
    confidence: float = 0.95,
    points: int = 200,
    seed: int = 0,
    start: Moment = None,
    end: Moment = None,
    steady: bool = True,
) -> Trend:
    """Estimate the extreme value index over time, and test whether it or the frequency of large losses has changed.

    Parameters
    ----------
    events : Series, array, list or DataFrame
        Loss amounts, by date or in time order; dates may repeat. Or the losses of a return series. A DataFrame
        holds the amounts and the column `by`.
    bandwidth : str, timedelta or float, optional
        Half a window's length: a time such as "170D", "6M" or "2Y", or a fraction of the observations. By
        default a fraction is chosen by cross-validation.
    k : str or int
        The selector that chooses k in each window (see `select_k`). Or a number for the whole sample, of which
        each window gets its share.
    window : {"centred", "trailing"}
        A trailing window ends on its date, and no row of `frame` then depends on a later loss.
    minimum : float, optional
        The reporting floor: smaller losses are left out.
    by : str, Series or array, optional
        Each loss's category, or the name of that column. Each category gets a trend of its own.
    volatility : str or None
        The filter whose residuals are analysed: see `fit_filter`. "auto" is "gjr" if a quarter or more of the
        losses are gains, as in a return series and not in a register of events, and otherwise no filter.
    level : float
        Of the VaR and ES of a single loss.
    confidence : float
        Of the pointwise bounds and of the simultaneous band.
    points : int
        The number of evenly spaced times at which centred windows are fitted.
    seed : int
        For the tests and the simultaneous band.
    start, end : str or date, optional
        Use only the losses in this span. For events it is also the time observed, on which every rate rests.
    steady : bool
        Average the selector's k over overlapping windows, and weigh each loss by its nearness to the date. False
        gives the raw curve of Schneider et al.: Hill's estimate at each window's own k.
    """
    window = check_choice("window", "centred" if window == "centered" else window, ("centred", "trailing"))
    check_switch("steady", steady)
    given, labels = amounts_and_labels(events, by, Span.of(start, end))
    facts, order = facts_of(given), neutral_order(given, labels)
    if (exposure := exposure_of(given, facts)) and facts.is_register:
        note_exposure(exposure, given, "are left out")
        order = order[~exposure.strays]
    losses, labels = given.iloc[order], None if labels is None else labels[order]
    check_varies(to_array(losses))
    if sorted_by_size(losses):
        raise InputError("The losses are sorted by size, so they show no trend in time. Give them with their dates.")
    warn_if_prices(losses)
    if volatility == "auto":
        of_events = facts.period == "event" or labels is not None or minimum is not None
        volatility = "gjr" if (losses < 0).mean() >= 0.25 and not of_events else None
    if volatility is not None and (labels is not None or minimum is not None):
        raise InputError("by and minimum are for loss events, and a filter for returns. Leave out one or the other.")
    sample, flags = (losses, ()) if volatility is None else filtered(losses, volatility, window == "trailing")
    if minimum is not None:
        kept = to_array(losses) >= check_number("minimum", minimum)
        sample, labels = losses[kept], None if labels is None else labels[kept]
    if (positives := int((sample > 0).sum())) < MIN_POSITIVE:
        floor = "" if minimum is None else f" of at least {minimum:,g}"
        raise InputError(
            f"A trend needs at least {MIN_POSITIVE} positive losses{floor}, and hundreds to be of use; there are "
            f"{positives}. Use more data{', or a lower minimum' * (minimum is not None)}."
        )

    timeline = Timeline(sample.index, exposure)
    settings = TrendSettings(
        None if bandwidth is None else parse_bandwidth(bandwidth, timeline.dated),
        _check_k(k, positives, window),
        window,
        minimum,
        volatility,
        check_level(level),
        check_level(confidence, "confidence"),
        check_integer("points", points, 2, 2000),
        check_integer("seed", seed, 0),
        steady and isinstance(k, str),
    )
    trend = replace(_fit(sample, given, timeline.times, timeline, settings, flags), facts=facts)
    if _capped_share(trend) >= MIN_CAPPED_SHARE:
        warn(
            "Many losses equal the largest, as under a policy limit. Windows in which they matter have no estimate, "
            "and the tests see only the capped amounts. Use the losses before the limit.",
            serious=True,
        )
    elif trend.frame["gamma"].isna().all():
        warn(f"No window has a tail to fit, which needs {MIN_POSITIVE} positive losses. Widen the bandwidth.")
    if labels is None:
        return trend
    sizes = pd.Series(labels).value_counts().sort_index().sort_values(ascending=False, kind="stable")
    groups = {name: labels == name for name in sizes.index}
    parts = {
        name: _fit(sample[own], sample[own], timeline.times[own], timeline, settings, ())
        for name, own in groups.items()
    }
    parts = {name: replace(own, facts=replace(facts, name=name)._over(own.losses.index)) for name, own in parts.items()}
    return replace(trend, categories=parts)


def _capped_share(trend: Trend) -> float:
    """Of the losses, those in a window that has no estimate for a cap. All, if the last has none."""
    capped = (trend.frame["gamma"].isna() & trend.frame["flags"].str.contains("capped")).to_numpy()
    inside = np.full(len(trend.sample), capped[-1])
    for row in np.flatnonzero(capped):
        inside[trend._windows[row]] = True
    return float(inside.mean())


def _check_k(k: Any, positives: int, window: str) -> int | str:
    if isinstance(k, str):
        return check_choice("k, when it names a selector,", k, SELECTORS)
    if window == "trailing":
        raise InputError(
            "A number for k refers to the whole sample, which a trailing window cannot see. Use a selector."
        )
    return check_integer(f"With {positives:,} positive losses, k", k, 2, positives - 1)


def _fit(
    sample: pd.Series, losses: pd.Series, times: Array, timeline: Timeline, settings: TrendSettings, flags: Flags
) -> Trend:
    values, seed = to_array(sample), settings.seed
    frame, windows, bandwidth = fit_curve(values, times, timeline, settings, flags)
    threshold = constancy.large_threshold(values)
    large, grid = times[values > threshold], timeline.grid(settings.points)
    outcomes = constancy.gamma_tests(values, times, seed) | constancy.frequency_tests(large, timeline, seed)
    if timeline.dated and settings.volatility is None:
        outcomes |= constancy.rate_test(times, timeline, seed)
    tests = pd.DataFrame(outcomes.values(), pd.Index(outcomes, name="test")).reset_index()
    for name in ("change", "change_lower", "change_upper"):
        tests[name] = pd.Series(timeline.labels(tests[name].fillna(timeline.start))).where(tests[name].notna())
    scedasis = pd.Series(constancy.scedasis(large, timeline, grid), timeline.labels(grid), name="scedasis")
    rate = constancy.mean_rate(large, timeline)
    return Trend(frame, tests, scedasis, threshold, bandwidth, sample, losses, settings, windows, large_rate=rate)
