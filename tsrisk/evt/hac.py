"""Standard errors of estimates from serially dependent data."""

from collections.abc import Callable
from functools import lru_cache
from math import nan, pi, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import spherical_jn, stdtrit

from tsrisk._kernel import Array, inner, kernel
from tsrisk.evt.numerics import total


def _quadratic_spectral(x: Array) -> Array:
    angle = 6 * pi / 5 * np.maximum(x, 1e-12)
    return 3 * spherical_jn(1, angle) / angle


# Each kernel's weight at x = lag / bandwidth, and the integral of its square.
KERNELS: dict[str, tuple[Callable[[Array], Array], float]] = {
    "bartlett": (lambda x: np.maximum(1 - x, 0), 2 / 3),
    "parzen": (lambda x: np.where(x < 0.5, 1 - 6 * x * x * (1 - x), 2 * np.maximum(1 - x, 0) ** 3), 151 / 280),
    "quadratic-spectral": (_quadratic_spectral, 1.0),
    "tukey-hanning": (lambda x: (1 + np.cos(pi * np.minimum(x, 1))) / 2, 3 / 4),
}


@inner
def _squared_moving_sums(series: Array, mean: float, width: int) -> float:
    """Σ (sum of `width` neighbouring centred values)², over every position that overlaps the series."""
    n, running, squares = series.size, 0.0, 0.0
    for t in range(min(width, n)):
        running += series[t] - mean
        squares += running * running
    squares += max(width - n, 0) * running * running
    entering = series[width:]
    for t in range(entering.size):
        running += entering[t] - series[t]
        squares += running * running
    for leaving in series[entering.size :]:
        running -= leaving - mean
        squares += running * running
    return squares


@kernel
def bartlett(series: Array, bandwidth: float) -> float:
    """Bartlett's estimate in linear time.

    For a whole bandwidth b, n·b times the estimate is the sum of the squared moving sums of b values.
    Between whole bandwidths that product is linear in b.
    """
    mean, width, squares = total(series) / series.size, int(bandwidth), 0.0
    for own in range(width, width + 1 + (bandwidth > width)):
        squares += (1.0 - abs(bandwidth - own)) * _squared_moving_sums(series, mean, own)
    return squares / (series.size * bandwidth)


def long_run_variance(series: Array, bandwidth: float, kernel_name: str = "bartlett") -> float:
    """Σ_j weight(|j| / bandwidth) × autocovariance(j). NaN if negative, as Tukey-Hanning's can be."""
    if kernel_name == "bartlett":
        return bartlett(series, bandwidth)
    n = series.size
    if not np.isfinite(series).all():
        return nan
    size = 1 << (2 * n - 1).bit_length()
    covariances = np.fft.irfft(np.abs(np.fft.rfft(series - series.mean(), size)) ** 2)[:n] / n
    summed = 2 * float((KERNELS[kernel_name][0](np.arange(n) / bandwidth) * covariances).sum()) - covariances[0]
    return float(summed) if summed >= 0 else nan


class Hac(NamedTuple):
    """A kernel with its bandwidth."""

    kernel: str
    bandwidth: float

    @classmethod
    @lru_cache(maxsize=64)
    def default(cls, n: int, kernel_name: str = "bartlett", long_memory: bool = False) -> "Hac":
        """Bartlett's bandwidth is 1.3 √n, or 3 √n to span the volatility clusters of unfiltered losses.

        The other kernels get the one that gives their estimate the same variance.
        """
        bandwidth = max(1.3 * sqrt(n), min(3 * sqrt(n), n / 10) * long_memory)
        return cls(kernel_name, float(round(bandwidth * (2 / 3 / KERNELS[kernel_name][1]))))

    def standard_error(self, influence: Array) -> float:
        """Of an estimate whose error is, to first order, the mean of `influence`."""
        return sqrt(long_run_variance(influence, self.bandwidth, self.kernel) / influence.size)

    def sketch(self, influence: Array) -> Array:
        """A short vector, such that two of them have about the long-run correlation of their series."""
        width = int(self.bandwidth)
        sums = np.pad(np.cumsum(influence - influence.mean()), width)
        return (sums[width:] - sums[:-width])[:: max(1, width // 4)]


def variance_inflation(influence: Array) -> float:
    """By how much serial dependence multiplies the variance, and never by less than 1."""
    independent = float(influence.var()) / influence.size
    return max(1.0, Hac.default(influence.size).standard_error(influence) ** 2 / independent) if independent else 1.0


def critical_value(confidence: float, n: ArrayLike, bandwidth: ArrayLike, kernel_name: str = "bartlett") -> Array:
    """A two-sided critical value that allows for the noise in the long-run variance.

    That estimate is close to a chi-square with n / (bandwidth ∫weight²) degrees of freedom.
    """
    return stdtrit(np.divide(n, bandwidth) / KERNELS[kernel_name][1], 0.5 + confidence / 2)
