"""Forecasts, with what they were made from."""

from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from tsrisk._checks import check_choice
from tsrisk._words import count, label
from tsrisk.errors import InputError
from tsrisk.forecasting.positions import BookRisk
from tsrisk.forecasting.positions.contributions import Weighted
from tsrisk.forecasting.settings import Settings
from tsrisk.results import Printable, reporting
from tsrisk.series.facts import Facts, facts_of, together
from tsrisk.series.portfolio import Portfolio

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Forecasts(Printable):
    """What `roll` and `forecast` return.

    Attributes
    ----------
    upcoming : DataFrame
        The columns of `frame`, for the period after the last loss.
    losses : Series, or dict of them
        The input: the losses of a long position. With `positions`, those that the last of them would have had.
    settings
        The options of the run, as attributes.
    failures : dict
        Why a series was left out.

    ``forecasts[name]`` has one of several series alone.
    """

    upcoming: pd.DataFrame
    losses: pd.Series | dict[str, pd.Series]
    settings: Settings
    failures: dict[str, str]
    _frames: dict[str, pd.DataFrame | Path]
    _realized: dict[str, pd.Series] | None = None
    _book: BookRisk | None = None
    _weighted: Weighted | None = None

    @property
    def realized(self) -> dict[str, pd.Series]:
        """By the name of each series that had one, its range or realized measure on the days of its losses."""
        return self._realized or {}

    @property
    def several(self) -> bool:
        """Whether the input was a collection of series, and `losses` is a dict."""
        return isinstance(self.losses, dict)

    @property
    def names(self) -> list[str]:
        """Of the series that were forecast."""
        return list(self._frames)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """A row for each series, day, method and level. `date` is the day forecast and `origin` the last day used.

        For `forecast` it is `upcoming`. After a run with `output`, this reads the whole folder into memory.
        """
        parts = [pd.read_parquet(part) if isinstance(part, Path) else part for part in self._frames.values()]
        return parts[0] if len(parts) == 1 else pd.concat(parts, ignore_index=True)

    def __getitem__(self, name: str) -> "Forecasts":
        if name not in self._frames:
            check_choice("series", name, self._frames)
        if not self.several:
            return self
        width, place = len(self.upcoming) // len(self._frames), self.names.index(name)
        upcoming = self.upcoming.iloc[place * width : (place + 1) * width].reset_index(drop=True)
        frames, realized = {name: self._frames[name]}, {name: self.realized[name]} if name in self.realized else {}
        return Forecasts(
            upcoming, self.losses[name], self.settings, {}, frames, realized, facts=self.facts.parts[place]
        )

    @cached_property
    def flag_counts(self) -> pd.DataFrame:
        """On how many days each flag arose, at any level: a row for each flag, a column for each method."""
        if self.several:
            return pd.concat([self[name].flag_counts for name in self.names]).groupby(level=0).sum()
        flagged = self.frame.loc[self.frame["flags"] != "", ["origin", "method", "flags"]]
        days = flagged.assign(flag=[text.split(";") for text in flagged["flags"]]).explode("flag")
        days = days.drop_duplicates(["origin", "method", "flag"])
        counts = days.groupby(["flag", "method"]).size().unstack(fill_value=0)
        return counts.reindex(columns=list(self.settings.methods), fill_value=0)

    @property
    def contributions(self) -> pd.DataFrame:
        """With `positions` or `weights`: a row for each `part` and `level` of the first method's `upcoming` forecast.

        `VaR` and `ES` add up to the totals, and `VaR_share` and `ES_share` to 1. `VaR_alone` and `ES_alone` are the
        part's own risk, and `VaR_without` and `ES_without` that of the rest: forecasts of their own if `refitted`, as
        for the 25 largest parts, and otherwise read from the scenarios. A part's size is its `weight`, or its net
        `value` and the money that it gains `per_bp`.
        """
        if self._weighted is None and self._book is None:
            raise InputError("Contributions are those of the parts of one book. Give positions= or weights=.")
        return (self._weighted or self._held()).contributions

    def contributions_by(self, column: str) -> pd.DataFrame:
        """The same, with the values of this column of the positions as the parts."""
        return self._held().contributions_by(column)

    @property
    def change(self) -> pd.DataFrame:
        """By `level` and `measure`: the forecast `before`, what `markets` and `trades` added, and the one `now`."""
        return self._held().change

    @property
    def stressed(self) -> pd.DataFrame:
        """By `level`: the last positions' one-day `VaR` and `ES` over their worst 250 days, from `start` to `end`.

        Any series that are `absent` had no history yet, and count as flat.
        """
        return self._held().stressed

    @property
    def worst_days(self) -> pd.DataFrame:
        """The ten on which the last positions would have lost most: `date`, `loss`, worst `part` and `part_loss`."""
        return self._held().worst_days

    @property
    def uncovered(self) -> pd.DataFrame:
        """Each `part` that `upcoming` leaves out: its `amount` by its `measure`, its `value` and the `reason`."""
        return self._held().uncovered

    def _held(self) -> BookRisk:
        if self._book is None:
            raise InputError("Only a forecast of positions has this. Give them with positions=.")
        return self._book

    def _of_portfolio(self, portfolio: Portfolio | None) -> "Forecasts":
        """The same, knowing that its one series is that portfolio's."""
        return self if portfolio is None else replace(self, _weighted=Weighted(portfolio, self.settings, self.upcoming))

    def _facts_of_data(self) -> Facts:
        series = self.losses.values() if self.several else [self.losses]
        each = [replace(facts_of(own), position=self.settings.position) for own in series]
        return together(each) if self.several else each[0]

    @property
    def _ahead(self) -> str:
        return self.facts.step if self.settings.horizon == 1 else count(self.settings.horizon, self.facts.step)

    def _heading(self) -> str:
        if self.several:
            failed = f" ({len(self.failures):,} more failed)" if self.failures else ""
            return f"Forecasts for {len(self._frames):,} series{failed}. For the next {self._ahead}:"
        upcoming = f"the {self._ahead} after {label(self.facts.last)}"
        past = self.frame["date"].dropna()
        if past.empty:
            return f"Forecast for {upcoming}"
        span = f"{label(past.iloc[0])} to {label(past.iloc[-1])}"
        return f"Forecasts for {count(past.nunique(), self.facts.step)}, {span}. For {upcoming}:"

    def _table(self) -> pd.DataFrame:
        return self.upcoming.drop(
            columns=["date", "origin", "horizon", "loss", "pit", *["series"] * (not self.several)]
        )

    def plot(self, ax: "Axes | None" = None, *, method: str | None = None, level: float | None = None) -> "Axes":
        """Losses against VaR and ES, by default for the first series and method at the highest level."""
        return reporting().plot_forecasts(self[self.names[0]], ax, method, level)

    def to_html(self, path: str | PathLike[str]) -> None:
        """Write a one-file report. For verdicts as well, use ``backtest(forecasts).to_html``."""
        reporting().write_forecasts(self, path)
