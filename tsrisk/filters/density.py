"""The laws of a filter's shocks, at mean 0 and variance 1, as arch defines them.

`shape` is (1/ν, λ) of Hansen's skewed t. λ = 0 gives Student's t, and 1/ν = 0 the normal law.

    ln f(z) = ln b + ln c - (ν + 1)/2 ln(1 + w²/(ν - 2)),    w = (b z + a) / (1 + λ sign(b z + a))

A day's likelihood depends on a filter only through its location, its log scale and the shape. `scores` has a row
for each of those four, or for as many of the first as are estimated.
"""

from math import exp, lgamma, log, pi, sqrt

import numpy as np

from tsrisk._kernel import Array, inner, kernel
from tsrisk.evt import elementary
from tsrisk.evt.numerics import dot, sum_of_logs, total

NORMAL_CURVATURE = np.diag([1.0, 2.0])
_STEP, _MOVE = 1e-5, 1e-4  # for the slopes of the constants, and for those of the scores


@kernel
def skewed_constants(inverse_nu: float, skew: float) -> tuple[float, float, float]:
    """a, b and ln(b c)."""
    nu = 1.0 / inverse_nu
    log_c = lgamma((nu + 1.0) / 2.0) - lgamma(nu / 2.0) - log(pi * (nu - 2.0)) / 2.0
    a = 4.0 * skew * exp(log_c) * (nu - 2.0) / (nu - 1.0)
    b = sqrt(1.0 + 3.0 * skew * skew - a * a)
    return a, b, log(b) + log_c


@kernel
def log_density(z: Array, shape: Array, scores: Array) -> float:
    """Σ ln f(z). It fills `scores`."""
    n, inverse_nu, skew = z.size, shape[0], shape[1]
    if inverse_nu == 0.0:
        for t in range(n):
            scores[0, t], scores[1, t] = z[t], z[t] * z[t] - 1.0
        return -0.5 * (n * log(2.0 * pi) + dot(z, z, n))

    nu = 1.0 / inverse_nu
    a, b, constant = skewed_constants(inverse_nu, skew)
    left, right, per_degree = 1.0 / (1.0 - skew), 1.0 / (1.0 + skew), 1.0 / (nu - 2.0)
    r = np.empty(n)
    for t in range(n):
        stretch = left if b * z[t] + a < 0.0 else right
        w = (b * z[t] + a) * stretch
        r[t] = 1.0 + w * w * per_degree
        scores[0, t] = (nu + 1.0) * per_degree * w * b * stretch / r[t]
        scores[1, t] = z[t] * scores[0, t] - 1.0

    for row in range(2, scores.shape[0]):
        by_nu, by_skew = _STEP * (row == 2), _STEP * (row == 3)
        up = skewed_constants(inverse_nu + by_nu, skew + by_skew)
        down = skewed_constants(inverse_nu - by_nu, skew - by_skew)
        of_a, of_b = (up[0] - down[0]) / (2.0 * _STEP * b), (up[1] - down[1]) / (2.0 * _STEP * b)
        of_constant = (up[2] - down[2]) / (2.0 * _STEP)
        for t in range(n):
            if row == 2:
                direct = nu * nu * (elementary.log(r[t]) - per_degree * scores[0, t] * (z[t] + a / b)) / 2.0
            else:
                direct = scores[0, t] * (z[t] + a / b) * (-left if b * z[t] + a < 0.0 else right)
            scores[row, t] = of_constant - scores[0, t] * (z[t] * of_b + of_a) + direct
    return n * constant - (nu + 1.0) / 2.0 * sum_of_logs(r)


@inner
def expected_curvature(shape: Array, scores: Array) -> Array:
    """Of a day's log-likelihood, if the law is right: the mean product of its scores."""
    size, n = scores.shape
    out = np.empty((size, size))
    for i in range(size):
        for j in range(size):
            out[i, j] = NORMAL_CURVATURE[i, j] if shape[0] == 0.0 else dot(scores[i], scores[j], n) / n
    return out


@inner
def observed_curvature(z: Array, shape: Array, scores: Array) -> Array:
    """The mean fall of the `scores` as each of the four moves, which holds for a wrong law too."""
    if shape[0] == 0.0:
        return expected_curvature(shape, scores)
    size, n = scores.shape
    moved, moved_z, moved_shape, out = np.empty((size, n)), np.empty(n), np.empty(2), np.zeros((size, size))
    for row in range(size):
        shift, factor, step = _MOVE * (row == 0), exp(-_MOVE * (row == 1)), _MOVE if row < 2 else -_MOVE
        for t in range(n):
            moved_z[t] = (z[t] - shift) * factor
        moved_shape[0], moved_shape[1] = shape[0] + step * (row == 2), shape[1] + step * (row == 3)  # off upper bounds
        log_density(moved_z, moved_shape, moved)
        for i in range(size):
            half = (total(scores[i]) - total(moved[i])) / (2 * n * step)
            out[row, i] += half
            out[i, row] += half
    return out
