"""A Pareto tail with its second-order term: Hill's and Weissman's estimates, with less bias.

With d = (k/n)/p, a Pareto-type quantile is, to second order,

    VaR = u d^γ (1 - c + c d^ρ),    ES = u d^γ ((1 - c)/(1 - γ) + c d^ρ/(1 - γ - ρ))

The moments of the log excesses are then M1 = γ + cρ/(1 - ρ) and M2 = 2γ² + 2γcρ(2 - ρ)/(1 - ρ)², to first order in c.
So B = M2 - 2 M1² = 2γcρ²/(1 - ρ)² measures c, and takes Hill's bias out of M1.
"""

from math import inf, isnan, log, nan
from typing import Any

import numpy as np
import scipy  # which loads its optimize only on first use

from tsrisk._kernel import Array
from tsrisk.errors import FitError, Flags
from tsrisk.evt import hill, second_order
from tsrisk.evt.numerics import combine
from tsrisk.tails.law import GpdForm, Risk, Sample
from tsrisk.tails.threshold import ThresholdLaw, choose_threshold, index_flags, tie_flags

# Nearer to 0, the correction is mostly noise. Further out, there is hardly a bias left.
RHO_RANGE = (-2.0, -0.6)
_MAX_C = 0.5
_LEAST_SHARE = 0.1  # of Hill's estimate, which the correction must leave
_STEP = 1e-20  # a complex step gives exact derivatives
_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(12)  # ln d is exponential


def _threshold(sample: Sample, positives: int) -> tuple[int, float, Flags]:
    """Unless it is asked for otherwise, k = m^(3/4) of the m positive values: the correction affords a large one."""
    options = sample.options
    if options.k is not None or options.threshold is not None:
        return choose_threshold(sample, "es-fit")
    k = min(max(int(positives**0.75), options.search(sample.n).k_min), sample.n - 1)
    return k, float(sample.descending[k]), ()


def _estimate_rho(positive: Array) -> float:
    """Fraga Alves's, from the m^0.975 largest."""
    m = min(int(positive.size**0.975), positive.size - 1)
    rho = second_order.fraga_alves(second_order.log_moment_path(positive[: m + 1]), m, 0.0)
    return -1.0 if isnan(rho) else min(max(rho, RHO_RANGE[0]), RHO_RANGE[1])


def _factors(gamma: Any, c: Any, rho: float, ratio: Any) -> tuple[Any, Any]:
    """VaR and ES over u."""
    fading = c * ratio**rho
    return ratio**gamma * (1 - c + fading), ratio**gamma * ((1 - c) / (1 - gamma) + fading / (1 - gamma - rho))


