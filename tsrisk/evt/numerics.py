"""Small numerical kernels that several fits share."""

from math import log, nan, sqrt

import numpy as np

from tsrisk._kernel import Array, inlined, inner, kernel, short_loops

_BLOCK = 128


@kernel
def sum_of_logs(values: Array) -> float:
    """Σ ln(value) of positive values, by logging products: one log serves a block of terms."""
    out = 0.0
    for start in range(0, values.size, _BLOCK):
        block, product = values[start : start + _BLOCK], 1.0
        for i in range(block.size):
            product *= block[i]
        if 1e-200 < product < 1e200:
            out += log(product)
        else:
            for i in range(block.size):
                out += log(block[i])
    return out


@inner
def accumulate(values: Array, decay: float) -> None:
    """values[t] += decay × values[t - 1], in turn. It takes four steps at a time, so as to wait on only one of them."""
    if decay == 0.0:
        return
    last, square = 0.0, decay * decay
    for block in range(values.size >> 2):
        t = 4 * block
        first, second, third = values[t], values[t + 1] + decay * values[t], values[t + 2]
        fourth = values[t + 3] + decay * third + square * second
        values[t], values[t + 1] = first + decay * last, second + square * last
        values[t + 2], last = third + decay * values[t + 1], fourth + square * square * last
        values[t + 3] = last
    for t in range(values.size & -4, values.size):
        values[t] = last = values[t] + decay * last


@kernel
def dot(left: Array, right: Array, n: int) -> float:
    """The inner product of the first `n` elements. Unlike BLAS, it never depends on threads or alignment."""
    out = 0.0
    for t in range(n):
        out += left[t] * right[t]
    return out


@kernel
def total(values: Array) -> float:
    out = 0.0
    for t in range(values.size):
        out += values[t]
    return out


@kernel
def largest_size(values: Array) -> float:
    """The largest absolute value. Sizes are ordered as their bits are, and a maximum of integers vectorises."""
    bits = np.int64(0)
    for t in range(values.size):
        bits = max(bits, np.float64(abs(values[t])).view(np.int64))
    return np.int64(bits).view(np.float64)


@inlined
def row_times(matrix: Array, row: int, vector: Array) -> float:
    """One entry of the product of a small matrix and a vector."""
    short_loops()
    out = 0.0
    for j in range(vector.size):
        out += matrix[row, j] * vector[j]
    return out


@kernel
def combine(weights: Array, series: Array) -> Array:
    """The matrix product, over as many `series` as both have. Each pass adds three of them."""
    rows, m, n = weights.shape[0], min(weights.shape[1], series.shape[0]), series.shape[1]
    out = np.empty((rows, n))
    for i in range(rows):
        for a in range(0, m, 3):
            b, c = a + (a + 1 < m), a + 2 * (a + 2 < m)
            of_a, of_b, of_c = weights[i, a], weights[i, b] if b > a else 0.0, weights[i, c] if c > a else 0.0
            for t in range(n):
                out[i, t] = (out[i, t] if a else 0.0) + of_a * series[a, t] + of_b * series[b, t] + of_c * series[c, t]
    return out


@kernel
def invert(matrix: Array) -> Array:
    """The inverse of a small positive semi-definite matrix, by Gauss-Jordan elimination.

    The diagonal is raised by one part in 1e10, so a direction that the data do not identify gets a
    large variance and not an error. The result is NaN if a pivot is not positive all the same.
    """
    short_loops()
    size = matrix.shape[0]
    work, scale = np.empty((size, size)), np.empty(size)
    for i in range(size):
        scale[i] = 1.0 / sqrt(matrix[i, i]) if matrix[i, i] > 0.0 else 0.0
    for i in range(size):
        for j in range(size):
            work[i, j] = 1.0 + 1e-10 if i == j else matrix[i, j] * scale[i] * scale[j]
    for pivot in range(size):
        if scale[pivot] == 0.0:
            continue
        reciprocal = 1.0 / work[pivot, pivot] if work[pivot, pivot] > 0.0 else nan
        work[pivot, pivot] = 1.0
        for j in range(size):
            work[pivot, j] *= reciprocal
        for i in range(size):
            if i != pivot and scale[i] != 0.0:
                factor = work[i, pivot]
                work[i, pivot] = 0.0
                for j in range(size):
                    work[i, j] -= factor * work[pivot, j]
    for i in range(size):
        for j in range(size):
            work[i, j] *= scale[i] * scale[j]
    return work
