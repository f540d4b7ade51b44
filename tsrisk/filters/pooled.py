"""The filter of the default forecast: a pool of volatilities, made fit for days that it has not seen.

From losses alone, it is the mean of the chosen model and of a GARCH with fixed weights, which has no estimation
error and always reacts. With a realized measure, a third each comes from the chosen model, from a threshold model
with a t(6) likelihood, both of which use the measure, and from its fixed averages over about a week and two months.

The models are fitted to capped losses. What the cap took off a day still moves the first fixed part, so a crash
lifts the forecast and then fades. The residuals are, to first order, those that fits without that day would have left.
"""

from collections.abc import Callable
from functools import cached_property, partial
from math import isfinite, isnan, nan, sqrt
from typing import NamedTuple

import numpy as np

from tsrisk._kernel import Array, inner, kernel
from tsrisk.errors import Flags
from tsrisk.evt.numerics import dot, total
from tsrisk.filters.base import Days, Filter, Outlook, Part, Process
from tsrisk.filters.capping import Cap
from tsrisk.filters.compiled_model import FIXED_ALPHA, FIXED_BETA
from tsrisk.filters.model import FilterSpec, Model, News, Path
from tsrisk.filters.realized import Checked, check_measure, smooth
from tsrisk.filters.window import FilteredWindow, has_outlier

_MAX_LEVERAGE = 0.5  # a first-order change of the log volatility means little past this
_THRESHOLD = [FilterSpec("threshold", lags, "t(6)") for lags in (0, 1)]


_NO_MEASURE = np.empty(0)
# The fixed parts of the pool. Each row is a part's weight there, and its weights on the day's news and on its own past.
_OF_SQUARES = np.array([(1 / 2, FIXED_ALPHA, FIXED_BETA)])
_OF_MEASURE = np.array([(1 / 6, 0.2, 0.8), (1 / 6, 0.02, 0.97)])


class Fixed(NamedTuple):
    """The fixed parts along the chosen model's `shocks`, in its standard units."""

    shocks: Array
    target: float  # the variance that they are pulled to
    pool: Array  # their share of the volatility, on the days that have a shock
    tomorrow: Array  # each one's volatility


@inner
def _leverage(slopes: Array, influence: Array) -> Array:
    """How far each day pulled its own fitted value, beyond the pull on all days alike. 0 if it is not known."""
    n = influence.shape[1]
    out, share = np.zeros(n), 1.0 / n  # a product is several times faster than a quotient
    for i in range(min(slopes.shape[0], influence.shape[0])):
        mean = total(slopes[i][:n]) * share
        for t in range(n):
            out[t] += (slopes[i, t] - mean) * influence[i, t] * share
    return out if isfinite(dot(out, out, n)) else np.zeros(n)


def _influence(model: Model) -> Array:
    return model.influence[:0] if model.engine == "fixed" else model.influence


@kernel
def _add_left_out(pool: Array, weight: float, volatility: Array, slopes: Array, influence: Array) -> None:
    """Add a fitted volatility, less each day's pull on it. It may begin before the pool does."""
    start = influence.shape[1] - pool.size
    own, pull = volatility[start:], _leverage(slopes, influence)[start:]
    for t in range(pool.size):
        pool[t] += weight * own[t] * (1.0 - min(max(pull[t], -_MAX_LEVERAGE), _MAX_LEVERAGE))


@kernel
def _residuals(shocks: Array, pool: Array, fitted: Array, mean_slopes: Array, influence: Array) -> Array:
    """With each day's pull on its own mean undone. That is in units of the `fitted` volatility."""
    out = _leverage(mean_slopes, influence)
    for t in range(pool.size):
        out[t] = (shocks[t] + out[t] * fitted[t]) / pool[t]
    return out


@kernel
def _smooth(
    residuals: Array, fitted: Array, days: tuple[Array, Array, Array], spread: float, target: float, smoothers: Array
) -> tuple[Array, float, Array, Array]:
    """The fields of `Fixed`. `days` are the losses, the capped losses and the measure, which is empty if there is none.

    A `target` of NaN is taken from the shocks.
    """
    n, per_spread = residuals.size, 1.0 / spread
    losses, capped, measure = days[0][-n:], days[1][-n:], days[2][-n:]
    shocks, news, pool, tomorrow = np.empty(n), np.empty(n), np.zeros(n), np.empty(smoothers.shape[0])
    for t in range(n):
        shocks[t] = residuals[t] * fitted[t]
    target = dot(shocks, shocks, n) / n if isnan(target) else target
    for part in range(tomorrow.size):
        for t in range(n):
            cut = (losses[t] - capped[t]) * per_spread * (part == 0)
            news[t] = measure[t] * per_spread**2 if measure.size else shocks[t] ** 2
            news[t] += max(cut * (2.0 * shocks[t] + cut), 0.0)  # what the cap took off the squared shock
        volatility, weight = smooth(news, target, smoothers[part, 1], smoothers[part, 2]), smoothers[part, 0]
        for t in range(n):
            pool[t] += weight * volatility[t]
        tomorrow[part] = volatility[n]
    return shocks, target, pool, tomorrow


