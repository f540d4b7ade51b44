"""Laws for the whole sample: normal and Student's t."""

from math import inf, nan
from statistics import NormalDist

import numpy as np
from scipy.special import ndtr, stdtr

from tsrisk.evt import student
from tsrisk.evt.numerics import combine
from tsrisk.tails.law import Law, Risk, Sample

_NORMAL = NormalDist()


class NormalLaw(Law):
    """The standard normal for a filter's residuals; otherwise with the sample's mean and deviation."""

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.fitted = not sample.standardised
        self.location, self.scale, self._influence = 0.0, 1.0, np.zeros((2, self.n))
        if self.fitted:
            self.location, self.scale = float(self.values.mean()), float(self.values.std())
            centred = self.values - self.location
            self._influence = np.array([centred, centred**2 / (2 * self.scale)])

    def _risk(self, p: float) -> Risk:
        var = -_NORMAL.inv_cdf(p)
        es = _NORMAL.pdf(var) / p
        influence = combine(np.array([(1.0, var), (1.0, es)]), self._influence)
        return Risk(self.location + self.scale * var, self.location + self.scale * es, influence)

    def quantile(self, p: float) -> float:
        return self.location - self.scale * _NORMAL.inv_cdf(p)

    def survival(self, x: float) -> float:
        return float(ndtr((self.location - x) / self.scale))

    def params(self) -> dict[str, float]:
        return {"location": self.location, "scale": self.scale}


class StudentLaw(Law):
    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.location, self.scale, self.nu = student.fit_mle(self.values, self.descending)
        self._influence = student.influence(self.values, self.location, self.scale, self.nu)

    def _risk(self, p: float) -> Risk:
        step = 1e-6 * self.nu
        var, es = (self.scale * value for value in student.standard_risk(self.nu, p))
        next_var, next_es = (self.scale * value for value in student.standard_risk(self.nu + step, p))
        gradients = [(1.0, var, (next_var - var) / step), (1.0, es, (next_es - es) / step if es < inf else nan)]
        influence = combine(np.array(gradients), self._influence)
        return Risk(self.location + var, self.location + es, influence, () if es < inf else ("infinite_es",))

    def quantile(self, p: float) -> float:
        return self.location + self.scale * student.standard_risk(self.nu, p)[0]

    def survival(self, x: float) -> float:
        return float(stdtr(self.nu, (self.location - x) / self.scale))

    def params(self) -> dict[str, float]:
        return {"location": self.location, "scale": self.scale, "nu": self.nu}
