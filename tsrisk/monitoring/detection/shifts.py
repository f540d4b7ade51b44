"""Have the last two years a different tail, or a different frequency of large losses, than the six before?"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc, fdtr

from tsrisk._kernel import Array
from tsrisk.evt.hac import variance_inflation
from tsrisk.evt.hill import log_excesses
from tsrisk.trends.constancy import large_threshold
from tsrisk.trends.ties import spread_ties

RECENT, WHOLE = pd.Timedelta(days=730), pd.Timedelta(days=8 * 365)
TAIL_SHARE, MIN_K = 0.2, 15  # of the positive losses


class Shift(NamedTuple):
    before: float
    recent: float
    p_value: float
    threshold: float = float("nan")


def _hill(values: Array) -> tuple[float, float] | None:
    """The estimate, and the number of independent excesses that it is worth."""
    k = int(TAIL_SHARE * np.count_nonzero(values > 0))
    if k < MIN_K:
        return None
    values = spread_ties(values)
    logs, above = log_excesses(values, float(np.sort(values)[-k - 1]), k)
    gamma = float(logs.sum()) / k
    return (gamma, k / variance_inflation(logs - gamma * above)) if gamma > 0 else None


def gamma_shift(losses: pd.Series, end: pd.Timestamp) -> Shift | None:
    """Each period has its own threshold. For a Pareto tail, the ratio of two Hill estimates has an F law."""
    recent = losses.index >= end - RECENT
    before, after = (_hill(losses.to_numpy()[part]) for part in (~recent, recent))
    if before is None or after is None:
        return None
    below = float(fdtr(2 * after[1], 2 * before[1], after[0] / before[0]))
    return Shift(before[0], after[0], 2 * min(below, 1 - below))


def frequency_shift(losses: pd.Series, end: pd.Timestamp, start: pd.Timestamp) -> Shift | None:
    """Counts a year. Their split between the periods is binomial, once deflated by how much they cluster in months."""
    if end - start < 1.5 * RECENT:
        return None
    threshold = large_threshold(losses.to_numpy())
    ages = np.array((end - losses.index[losses.to_numpy() > threshold]) / RECENT)
    if ages.size < 2 * MIN_K:
        return None
    length, recent = (end - start) / RECENT, int((ages <= 1).sum())
    months = np.histogram(ages, np.arange(1, length + 1e-9, 1 / 24))[0]
    clustering = max(1.0, months.var() / months.mean()) if months.any() else 1.0
    hits, trials = round(recent / clustering), round(ages.size / clustering)
    p_value = 2 * min(bdtr(hits, trials, 1 / length), bdtrc(hits - 1, trials, 1 / length))
    return Shift((ages.size - recent) / (2 * length - 2), recent / 2, min(float(p_value), 1.0), threshold)
