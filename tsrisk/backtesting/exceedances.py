"""The exceedances of one or many runs of forecasts: the one observed, or those simulated from correct forecasts."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsrisk._kernel import Array

NULL_SHAPE = 0.25  # beyond a correct VaR, losses are simulated from a GPD with the tail of a t(4)
_MAX_CELLS = 4_000_000


class Exceedances(NamedTuple):
    """A row for each run, padded on the right: `valid` marks the real entries, and the others have day 0.

    `sizes` are the excesses over VaR in units of ES - VaR. `heights` are the pits' places above the level, from 0 to 1.
    """

    days: NDArray[np.intp]
    valid: NDArray[np.bool_]
    sizes: Array
    heights: Array

    @property
    def counts(self) -> Any:
        return self.valid.sum(axis=1)

    def total(self, terms: Any) -> Array:
        return np.where(self.valid, terms, 0.0).sum(axis=1)

    def earlier(self, lag: int, values: Any = 1.0) -> Array:
        """For each exceedance, the entry of `values` for the one `lag` days before it, or else 0."""
        values, out = np.broadcast_to(values, self.days.shape), np.zeros(self.days.shape)
        for back in range(1, lag + 1):
            found = self.valid[:, back:] & (self.days[:, back:] - self.days[:, :-back] == lag)
            out[:, back:] += found * values[:, :-back]
        return out


def observe(hits: NDArray[np.bool_], sizes: Array, heights: Array) -> Exceedances:
    days = np.flatnonzero(hits)
    valid = np.append(np.ones(days.size, dtype=bool), False)
    days = np.append(days, 0)
    return Exceedances(days[None], valid[None], *(np.where(valid, part[days], 0.0)[None] for part in (sizes, heights)))


@lru_cache(maxsize=4)
def simulate_runs(n: int, p: float, runs: int, seed: int) -> Exceedances:
    """Days that each exceed with probability `p`. Very long samples get fewer runs, down to 999."""
    rng, width = np.random.default_rng(seed), min(int(n * p + 6 * np.sqrt(n * p)) + 6, n)
    shape = max(min(runs, _MAX_CELLS // width), 999), width
    days = rng.geometric(p, shape).cumsum(axis=1) - 1
    valid, heights = days < n, rng.random(shape)
    sizes = (1 - NULL_SHAPE) / NULL_SHAPE * ((1 - heights) ** -NULL_SHAPE - 1)
    return Exceedances(days * valid, valid, sizes * valid, heights * valid)
