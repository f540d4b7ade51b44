"""Tomorrow's scenarios for each part, and each part's share of the risk in them.

Each part is filtered alone. A date's residuals stay together, and are rescaled by tomorrow's volatilities (Barone-Adesi
et al. 1999). With X(i) a part's loss in a scenario and X their sum, its share of ES is the mean of X(i) beyond the VaR
of X, over that of X. Its share of VaR is the same with a kernel around VaR.

So few scenarios give noisy shares. For elliptical returns both equal Cov(X(i), X) / Var(X), which rests on them all. So
the tail's shares are shrunk towards those, by the part of their distance that noise explains (James and Stein).
"""

from functools import partial
from math import sqrt

import numpy as np

from tsrisk._kernel import Array
from tsrisk.filters.base import Days
from tsrisk.filters.compiled_model import has_compiled_path
from tsrisk.filters.model import FilterSpec
from tsrisk.filters.pooled import PooledWindow
from tsrisk.filters.window import FilteredWindow, repeat_flags


def scenarios(moves: Array, spec: FilterSpec) -> Array:
    """From a row of moves for each part. Its mean is left out, being mostly noise."""
    if spec.volatility is None:
        return moves - moves.mean(axis=1, keepdims=True)
    spec = FilterSpec(spec.volatility if has_compiled_path(FilterSpec(spec.volatility)) else "gjr", lags=0)
    out = np.zeros(moves.shape)
    for place, row in enumerate(moves):
        days = Days(row.copy())
        if "constant_window" not in repeat_flags(days.losses):
            window = PooledWindow(days, spec, partial(FilteredWindow, days.losses, spec))
            out[place] = window.outlook(days).volatility * (window.residuals - window.residuals.mean())
    return out


def _tail_size(n: int, level: float) -> float:
    """At least one scenario, for a level beyond them all."""
    return min(max(n * (1 - level), 1.0), n - 1.0)


def _beyond(ranks: Array, size: float) -> Array:
    """The weights of ES: the last scenario counts in part."""
    return np.clip(size - ranks, 0, 1) / size


def _around(ranks: Array, size: float) -> Array:
    """The weights of VaR: a triangle over the ranks, twice as wide as the rank of VaR is uncertain."""
    weights = np.maximum(1 - np.abs(ranks - size) / (3 * sqrt(size)), 0)
    return weights / weights.sum()


def unit_shares(moves: Array, exposures: Array, levels: tuple[float, ...]) -> Array:
    """By part, level and measure (VaR, then ES): the share of one unit of exposure. Times `exposures` they add to 1.

    All are 0 for a book without risk.
    """
    total, out = exposures @ moves, np.zeros((len(moves), len(levels), 2))
    if not np.abs(total).max() > 1e-9 * (np.abs(exposures) @ np.abs(moves)).max():
        return out
    slopes = moves @ total / (total @ total)
    order = np.argsort(-total, kind="stable")
    ranks = np.arange(total.size, dtype=float)
    for place, level in enumerate(levels):
        for measure, kernel in enumerate((_around, _beyond)):
            weights = kernel(ranks, _tail_size(total.size, level))
            days, weights = order[weights > 0], weights[weights > 0]
            rest = moves[:, days] - np.outer(slopes, total[days])  # what the book's own loss does not explain
            size = weights @ total[days]
            apart = _trusted(rest * exposures[:, None], weights) * (rest @ weights) / size if size > 0 else 0.0
            out[:, place, measure] = slopes + apart
    return out


def _trusted(rest: Array, weights: Array) -> float:
    """How much of the weighted means of these rows is more than noise, from 0 to 1."""
    means, spread = rest @ weights, weights @ weights
    if spread >= 1 or not means @ means > 0:
        return 0.0
    noise = ((rest - means[:, None]) ** 2 @ weights).sum() * spread / (1 - spread)
    return max(0.0, 1 - float(noise / (means @ means)))


def empirical_risk(losses: Array, levels: tuple[float, ...]) -> Array:
    """By row of `losses`, level and measure, as `evt.empirical` has them."""
    n = losses.shape[1]
    descending, ranks = np.sort(losses, axis=1)[:, ::-1], np.arange(n, dtype=float)
    sizes = [_tail_size(n, level) for level in levels]
    weights = np.array([[np.maximum(1 - np.abs(ranks - size), 0), _beyond(ranks, size)] for size in sizes])
    used = int(max(sizes)) + 2
    return np.einsum("pt,lmt->plm", descending[:, :used], weights[..., :used])
