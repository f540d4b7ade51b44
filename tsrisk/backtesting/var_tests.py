"""Tests of VaR: the number of exceedances, and their timing."""

from functools import lru_cache, partial
from itertools import combinations_with_replacement
from math import log, log1p
from typing import Any

import numpy as np
from scipy.special import bdtr, bdtrc, chdtrc, gammaln, xlogy

from tsrisk._kernel import Array
from tsrisk.backtesting.case import Case, Outcome
from tsrisk.backtesting.exceedances import Exceedances, simulate_runs

DQ_LAGS = 4


def _loglikelihood(hits: Any, days: Any, p: Any = None) -> Any:
    """Of Bernoulli trials, by default at their own share of hits."""
    p = hits / np.maximum(days, 1) if p is None else p
    return xlogy(hits, p) + xlogy(days - hits, 1 - p)


def _coverage_ratio(hits: Any, days: Any, p: float) -> Any:
    return np.maximum(2 * (_loglikelihood(hits, days) - _loglikelihood(hits, days, p)), 0)


def kupiec(case: Case) -> Outcome:
    """Is the share of exceedances 1 - level? Two-sided. With few of them, the p-value sums the binomial law."""
    n, counts = case.n, np.arange(case.n + 1)
    ratios = _coverage_ratio(counts, n, case.p)
    ratio = float(ratios[case.hits.sum()])
    chances = np.exp(gammaln(n + 1) - gammaln(counts + 1) - gammaln(n - counts + 1) + _loglikelihood(counts, n, case.p))
    exact, limit = min(float(chances[ratios >= ratio - 1e-9].sum()), 1.0), float(chdtrc(1, ratio))
    return Outcome(ratio, exact if case.few else limit, limit)


def binomial(case: Case) -> Outcome:
    """The same question, by twice the smaller tail of the binomial law."""
    hits = int(case.hits.sum())
    return Outcome(hits, min(2 * float(min(bdtr(hits, case.n, case.p), bdtrc(hits - 1, case.n, case.p))), 1.0))


def first_failure(case: Case) -> Outcome:
    """Kupiec (1995): is the wait for the first exceedance plausible? The p-value sums the geometric law."""
    if not case.hits.any():
        return Outcome(note="needs an exceedance")
    waits = np.arange(1, case.n + 1)
    ratios, chances = _coverage_ratio(1, waits, case.p), np.exp(log(case.p) + (waits - 1) * log1p(-case.p))
    ratio = float(ratios[case.hits.argmax()])
    return Outcome(ratio, float(chances[ratios >= ratio - 1e-9].sum() / chances.sum()), float(chdtrc(1, ratio)))


def _markov_ratio(runs: Exceedances, n: int) -> Array:
    repeats, after_hit, hits = runs.total(runs.earlier(1)), runs.total(runs.days < n - 1), runs.total(runs.days > 0)
    split = _loglikelihood(repeats, after_hit) + _loglikelihood(hits - repeats, n - 1 - after_hit)
    return np.maximum(2 * (split - _loglikelihood(hits, n - 1)), 0)


def independence(case: Case) -> Outcome:
    """Christoffersen: is an exceedance as likely on the day after one as on any other day?"""
    before = case.hits[:-1]
    if before.all() or not before.any():
        return Outcome(note="needs a row that follows an exceedance and a row that follows none")
    return case.judge(partial(_markov_ratio, n=case.n), partial(chdtrc, 1))


def conditional_coverage(case: Case) -> Outcome:
    """Christoffersen: `kupiec` and `independence` together."""
    if case.n < 2:
        return Outcome(note="needs at least 2 rows")
    return case.judge(
        lambda runs: _coverage_ratio(runs.counts, case.n, case.p) + _markov_ratio(runs, case.n), partial(chdtrc, 2)
    )


