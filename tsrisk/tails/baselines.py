"""Laws for the whole sample: normal, Student's t and Hansen's skewed t."""

from functools import lru_cache
from math import inf, nan, sqrt
from statistics import NormalDist

import numpy as np
from scipy.special.cython_special import ndtr, stdtr

from tsrisk._kernel import Array
from tsrisk.evt import student
from tsrisk.evt.numerics import combine
from tsrisk.filters.density import skewed_constants
from tsrisk.tails.law import Law, Risk, Sample

_NORMAL = NormalDist()


@lru_cache(maxsize=64)
def _normal_risk(p: float) -> tuple[float, float]:
    var = -_NORMAL.inv_cdf(p)
    return var, _NORMAL.pdf(var) / p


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
        var, es = _normal_risk(p)
        influence = combine(np.array([(1.0, var), (1.0, es)]), self._influence) if self.fitted else self._influence
        return Risk(self.location + self.scale * var, self.location + self.scale * es, influence)

    def quantile(self, p: float) -> float:
        return self.location - self.scale * _NORMAL.inv_cdf(p)

    def survival(self, x: float) -> float:
        return ndtr(float(self.location - x) / self.scale)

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
        return stdtr(self.nu, float(self.location - x) / self.scale)

    def params(self) -> dict[str, float]:
        return {"location": self.location, "scale": self.scale, "nu": self.nu}


def _skewed_risk(inverse_nu: float, skew: float, p: float) -> tuple[float, float]:
    """VaR and ES. On each side of its mode, the law is a half of Student's t, stretched by 1 ± λ."""
    nu, (a, b, _) = 1 / inverse_nu, skewed_constants(inverse_nu, skew)
    unit = sqrt(1 - 2 * inverse_nu)
    if p <= (1 + skew) / 2:
        var, es = (unit * (1 + skew) * value for value in student.standard_risk(nu, p / (1 + skew)))
    else:  # what lies above is the whole mean, a, less what lies below
        var, below = (-unit * (1 - skew) * value for value in student.standard_risk(nu, (1 - p) / (1 - skew)))
        es = (a - (1 - p) * below) / p
    return (var - a) / b, (es - a) / b


class SkewedLaw(Law):
    """At mean 0 and variance 1, with the `shape` (1/ν, λ) that a filter's likelihood found, and its `influence`."""

    fitted = False  # its location and scale are not, so it absorbs none of the filter's error

    def __init__(self, sample: Sample, shape: Array, influence: Array) -> None:
        super().__init__(sample)
        (self._inverse_nu, self._skew), self._influence = shape.tolist(), influence

    def _risk(self, p: float) -> Risk:
        inverse_nu, skew, step = self._inverse_nu, self._skew, 1e-5
        var, es = _skewed_risk(inverse_nu, skew, p)
        moved = _skewed_risk(inverse_nu + step, skew, p), _skewed_risk(inverse_nu, skew + step, p)
        gradients = [[(own[row] - value) / step for own in moved] for row, value in enumerate((var, es))]
        return Risk(var, es, combine(np.array(gradients), self._influence))

    def quantile(self, p: float) -> float:
        return _skewed_risk(self._inverse_nu, self._skew, p)[0]

    def survival(self, x: float) -> float:
        a, b, _ = skewed_constants(self._inverse_nu, self._skew)
        w = (b * x + a) / sqrt(1 - 2 * self._inverse_nu)
        stretch = 1 + self._skew if w >= 0 else 1 - self._skew
        beyond = stretch * stdtr(1 / self._inverse_nu, -abs(float(w)) / stretch)
        return beyond if w >= 0 else 1 - beyond
