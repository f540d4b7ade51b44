"""How each observation moves a filter's estimated parameters.

`mean_slopes` (a) holds the gradient of each day's mean over its volatility, a row for each of the leading
parameters. `volatility_slopes` (b) holds the gradient of its log volatility, a row for every parameter of the
recursions. The parameters of the shape follow those. `free` marks the ones that are estimated.
"""

import numpy as np

from tsrisk._kernel import Array, inlined, inner, kernel
from tsrisk.evt.numerics import combine, invert, total
from tsrisk.filters.density import log_density, observed_curvature

_OBSERVED = np.empty((0, 0))
_DAYS = 256  # in a block, whose slopes all fit in the fastest cache


@inlined
def _dot(left: Array, i: int, right: Array, j: int, start: int, n: int) -> float:
    """Of two rows, over one block of days."""
    out = 0.0
    for t in range(np.uint64(start), np.uint64(min(start + _DAYS, n))):
        out += left[i, t] * right[j, t]
    return out


@kernel
def information(mean_slopes: Array, volatility_slopes: Array, curvature: Array, free: Array, n: int) -> Array:
    """Σ G' curvature G over the first `n` days, where G is the gradient of a day's location, log scale and shape.

    For the normal law that is Σ (a a' + 2 b b'). It is 0 for a parameter that is held.
    """
    a, b = mean_slopes, volatility_slopes
    means, size, shapes = a.shape[0], b.shape[0], curvature.shape[0] - 2
    out = np.zeros((free.size, free.size))
    for start in range(0, n, _DAYS):
        for i in range(size):
            for j in range(i + 1):
                if free[i] * free[j]:
                    products = curvature[1, 1] * _dot(b, i, b, j, start, n)
                    if i < means:
                        products += curvature[0, 0] * _dot(a, i, a, j, start, n)
                    if i < means and curvature[0, 1]:
                        products += curvature[0, 1] * _dot(a, i, b, j, start, n)
                    if j < means and curvature[0, 1]:
                        products += curvature[0, 1] * _dot(b, i, a, j, start, n)
                    out[i, j] = out[j, i] = out[i, j] + products
    for i in range(size if shapes else 0):
        of_b, of_a = total(b[i][:n]), total(a[i][:n]) if i < means else 0.0
        for s in range(shapes if free[i] else 0):
            out[i, size + s] = out[size + s, i] = curvature[1, 2 + s] * of_b + curvature[0, 2 + s] * of_a
    for s in range(shapes):
        for other in range(shapes):
            out[size + s, size + other] = n * curvature[2 + s, 2 + other]
    return out


@inner
def _daily_scores(mean_slopes: Array, volatility_slopes: Array, scores: Array) -> Array:
    """n G' scores, a row for each parameter."""
    size, n = volatility_slopes.shape[0], scores.shape[1]
    out = np.empty((size + scores.shape[0] - 2, n))
    for i in range(size):
        if i < mean_slopes.shape[0]:
            for t in range(n):
                out[i, t] = n * (volatility_slopes[i, t] * scores[1, t] + mean_slopes[i, t] * scores[0, t])
        else:
            for t in range(n):
                out[i, t] = n * volatility_slopes[i, t] * scores[1, t]
    for i in range(scores.shape[0] - 2):
        for t in range(n):
            out[size + i, t] = n * scores[2 + i, t]
    return out


@kernel
def _influence(
    mean_slopes: Array, volatility_slopes: Array, residuals: Array, shape: Array, free: Array, given: Array
) -> tuple[Array, Array]:
    """With the `given` curvature, or else the observed one. That is returned too if it is not positive definite."""
    scores = np.empty((2 + int(free[-2] + free[-1]), residuals.size))
    log_density(residuals, shape, scores)
    curvature = given if given.size else observed_curvature(residuals, shape, scores)
    inverse = invert(information(mean_slopes, volatility_slopes, curvature, free, residuals.size))
    daily, tested, definite = _daily_scores(mean_slopes, volatility_slopes, scores), invert(curvature), True
    for i in range(tested.shape[0]):
        definite = definite and tested[i, i] > 0.0
    return combine(inverse[: daily.shape[0]], daily), given if definite else curvature


def influence(mean_slopes: Array, volatility_slopes: Array, residuals: Array, shape: Array, free: Array) -> Array:
    """A row for each slope and each estimated shape. For the normal law: mean(aa' + 2bb')⁻¹ (a e + b (e² - 1))."""
    series, indefinite = _influence(mean_slopes, volatility_slopes, residuals, shape, free, _OBSERVED)
    if indefinite.size:  # as it can be at a bound of the shape
        roots, vectors = np.linalg.eigh(indefinite)
        series, _ = _influence(
            mean_slopes, volatility_slopes, residuals, shape, free, (vectors * abs(roots)) @ vectors.T
        )
    return series
