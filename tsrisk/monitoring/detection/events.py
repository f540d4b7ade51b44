"""How loss events change, week by week. Each week is compared with the weeks before it, so no law is assumed.

Sizes: among exchangeable amounts, the rank of each among those before it is uniform and independent of earlier ranks.
If a Pareto tail's γ is multiplied by c, the share v of larger amounts becomes v^c.
Rate: given the total of n + 1 weeks at a steady Poisson rate, the last week's count is binomial. If its rate is
multiplied by c, so are its odds.
"""

from typing import Any, NamedTuple

import numpy as np

from tsrisk._kernel import Array
from tsrisk.monitoring.detection.evidence import Alternative, Hypotheses

LARGER, SMALLER, MORE, FEWER = "larger_losses", "smaller_losses", "more_events", "fewer_events"
PAST_WEEKS, PAST_EVENTS = 6 * 52, 2000  # the most that a week is compared with
_LEAST_WEEKS, _LEAST_EVENTS, _UNSETTLED_WEEKS = 52, 20, 26
_THRESHOLD = 60.0  # so each of the two detectors errs in at most one decade in 60
# The top share of the amounts whose γ changes, and by what factor.
_GAMMAS = ((1, 1.25), (1, 1.6), (1, 2.5), (0.3, 1.6), (0.1, 2.0), (1, 0.75), (1, 0.5), (0.3, 0.55))
_RATES = np.array([1.3, 1.7, 2.5, 0.75, 0.55, 0.3])
SIZES = Hypotheses(tuple(Alternative(LARGER if c > 1 else SMALLER, 1 / len(_GAMMAS)) for _, c in _GAMMAS), _THRESHOLD)
RATE = Hypotheses(tuple(Alternative(MORE if c > 1 else FEWER, 1 / _RATES.size) for c in _RATES), _THRESHOLD)


class Register(NamedTuple):
    """Amounts and the numbers of their weeks, in time order, from the week `origin` on."""

    amounts: Array
    weeks: Any
    origin: int

    @classmethod
    def of(cls, amounts: Array, weeks: Any, origin: int) -> "Register":
        """Within a week, the amounts go by a hash: a file's own order is often by size."""
        bits = amounts.view(np.uint64) + weeks.astype(np.uint64)
        for shift in (32, 29):
            bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(0x9E3779B97F4A7C15)
        order = np.lexsort((bits, weeks))
        order = order[weeks[order] >= origin]
        return cls(amounts[order], weeks[order], origin)

    def between(self, start: int, stop: int) -> Array:
        first, last = np.searchsorted(self.weeks, [start, stop])
        return self.amounts[first:last]

    def size_ratios(self, week: int) -> Array:
        """The log likelihood ratios of a week's amounts. A rank stands for a range of v, which ties make wide."""
        first, stop = np.searchsorted(self.weeks, [week, week + 1])
        pasts = [self.amounts[max(at - PAST_EVENTS, 0) : at + 1] for at in range(max(first, _LEAST_EVENTS), stop)]
        low = np.array([np.count_nonzero(past > past[-1]) / past.size for past in pasts])
        high = np.array([np.count_nonzero(past >= past[-1]) / past.size for past in pasts])
        top, c = np.array(_GAMMAS).T[:, :, None]

        def cdf(v: Array) -> Array:
            return np.where(v < top, top * (v / top) ** (1 / c), v)

        return np.log((cdf(high) - cdf(low)) / (high - low)).sum(axis=1)

    def rate_ratios(self, week: int) -> Array:
        """The log likelihood ratios of a week's count."""
        counts = np.diff(np.searchsorted(self.weeks, np.arange(max(self.origin, week - PAST_WEEKS), week + 2)))
        if counts.size <= _LEAST_WEEKS:
            return np.zeros(_RATES.size)
        poisson = counts[-1] * np.log(_RATES) - counts.sum() * np.log1p((_RATES - 1) / counts.size)
        return poisson / _dispersion(counts[:-_UNSETTLED_WEEKS])


def _dispersion(counts: Array) -> float:
    """How many times Poisson's variance the counts have had, by week, month or quarter. Batches and seasons add."""
    ratios = [1.0]
    for weeks in (1, 4, 13):
        sums = counts[counts.size % weeks :].reshape(-1, weeks).sum(axis=1)
        if sums.size >= 4 and sums.any():
            ratios.append(float(sums.var(ddof=1) / sums.mean()))
    return max(ratios)
