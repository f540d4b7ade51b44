"""ln and exp in plain arithmetic, so that a loop over them runs on vector lanes, as one over the C library's cannot.

They are right to about 1e-15. A number under 1e-308 counts as 0, and exp is held between 1e-307 and 1e307.
"""

import math
from math import inf, nan

import numpy as np

from tsrisk._kernel import inlined

_LN_2, _TINY = math.log(2), float(np.finfo(float).tiny)
_ROOT_OF_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_FRACTION, _BIAS = 52, 1023  # a float's bits below its exponent, and the exponent of 1
_ATANH = np.array([2 / odd for odd in range(19, 0, -2)])
_EXPM1 = np.array([1 / math.factorial(power) for power in range(13, 0, -1)])


@inlined
def _log(x: float, less_one: float) -> float:
    """With x = 2^k (1 + d) and 1 + d within √2 of 1: k ln 2 + 2 atanh(d / (2 + d))."""
    bits = np.float64(x).view(np.int64)
    k = (bits - _ROOT_OF_HALF) >> _FRACTION
    reduced = np.int64(bits - (k << _FRACTION)).view(np.float64)
    d = less_one if k == 0 else reduced - 1.0
    f, series = d / (2.0 + d), 0.0
    for i in range(_ATANH.size):
        series = series * (f * f) + _ATANH[i]
    value, beyond = np.int32(k) * _LN_2 + f * series, x if x == inf else -inf if x >= 0.0 else nan
    return value if (x >= _TINY) & (x < inf) else beyond


@inlined
def log(x: float) -> float:
    return _log(x, x - 1.0)


@inlined
def log1p(x: float) -> float:
    return _log(1.0 + x, x)


@inlined
def _exp(x: float, less: float) -> float:
    """exp(x) - `less`. With x = k ln 2 + r, exp(x) = 2^k (1 + Σ r^j / j!)."""
    held = 707.0 if x > 707.0 else x if x > -707.0 else -707.0
    k = np.rint(held * (1.0 / _LN_2))
    r, series = held - k * _LN_2, 0.0
    for i in range(_EXPM1.size):
        series = series * r + _EXPM1[i]
    power = np.int64((np.int32(k) + _BIAS) << _FRACTION).view(np.float64)
    value = power * (r * series) + (power - less)
    return value if x == x else x


@inlined
def exp(x: float) -> float:
    return _exp(x, 0.0)


@inlined
def expm1(x: float) -> float:
    return _exp(x, 1.0)
