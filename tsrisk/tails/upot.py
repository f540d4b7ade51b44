"""Bias-corrected peaks over threshold (Troop et al. 2021), with a guard."""

from collections.abc import Callable
from math import exp, isfinite, nan, sqrt

import numpy as np

from tsrisk._kernel import Array, inlined
from tsrisk.errors import FitError
from tsrisk.evt import gpd, hill, second_order
from tsrisk.evt.numerics import combine
from tsrisk.tails.law import GpdForm, Risk, Sample, expected_count
from tsrisk.tails.pot import GpdLaw
from tsrisk.tails.threshold import index_flags

MAX_CORRECTED_SHAPE = 0.9
MAX_NOISE_RATIO = 2.0
_STEP = 1e-6


@inlined
def correctable(shape: float, k: int) -> bool:
    return 2 * (1 + shape) / sqrt(k) < shape < 1


class CorrectedGpdLaw(GpdLaw):
    """VaR is the plain POT quantile. ES and `gamma` are corrected, unless the guard objects.

    Â divides by the fitted shape, so the correction is noise wherever that shape is near zero. Nor is
    it trusted to make a finite ES out of a fit that has no mean, or where Â/(1 - ρ), the bias that it
    finds in Hill's estimate, is larger than the shape itself.
    """

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self._guard, self._rho, self._shift = sample.options.guard, sample.options.rho, sample.options.shift
        self._correction: dict[str, float] = {}
        if self.threshold + self._shift > 0 and (correctable(self.shape, self.k) or not self._guard):
            self._correct()
        if self._correction:
            self.gamma = self._correction["shape"]
            self.flags += index_flags(self.gamma, 1 + self.gamma, self.k)
        elif self._guard:
            self.flags += ("upot_guarded",)
        else:
            raise FitError(
                f"UPOT's correction does not exist at k={self.k:,} (threshold {self.threshold:g}, shape "
                f"{self.shape:.3g}): it needs a positive threshold and must leave a positive scale. Use guard=True."
            )

    def _second_order(self) -> tuple[float, Array, Array]:
        """ρ, the log moments M1 and M2, and their influence series."""
        descending = self.descending + self._shift
        rho = second_order.adaptive_rho(descending[descending > 0]) if self._rho in (None, "estimate") else self._rho
        logs, above = hill.log_excesses(self.values + self._shift, self.threshold + self._shift, self.k)
        powers = np.array([logs, logs * logs])
        moments = powers.sum(axis=1) / self.k
        return float(rho or 0), moments, (powers - moments[:, None] * above) * self.n / self.k

    def _correct(self) -> None:
        rho, moments, of_moments = self._second_order()
        a, shape, scale = second_order.correct_parameters(self.shape, self.scale, rho, *moments)
        reliable = abs(a) / (1 - rho) < self.shape and 0 < shape < MAX_CORRECTED_SHAPE
        if isfinite(a) and scale > 0 and (reliable or not self._guard):
            self._correction = {"shape": shape, "scale": scale, "rho": rho, "A": a}
            self._moments = moments
            self._joint_influence = np.concatenate([self._influence, of_moments])
            if self._guard and not self._noise_ratio() <= MAX_NOISE_RATIO:
                self._correction = {}

    def _noise_ratio(self) -> float:
        """How much the correction multiplies the standard error of ES, at a tenth of the threshold's probability.

        Â can be small by luck, where ξ is close to -ρ and both are near zero, and still be all noise.
        """
        corrected = self._chain(second_order.corrected_shortfall, 10.0)[1]
        plain = super()._tail_risk(10.0).influence
        assert plain is not None
        return float(corrected.std() / plain[1].std())

    def _chain(self, estimator: Callable[..., float], ratio: float) -> tuple[float, Array]:
        """The value and the influence series of `estimator(shape, scale, rho, M1, M2, ratio)`.

        The gradient is in the shape, ln scale, ln(k/n), M1 and M2. ρ counts as known, as in the paper.
        """
        first, second = map(float, self._moments)

        def at(move: list[float]) -> float:
            shape, scale = self.shape + move[0], self.scale * exp(move[1])
            rho = self._correction["rho"]
            return estimator(shape, scale, rho, first + move[3], second + move[4], ratio * exp(move[2]))

        steps = _STEP * np.eye(5)
        gradient = [
            (at(up) - at(down)) / (2 * _STEP) for up, down in zip(steps.tolist(), (-steps).tolist(), strict=True)
        ]
        return at([0.0] * 5), combine(np.array([gradient]), self._joint_influence)[0]

    def _tail_risk(self, ratio: float) -> Risk:
        plain = super()._tail_risk(ratio)
        if not self._correction or plain.influence is None:
            return plain
        excess, influence = self._chain(second_order.corrected_shortfall, ratio)
        es = self.threshold + excess
        if es <= plain.var and self._guard:
            return plain._replace(flags=("upot_guarded",))
        flags = ("es_below_var",) if es <= plain.var else ()
        return Risk(plain.var, es, np.array([plain.influence[0], influence]), flags)

    def params(self) -> dict[str, float]:
        estimates = self._correction
        if not estimates and self.threshold + self._shift > 0:  # the guard refused them, and they are only shown
            rho, moments, _ = self._second_order()
            estimates = {"rho": rho, "A": second_order.correct_parameters(self.shape, self.scale, rho, *moments)[0]}
        return {**super().params(), "shape_mle": self.shape, "scale_mle": self.scale, **estimates}

    def approximation_error(self, p: float) -> float:
        """(18). Inside the threshold, only the tail's share of ES is a GPD's."""
        if not self._correction or "upot_guarded" in self.risk(p).flags:
            return nan
        shape, scale, rho, a = self._correction.values()
        ratio = self.k / expected_count(self.n, p)
        return min(ratio, 1) * scale * a * second_order.error_factor(shape, rho, max(ratio, 1.0))

    def gpd_form(self, p: float) -> GpdForm | None:
        """The corrected ES belongs to no GPD."""
        return None

    def gamma_influence(self) -> Array | None:
        if not self._correction:
            return super().gamma_influence()
        return self._chain(lambda *args: second_order.correct_parameters(*args[:5])[1], 1.0)[1]

    def _published_errors(self, ratio: float, kernel: str) -> tuple[float, float]:
        plain = super()._published_errors(ratio, kernel)
        if not self._correction or "upot_guarded" in self._tail_risk(ratio).flags:
            return plain
        shape, scale = self._correction["shape"], self._correction["scale"]
        return plain[0], self._published_error(shape, scale, gpd.shortfall_factor(shape, ratio))
