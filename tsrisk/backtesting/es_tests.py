"""Tests of ES."""

import numpy as np

from tsrisk._kernel import Array
from tsrisk.backtesting.case import Case, Outcome

MIN_EXCEEDANCES = 5
RESAMPLES = 10_000


def _t_statistic(residuals: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.sqrt(residuals.shape[-1]) * residuals.mean(axis=-1) / residuals.std(axis=-1, ddof=1)


def mcneil_frey(case: Case, resamples: int = RESAMPLES) -> Outcome:
    """McNeil and Frey (2000): on exceedance days, does the loss exceed ES on average? One-sided.

    The residuals loss - ES are divided by the volatility where there is one. Their t statistic is
    compared with its bootstrap distribution, centred at zero.
    """
    if case.es is None:
        return Outcome(note="needs an ES column")
    hits = case.hits & np.isfinite(case.es)
    lacking = int(case.hits.sum() - hits.sum())
    notes = [f"left out {lacking:,} of the exceedances, whose ES is infinite or missing"] if lacking else []
    if hits.sum() < MIN_EXCEEDANCES:
        return Outcome(note="; ".join([f"needs {MIN_EXCEEDANCES} exceedances, and there are {hits.sum()}", *notes]))
    residuals = (case.loss - case.es)[hits]
    if case.volatility is not None and (case.volatility[hits] > 0).all():
        residuals = residuals / case.volatility[hits]
    else:
        notes.append("not scaled, for want of a positive volatility")
    if np.ptp(residuals) <= 1e-12 * np.abs(residuals).max():
        return Outcome(note="loss - ES is the same on every exceedance day")

    rng = np.random.default_rng(case.seed)
    batch = max(1, 200_000 // residuals.size)  # bounds the memory
    draws = []
    for done in range(0, resamples, batch):
        picks = residuals[rng.integers(residuals.size, size=(min(batch, resamples - done), residuals.size))]
        # One value drawn every time has no deviation, but rounding could give it a tiny one.
        draws.append(_t_statistic(picks[np.ptp(picks, axis=1) > 1e-12 * np.ptp(residuals)]))
    null, observed = np.concatenate(draws), float(_t_statistic(residuals))
    return Outcome(observed, (1 + int((null - null.mean() >= observed).sum())) / (1 + null.size), "; ".join(notes))