def _advance(measured: bool, vector: Array, volatility: Array, news: News) -> Array:
    target, alpha, beta = vector
    square = news.measure if measured else news.shock**2
    return np.sqrt(np.maximum(1 - alpha - beta, 0) * target + alpha * square + beta * volatility**2)


class PooledWindow(Filter):
    """Of a window that is not constant. `plain` gives the chosen model's fit to the window as it stands."""

    def __init__(self, days: Days, spec: FilterSpec, plain: Callable[[], FilteredWindow]) -> None:
        self._size = days.losses.size
        self._cap, capped = Cap.fit(days.losses)
        checked = Checked(()) if days.realized is None else check_measure(days.realized, days.losses, self._cap, capped)
        self._scale, self._window = checked.scale, Days(capped.losses, checked.measure)
        if checked.measure is None:
            self._members = [FilteredWindow(capped.losses, spec) if capped.moved else plain()]
        else:
            specs = spec, _THRESHOLD[min(spec.lags, 1)]
            self._members = [FilteredWindow(capped.losses, own, checked.measure) for own in specs]
        self._smoothers = _OF_SQUARES if checked.measure is None else _OF_MEASURE
        self._weight = 1 / (len(self._members) + 1)

        models = [member.model for member in self._members if member.model is not None]
        self.model = first = models[0]
        path, n = first.path, first.path.residuals.size
        self._fixed = self._smooth(path, days, self._window, nan)
        self._volatility = volatility = self._fixed.pool  # which the fitted parts now join
        for own in models:
            _add_left_out(volatility, self._weight, own.path.volatility, own.path.volatility_slopes, _influence(own))
        self.residuals = _residuals(
            self._fixed.shocks, volatility, path.volatility, path.mean_slopes, _influence(first)
        )

        chosen = self._members[0]
        self.flags = chosen.flags + checked.flags + ("filter_fallback",) * (models[-1].engine == "fixed")
        if capped.moved:
            uncapped = self.residuals + (days.losses - capped.losses)[-n:] / (chosen.spread * volatility)
            self.flags += ("capped_loss", *["outlier"] * has_outlier(uncapped))

    @cached_property
    def measure_ratios(self) -> Array | None:  # type: ignore[override]
        measure, volatility = self._window.realized, self._members[0].spread * self._volatility
        return None if measure is None else measure[-volatility.size :] / volatility**2

    def _smooth(self, path: Path, given: Days, prepared: Days, target: float) -> Fixed:
        days = given.losses, prepared.losses, _NO_MEASURE if prepared.realized is None else prepared.realized
        return Fixed(*_smooth(path.residuals, path.volatility, days, self._members[0].spread, target, self._smoothers))

    def _prepare(self, days: Days) -> tuple[Days, Flags]:
        """Cap, mend and scale any days by the window's rules."""
        capped = self._cap.apply(days.losses)
        flags: Flags = ("capped_loss",) * (capped.moved > 0)
        if self._scale is None or days.realized is None:
            return Days(capped.losses), flags
        measure, mended = self._scale.apply(days.realized, capped)
        return Days(capped.losses, measure), flags + mended

    def residuals_of(self, days: Days) -> Array:
        prepared = self._prepare(days)[0]
        paths = [member.run(prepared) for member in self._members]
        shocks, _, pool, _ = self._smooth(paths[0], days, prepared, self._fixed.target)
        return shocks / (pool + self._weight * sum(path.volatility[-shocks.size - 1 : -1] for path in paths))

    def outlook(self, days: Days) -> Outlook:
        later = days.losses.size > self._size
        prepared, flags = self._prepare(days) if later else (self._window, ())
        outlooks = [member.outlook(prepared) for member in self._members]
        processes = [own.process for own in outlooks if own.process is not None]
        chosen, process = outlooks[0], processes[0]
        fixed = self._smooth(process.path, days, prepared, self._fixed.target) if later else self._fixed

        advance, weight = partial(_advance, prepared.realized is not None), self._weight
        parts = [Part(weight, *own.parts[0][1:]) for own in processes]
        for (share, alpha, beta), tomorrow in zip(self._smoothers.tolist(), fixed.tomorrow.tolist(), strict=True):
            parts.append(Part(share, tomorrow, advance, np.array([fixed.target, alpha, beta])))
        volatility = process.spread * sum([part.weight * part.volatility for part in parts])

        errors = chosen.net_errors.copy()  # the mean is all the chosen model's
        of_volatility = errors[1]
        for other in outlooks[1:]:
            of_volatility += other.net_errors[1, -of_volatility.size :]
        of_volatility *= weight
        disagreement = 0.0
        for outlook in outlooks:
            flags, disagreement = flags + outlook.flags, disagreement + (outlook.volatility / volatility - 1) ** 2
        return Outlook(
            mean=chosen.mean,
            volatility=volatility,
            errors=chosen.errors,
            net_errors=errors,
            flags=flags,
            process=Process(process.centre, process.spread, process.y, process.model, process.path, tuple(parts)),
            other_error=sqrt(disagreement / len(outlooks)),
        )
