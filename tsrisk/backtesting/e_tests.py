"""E-backtests (Wang, Wang and Ziegel): evidence that stays valid however often it is looked at.

Each day's e-value has a mean of at most 1 unless the risk is understated. A gambler who stakes part of a capital
of 1 on it every day then reaches a capital of c with a chance of at most 1/c, ever.
"""

from math import exp

import numpy as np

from tsrisk._kernel import Array
from tsrisk.backtesting.case import Case, Outcome

MEMORY = 500  # days that the stake is learnt from
MAX_STAKE = 0.5


def e_values(loss: Array, var: Array, es: Array | None, level: float) -> Array:
    """For VaR, or with `es` for both. A day whose ES is not a finite number above VaR gives no evidence."""
    if es is None:
        return (loss > var) / (1 - level)
    usable = np.isfinite(es) & (es > var)
    return np.where(usable, np.maximum(loss - var, 0) / ((1 - level) * np.where(usable, es - var, 1.0)), 1.0)


def log_gains(e: Array) -> Array:
    """The log of each day's factor on the capital. The stake is the best for the past e-values, to second order."""
    stop = np.arange(e.size)
    first, second = (np.append(0, np.cumsum((np.minimum(e, 1e6) - 1) ** j)) for j in (1, 2))
    first, second = (sums[stop] - sums[np.maximum(stop - MEMORY, 0)] for sums in (first, second))
    return np.log1p(np.clip(first / np.maximum(second, 1e-12), 0, MAX_STAKE) * (e - 1))


def _outcome(e: Array) -> Outcome:
    peak = min(max(float(np.cumsum(log_gains(e)).max()), 0.0), 700.0)
    return Outcome(exp(peak), exp(-peak))


def e_var(case: Case) -> Outcome:
    return _outcome(e_values(case.loss, case.var, None, case.level))


def e_es(case: Case, es: Array) -> Outcome:
    return _outcome(e_values(case.loss, case.var, es, case.level))
