"""Keep one broken peg, split or bad tick from ruling a window.

A loss is held within 10 times the volatility of the days before it, by a GARCH with fixed weights that sees only
the capped losses. A series with several such days has a tail of that size: the cap is at least twice the third largest.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.filters.compiled_model import FIXED_ALPHA, FIXED_BETA

MAX_SIZE = 10.0  # in volatilities


class Capped(NamedTuple):
    """The losses within their cap, and the volatility that set it. The cap `moved` so many."""

    losses: Array
    volatility: Array
    moved: int


@kernel
def _third_largest(values: Array) -> float:
    """In size."""
    first = second = third = 0.0
    for value in values:
        size = abs(value)
        if size > third:
            first, second, third = max(first, size), max(second, min(first, size)), min(second, size)
    return third


@kernel
def _usual(values: Array) -> tuple[float, float]:
    """The mean and the variance, with no value further from 0 than the third furthest."""
    reach, n = _third_largest(values), values.size
    centre = variance = 0.0
    for t in range(n):
        centre += min(max(values[t], -reach), reach)
    for t in range(n):
        variance += (min(max(values[t], -reach), reach) - centre / n) ** 2
    return centre / n, variance / n


@kernel
def _cap(values: Array, centre: float, target: float, size: float) -> tuple[Array, Array, int]:
    out, volatility, count = np.empty(values.size), np.empty(values.size), 0
    variance, floor = target, (1.0 - FIXED_ALPHA - FIXED_BETA) * target
    for t in range(values.size):
        out[t], volatility[t], square = values[t], variance, (values[t] - centre) ** 2
        if square > size * size * variance:
            square, count = size * size * variance, count + 1
            out[t] = centre + np.copysign(sqrt(square), values[t] - centre)
        variance = FIXED_BETA * variance + (floor + FIXED_ALPHA * square)
    for t in range(values.size):
        volatility[t] = sqrt(volatility[t])
    return out, volatility, count


class Cap(NamedTuple):
    """The rule of one window, which serves its later days too."""

    centre: float
    variance: float
    size: float

    @classmethod
    def fit(cls, values: Array) -> tuple["Cap", Capped]:
        centre, variance = _usual(values)
        cap = cls(centre, variance, MAX_SIZE)
        if not variance > 1e-20 * centre * centre:  # all but a day or two are equal: there is no usual size
            cap = cls(centre, float(values.var()), inf)
        capped = cap.apply(values)
        if capped.moved:
            third = _third_largest((values - centre) / capped.volatility)
            cap = cap._replace(size=max(MAX_SIZE, 2 * third))
            capped = cap.apply(values)
        return cap, capped

    def apply(self, values: Array) -> Capped:
        return Capped(*_cap(values, *self))
