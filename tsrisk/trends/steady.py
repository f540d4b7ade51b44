"""A k that is local, but steady from one window to the next.

A selector's k is noisy: it can fall to a tenth when one loss enters the window. So it runs in pilot windows, and
each window takes the mean of their shares k/n, weighted by the observations that it has in common with each.
The error of γ is noisy too, and is averaged in the same way.
"""

from collections.abc import Callable
from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsrisk._kernel import Array
from tsrisk.errors import Flags
from tsrisk.trends.local import MIN_LOCAL_K, MIN_POSITIVE, Local, Window, estimate, estimate_alone, window_k
from tsrisk.trends.windows import Place

_OUTLYING = 2.5  # a pilot's share counts as no further than this factor from the neighbours' geometric mean


class _Pilot(NamedTuple):
    place: Place
    share: float  # of the positive values
    flags: Flags


class SteadyFit:
    """Fits any window from the pilots that overlap it. If `trailing`, only from those that end no later."""

    def __init__(
        self,
        places: list[Place],
        window_at: Callable[[Place], Window],
        selector: str,
        p: float,
        seed: int,
        trailing: bool,
    ) -> None:
        self._window_at, self._selector, self._p, self._seed, self._trailing = window_at, selector, p, seed, trailing
        self._pilots: list[_Pilot] = []
        for place in places:
            window = window_at(place)
            if window.positives >= MIN_POSITIVE and (choice := window_k(window.values, selector, seed)):
                self._pilots.append(_Pilot(place, choice[0] / window.positives, choice[1]))
        self._starts = np.array([pilot.place.window.start for pilot in self._pilots], dtype=int)
        self._stops = np.array([pilot.place.window.stop for pilot in self._pilots], dtype=int)
        self._shares = np.array([pilot.share for pilot in self._pilots])
        fits = [self._fit(pilot.place, None) for pilot in self._pilots]
        self._variances = np.array([fit.k * fit.gamma_error**2 for fit in fits])  # of one excess

    def __call__(self, place: Place) -> Local:
        near, weights = self._neighbours(place.window)
        known = np.isfinite(self._variances[near])
        variance = float(np.average(self._variances[near][known], weights=weights[known])) if known.any() else None
        return self._fit(place, variance)

    def _neighbours(self, window: slice) -> tuple[NDArray[np.intp], Array]:
        common = np.minimum(self._stops, window.stop) - np.maximum(self._starts, window.start)
        near = np.flatnonzero((common > 0) & ((self._stops <= window.stop) | (not self._trailing)))
        return near, common[near] / common[near].sum()

    def _fit(self, place: Place, variance: float | None) -> Local:
        window, (near, weights) = self._window_at(place), self._neighbours(place.window)
        if near.size == 0 or window.positives < MIN_POSITIVE:
            return estimate_alone(window, self._selector, self._p, self._seed)
        usual = np.exp(np.average(np.log(self._shares[near]), weights=weights))
        share = np.average(self._shares[near].clip(usual / _OUTLYING, usual * _OUTLYING), weights=weights)
        k = min(max(round(share * window.positives), MIN_LOCAL_K), window.positives - 1)
        flags = [self._pilots[pilot].flags for pilot in near]
        common = tuple(
            flag for flag in dict.fromkeys(sum(flags, ())) if weights[[flag in own for own in flags]].sum() >= 0.5
        )
        return estimate(window, k, common, self._p, None if variance is None else sqrt(variance / k))
