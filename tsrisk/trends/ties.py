"""Rounded amounts."""

import numpy as np

from tsrisk._kernel import Array
from tsrisk.thresholds.select import order_sample

_GOLDEN = 0.6180339887498949


def spread_ties(values: Array) -> Array:
    """Spread equal positive values evenly, on a log scale, halfway to the neighbouring values on each side.

    Rounding turns the Hill plot into a saw, whose teeth a selector would take for signal. Which of the equal
    values goes where follows a fixed sequence with no trend in time.
    """
    values, descending = order_sample(values)
    positive = descending[descending > 0][::-1]
    starts = np.flatnonzero(np.diff(positive, prepend=0))
    if starts.size in (positive.size, 1):
        return values
    logs, counts = np.log(positive[starts]), np.diff(starts, append=positive.size)
    edges = np.pad(logs, 1, "reflect", reflect_type="odd")
    low, high = (edges[:-2] + logs) / 2, (edges[2:] + logs) / 2
    group = np.repeat(np.arange(starts.size), counts)
    shares = (np.arange(positive.size) - starts[group] + 0.5) / counts[group]
    spread = np.where(counts[group] > 1, np.exp(low[group] + shares * (high - low)[group]), positive)
    order = np.lexsort((np.arange(values.size) * _GOLDEN % 1, values))
    out = values.copy()
    out[order[values.size - positive.size :]] = spread
    return out
