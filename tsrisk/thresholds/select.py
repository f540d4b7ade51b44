"""The table of selectors, and `select_k`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsrisk._checks import check_choice
from tsrisk._kernel import Array, kernel
from tsrisk.errors import Flags, unique_flags
from tsrisk.io.series import check_varies, clean_losses, to_array
from tsrisk.thresholds.forward_stop import forward_stop
from tsrisk.thresholds.pareto_fit import es_fit, quantile_fit

MIN_K = 2
TIE = 1e-8  # values this close, relative to their size, count as equal

# A selector takes the sample, sorted from the largest value down, and the smallest k that it may return.
SELECTORS: dict[str, Callable[[Array, int], tuple[int, Flags]]] = {
    "es-fit": es_fit,
    "quantile-fit": quantile_fit,
    "forward-stop": forward_stop,
}


@dataclass(frozen=True)
class Selection:
    """A choice of `k`, and the `threshold` X(k+1) that goes with it."""

    selector: str
    k: int
    threshold: float
    flags: Flags


@kernel
def _merge_near_ties(ascending: Array) -> tuple[Array, bool]:
    descending, merged = np.empty(ascending.size), False
    for i in range(ascending.size):
        descending[i] = ascending[ascending.size - 1 - i]
        if i > 0 and 0.0 < descending[i - 1] - descending[i] <= TIE * abs(descending[i]):
            descending[i], merged = descending[i - 1], True
    return descending, merged


def order_sample(values: Array) -> tuple[Array, Array]:
    """The values in time order and from the largest down, with those that differ by rounding alone made equal.

    Differences of prices in whole ticks are such values. As excesses of 1e-16 they would wreck a GPD fit.
    """
    ascending = np.sort(values)
    descending, merged = _merge_near_ties(ascending)
    return descending[values.size - 1 - np.searchsorted(ascending, values)] if merged else values, descending


def select_k(x: Any, selector: str = "es-fit") -> Selection:
    """Choose how many of the largest observations make up the tail.

    Parameters
    ----------
    x : Series, array or list
        Losses or residuals, gains included.
    selector : {"es-fit", "quantile-fit", "forward-stop"}
        The first two fit a Pareto tail to the empirical ES or quantiles. The last tests a GPD at rising
        thresholds.
    """
    rule = SELECTORS[check_choice("selector", selector, SELECTORS)]
    _, descending = order_sample(to_array(clean_losses(x, unique=False)))
    check_varies(descending)
    k, flags = rule(descending, MIN_K)
    return Selection(selector, k, float(descending[k]), unique_flags(flags))
