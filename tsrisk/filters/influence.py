"""How each observation moves a filter's estimated parameters.

`mean_slopes` (a) holds the gradient of each day's mean over its volatility, a row for each of the leading
parameters. `volatility_slopes` (b) holds the gradient of its log volatility, a row for every parameter.
"""

from collections.abc import Callable

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.evt.numerics import combine, dot, invert


@kernel
def gaussian_information(mean_slopes: Array, volatility_slopes: Array, n: int) -> Array:
    """Σ (a a' + 2 b b') over the first `n` days."""
    size = volatility_slopes.shape[0]
    information = np.empty((size, size))
    for i in range(size):
        for j in range(i + 1):
            total = 2.0 * dot(volatility_slopes[i], volatility_slopes[j], n)
            if i < mean_slopes.shape[0]:
                total += dot(mean_slopes[i], mean_slopes[j], n)
            information[i, j] = information[j, i] = total
    return information


@kernel
def gaussian_influence(mean_slopes: Array, volatility_slopes: Array, residuals: Array) -> Array:
    """Influence series of the Gaussian QMLE: mean(aa' + 2bb')⁻¹ (a e + b (e² - 1))."""
    size, n = volatility_slopes.shape[0], residuals.size
    scores = np.empty((size, n))
    for i in range(size):
        for t in range(n):
            scores[i, t] = n * volatility_slopes[i, t] * (residuals[t] * residuals[t] - 1.0)
        if i < mean_slopes.shape[0]:
            for t in range(n):
                scores[i, t] += n * mean_slopes[i, t] * residuals[t]
    return combine(invert(gaussian_information(mean_slopes, volatility_slopes, n)), scores)


def likelihood_influence(
    mean_slopes: Array,
    volatility_slopes: Array,
    residuals: Array,
    log_density: Callable[[Array, Array], Array],
    shape: Array,
) -> Array:
    """Influence series of the filter's parameters under any `log_density(shape, residuals)`.

    A day's likelihood depends on the parameters through its location, its log scale and the law's
    `shape`. The scores and the mean curvature in those few are taken numerically and chained through
    the slopes. For the normal density this is `gaussian_influence`, up to sampling error in the curvature.
    """
    size, n, inner = volatility_slopes.shape[0], residuals.size, 2 + shape.size

    def loglikelihood(move: Array) -> Array:
        return log_density(shape + move[2:], (residuals - move[0]) * np.exp(-move[1])) - move[1]

    sizes = 1e-3 * np.concatenate([[1.0, 1.0], np.maximum(np.abs(shape), 0.1)])
    moves = np.diag(sizes)

    def scores_at(move: Array) -> Array:
        rises = [loglikelihood(move + small) - loglikelihood(move - small) for small in moves]
        return np.array(rises) / (2 * sizes[:, None])

    curvature = np.array([(scores_at(-small) - scores_at(small)).mean(axis=1) for small in moves])
    curvature /= 2 * sizes[:, None]
    # At a bound of the shape the curvature can be indefinite.
    roots, vectors = np.linalg.eigh(curvature)
    curvature = (vectors * np.abs(roots)) @ vectors.T

    chain = np.zeros((inner, size + shape.size, n))
    chain[0, : mean_slopes.shape[0]] = mean_slopes[:, :n]
    chain[1, :size] = volatility_slopes[:, :n]
    chain[2:, size:] = np.eye(shape.size)[:, :, None]
    information = np.einsum("ipt,iqt->pq", chain, np.einsum("ij,jqt->iqt", curvature, chain)) / n
    scores = np.einsum("ipt,it->pt", chain, scores_at(np.zeros(inner)))
    return combine(invert(information), scores)[:size]
