"""Hill's estimator and Weissman's extrapolation (Hoga 2018, section 2)."""

from math import inf, log, nan, sqrt

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.evt import elementary
from tsrisk.evt.empirical import count_above
from tsrisk.evt.hac import long_run_variance
from tsrisk.evt.numerics import total


@kernel
def hill_path(descending: Array, k_max: int) -> Array:
    """Hill's estimates for k = 1, ..., `k_max`, each anchored at X(k+1), which must be positive."""
    path, summed = np.empty(k_max), 0.0
    for i in range(k_max):
        path[i] = elementary.log(descending[i] / descending[i + 1])
    for i in range(k_max):
        summed += (i + 1) * path[i]
        path[i] = summed / (i + 1)
    return path


def top_mean(logs: Array, k: int) -> float:
    """Hill's estimate from logs in any order."""
    if not 0 < k < logs.size:
        return nan
    top = np.partition(logs, -k - 1)[-k - 1 :]
    return float(top[1:].mean() - top[0])


@kernel
def log_excesses(values: Array, threshold: float, k: int) -> Array:
    """Two rows in time order: Y = ln max(X/u, 1), and I, which marks the k largest values.

    Where values tie at the threshold, the earliest of them make up the k.
    """
    out = np.zeros((2, values.size))
    missing = k
    for t in range(values.size):
        if values[t] > threshold:
            out[0, t], out[1, t] = log(values[t] / threshold), 1.0
            missing -= 1
    for t in range(values.size if missing > 0 else 0):
        if missing > 0 and values[t] == threshold:
            out[1, t] = 1.0
            missing -= 1
    return out


@kernel
def influence(excesses: Array, k: int) -> tuple[float, Array]:
    """From `log_excesses`: Hill's estimate, and the influence series of γ and of ln(k/n)."""
    n = excesses.shape[1]
    gamma, out = total(excesses[0]) / k, np.empty((2, n))
    for t in range(n):
        out[0, t], out[1, t] = (excesses[0, t] - gamma * excesses[1, t]) * (n / k), excesses[1, t] * (n / k)
    return gamma, out


@kernel
def weissman(threshold: float, gamma: float, ratio: float) -> tuple[float, float]:
    """VaR = u ratio^γ and ES = VaR / (1 - γ), equation (10). ES is infinite unless γ < 1."""
    var = threshold * ratio**gamma
    return var, var / (1 - gamma) if gamma < 1 else inf


@kernel
def sensitivity_to_k(descending: Array, k: int, count: float) -> tuple[float, float]:
    """The root mean square move of ln VaR and ln ES, at n p = `count`, as k runs from half its value to twice.

    Each octave of k has the same weight. ES moves to first order in γ, so that it stays finite. Only the positive
    values count.
    """
    end = min(2 * k + 1, count_above(descending, 0.0))
    gammas = hill_path(descending, end - 1)
    own = gammas[k - 1]
    at_k = own * log(k / count)
    of_var = of_es = weights = 0.0
    for j in range((k + 1) // 2, end):
        move = log(descending[j] / descending[k]) + gammas[j - 1] * log(j / count) - at_k
        of_var += move**2 / j
        of_es += (move + (gammas[j - 1] - own) / (1.0 - own)) ** 2 / j
        weights += 1.0 / j
    return sqrt(of_var / weights), sqrt(of_es / weights)


def published_sigma(log_excess: Array, k: int, kernel_name: str = "bartlett") -> float:
    """σ̂ of Theorem 1, with the paper's bandwidth k^0.25. It is about √2 γ on independent data."""
    return sqrt(long_run_variance(log_excess, k**0.25, kernel_name) * log_excess.size / k)
