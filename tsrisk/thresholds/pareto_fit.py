"""Choose the k whose Pareto tail lies closest to the data (Hoga 2018, equations 17 and 18)."""

from functools import partial
from math import exp, gcd, inf, log

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.errors import FitError
from tsrisk.evt.hill import hill_path
from tsrisk.evt.index import index_path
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
    logs, targets = np.empty(k_max + 1), np.empty(k_max + 1)
    total = 0.0
    for j in range(1, k_max + 1):
        total += descending[j - 1]
        logs[j], targets[j] = log(j), total / j if shortfall else descending[j]

    peaks, first_distance = np.empty(k_max + 1), np.empty(k_max + 1)  # the fit at j is peak / j^γ
    opening = k_min
    for k in range(k_min, k_max + 1):
        gamma = gammas[k - 1]
        first_distance[k] = inf
        if gamma > 0.0 and not (shortfall and gamma >= 1.0):
            peaks[k] = descending[k] * exp(gamma * logs[k]) / (1.0 - gamma if shortfall else 1.0)
            first_distance[k] = abs(targets[1] - peaks[k])
        if first_distance[k] < first_distance[opening]:
            opening = k

    best, best_k, telling = inf, 0, 1
    count = k_max - k_min + 1
    stride = int(0.618 * count) + 1
    while gcd(stride, count) > 1:
        stride -= 1
    for turn in range(count):
        k = k_min + (opening - k_min + turn * stride) % count
        worst = first_distance[k]
        if worst == inf:
            continue
        for place in range(1, k_max + 1):
            if worst > best:
                break
            j = telling if place == 1 else place
            distance = abs(targets[j] - peaks[k] * exp(-gammas[k - 1] * logs[j]))
            if distance > worst:
                worst = distance
                if place > 1:
                    telling = j
        if worst < best or (worst == best and k < best_k):
            best, best_k = worst, k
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


def _candidates(descending: Array, search: Search) -> tuple[Array, int]:
    """The estimates of γ up to k_max = n^0.9, and the smallest candidate: 5% of n, or `k_min` if larger."""
    n, positives = descending.size, int(np.count_nonzero(descending > 0))
    k_min = max(search.k_min, n // 20)
    k_max = min(max(int(n**0.9), k_min), positives - 1)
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
    nearest = hills[smallest - 1 : 2 * smallest]
    if nearest.sum() < nearest.size and (k := _closest(descending, gammas, smallest, True)):
        return Choice(k, (), partial(_curve, descending, gammas, smallest, True, k))
    return quantile_fit(descending, search)._replace(flags=("selector_fallback",))
