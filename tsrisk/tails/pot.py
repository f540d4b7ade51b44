"""Peaks over threshold: a GPD fitted by maximum likelihood."""

from math import exp, isnan, nan, sqrt

import numpy as np

from tsrisk._kernel import Array
from tsrisk.errors import FitError, Flags
from tsrisk.evt import gpd
from tsrisk.evt.numerics import combine
from tsrisk.tails.law import Risk, Sample
from tsrisk.tails.threshold import ThresholdLaw, choose_threshold, index_flags

MIN_EXCESSES = 3


class GpdLaw(ThresholdLaw):
    def __init__(self, sample: Sample, choice: tuple[int, float, Flags] | None = None) -> None:
        super().__init__(sample)
        k, self.threshold, flags = choice or choose_threshold(sample, "forward-stop")
        excesses = self.descending[:k] - self.threshold
        if excesses[-1] == 0:  # an excess of 0 would make the likelihood unbounded
            excesses, flags = excesses[excesses > 0], (*flags, "tied_threshold")
        self.k = excesses.size
        if self.k < MIN_EXCESSES:
            raise FitError(
                f"A GPD needs at least {MIN_EXCESSES} values above the threshold {self.threshold:g}, and there "
                f"are {self.k}. Use a larger k or a lower threshold."
            )
        self.shape, self.scale = gpd.fit_mle(excesses)
        if isnan(self.shape):
            raise FitError(f"The GPD likelihood of the {self.k:,} excesses has no maximum. Try another k.")
        self.gamma = self.shape
        self.flags = flags + index_flags(self.shape, 1 + self.shape, self.k)
        self.regular = self.shape > -0.5
        if self.regular:
            self._influence = gpd.influence(self.values, self.threshold, self.k, self.shape, self.scale)
        else:
            self._influence = np.full((3, self.n), nan)
            self.flags += ("irregular_fit",)

    def _tail_risk(self, ratio: float) -> Risk:
        """Troop et al. (7), with the gradients in the shape, ln scale and ln(k/n)."""
        shape, scale = self.shape, self.scale
        var, var_slope = gpd.quantile_factor(shape, ratio)
        es, es_slope = gpd.shortfall_factor(shape, ratio)
        gradients = (
            (scale * var_slope, scale * var, scale * (1 + shape * var)),
            (scale * es_slope, scale * es, scale * (1 + shape * es)),
        )
        influence = combine(np.array(gradients), self._influence)
        return Risk(self.threshold + scale * var, self.threshold + scale * es, influence)

    def _tail_quantile(self, ratio: float) -> float:
        return self.threshold + self.scale * gpd.quantile_factor(self.shape, ratio)[0]

    def _tail_survival(self, x: float) -> float:
        return exp(-gpd.cumulative_hazard(x - self.threshold, self.shape, self.scale))

    def params(self) -> dict[str, float]:
        return {"shape": self.shape, "scale": self.scale}

    def gamma_influence(self) -> Array:
        return self._influence[0]

    def published_gamma_error(self) -> float:
        return (1 + self.gamma) / sqrt(self.k) if self.regular else nan

    def _published_error(self, shape: float, scale: float, factor: tuple[float, float]) -> float:
        return scale * sqrt(gpd.published_variance(shape, *factor) / self.k) if self.regular else nan

    def _published_errors(self, ratio: float) -> tuple[float, float]:
        return (
            self._published_error(self.shape, self.scale, gpd.quantile_factor(self.shape, ratio)),
            self._published_error(self.shape, self.scale, gpd.shortfall_factor(self.shape, ratio)),
        )


def mcneil_frey(sample: Sample) -> GpdLaw:
    """McNeil and Frey's tail: a GPD on the top 10%."""
    k = (sample.n + 5) // 10
    return GpdLaw(sample, (k, float(sample.descending[k]), ()))
