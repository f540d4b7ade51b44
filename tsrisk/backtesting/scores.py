"""Scores that rank forecasts, one value a day. Lower is better."""

import numpy as np

from tsrisk._kernel import Array


def quantile_score(loss: Array, var: Array, level: float) -> Array:
    """(I - p)(loss - VaR), with I = 1 on an exceedance and p = 1 - level. In the units of the losses."""
    return ((loss > var) - (1 - level)) * (loss - var)


def fz0_score(loss: Array, var: Array, es: Array, level: float) -> Array:
    """I (loss - VaR) / (p ES) + VaR / ES + ln ES - 1, which judges VaR and ES together.

    It is NaN where ES is not positive. A change of units adds the same constant to every forecast's score.
    """
    es = np.where(es > 0, es, np.nan)
    return np.maximum(loss - var, 0) / ((1 - level) * es) + var / es + np.log(es) - 1
