"""Standard errors of estimates from serially dependent data."""

from math import sqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from tsrisk._kernel import Array, kernel


@kernel
def _squared_moving_sums(series: Array, mean: float, width: int) -> float:
    """Σ (sum of `width` neighbouring centred values)², over every position that overlaps the series."""
    n = series.size
    running, total = 0.0, 0.0
    for t in range(n + width - 1):
        entering = series[t] - mean if t < n else 0.0
        leaving = series[t - width] - mean if t >= width else 0.0
        running += entering - leaving
        total += running * running
    return total


@kernel
def long_run_variance(series: Array, bandwidth: float) -> float:
    """The Bartlett estimate Σ_j max(1 - |j|/bandwidth, 0) × autocovariance(j), in linear time.

    For a whole bandwidth b, n·b times the estimate is the sum of the squared moving sums of b values.
    Between whole bandwidths that product is linear in b.
    """
    mean = 0.0
    for value in series:
        mean += value
    mean /= series.size
    width = int(bandwidth)
    total = _squared_moving_sums(series, mean, width)
    if bandwidth > width:
        total += (bandwidth - width) * (_squared_moving_sums(series, mean, width + 1) - total)
    return total / (series.size * bandwidth)


@kernel
def standard_error(influence: Array, bandwidth: float) -> float:
    """The standard error of an estimate whose error is, to first order, the mean of `influence`."""
    return sqrt(long_run_variance(influence, bandwidth) / influence.size)


def default_bandwidth(n: int) -> float:
    """1.3 √n: long enough to span a volatility cluster."""
    return float(round(1.3 * sqrt(n)))


def critical_value(confidence: float, n: ArrayLike, bandwidth: ArrayLike) -> Array:
    """A two-sided critical value that allows for the noise in the long-run variance.

    Bartlett's estimate is close to a chi-square with 1.5 n / bandwidth degrees of freedom.
    """
    return stdtrit(1.5 * np.divide(n, bandwidth), 0.5 + confidence / 2)
