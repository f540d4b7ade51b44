"""Forecasts, with what they were made from."""

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

import pandas as pd

from tsrisk.forecasting.settings import Settings
from tsrisk.io.series import count, label
from tsrisk.results import Printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Forecasts(Printable):
    """What `roll` and `forecast` return.

    Attributes
    ----------
    frame : DataFrame
        A row for each day, method and level. `date` is the day forecast and `origin` the last day used.
    upcoming : DataFrame
        The same columns for the period after the last loss. For `forecast` it is `frame`.
    losses : Series
        The input: the losses of a long position.
    settings
        The options of the run, as attributes.
    """

    frame: pd.DataFrame
    upcoming: pd.DataFrame
    losses: pd.Series
    settings: Settings

    @property
    def flag_counts(self) -> pd.DataFrame:
        """On how many days each flag arose, at any level: a row for each flag, a column for each method."""
        flagged = self.frame.loc[self.frame["flags"] != "", ["origin", "method", "flags"]]
        days = flagged.assign(flag=[text.split(";") for text in flagged["flags"]]).explode("flag")
        days = days.drop_duplicates(["origin", "method", "flag"])
        counts = days.groupby(["flag", "method"]).size().unstack(fill_value=0)
        return counts.reindex(columns=list(self.settings.methods), fill_value=0)

    def _heading(self) -> str:
        upcoming = f"the {'period' if self.settings.horizon == 1 else f'{self.settings.horizon} periods'} after {label(self.losses.index[-1])}"
        past = self.frame["date"].dropna()
        if past.empty:
            return f"Forecast for {upcoming}"
        span = f"{label(past.iloc[0])} to {label(past.iloc[-1])}"
        return f"Forecasts for {count(past.nunique(), 'day')}, {span}. For {upcoming}:"

    def _table(self) -> pd.DataFrame:
        return self.upcoming.drop(columns=["date", "origin", "series", "horizon", "loss", "pit"])

    def plot(self, ax: "Axes | None" = None, *, method: str | None = None, level: float | None = None) -> "Axes":
        """Losses against VaR and ES, by default for the first method at the highest level."""
        from tsrisk.reporting.plots import plot_forecasts

        return plot_forecasts(self, ax, method, level)

    def to_html(self, path: str | PathLike[str]) -> None:
        """Write a one-file report. For verdicts as well, use ``backtest(forecasts).to_html``."""
        from tsrisk.reporting.report import write_forecasts

        write_forecasts(self, path)
