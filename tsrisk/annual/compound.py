"""The law of a random sum, by an exponentially tilted FFT.

The severity goes onto a grid of step h so that its mean is kept: f_j = (2L(jh) - L((j-1)h) - L((j+1)h)) / h. What lies
beyond the grid is left off and not renormalised, since such a loss takes the total beyond the grid too. The sum's
transform is the count's generating function of f's. Tilting f_j by e^(-θj/n) damps what would wrap around by e^-θ.
ES needs no far tail: it is VaR + (E S - E min(S, VaR)) / p.
"""

from collections.abc import Sequence
from math import exp, inf, sqrt
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, rfft

from tsrisk._kernel import Array
from tsrisk.annual.frequency import Counts
from tsrisk.annual.severity import Severity
from tsrisk.errors import FitError

TOLERANCE = 1e-4
_ROUGH_TOLERANCE = 5e-3
_SIZES = tuple(4**power for power in range(5, 11))
_TILT = 16.0
_USED = 0.6  # of the grid: further out, undoing the tilt magnifies the rounding too much


class Source(NamedTuple):
    """One kind of loss. A model is a sequence of independent ones."""

    counts: Counts
    severity: Severity


Model = Sequence[Source]


class Figures(NamedTuple):
    var: float
    es: float


class Solution(NamedTuple):
    """`error` is the relative move from a grid four times coarser. A grid of `rough_size` is nearly as good."""

    figures: Figures
    error: float
    rough_size: int


def mean_of(model: Model) -> float:
    return sum(own.counts.rate * own.severity.mean for own in model)


def chance_of_no_loss(model: Model) -> float:
    return exp(sum(own.counts.log_pgf(0.0) for own in model))


def distribution(model: Model, step: float, size: int) -> Array:
    """P(total ≤ (j + 1/2) step), as far as the grid can be trusted."""
    places = np.arange(size + 1, dtype=np.float64)
    tilt, log_transform = np.exp(-_TILT / size * places[:-1]), 0.0
    for counts, severity in model:
        survival = np.diff(severity.limited_mean(step * places)) / step
        log_transform += counts.log_pgf(rfft(-np.diff(survival, prepend=1.0) * tilt))
    used = int(_USED * size)
    return (irfft(np.exp(log_transform), size)[:used] / tilt[:used]).cumsum()


def _first_span(model: Model, p: float) -> float:
    """About twice VaR: one rare loss, on top of a busy year of the others."""
    span = 0.0
    for counts, severity in model:
        rare = severity.rough_quantile(p / counts.rate)
        usual = counts.rate * float(severity.limited_mean(np.array([rare]))[0])
        span += 2 * (rare + usual * (1 + 3 * sqrt(counts.mixing)))
    return span


def on_grid(model: Model, level: float, size: int) -> Figures:
    """The grid is stretched until VaR lies well inside it."""
    p, mean, nothing = 1 - level, mean_of(model), chance_of_no_loss(model)
    if level <= nothing:
        return Figures(0.0, mean / p)
    span = _first_span(model, p)
    for _ in range(60):
        if not span < 1e290:
            return Figures(inf, inf)
        step = span / size
        cdf = distribution(model, step, size)
        place = int(np.argmax(cdf >= level))
        if cdf[place] < level:
            span *= 2.5
        elif place < size / 8:
            span = 2.5 * (place + 1) * step
        else:
            var = step * (place + 0.5 - (cdf[place] - level) / (cdf[place] - cdf[place - 1]))
            limited = step * (1 - cdf[:place]).sum() + (var - place * step) * p
            return Figures(float(var), float(var + max(mean - limited, 0.0) / p))
    raise FitError(f"No grid holds a year's total at the level {level:g}. Use a lower level, or a cap.")


def solve(model: Model, level: float) -> Solution:
    """On ever finer grids, until VaR and ES stand still."""
    found, error = [on_grid(model, level, _SIZES[0])], inf
    while error > TOLERANCE and len(found) < len(_SIZES):
        found.append(on_grid(model, level, _SIZES[len(found)]))
        error = _gap(*found[-2:])
    rough = next(size for size, own in zip(_SIZES, found, strict=False) if _gap(own, found[-1]) <= _ROUGH_TOLERANCE)
    return Solution(found[-1], error, min(rough, _SIZES[3]))


def _gap(one: Figures, other: Figures) -> float:
    return max((abs(a / b - 1) for a, b in zip(one, other, strict=True) if 0 < b < inf), default=0.0)
