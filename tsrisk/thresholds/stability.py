"""Rules that look for the stable part of the Hill plot."""

from heapq import heappush, heappushpop

import numpy as np

from tsrisk._kernel import Array
from tsrisk.errors import FitError
from tsrisk.evt import fluctuation
from tsrisk.evt.hill import hill_path
from tsrisk.thresholds.rule import Choice, Curve, Search, clipped, lowest, positive_part, second_order, sparse_grid


def drees_kaufmann(descending: Array, search: Search) -> Choice:
    """Drees and Kaufmann (1998): from where the largest fluctuation √i |γ̂(i) - γ̂(k)| first passes two bounds."""
    positive, k_min = positive_part(descending, search)
    (rho, flags), n = second_order(positive, search), positive.size
    hills = hill_path(positive, n - 1)
    if (crossings := fluctuation.first_crossings(hills)) is None:
        raise FitError("Hill's estimate is zero or the same at every k. Check for a cap, or give k.")

    def curve() -> Curve:
        ks = sparse_grid(2, n - 1)
        return ks, np.array([fluctuation.largest(hills, k) for k in ks])

    (near, far), power = crossings, fluctuation.POWER
    constant = (1 - 2 * rho) ** (1 / rho) * (-2 * rho * fluctuation.pilot(hills) ** 2) ** (1 / (1 - 2 * rho))
    k, more = clipped(constant * (near / far**power) ** (1 / (1 - power)), k_min, n - 1)
    return Choice(k, flags + more, curve)


def reiss_thomas(descending: Array, search: Search) -> Choice:
    """Reiss and Thomas (2007), with β = 0: the mean distance of the first k Hill estimates from their median.

    That distance is the sum of their upper half less the sum of the lower half, which two heaps keep.
    """
    positive, k_min = positive_part(descending, search)
    lower: list[float] = []  # negated; for an odd k it also holds the median
    upper: list[float] = []
    gap, distances = 0.0, []
    for k, hill in enumerate(hill_path(positive, positive.size - 1).tolist(), 1):
        if k % 2:
            moved = heappushpop(upper, hill)
            heappush(lower, -moved)
            gap += hill - 2 * moved
        else:
            moved = -heappushpop(lower, -hill)
            heappush(upper, moved)
            gap += 2 * moved - hill
        distances.append((gap - lower[0] if k % 2 else gap) / k)
    k_min = max(k_min, 10)
    return lowest(np.arange(k_min, positive.size), np.array(distances[k_min - 1 :]))
