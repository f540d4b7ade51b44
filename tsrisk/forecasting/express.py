"""The tails of an ordinary window, fitted and read in one compiled call.

The classes in `tails` define each law, and Python spends several times longer between their kernels than the kernels
take. This strings the same kernels together for the default options, and declines a window that needs any special
care: no mean, a fallback, ties, an irregular fit or UPOT's correction. The classes then take it.
"""

from math import exp, hypot, inf, isnan, log, nan
from typing import NamedTuple

import numpy as np

from tsrisk._kernel import Array, inner, kernel
from tsrisk.errors import Flags
from tsrisk.evt import empirical, gpd, hill
from tsrisk.evt.anderson_darling import null_table
from tsrisk.evt.numerics import combine
from tsrisk.forecasting.one_day import bartlett_errors
from tsrisk.tails import predictive
from tsrisk.tails.blend import SMALLEST_PROBABILITY
from tsrisk.tails.law import Sample
from tsrisk.tails.pot import REGULAR_SHAPE, top_tenth
from tsrisk.tails.threshold import index_flags, level_flags, tie_flags
from tsrisk.tails.upot import correctable
from tsrisk.thresholds.forward_stop import usual_stop
from tsrisk.thresholds.pareto_fit import usual_fit

LOWEST_LEVEL = 0.91  # from here up, a level lies beyond every threshold that is chosen for it
Table = tuple[Array, Array, Array]


class Recipe(NamedTuple):
    """A law is a Pareto tail, a GPD, or the mean of the two."""

    pareto: bool = False
    gpd: bool = False
    corrected: bool = False  # the GPD is UPOT's
    top_tenth: bool = False  # the GPD's k is McNeil and Frey's, and not forward-stop's


RECIPES = {
    "blend": Recipe(pareto=True, gpd=True, corrected=True),
    "ctm": Recipe(pareto=True),
    "upot": Recipe(gpd=True, corrected=True),
    "pot": Recipe(gpd=True),
    "mcneil-frey": Recipe(gpd=True, top_tenth=True),
}


class Piece(NamedTuple):
    """A tail in the form of a GPD, with the influence series of its shape, ln scale and ln(k/n). k is 0 for none."""

    k: int
    shape: float
    scale: float
    influence: Array


class Reading(NamedTuple):
    """What one law says. Each level has its `Figures`, as a list, and its flags."""

    gamma: float
    k: int
    survival: float
    figures: list[list[float]]
    flags: list[Flags]


@inner
def _pareto(values: Array, descending: Array, k: int) -> Piece:
    """Hill's tail is the GPD with scale = γ × threshold."""
    out = np.empty((3, values.size))
    if k == 0:
        return Piece(k, nan, nan, out)
    gamma, influence = hill.influence(hill.log_excesses(values, descending[k], k), k)
    for t in range(values.size):
        out[0, t], out[1, t], out[2, t] = influence[0, t], influence[0, t] * (1.0 / gamma), influence[1, t]
    return Piece(k if 0.0 < gamma < 1.0 else 0, gamma, gamma * descending[k], out)


@inner
def _gpd(values: Array, descending: Array, k: int, corrected: bool) -> Piece:
    if k > 0 and descending[k - 1] > descending[k]:
        shape, scale = gpd.fit_mle(gpd.excesses_over(descending, k))
        if REGULAR_SHAPE < shape < 1.0 and not (corrected and correctable(shape, k)):
            return Piece(k, shape, scale, gpd.influence(values, descending[k], k, shape, scale))
    return Piece(0, nan, nan, np.empty((3, 0)))


@inner
def _survival(pieces: tuple[Piece, Piece], descending: Array, x: float) -> float:
    """The probability at which the mean of the pieces' quantiles is x. It lies between their own."""
    n, low, high = descending.size, inf, -inf
    for k, shape, scale, _ in pieces:
        if k > 0:
            own = max(empirical.survival(descending, x), k / n)
            if x > descending[k]:
                own = k / n * exp(-gpd.hazard(x - descending[k], shape, scale))
            own = log(max(own, SMALLEST_PROBABILITY))
            low, high = min(low, own), max(high, own)
    while high - low > 1e-12:
        middle, overshoot = (low + high) / 2, 0.0
        count = n * exp(middle)
        for k, shape, scale, _ in pieces:
            beyond = descending[k] + scale * gpd.quantile_factor(shape, k / count)[0]
            overshoot += (empirical.quantile(descending, count) if count > k else beyond) - x
        low, high = (middle, high) if overshoot > 0.0 else (low, middle)
    return exp(high)


