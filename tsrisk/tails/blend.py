"""The mean of two quantile functions."""

from math import exp, log

import scipy  # which loads its optimize only on first use

from tsrisk._kernel import Array
from tsrisk.errors import Flags
from tsrisk.tails.law import Law, Risk, Sample

SMALLEST_PROBABILITY = 1e-30


def _telling(flags: Flags) -> Flags:
    """The blend is made for a GPD that is mostly left uncorrected, so that is no cause for doubt."""
    return tuple([flag for flag in flags if flag != "upot_guarded"]) if flags else flags


class BlendedLaw(Law):
    """VaR, ES and their influence series are the means of the parts'. `gamma` and `k` are the first part's."""

    def __init__(self, sample: Sample, first: Law, second: Law) -> None:
        super().__init__(sample)
        self._first, self._second = first, second
        self.gamma, self.k, self.threshold = first.gamma, first.k, first.threshold
        self.positive_gamma = first.positive_gamma
        self.flags = _telling(first.flags + second.flags)

    def _risk(self, p: float) -> Risk:
        one, two = self._first.risk(p), self._second.risk(p)
        assert one.influence is not None and two.influence is not None
        influence = (one.influence + two.influence) / 2
        return Risk((one.var + two.var) / 2, (one.es + two.es) / 2, influence, _telling(one.flags + two.flags))

    def choice_errors(self, p: float) -> tuple[float, float]:
        one, two = self._first.choice_errors(p), self._second.choice_errors(p)
        return (one[0] + two[0]) / 2, (one[1] + two[1]) / 2

    def quantile(self, p: float) -> float:
        return (self._first.quantile(p) + self._second.quantile(p)) / 2

    def survival(self, x: float) -> float:
        """The root lies between the two parts' own probabilities."""
        one, two = self._first.survival(x), self._second.survival(x)
        low, high = max(min(one, two), SMALLEST_PROBABILITY), max(one, two, SMALLEST_PROBABILITY)
        if low == high:
            return low

        def overshoot(log_p: float) -> float:
            return self.quantile(exp(log_p)) - x

        if overshoot(log(low)) <= 0:
            return low
        if overshoot(log(high)) >= 0:
            return high
        return exp(scipy.optimize.brentq(overshoot, log(low), log(high)))

    def params(self) -> dict[str, float]:
        return self._first.params() | self._second.params()

    def gamma_influence(self) -> Array | None:
        return self._first.gamma_influence()
