"""The figures that the terminal, the JSON and the report of a tail all show."""

from collections.abc import Iterable
from functools import cached_property
from math import isfinite, nan
from os import PathLike
from typing import Any

import pandas as pd

from tsrisk._checks import check_level, check_number, distinct
from tsrisk._memory import check_memory
from tsrisk.errors import InputError
from tsrisk.results import reporting
from tsrisk.tails import Tail
from tsrisk.tails.measures import Gamma


class TailStudy:
    def __init__(
        self,
        tail: Tail,
        levels: float | Iterable[float] | None = None,
        loss: float | Iterable[float] = (),
        confidence: float = 0.95,
    ) -> None:
        check_memory(400 * tail.n, f"Comparing every estimator on {tail.n:,} losses")
        self.tail, self.confidence = tail, check_level(confidence, "confidence")
        if levels is None:
            levels = tail._reachable((0.99, 0.999)) or tail._reachable((0.95, 0.9, 0.75, 0.9999))[:1]
        self.levels = sorted(check_level(level) for level in distinct("levels", levels))
        self.per_year = tail.per_year
        self.estimates = tail._at_levels(self.levels, self.confidence)
        self.gamma = tail._estimates([Gamma()], self.confidence)[0]
        self.chances = pd.DataFrame(self._chance(check_number("loss", x)) for x in distinct("loss", loss, True))

    def _chance(self, loss: float) -> dict[str, Any]:
        row: dict[str, Any] = {"loss": loss}
        chance = self.tail.probability(loss, self.confidence)
        period = self.tail.return_period(loss, self.confidence, per_year=self.per_year)
        for name, estimate in (("probability", chance), ("years" if self.per_year else "observations", period)):
            row |= {name: estimate.value, f"{name}_lower": estimate.lower, f"{name}_upper": estimate.upper}
        return row | {"flags": ";".join(chance.flags)}

    @cached_property
    def moments(self) -> pd.DataFrame:
        """At the highest level. Empty where the method has none."""
        try:
            return self.tail.moments(self.levels[-1], confidence=self.confidence).reset_index()
        except InputError:
            return pd.DataFrame()

    @cached_property
    def comparison(self) -> pd.DataFrame:
        return self.tail.compare(self.levels, self.confidence)

    @cached_property
    def selectors(self) -> pd.DataFrame:
        return self.tail.compare_selectors()

    @cached_property
    def categories(self) -> pd.DataFrame:
        """Each category's estimates, at the levels that it can reach. `years` is the wait for a loss above VaR."""
        rows = []
        for name, own in self.tail.categories.items():
            fit = {"category": name, "n": own.n, "k": own.k, "threshold": own.threshold, "gamma": own.gamma.value}
            levels = own._reachable(self.levels)
            for row in own._at_levels(levels, self.confidence).to_dict("records") if levels else []:
                rows.append(fit | {"years": 1 / (1 - row["level"]) / (own.per_year or nan)} | row)
        return pd.DataFrame(rows)

    @property
    def has_categories(self) -> bool:
        return self.levels[-1] in self.categories.get("level", pd.Series()).tolist()

    def to_html(self, path: str | PathLike[str]) -> None:
        reporting().write_tail(self, path)

    @property
    def params(self) -> dict[str, float]:
        """With UPOT's approximation error at the highest level, where it has one."""
        params = self.tail.params
        if self.tail.method == "upot" and isfinite(error := self.tail.approximation_error(self.levels[-1])):
            return params | {"approximation_error": error}
        return params
