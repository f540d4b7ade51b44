"""The double bootstrap of Danielsson, de Haan, Peng and de Vries (2001)."""

from math import log

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.errors import FitError, Flags
from tsrisk.thresholds.rule import Choice, Search, clipped, positive_part

MAX_POSITIVE = 100_000
RESAMPLES = 500
_EXPONENTS = (4, 7, 12, 24, 38)  # of Schneider et al.: the first resamples have n^(1 - 1/b) values


@kernel
def _add_squared_contrasts(logs: Array, uniforms: Array, totals: Array) -> None:
    """Each row of `uniforms` draws a resample of ``totals.size`` logs. Its (M2 - 2 Hill²)² is added at each k."""
    size = totals.size
    for row in range(uniforms.shape[0]):
        ends, sample = np.zeros(logs.size + 1, np.int64), np.empty(size)
        for i in range(size):  # a counting sort
            ends[int(uniforms[row, i] * logs.size) + 1] += 1
        for i in range(logs.size):
            ends[i + 1] += ends[i]
        for i in range(size):
            rank = int(uniforms[row, i] * logs.size)
            sample[ends[rank]] = logs[rank]
            ends[rank] += 1
        first = second = 0.0
        for k in range(1, size):
            spacing = sample[k - 1] - sample[k]
            second += spacing * (2.0 * first + spacing * k)
            first += spacing * k
            totals[k] += ((second - 2.0 * first * first / k) / k) ** 2


def double_bootstrap(descending: Array, search: Search) -> Choice:
    """Two sizes of resample each give a best k, and the two extrapolate to the sample's size."""
    positive, k_min = positive_part(descending, search, MAX_POSITIVE)
    n, logs, rng = positive.size, np.log(positive / positive[0]), np.random.default_rng(search.seed)
    pairs = [(size, size * size // n) for b in _EXPONENTS if (size := int(n ** (1 - 1 / b))) ** 2 >= 4 * n]
    errors = {size: np.zeros(size) for pair in pairs for size in pair}
    for _ in range(RESAMPLES // 20):
        uniforms = rng.random((20, max(errors)))
        for totals in errors.values():
            _add_squared_contrasts(logs, uniforms, totals)

    least = {size: totals[2:].min() for size, totals in errors.items()}
    if not (pairs := [pair for pair in pairs if least[pair[1]] > 0]):
        raise FitError("The double bootstrap finds no variation among the largest values. Check for a cap.")
    large, small = min(pairs, key=lambda pair: least[pair[0]] ** 2 / least[pair[1]])
    k1, k2 = (int(errors[size][2:].argmin()) + 2 for size in (large, small))
    factor = (log(k1) / (2 * log(large) - log(k1))) ** (2 * (log(large) - log(k1)) / log(large))
    k, flags = clipped(1 + k1 * k1 / k2 * factor, k_min, n - 1)
    doubt: Flags = ("false_minimum",) if k2 > k1 else ()
    return Choice(k, flags + doubt, lambda: (np.arange(2, large), errors[large][2:] / RESAMPLES))
