"""The inverse Hill statistic, plain and smoothed (Schneider et al. 2021, section 2)."""

import numpy as np

from tsrisk._kernel import Array
from tsrisk.evt.hill import hill_path
from tsrisk.evt.smoothing import smooth
from tsrisk.thresholds.rule import Choice, Search, lowest, positive_part


def inverse_hill(descending: Array, search: Search, negative_bias: bool = False, smoothed: bool = False) -> Choice:
    """IHS(k) = (4 - k) / (2 k γ̂). Where Hill's estimate falls as k grows, the sign of k is turned.

    The smoother starts at k = 5. Below that IHS is not negative, and so wild that it would set the penalty.
    """
    positive, k_min = positive_part(descending, search)
    ks = np.arange(positive_part(descending, Search(5 if smoothed else 2))[1], positive.size)
    statistic = (4 + (ks if negative_bias else -ks)) / (2 * ks * hill_path(positive, positive.size - 1)[ks - 1])
    if smoothed:
        statistic = smooth(statistic)
    return lowest(ks[ks >= k_min], statistic[ks >= k_min])
