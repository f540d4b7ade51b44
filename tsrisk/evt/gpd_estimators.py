"""The GPD estimators that Park and Kim (2016) compare. Each returns the shape ξ and the scale σ.

`y` holds the positive excesses in ascending order, with y[-1] = 1. θ is ξ/σ.
"""

from collections.abc import Callable
from functools import cache
from math import ceil, isqrt, log, log2, nan, sqrt

import numpy as np
import scipy  # which loads its optimize only on first use
from scipy.special import exprel

from tsrisk._kernel import Array

Fit = tuple[float, float]
FAILED = (nan, nan)


def pickands(y: Array) -> Fit:
    """Match the median and the upper quartile."""
    median, quartile = y[ceil(y.size / 2) - 1], y[ceil(3 * y.size / 4) - 1]
    if quartile == median:
        return FAILED
    shape = log2((quartile - median) / median)
    return shape, _scale_from_median(shape, median)


def _scale_from_median(shape: float, median: float) -> float:
    return median / (log(2) * exprel(shape * log(2)))


def moments(y: Array) -> Fit:
    """Hosking and Wallis (1987). The shape is always below 1/2."""
    if y[0] == y[-1]:
        return FAILED
    ratio = y.mean() ** 2 / y.var(ddof=1)
    return (1 - ratio) / 2, y.mean() * (1 + ratio) / 2


def weighted_moments(y: Array, unbiased: bool = False) -> Fit:
    """Hosking and Wallis (1987), by probability-weighted moments. The shape is always below 1."""
    ranks, m = np.arange(1, y.size + 1), y.size
    weights = (m - ranks) / (m - 1) if unbiased else 1 - (ranks - 0.35) / m
    plain, weighted = y.mean(), (weights * y).mean()
    gap = plain - 2 * weighted
    return (2 - plain / gap, 2 * plain * weighted / gap) if gap > 1e-12 * plain else FAILED


def _shape_score(hazard: Array, shape: Array | float) -> Array:
    """The score of the shape at the survival probability exp(-hazard)."""
    x = shape * hazard
    small = np.abs(x) < 1e-5
    curvature = np.where(small, 0.5 - x / 6, (1 - exprel(-x)) / np.where(small, 1.0, x))
    return hazard * (hazard * curvature - exprel(-x))


@cache
def _median_score(shape: float) -> float:
    """The score's median under the model: it is lower on a range of survival probabilities of length 1/2."""

    def score(survival: float) -> float:
        return float(_shape_score(np.array(-log(survival)), shape))

    return score(
        0.5 if shape <= -1 else scipy.optimize.brentq(lambda t: score(t) - score(t + 0.5), 1e-12, 0.5, xtol=1e-14)
    )


def medians(y: Array) -> Fit:
    """He and Fung: the sample medians of both scores equal the model's. Of several roots, the nearest to Pickands'."""
    median = float(np.median(y))

    def sample_score(shape: float) -> float:
        scale = _scale_from_median(shape, median)
        return float(np.median(_shape_score(hazards(y, shape, scale), shape)))

    start = float(np.nan_to_num(pickands(y)[0]))
    lowest = max(log2(1 - median) if median < 1 else -5.0, -5.0)  # a lower shape would end the law before y[-1]
    steps = np.arange(int(np.floor(100 * lowest + 1e-6)) + 1, 500)
    gaps: dict[int, float] = {}
    for step in steps[np.argsort(np.abs(steps + 0.5 - 100 * start), kind="stable")].tolist():
        for end in {step, step + 1} - gaps.keys():
            gaps[end] = sample_score(end / 100) - _median_score(end / 100)
        if gaps[step] * gaps[step + 1] <= 0:
            shape = scipy.optimize.brentq(
                lambda s: sample_score(s) - _median_score.__wrapped__(s), step / 100, (step + 1) / 100
            )
            return shape, _scale_from_median(shape, median)
    return FAILED


def hazards(y: Array, shape: float, scale: float) -> Array:
    """-ln P(Y > y), which is infinite past the end of a bounded tail."""
    if shape == 0:
        return y / scale
    with np.errstate(divide="ignore"):
        return np.log1p(np.maximum(shape / scale * y, -1.0)) / shape


def _from_theta(y: Array, theta: float) -> Fit:
    """The likeliest shape and scale with that ratio."""
    scale = float(hazards(y, theta, 1.0).mean())
    return theta * scale, scale


def likelihood_moment(y: Array) -> Fit:
    """Zhang (2007), with r = -1/2."""

    def gap(theta: float) -> float:
        logs = hazards(y, theta, 1.0)
        return float(np.exp(-0.5 / logs.mean() * logs).mean()) - 2 / 3

    low, high = -1 + 1e-14, 1.0
    while gap(high) > 0 and high < 1e100:
        high *= 8
    return (
        _from_theta(y, scipy.optimize.brentq(gap, low, high, xtol=1e-13, maxiter=500))
        if gap(low) > 0 >= gap(high)
        else FAILED
    )


def _posterior_mean(y: Array, thetas: Array) -> Fit:
    parts = np.array_split(thetas, 1 + thetas.size * y.size // 1_000_000)  # so that memory stays linear
    shapes = np.concatenate([np.log1p(part[:, None] * y).mean(axis=1) for part in parts])
    scales = np.divide(shapes, thetas, out=np.full(thetas.size, y.mean()), where=thetas != 0)
    likelihoods = -y.size * (np.log(scales) + shapes)
    return _from_theta(y, float(np.average(thetas, weights=np.exp(likelihoods - likelihoods.max()))))


def zhang_stephens(y: Array) -> Fit:
    """Zhang and Stephens (2009): the posterior mean of θ over the quantiles of a prior."""
    size, quartile = 20 + isqrt(y.size), y[int(y.size / 4 + 0.5) - 1]
    return _posterior_mean(y, -1 + (np.sqrt(size / (np.arange(size) + 0.5)) - 1) / (3 * quartile))


def zhang(y: Array) -> Fit:
    """Zhang (2010): the same with a prior that suits heavy tails, scaled by seven pairs of quantiles."""
    m, scales = y.size, []
    for p in (i / 10 for i in range(3, 10)):
        lower, upper = (y[round(m * (1 - survival) + 0.5) - 1] for survival in (p, p * p))
        if upper > lower:
            scales.append(lower / (-log(p) * exprel(log(upper / lower - 1))))
    if not scales:
        return FAILED
    size = 20 + round(sqrt(m))
    return _posterior_mean(y, -(m - 1) / (m + 1) + (size / (np.arange(size) + 0.5) - 1) / (2 * np.median(scales)))


ESTIMATORS: dict[str, Callable[[Array], Fit]] = {
    "medians": medians,
    "pickands": pickands,
    "lme": likelihood_moment,
    "zhang": zhang,
    "zhang-stephens": zhang_stephens,
    "pwm": weighted_moments,
    "pwm-unbiased": lambda y: weighted_moments(y, unbiased=True),
    "moments": moments,
}
