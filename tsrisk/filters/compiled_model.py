"""AR(1)-GARCH and AR(1)-GJR through the compiled optimiser."""

import numpy as np

from tsrisk._kernel import Array
from tsrisk.filters import garch
from tsrisk.filters.influence import gaussian_influence
from tsrisk.filters.model import FilterSpec, Model, Path

FIXED_ALPHA, FIXED_BETA = 0.06, 0.93  # close to RiskMetrics' weights


class CompiledModel(Model):
    engine = "compiled"

    def __init__(self, y: Array, params: Array, backcast: float) -> None:
        self._params, self._backcast = params, backcast
        self.path, self.loglikelihood = self._run(y)

    def _run(self, y: Array) -> tuple[Path, float]:
        residuals, volatility, mean_slopes, slopes = work = garch.workspace(y.size)
        loglikelihood = garch.run(y, self._params, self._backcast, work)
        next_mean = float(self._params[0] + self._params[1] * y[-1])
        return Path(residuals, volatility, next_mean, mean_slopes, slopes[: self._params.size]), loglikelihood

    def run(self, y: Array) -> Path:
        return self._run(y)[0]

    def influence(self) -> Array:
        return gaussian_influence(self.path.mean_slopes, self.path.volatility_slopes, self.path.residuals)

    def params(self, spread: float) -> dict[str, float]:
        const, phi, omega, alpha, beta, *gamma = self._params.tolist()
        asymmetry = {"gamma[1]": gamma[0]} if gamma else {}
        return {
            "Const": const,
            "y[1]": phi,
            "omega": omega * spread**2,
            "alpha[1]": alpha,
            **asymmetry,
            "beta[1]": beta,
        }

    def persistence(self) -> float:
        alpha, beta, *gamma = self._params[3:].tolist()
        return alpha + beta + sum(gamma) / 2

    def advance(self, volatility: Array, shock: Array) -> Array:
        omega, alpha, beta, *gamma = self._params[2:].tolist()
        return np.sqrt(omega + (alpha * shock + sum(gamma) * np.minimum(shock, 0)) * shock + beta * volatility**2)


def has_compiled_path(spec: FilterSpec) -> bool:
    return (
        spec.engine == "auto"
        and spec.volatility in ("garch", "gjr")
        and (spec.lags, spec.distribution) == (1, "normal")
    )


def fit_compiled(y: Array, spec: FilterSpec) -> CompiledModel | None:
    params = garch.fit(y, spec.volatility == "gjr")
    return None if params is None else CompiledModel(y, params, garch.least_squares(y)[3])


def last_resort(y: Array) -> CompiledModel:
    """A GARCH that needs no fit: fixed weights, and a pull to the window's own variance."""
    model = CompiledModel(y, np.array([0.0, 0.0, 1 - FIXED_ALPHA - FIXED_BETA, FIXED_ALPHA, FIXED_BETA]), 1.0)
    model.engine = "fixed"
    return model
