"""Conditional tail moments: a Pareto tail, by default with Hill's index (Hoga 2018)."""

from math import log, nan, sqrt

import numpy as np

from tsrisk._kernel import Array
from tsrisk.errors import FitError
from tsrisk.evt import hill, index
from tsrisk.evt.numerics import combine
from tsrisk.tails.law import GpdForm, Risk, Sample
from tsrisk.tails.threshold import ThresholdLaw, choose_threshold, index_flags, tie_flags


class ParetoLaw(ThresholdLaw):
    """The losses plus `shift` have a Pareto tail."""

    positive_gamma = True

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.shift, self._estimator = sample.options.shift, sample.options.estimator or "hill"
        self.k, self.threshold, flags = choose_threshold(sample, "es-fit", self._estimator)
        self._anchor = self.threshold + self.shift
        self._chosen = sample.options.threshold is None and isinstance(sample.options.k, str | None)
        if self._anchor <= 0:
            raise FitError(
                f"Hill's estimator needs a positive threshold, and k={self.k:,} gives {self._anchor:g}. Keep k "
                f"below the number of positive values, {np.count_nonzero(self.values + self.shift > 0):,}."
            )
        excesses = hill.log_excesses(self.values + self.shift if self.shift else self.values, self._anchor, self.k)
        self.gamma, self._influence = hill.influence(excesses, self.k)
        self._logs = excesses[0]
        if self.gamma == 0:
            raise FitError(f"The {self.k + 1:,} largest values all equal {self.threshold:g}. Use a larger k.")
        self.deviation = self.gamma
        if self._estimator != "hill":
            self._replace_hill(*excesses)
        self.flags = flags + index_flags(self.gamma, self.deviation, self.k) + tie_flags(self.descending, self.k)

    def _replace_hill(self, logs: Array, above: Array) -> None:
        if self._estimator == "pickands":
            self.gamma, self.has_influence = float(index.index_path(self.descending, self.k, "pickands")[-1]), False
            self.deviation = 4 * (1 + self.gamma / 4)  # within 20% of its asymptotic value, for γ up to 2
        else:
            formula, first, second = (
                index.FROM_MOMENTS[self._estimator],
                np.float64(self.gamma),
                (logs**2).sum() / self.k,
            )
            with np.errstate(all="ignore"):
                self.gamma, step = float(formula(first, second)), 1e-20j  # a complex step gives exact derivatives
                slopes = np.imag([formula(first + step, second), formula(first, second + step)]) / step.imag
                self._influence[0] = (
                    slopes[0] * self._influence[0] + slopes[1] * (logs**2 - second * above) * self.n / self.k
                )
                self.deviation = float(self._influence[0].std()) * sqrt(self.k / self.n)
        if not 0 < self.gamma < 30:
            raise FitError(
                f"The {self._estimator} estimate of gamma at k={self.k:,} is {self.gamma:.3g}, and a Pareto tail "
                "needs a positive one. Try another k, or method='pot'."
            )

    def _tail_risk(self, ratio: float) -> Risk:
        """ψ_lnVaR = ln(ratio) ψ_γ + γI/z; ψ_lnES = ψ_lnVaR + ψ_γ/(1 - γ). For Hill, ψ_γ = (Y - γI)/z."""
        gamma = self.gamma
        var, es = hill.weissman(self._anchor, gamma, ratio)
        es_slope = log(ratio) + 1 / (1 - gamma) if gamma < 1 else nan
        gradients = np.array([(var * log(ratio), var * gamma), (es * es_slope, es * gamma if gamma < 1 else nan)])
        return Risk(
            var - self.shift, es - self.shift, combine(gradients, self._influence) if self.has_influence else None
        )

    def choice_errors(self, p: float) -> tuple[float, float]:
        if not self._chosen or self.n * p > self.k:
            return 0.0, 0.0
        var, es = hill.weissman(self._anchor, self.gamma, self.k / (self.n * p))
        of_var, of_es = hill.sensitivity_to_k(self.descending[: 2 * self.k + 1] + self.shift, self.k, self.n * p)
        return var * of_var, es * of_es

    def _tail_quantile(self, ratio: float) -> float:
        return hill.weissman(self._anchor, self.gamma, ratio)[0] - self.shift

    def _tail_survival(self, x: float) -> float:
        return (self._anchor / (x + self.shift)) ** (1 / self.gamma)

    def params(self) -> dict[str, float]:
        return {"gamma": self.gamma}

    def gpd_form(self, p: float) -> GpdForm:
        of_gamma, of_share = self._influence
        influence = np.array([of_gamma, of_gamma / self.gamma, of_share]) if self.has_influence else None
        return GpdForm(self.threshold, self.k / (self.n * p), self.gamma, self.gamma * self._anchor, influence)

    def gamma_influence(self) -> Array | None:
        return self._influence[0] if self.has_influence else None

    def published_gamma_error(self, kernel: str) -> float | None:
        return hill.published_sigma(self._logs, self.k, kernel) / sqrt(self.k) if self._estimator == "hill" else None

    def _published_errors(self, ratio: float, kernel: str) -> tuple[float, float]:
        """Theorem 1: both have the relative error σ̂ ln(ratio) / √k."""
        var, es = hill.weissman(self._anchor, self.gamma, ratio)
        relative = (self.published_gamma_error(kernel) or 0.0) * log(ratio)
        return var * relative, es * relative