@inner
def _risk(pieces: tuple[Piece, Piece], descending: Array, p: float) -> tuple[float, float, Array, float, float]:
    """VaR, ES, their influence series, and what the choice of the Pareto tail's k adds to their errors."""
    n, share = descending.size, 1.0 / ((pieces[0].k > 0) + (pieces[1].k > 0))
    var = es = of_var = of_es = 0.0
    influence = np.zeros((2, n))
    for place in range(2):
        k, shape, scale, of_parameters = pieces[place]
        if k > 0:
            own_var, own_es, gradients = gpd.risk(descending[k], shape, scale, k / (n * p))
            var, es, own = var + share * own_var, es + share * own_es, combine(gradients, of_parameters)
            for t in range(n):
                influence[0, t] += share * own[0, t]
                influence[1, t] += share * own[1, t]
            if place == 0:
                of_var, of_es = hill.sensitivity_to_k(descending, k, n * p)
                of_var, of_es = share * own_var * of_var, share * own_es * of_es
    return var, es, influence, of_var, of_es


@kernel
def _read(
    sample: tuple[Array, Array],
    recipe: tuple[bool, ...],
    k_min: int,
    table: Table,
    probabilities: Array,
    filter_errors: Array,
    other_error: float,
    bandwidth: float,
    x: float,
) -> tuple[int, float, int, float, bool, float, Array]:
    """Each piece's k and shape, whether forward-stop rejected every threshold, P(X > x), and the figures."""
    (values, descending), (has_pareto, has_gpd, corrected, fixed) = sample, recipe
    k, rejected = usual_stop(descending, k_min, table) if has_gpd and not fixed else (top_tenth(values.size), False)
    second = _gpd(values, descending, k * has_gpd, corrected)
    first = _pareto(values, descending, usual_fit(descending, k_min) if has_pareto else 0)
    whole = (first.k > 0) == has_pareto and (second.k > 0) == has_gpd
    figures, pieces = np.zeros((probabilities.size * whole, 6)), (first, second)
    for row in range(figures.shape[0]):
        var, es, influence, of_var, of_es = _risk(pieces, descending, probabilities[row])
        var_error, es_error = bartlett_errors(influence, var, es, filter_errors, bandwidth)
        figures[row, 0], figures[row, 1] = var, es
        figures[row, 2] = hypot(hypot(var_error, of_var), other_error * var)
        figures[row, 3] = hypot(hypot(es_error, of_es), other_error * es)
    survival = _survival(pieces, descending, x) if whole and not isnan(x) else nan
    return first.k, first.shape, second.k, second.shape, rejected, survival, figures


def read(
    sample: Sample,
    recipe: Recipe,
    probabilities: list[float],
    predicting: bool,
    errors: tuple[Array, float, float],
    x: float,
) -> Reading | None:
    """`errors` are the filter's two, as in an `Outlook`, and Bartlett's bandwidth. None if it declines."""
    n, descending = sample.n, sample.descending
    aims = [predictive.aim(p, n) for p in probabilities] if predicting else probabilities
    k_min = sample.options.search(n).k_min
    pareto_k, gamma, gpd_k, shape, rejected, survival, figures = _read(
        (sample.values, descending), tuple(recipe), k_min, null_table(), np.array(aims), *errors, x
    )
    if not figures.size:
        return None
    flags: Flags = ("no_threshold_fits",) * rejected + ("upot_guarded",) * (recipe.corrected and not recipe.pareto)
    if recipe.pareto:
        flags += index_flags(gamma, gamma, pareto_k) + tie_flags(descending, pareto_k)
    if recipe.gpd:
        flags += index_flags(shape, 1 + shape, gpd_k) + tie_flags(descending, gpd_k)
    return Reading(
        gamma if recipe.pareto else shape,
        pareto_k or gpd_k,
        predictive.missed(survival, n) if predicting else survival,
        figures.tolist(),
        [flags + level_flags(n, p) for p in aims],
    )


def is_loaded() -> bool:
    return bool(getattr(_read, "signatures", True))
