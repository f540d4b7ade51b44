"""The table of selectors, and `select_k`."""

from collections.abc import Callable
from functools import partial
from math import isqrt
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsrisk._checks import check_choice, check_integer, check_number
from tsrisk._kernel import Array, kernel
from tsrisk.errors import InputError, unique_flags
from tsrisk.results import keeps_notes
from tsrisk.series.facts import facts_of
from tsrisk.series.values import Values, check_varies, clean_losses, to_array
from tsrisk.thresholds import spacings, stability
from tsrisk.thresholds.clauset import clauset
from tsrisk.thresholds.double_bootstrap import double_bootstrap
from tsrisk.thresholds.forward_stop import forward_stop
from tsrisk.thresholds.inverse_hill import inverse_hill
from tsrisk.thresholds.northrop_coleman import northrop_coleman
from tsrisk.thresholds.pareto_fit import es_fit, quantile_fit
from tsrisk.thresholds.result import Selection
from tsrisk.thresholds.rule import Choice, Search, clipped
from tsrisk.thresholds.samsee import samsee

TIE = 1e-8  # values this close, relative to their size, count as equal


class Selector(NamedTuple):
    rule: Callable[[Array, Search], Choice]
    criterion: str  # what its curve shows
    takes_rho: bool = False


def _rule_of_thumb(size: Callable[[int], int], descending: Array, search: Search) -> Choice:
    return Choice(*clipped(size(descending.size), search.k_min, descending.size - 1))


SELECTORS = {
    "es-fit": Selector(es_fit, "Worst distance from the sample"),
    "quantile-fit": Selector(quantile_fit, "Worst distance from the sample"),
    "forward-stop": Selector(forward_stop, "ForwardStop statistic"),
    "samsee": Selector(samsee, "Mean squared error", True),
    "ihs": Selector(inverse_hill, "Inverse Hill statistic"),
    "ihs-negative": Selector(partial(inverse_hill, negative_bias=True), "Inverse Hill statistic"),
    "sihs": Selector(partial(inverse_hill, smoothed=True), "Smoothed inverse Hill statistic"),
    "sihs-negative": Selector(
        partial(inverse_hill, negative_bias=True, smoothed=True), "Smoothed inverse Hill statistic"
    ),
    "guillou-hall": Selector(spacings.guillou_hall, "Trend in the log spacings"),
    "drees-kaufmann": Selector(stability.drees_kaufmann, "Largest fluctuation of Hill's estimate", True),
    "goegebeur": Selector(spacings.goegebeur, "Relative mean squared error", True),
    "double-bootstrap": Selector(double_bootstrap, "Mean squared contrast in the larger resamples"),
    "beirlant": Selector(spacings.beirlant, "Best k, by a regression on this many spacings"),
    "reiss-thomas": Selector(stability.reiss_thomas, "Mean distance from the median estimate"),
    "clauset": Selector(clauset, "Kolmogorov-Smirnov distance"),
    "northrop-coleman": Selector(northrop_coleman, "p-value of the score test"),
    "top-tenth": Selector(partial(_rule_of_thumb, lambda n: n // 10), "None"),
    "sqrt": Selector(partial(_rule_of_thumb, isqrt), "None"),
}


def takes_rho(k: int | str | None) -> bool:
    return isinstance(k, str) and SELECTORS[k].takes_rho


RHO_SELECTORS = ", ".join(repr(name) for name in SELECTORS if takes_rho(name))


def check_rho(rho: Any) -> None:
    if isinstance(rho, str):
        check_choice("rho, unless it is a number,", rho, ("estimate",))
    elif rho is not None and not -50 <= check_number("rho", rho) < 0:
        raise InputError(f"rho must be negative and at least -50, such as -1, or 'estimate'; got {rho!r}.")


@kernel
def _merge_near_ties(ascending: Array) -> tuple[Array, bool]:
    descending, merged, above = np.empty(ascending.size), False, -np.inf
    for i in range(ascending.size):
        value = ascending[ascending.size - 1 - i]
        if above - value <= TIE * abs(value) and above > value:
            value, merged = above, True
        descending[i] = above = value
    return descending, merged


def order_sample(values: Array) -> tuple[Array, Array]:
    """The values in time order and from the largest down, with those that differ by rounding alone made equal.

    Differences of prices in whole ticks are such values. As excesses of 1e-16 they would wreck a GPD fit.
    """
    ascending = values.copy()
    ascending.sort()
    descending, merged = _merge_near_ties(ascending)
    if merged:
        moved = np.flatnonzero(ascending != descending[::-1])
        places = moved[np.searchsorted(ascending[moved[:-1]], values)]
        values = np.where(values == ascending[places], descending[::-1][places], values)
    return values, descending


@keeps_notes
def select_k(
    x: Values, selector: str = "es-fit", *, rho: float | str | None = None, shift: float = 0.0, seed: int = 0
) -> Selection:
    """Choose how many of the largest observations make up the tail.

    Parameters
    ----------
    x : Series, array or list
        Losses or residuals, gains included.
    selector : str
        "es-fit" and "quantile-fit" fit a Pareto tail to the empirical ES or quantiles. "forward-stop" and
        "northrop-coleman" test a GPD at rising thresholds. These aim at Hill's estimate: "samsee", "ihs",
        "sihs", "ihs-negative", "sihs-negative", "guillou-hall", "drees-kaufmann", "goegebeur",
        "double-bootstrap", "beirlant", "reiss-thomas" and "clauset". "top-tenth" is n/10, and "sqrt" is √n.
    rho : float or "estimate", optional
        The second-order parameter of "samsee", "drees-kaufmann" and "goegebeur". By default -1.
    shift : float
        Added to every value first: see `fit_tail`. The threshold is given without it.
    seed : int
        For "double-bootstrap".
    """
    check_choice("selector", selector, SELECTORS)
    check_rho(rho)
    if rho is not None and not takes_rho(selector):
        raise InputError(f"rho belongs to {RHO_SELECTORS}, not to {selector!r}. Leave it out.")
    losses = clean_losses(x, unique=False)
    descending, _ = _merge_near_ties(np.sort(to_array(losses)))
    check_varies(descending)
    search = Search(rho=rho, seed=check_integer("seed", seed, 0))
    if descending.size <= search.k_min:
        raise InputError(f"Choosing k needs dozens of observations at the least; got {descending.size}.")
    k, flags, curve = SELECTORS[selector].rule(descending + check_number("shift", shift), search)
    ks, values = curve()
    criterion = pd.Series(values, pd.Index(ks, name="k"), name=SELECTORS[selector].criterion)
    return Selection(selector, k, float(descending[k]), unique_flags(flags), criterion, facts=facts_of(losses))
