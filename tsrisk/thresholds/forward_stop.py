"""Choose the lowest threshold above which a GPD fits: AUTOTHRESH (Troop et al., preprint, algorithm 2)."""

from functools import partial
from math import inf, log1p, sqrt

import numpy as np

from tsrisk._kernel import Array, inner, kernel
from tsrisk.errors import FitError, Flags
from tsrisk.evt.anderson_darling import null_table, p_value, statistic
from tsrisk.evt.gpd import excesses_over, fit_mle
from tsrisk.thresholds.rule import Choice, Curve, Search

SIGNIFICANCE = 0.1
MAX_SHAPE = 0.9
MIN_EXCESSES = 10  # fewer say nothing about the fit
_NO_RECORD = np.empty(0)


@kernel
def _scan(
    descending: Array, k_min: int, max_shape: float, table: tuple[Array, Array, Array], record: Array
) -> tuple[int, float, bool, float, float]:
    """Test the 79th to the 98th percentile in turn, passing over those with a shape above `max_shape`.

    Returns k (0 if none), its shape, whether all were rejected, and the first and the largest shape tested.
    ForwardStop rejects up to the last test at which the mean of -ln(1 - p) is at most the significance.
    The sum only grows, so the scan ends once the remaining tests could not bring the mean that low,
    unless `record` has room for the k and the mean of each test.
    """
    chosen, pending, tests, total, previous = 0, True, 0, 0.0, 0
    chosen_shape = first_shape = largest_shape = -inf
    for percent in range(21, 1, -1):
        k = descending.size * percent // 100
        while k > 0 and descending[k - 1] == descending[k]:
            k -= 1
        if k < k_min or k == previous:
            continue
        previous = k
        excesses = excesses_over(descending, k)
        shape, scale = fit_mle(excesses)
        if not shape <= max_shape:
            continue
        if pending:
            chosen, chosen_shape = k, shape
        first_shape, largest_shape = shape if tests == 0 else first_shape, max(largest_shape, shape)
        tests += 1
        total -= log1p(-p_value(statistic(excesses, shape, scale), shape, table))
        pending = total <= SIGNIFICANCE * tests
        if record.size:
            record[2 * tests - 2], record[2 * tests - 1] = k, total / tests
        elif total > SIGNIFICANCE * (tests + percent - 2):
            break
    return chosen, chosen_shape, pending, first_shape, largest_shape


def _curve(descending: Array, k_min: int, max_shape: float) -> Curve:
    record = np.zeros(40)
    _scan(descending, k_min, max_shape, null_table(), record)
    ks, means = record.reshape(-1, 2)[::-1].T
    return ks[ks > 0].astype(int), means[ks > 0]


def lowest_fitting(descending: Array, k_min: int) -> int:
    """ForwardStop's k with no limit on the shape. 0 if no threshold leaves `k_min` values."""
    return _scan(descending, k_min, inf, null_table(), _NO_RECORD)[0]


def forward_stop(descending: Array, search: Search) -> Choice:
    """The paper passes over shapes above 0.9, so that ES exists.

    Where the mean is infinite, that would pick some high threshold at which noise gives a small shape. So
    the cap is not applied if it leaves no threshold, nor if all the evidence is of an infinite mean: the shape
    is over the cap at the lowest threshold, 1 or more at the uncapped choice, and not clearly under 1 at the other.
    """
    k_min, cap = max(search.k_min, MIN_EXCESSES), inf
    flags: Flags = ()
    k, shape, rejected, first_shape, largest_shape = _scan(descending, k_min, cap, null_table(), _NO_RECORD)
    if largest_shape > MAX_SHAPE:
        capped_k, capped_shape, capped_rejected, _, _ = _scan(descending, k_min, MAX_SHAPE, null_table(), _NO_RECORD)
        heavy = shape >= 1 and first_shape > MAX_SHAPE
        if capped_k and (not heavy or capped_shape + 2 * (1 + capped_shape) / sqrt(capped_k) < 1):
            k, rejected, cap = capped_k, capped_rejected, MAX_SHAPE
        else:
            flags = ("selector_fallback",)
    if k == 0:
        raise FitError(
            f"forward-stop needs at least {k_min:,} values above the 79th percentile, and these "
            f"{descending.size:,} values have fewer. Use more data, or give k."
        )
    return Choice(k, (*flags, "no_threshold_fits") if rejected else flags, partial(_curve, descending, k_min, cap))


@inner
def usual_stop(descending: Array, k_min: int, table: tuple[Array, Array, Array]) -> tuple[int, bool]:
    """`forward_stop`'s k, and whether it rejected every threshold. k is 0 where the cap on the shape comes in."""
    k, _, rejected, _, largest_shape = _scan(descending, max(k_min, MIN_EXCESSES), inf, table, np.empty(0))
    return k if largest_shape <= MAX_SHAPE else 0, rejected
