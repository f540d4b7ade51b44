"""What every rule for k takes (a sample, sorted from the largest down, and a `Search`) and gives (a `Choice`)."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsrisk._kernel import Array
from tsrisk.errors import FitError, Flags, InputError
from tsrisk.evt import fluctuation
from tsrisk.evt.hill import hill_path

MIN_K = 2
MIN_POSITIVE = 20
Curve = tuple[NDArray[Any], Array]  # values of k, and the criterion at each


class Search(NamedTuple):
    """`k_min` is the smallest k to return. `estimator` is the one of γ that the k is for."""

    k_min: int = MIN_K
    rho: float | str | None = None
    seed: int = 0
    estimator: str = "hill"


class Choice(NamedTuple):
    """`curve` is a function, since a rolling run has no use for it."""

    k: int
    flags: Flags = ()
    curve: Callable[[], Curve] = lambda: (np.empty(0, dtype=int), np.empty(0))


def positive_part(descending: Array, search: Search, limit: int | None = None) -> tuple[Array, int]:
    """The positive values, and the smallest k to return: one at which Hill's estimate is not zero."""
    positive = descending[: np.count_nonzero(descending > 0)]
    needed = max(MIN_POSITIVE, search.k_min + 10)
    if positive.size < needed:
        raise FitError(
            f"Choosing k needs at least {needed:,} positive values, and {positive.size:,} of the "
            f"{descending.size:,} are. Check that losses are positive, or give k."
        )
    if limit is not None and positive.size > limit:
        raise InputError(
            f"This selector is too slow for more than {limit:,} positive values, and there are {positive.size:,}. "
            "Use 'samsee' with its default rho, or 'es-fit': they take any number."
        )
    tied = int(np.count_nonzero(positive == positive[0]))
    if tied + 10 > positive.size:
        raise FitError("The largest values are all equal, so they have no Pareto tail. Check for a cap.")
    return positive, max(search.k_min, tied)


def second_order(positive: Array, search: Search) -> tuple[float, Flags]:
    """ρ: -1 unless it is given or to be estimated."""
    if search.rho != "estimate":
        return -1.0 if search.rho is None else float(search.rho), ()
    rho = fluctuation.rho(hill_path(positive, positive.size - 1))
    return (rho, ()) if -50 < rho < -0.01 else (-1.0, ("rho_fallback",))


def lowest(ks: NDArray[Any], criterion: Array, flags: Flags = ()) -> Choice:
    """The k that minimises `criterion`, and of several the smallest."""
    if not np.isfinite(criterion).any():
        raise FitError("This selector has no k to choose from: too many values are equal. Give k.")
    return Choice(int(ks[np.nanargmin(criterion)]), flags, lambda: (ks, criterion))


def clipped(k: float, smallest: int, largest: int) -> tuple[int, Flags]:
    """A computed k, rounded down and brought into range."""
    inside = int(min(max(k, smallest), largest))
    return inside, () if smallest <= k < largest + 1 else ("k_clipped",)


def sparse_grid(smallest: int, largest: int, *included: int) -> NDArray[Any]:
    """At most about 200 values of k, for a curve that is too costly to draw at every one."""
    return np.union1d(np.geomspace(smallest, largest, 200).round().astype(int), np.array(included, dtype=int))
