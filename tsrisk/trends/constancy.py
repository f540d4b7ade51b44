"""Tests that γ, and the frequency of extremes, are constant.

Each statistic is built from consecutive blocks, and its p-value from shuffling them. That holds whatever the
dependence within a block, and needs no estimate of a variance.
"""

from collections.abc import Callable
from math import nan, sqrt
from typing import Any, NamedTuple

import numpy as np

from tsrisk._kernel import Array
from tsrisk.series.exposure import DAYS_IN_A_YEAR
from tsrisk.trends.blocks import MAX_SHARE, MIN_BLOCKS, MIN_IN_A_BLOCK, block_edges, block_estimates, tail_share
from tsrisk.trends.ties import spread_ties
from tsrisk.trends.timeline import Timeline

SHUFFLES = 4999
LARGE_SHARE = 0.1  # of the positive losses
MIN_LARGE = 15
_TIME_BLOCKS = 20
_CHANGE_CRITICAL = 7.35  # of the likelihood ratio for the time of a change: (1 - exp(-c/2))² = 0.95
SCEDASIS_BANDWIDTH = 0.1


class Outcome(NamedTuple):
    """`change` is the likeliest time of a single change, with 95% bounds. `before` and `after` are means."""

    statistic: float = nan
    p_value: float = nan
    change: float = nan
    change_lower: float = nan
    change_upper: float = nan
    before: float = nan
    after: float = nan
    note: str = ""


def _bridge(blocks: Array) -> Array:
    """The share of the total up to each block, less the share of the blocks."""
    return (
        blocks.cumsum(axis=-1) / blocks.sum(axis=-1, keepdims=True)
        - np.arange(1, blocks.shape[-1] + 1) / blocks.shape[-1]
    )


def _supremum(blocks: Array) -> Array:
    return np.abs(_bridge(blocks)).max(axis=-1)


def _mean_square(blocks: Array) -> Array:
    return (_bridge(blocks) ** 2).mean(axis=-1)


def _quarters(blocks: Array) -> Array:
    parts, mean = np.array_split(blocks, 4, axis=-1), blocks.mean(axis=-1)
    return np.sum([part.shape[-1] * (part.mean(axis=-1) / mean - 1) ** 2 for part in parts], axis=0) / blocks.shape[-1]


def _shuffle_test(blocks: Array, edges: Array, statistic: Callable[[Array], Array], scale: float, seed: int) -> Outcome:
    observed = float(statistic(blocks))
    shuffled = statistic(np.random.default_rng(seed).permuted(np.tile(blocks, (SHUFFLES, 1)), axis=1))
    p_value = (1 + np.count_nonzero(shuffled >= observed - 1e-12)) / (1 + SHUFFLES)
    shares = np.arange(1, blocks.size) / blocks.size
    explained = _bridge(blocks)[:-1] ** 2 / (shares * (1 - shares)) * blocks.size * blocks.mean() ** 2
    cut, noise = int(explained.argmax()) + 1, (blocks.size * blocks.var() - explained.max()) / (blocks.size - 2)
    plausible = np.flatnonzero(explained.max() - explained <= _CHANGE_CRITICAL * max(noise, 0.0))
    times = edges[[cut, plausible[0], plausible[-1] + 2]].tolist()  # the bounds take in the blocks on either side
    return Outcome(scale * observed, p_value, times[0], times[1], times[2], blocks[:cut].mean(), blocks[cut:].mean())


def gamma_tests(values: Array, times: Array, seed: int) -> dict[str, Outcome]:
    """de Haan and Zhou's √k sup|Γ(s)/Γ(1) - s|, and Einmahl, de Haan and Zhou's T4 on four periods."""
    positive = spread_ties(values[values > 0]) if (values > 0).any() else values[:0]
    share = tail_share(positive)
    headline = t4 = Outcome(note=f"needs {MIN_BLOCKS * MIN_IN_A_BLOCK / MAX_SHARE:.0f} positive losses, not all equal")
    if (edges := block_edges(positive.size, share)).size and np.ptp(positive) > 0:
        (gammas, k), starts = (
            block_estimates(np.log(positive), edges, share),
            times[values > 0][np.minimum(edges, positive.size - 1)],
        )
        headline = _shuffle_test(gammas, starts, _supremum, sqrt(k * gammas.size), seed)
        t4 = _shuffle_test(gammas, starts, _quarters, k * gammas.size, seed)
    return {"constant_gamma": headline, "constant_gamma_t4": t4}


