"""Conditional tail moments: a Pareto tail with Hill's index (Hoga 2018)."""

from math import log, nan, sqrt

import numpy as np

from tsrisk._kernel import Array
from tsrisk.errors import FitError
from tsrisk.evt import hill
from tsrisk.evt.numerics import combine
from tsrisk.tails.law import Risk, Sample
from tsrisk.tails.threshold import ThresholdLaw, choose_threshold, index_flags


class ParetoLaw(ThresholdLaw):
    positive_gamma = True

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.k, self.threshold, flags = choose_threshold(sample, "es-fit")
        if self.threshold <= 0:
            raise FitError(
                f"Hill's estimator needs a positive threshold, and k={self.k:,} gives {self.threshold:g}. Keep k "
                f"below the number of positive values, {np.count_nonzero(self.values > 0):,}."
            )
        self._log_excesses = hill.log_excesses(self.values, self.threshold, self.k)
        self.gamma = float(self._log_excesses[0].sum()) / self.k
        if self.gamma == 0:
            raise FitError(f"The {self.k + 1:,} largest values all equal {self.threshold:g}. Use a larger k.")
        self.flags = flags + index_flags(self.gamma, self.gamma, self.k)

    def _tail_risk(self, ratio: float) -> Risk:
        """ψ_γ = (Y - γI)/z; ψ_lnVaR = ln(ratio) ψ_γ + γI/z; ψ_lnES = ψ_lnVaR + ψ_γ/(1 - γ)."""
        gamma = self.gamma
        var, es = hill.weissman(self.threshold, gamma, ratio)
        var_slope = log(ratio)
        es_slope = var_slope + 1 / (1 - gamma) if gamma < 1 else nan
        weights = [
            (value * slope * self.n / self.k, value * gamma * (1 - slope) * self.n / self.k)
            for value, slope in ((var, var_slope), (es, es_slope))
        ]
        return Risk(var, es, combine(np.array(weights), self._log_excesses))

    def _tail_quantile(self, ratio: float) -> float:
        return hill.weissman(self.threshold, self.gamma, ratio)[0]

    def _tail_survival(self, x: float) -> float:
        return (self.threshold / x) ** (1 / self.gamma)

    def params(self) -> dict[str, float]:
        return {"gamma": self.gamma}

    def gamma_influence(self) -> Array:
        return (self._log_excesses[0] - self.gamma * self._log_excesses[1]) * self.n / self.k

    def published_gamma_error(self) -> float:
        return hill.published_sigma(self._log_excesses[0], self.k) / sqrt(self.k)

    def _published_errors(self, ratio: float) -> tuple[float, float]:
        """Theorem 1: both have the relative error σ̂ ln(ratio) / √k."""
        var, es = hill.weissman(self.threshold, self.gamma, ratio)
        relative = self.published_gamma_error() * log(ratio)
        return var * relative, es * relative
