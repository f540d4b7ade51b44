"""Fit a filter to one window, with flagged fallbacks, and look a day ahead."""

from math import log, nan, pi, sqrt

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.errors import Flags
from tsrisk.evt.numerics import combine, dot, largest_size, total
from tsrisk.filters.arch_model import arch_fits
from tsrisk.filters.base import Days, Filter, Outlook, Part, PartError, Process
from tsrisk.filters.compiled_model import fit_compiled, has_compiled_path, last_resort
from tsrisk.filters.model import VOLATILITIES, FilterSpec, Model, Path


@kernel
def _standardise(values: Array) -> tuple[Array, float, float, float]:
    """The values at mean 0 and variance 1, their mean and deviation, and the largest size among them."""
    n, centre, y = values.size, total(values) / values.size, np.empty(values.size)
    for t in range(n):
        y[t] = values[t] - centre
    spread = sqrt(dot(y, y, n) / n)
    for t in range(n):
        y[t] /= spread
    return y, centre, spread, largest_size(y)


@kernel
def _repeats(values: Array) -> tuple[int, int]:
    """How many values equal the one before: in all, and in the run that ends the series."""
    count, last = 0, values.size - 1
    for t in range(last):
        count += values[t + 1] == values[t]
    while last > 0 and values[last] == values[last - 1]:
        last -= 1
    return count, values.size - 1 - last


@kernel
def _errors(mean_slopes: Array, volatility_slopes: Array, influence: Array) -> tuple[Array, Array, Array, Array]:
    """An `Outlook`'s `errors` and `net_errors`, and the last day's slopes b and their means over the fitted days."""
    size, n = volatility_slopes.shape[0], influence.shape[1]
    last, net, usual = np.zeros((2, size)), np.zeros((2, size)), np.empty(size)
    for row in range(2):
        slopes = volatility_slopes if row else mean_slopes
        for i in range(slopes.shape[0]):
            last[row, i], usual[i] = slopes[i, -1], total(slopes[i][:n]) / n
            net[row, i] = last[row, i] - usual[i]
    return combine(last, influence), combine(net, influence), last[1], usual


def _plausible(path: Path, largest: float) -> bool:
    """Whether a path's residuals and forecast have the size of the data, whose deviation is 1."""
    n = path.residuals.size
    return (
        0.01 < dot(path.residuals, path.residuals, n) / n < 100
        and 0.01 < path.volatility[-1] < 3 * largest
        and abs(path.next_mean) < 3 * largest
    )


@kernel
def _ignores_a_crash(residuals: Array, volatility: Array) -> bool:
    """Whether a shock on the side of losses, faded by 4% for each day since, is over 8 times tomorrow's volatility.

    One crash can outweigh a window's whole likelihood, which then peaks at a volatility that reacts to
    nothing. With a negative AR term, VaR would even fall on the day after. The fading is the last resort's
    own, so that it hands back when its volatility is about twice the fitted one.
    """
    shock = 0.0
    for t in range(max(0, residuals.size - 150), residuals.size):
        shock = max(0.96 * shock, residuals[t] * volatility[t])
    return shock > 8.0 * volatility[-1]


def has_outlier(residuals: Array) -> bool:
    """Whether the largest residual, of either sign, is over 14 times the root mean square of the others."""
    largest = largest_size(residuals) ** 2
    return largest * (residuals.size - 1) > 14.0**2 * (dot(residuals, residuals, residuals.size) - largest)


def _sound(model: Model, largest: float) -> bool:
    """Unless its tails are held heavy, a model contains normal noise, so a fit worse than that has gone astray."""
    noise = -0.5 * model.path.residuals.size * (log(2 * pi) + 1)
    held_heavy = model.shape[0] > 0 and not model.free[-2]
    return (model.loglikelihood > noise - 5 or held_heavy) and _plausible(model.path, largest)


def _fit(y: Array, measure: Array | None, spec: FilterSpec, largest: float) -> tuple[Model, Flags]:
    """The first sound model: the compiled optimiser's, then arch's, then the last resort."""
    compiled = has_compiled_path(spec)
    if compiled and (fast := fit_compiled(y, measure, spec)) is not None:
        if _sound(fast, largest):
            return fast, ()
    elif spec.volatility in VOLATILITIES:
        for model in arch_fits(y, spec):
            if _sound(model, largest):
                return model, ("arch_fallback",) * compiled
    return last_resort(y), ("filter_fallback",)


def repeat_flags(values: Array) -> Flags:
    repeats, final_run = _repeats(values)
    if repeats == values.size - 1:
        return ("constant_window",)
    return ("stale_data",) if repeats > values.size / 5 or final_run >= 10 else ()


class FilteredWindow(Filter):
    """One fitted model. Without a `model`, the residuals are the losses themselves.

    A `measure` must be checked and scaled: see `filters.realized`.
    """

    def __init__(self, values: Array, spec: FilterSpec, measure: Array | None = None) -> None:
        self._size, self._measured = values.size, measure is not None
        self.residuals, self.flags = values, repeat_flags(values)
        if spec.volatility is None or self.constant:
            return
        self._y, self.centre, self.spread, largest = _standardise(values)
        self.model, flags = _fit(self._y, self._scaled(measure), spec, largest)
        self.residuals = self.model.path.residuals
        self.flags += flags
        if self.model.persistence() >= 0.999:
            self.flags += ("high_persistence",)
        if has_outlier(self.residuals):
            self.flags += ("outlier",)

    def _scaled(self, measure: Array | None) -> Array | None:
        return measure / self.spread**2 if self._measured and measure is not None else None

    def run(self, days: Days) -> Path:
        assert self.model is not None
        return self.model.run((days.losses - self.centre) / self.spread, self._scaled(days.realized))

    def residuals_of(self, days: Days) -> Array:
        return days.losses if self.model is None else self.run(days).residuals

    def outlook(self, days: Days) -> Outlook:
        """If the forecast is implausible, the last resort gives it, with the relative error of the fitted model."""
        if self.model is None:
            none = np.zeros((2, self._size))
            return Outlook(nan, nan, none, none)
        y, path, usable = self._y, self.model.path, True
        if days.losses.size > self._size:
            y, path = (days.losses - self.centre) / self.spread, self.run(days)
            usable = _plausible(path, largest_size(y))
        stands_in = not usable or _ignores_a_crash(path.residuals, path.volatility)
        model = last_resort(y) if stands_in else self.model
        ahead, sloped = (model.path, self.model.path) if stands_in else (path, path)

        errors, net_errors, last, usual = _errors(sloped.mean_slopes, sloped.volatility_slopes, self.model.influence)
        volatility, error = (
            ahead.volatility.item(-1),
            None if stands_in else PartError(last, usual, self.model.influence),
        )
        part = Part(1.0, volatility, model.advance, model.vector, error)
        return Outlook(
            mean=self.centre + self.spread * ahead.next_mean,
            volatility=self.spread * volatility,
            errors=errors,
            net_errors=net_errors,
            flags=("volatility_fallback",) * stands_in,
            process=Process(self.centre, self.spread, y, model, path, (part,)),
        )
