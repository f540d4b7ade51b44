"""The empirical VaR and ES, and the two refinements of them that Hoga (2018) competes with."""

from functools import cached_property
from math import log

import numpy as np
import scipy  # which loads its optimize only on first use
from scipy.special import ndtr

from tsrisk._kernel import Array
from tsrisk.errors import FitError
from tsrisk.evt import empirical
from tsrisk.evt.hill import hill_path
from tsrisk.tails.law import Law, Risk, Sample, expected_count


def check_within_sample(n: int, p: float, method: str = "empirical") -> None:
    if expected_count(n, p) < 1:
        raise FitError(
            f"The method {method!r} cannot see beyond the sample: level {1 - p:g} needs "
            f"at least {np.ceil(round(1 / p, 6)):,.0f} observations, and there are {n:,}. "
            "Use more data, a lower level, or a method such as 'blend'."
        )


class EmpiricalLaw(Law):
    name = "empirical"

    def _risk(self, p: float) -> Risk:
        check_within_sample(self.n, p, self.name)
        count = expected_count(self.n, p)
        var = empirical.quantile(self.descending, count)
        es = max(empirical.top_sum(self.descending, count) / count, var)  # equal values may round below
        return Risk(var, es, empirical.influence(self.values, self.descending, count))

    def quantile(self, p: float) -> float:
        return empirical.quantile(self.descending, self.n * p)

    def survival(self, x: float) -> float:
        return empirical.survival(self.descending, x)


class KernelLaw(EmpiricalLaw):
    """Scaillet's (2004) smoothing with a normal kernel. To first order its error is the empirical law's."""

    name = "kernel"

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        # Where half of the values are equal, as with many zeros, the distinct ones have quartiles that differ.
        spread = np.ptp(np.quantile(self.values, [0.25, 0.75])) or np.ptp(
            np.quantile(np.unique(self.values), [0.25, 0.75])
        )
        self.width = float(min(self.values.std(), spread / 1.349)) * self.n**-0.2

    def _risk(self, p: float) -> Risk:
        influence, var = super()._risk(p).influence, self.quantile(p)
        es = float((self.descending * self._weights(var)).mean()) / p
        return Risk(var, es, influence, ("es_below_var",) if es <= var else ())

    def _weights(self, x: float) -> Array:
        return ndtr((self.descending - x) / self.width)

    def quantile(self, p: float) -> float:
        """Where n p is whole and the two values on either side lie far apart, this is their midpoint."""
        count = expected_count(self.n, p)
        whole = min(int(count), self.n - 1)
        upper, lower = self.descending[max(whole - 1, 0)], self.descending[min(whole + 1, self.n - 1)]
        if count == whole and upper - self.descending[whole] > 16 * self.width:
            return float(upper + self.descending[whole]) / 2

        def surplus(x: float) -> float:  # summed so that tiny weights are not lost beside those near 1
            z = (self.descending - x) / self.width
            return float(ndtr(z[whole:]).sum() - ndtr(-z[:whole]).sum() - (count - whole))

        return scipy.optimize.brentq(
            surplus, lower - 9 * self.width, upper + 9 * self.width, xtol=1e-10 * self.width, maxiter=500
        )

    def survival(self, x: float) -> float:
        return float(self._weights(x).mean())

    def params(self) -> dict[str, float]:
        return {"width": self.width}


class TrimmedLaw(EmpiricalLaw):
    """Hill's (2015) ES: the m largest values are replaced by the mean of a Pareto tail above X(m).

    Its γ is the Hill estimate that brings the result nearest to the empirical ES, whose error it is given.
    """

    name = "trimmed"

    @cached_property
    def _factors(self) -> Array:
        k_max = min(int(self.n**0.9), int(np.count_nonzero(self.descending > 0)) - 1)
        gammas = hill_path(self.descending, max(k_max, 0))[1:]
        return 1 / (1 - gammas[gammas < 1])

    def _risk(self, p: float) -> Risk:
        risk, count = super()._risk(p), expected_count(self.n, p)
        m = min(max(1, int(0.25 * self.n ** (2 / 3) / log(self.n) ** 2e-10)), int(count / 2))
        if m == 0 or self.descending[m - 1] <= 0 or self._factors.size == 0:
            return risk._replace(flags=("untrimmed",))
        changes = m * self.descending[m - 1] * self._factors - self.descending[:m].sum()
        return risk._replace(es=max(risk.es + float(changes[np.abs(changes).argmin()]) / count, risk.var))