class ReducedBiasLaw(ThresholdLaw):
    """Of the losses plus `shift`."""

    needs_a_tail = True

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.shift, rho = sample.options.shift, sample.options.rho
        positive = self.descending[self.descending + self.shift > 0] + self.shift
        self.k, self.threshold, flags = _threshold(sample, positive.size)
        self._anchor = self.threshold + self.shift
        if self._anchor <= 0:
            raise FitError(
                f"Hill's estimator needs a positive threshold, and k={self.k:,} gives {self._anchor:g}. Keep k "
                f"below the number of positive values, {positive.size:,}."
            )
        logs, above = hill.log_excesses(self.values + self.shift, self._anchor, self.k)
        powers = np.array([logs, logs * logs])
        self._moments = powers.sum(axis=1) / self.k
        if np.count_nonzero(logs) < 2:
            raise FitError(f"Fewer than 2 of the {self.k:,} largest values exceed {self.threshold:g}. Use a larger k.")
        self._rho = _estimate_rho(positive) if rho is None or isinstance(rho, str) else float(rho)
        # The influence series of M1, M2 and ln(k/n).
        self._influence = np.vstack([powers - self._moments[:, None] * above, above]) * (self.n / self.k)

        self._found = self._c_of(*self._moments.tolist())
        self._c = min(max(self._found, self._least_c(self._moments[0])), self._most_c(self._moments[0]))
        self.gamma = float(self._gamma_of(self._moments[0], self._c))
        self.deviation = float(self.gamma_influence().std()) * (self.k / self.n) ** 0.5
        self.flags = flags + ("correction_limited",) * (self._c != self._found)
        self.flags += index_flags(self.gamma, self.deviation, self.k) + tie_flags(self.descending, self.k)

    def _c_of(self, first: Any, second: Any) -> Any:
        """M1² is taken over distinct pairs of excesses, or B would lean below 0 by 2γ²/k."""
        b = second - 2 * (self.k * first * first - second) / (self.k - 1)
        return b * (1 - self._rho) ** 2 / (2 * first * self._rho**2)

    def _gamma_of(self, first: Any, c: Any) -> Any:
        return first - c * self._rho / (1 - self._rho)

    def _least_c(self, first: float) -> float:
        """γ stays positive."""
        return float((1 - _LEAST_SHARE) * first * (1 - self._rho) / self._rho)

    def _most_c(self, first: float) -> float:
        """The quantile rises from the threshold on: its slope there is γ + cρ."""
        return min(_MAX_C, float((1 - _LEAST_SHARE) * first * (1 - self._rho) / self._rho**2))

    def _moved(self) -> tuple[Any, Any, Any]:
        """γ, c and the factor on k/n, after a step in each of M1, M2 and ln(k/n). A limited c is no less uncertain."""
        steps = 1j * _STEP * np.eye(3)
        first, second = self._moments[:, None] + steps[:2]
        c = self._c + 1j * self._c_of(first, second).imag
        return self._gamma_of(first, c), c, 1 + steps[2]

    def _chain(self, *moved: Any) -> Array:
        return combine(np.imag(moved) / _STEP, self._influence)

    def _moved_risk(self, ratio: float) -> Any:
        """The shifted VaR and ES, a row each, after those steps."""
        gamma, c, share = self._moved()
        with np.errstate(all="ignore"):
            var, es = _factors(gamma, c, self._rho, ratio * share)
        return self._anchor * np.array([var, es]) if self.gamma < 1 else [self._anchor * var, [complex(inf, nan)] * 3]

    def _tail_risk(self, ratio: float) -> Risk:
        var, es = self._moved_risk(ratio)
        return Risk(self._tail_quantile(ratio), float(es[0].real) - self.shift, self._chain(var, es))

    def choice_errors(self, p: float) -> tuple[float, float]:
        """A sample that lacks the largest values has both a low estimate and a low variance of M2.

        So where the fitted law gives the estimate a larger variance than the sample does, the gap is added.
        """
        slopes = np.imag(self._moved_risk(max(self.k / (self.n * p), 1.0)))[:, :2] / _STEP
        logs = self._log_factor(_NODES)
        fitted = np.cov(combine(slopes.copy(), np.array([logs, logs * logs])), aweights=_WEIGHTS, ddof=0).diagonal()
        seen = combine(slopes.copy(), self._influence).var(axis=1) / self.n
        of_var, of_es = np.sqrt(np.maximum(fitted / self.k - seen, 0)).tolist()
        return of_var, of_es

    def _log_factor(self, log_ratio: Any) -> Any:
        return self.gamma * log_ratio + np.log(1 - self._c + self._c * np.exp(self._rho * log_ratio))

    def _tail_quantile(self, ratio: float) -> float:
        return self._anchor * float(np.exp(self._log_factor(log(ratio)))) - self.shift

    def _tail_survival(self, x: float) -> float:
        wanted = log((x + self.shift) / self._anchor)
        furthest = (wanted + 1 - log(1 - _MAX_C)) / self.gamma
        return float(
            np.exp(-scipy.optimize.brentq(lambda log_ratio: self._log_factor(log_ratio) - wanted, 0.0, furthest))
        )

    def params(self) -> dict[str, float]:
        return {"gamma": self.gamma, "gamma_hill": float(self._moments[0]), "rho": self._rho, "c": self._c}

    def gamma_influence(self) -> Array:
        return self._chain(self._moved()[0])[0]

    def gpd_form(self, p: float) -> GpdForm:
        """The GPD beyond VaR that has this γ and this ES."""
        gamma, c, share = self._moved()
        ratio = self.k / (self.n * p) * share
        var = self._anchor * _factors(gamma, c, self._rho, ratio)[0]
        scale = gamma * var + self._anchor * c * ratio ** (gamma + self._rho) * self._rho / (1 - gamma - self._rho)
        of_gamma, of_scale, of_var = self._chain(gamma, scale / scale[0].real, var / scale[0].real)
        influence = np.array([of_gamma, of_scale - self.gamma * of_var, of_var])
        return GpdForm(float(var[0].real) - self.shift, 1.0, self.gamma, float(scale[0].real), influence)

    def _published_errors(self, ratio: float, kernel: str) -> tuple[float, float]:
        return nan, nan
