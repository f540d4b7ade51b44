"""Hill's estimate for the date of a window, rather than for the whole of it.

    γ̂ = Σ w (y - u)₊ / Σ w 1{y > u}

y is a log loss less the window's linear drift, u the (k+1)-th largest y, and w falls with the distance from the date.
With equal weights and no drift this is Hill's estimate.
"""

import numpy as np

from tsrisk._kernel import Array
from tsrisk.errors import FitError
from tsrisk.tails.ctm import ParetoLaw
from tsrisk.tails.law import Sample
from tsrisk.tails.threshold import index_flags


def taper(times: Array, window: slice, time: float) -> Array:
    """Epanechnikov's weights, by rank: a loss fades out of the window. The losses of one date weigh the same."""
    own = times[window]
    if own.size == 0:
        return own
    distances = (own.searchsorted(own) + own.searchsorted(own, "right")) / 2
    centre = (own.searchsorted(time) + own.searchsorted(time, "right")) / 2
    return 1 - ((distances - centre) / max(centre, own.size - centre)) ** 2


def _without_drift(logs: Array, k: int) -> Array:
    """Or the side with the larger losses would fill the tail. The drift is that of the two halves' thresholds."""
    around = slice(k // 4, min(3 * k // 4 + 1, logs.size // 2))
    earlier, later = (np.sort(half)[::-1][around].mean() for half in np.array_split(logs, 2))
    return logs - (later - earlier) * np.linspace(-1, 1, logs.size)


class TaperedLaw(ParetoLaw):
    """A Pareto tail with that γ, above the window's own threshold. It is worth `effective_k` equal excesses."""

    def __init__(self, sample: Sample, weights: Array) -> None:
        super().__init__(sample)
        positive = sample.values > 0
        logs = _without_drift(np.log(sample.values[positive]), self.k)
        order = np.argpartition(logs, -self.k - 1)
        tail, threshold = order[-self.k :], logs[order[-self.k - 1]]
        weights = weights[positive][tail]
        of_hill = index_flags(self.gamma, self.deviation, self.k)
        self.gamma = self.deviation = float(np.average(logs[tail] - threshold, weights=weights))
        if not self.gamma > 0:
            raise FitError("The largest values are all equal.")
        self.effective_k = float(weights.sum() ** 2 / (weights**2).sum())
        self.flags = (*(own for own in self.flags if own not in of_hill), *index_flags(self.gamma, self.gamma, self.k))
