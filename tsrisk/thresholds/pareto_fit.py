"""Choose the k whose Pareto tail lies closest to the data (Hoga 2018, equations 17 and 18)."""

from math import exp, inf, log

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.errors import FitError, Flags
from tsrisk.evt.hill import hill_path


@kernel
def _closest(descending: Array, gammas: Array, k_min: int, shortfall: bool) -> int:
    """The k with the smallest worst distance, over j = 1..k_max, from the empirical VaR or ES at j/n.

    A candidate is dropped as soon as one j puts it past the best so far. To make that soon, the search
    starts from the candidate that is best at j = 1, where distances are largest, and tries first the j that
    dropped the last one. The result is exact, and the smallest k wins a tie. It is 0 if no k is admissible.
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
    for turn in range(k_min - 1, k_max + 1):
        k = opening if turn < k_min else turn
        worst = first_distance[k]
        if worst == inf or turn == opening:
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


def _candidates(descending: Array, k_min: int) -> tuple[Array, int]:
    """Hill's estimates up to k_max = n^0.9, and the smallest candidate: 5% of n, or `k_min` if larger."""
    n, positives = descending.size, int(np.count_nonzero(descending > 0))
    k_min, k_max = max(k_min, n // 20), min(max(int(n**0.9), k_min), positives - 1)
    if k_max < k_min:
        raise FitError(
            f"Choosing k needs at least {k_min + 1:,} positive values, and {positives:,} of the {n:,} are. "
            "Check that losses are positive, or give k."
        )
    return hill_path(descending, k_max), k_min


def quantile_fit(descending: Array, k_min: int) -> tuple[int, Flags]:
    k = _closest(descending, *_candidates(descending, k_min), False)
    if k == 0:
        raise FitError("The largest values are all equal, so they have no Pareto tail. Check for a cap.")
    return k, ()


def es_fit(descending: Array, k_min: int) -> tuple[int, Flags]:
    """Only a γ under 1 has an ES to compare, and noise will offer one even where the mean is infinite.

    So if Hill's estimate averages 1 or more from the smallest k to twice that, the quantile fit decides.
    """
    gammas, smallest = _candidates(descending, k_min)
    nearest = gammas[smallest - 1 : 2 * smallest]
    if nearest.sum() < nearest.size and (k := _closest(descending, gammas, smallest, True)):
        return k, ()
    return quantile_fit(descending, k_min)[0], ("selector_fallback",)
