"""Choose the lowest threshold above which a GPD fits: AUTOTHRESH (Troop et al., preprint, algorithm 2)."""

from math import inf, log1p

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.errors import FitError, Flags
from tsrisk.evt.anderson_darling import null_table, p_value, statistic
from tsrisk.evt.gpd import fit_mle

SIGNIFICANCE = 0.1
MAX_SHAPE = 0.9
MIN_EXCESSES = 10  # fewer say nothing about the fit


@kernel
def _scan(descending: Array, k_min: int, max_shape: float, table: tuple[Array, Array, Array]) -> tuple[int, bool]:
    """Test the 79th to the 98th percentile in turn. Return k (0 if none), and whether all were rejected.

    ForwardStop rejects up to the last test at which the mean of -ln(1 - p) is at most the significance.
    The sum only grows, so the scan ends once the remaining tests could not bring the mean that low.
    """
    chosen, pending, tests, total, previous = 0, True, 0, 0.0, 0
    for percent in range(21, 1, -1):
        k = descending.size * percent // 100
        while k > 0 and descending[k - 1] == descending[k]:
            k -= 1
        if k < k_min or k == previous:
            continue
        previous = k
        excesses = np.empty(k)
        for i in range(k):
            excesses[i] = descending[i] - descending[k]
        shape, scale = fit_mle(excesses)
        if not shape <= max_shape:
            continue
        if pending:
            chosen = k
        tests += 1
        total -= log1p(-p_value(statistic(excesses, shape, scale), shape, table))
        pending = total <= SIGNIFICANCE * tests
        if total > SIGNIFICANCE * (tests + percent - 2):
            break
    return chosen, pending


def forward_stop(descending: Array, k_min: int) -> tuple[int, Flags]:
    k_min = max(k_min, MIN_EXCESSES)
    flags: Flags = ()
    k, rejected = _scan(descending, k_min, MAX_SHAPE, null_table())
    if k == 0:  # the paper falls back on the sample average, which would hide an infinite mean
        k, rejected = _scan(descending, k_min, inf, null_table())
        flags = ("selector_fallback",)
    if k == 0:
        raise FitError(
            f"forward-stop needs at least {k_min:,} values above the 79th percentile, and these "
            f"{descending.size:,} values have fewer. Use more data, or give k."
        )
    return k, (*flags, "no_threshold_fits") if rejected else flags
