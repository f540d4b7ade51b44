"""The largest fluctuation of Hill's estimate, max over i <= k of √i |γ̂(i) - γ̂(k)| (Drees and Kaufmann 1998).

`hills` holds the estimates for k = 1, 2, ...
"""

from math import log, nan, sqrt

import numpy as np

from tsrisk._kernel import Array

POWER = 0.7  # the nearer bound is the farther one to this power


def pilot(hills: Array) -> float:
    return float(hills[int(2 * sqrt(hills.size + 1)) - 1])


def largest(hills: Array, k: int, first: int = 2) -> float:
    return float((np.sqrt(np.arange(first, k + 1)) * np.abs(hills[first - 1 : k] - hills[k - 1])).max())


def first_crossings(hills: Array) -> tuple[int, int] | None:
    """The first k past each of two bounds, which are lowered until both are passed. None if they never are."""
    later, roots = hills[1:], np.sqrt(np.arange(2, hills.size + 1))

    def first_past(bound: float) -> int:
        floor, ceiling = np.maximum.accumulate(later - bound / roots), np.minimum.accumulate(later + bound / roots)
        outside = (later < floor) | (later > ceiling)
        return int(outside.argmax()) + 2 if outside.any() else 0

    bound = 2.5 * pilot(hills) * (hills.size + 1) ** 0.25
    while bound > 1e-12:
        if (far := first_past(bound)) and (near := first_past(bound**POWER)):
            return near, far
        bound *= 0.9
    return None


def rho(hills: Array) -> float:
    """The fluctuation grows like k^(1/2 - ρ), here from 0.6 times the nearer crossing to that crossing."""
    k = (first_crossings(hills) or (0, 0))[0]
    lower = largest(hills, int(0.6 * k), 1) if k >= 4 else 0.0
    return 0.5 - log(lower / largest(hills, k, 1)) / log(0.6) if lower else nan
