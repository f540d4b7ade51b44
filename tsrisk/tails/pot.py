"""Peaks over threshold: a GPD, by default fitted by maximum likelihood."""

from math import exp, inf, isfinite, log, nan, sqrt

import numpy as np

from tsrisk._kernel import Array, inlined
from tsrisk.errors import FitError, Flags
from tsrisk.evt import gpd, gpd_estimators, least_squares
from tsrisk.evt.numerics import combine
from tsrisk.tails.law import GpdForm, Risk, Sample
from tsrisk.tails.threshold import ThresholdLaw, choose_threshold, index_flags, tie_flags

MIN_EXCESSES = 3
REGULAR_SHAPE = -0.5  # the likelihood is regular above it
ESTIMATORS = ("mle", "wnls", "nls", "song", *gpd_estimators.ESTIMATORS)
_MAX_SHAPES = {"moments": 0.5, "pwm": 1.0, "pwm-unbiased": 1.0}  # what these can never reach


def _estimate(estimator: str, excesses: Array, n: int, threshold: float) -> tuple[float, float]:
    """The excesses are scaled to a largest of 1, so that no result depends on the units."""
    y, largest = excesses[::-1] / excesses[0], float(excesses[0])
    if estimator == "song":
        if threshold < 0:
            raise FitError(f"Song's GPD starts at 0, above the threshold {threshold:g}. Use a smaller k.")
        shape, scale = least_squares.song(y, n, threshold / largest)
    elif estimator in ("nls", "wnls"):
        shape, scale = least_squares.pot_nls(y, n, weighted=estimator == "wnls")
    else:
        shape, scale = gpd_estimators.ESTIMATORS[estimator](y)
    return float(shape), float(scale) * largest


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
        estimator = sample.options.estimator or "mle"
        self.has_influence = estimator == "mle"
        fit = gpd.fit_mle(excesses) if self.has_influence else _estimate(estimator, excesses, self.n, self.threshold)
        self.shape, self.scale = fit
        if not (abs(self.shape) < 30 and self.scale > 0 and isfinite(self.scale)):
            raise FitError(f"The estimator {estimator!r} finds no GPD for the {self.k:,} excesses. Try another k.")
        self.gamma, self.deviation = self.shape, 1 + self.shape
        self.flags = flags + index_flags(self.shape, self.deviation, self.k) + tie_flags(self.descending, self.k)
        self.regular = self.shape > REGULAR_SHAPE
        if not self.has_influence:
            self.flags += self._doubts(estimator, excesses)
        elif self.regular:
            self._influence = gpd.influence(self.values, self.threshold, self.k, self.shape, self.scale)
        else:
            self._influence = np.full((3, self.n), nan)
            self.flags += ("irregular_fit",)

    def _doubts(self, estimator: str, excesses: Array) -> Flags:
        flags: Flags = ("excludes_data",) if -self.shape * excesses[0] > self.scale else ()
        if (limit := _MAX_SHAPES.get(estimator, inf)) < inf:
            likeliest = gpd.fit_mle(excesses)[0]
            flags += ("beyond_estimator",) * (likeliest + 2 * (1 + likeliest) / sqrt(self.k) >= limit)
        if estimator == "song":  # the likelihood ratio, against the 99.9% point of its chi-square law
            shape, scale = gpd.fit_mle(excesses)
            own = log(self.scale) + (1 + self.shape) * gpd_estimators.hazards(excesses, self.shape, self.scale).mean()
            flags += ("not_gpd_from_zero",) * bool(2 * self.k * (own - log(scale) - 1 - shape) > 13.8)
        return flags

    def _tail_risk(self, ratio: float) -> Risk:
        var, es, gradients = gpd.risk(self.threshold, self.shape, self.scale, ratio)
        return Risk(var, es, combine(gradients, self._influence) if self.has_influence else None)

    def _tail_quantile(self, ratio: float) -> float:
        return self.threshold + self.scale * gpd.quantile_factor(self.shape, ratio)[0]

    def _tail_survival(self, x: float) -> float:
        return exp(-gpd.cumulative_hazard(x - self.threshold, self.shape, self.scale))

    def params(self) -> dict[str, float]:
        return {"shape": self.shape, "scale": self.scale}

    def gpd_form(self, p: float) -> GpdForm | None:
        influence = self._influence if self.has_influence else None
        return GpdForm(self.threshold, self.k / (self.n * p), self.shape, self.scale, influence)

    def gamma_influence(self) -> Array | None:
        return self._influence[0] if self.has_influence else None

    def published_gamma_error(self, kernel: str) -> float | None:
        return None if not self.has_influence else (1 + self.gamma) / sqrt(self.k) if self.regular else nan

    def _published_error(self, shape: float, scale: float, factor: tuple[float, float]) -> float:
        return scale * sqrt(gpd.published_variance(shape, *factor) / self.k) if self.regular else nan

    def _published_errors(self, ratio: float, kernel: str) -> tuple[float, float]:
        return (
            self._published_error(self.shape, self.scale, gpd.quantile_factor(self.shape, ratio)),
            self._published_error(self.shape, self.scale, gpd.shortfall_factor(self.shape, ratio)),
        )


@inlined
def top_tenth(n: int) -> int:
    return (n + 5) // 10


def mcneil_frey(sample: Sample) -> GpdLaw:
    """McNeil and Frey's tail: a GPD on the top 10%."""
    k = top_tenth(sample.n)
    return GpdLaw(sample, (k, float(sample.descending[k]), ()))
