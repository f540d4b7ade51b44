"""The table of selectors, and `select_k`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsrisk._checks import check_choice
from tsrisk._kernel import Array
from tsrisk.errors import Flags, unique_flags
from tsrisk.io.series import check_varies, clean_losses, to_array
from tsrisk.thresholds.forward_stop import forward_stop
from tsrisk.thresholds.pareto_fit import es_fit, quantile_fit

MIN_K = 2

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


def sort_descending(values: Array) -> Array:
    return np.sort(values)[::-1].copy()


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
    descending = sort_descending(to_array(clean_losses(x, unique=False)))
    check_varies(descending)
    k, flags = rule(descending, MIN_K)
    return Selection(selector, k, float(descending[k]), unique_flags(flags))
