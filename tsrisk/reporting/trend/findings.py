"""What a trend shows. A test says whether there is a change, and the curve says which, so words and charts agree."""

from math import isnan, sqrt
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsrisk.trends import Trend
from tsrisk.trends.constancy import SCEDASIS_BANDWIDTH

SIGNIFICANCE, WEAK_SIGNIFICANCE = 0.05, 0.1
_FLAT = 0.1  # a curve whose range is under this share of its level
_BURST = 4  # standard errors
_BIWEIGHT_ROUGHNESS = 5 / 7  # the integral of the kernel's square


class Point(NamedTuple):
    time: Any
    value: float


class Finding(NamedTuple):
    """`kind` is one of:

    - "rise", "fall", or "turn": a change, but not in one direction;
    - each of those after "weak", if the test falls a little short or only the band shows the change;
    - "unseen", a change that the test finds and the curve does not show;
    - "bursts", a frequency that swings with no trend. The tests allow for that, but a chart shows it;
    - "none" or "untested".

    `path` holds the curve's ends and any marked extreme between them, or one point if it is flat. `during` is when it
    changed: the bounds of a step if `is_step`, or else the time that the middle half of the curve's move took.
    """

    kind: str
    p_value: float
    path: tuple[Point, ...] = ()
    during: tuple[Any, Any] | None = None
    is_step: bool = False


def outcome(trend: Trend, name: str) -> "pd.Series[Any]":
    return trend.tests[trend.tests["test"] == name].iloc[0]


def _settled(trend: Trend) -> pd.DataFrame:
    """The rows with an estimate, but for the first few trailing ones, whose windows are small."""
    curve = trend.frame.dropna(subset="gamma")
    if trend.settings.window == "trailing":
        return curve[(curve["n"] >= curve["n"].max() / 4).cummax()]
    return curve


def _path(gammas: "pd.Series[float]") -> tuple[Point, ...]:
    values = gammas.to_numpy()
    ends, marked = values[[0, -1]], max(np.ptp(values) / 4, _FLAT * np.median(values))
    rows = {0, values.size - 1}
    if values.max() - ends.max() > marked:
        rows.add(int(values.argmax()))
    if ends.min() - values.min() > marked:
        rows.add(int(values.argmin()))
    return tuple(Point(gammas.index[row], values[row]) for row in sorted(rows))


def _clear_moves(curve: pd.DataFrame) -> set[str]:
    """The directions in which the curve leaves its own earlier band behind."""
    name = "band" if curve["band_upper"].notna().any() else "gamma"
    lower, upper = curve[f"{name}_lower"], curve[f"{name}_upper"]
    moves = {"rise": (lower > upper.cummin()).any(), "fall": (upper < lower.cummax()).any()}
    return {move for move, found in moves.items() if found}


def _middle_half(gammas: "pd.Series[float]") -> tuple[Any, Any]:
    values = gammas.to_numpy()
    progress = (values - values[0]) / (values[-1] - values[0])
    start = np.flatnonzero(progress <= 0.25)[-1]
    return gammas.index[start], gammas.index[start + np.argmax(progress[start:] >= 0.75)]


def _step(gammas: "pd.Series[float]", test: "pd.Series[Any]") -> tuple[Any, Any] | None:
    """The test's bounds on a step, if they are narrow and the curve makes its move around them."""
    if not isinstance(gammas.index, pd.DatetimeIndex):
        return None
    first, last, (start, end) = test["change_lower"], test["change_upper"], _middle_half(gammas)
    narrow = last - first <= min((gammas.index[-1] - gammas.index[0]) / 3, 2 * (end - start))
    return (first, last) if narrow and first <= end and start <= last else None


def on_gamma(trend: Trend, p_value: float | None = None) -> Finding:
    """`p_value` replaces the test's own, as an adjusted one does for a category."""
    test, curve, adjusted = outcome(trend, "constant_gamma"), _settled(trend), p_value is not None
    p = test["p_value"] if p_value is None else p_value
    if isnan(p) or len(curve) < 2:
        return Finding("untested" if isnan(p) else "unseen" if p <= SIGNIFICANCE else "none", p)
    gammas, clear = curve["gamma"], _clear_moves(curve)
    net, spread = gammas.iloc[-1] - gammas.iloc[0], gammas.max() - gammas.min()
    flat, way = spread < _FLAT * gammas.median() and not clear, "rise" if net > 0 else "fall"
    path = (Point(gammas.index[-1], gammas.median()),) if flat else _path(gammas)
    one_way = abs(net) >= spread / 3 and clear <= {way} and (net > 0) == (test["after"] > test["before"])
    if p > SIGNIFICANCE:
        # Pointwise bounds, which are all that trailing windows have, part by chance; so does one band among many.
        by_band = bool(clear) and trend.settings.window == "centred" and not adjusted
        if flat or not (by_band or p <= WEAK_SIGNIFICANCE):
            return Finding("none", p, path)
        return Finding(f"weak {way if one_way else 'turn'}", p, path)
    if flat or not one_way:
        return Finding("unseen" if flat else "turn", p, path)
    step = _step(gammas, test)
    return Finding(way, p, path, step or _middle_half(gammas), step is not None)


def _in_bursts(trend: Trend, large: int) -> bool:
    """Whether the scedasis strays further than independent losses would take it. Its root has a steady variance."""
    roots = np.sqrt(trend.scedasis.dropna().to_numpy())
    reflected = np.abs(np.linspace(-0.5, 0.5, roots.size)) > 0.5 - SCEDASIS_BANDWIDTH / 2  # twice the variance
    errors = np.sqrt(_BIWEIGHT_ROUGHNESS * (1 + reflected) / (4 * large * SCEDASIS_BANDWIDTH))
    return trend.large_rate > 0 and bool((np.abs(roots - 1) > _BURST * errors).any())


def on_frequency(trend: Trend, p_value: float | None = None) -> Finding:
    """The same for the frequency of large losses. `path` holds the latest rate of a turn, or the extremes of bursts."""
    test = outcome(trend, "constant_frequency")
    p = test["p_value"] if p_value is None else p_value
    if isnan(p):
        return Finding("untested", p)
    large = int((trend.sample > trend.large_threshold).sum())
    before, after, curve = test["before"], test["after"], trend.scedasis.dropna() * trend.large_rate
    way, latest = "rise" if after > before else "fall", float(curve.tail(max(len(curve) // 10, 1)).mean())
    undone = before != after and (latest - before) / (after - before) < 0.25
    if p > SIGNIFICANCE:
        if p <= WEAK_SIGNIFICANCE and not undone:
            return Finding(f"weak {way}", p)
        if not _in_bursts(trend, large):
            return Finding("none", p)
        extremes = tuple(Point(curve.index[row], curve.iloc[row]) for row in (curve.argmin(), curve.argmax()))
        return Finding("bursts", p, extremes)
    # The last tenth of the time has so few large losses that only a gap of two standard errors counts.
    years = large / trend.large_rate / 10
    if undone and abs(latest - after) > 2 * sqrt(max(latest, after) / years):
        return Finding("turn", p, (Point(curve.index[-1], latest),))
    return Finding(way, p)


def of_categories(trend: Trend) -> dict[str, tuple[Finding, Finding]]:
    """On γ and on the frequency, with p-values that allow for the number of categories."""
    return {
        name: (on_gamma(own, row["gamma_p_value"]), on_frequency(own, row["frequency_p_value"]))
        for (name, own), row in zip(trend.categories.items(), trend.summary.iloc[1:].to_dict("records"), strict=True)
    }
