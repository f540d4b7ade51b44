"""A year's total at the rate, scale and γ of each time.

The trend gives the windows, their rates and γ(t). A window's losses up to u(t), the quantile at the trend's usual share
of the tail, are taken as they are. Above it, a loss is

    X = u(t) Z^(γ(t) / mean γ)

where Z has one law at all times, fitted by the whole period's method to all the losses, transformed back. The local
Hill estimates thus say how the tail has moved, and their bias, which is common to all windows, stays out of the figure.
"""

from dataclasses import replace
from itertools import permutations, product
from math import exp, isfinite, log, sqrt
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tsrisk._kernel import Array
from tsrisk.annual import amounts, compound
from tsrisk.annual.compound import Source
from tsrisk.annual.frequency import Frequency
from tsrisk.annual.severity import Severity
from tsrisk.annual.total import Models
from tsrisk.errors import FitError
from tsrisk.series.calendar import timestamps
from tsrisk.series.values import to_array
from tsrisk.tails import Tail
from tsrisk.trends import Trend

CAUSES = ("frequency", "scale", "gamma")


class State(NamedTuple):
    """One field for each of `CAUSES`: the counts, the losses that give the body and u, and the law of X/u above u."""

    frequency: Frequency
    losses: Array
    upper: Severity


class Drift:
    """`mixing` is that of the counts around their trend."""

    def __init__(self, trend: Trend, tail: Tail, frequency: Frequency, mixing: float, cap: float) -> None:
        frame, self._values = trend.frame, amounts.ungrouped(to_array(trend.sample))
        self.frame = frame[frame["gamma"].notna() & (frame["per_year"] > 0)]
        if not len(self.frame):
            raise FitError("No window of the trend has a tail to fit. Widen the bandwidth.")
        self._frequency, self._mixing, self._cap = frequency, mixing, cap
        self._dates, self._seed = timestamps(trend.sample.index), tail._options.seed
        self._critical = float(ndtri(0.5 + trend.settings.confidence / 2))

        assert tail.k is not None
        self._share = max(float((self.frame["k"] / self.frame["n"]).median()), tail.k / tail.n)
        self._share = min(self._share, 1 - 1 / tail.n)
        whole = amounts.severity_of(tail._law, tail.method, tail.estimator, round(self._share * tail.n))
        self.whole = State(frequency, tail._law.values, whole.severity)

        middles = self._middles(self.frame.index)
        self._windows = [self._window(middle, n) for middle, n in zip(middles, self.frame["n"], strict=True)]
        places = np.arange(self._values.size)
        gammas = np.interp(places, middles, self.frame["gamma"])
        scales = np.interp(places, middles, [self._split(self._values[own])[1] for own in self._windows])
        self.mean_gamma, relative = float(gammas.mean()), self._values / scales
        steady = np.where(relative > 1, relative ** (self.mean_gamma / gammas), relative)

        among = round(self._share * steady.size)
        fit = steady, tail.method, tail._options, min(tail.k, among)
        self._fits = amounts.with_draws(amounts.refit(*fit, among), *fit, np.random.default_rng(self._seed), among)

    def _middles(self, times: pd.Index) -> Array:
        assert self._dates is not None
        return (self._dates.searchsorted(times) + self._dates.searchsorted(times, "right")) / 2

    def _window(self, middle: float, size: int) -> slice:
        start = min(max(round(middle - size / 2), 0), self._values.size - size)
        return slice(start, start + size)

    def _split(self, losses: Array) -> tuple[Array, float]:
        """The body, and u."""
        body = np.sort(losses)[: max(losses.size - round(self._share * losses.size), 1)]
        return body, float(body[-1])

    def dates_of(self, row: int) -> tuple[pd.Timestamp, pd.Timestamp]:
        """Of the first and the last loss in this row's window."""
        assert self._dates is not None
        dates = self._dates[self._windows[row]]
        return dates[0], dates[-1]

    def power(self, row: int) -> float:
        return float(self.frame["gamma"].iloc[row]) / self.mean_gamma

    @property
    def steady_gamma(self) -> float:
        """Of all the losses, with the trend taken out."""
        return self._fits[0].gamma

    def gamma(self, row: int) -> float:
        """Of the tail that the figure uses."""
        return self.steady_gamma * self.power(row)

    def state(self, row: int) -> State:
        own = self.frame.iloc[row]
        frequency = replace(
            self._frequency, rate=own["per_year"], years=own["n"] / own["per_year"], mixing=self._mixing
        )
        return State(frequency, self._values[self._windows[row]], self._fits[0].severity.stretched(1, self.power(row)))

    def scale(self, state: State) -> float:
        return self._split(state.losses)[1]

    def _severity(self, losses: Array, upper: Severity) -> Severity:
        body, scale = self._split(losses)
        return replace(upper.stretched(scale).above(body, 1 - body.size / losses.size), cap=self._cap)

    def _source(self, state: State) -> Source:
        return Source(state.frequency.counts, self._severity(state.losses, state.upper))

    def models(self, row: int, draws: int | None = None) -> Models:
        """The draws carry the errors of the window's rate, losses and γ, and of the law of Z."""
        state, own = self.state(row), self.frame.iloc[row]
        error = log(own["gamma_upper"] / own["gamma"]) / self._critical
        error = error if isfinite(error) else 1 / sqrt(own["k"])
        # A stream for each, so that neighbouring times get like draws and their bounds lie on a smooth line.
        of_rate, of_losses, of_gamma = np.random.default_rng(self._seed + 1).spawn(3)
        models, ordered = [[self._source(state)]], np.sort(state.losses)
        for fit in self._fits[1:][:draws]:
            upper = fit.severity.stretched(1, self.power(row) * exp(error * of_gamma.standard_normal()))
            severity = self._severity(of_losses.choice(ordered, ordered.size), upper)
            models.append([Source(state.frequency.draw(of_rate), severity)])
        return Models(models)

    def causes(self, before: State, after: State, level: float) -> list[float]:
        """What each cause adds to VaR, averaged over the orders in which they could act: its Shapley value."""
        var = {}
        for moved in product((False, True), repeat=len(CAUSES)):
            state = State._make(new if own else old for old, new, own in zip(before, after, moved, strict=True))
            var[frozenset(np.flatnonzero(moved).tolist())] = compound.solve([self._source(state)], level).figures.var
        orders, parts = list(permutations(range(len(CAUSES)))), [0.0] * len(CAUSES)
        for order in orders:
            for place, cause in enumerate(order):
                parts[cause] += (var[frozenset(order[: place + 1])] - var[frozenset(order[:place])]) / len(orders)
        return parts
