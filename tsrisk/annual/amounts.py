"""Amounts become a severity, once as they are and many times as they might have been."""

from contextlib import suppress
from dataclasses import replace
from math import exp, sqrt
from typing import NamedTuple

import numpy as np

from tsrisk._kernel import Array
from tsrisk.annual.severity import Severity
from tsrisk.errors import InputError
from tsrisk.tails.law import Law, Sample, TailOptions
from tsrisk.tails.methods import METHODS, fit_law
from tsrisk.thresholds.forward_stop import lowest_fitting

TAILS = ("pot", "ctm", "uctm", "upot", "blend", "mcneil-frey")
DEFAULT_ESTIMATOR = "zhang-stephens"  # by maximum likelihood, the median 99.9% figure of 450 events is a fifth too low
RESAMPLES = 299
_LEAST_K, _MOST_K = 25, 5000
_COARSE = 0.02  # of the median excess
_BEST_KNOWN = 2.0  # -ln P(X > x | the tail) at which a fitted GPD's quantile is about uncorrelated with its shape


class Fitted(NamedTuple):
    severity: Severity
    gamma: float


def ungrouped(values: Array) -> Array:
    """Equal amounts spread evenly around themselves, if the large ones are coarsely rounded. Otherwise `values` itself.

    Above a threshold amid equal amounts no excess is under a whole step, and a GPD takes that for a light tail. The
    mean is kept, and so are the largest amounts, which may be a limit.
    """
    distinct, group, sizes = np.unique(values, return_inverse=True, return_counts=True)
    gaps = np.diff(distinct, prepend=0.0)
    steps = np.minimum(gaps, np.append(gaps[1:], 0.0))
    ranks = np.lexsort((np.random.default_rng(0).random(values.size), values)).argsort()
    moves = steps[group] * ((ranks - (sizes.cumsum() - sizes)[group] + 0.5) / sizes[group] - 0.5)
    large = ranks >= values.size - max(values.size // 10, _LEAST_K)
    coarse = np.abs(moves[large]).mean() > _COARSE * np.median(values[large] - values[large].min())
    return values + moves if coarse else values


def default_k(values: Array) -> int:
    """The top tenth, or fewer where a GPD does not fit that many. A larger share is too often part of the body."""
    k = min(values.size // 10, _MOST_K)
    if k > _LEAST_K:
        k = min(k, lowest_fitting(np.sort(values)[::-1].copy(), _LEAST_K) or k)
    return max(k, min(_LEAST_K, values.size // 2))


def severity_of(law: Law, method: str, estimator: str | None, among: int | None = None) -> Fitted:
    """With `among`, the law of that many largest losses only, in units of the next one.

    The prior of Zhang and Stephens pulls a heavy shape down by about γ/k, which costs a far quantile of 45 excesses a
    tenth. That is given back.
    """
    assert law.k is not None
    size = law.n if among is None else max(among, law.k)
    severity = Severity.spliced(law.descending[law.k : size], law.k / size, lambda p: law.quantile(p * size / law.n))
    if among is not None:
        severity = severity.stretched(1 / float(law.descending[min(size, law.n - 1)]))
    gamma = severity.far_gamma if method == "blend" else law.params().get("shape_mle", law.gamma)
    if estimator != DEFAULT_ESTIMATOR or gamma <= 0:
        return Fitted(severity, gamma)
    return Fitted(severity.heavier(gamma / law.k, _BEST_KNOWN), gamma + gamma / law.k)


def refit(values: Array, method: str, options: TailOptions, k: int, among: int | None = None) -> Fitted:
    if METHODS[method].takes_k:
        options = replace(options, k=k, threshold=None)
    return severity_of(fit_law(Sample(values, options, resampled=True), method), method, options.estimator, among)


def with_draws(
    fit: Fitted,
    values: Array,
    method: str,
    options: TailOptions,
    k: int,
    rng: np.random.Generator,
    among: int | None = None,
) -> list[Fitted]:
    """The fit, and then refits to resamples, each with its own threshold, from half to twice `k`.

    There are no refits if a fifth of them fail.
    """
    ordered, draws = np.sort(values), list[Fitted]()
    most = max(k, values.size // 2) if among is None else among
    for _ in range(RESAMPLES * 5 // 4):
        own = min(max(round(k * 2 ** rng.uniform(-1, 1)), min(k, _LEAST_K)), most, values.size - 1)
        with suppress(InputError, OverflowError):
            draws.append(refit(rng.choice(ordered, values.size), method, options, own, among))
        if len(draws) == RESAMPLES:
            return [fit, *_corrected(draws, fit.gamma)]
    return [fit]


def _corrected(draws: list[Fitted], gamma: float) -> list[Fitted]:
    """The truth can lie further above an estimate of γ than its resamples do, for two reasons.

    They repeat the estimator's lean towards light tails, so their median is lifted to the estimate. And the error grows
    with 1 + γ, so a rise is taken as one in ln(1 + γ). Each tail turns where its quantile is best known.
    """
    gammas, size = np.array([own.gamma for own in draws]), 1 + max(gamma, 0.0)
    lean = max(gamma - float(np.median(gammas)), 0.0)
    rises = np.clip((gammas + lean - gamma) / size, 0, 1)
    extras = (lean + size * (np.expm1(rises) - rises)).tolist()
    return [
        Fitted(own.severity.heavier(extra, _BEST_KNOWN), own.gamma + extra)
        for own, extra in zip(draws, extras, strict=True)
    ]


def borrowed(values: Array, everything: Array, fits: list[Fitted], rng: np.random.Generator) -> list[Fitted]:
    """The `fits` to `everything`, scaled to the geometric mean of a few `values`. The draws carry that mean's error."""
    logs = np.log(everything)
    gap, error = float(np.log(values).mean() - logs.mean()), float(logs.std()) / sqrt(values.size)
    moves = [0.0, *rng.normal(0, error, len(fits) - 1)]
    return [Fitted(own.severity.stretched(exp(gap + move)), own.gamma) for own, move in zip(fits, moves, strict=True)]
