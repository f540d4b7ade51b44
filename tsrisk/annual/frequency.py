"""The number of losses in a year: Poisson, with a rate that may itself vary from year to year.

If that rate is gamma with a squared coefficient of variation c, the count is negative binomial, with variance λ + cλ².
"""

from dataclasses import dataclass
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from tsrisk._kernel import Array
from tsrisk.errors import InputError

LAWS = ("auto", "poisson", "negative-binomial")
SIGNIFICANCE = 0.05
MIN_YEARS = 3
_JUMP = 4  # standard deviations


class Counts(NamedTuple):
    """`mixing` is c."""

    rate: float
    mixing: float = 0.0

    def log_pgf(self, z: Any) -> Any:
        if self.mixing < 1e-9:
            return self.rate * (z - 1)
        return -np.log(1 + self.mixing * self.rate * (1 - z)) / self.mixing


@dataclass(frozen=True)
class Frequency:
    """The fitted law of a year's count.

    `dispersion` is the variance of the counts of the `whole_years` over their mean, and `p_value` that of the test that
    it is 1. `mixing` is 0 for Poisson counts.
    """

    rate: float
    years: float
    mixing: float = 0.0
    dispersion: float = nan
    p_value: float = nan
    whole_years: int = 0

    @property
    def law(self) -> str:
        return "negative-binomial" if self.mixing else "poisson"

    @property
    def counts(self) -> Counts:
        return Counts(self.rate, self.mixing)

    def draw(self, rng: np.random.Generator) -> Counts:
        """A law that could as well have given these counts. Counts that vary more say less about their mean."""
        dispersion = 1 + self.mixing * self.rate
        if self.mixing:
            dispersion = max(dispersion * (self.whole_years - 1) / rng.chisquare(self.whole_years - 1), 1.0)
        worth = max(self.rate * self.years / dispersion, 1.0)  # in independent events
        return Counts(self.rate * rng.gamma(worth) / worth, min((dispersion - 1) / self.rate, 10.0))


def fit_frequency(rate: float, years: float, counts: Array, law: str) -> Frequency:
    """`counts` are those of the whole years. "auto" is negative binomial if Fisher's test of dispersion rejects."""
    if counts.size < MIN_YEARS or not counts.any():
        if law == "negative-binomial" and counts.size < MIN_YEARS:
            raise InputError(
                f"Negative binomial counts need at least {MIN_YEARS} whole calendar years with dates; there are "
                f"{counts.size}. Use frequency='poisson' (--frequency)."
            )
        return Frequency(rate, years, whole_years=counts.size)
    dispersion = float(counts.var(ddof=1) / counts.mean())
    p_value = float(chdtrc(counts.size - 1, (counts.size - 1) * dispersion))
    mixed = law == "negative-binomial" or (law == "auto" and p_value < SIGNIFICANCE)
    mixing = max(dispersion - 1, 0.0) / float(counts.mean()) if mixed else 0.0
    return Frequency(rate, years, mixing, dispersion, p_value, counts.size)


def mixing_around_a_trend(counts: Array) -> float:
    """c from the steps between neighbouring years, to which a slow change of the rate adds little.

    A step has the variance a + b + 2cab. One that is far beyond that, by the others' c, is a change and is left out.
    """
    before, after = counts[:-1], counts[1:]
    squares, sums, products = (after - before) ** 2, before + after, 2 * before * after

    def mixing(steps: Any) -> float:
        return max(float((squares - sums)[steps].sum() / products[steps].sum()), 0.0) if products[steps].any() else inf

    if counts.size > MIN_YEARS:
        largest = int(np.argmax(squares / np.maximum(sums, 1)))
        others = mixing(np.arange(squares.size) != largest)
        if others < inf and squares[largest] > _JUMP**2 * (sums[largest] + others * products[largest]):
            return others
    return mixing(slice(None))
