"""Small numerical kernels that several fits share."""

from math import log, nan, sqrt

import numpy as np

from tsrisk._kernel import Array, kernel


@kernel
def sum_of_logs(values: Array) -> float:
    """Σ ln(value) for values between 1e-35 and 1e35, by logging products: one log serves many terms."""
    total, product = 0.0, 1.0
    whole = values.size - values.size % 4
    for i in range(0, whole, 4):
        product *= (values[i] * values[i + 1]) * (values[i + 2] * values[i + 3])
        if not 1e-150 < product < 1e150:
            total += log(product)
            product = 1.0
    for i in range(whole, values.size):
        product *= values[i]
    return total + log(product)


@kernel
def dot(left: Array, right: Array, n: int) -> float:
    """The inner product of the first `n` elements. Unlike BLAS, it never depends on threads or alignment."""
    total = 0.0
    for t in range(n):
        total += left[t] * right[t]
    return total


@kernel
def combine(weights: Array, series: Array) -> Array:
    """The matrix product of `weights` (r, m) and `series` (m, n)."""
    out = np.zeros((weights.shape[0], series.shape[1]))
    for i in range(weights.shape[0]):
        for j in range(weights.shape[1]):
            weight = weights[i, j]
            for t in range(series.shape[1]):
                out[i, t] += weight * series[j, t]
    return out


@kernel
def invert(matrix: Array) -> Array:
    """The inverse of a small positive semi-definite matrix, by Gauss-Jordan elimination.

    The diagonal is raised by one part in 1e10, so a direction that the data do not identify gets a
    large variance and not an error. The result is NaN if a pivot is not positive all the same.
    """
    size = matrix.shape[0]
    work, scale = np.empty((size, size)), np.empty(size)
    for i in range(size):
        scale[i] = 1.0 / sqrt(matrix[i, i]) if matrix[i, i] > 0.0 else 0.0
    for i in range(size):
        for j in range(size):
            work[i, j] = 1.0 + 1e-10 if i == j else matrix[i, j] * scale[i] * scale[j]
    for pivot in range(size):
        reciprocal = 1.0 / work[pivot, pivot] if work[pivot, pivot] > 0.0 else nan
        work[pivot, pivot] = 1.0
        for j in range(size):
            work[pivot, j] *= reciprocal
        for i in range(size):
            if i != pivot:
                factor = work[i, pivot]
                work[i, pivot] = 0.0
                for j in range(size):
                    work[i, j] -= factor * work[pivot, j]
    for i in range(size):
        for j in range(size):
            work[i, j] *= scale[i] * scale[j]
    return work