def weibull_fit(runs: Exceedances, n: int) -> tuple[Array, Array]:
    """The shape of the waits between exceedances, from 0.001 to 10, and its likelihood ratio against 1.

    The waits before the first and after the last are censored. The profile likelihood is concave in the shape.
    """
    gaps, complete, first = np.diff(runs.days, axis=1) * runs.valid[:, 1:], runs.counts - 1, runs.days[:, 0]
    waits = np.c_[gaps, (first + 1) * (first > 0), n - 1 - runs.days.max(axis=1)]
    present, logs = waits > 0, np.log(np.maximum(waits, 1))
    mean_log, shape = logs[:, :-2].sum(axis=1) / complete, np.ones(len(waits))
    for _ in range(12):
        weights = present * np.exp(shape[:, None] * logs)
        whole, weighted = weights.sum(axis=1), weights * logs
        first_moment, second_moment = weighted.sum(axis=1) / whole, (weighted * logs).sum(axis=1) / whole
        step = (1 / shape + mean_log - first_moment) / (1 / shape**2 + second_moment - first_moment**2)
        shape = np.clip(shape + step, np.maximum(shape / 2, 0.001), 10)

    def profile(b: Array) -> Array:
        return complete * (np.log(b / (present * np.exp(b[:, None] * logs)).sum(axis=1)) + (b - 1) * mean_log)

    return shape, np.where(complete > 0, np.maximum(2 * (profile(shape) - profile(np.ones(shape.size))), 0), np.nan)


@lru_cache(maxsize=16)
def _null_ratios(n: int, p: float, runs: int, seed: int) -> Array:
    """They are the same for every method."""
    return weibull_fit(simulate_runs(n, p, runs, seed), n)[1]


def duration(case: Case) -> Outcome:
    """Christoffersen and Pelletier (2004): do the waits between exceedances have no memory?"""
    if (hits := int(case.hits.sum())) < 2:
        return Outcome(note=f"needs 2 exceedances, and there are {hits}")
    discrete = case.n * case.p**2 > 1.5  # enough short waits for the test to notice that days are whole
    shape, observed = weibull_fit(case.observed, case.n)
    null = partial(_null_ratios, case.n, case.p, case.simulations, case.seed)
    outcome = case.judge(
        lambda runs: observed if runs is case.observed else null(), partial(chdtrc, 1), simulate=discrete
    )
    return outcome._replace(note=f"Weibull shape {shape[0]:.3g}; below 1 means clusters")


def dynamic_quantile(case: Case, lags: int = DQ_LAGS) -> Outcome:
    """Engle and Manganelli (2004): do VaR, the last days' exceedances or yesterday's squared loss predict one?"""
    n, p = case.n, case.p
    if n < 10 * lags:
        return Outcome(note=f"needs {10 * lags} rows, and there are {n}")
    fixed = np.zeros((3, n + lags))  # the regressors that are not lagged exceedances, on the days of the regression
    for row, values in enumerate((case.var[lags:], case.loss[lags - 1 : -1] ** 2), 1):
        fixed[row, lags:n] = (
            (values - values.mean()) / values.std() if np.ptp(values) > 1e-9 * np.abs(values).max() else 0
        )
    fixed[0, lags:n] = 1

    def statistic(runs: Exceedances) -> Array:
        # Cross products of the fixed regressors and of the exceedances at lags 0 to `lags`, the first being the target.
        products = np.zeros((len(runs.days), 4 + lags, 4 + lags))
        products[:, :3, :3] = fixed @ fixed.T
        moved, pairs = (
            [fixed[:, runs.days + j] * runs.valid for j in range(lags + 1)],
            [1.0, *map(runs.earlier, range(1, lags + 1))],
        )
        for i, j in combinations_with_replacement(range(lags + 1), 2):
            products[:, 3 + i, 3 + j] = products[:, 3 + j, 3 + i] = (moved[i][0] * pairs[j - i]).sum(axis=1)
            if i == j:
                products[:, :3, 3 + i] = products[:, 3 + i, :3] = moved[i].sum(axis=2).T
        gram = np.delete(np.delete(products, 3, axis=1), 3, axis=2)
        cross = np.delete(products[:, 3] - p * products[:, 0], 3, axis=1)
        solved = np.linalg.solve(gram + 1e-9 * np.eye(3 + lags), cross[..., None])[
            ..., 0
        ]  # the ridge stands for a pseudo-inverse
        return (cross * solved).sum(axis=1) / (p * (1 - p))

    return case.judge(statistic, partial(chdtrc, lags + 3))
