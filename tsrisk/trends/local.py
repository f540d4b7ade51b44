"""Hill's estimate in one window, with its own k (Schneider et al. 2021, equations 22 and 23)."""

from math import hypot, log, nan, sqrt
from typing import NamedTuple

import numpy as np

from tsrisk._kernel import Array
from tsrisk.errors import FitError, Flags
from tsrisk.evt.hac import variance_inflation
from tsrisk.evt.hill import hill_path, top_mean
from tsrisk.tails.ctm import ParetoLaw
from tsrisk.tails.law import Sample, TailOptions
from tsrisk.tails.threshold import tie_flags
from tsrisk.thresholds.rule import Search
from tsrisk.thresholds.select import SELECTORS
from tsrisk.trends.ties import spread_ties

MIN_POSITIVE, MIN_LOCAL_K = 30, 10
MAX_CAPPED = 0.05  # of the tail: Hill's estimate falls short by about this share


class Local(NamedTuple):
    """The errors are those of the logs."""

    gamma: float = nan
    gamma_error: float = nan
    k: float = nan
    threshold: float = nan
    var: float = nan
    var_error: float = nan
    es: float = nan
    flags: Flags = ("thin_window",)


def choose_k(descending: Array, selector: str, seed: int) -> tuple[int, Flags]:
    k, flags, _ = SELECTORS[selector].rule(descending, Search(MIN_LOCAL_K, seed=seed))
    return k, flags


def _squared_smoothing_bias(values: Array, core: slice, law: ParetoLaw, noise: float) -> float:
    """Half the window has a quarter of the bias. Its gap from the whole counts as far as it is clearly not noise."""
    half = values[core]
    k = round(law.k * half.size / values.size)
    gamma = top_mean(np.log(half[half > 0]), k)
    if not gamma > 0:
        return 0.0
    return (4 / 3) ** 2 * max(log(gamma / law.gamma) ** 2 - 2 * noise * (law.k / k - 1), 0.0)


def estimate(window: Array, core: slice, rule: str | float, p: float, seed: int) -> Local:
    """`rule` is a selector, or the share of the window to take. `core` is its half nearest the date."""
    positives = int(np.count_nonzero(window > 0))
    if positives < MIN_POSITIVE:
        return Local()
    sample = Sample(spread_ties(window), TailOptions())
    try:
        k, flags = choose_k(sample.descending, rule, seed) if isinstance(rule, str) else (round(rule * window.size), ())
        if k < 2:
            return Local()
        sample.options = TailOptions(k)
        law = ParetoLaw(sample)
    except FitError:
        return Local(flags=("no_tail",))
    flags += tie_flags(np.sort(window)[::-1], k)
    if "capped" in flags and np.count_nonzero(window == window.max()) > MAX_CAPPED * k:
        return Local(flags=("capped",))

    # The error has three parts: sampling, the move if k is anything from half to twice this one, and smoothing.
    of_gamma, ks = law.gamma_influence(), np.arange((k + 1) // 2, min(2 * k, positives - 1) + 1)
    assert of_gamma is not None
    moves = (hill_path(sample.descending, int(ks[-1]))[ks - 1] / law.gamma - 1) ** 2
    noise = variance_inflation(of_gamma) / k
    error = sqrt(noise + np.average(moves, weights=1 / ks) + _squared_smoothing_bias(sample.values, core, law, noise))

    risk, above = law.risk(p), (sample.values > law.threshold).astype(float)
    count = max(k, window.size * p)
    of_threshold = sqrt(variance_inflation(above) * (1 - count / window.size) / count)
    var_error = law.gamma * hypot(log(count / (window.size * p)) * error, of_threshold)
    return Local(law.gamma, error, k, law.threshold, risk.var, var_error, risk.es, flags + law.flags + risk.flags)
