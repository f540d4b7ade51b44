"""The stationary law of a fitted AR(1)-GARCH(1,1), by simulation (Hoga 2018, section 3)."""

from math import sqrt

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.errors import FitError
from tsrisk.filters.model import MIN_WINDOW, FilterSpec
from tsrisk.filters.window import FilteredWindow
from tsrisk.tails.law import Law, Risk, Sample

SHOCKS = ("residuals", "normal")
DAYS, DAYS_IN_A_RESAMPLE, _BURN_IN = 2_000_000, 200_000, 2_000


@kernel
def _simulate(shocks: Array, const: float, phi: float, omega: float, alpha: float, beta: float) -> Array:
    out, last, variance = np.empty(shocks.size), 0.0, 1.0
    for t in range(shocks.size):
        error = sqrt(variance) * shocks[t]
        out[t] = last = const + phi * last + error
        variance = omega + alpha * error * error + beta * variance
    return out


class SimulatedLaw(Law):
    """Only a table of the simulated quantiles and their sums is kept."""

    has_influence = False

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        if self.n < MIN_WINDOW:
            raise FitError(f"A GARCH needs at least {MIN_WINDOW} observations; got {self.n}. Use another method.")
        window, rng = FilteredWindow(self.values, FilterSpec("garch")), np.random.default_rng(sample.options.seed)
        if window.model is None or abs((fitted := window.model.params(1.0))["y[1]"]) >= 1:
            raise FitError("The fitted AR-GARCH is not stationary, so it has no law to simulate. Use another method.")
        self.flags, self._days = window.flags, DAYS_IN_A_RESAMPLE if sample.resampled else DAYS
        if sample.options.estimator == "normal":
            shocks = rng.standard_normal(self._days + _BURN_IN)
        else:
            shocks = rng.choice(
                (window.residuals - window.residuals.mean()) / window.residuals.std(), self._days + _BURN_IN
            )
        path = window.centre + window.spread * np.sort(_simulate(shocks, *fitted.values())[_BURN_IN:])[::-1]
        self._counts = np.unique(np.geomspace(1, self._days - 1, 4000).astype(int))
        self._quantiles, self._means = path[self._counts], np.cumsum(path)[self._counts - 1] / self._counts
        self._params = {name: fitted[name] for name in ("y[1]", "alpha[1]", "beta[1]")}

    def _risk(self, p: float) -> Risk:
        if p * self._days < 1:
            raise FitError(f"{self._days:,} simulated days do not reach level {1 - p:.10g}. Use 'ctm' or 'pot'.")
        return Risk(self.quantile(p), float(np.interp(p * self._days, self._counts, self._means)), None)

    def quantile(self, p: float) -> float:
        return float(np.interp(p * self._days, self._counts, self._quantiles))

    def survival(self, x: float) -> float:
        return float(np.interp(-x, -self._quantiles, self._counts, left=0.5)) / self._days

    def params(self) -> dict[str, float]:
        return self._params
