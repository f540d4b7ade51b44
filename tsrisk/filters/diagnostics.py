"""Checks that a filter has left no serial dependence in its residuals."""

import warnings
from math import nan

import numpy as np
import pandas as pd

from tsrisk._kernel import Array

LAGS = 10


def diagnose(residuals: Array, ar_lags: int, persistence: float) -> pd.DataFrame:
    """Ljung-Box on the residuals and on their squares, Engle's ARCH-LM, and the persistence.

    The first test loses a degree of freedom for each lag of the mean, so it runs over that many more lags.
    """
    from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

    scaled = residuals / residuals.std()
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # het_arch's tuple becomes a record, with the same order
        levels = acorr_ljungbox(scaled, lags=[LAGS + ar_lags], model_df=ar_lags).iloc[0]
        squares = acorr_ljungbox(scaled**2, lags=[LAGS]).iloc[0]
        multiplier = het_arch(scaled, nlags=LAGS)
    rows = [
        ("ljung_box", LAGS + ar_lags, *levels),
        ("ljung_box_squares", LAGS, *squares),
        ("arch_lm", LAGS, multiplier[0], multiplier[1]),
        ("persistence", None, persistence, nan),
    ]
    return pd.DataFrame(rows, columns=["test", "lags", "statistic", "p_value"]).astype({"lags": "Int64"})
