"""The extremal index: the reciprocal of the mean size of a cluster of extremes."""

from math import nan

import numpy as np

from tsrisk._kernel import Array


def intervals_estimate(values: Array, threshold: float) -> float:
    """Ferro and Segers (2003), from the gaps between exceedances. It is at most 1, and NaN without a gap."""
    gaps = np.diff(np.flatnonzero(values > threshold)).astype(float)
    if gaps.size == 0:
        return nan
    if gaps.max() <= 2:
        return min(1.0, float(2 * gaps.mean() ** 2 / (gaps**2).mean()))
    return min(1.0, float(2 * (gaps - 1).mean() ** 2 / ((gaps - 1) * (gaps - 2)).mean()))
