"""A year's total with its intervals, which come from models that the data could as well have given."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from math import inf, nan
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tsrisk._checks import check_level, distinct
from tsrisk._kernel import Array
from tsrisk.annual import compound
from tsrisk.annual.compound import Model, Source
from tsrisk.errors import Flags, InputError, unique_flags
from tsrisk.results import Estimate, Printable
from tsrisk.tails.intervals import risk_columns

Levels = float | Iterable[float]
LEVELS = (0.99, 0.999)
MAX_LEVEL, MAX_CONFIDENCE = 0.999999, 0.99
COARSE = 1e-3


class Spread(NamedTuple):
    """The estimate comes first in each array, and its draws after it."""

    var: Array
    es: Array
    grid_error: float


class Draws(ABC):
    @abstractmethod
    def means(self) -> Array: ...

    @abstractmethod
    def at(self, level: float) -> Spread: ...


@dataclass(frozen=True, eq=False)
class Models(Draws):
    """The fitted model, and then its draws."""

    models: Sequence[Model]
    _solved: dict[float, Spread] = field(default_factory=dict)

    def means(self) -> Array:
        return np.array([compound.mean_of(model) for model in self.models])

    def at(self, level: float) -> Spread:
        if level not in self._solved:
            solution = compound.solve(self.models[0], level)
            figures = np.array([compound.on_grid(model, level, solution.rough_size) for model in self.models])
            usable = (figures[0] > 0) & (figures[0] < inf)  # then the draws share the rough grid's small error
            var, es = (figures * np.divide(solution.figures, figures[0], np.ones(2), where=usable)).T
            self._solved[level] = Spread(var, es, solution.error)
        return self._solved[level]

    def capped(self, cap: float) -> "Models":
        return Models([[Source(n, replace(x, cap=cap)) for n, x in model] for model in self.models])

    @classmethod
    def independent(cls, parts: Sequence["Models"]) -> "Models":
        together = zip(*(part.models for part in parts), strict=False)
        return cls([[source for model in models for source in model] for models in together])


@dataclass(frozen=True, eq=False)
class Summed(Draws):
    """Parts that have their bad years together, so that their VaRs add up."""

    parts: Sequence[Draws]

    def means(self) -> Array:
        return _added([part.means() for part in self.parts])

    def at(self, level: float) -> Spread:
        var, es, errors = zip(*(part.at(level) for part in self.parts), strict=True)
        return Spread(_added(var), _added(es), max(errors))


def _added(arrays: Sequence[Array]) -> Array:
    shortest = min(own.size for own in arrays)
    return np.sum([own[:shortest] for own in arrays], axis=0)


def checked_level(level: float) -> float:
    if (level := check_level(level)) > MAX_LEVEL:
        raise InputError(f"A year's total can be computed up to the level {MAX_LEVEL}; got {level!r}.")
    return level


def checked_levels(levels: Levels) -> list[float]:
    return sorted(checked_level(level) for level in distinct("levels", levels))


def estimate_from(values: Array, confidence: float, flags: Flags = ()) -> Estimate:
    """The first of `values`, with the percentiles of the others."""
    if (confidence := check_level(confidence, "confidence")) > MAX_CONFIDENCE:
        raise InputError(f"These intervals come from resamples, so confidence is at most 0.99; got {confidence:g}.")
    value, draws = float(values[0]), np.sort(values[1:])
    if not draws.size or value == inf:
        return Estimate(value, nan, nan, nan, confidence, unique_flags(flags + ("no_interval",) * (value < inf)))

    def percentile(share: float) -> float:
        return float(draws[min(max(round(share * (draws.size + 1)) - 1, 0), draws.size - 1)])

    lower, upper = min(percentile(0.5 - confidence / 2), value), max(percentile(0.5 + confidence / 2), value)
    se = (percentile(0.9) - percentile(0.1)) / (2 * float(ndtri(0.9)))
    return Estimate(value, se, lower, upper, confidence, unique_flags(flags))


@dataclass(frozen=True, repr=False, eq=False)
class YearTotal(Printable):
    """The law of a year's total loss, in the units of the events. `flags` are the doubts about it: keys of `FLAGS`."""

    _draws: Draws
    flags: Flags

    @property
    def mean(self) -> Estimate:
        """The total of an average year, with a 95% interval. It is `inf`, and flagged, if the tail has no mean."""
        return self._mean(0.95)

    def _mean(self, confidence: float) -> Estimate:
        return self._of_a_mean(self._draws.means(), confidence, self.flags)

    def var(self, level: float, confidence: float = 0.95) -> Estimate:
        """Value at risk: the total that a year exceeds with probability 1 - `level`."""
        spread = self._draws.at(checked_level(level))
        return estimate_from(spread.var, confidence, self._flags_of(spread))

    def es(self, level: float, confidence: float = 0.95) -> Estimate:
        """Expected shortfall: the mean total of the worst 1 - `level` of years. It is `inf` where `mean` is."""
        spread = self._draws.at(checked_level(level))
        return self._of_a_mean(spread.es, confidence, self._flags_of(spread))

    def grid_error(self, level: float) -> float:
        """The relative move of VaR or ES from a grid four times coarser. Grids are refined until it is under 0.01%."""
        return self._draws.at(checked_level(level)).grid_error

    def estimates(self, levels: Levels = LEVELS, confidence: float = 0.95) -> pd.DataFrame:
        """VaR and ES at each of `levels`, with their bounds, flags and grid error."""
        return pd.DataFrame(
            {"level": level}
            | risk_columns(self.var(level, confidence), self.es(level, confidence))
            | {"grid_error": self.grid_error(level)}
            for level in checked_levels(levels)
        )

    def _flags_of(self, spread: Spread) -> Flags:
        return (
            self.flags
            + ("mostly_no_loss",) * bool(spread.var[0] == 0)
            + ("coarse_grid",) * (spread.grid_error > COARSE)
        )

    @staticmethod
    def _of_a_mean(values: Array, confidence: float, flags: Flags) -> Estimate:
        found = estimate_from(values, confidence, flags)
        doubt = ("infinite_es",) if found.value == inf else ("es_may_not_exist",) if found.upper == inf else ()
        return replace(found, flags=unique_flags(found.flags + doubt))

    def _heading(self) -> str:
        return f"A year's total loss, with a mean of {self.mean}"

    def _table(self) -> pd.DataFrame:
        return self.estimates().drop(columns="grid_error")
