"""The figures that the terminal, the JSON and the report of a year's total all show."""

from functools import cached_property
from os import PathLike

import pandas as pd

from tsrisk._checks import check_level
from tsrisk.annual import AnnualLoss, YearTotal
from tsrisk.annual.total import Levels, checked_levels
from tsrisk.errors import FitError, Flags, unique_flags
from tsrisk.results import Estimate, reporting


class AnnualStudy:
    """`level` is the highest, which the verdict is on."""

    def __init__(self, result: AnnualLoss, levels: Levels, confidence: float = 0.95) -> None:
        self.result, self.levels = result, checked_levels(levels)
        self.level, self.confidence = self.levels[-1], check_level(confidence, "confidence")
        self.var = self.var_of(result)

    def var_of(self, total: YearTotal) -> Estimate:
        return total.var(self.level, self.confidence)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return self.result.summary(self.levels, self.confidence)

    @cached_property
    def _today(self) -> YearTotal | str:
        try:
            return self.result.today
        except FitError as error:
            return str(error)

    @property
    def today(self) -> YearTotal | None:
        return None if isinstance(self._today, str) else self._today

    @property
    def why_no_trend(self) -> str | None:
        return self._today if isinstance(self._today, str) else None

    @cached_property
    def path(self) -> pd.DataFrame:
        return self.result.path(self.level, self.confidence)

    @cached_property
    def changes(self) -> dict[str, pd.DataFrame]:
        return {since: self.result.change(self.level, since) for since in ("whole", "start") if self.today}

    @cached_property
    def caps(self) -> pd.DataFrame:
        """Empty unless a figure rests on extrapolation."""
        totals = filter(None, (self.result, self.today))
        if not any("extrapolated" in own.flags for own in totals):
            return pd.DataFrame()
        return self.result.under_caps(self.level, confidence=self.confidence)

    @cached_property
    def flags(self) -> Flags:
        return unique_flags(flag for flags in self.summary["flags"] for flag in flags.split(";") if flag)

    def to_html(self, path: str | PathLike[str]) -> None:
        reporting().write_annual(self, path)
