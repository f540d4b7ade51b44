"""Choose the k whose Pareto tail lies closest to the data (Hoga 2018, equations 17 and 18)."""

from functools import partial
from math import exp, gcd, inf, log

import numpy as np

from tsrisk._kernel import Array, inner, kernel
from tsrisk.errors import FitError
from tsrisk.evt import elementary, empirical
from tsrisk.evt.hill import hill_path
from tsrisk.evt.index import index_path
from tsrisk.evt.numerics import total
from tsrisk.thresholds.rule import Choice, Curve, Search, sparse_grid


@kernel
def _closest(descending: Array, gammas: Array, k_min: int, shortfall: bool) -> int:
    """The k with the smallest worst distance, over j = 1..k_max, from the empirical VaR or ES at j/n.

    A candidate is dropped as soon as one j puts it past the best so far. To make that soon, the search
    starts from the candidate that is best at j = 1, where distances are largest, and tries first the j that
    dropped the last one. It takes long strides, since in order of k each candidate might beat the last.
    The result is exact, and the smallest k wins a tie. It is 0 if no k is admissible.
    """
    k_max = gammas.size
    logs, targets, peaks, summed = np.empty(k_max + 1), np.empty(k_max + 1), np.empty(k_max + 1), 0.0
    for i in range(k_max):
        logs[i + 1] = elementary.log(np.int32(i) + 1.0)
    for i in range(k_max):
        peak = descending[i + 1] * elementary.exp(gammas[i] * logs[i + 1])  # the fit at j is peak / j^γ
        divisor = 1.0 - shortfall * gammas[i]
        peaks[i + 1] = peak / divisor if (gammas[i] > 0.0) & (divisor > 0.0) else inf
    for j in range(1, k_max + 1):
        summed += descending[j - 1]
        targets[j] = summed / j if shortfall else descending[j]
    k, nearest = k_min, inf
    for own in range(k_min, k_max + 1):
        if abs(targets[1] - peaks[own]) < nearest:
            k, nearest = own, abs(targets[1] - peaks[own])

    best, best_k, telling = inf, 0, 1
    count = k_max - k_min + 1
    stride = int(0.618 * count) + 1
    while gcd(stride, count) > 1:
        stride -= 1
    for _ in range(count):
        worst, peak, gamma = abs(targets[1] - peaks[k]), peaks[k], gammas[k - 1]
        for place in range(1, k_max + 1):
            if worst > best or worst == inf:
                break
            j = telling if place == 1 else place
            distance = abs(targets[j] - peak * exp(-gamma * logs[j]))
            if distance > worst:
                worst, telling = distance, j
        if worst < best or (worst == best and k < best_k):
            best, best_k = worst, k
        k += stride - count * (k + stride > k_max)
    return best_k


def _curve(descending: Array, gammas: Array, k_min: int, shortfall: bool, chosen: int) -> Curve:
    """The worst distance in full, at some of the candidates. NaN at those that are not admissible."""
    ks, ranks = sparse_grid(k_min, gammas.size, chosen), np.arange(1, gammas.size + 1)
    targets = np.cumsum(descending[: gammas.size]) / ranks if shortfall else descending[ranks]
    distances, logs = np.full(ks.size, np.nan), np.log(ranks)
    for i, (k, gamma) in enumerate(zip(ks, gammas[ks - 1], strict=True)):
        if 0 < gamma < (1 if shortfall else 30):
            fitted = descending[k] / (1 - gamma if shortfall else 1) * np.exp(gamma * (log(k) - logs))
            distances[i] = np.abs(targets - fitted).max()
    return ks, distances


@inner
def _bounds(n: int, positives: int, k_min: int) -> tuple[int, int]:
    """The smallest candidate is 5% of n, or `k_min` if larger, and the largest n^0.9."""
    k_min = max(k_min, n // 20)
    return k_min, min(max(int(n**0.9), k_min), positives - 1)


@inner
def _has_a_mean(hills: Array, smallest: int) -> bool:
    nearest = hills[smallest - 1 : 2 * smallest]
    return total(nearest) < nearest.size


def _candidates(descending: Array, search: Search) -> tuple[Array, int]:
    """The estimates of γ up to the largest candidate, and the smallest."""
    n, positives = descending.size, empirical.count_above(descending, 0.0)
    k_min, k_max = _bounds(n, positives, search.k_min)
    if k_max < k_min:
        raise FitError(
            f"Choosing k needs at least {k_min + 1:,} positive values, and {positives:,} of the {n:,} are. "
            "Check that losses are positive, or give k."
        )
    return index_path(descending, k_max, search.estimator), k_min


def quantile_fit(descending: Array, search: Search) -> Choice:
    gammas, smallest = _candidates(descending, search)
    if k := _closest(descending, gammas, smallest, False):
        return Choice(k, (), partial(_curve, descending, gammas, smallest, False, k))
    if descending[0] > descending[gammas.size]:
        raise FitError(f"The {search.estimator} estimate is positive at no k, so this is no Pareto tail. Use 'pot'.")
    raise FitError("The largest values are all equal, so they have no Pareto tail. Check for a cap.")


def es_fit(descending: Array, search: Search) -> Choice:
    """Only a γ under 1 has an ES to compare, and noise will offer one even where the mean is infinite.

    So if Hill's estimate averages 1 or more from the smallest k to twice that, the quantile fit decides.
    """
    gammas, smallest = _candidates(descending, search)
    hills = gammas if search.estimator == "hill" else hill_path(descending, gammas.size)
    if _has_a_mean(hills, smallest) and (k := _closest(descending, gammas, smallest, True)):
        return Choice(k, (), partial(_curve, descending, gammas, smallest, True, k))
    return quantile_fit(descending, search)._replace(flags=("selector_fallback",))


@inner
def usual_fit(descending: Array, k_min: int) -> int:
    """`es_fit`'s k for Hill's estimate, or 0 where it would fail or fall back."""
    smallest, largest = _bounds(descending.size, empirical.count_above(descending, 0.0), k_min)
    if largest < smallest:
        return 0
    hills = hill_path(descending, largest)
    return _closest(descending, hills, smallest, True) if _has_a_mean(hills, smallest) else 0
