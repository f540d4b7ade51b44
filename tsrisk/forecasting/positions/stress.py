"""The worst stretch of a history of losses."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsrisk._kernel import Array
from tsrisk.forecasting.positions.scenarios import empirical_risk

STRESS_DAYS = 250
_AT_A_TIME = 4000  # stretches, which bounds the memory


class Stress(NamedTuple):
    """The empirical VaR and ES of the stretch that begins at place `start`."""

    level: float
    VaR: float
    ES: float
    start: int


def worst_stretches(losses: Array, levels: tuple[float, ...]) -> list[Stress]:
    """For each level that so few days can show, the stretch with the largest ES.

    Many stretches hold the same few largest losses. Of those, the one with the largest moves is taken.
    """
    levels = tuple(level for level in levels if round(STRESS_DAYS * (1 - level), 9) >= 1)
    if losses.size < STRESS_DAYS or not levels:
        return []
    stretches = sliding_window_view(losses, STRESS_DAYS)
    risk = np.concatenate(
        [empirical_risk(stretches[at : at + _AT_A_TIME], levels) for at in range(0, len(stretches), _AT_A_TIME)]
    )
    squares = np.append(0.0, np.cumsum(losses**2))
    sizes, found = squares[STRESS_DAYS:] - squares[:-STRESS_DAYS], []
    for place, level in enumerate(levels):
        es = risk[:, place, 1]
        start = int(np.where(np.isclose(es, es.max(), rtol=1e-12, atol=0), sizes, -1).argmax())
        found.append(Stress(level, float(risk[start, place, 0]), float(es[start]), start))
    return found
