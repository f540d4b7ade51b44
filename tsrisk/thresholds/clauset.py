"""The threshold with the smallest Kolmogorov-Smirnov distance from a Pareto law (Clauset et al. 2009)."""

from math import exp

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.errors import FitError
from tsrisk.thresholds.rule import Choice, Search, positive_part

MAX_POSITIVE = 20_000  # the time is quadratic


@kernel
def _distance(logs: Array, m: int) -> float:
    """For the `m` largest values, against the left limit of their empirical distribution, as poweRlaw has it."""
    gamma = worst = 0.0
    for i in range(m):
        gamma += (logs[i] - logs[m - 1]) / m
    for i in range(m):
        worst = max(worst, abs(exp((logs[m - 1] - logs[i]) / gamma) - (i + 1) / m))
    return worst


def clauset(descending: Array, search: Search) -> Choice:
    """Each distinct value but the two largest is tried. Its tail includes it, so that k is one less."""
    positive, k_min = positive_part(descending, search, MAX_POSITIVE)
    ks, logs = np.flatnonzero(np.diff(positive, append=0) < 0)[2:], np.log(positive / positive[0])
    if not (ks := ks[ks >= k_min]).size:
        raise FitError("Clauset's selector needs at least three distinct positive values. Give k.")
    distances = np.array([_distance(logs, k + 1) for k in ks.tolist()])
    return Choice(int(ks[distances == distances.min()][-1]), (), lambda: (ks, distances))
