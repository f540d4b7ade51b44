"""VaR and ES of the loss over several days, by simulation."""

from functools import lru_cache
from math import inf, nan, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from tsrisk._kernel import Array
from tsrisk.errors import FitError
from tsrisk.evt import empirical
from tsrisk.tails.law import Law
from tsrisk.tails.predictive import PredictiveLaw

_NODES = 240


@lru_cache(maxsize=4)
def _ranks(paths: int, days: int, seed: int) -> NDArray[Any]:
    """A Latin hypercube: each day uses every one of `paths` equally likely quantiles once."""
    return np.random.default_rng(seed).permuted(np.tile(np.arange(paths, dtype=np.int32), (days, 1)), axis=1)


@lru_cache(maxsize=4)
def _log_odds(paths: int) -> Array:
    return logit((np.arange(paths) + 0.5) / paths)


def draw_residuals(law: Law, paths: int, days: int, seed: int, window: Array) -> Array:
    """A row for each day. The rows are rotated by where the window's extremes lie.

    So a forecast still depends on its window alone, while its Monte Carlo error is not the same on every day.
    """
    if isinstance(law, PredictiveLaw):  # its margin is for one day's quantile, and would compound along a path
        law = law.plain
    odds = _log_odds(paths)
    nodes = np.linspace(odds[0], odds[-1], _NODES)
    quantiles = np.interp(odds, nodes, [law.quantile(p) for p in expit(nodes).tolist()])
    try:
        if (beyond := law.risk(1 / paths).es) < inf:
            quantiles[0] = beyond  # the last one stands for the whole tail beyond it
    except FitError:  # an empirical law ends at its largest value
        pass
    turns = np.random.default_rng([seed, int(window.argmax()), int(window.argmin())]).integers(paths, size=days)
    return np.array(
        [np.roll(quantiles[ranks], turn) for ranks, turn in zip(_ranks(paths, days, seed), turns, strict=True)]
    )


class Simulated(NamedTuple):
    """Simulated losses, from the largest down."""

    descending: Array

    def risk(self, p: float) -> tuple[float, float, float, float]:
        """VaR, ES and their Monte Carlo errors, as if the paths were independent."""
        losses, count = self.descending, self.descending.size * p
        if not np.isfinite(losses[[0, -1]]).all():
            return nan, nan, nan, nan
        var, es = empirical.quantile(losses, count), empirical.top_sum(losses, count) / count
        var_error, es_error = empirical.influence(losses, losses, count).std(axis=1) / sqrt(losses.size)
        return var, max(es, var), var_error, es_error
