"""GARCH, GJR and the threshold model, with a constant or AR(1) mean, through the compiled optimiser."""

from functools import cache

import numpy as np

from tsrisk._kernel import Array
from tsrisk.filters import garch, optimiser
from tsrisk.filters.density import log_density
from tsrisk.filters.garch import ALPHA, BETA, CONST, DELTA, GAMMA, INVERSE_NU, OMEGA, PHI, SKEW, ZETA
from tsrisk.filters.model import FilterSpec, Model, News, Path
from tsrisk.filters.optimiser import Form, Maximum

FIXED_ALPHA, FIXED_BETA = 0.06, 0.93  # close to RiskMetrics' weights
_GARCH = FilterSpec("garch")

# Each volatility's power and own parameters, and those that a realized measure adds.
_RECURSIONS: dict[str | None, tuple[int, tuple[int, ...], tuple[int, ...]]] = {
    "garch": (2, (OMEGA, ALPHA, BETA), (DELTA,)),
    "gjr": (2, (OMEGA, ALPHA, GAMMA, BETA), (DELTA, ZETA)),
    "threshold": (1, (OMEGA, ALPHA, GAMMA, BETA), (DELTA, ZETA)),
}
# Each likelihood's estimated shape, and the 1/ν at which it starts or is held.
_LAWS: dict[str, tuple[tuple[int, ...], float]] = {
    "normal": ((), 0.0),
    "t": ((INVERSE_NU,), 1 / 8),
    "skewt": ((INVERSE_NU, SKEW), 1 / 8),
    "t(6)": ((), 1 / 6),
}
_NAMES = (
    "Const",
    "y[1]",
    "omega",
    "alpha[1]",
    "beta[1]",
    "gamma[1]",
    "realized[1]",
    "realized_gain[1]",
    "nu",
    "lambda",
)


def _data(y: Array, measure: Array | None, lags: int, power: int, backcast: float) -> garch.Data:
    x = y if measure is None else measure if power == 2 else np.sqrt(measure)
    return garch.Data(y[lags:], y if lags else np.zeros(y.size + 1), x[lags:], power, backcast)


def _evaluated(data: garch.Data, params: Array) -> tuple[garch.Work, float]:
    """The path, and Σ ln volatility."""
    work = garch.workspace(data.y.size, params)
    logs = garch.run(data, params, work)
    garch.differentiate(data, params, work)
    return work, logs


class CompiledModel(Model):
    engine = "compiled"

    def __init__(self, data: garch.Data, form: Form, fit: Maximum) -> None:
        self.loglikelihood, params, self._backcast, work = fit
        self._form, self._params = form, params
        self.vector, self.shape, self.free = params[:INVERSE_NU], params[INVERSE_NU:], optimiser.region(form).free
        self.path = self._path(data, work)

    def _path(self, data: garch.Data, work: garch.Work) -> Path:
        next_mean = self.vector.item(CONST) + self.vector.item(PHI) * data.lagged.item(-1)
        return Path(work.residuals, work.volatility, next_mean, work.mean_slopes, work.slopes)

    def run(self, y: Array, measure: Array | None = None) -> Path:
        data = _data(y, measure, int(PHI in self._form.free), self._form.power, self._backcast)
        return self._path(data, _evaluated(data, self._params)[0])

    def params(self, spread: float) -> dict[str, float]:
        named = {}
        for place in self._form.free:
            name, value = _NAMES[place], float(self._params[place])
            if place == INVERSE_NU:
                name, value = "eta" if SKEW in self._form.free else name, 1 / value
            named[name] = value * spread**self._form.power if place == OMEGA else value
        return named

    def persistence(self) -> float:
        return float(self.vector[BETA] + optimiser.MEAN_SIZE[self._form.power] * optimiser.reaction(self._params))

    def advance(self, vector: Array, volatility: Array, news: News) -> Array:
        power = self._form.power
        s = vector[OMEGA] + vector[BETA] * volatility**power
        s = s + (vector[ALPHA] + vector[GAMMA] * (news.shock < 0)) * np.abs(news.shock) ** power
        if self._form.measured:
            s = s + (vector[DELTA] + vector[ZETA] * (news.loss < 0)) * news.measure ** (power / 2)
        return s ** (1 / power)


def has_compiled_path(spec: FilterSpec) -> bool:
    return spec.engine == "auto" and spec.volatility in _RECURSIONS and spec.lags <= 1


@cache
def _form(spec: FilterSpec, measured: bool) -> Form:
    (power, own, of_measure), (shapes, inverse_nu) = _RECURSIONS[spec.volatility], _LAWS[spec.distribution]
    return Form((CONST, *[PHI] * spec.lags, *own, *of_measure * measured, *shapes), power, inverse_nu, measured)


def fit_compiled(y: Array, measure: Array | None, spec: FilterSpec) -> CompiledModel | None:
    form = _form(spec, measure is not None)
    data = _data(y, measure, spec.lags, form.power, 1.0)
    fit = optimiser.fit(data, form)
    return None if fit is None else CompiledModel(data, form, fit)


def fixed_model(y: Array, omega: float, alpha: float, beta: float) -> CompiledModel:
    """A GARCH that needs no fit. Its mean is 0, and its variance starts at 1."""
    form, data = _form(_GARCH, False), _data(y, None, 1, 2, 1.0)
    params = np.zeros(len(form.places))
    params[OMEGA], params[ALPHA], params[BETA] = omega, alpha, beta
    work, logs = _evaluated(data, params)
    loglikelihood = log_density(work.residuals, params[INVERSE_NU:], np.empty((2, data.y.size))) - logs
    model = CompiledModel(data, form, Maximum(loglikelihood, params, data.backcast, work))
    model.engine = "fixed"
    return model


def last_resort(y: Array) -> CompiledModel:
    """Fixed weights, and a pull to the window's own variance."""
    return fixed_model(y, 1 - FIXED_ALPHA - FIXED_BETA, FIXED_ALPHA, FIXED_BETA)
