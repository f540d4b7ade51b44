"""The empirical law of a sample, with X(j+1) at tail probability j/n and straight lines between."""

import numpy as np

from tsrisk._kernel import Array, kernel


@kernel
def quantile(descending: Array, count: float) -> float:
    """The value that `count` = n p observations exceed."""
    j = min(int(count), descending.size - 2)
    return descending[j] + min(count - j, 1.0) * (descending[j + 1] - descending[j])


@kernel
def top_sum(descending: Array, count: float) -> float:
    """The sum of the `count` largest values, the last one counted in part. Needs `count` < n."""
    j = int(count)
    total = (count - j) * descending[j]
    for i in range(j):
        total += descending[i]
    return total


@kernel
def count_above(descending: Array, x: float) -> int:
    above, beyond = 0, descending.size
    while above < beyond:
        middle = (above + beyond) // 2
        if descending[middle] > x:
            above = middle + 1
        else:
            beyond = middle
    return above


@kernel
def survival(descending: Array, x: float) -> float:
    """The inverse of `quantile`, as a probability kept half an observation away from 0 and 1."""
    n, above = descending.size, count_above(descending, x)
    if above == 0 or above == n:
        return (0.5 if above == 0 else n - 0.5) / n
    return max(above - (x - descending[above]) / (descending[above - 1] - descending[above]), 0.5) / n


@kernel
def influence(values: Array, descending: Array, count: float) -> Array:
    """Influence series of the empirical VaR and ES, up to constants.

    The density at VaR is estimated from the order statistics two binomial deviations to either side.
    """
    n = values.size
    var = quantile(descending, count)
    reach = 2.0 * (count * (1.0 - count / n)) ** 0.5
    upper, lower = max(count - reach, 0.0), min(count + reach, n - 1.0)
    sparsity = n * (quantile(descending, upper) - quantile(descending, lower)) / (lower - upper)
    out = np.zeros((2, n))
    for t in range(n):
        if values[t] > var:
            out[0, t], out[1, t] = sparsity, (values[t] - var) * n / count
    return out
