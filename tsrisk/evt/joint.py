"""Intervals and tests that hold for several estimates at once."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from tsrisk._kernel import Array

_DRAWS = 20_000


def pointwise_confidence(errors: Array, confidence: float, seed: int) -> float:
    """The confidence that each interval needs, for all of them to hold together with `confidence`.

    `errors` has a row for each estimate, and the cosines between rows are their correlations. The
    largest absolute value of normal variables so correlated is simulated.
    """
    lengths = np.linalg.norm(errors, axis=1)
    usable = np.isfinite(lengths) & (lengths > 0)
    if usable.sum() < 2:
        return confidence
    rows = errors[usable] / lengths[usable, None]
    variances, directions = np.linalg.eigh(rows @ rows.T)
    root = (directions * np.sqrt(np.maximum(variances, 0))) @ directions.T
    largest = np.abs(np.random.default_rng(seed).standard_normal((_DRAWS, len(rows))) @ root).max(axis=1)
    bonferroni = 1 - (1 - confidence) / len(rows)
    if (1 - confidence) * _DRAWS < 20:  # too far out to simulate
        return bonferroni
    return float(np.clip(2 * ndtr(np.quantile(largest, confidence)) - 1, confidence, bonferroni))


def holm(p_values: ArrayLike) -> Array:
    """Adjusted so that, whatever their dependence, any false rejection is as rare as one test's. NaN stays NaN."""
    given = np.asarray(p_values, dtype=float)
    order, adjusted = np.argsort(given)[: np.count_nonzero(~np.isnan(given))], np.full(given.size, np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(given[order] * np.arange(order.size, 0, -1)), 1)
    return adjusted
