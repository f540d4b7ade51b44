"""Laws with a model above a threshold and the empirical law below it."""

from abc import abstractmethod
from math import inf, sqrt

import numpy as np

from tsrisk._kernel import Array
from tsrisk.errors import FitError, Flags, InputError
from tsrisk.evt import empirical
from tsrisk.tails.law import Law, Risk, Sample, expected_count
from tsrisk.thresholds.rule import MIN_K
from tsrisk.thresholds.select import SELECTORS, TIE

FEW_EXCEEDANCES = 20
FAR_COUNT = 0.1  # the number of observations expected beyond a level that is ten times rarer than the sample is long


def choose_threshold(sample: Sample, default_selector: str, estimator: str = "hill") -> tuple[int, float, Flags]:
    """k and the threshold, from whichever of the two the options give or else from a selector."""
    options, descending = sample.options, sample.descending
    if options.threshold is not None:
        k = int(np.count_nonzero(descending > options.threshold + TIE * abs(options.threshold)))
        if k < MIN_K:
            raise InputError(
                f"threshold={options.threshold:g} leaves {k:,} of {sample.n:,} values above it. It must be "
                f"below {descending[MIN_K - 1]:g}; the values run from {descending[-1]:g} to {descending[0]:g}."
            )
        return k, float(np.max(descending[k : k + 1], initial=options.threshold)), ()
    if options.k is None or isinstance(options.k, str):
        shifted = descending + options.shift if options.shift else descending
        k, flags, _ = SELECTORS[options.k or default_selector].rule(shifted, options.search(sample.n, estimator))
        return k, float(descending[k]), flags
    return int(options.k), float(descending[options.k]), ()


def index_flags(gamma: float, deviation: float, k: int) -> Flags:
    """Doubts about an extreme value index whose standard error is about `deviation` / √k."""
    flags: Flags = ("few_exceedances",) if k < FEW_EXCEEDANCES else ()
    return (*flags, "es_may_not_exist") if 1 - 2 * deviation / sqrt(k) <= gamma < 1 else flags


def tie_flags(descending: Array, k: int) -> Flags:
    """Signs of a cap, and of rounding: three values equal the largest, or a fifth of k the threshold."""
    flags: Flags = ("capped",) if descending[2] == descending[0] else ()
    if k < descending.size and descending[k - 1] == descending[k]:
        flags += ("coarse_amounts",) * bool(np.count_nonzero(descending == descending[k]) >= max(3, k / 5))
    return flags


def level_flags(n: int, p: float) -> Flags:
    return ("far_extrapolation",) if expected_count(n, p) < FAR_COUNT else ()


class ThresholdLaw(Law):
    """Subclasses give the model in terms of `ratio` = (k/n) / p, which is 1 at the threshold."""

    k: int

    @abstractmethod
    def _tail_risk(self, ratio: float) -> Risk: ...

    @abstractmethod
    def _tail_quantile(self, ratio: float) -> float: ...

    @abstractmethod
    def _tail_survival(self, x: float) -> float:
        """P(X > x | X > threshold)."""

    @abstractmethod
    def _published_errors(self, ratio: float, kernel: str) -> tuple[float, float]: ...

    def _risk(self, p: float) -> Risk:
        count = expected_count(self.n, p)
        risk = self._tail_risk(self.k / (self.n * p)) if count <= self.k else self._inner_risk(count)
        flags = ("infinite_es",) * (risk.es == inf) + level_flags(self.n, p)
        return risk._replace(flags=risk.flags + flags) if flags else risk

    def _inner_risk(self, count: float) -> Risk:
        """ES is the mean of the quantile function: the model's above the threshold, the sample's below."""
        tail = self._tail_risk(1.0)
        body = empirical.top_sum(self.descending, count) - empirical.top_sum(self.descending, float(self.k))
        var, share = empirical.quantile(self.descending, count), self.k / count
        influence = None
        if tail.influence is not None:
            influence = empirical.influence(self.values, self.descending, count)
            influence[1] += share * (tail.influence[1] - np.maximum(self.values - self.threshold, 0) * self.n / self.k)
        return Risk(var, share * tail.es + body / count, influence, (*tail.flags, "inside_threshold"))

    def quantile(self, p: float) -> float:
        if self.n * p > self.k:
            return empirical.quantile(self.descending, self.n * p)
        return self._tail_quantile(self.k / (self.n * p))

    def survival(self, x: float) -> float:
        if x > self.threshold:
            return self.k / self.n * self._tail_survival(x)
        return max(empirical.survival(self.descending, x), self.k / self.n)

    def published_errors(self, p: float, kernel: str) -> tuple[float, float]:
        if expected_count(self.n, p) >= self.k:
            raise FitError(
                f"The published variance holds beyond the threshold only, at levels above {1 - self.k / self.n:.4g}. "
                "Raise the level or k, or use variance='hac'."
            )
        return self._published_errors(self.k / (self.n * p), kernel)
