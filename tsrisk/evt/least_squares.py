"""A GPD fitted to the empirical distribution function by least squares (Park and Kim 2016, section 3).

`y` is ascending, with y[-1] = 1. The i-th largest value has the empirical survival probability (i - 1)/k.
"""

from collections.abc import Callable

import numpy as np
import scipy  # which loads its optimize only on first use

from tsrisk._kernel import Array
from tsrisk.evt.gpd_estimators import FAILED, Fit, hazards, zhang_stephens


def _minimise(residuals: Callable[[Array], Array], start: tuple[float, float]) -> Array:
    with np.errstate(all="ignore"):
        best, _, _, _, status = scipy.optimize.leastsq(
            residuals, start, full_output=True, xtol=1e-11, ftol=1e-13, maxfev=2000
        )
    return best if status in (1, 2, 3, 4) else np.array(FAILED)


def _two_steps(y: Array, survivals: Array, weights: Array, start: Fit) -> Fit:
    """Fit the log survival function, without the largest value, and from there the survival function."""
    targets = -np.log(survivals[:-1])

    def log_gaps(point: Array) -> Array:  # in ln(1 + θ) and ln σ, where every point keeps the data in its range
        scale = np.exp(point[1])
        return hazards(y[:-1], np.expm1(point[0]) * scale, scale) - targets

    def gaps(point: Array) -> Array:
        return weights * (np.exp(-hazards(y, point[0], np.exp(point[1]))) - survivals)

    position, log_scale = _minimise(log_gaps, (np.log1p(start[0] / start[1]), np.log(start[1])))
    if np.isnan(position):
        return FAILED
    shape, log_scale = _minimise(gaps, (np.expm1(position) * np.exp(log_scale), log_scale))
    return float(shape), float(np.exp(log_scale))


def pot_nls(y: Array, n: int, weighted: bool) -> Fit:
    """(15), then (16) or, with the reciprocal variances of uniform order statistics as weights, (19)."""
    ranks = np.arange(y.size, 0, -1)
    weights = 1 / np.sqrt(ranks * (n - ranks + 1.0) / n) if weighted else np.ones(y.size)
    return _two_steps(y, (ranks - 1) / y.size, weights, zhang_stephens(y))


def song(y: Array, n: int, threshold: float) -> Fit:
    """(13), then (14): a GPD that starts at 0 is fitted to the sample's own, unconditional, distribution.

    The result is that law's GPD above the threshold, whose scale is σ + ξu.
    """
    largest = 1 + threshold
    x = (y + threshold) / largest
    shape, scale = zhang_stephens(y)
    start = max(shape, 0.05), scale / largest * (y.size / n) ** max(shape, 0.05)
    shape, scale = _two_steps(x, np.arange(y.size - 1, -1, -1) / n, np.full(y.size, n / y.size), start)
    return shape, scale * largest + shape * threshold