def large_threshold(values: Array) -> float:
    """A loss above this counts as large."""
    positive = values[values > 0]
    return float(np.quantile(positive, 1 - LARGE_SHARE, method="inverted_cdf")) if positive.size else nan


def _count_test(
    times: Array, timeline: Timeline, statistic: Callable[[Array], Array], scale: float, seed: int
) -> Outcome:
    """The means are counts a year or, without dates, per observation."""
    step, start = timeline.step, timeline.observed(timeline.start)
    times, span = timeline.observed(times), timeline.observed(timeline.stop) - start
    blocks = min(round(span / step), _TIME_BLOCKS) if step else _TIME_BLOCKS * (span > 1e-6)
    if times.size < MIN_LARGE or blocks < (MIN_BLOCKS if step > 1 else _TIME_BLOCKS):
        dates = f"{MIN_BLOCKS} of the periods by which they are dated" if step > 1 else f"{_TIME_BLOCKS} days or more"
        return Outcome(note=f"needs {MIN_LARGE} such losses, over {dates}")
    edges = np.linspace(0, span, blocks + 1)
    edges = start + ((edges / step).round() * step if step else edges)  # a date is never split
    rates = np.histogram(times, edges - step / 2)[0] / np.diff(edges) * (DAYS_IN_A_YEAR if timeline.dated else 1)
    edges = timeline.unobserved(edges)
    if step > 1:
        edges = timeline.times[np.minimum(timeline.times.searchsorted(edges - step / 2), timeline.times.size - 1)]
    return _shuffle_test(rates, np.minimum(edges, timeline.times[-1]), statistic, scale, seed)


def frequency_tests(large: Array, timeline: Timeline, seed: int) -> dict[str, Outcome]:
    """√k sup|Ĉ(s) - s| and k ∫(Ĉ - s)², for the times of the `large` losses."""
    return {
        "constant_frequency": _count_test(large, timeline, _supremum, sqrt(large.size), seed),
        "constant_frequency_cvm": _count_test(large, timeline, _mean_square, large.size, seed),
    }


def rate_test(times: Array, timeline: Timeline, seed: int) -> dict[str, Outcome]:
    """The same for all events, large or not."""
    return {"constant_rate": _count_test(times, timeline, _supremum, sqrt(times.size), seed)}


def mean_rate(times: Array, timeline: Timeline) -> float:
    """The count a year observed or, without dates, per observation."""
    span = float(timeline.observed(timeline.stop) - timeline.observed(timeline.start))
    return times.size / span * (DAYS_IN_A_YEAR if timeline.dated else 1) if span > 0 else nan


def scedasis(large: Array, timeline: Timeline, at: Array) -> Any:
    """The frequency of large losses relative to its mean: a biweight kernel estimate, reflected at both ends."""
    start, in_a_hole = timeline.observed(timeline.start), timeline.observed(at + 1e-3) - timeline.observed(at) < 5e-4
    large, at, span = timeline.observed(large), timeline.observed(at), timeline.observed(timeline.stop) - start
    if large.size < MIN_LARGE or span == 0:
        return np.full(at.size, nan)
    within = timeline.step * (np.arange(large.size) * 0.618034 % 1) * (timeline.step > 1)  # spread over their period
    counts, edges = np.histogram((large + within - start) / span, 1000, (0, 1))
    centres = (edges[1:] + edges[:-1]) / 2
    distances = ((at[:, None] - start) / span - np.concatenate([-centres, centres, 2 - centres])) / SCEDASIS_BANDWIDTH
    density = 15 / 16 * np.maximum(1 - distances**2, 0) ** 2 @ np.tile(counts, 3) / (large.size * SCEDASIS_BANDWIDTH)
    return np.where(in_a_hole, nan, density)
