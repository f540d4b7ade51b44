"""What every tail method takes (a `Sample` and `TailOptions`) and what it gives (a `Law`)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from math import nan
from typing import NamedTuple

from tsrisk._checks import check_choice, check_integer, check_number, check_switch
from tsrisk._kernel import Array
from tsrisk.errors import Flags, InputError
from tsrisk.thresholds.rule import MIN_K, Search
from tsrisk.thresholds.select import SELECTORS, check_rho, order_sample

_KEPT_LEVELS = 8  # each holds two series as long as the sample


@dataclass(frozen=True)
class TailOptions:
    """See `fit_tail`. A selector returns no k under n × `max_probability`."""

    k: int | str | None = None
    threshold: float | None = None
    rho: float | str | None = None
    guard: bool = True
    max_probability: float = 0.0
    estimator: str | None = None
    shift: float = 0.0
    seed: int = 0

    def check(self, n: int) -> None:
        check_switch("guard", self.guard)
        if self.k is not None and self.threshold is not None:
            raise InputError("Give k or threshold, not both: each one fixes the other.")
        if isinstance(self.k, str):
            check_choice("k, when it names a selector,", self.k, SELECTORS)
        elif self.k is not None:
            check_integer(f"With {n:,} observations, k", self.k, MIN_K, n - 1)
        if self.threshold is not None:
            check_number("threshold", self.threshold)
        check_rho(self.rho)
        check_number("shift", self.shift)
        check_integer("seed", self.seed, 0)

    def search(self, n: int, estimator: str = "hill") -> Search:
        return Search(max(MIN_K, int(expected_count(n, self.max_probability)) + 1), self.rho, self.seed, estimator)


class Sample:
    """Observations in time order, with what the methods fitted to them can share."""

    def __init__(
        self, values: Array, options: TailOptions, standardised: bool = False, resampled: bool = False
    ) -> None:
        (self.values, self.descending), self.n = order_sample(values), values.size
        self.options = options
        self.standardised = standardised  # residuals of a filter: mean 0 and variance 1 by construction
        self.resampled = resampled  # one of a bootstrap's many, for which a rougher fit will do
        self.laws: dict[str, Law] = {}


@lru_cache(maxsize=256)
def expected_count(n: int, p: float) -> float:
    """n p, freed of the rounding in 1 - level."""
    return round(n * p, 9)


class Risk(NamedTuple):
    """VaR and ES at one level. `influence` has a row for each: its mean is the estimate's error."""

    var: float
    es: float
    influence: Array | None
    flags: Flags = ()


class GpdForm(NamedTuple):
    """A GPD above a `threshold` that is exceeded `ratio` times as often as VaR.

    It has the influence series of its shape, ln scale and ln ratio.
    """

    threshold: float
    ratio: float
    shape: float
    scale: float
    influence: Array | None


class Law(ABC):
    """A law fitted to a sample. `p` is always a tail probability, 1 - level."""

    gamma: float = nan
    k: int | None = None
    threshold: float = nan
    deviation: float = nan  # of gamma, times √k, for independent data
    shift: float = 0.0
    flags: Flags = ()
    has_influence = True  # False if its errors need a bootstrap
    fitted = True  # False if the law would be the same for any sample
    needs_a_tail = False  # True if it bears a light tail, but not one with an upper end
    positive_gamma = False  # True if gamma cannot be negative, so that its interval is on a log scale

    def __init__(self, sample: Sample) -> None:
        # Not the sample itself: it refers to its laws, and a cycle would outlive each rolling window.
        self.values, self.descending, self.n = sample.values, sample.descending, sample.n
        self._risks: dict[float, Risk] = {}

    def risk(self, p: float) -> Risk:
        if p not in self._risks:
            if len(self._risks) == _KEPT_LEVELS:
                self._risks.clear()
            self._risks[p] = self._risk(p)
        return self._risks[p]

    @abstractmethod
    def _risk(self, p: float) -> Risk: ...

    @abstractmethod
    def quantile(self, p: float) -> float:
        """The value exceeded with probability `p`."""

    @abstractmethod
    def survival(self, x: float) -> float:
        """P(X > x), the inverse of `quantile`."""

    def params(self) -> dict[str, float]:
        return {}

    def gamma_influence(self) -> Array | None:
        return None

    def choice_errors(self, p: float) -> tuple[float, float]:
        """What choosing k from the data adds to the standard errors of VaR and ES."""
        return 0.0, 0.0

    def gpd_form(self, p: float) -> GpdForm | None:
        return None

    def published_errors(self, p: float, kernel: str) -> tuple[float, float]:
        """The standard errors of VaR and ES as the method's paper gives them."""
        return nan, nan

    def published_gamma_error(self, kernel: str) -> float | None:
        """None if no paper gives the method a variance."""
        return None
