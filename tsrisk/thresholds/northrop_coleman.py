"""Score tests of a constant GPD shape above each of 15 thresholds (Northrop and Coleman 2014)."""

from functools import cache
from math import nan

import numpy as np
from scipy.special import chdtrc, exprel

from tsrisk._kernel import Array
from tsrisk.errors import FitError
from tsrisk.evt.gpd import fit_mle
from tsrisk.evt.gpd_estimators import hazards
from tsrisk.thresholds.rule import Choice, Search, positive_part

SIGNIFICANCE = 0.2


@cache
def _nodes() -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(64)
    return (nodes + 1) / 2, weights / 2


def _directions(excesses: Array, knots: Array) -> Array:
    """How the local scale σ + ξt moves with σ, and with the shape on each interval: a row for each."""
    lengths = np.clip(excesses - knots[:, None], 0, np.diff(knots, append=np.inf)[:, None])
    return np.vstack([np.ones(excesses.size), lengths])


def score_statistic(excesses: Array, knots: Array) -> float:
    """Against a shape that changes at `knots`, the first of which is 0. NaN where the fit is irregular."""
    shape, scale = fit_mle(excesses)
    if not shape > -0.5:
        return nan
    y, knots = excesses / scale, knots / scale
    moves, local, at_knots = _directions(y, knots), 1 + shape * y, 1 + shape * knots

    # ∫ direction(t) / (1 + ξt)² dt from 0 to y: the rise of each direction, and then its flat part.
    rise = moves[1:] / at_knots[:, None]
    x = shape * rise
    small = np.abs(x) < 1e-5
    curvature = np.where(small, 0.5 - 2 * x / 3, (np.log1p(x) - x / (1 + x)) / np.where(small, 1, x * x))
    flat = np.maximum(y - knots[:, None] - moves[1:], 0)
    integrals = np.vstack([y / local, rise**2 * curvature + rise * flat / ((1 + x) * local)])
    score = (integrals - moves / local).sum(axis=1)

    # The information, by quadrature over the survival probability on each interval.
    (nodes, weights), ends = _nodes(), np.exp(-hazards(knots, shape, 1.0))
    widths = -np.diff(ends)[:, None]
    power = 6 / min(1, 1 + 2 * shape) if shape > -0.45 else 60  # tames the pole at the end of the last one
    survivals = np.append(ends[1:, None] + widths * nodes, ends[-1] * nodes**power)
    masses = np.append(widths * weights, ends[-1] * power * nodes ** (power - 1) * weights)
    logs = -np.log(survivals)
    slopes = _directions(logs * exprel(shape * logs), knots) * survivals**shape
    information = y.size * (slopes * masses) @ slopes.T
    norms = np.sqrt(np.diag(information))
    try:
        return float(score / norms @ np.linalg.solve(information / np.outer(norms, norms), score / norms))
    except np.linalg.LinAlgError:
        return nan


def northrop_coleman(descending: Array, search: Search) -> Choice:
    """The lowest threshold from which no test rejects. A test that cannot be run counts as a rejection."""
    positive, k_min = positive_part(descending, search)
    thresholds = np.unique(np.quantile(positive, np.linspace(0.5, 0.95, 15)))
    ks = np.array([np.count_nonzero(positive > threshold) for threshold in thresholds])
    thresholds, ks = thresholds[ks > 0], ks[ks > 0]
    if not (ks >= k_min).any():
        raise FitError(f"Northrop and Coleman's selector needs {k_min:,} values above the median. Give k.")
    statistics = [
        score_statistic(positive[:k] - thresholds[i], thresholds[i:] - thresholds[i]) for i, k in enumerate(ks[:-1])
    ]
    p_values = np.nan_to_num(chdtrc(np.arange(ks.size - 1, 0, -1), statistics))
    place = int(np.flatnonzero(p_values <= SIGNIFICANCE).max(initial=-1)) + 1
    flags = ("no_threshold_fits",) * (place == ks.size - 1) + ("k_clipped",) * bool(ks[place] < k_min)
    return Choice(max(int(ks[place]), k_min), flags, lambda: (ks[:-1][::-1], p_values[::-1]))
