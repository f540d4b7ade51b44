"""Estimators of a positive extreme value index γ, as functions of k."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tsrisk._kernel import Array
from tsrisk.evt.hill import hill_path

# Functions of the first two moments of the log excesses (Schneider et al. 2021, equation 13; Dekkers et al. 1989).
FROM_MOMENTS: dict[str, Callable[[Any, Any], Any]] = {
    "hill": lambda first, second: first,
    "de-vries": lambda first, second: second / (2 * first),
    "jackknife": lambda first, second: second / first - first,
    "dekkers": lambda first, second: first + 1 - second / (2 * (second - first * first)),
}
ESTIMATORS = (*FROM_MOMENTS, "pickands")


def log_moments(descending: Array, k_max: int) -> tuple[Array, Array]:
    """The mean and the mean square of ln(X(i)/X(k+1)) over i <= k, for k = 1, ..., `k_max`.

    Lowering the threshold adds one spacing to every log excess, so only positive terms are summed.
    """
    ks, spacings = np.arange(1, k_max + 1), np.log(descending[:k_max] / descending[1 : k_max + 1])
    sums = np.cumsum(ks * spacings)
    return sums / ks, np.cumsum(spacings * (2 * sums - ks * spacings)) / ks


def index_path(descending: Array, k_max: int, estimator: str) -> Array:
    """The estimates for k = 1, ..., `k_max`. NaN where one does not exist."""
    if estimator == "hill":
        return hill_path(descending, k_max)
    with np.errstate(all="ignore"):
        if estimator == "pickands":  # Hoga (2018), section 3
            ks = np.arange(1, k_max + 1)
            quarter, half, whole = (descending[ks // part - 1] for part in (4, 2, 1))
            path = np.where(ks < 4, np.nan, np.log2((quarter - half) / (half - whole)))
        else:
            path = FROM_MOMENTS[estimator](*log_moments(descending, k_max))
    return np.where(np.isfinite(path), path, np.nan)
