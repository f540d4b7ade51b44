"""γ(t) of one sample, with its bands."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from math import nan
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tsrisk._kernel import Array
from tsrisk.errors import Flags, unique_flags
from tsrisk.evt.joint import pointwise_confidence
from tsrisk.results import interval
from tsrisk.series.exposure import DAYS_IN_A_YEAR
from tsrisk.trends.cross_validation import choose_fraction
from tsrisk.trends.local import Local, Window, estimate, estimate_alone
from tsrisk.trends.steady import SteadyFit
from tsrisk.trends.tapered import taper
from tsrisk.trends.timeline import Timeline
from tsrisk.trends.windows import Bandwidth, Place

_STEPS_IN_A_WINDOW = 20
_PILOTS_IN_A_WINDOW = 12
_EMPTY_GAPS = 20  # usual gaps without an event, which chance does not explain


@dataclass(frozen=True)
class TrendSettings:
    """See `fit_trend`. `volatility` is the filter that was in fact used, and `steady` is false for a given k."""

    bandwidth: Bandwidth | None
    k: int | str
    window: str
    minimum: float | None
    volatility: str | None
    level: float
    confidence: float
    points: int
    seed: int
    steady: bool = False


def _trailing(values: Array, times: Array, settings: TrendSettings) -> Iterator[Place]:
    """A row each time that a twentieth of the window is new, and one at the end.

    A bandwidth that is not given is chosen anew each time that the sample has grown by half, from that sample.
    """

    @cache
    def chosen(count: int) -> Bandwidth:
        return Bandwidth(choose_fraction(values[:count], trailing=True, tapered=settings.steady))

    place, known = 0, 1
    while place < times.size:
        time = float(times[place])
        stop = int(np.searchsorted(times, time, "right"))
        while (3 * known + 1) // 2 <= stop:
            known = (3 * known + 1) // 2
        bandwidth = settings.bandwidth or chosen(known)
        window = bandwidth.trailing(times, time)
        yield Place(time, window, bandwidth)
        place = max(stop, min(stop - 1 + max((stop - window.start) // _STEPS_IN_A_WINDOW, 5), times.size - 1))


def _near(times: Array, time: float, width: Bandwidth, timeline: Timeline) -> slice:
    """The centred window. A share of the observations could lie years away, as before a category began: then none."""
    window = width.centred(times, time)
    if width.calendar or window.stop == window.start:
        return window
    gaps = np.diff(np.unique(times[window]))
    usual = max(float(np.median(gaps)) if gaps.size else 0.0, timeline.step, 1.0)
    return window if np.abs(times[window] - time).min() <= _EMPTY_GAPS * usual else slice(0, 0)


def _centred_pilots(times: Array, width: Bandwidth) -> Iterator[Place]:
    """Windows at even steps through the observations, so that the curve does not depend on `points`."""
    place = 0
    while place < times.size:
        time = float(times[place])
        window = width.centred(times, time)
        yield Place(time, window, width)
        step = max((window.stop - window.start) // _PILOTS_IN_A_WINDOW, 5)
        place = max(int(np.searchsorted(times, time, "right")), min(place + step, times.size - 1))


def _fitter(
    values: Array, times: Array, places: list[Place], timeline: Timeline, settings: TrendSettings
) -> Callable[[Place], Local]:
    k, p, trailing = settings.k, 1 - settings.level, settings.window == "trailing"

    def window_at(place: Place) -> Window:
        time, window, width = place
        half = width._replace(size=width.size / 2)
        core = half.trailing(times, time) if trailing else half.centred(times, time)
        inner = slice(max(core.start - window.start, 0), max(core.stop - window.start, 0))
        return Window(values[window], inner, taper(times, window, time) if settings.steady else None)

    if not isinstance(k, str):
        share = k / timeline.times.size
        return lambda place: estimate(window_at(place), round(share * times[place.window].size), (), p)
    if not settings.steady:
        return lambda place: estimate_alone(window_at(place), k, p, settings.seed)
    pilots = places if trailing else list(_centred_pilots(times, places[0].width))
    return SteadyFit(pilots, window_at, k, p, settings.seed, trailing)


def _joint_confidence(times: Array, places: list[Place], settings: TrendSettings) -> float:
    """Two estimates are as correlated as the weights that they give the observations."""
    edges = np.unique([(place.window.start, place.window.stop) for place in places])
    middles, weights = (edges[:-1] + edges[1:]) // 2, np.zeros((len(places), edges.size - 1))
    for row, (time, window, _) in zip(weights, places, strict=True):
        inside = (window.start <= middles) & (middles < window.stop)
        row[inside] = taper(times, window, time)[middles[inside] - window.start] if settings.steady else 1
    return pointwise_confidence(weights * np.sqrt(np.diff(edges)), settings.confidence, settings.seed)


def fit_curve(
    values: Array, times: Array, timeline: Timeline, settings: TrendSettings, shared_flags: Flags
) -> tuple[pd.DataFrame, list[slice], Bandwidth]:
    """The frame, each row's window, and the bandwidth of the last."""
    if settings.window == "trailing":
        places = list(_trailing(values, times, settings))
    else:
        width = settings.bandwidth or Bandwidth(choose_fraction(values, trailing=False, tapered=settings.steady))
        grid = timeline.grid(settings.points).tolist()
        places = [Place(time, _near(times, time, width, timeline), width) for time in grid]
    fit = _fitter(values, times, places, timeline, settings)
    windows, raw = [place.window for place in places], pd.DataFrame([fit(place) for place in places])
    fitted = [place for place, gamma in zip(places, raw["gamma"], strict=True) if gamma > 0]
    jointly = _joint_confidence(times, fitted, settings) if fitted and settings.window == "centred" else nan

    def bounds(name: str, column: str, confidence: float) -> dict[str, Any]:
        lower, upper = interval(raw[column], raw[column].abs() * raw[f"{column}_error"], ndtri(0.5 + confidence / 2))
        return {f"{name}_lower": lower, f"{name}_upper": upper}

    frame = pd.DataFrame(
        {
            "gamma": raw["gamma"],
            **bounds("gamma", "gamma", settings.confidence),
            **bounds("band", "gamma", jointly),
            "k": raw["k"].astype("Int64"),
            "n": [window.stop - window.start for window in windows],
            "threshold": raw["threshold"],
            "VaR": raw["var"],
            **bounds("VaR", "var", settings.confidence),
            "ES": raw["es"],
            "per_year": [_per_year(times, timeline, *place, settings.window) for place in places],
        }
    )
    lacking = frame["gamma"].notna() & frame[["gamma_upper", "VaR_upper"]].isna().any(axis=1)
    doubtful = (frame["gamma"] < 1) & (frame["gamma_upper"] >= 1)
    frame["flags"] = [
        ";".join(unique_flags(shared_flags + own + ("no_interval",) * lacks + ("es_may_not_exist",) * doubts))
        for own, lacks, doubts in zip(raw["flags"], lacking, doubtful, strict=True)
    ]
    return frame.set_axis(timeline.labels([place.time for place in places])), windows, places[-1].width


def _per_year(times: Array, timeline: Timeline, time: float, window: slice, width: Bandwidth, kind: str) -> float:
    """The window's observations over its length, as far as that lies within the sample."""
    if not timeline.dated or (window.stop == window.start and not width.calendar):
        return nan
    if not width.calendar or (timeline.step > 1 and window.stop > window.start):
        first, last = times[window.start], times[window.stop - 1]
    elif kind == "trailing":
        first, last = time - 2 * width.size + timeline.step, time
    else:
        first, last = time - width.size, time + width.size
    days = timeline.observed(min(last + timeline.step, timeline.stop)) - timeline.observed(max(first, timeline.start))
    return (window.stop - window.start) * DAYS_IN_A_YEAR / days if days > 0 else nan
