"""The filter of the default forecast: the fitted one, made fit for days that it has not seen.

Its volatility is the mean of the fitted one and that of a GARCH with fixed weights, which has no estimation
error and always reacts. Its residuals are, to first order, those that a fit without that day would have left.
"""

from functools import partial
from math import isfinite, sqrt

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.evt.numerics import dot
from tsrisk.filters.compiled_model import FIXED_ALPHA, FIXED_BETA
from tsrisk.filters.window import FilteredWindow, Outlook

_ERROR_SHARES = np.array([[1.0], [0.5]])  # the mean is all fitted, and half of the volatility
_MAX_LEVERAGE = 0.5  # a first-order change of the log volatility means little past this


@kernel
def _fixed_volatility(residuals: Array, volatility: Array, fitted_days: int) -> tuple[Array, float]:
    """For the fitted model's shocks, with a pull to their variance over `fitted_days`; and that variance."""
    target = 0.0
    for t in range(fitted_days):
        target += (residuals[t] * volatility[t]) ** 2 / fitted_days
    out, floor = np.empty(volatility.size), (1.0 - FIXED_ALPHA - FIXED_BETA) * target
    out[0] = target
    for t in range(residuals.size):
        out[t + 1] = floor + FIXED_ALPHA * (residuals[t] * volatility[t]) ** 2 + FIXED_BETA * out[t]
    for t in range(out.size):
        out[t] = sqrt(out[t])
    return out, target


@kernel
def _leverage(slopes: Array, influence: Array) -> Array:
    """How far each day pulled its own fitted value, beyond the pull on all days alike."""
    n = influence.shape[1]
    out, share = np.zeros(n), 1.0 / n  # a product is several times faster than a quotient
    for i in range(slopes.shape[0]):
        mean = 0.0
        for t in range(n):
            mean += slopes[i, t] * share
        for t in range(n):
            out[t] += (slopes[i, t] - mean) * influence[i, t] * share
    return out


@kernel
def _left_out(residuals: Array, volatility: Array, fixed: Array, on_mean: Array, on_volatility: Array) -> Array:
    out = np.empty(residuals.size)
    for t in range(residuals.size):
        own = volatility[t] * (1.0 - min(max(on_volatility[t], -_MAX_LEVERAGE), _MAX_LEVERAGE))
        out[t] = (residuals[t] + on_mean[t]) * volatility[t] * 2.0 / (own + fixed[t])
    return out


def _advance(target: float, volatility: Array, shock: Array) -> Array:
    return np.sqrt((1 - FIXED_ALPHA - FIXED_BETA) * target + FIXED_ALPHA * shock**2 + FIXED_BETA * volatility**2)


class PooledWindow:
    """Of a `window` that has a model."""

    def __init__(self, window: FilteredWindow) -> None:
        assert window.model is not None
        self._window, path, influence = window, window.model.path, window.influence
        self._fixed, self._target = _fixed_volatility(path.residuals, path.volatility, path.residuals.size)
        pulls = _leverage(path.mean_slopes, influence), _leverage(path.volatility_slopes, influence)
        if window.model.engine == "fixed" or not isfinite(dot(*pulls, path.residuals.size)):  # no day pulled anything
            pulls = np.zeros(path.residuals.size), np.zeros(path.residuals.size)
        self.residuals = _left_out(path.residuals, path.volatility, self._fixed, *pulls)

    def pool(self, outlook: Outlook) -> Outlook:
        """The window's own `outlook`, with the mean of the two volatilities. A fallback stays as it is."""
        if outlook.flags or outlook.path is None:
            return outlook
        path, fixed = outlook.path, self._fixed
        if path.volatility.size > fixed.size:
            fixed = _fixed_volatility(path.residuals, path.volatility, self.residuals.size)[0]
        own, other = float(path.volatility[-1]), float(fixed[-1])
        return outlook._replace(
            volatility=self._window.spread * (own + other) / 2,
            net_errors=outlook.net_errors * _ERROR_SHARES,
            parts=(*outlook.parts, (partial(_advance, self._target), other)),
            disagreement=abs(own - other) / (own + other),
        )
