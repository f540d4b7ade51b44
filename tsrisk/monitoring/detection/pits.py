"""How forecasts go wrong, as laws of the normal score z of a day's pit. Under a correct forecast z is standard normal.

Pits are read in bins. So one wild day gives bounded evidence, and nothing rests on where a window's sample ends.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr, ndtri, stdtr

from tsrisk._kernel import Array
from tsrisk.monitoring.detection.evidence import Alternative, Hypotheses

HEAVIER, TOO_LOW, TOO_HIGH, CLUSTERING = "heavier_tail", "too_low", "too_high", "clustering"
_PITS = np.array([0, 0.002, 0.01, 0.025, 0.05, *np.arange(1, 10) / 10, 0.95, 0.975, 0.99, 0.997, 0.999, 1])
_EDGES = ndtri(_PITS)
_CHANCES = np.diff(_PITS)
_SQUARES = np.minimum(ndtri(_PITS[:-1] + _CHANCES / 2) ** 2, 6.0)  # the size of a day in each bin
_SQUARES /= _SQUARES @ _CHANCES
_LATEST = 0.15  # of the window


def _student(nu: float, scale: float) -> Callable[[Array], Array]:
    return lambda z: stdtr(nu, z / scale)


def _stretched(gains: float, losses: float) -> Callable[[Array], Array]:
    return lambda z: ndtr(z / np.where(z > 0, losses, gains))


# A volatility filter keeps the variance near 1, so a heavier tail comes with a narrower centre. It has most of the
# weight, because it is by far the faintest of these changes: a weight ten times smaller delays it by two months.
_LAWS = (
    (Alternative(HEAVIER, 0.35), _student(4.5, 0.68)),
    (Alternative(HEAVIER, 0.35), _student(5.5, 0.73)),
    (Alternative(HEAVIER, 0.06), _student(7, 0.84)),
    *((Alternative(TOO_LOW, 0.03), _stretched(*own)) for own in ((1.3, 1.3), (1.9, 1.9), (1, 1.35), (0.8, 1.25))),
    *((Alternative(TOO_HIGH, 0.02), _stretched(*own)) for own in ((0.8, 0.8), (0.55, 0.55), (1, 0.7), (1.2, 0.75))),
)
_ECHOES = ((1, 0.25), (10, 0.6))  # this share of a day's variance follows the last so many days'
_ALTERNATIVES = (*(own for own, _ in _LAWS), *[Alternative(CLUSTERING, 0.02)] * len(_ECHOES))
# Pits that were independent and uniform would need a threshold of 30 for 3.3% false alarms in ten years. The errors of
# a fitted model last for months, so this one was found by simulation, on other seeds than those of the benchmark.
HYPOTHESES = Hypotheses(_ALTERNATIVES, 140.0)


@cache
def _log_ratios_by_bin() -> Array:
    return np.log([np.diff(cdf(_EDGES)) / _CHANCES for _, cdf in _LAWS]).T


def memory(window: int, horizon: int) -> int:
    """How many earlier pits the ratios of one depend on."""
    return max(int(_LATEST * window / horizon), *(days for days, _ in _ECHOES))


def _bins(pits: Array) -> Any:
    return np.searchsorted(_PITS[1:-1], np.nan_to_num(pits, nan=0.5))


def _against_older_days(pits: Array, size: int) -> Array:
    """A forecast learns a change as its days enter the window, and so hides it. This takes the latest days out again.

    A pit is a rank among `size` periods. Less the rank among the latest of them, it is the rank among the others.
    The outer hundredths rest on a fitted tail and not on ranks, and stay as they are.
    """
    latest = int(_LATEST * size)
    before = sliding_window_view(np.append(np.full(latest, np.nan), pits), latest)[: pits.size]
    ranks = (size * pits - (before < pits[:, None]).sum(axis=1)) / (size - np.isfinite(before).sum(axis=1))
    return np.where((pits < 0.01) | (pits > 0.99), pits, np.clip(ranks, 0.0101, 0.9899))


def _echoes(pits: Array) -> list[Array]:
    bins, longest = _bins(pits), max(days for days, _ in _ECHOES)
    squares = np.append(np.ones(longest), np.where(np.isfinite(pits), _SQUARES[bins], 1.0))
    columns = []
    for days, share in _ECHOES:
        recent = sum(squares[longest - lag : -lag] for lag in range(1, days + 1)) / days
        scale = np.sqrt(1 - share + share * recent)
        chance = ndtr(_EDGES[bins + 1] / scale) - ndtr(_EDGES[bins] / scale)
        columns.append(np.log(chance / _CHANCES[bins]))
    return columns


def log_ratios(pits: Array, window: int, horizon: int = 1) -> Array:
    """A row for each of these pits, whose periods do not overlap. A missing one gives no evidence.

    Even a correct model errs for months on end when it is fitted to a short `window`, so its evidence is discounted.
    """
    shapes = _log_ratios_by_bin()[_bins(_against_older_days(pits, max(window // horizon, 1)))]
    trust = min(1, 1 / (0.85 + 150 / window))
    return np.column_stack([shapes, *_echoes(pits)]) * np.isfinite(pits)[:, None] * trust
