"""The tail of one window (Schneider et al. 2021, equations 22 and 23), and its errors."""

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
from tsrisk.thresholds.select import SELECTORS, order_sample
from tsrisk.trends.tapered import TaperedLaw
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


NO_TAIL = Local(flags=("no_tail",))


class Window(NamedTuple):
    """`core` is its half nearest the date. Without `weights`, the estimate is Hill's own."""

    values: Array
    core: slice
    weights: Array | None

    @property
    def positives(self) -> int:
        return int(np.count_nonzero(self.values > 0))


def choose_k(descending: Array, selector: str, seed: int) -> tuple[int, Flags]:
    k, flags, _ = SELECTORS[selector].rule(descending, Search(MIN_LOCAL_K, seed=seed))
    return k, flags


def window_k(values: Array, selector: str, seed: int) -> tuple[int, Flags] | None:
    """None if the selector finds no tail."""
    try:
        return choose_k(order_sample(spread_ties(values))[1], selector, seed)
    except FitError:
        return None


def _squared_smoothing_bias(values: Array, core: slice, hill: float, whole_k: int, noise: float) -> float:
    """Half the window has a quarter of the bias. Its gap from the whole counts as far as it is clearly not noise."""
    half = values[core]
    k = round(whole_k * half.size / values.size)
    gamma = top_mean(np.log(half[half > 0]), k)
    if not gamma > 0:
        return 0.0
    return (4 / 3) ** 2 * max(log(gamma / hill) ** 2 - 2 * noise * (whole_k / k - 1), 0.0)


def _gamma_error(sample: Sample, law: ParetoLaw, core: slice) -> float:
    """It has three parts: sampling, the move if k is anything from half to twice this one, and smoothing."""
    k, influence = law.k, law.gamma_influence()
    assert influence is not None
    ks = np.arange((k + 1) // 2, min(2 * k, int(np.count_nonzero(sample.values > 0)) - 1) + 1)
    hills, dependence = hill_path(sample.descending, int(ks[-1])), variance_inflation(influence)
    sampling = dependence / (law.effective_k if isinstance(law, TaperedLaw) else k)
    choice = np.average((hills[ks - 1] / hills[k - 1] - 1) ** 2, weights=1 / ks)
    return sqrt(sampling + choice + _squared_smoothing_bias(sample.values, core, hills[k - 1], k, dependence / k))


def estimate(window: Window, k: int, flags: Flags, p: float, error: float | None = None) -> Local:
    """The tail of the k largest values. `error` is that of ln γ, if the window is not to estimate its own."""
    values = window.values
    if k < 2 or window.positives < MIN_POSITIVE:
        return Local()
    sample = Sample(spread_ties(values), TailOptions(k))
    try:
        law = ParetoLaw(sample) if window.weights is None else TaperedLaw(sample, window.weights)
    except FitError:
        return NO_TAIL
    flags += tie_flags(np.sort(values)[::-1], k)
    if "capped" in flags and np.count_nonzero(values == values.max()) > MAX_CAPPED * k:
        return Local(flags=("capped",))

    error = _gamma_error(sample, law, window.core) if error is None else error
    risk, above = law.risk(p), (sample.values > law.threshold).astype(float)
    count = max(k, values.size * p)
    of_threshold = sqrt(variance_inflation(above) * (1 - count / values.size) / count)
    var_error = law.gamma * hypot(log(count / (values.size * p)) * error, of_threshold)
    return Local(law.gamma, error, k, law.threshold, risk.var, var_error, risk.es, flags + law.flags + risk.flags)


def estimate_alone(window: Window, selector: str, p: float, seed: int) -> Local:
    """With the k that the selector finds in this window, whatever it finds next door."""
    if window.positives < MIN_POSITIVE:
        return Local()
    choice = window_k(window.values, selector, seed)
    return NO_TAIL if choice is None else estimate(window, *choice, p)
