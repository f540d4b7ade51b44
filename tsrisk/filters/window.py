"""Fit a filter to one window, with flagged fallbacks, and look a day ahead."""

from collections.abc import Callable, Iterable
from functools import cached_property
from math import log, nan, pi, sqrt
from typing import NamedTuple

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.errors import Flags
from tsrisk.evt.numerics import combine, dot
from tsrisk.filters.arch_model import arch_fits
from tsrisk.filters.compiled_model import fit_compiled, has_compiled_path, last_resort
from tsrisk.filters.model import FilterSpec, Model, Path


class Outlook(NamedTuple):
    """The next day's mean and volatility, in the units of the losses.

    The filter's error adds ``errors[0] + q * errors[1]`` to the influence series of a residual VaR or ES q.
    Where q is estimated from the residuals, it absorbs the filter's average error: `net_errors` is the rest.

    `model` and `path` are those behind the forecast, in standard units. The volatility is the mean of `parts`, each
    of which is a recursion with its next value; `disagreement` is their relative distance from that mean.
    """

    mean: float
    volatility: float
    errors: Array
    net_errors: Array
    flags: Flags = ()
    model: Model | None = None
    path: Path | None = None
    parts: tuple[tuple[Callable[[Array, Array], Array], float], ...] = ()
    disagreement: float = 0.0


@kernel
def _standardise(values: Array) -> tuple[Array, float, float, float]:
    """The values at mean 0 and variance 1, their mean and deviation, and the largest size among them."""
    n = values.size
    centre = 0.0
    for value in values:
        centre += value
    centre /= n
    y, largest = np.empty(n), 0.0
    for t in range(n):
        y[t] = values[t] - centre
        largest = max(largest, abs(y[t]))
    spread = sqrt(dot(y, y, n) / n)
    for t in range(n):
        y[t] /= spread
    return y, centre, spread, largest / spread


@kernel
def _repeats(values: Array) -> tuple[int, int]:
    """How many values equal the one before: in all, and in the run that ends the series."""
    total = run = 0
    for t in range(1, values.size):
        run = run + 1 if values[t] == values[t - 1] else 0
        total += run > 0
    return total, run


@kernel
def _sensitivities(mean_slopes: Array, volatility_slopes: Array, n: int) -> Array:
    """Four rows: the last day's slopes a and b, then the same less their means over the first `n` days."""
    out = np.zeros((4, volatility_slopes.shape[0]))
    for row, slopes in enumerate((mean_slopes, volatility_slopes)):
        for i in range(slopes.shape[0]):
            total = 0.0
            for t in range(n):
                total += slopes[i, t]
            out[row, i], out[2 + row, i] = slopes[i, -1], slopes[i, -1] - total / n
    return out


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


@kernel
def _has_outlier(residuals: Array) -> bool:
    """Whether the largest residual, of either sign, is over 14 times the root mean square of the others."""
    largest = 0.0
    for residual in residuals:
        largest = max(largest, residual * residual)
    return largest * (residuals.size - 1) > 14.0**2 * (dot(residuals, residuals, residuals.size) - largest)


def _sound(model: Model, largest: float) -> bool:
    """Every model contains independent normal noise, so a fit that is worse than that has gone astray."""
    noise = -0.5 * model.path.residuals.size * (log(2 * pi) + 1)
    return model.loglikelihood > noise - 5 and _plausible(model.path, largest)


class FilteredWindow:
    """A window's `residuals`. Without a `model` they are the losses themselves."""

    def __init__(self, values: Array, spec: FilterSpec) -> None:
        self.size, self.residuals = values.size, values
        self.model: Model | None = None
        self.flags: Flags = ()
        repeats, final_run = _repeats(values)
        self.constant = repeats == values.size - 1
        if self.constant:
            self.flags = ("constant_window",)
            return
        if repeats > values.size / 5 or final_run >= 10:
            self.flags = ("stale_data",)
        if spec.volatility is not None:
            y, self.centre, self.spread, largest = _standardise(values)
            self.model, flags = self._fit(y, spec, largest)
            self.residuals = self.model.path.residuals
            self.flags += flags
            if self.model.persistence() >= 0.999:
                self.flags += ("high_persistence",)
            if _has_outlier(self.residuals):
                self.flags += ("outlier",)

    @staticmethod
    def _fit(y: Array, spec: FilterSpec, largest: float) -> tuple[Model, Flags]:
        compiled = has_compiled_path(spec)
        fast = fit_compiled(y, spec) if compiled else None
        candidates: Iterable[Model] = arch_fits(y, spec) if fast is None else [fast]
        for model in candidates:
            if _sound(model, largest):
                return model, ("arch_fallback",) if compiled and fast is None else ()
        return last_resort(y), ("filter_fallback",)

    @cached_property
    def influence(self) -> Array:
        assert self.model is not None
        return self.model.influence()

    def outlook(self, values: Array) -> Outlook:
        """Look past the end of `values`: this window, and any later days, filtered with its parameters.

        If that forecast is implausible, the last resort gives the mean and the volatility, with the
        relative error of the fitted model.
        """
        if self.model is None:
            none = np.zeros((2, self.size))
            return Outlook(nan, nan, none, none)
        path, usable = self.model.path, True
        if values.size > self.size:
            y = (values - self.centre) / self.spread
            path = self.model.run(y)
            usable = _plausible(path, float(np.abs(y).max()))
        model, ahead, sloped = self.model, path, path
        flags: Flags = ()
        if not usable or _ignores_a_crash(path.residuals, path.volatility):
            model = last_resort((values - self.centre) / self.spread)
            ahead, sloped = model.path, self.model.path
            flags = ("volatility_fallback",)
        weights = _sensitivities(sloped.mean_slopes, sloped.volatility_slopes, self.residuals.size)
        errors = combine(weights, self.influence)
        mean, volatility = self.centre + self.spread * ahead.next_mean, float(ahead.volatility[-1])
        parts = ((model.advance, volatility),)
        return Outlook(mean, self.spread * volatility, errors[:2], errors[2:], flags, model, ahead, parts)
