"""The verdicts of a backtest."""

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

import pandas as pd

from tsrisk.forecasting import Forecasts
from tsrisk.results import Printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Backtest(Printable):
    """What `backtest` returns.

    Attributes
    ----------
    summary : DataFrame
        A row for each series, method and level: counts, scores, Basel's zone and the verdict.
    tests : DataFrame
        A row for each of those and each test: `statistic`, `p_value`, `verdict` and a `note`.
    frame : DataFrame
        The rows that were judged.
    forecasts : Forecasts or None
        What `roll` returned, if that was the input.
    """

    summary: pd.DataFrame
    tests: pd.DataFrame
    significance: float
    seed: int
    frame: pd.DataFrame
    forecasts: Forecasts | None

    def _heading(self) -> str:
        return f"Backtest, with each test at {100 * self.significance:g}%"

    def _table(self) -> pd.DataFrame:
        return self.summary if self.summary["note"].any() else self.summary.drop(columns="note")

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        method: str | None = None,
        level: float | None = None,
        series: str | None = None,
    ) -> "Axes":
        """Losses against VaR and ES, by default for the first series and method at the highest level."""
        from tsrisk.reporting.plots import plot_backtest

        return plot_backtest(self, ax, method, level, series)

    def to_html(self, path: str | PathLike[str]) -> None:
        """Write the report: one HTML file that needs no network and prints well."""
        from tsrisk.reporting.report import write_backtest

        write_backtest(self, path)
