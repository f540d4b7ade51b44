"""Standard errors from a circular block bootstrap."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf, nan
from typing import Any

import numpy as np
from scipy.special import ndtri

from tsrisk._kernel import Array
from tsrisk.errors import InputError
from tsrisk.tails.law import Law, Sample, TailOptions
from tsrisk.tails.measures import Measure
from tsrisk.tails.methods import fit_law

RESAMPLES = 200
_MAX_KEPT = 10_000  # observations: the refits of a longer sample are made anew for each question


class Bootstrap:
    """Refits of `method` to resamples. With `hold_k`, they keep the k that the sample's own `law` has."""

    def __init__(self, law: Law, method: str, options: TailOptions, block: int, hold_k: bool = True) -> None:
        self._values, self._method = law.values, method
        self.block = max(min(block, law.n // 10), 1)  # a few long blocks would all give the sample back
        self._options = replace(options, k=law.k) if hold_k and options.threshold is None else options
        self._kept: list[Law | None] = []

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_kept": []}

    def _refits(self) -> Iterator[Law | None]:
        rng, n = np.random.default_rng(self._options.seed), self._values.size
        for _ in range(RESAMPLES):
            days = (rng.integers(n, size=(-(-n // self.block), 1)) + np.arange(self.block)).ravel()[:n]
            try:
                yield fit_law(Sample(self._values[days % n], self._options, resampled=True), self._method)
            except InputError:
                yield None

    def draws(self, measures: Sequence[Measure]) -> Array:
        """A row for each measure and a column for each resample. NaN where the refit failed."""
        if not self._kept and self._values.size <= _MAX_KEPT:
            self._kept = list(self._refits())
        return np.array([[_value(measure, law) for measure in measures] for law in self._kept or self._refits()]).T


def _value(measure: Measure, law: Law | None) -> float:
    try:
        return nan if law is None else measure.of(law).value
    except InputError:
        return nan


def standard_error(draws: Array, value: float, log_scale: bool) -> float:
    """From the central 80% of the draws, since a few are wild or infinite. Infinite if a fifth of the refits failed."""
    draws = draws[~np.isnan(draws)]
    if draws.size < 0.8 * RESAMPLES:
        return inf
    low, high = np.quantile(draws, [0.1, 0.9], method="inverted_cdf").tolist()
    if high == inf:
        return inf
    spread = value * np.log(high / low) if log_scale and value > 0 and low > 0 else high - low
    return float(spread / (2 * ndtri(0.9)))
