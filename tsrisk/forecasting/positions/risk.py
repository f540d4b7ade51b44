"""One evening's book, and all that is said of its risk on the day after."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tsrisk._kernel import Array
from tsrisk._words import count, listing
from tsrisk.errors import InputError, Note, taking_notes, warn
from tsrisk.forecasting.positions.contributions import Lines, Mask, contributions
from tsrisk.forecasting.positions.notes import note_calendar, note_cover, note_sensitivities
from tsrisk.forecasting.positions.rows import NAME, figures, forecast_rows, holding_figures, proxied, side
from tsrisk.forecasting.positions.scenarios import scenarios
from tsrisk.forecasting.positions.stress import STRESS_DAYS, worst_stretches
from tsrisk.forecasting.settings import Settings
from tsrisk.forecasting.workers import Workers
from tsrisk.series.facts import Facts, together
from tsrisk.series.market import Holding, Market, Places
from tsrisk.series.positions import Positions
from tsrisk.series.span import Span

_WORST_DAYS = 10


def book_risk(
    losses: Mapping[str, pd.Series],
    held: Positions,
    settings: Settings,
    day: pd.Timestamp | int | None = None,
    before: Positions | None = None,
    by: str | None = None,
) -> "BookRisk":
    """The risk on `day`, or else after the last loss, of what was `held` the evening before: see `Positions.on`.

    `losses` are each series' own, with their facts. Those from `day` on serve only for the outcome. `before` are the
    positions of the forecast before, which only `change` needs. Of dated ones, the last count.
    """
    books = [own._book(-1 if own.dates is None else len(own.dates) - 1) for own in (held, before) if own is not None]
    with taking_notes() as notes:
        market = Market(losses, replace(held, frame=pd.concat([own.frame for own in books])), Span())
        row = len(market.labels) if day is None else market.row_of(day)
        risk = BookRisk(market, books[0], before and books[1], row, settings, by)
        risk.check()
    return replace(risk, notes=tuple(notes))


@dataclass(frozen=True, eq=False)
class BookRisk:
    """The open lines `held` on the evening before this `row` of the market. Each figure is worked out on first use.

    `contributions` and `worst_days` are by series, or else `by` that column.
    """

    market: Market
    held: Positions
    before: Positions | None
    row: int
    settings: Settings
    by: str | None = None
    notes: tuple[Note, ...] = ()

    @cached_property
    def _legs(self) -> Places:
        return self.market.places_of(self.held.frame)

    @cached_property
    def _amounts(self) -> Array:
        return self.held.frame["amount"].to_numpy(float)

    @cached_property
    def holding(self) -> Holding:
        window = self.settings.window
        if (found := self.market.holding(self._legs, self._amounts, self.row, window)) is None:
            there = int(self.market.calendar(np.unique(self._legs)).days.searchsorted(self.row))
            cause = f"there are {there:,}" if there < window else "none has them, up to a recent price"
            raise InputError(
                f"A window of {count(window, self.market.step)} needs that many losses of a position, and {cause}. "
                "Use a longer history, or a smaller window (window=, --window)."
            )
        return found

    @property
    def origin(self) -> int:
        """The row of the last day that is used."""
        return int(self.holding.calendar.days[self.holding.day - 1])

    @cached_property
    def _covered(self) -> Mask:
        return np.isin(self._legs, self.holding.calendar.legs)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The day's rows of `Forecasts.frame`."""
        with Workers(1, None, progress=False) as workers:
            return forecast_rows(self.market, [self.holding], self.settings, workers)

    @property
    def loss(self) -> float:
        """What the covered positions lost on the day, as in `rows` but without a fit. NaN until that is known."""
        day, horizon = self.holding.day, self.settings.horizon
        if day + horizon > len(self.holding.calendar.days):
            return np.nan
        return sum((side(self.settings) * self.market.losses(self.holding, day, day + horizon)).tolist())

    def history(self, start: int | None = None) -> pd.Series:
        """What the positions as given would have lost on each earlier day: by default, since all of them exist."""
        holding = self.holding
        start = holding.calendar.start if start is None else start
        dates = self.market.labels[holding.calendar.days[start : holding.day]]
        return pd.Series(self.market.losses(holding, start, holding.day), dates, name=NAME)

    @cached_property
    def facts(self) -> Facts:
        """Of the `history`, with those of each series and the notes on them all."""
        parts = [own for own in self.market.facts if own.count]
        whole = together(parts, NAME)
        whole = replace(whole, notes=())._noting((*self.notes, *self.held.notes, *whole.notes))  # the gravest first
        whole = replace(whole, kind="positions", change="difference", unit="money", column=None, columns=())
        return replace(whole, position=self.settings.position)._over(self.history().index)

    @cached_property
    def sizes(self) -> pd.DataFrame:
        """Each line's `value` in money, and the money that it gains `per_bp`. A value needs a price."""
        measures, amounts = self.held.frame["measure"].to_numpy(), side(self.settings) * self._amounts
        prices = np.where(measures == "quantity", self.market.prices(self._legs, self.origin), measures == "money")
        return pd.DataFrame(
            {"value": 0.0 + amounts * prices, "per_bp": np.where(measures == "sensitivity", amounts, 0.0)}
        )

    def _lines(self, column: str) -> Lines:
        """Those that are covered."""
        covered, legs = self._covered, self._legs[self._covered]
        parts = self.held.frame[self.held._check_group(column)].replace("", "(none)").to_numpy(object)[covered]
        exposures = side(self.settings) * self._amounts[covered] * self.market.unit_exposures(legs, self.origin)
        sizes = {str(name): own.to_numpy()[covered] for name, own in self.sizes.items()}
        return Lines(parts, self.holding.calendar.legs.searchsorted(legs), exposures, sizes)

    def _risk(self, legs: Places, amounts: Array, row: int) -> Array:
        """VaR and ES of other lines, or on another day, by level."""
        settings = self.settings
        if (holding := self.market.holding(legs, amounts, row, settings.window)) is None:
            return np.full((len(settings.levels), 2), np.nan)
        return holding_figures(self.market, holding, settings)

    @cached_property
    def _scenarios(self) -> Array:
        holding, settings = self.holding, self.settings
        start = holding.calendar.start if settings.expanding else holding.day - settings.window
        moves = self.market.moves(holding.calendar, start, holding.day)
        return scenarios(moves, settings.filter_spec(settings.methods[0]))

    @cached_property
    def contributions(self) -> pd.DataFrame:
        return self.contributions_by(self.by or "series")

    def contributions_by(self, column: str) -> pd.DataFrame:
        legs, amounts = self._legs[self._covered], self._amounts[self._covered]
        return contributions(
            self._scenarios,
            self._lines(column),
            figures(self.rows, self.settings),
            self.settings,
            lambda kept: self._risk(legs[kept], amounts[kept], self.row),
        )

    @cached_property
    def change(self) -> pd.DataFrame:
        """Markets come first: they move the risk of the old positions. Trades are the rest."""
        columns = ["level", "measure", "before", "markets", "trades", "now"]
        if self.before is None:
            return pd.DataFrame(columns=columns)
        legs, amounts = self.market.places_of(self.before.frame), self.before.frame["amount"].to_numpy(float)
        then, untraded = (self._risk(legs, amounts, row).ravel() for row in (self.origin, self.row))
        now, levels = figures(self.rows, self.settings).ravel(), self.settings.levels
        with np.errstate(invalid="ignore"):  # an ES may be infinite
            values = np.repeat(levels, 2), ["VaR", "ES"] * len(levels), then, untraded - then, now - untraded, now
        return pd.DataFrame(dict(zip(columns, values, strict=True)))[~np.isnan(then)]

    @cached_property
    def _past(self) -> pd.Series:
        """Over the whole calendar, so that a young part does not hide an old crisis."""
        return 0.0 + side(self.settings) * self.history(0)

    def _absent(self, place: int) -> str:
        """The series that do not exist yet at this place of the calendar."""
        calendar = self.holding.calendar
        legs = self.market.begins_after(calendar.legs, int(calendar.days[place]))
        return listing(list(dict.fromkeys(self.market.legs[leg].series for leg in legs)))

    @cached_property
    def stressed(self) -> pd.DataFrame:
        dates = self._past.index
        rows = [
            (own.level, own.VaR, own.ES, dates[own.start], dates[own.start + STRESS_DAYS - 1], self._absent(own.start))
            for own in worst_stretches(self._past.to_numpy(), self.settings.levels)
        ]
        return pd.DataFrame(rows, columns=["level", "VaR", "ES", "start", "end", "absent"])

    @cached_property
    def worst_days(self) -> pd.DataFrame:
        lines, past, rows = self._lines(self.by or "series"), self._past, []
        codes, names = pd.factorize(lines.parts)
        for day in np.argsort(-past.to_numpy(), kind="stable")[:_WORST_DAYS].tolist():
            if past.iloc[day] > 0:
                moves = self.market.moves(self.holding.calendar, day, day + 1)[lines.legs, 0]
                each = np.bincount(codes, lines.exposures * moves)
                rows.append((past.index[day], past.iloc[day], names[each.argmax()], each.max(), self._absent(day)))
        return pd.DataFrame(rows, columns=["date", "loss", "part", "part_loss", "absent"])

    @cached_property
    def uncovered(self) -> pd.DataFrame:
        lines = pd.concat([self.held.frame[["series", "measure"]], self.sizes], axis=1).rename(
            columns={"series": "part"}
        )
        lines["amount"] = side(self.settings) * self._amounts
        lines["reason"] = [self.holding.uncovered.get(leg) for leg in self._legs.tolist()]
        table = lines[~self._covered].groupby(["part", "measure", "reason"], sort=False)[["amount", "value"]]
        table = table.sum(min_count=1).reset_index()
        return table[["part", "measure", "amount", "value", "reason"]]

    @property
    def proxies(self) -> dict[str, str]:
        """Those that stand in on some of the days that the forecast reads, by series."""
        legs = (self.market.legs[leg] for leg in proxied(self.market, self.holding, self.settings))
        return {leg.series: leg.proxy for leg in legs}

    def check(self) -> None:
        """Refuse a book that cannot be forecast, and make the notes on one that can."""
        holding, settings = self.holding, self.settings
        self.held._check_group(self.by or "series")
        settings.check_reach(holding.day - holding.calendar.start if settings.expanding else settings.window)
        if self.held.frame.empty:
            warn("Nothing is held, so nothing is at risk.", serious=True)
        note_cover(self.uncovered, self.proxies)
        note_sensitivities(self.sizes["per_bp"].groupby(self.held.frame["series"]).sum())
        note_calendar(self.market, holding, settings)
