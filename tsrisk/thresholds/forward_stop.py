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
def _scan(
    descending: Array, k_min: int, max_shape: float, table: tuple[Array, Array, Array]
) -> tuple[int, float, bool, float]:
    """Test the 79th to the 98th percentile in turn, passing over those with a shape above `max_shape`.

    Returns k (0 if none), its shape, whether all were rejected, and the largest shape that was tested.
    ForwardStop rejects up to the last test at which the mean of -ln(1 - p) is at most the significance.
    The sum only grows, so the scan ends once the remaining tests could not bring the mean that low.
    """
    chosen, pending, tests, total, previous = 0, True, 0, 0.0, 0
    chosen_shape = largest_shape = -inf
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
            chosen, chosen_shape = k, shape
        largest_shape = max(largest_shape, shape)
        tests += 1
        total -= log1p(-p_value(statistic(excesses, shape, scale), shape, table))
        pending = total <= SIGNIFICANCE * tests
        if total > SIGNIFICANCE * (tests + percent - 2):
            break
    return chosen, chosen_shape, pending, largest_shape


def forward_stop(descending: Array, k_min: int) -> tuple[int, Flags]:
    """The paper passes over shapes above 0.9, so that ES exists.

    Where the mean is infinite, that would pick some high threshold at which noise gives a small shape. So
    the cap is not applied if the choice without it has a shape of 1 or more, nor if it leaves no threshold.
    """
    k_min = max(k_min, MIN_EXCESSES)
    flags: Flags = ()
    k, shape, rejected, largest_shape = _scan(descending, k_min, inf, null_table())
    if largest_shape > MAX_SHAPE:
        capped_k, _, capped_rejected, _ = _scan(descending, k_min, MAX_SHAPE, null_table())
        if capped_k and shape < 1:
            k, rejected = capped_k, capped_rejected
        else:
            flags = ("selector_fallback",)
    if k == 0:
        raise FitError(
            f"forward-stop needs at least {k_min:,} values above the 79th percentile, and these "
            f"{descending.size:,} values have fewer. Use more data, or give k."
        )
    return k, (*flags, "no_threshold_fits") if rejected else flags
