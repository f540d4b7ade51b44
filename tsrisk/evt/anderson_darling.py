"""The Anderson-Darling test of a GPD whose shape and scale were fitted by maximum likelihood."""

import json
from functools import cache
from importlib.resources import files
from math import exp, inf, log

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.evt import elementary
from tsrisk.evt.gpd import hazard

TABLE_FILE = "anderson_darling.json"  # written by scripts/anderson_darling_table.py


@kernel
def statistic(excesses: Array, shape: float, scale: float) -> float:
    """A² of `excesses`, sorted from the largest down (Troop et al., preprint, equation 39)."""
    k = excesses.size
    hazards, shares, total = np.empty(k), np.empty(k), 0.0
    for i in range(k):  # three short loops overlap their turns better than one long one
        hazards[i] = hazard(excesses[i], shape, scale)
    for i in range(k):
        shares[i] = -elementary.expm1(-hazards[i])
    for i in range(k):
        rank = 2.0 * np.int32(i) + 1.0
        total += (2 * k - rank) * elementary.log(shares[i]) - rank * hazards[i]
    return -k - total / k


@cache
def null_table() -> tuple[Array, Array, Array]:
    """Evenly spaced shapes, falling p-values, and for each pair of them the critical value of A²."""
    table = json.loads(files("tsrisk.evt").joinpath(TABLE_FILE).read_text(encoding="utf-8"))
    return np.array(table["shapes"]), np.array(table["p_values"]), np.array(table["critical_values"])


@kernel
def p_value(a_squared: float, shape: float, table: tuple[Array, Array, Array]) -> float:
    """Interpolate `null_table()`: linearly in the shape, and in the log odds of p, also past its ends.

    A shape outside the table takes the nearest row.
    """
    shapes, p_values, critical = table
    if not a_squared < inf:
        return 0.0
    place = min(max((shape - shapes[0]) / (shapes[1] - shapes[0]), 0.0), shapes.size - 1.0)
    row = min(int(place), shapes.size - 2)
    weight = place - row
    left = right = 0.0
    column = 0
    for column in range(p_values.size):
        left, right = right, (1.0 - weight) * critical[row, column] + weight * critical[row + 1, column]
        if column > 0 and a_squared <= right:
            break
    odds_left, odds_right = 1.0 / p_values[column - 1] - 1.0, 1.0 / p_values[column] - 1.0
    return 1.0 / (1.0 + odds_left * exp(log(odds_right / odds_left) * (a_squared - left) / (right - left)))
