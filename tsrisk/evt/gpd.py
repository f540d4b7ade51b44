"""The generalised Pareto distribution (GPD): its fit, its risk measures and their derivatives."""

from math import exp, expm1, inf, log, log1p, nan

import numpy as np

from tsrisk._kernel import Array, inlined, inner, kernel
from tsrisk.evt import elementary
from tsrisk.evt.numerics import sum_of_logs


@inner
def _profile(scaled: Array, theta: float, work: Array) -> tuple[float, float, float]:
    """The best scale at θ = shape/scale, and two derivatives in θ of the mean profile log-likelihood.

    With σ(θ) = mean ln(1 + θy) / θ, that log-likelihood is -ln σ - θσ - 1. `scaled` lies in (0, 1].
    """
    k = scaled.size
    scale = slope = curve = 0.0  # σ and its first two derivatives
    if abs(theta) < 1e-2:  # the closed form cancels near 0, so sum the power series of ln(1 + θy) / θ
        for y in scaled:
            x = -theta * y
            scale += y * (1 + x * (1 / 2 + x * (1 / 3 + x * (1 / 4 + x * (1 / 5 + x * (1 / 6 + x / 7))))))
            slope -= y * y * (1 / 2 + x * (2 / 3 + x * (3 / 4 + x * (4 / 5 + x * (5 / 6 + x * 6 / 7)))))
            curve += y * y * y * (2 / 3 + x * (3 / 2 + x * 12 / 5))
        scale, slope, curve = scale / k, slope / k, curve / k
    else:
        first = second = 0.0
        for i in range(k):
            work[i] = 1.0 + theta * scaled[i]
            term = scaled[i] / work[i]
            first += term
            second += term * term
        scale = sum_of_logs(work) / (k * theta)
        slope = (first / k - scale) / theta
        curve = (-second / k - 2.0 * slope) / theta
    relative = slope / scale
    return (
        scale,
        -relative - scale - theta * slope,
        relative * relative - curve / scale - 2.0 * slope - theta * curve,
    )


@inner
def excesses_over(descending: Array, k: int) -> Array:
    out = np.empty(k)
    for i in range(k):
        out[i] = descending[i] - descending[k]
    return out


@kernel
def fit_mle(excesses: Array) -> tuple[float, float]:
    """The maximum-likelihood shape and scale of positive `excesses`, sorted from the largest down.

    Newton's method, kept inside a bracket, climbs the profile likelihood in t = ln(1 + θ max y). The
    likelihood is unbounded for shapes under -1, so if it rises all the way there the result is the
    uniform law: shape -1 and scale max y. Both are NaN if the search does not end.
    """
    k, largest = excesses.size, excesses[0]
    scaled, work = np.empty(k), np.empty(k)
    for i in range(k):
        scaled[i] = excesses[i] / largest
    # Start from Pickands' estimate, drawn towards the shapes that are usual.
    median, quartile = scaled[k // 2], scaled[k // 4]
    guess = 0.05 + 0.5 * log(max(quartile / median - 1.0, 0.8)) / log(2.0)
    position = log1p(max(expm1(guess * log(2.0)) / median, -0.5))
    low, high = -inf, inf
    for _ in range(300):
        theta = expm1(position)
        scale, slope, curve = _profile(scaled, theta, work)
        if (theta * scale <= -1.0 and slope <= 0.0 and low == -inf) or position < -30.0:
            return -1.0, largest
        slope *= 1.0 + theta
        curve = curve * (1.0 + theta) ** 2 + slope
        if slope > 0.0:
            low = position
        else:
            high = position
        step = -slope / curve if curve < 0.0 else (1.0 if slope > 0.0 else -1.0)
        if abs(step) < 1e-9 or high - low < 1e-9:
            return (theta * scale, scale * largest) if theta * scale > -1.0 else (-1.0, largest)
        position += min(max(step, -0.5), 2.0)  # short steps down, so as not to pass a narrow maximum
        if not low < position < high:
            position = 0.5 * (low + high)
    return nan, nan


@inlined
def hazard(excess: float, shape: float, scale: float) -> float:
    """-ln P(Y > excess), which is infinite past the end of a bounded tail."""
    x = shape / scale * excess
    finite = elementary.log1p(x) * (1.0 / shape) if abs(x) > 1e-100 else excess * (1.0 / scale)
    return inf if x <= -1.0 else finite


cumulative_hazard = kernel(hazard)


@kernel
def quantile_factor(shape: float, ratio: float) -> tuple[float, float]:
    """(VaR - u) / σ = (ratio^ξ - 1) / ξ and its derivative in ξ, with their limits at ξ = 0."""
    log_ratio = log(ratio)
    x = shape * log_ratio
    if abs(x) < 1e-4:
        return log_ratio * (1 + x / 2 + x * x / 6), log_ratio**2 * (1 / 2 + x / 3 + x * x / 8)
    factor = expm1(x) / shape
    return factor, (exp(x) * log_ratio - factor) / shape


@kernel
def shortfall_factor(shape: float, ratio: float) -> tuple[float, float]:
    """(ES - u) / σ and its derivative in ξ: d of Troop et al. (2021), Theorem 5.1. Infinite unless ξ < 1."""
    if shape >= 1.0:
        return inf, nan
    factor, slope = quantile_factor(shape, ratio)
    shortfall = (1.0 + factor) / (1.0 - shape)
    return shortfall, (slope + shortfall) / (1.0 - shape)


@kernel
def risk(threshold: float, shape: float, scale: float, ratio: float) -> tuple[float, float, Array]:
    """VaR and ES, Troop et al. (7), and a row for each of its gradient in the shape, ln scale and ln(k/n)."""
    factors, gradients = (quantile_factor(shape, ratio), shortfall_factor(shape, ratio)), np.empty((2, 3))
    for row in range(2):
        factor, slope = factors[row]
        gradients[row, 0], gradients[row, 1] = scale * slope, scale * factor
        gradients[row, 2] = scale * (1 + shape * factor)
    return threshold + scale * factors[0][0], threshold + scale * factors[1][0], gradients


@kernel
def influence(values: Array, threshold: float, k: int, shape: float, scale: float) -> Array:
    """Influence series, in time order, of the fitted shape, ln scale and ln(k/n). Needs ξ > -1/2.

    The first two are the score times the inverse information, (1+ξ) [[1+ξ, -1], [-1, 2]]. The third is
    given up to a constant, which a long-run variance ignores.
    """
    out = np.zeros((3, values.size))
    weight = values.size / k
    for t in range(values.size):
        if values[t] > threshold:
            w = (values[t] - threshold) / scale
            x = shape * w
            curvature = (log1p(x) - x / (1.0 + x)) / (x * x) if abs(x) > 1e-5 else 0.5 - 2.0 * x / 3.0
            shape_score = w * w * curvature - w / (1.0 + x)
            scale_score = (1.0 + shape) * w / (1.0 + x) - 1.0
            out[0, t] = weight * (1.0 + shape) * ((1.0 + shape) * shape_score - scale_score)
            out[1, t] = weight * (1.0 + shape) * (2.0 * scale_score - shape_score)
            out[2, t] = weight
    return out


def published_variance(shape: float, factor: float, slope: float) -> float:
    """V = ∇d' Σ ∇d + 1 of Troop et al., with Σ from their (11), for a `factor` d with its `slope` in ξ."""
    return ((1 + shape) * slope) ** 2 - 2 * (1 + shape) * slope * factor + (1 + (1 + shape) ** 2) * factor**2 + 1
