"""Which positions count on each day: those that a forecast was issued for, and after them those that are given."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from math import nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsrisk._words import label
from tsrisk.errors import InputError
from tsrisk.forecasting.positions.evenings import books_held, last_book
from tsrisk.monitoring.books.holdings import Evening, Held, Rescalings
from tsrisk.series.calendar import is_intraday, local_dates, timestamps
from tsrisk.series.market import Holding, Market
from tsrisk.series.positions import Positions
from tsrisk.series.span import Span


class Day(NamedTuple):
    """A day to forecast."""

    evening: Evening
    holding: Holding

    @property
    def row(self) -> int | None:
        """Of the market, once the day has come."""
        days = self.holding.calendar.days
        return int(days[self.holding.day]) if self.holding.day < len(days) else None


class Diary:
    """Rows are those of `market`, and one more for the day to come."""

    def __init__(
        self,
        losses: Mapping[str, pd.Series],
        rescalings: Rescalings,
        stored: Sequence[Evening],
        given: Positions | None,
        window: int,
    ) -> None:
        every = [own.positions for own in {own.held for own in stored}] + ([] if given is None else [given])
        lines = pd.concat([own.frame.drop(columns="date", errors="ignore") for own in every])
        self.market = Market(losses, replace(every[-1], frame=lines), Span())
        dates = timestamps(self.market.labels)
        assert dates is not None
        self.dates = dates if is_intraday(dates) else local_dates(dates)
        self.coming = len(dates)
        self.rescalings, self._stored, self._given, self._window = rescalings, stored, given, window
        self._stored_rows = [int(row) for row in self.dates.searchsorted([own.date for own in stored], "right")]
        self._books = np.full(self.coming + 1, -1)
        if given is not None:
            self._books = books_held(self.market, given)
            self._books[-1] = last_book(self.market, given, self._books, cut=False)
            if given.dates is None and stored:  # positions without a date are those of the latest evening
                self._books[:-1] = -1
        self._given_book = cache(self._book)

    def _book(self, place: int, stored: Held | None) -> Held:
        """A quantity that is as it was stored keeps its meaning. A new one is for the prices as they now stand."""
        assert self._given is not None
        new = Held(self._given._book(place), {name: len(own) for name, own in self.rescalings.items()})
        if stored is None:
            return new
        kept = [name for name in new.seen if new.quantities.get(name) == stored.quantities.get(name, nan)]
        return replace(new, seen={**new.seen, **{name: stored.seen.get(name, 0) for name in kept}})

    def is_outdated(self) -> bool:
        """Whether the given positions end before the last trade that is stored, and would undo it."""
        given, keys = self._given, [own.held.key for own in self._stored]
        if given is None or given.dates is None or len(set(keys)) < 2:
            return False
        traded = self._stored[max(place for place, key in enumerate(keys) if key != keys[-1]) + 1].date
        undoes = (held := self.given_on(self.coming)) is not None and held.key != keys[-1]
        return undoes and given.dates[-1].tz_localize(None).normalize() < traded.tz_localize(None).normalize()

    def outlived(self, held: Held) -> dict[str, float]:
        """By part, the greatest rescaling through which its quantity has stayed the same."""
        found: dict[str, float] = {}
        for name, rescalings in held.since(self.rescalings).items():
            for until, factor in rescalings:
                before = [own.held for own in self._stored if own.date.tz_localize(None) <= until]
                if before and before[-1].quantities.get(name) == held.quantities[name]:
                    found[name] = max(factor, found.get(name, 1.0), key=lambda own: abs(np.log(own)))
        return found

    def forget_the_given(self) -> None:
        self._books[:] = -1

    def stored_on(self, row: int) -> Held | None:
        place = bisect_right(self._stored_rows, row) - 1
        return None if place < 0 else self._stored[place].held

    def given_on(self, row: int) -> Held | None:
        return (
            None
            if self._books[row] < 0
            else self._given_book(int(self._books[row]), self.stored_on(row) if self.rescalings else None)
        )

    def held_on(self, row: int, settled: int) -> Held | None:
        """Up to the `settled` row the stored positions stand."""
        return self.stored_on(row) if row <= settled else self.given_on(row) or self.stored_on(row)

    def _day(self, held: Held, row: int) -> Day | None:
        lines = held.priced(self.rescalings, self.dates[row - 1]).frame
        holding = self.market.holding(self.market.places_of(lines), lines["amount"].to_numpy(float), row, self._window)
        return None if holding is None else Day(Evening(self.dates[row - 1], held), holding)

    def stored_day(self, place: int) -> Day | None:
        return self._day(self._stored[place].held, self._stored_rows[place])

    def disputed(self, settled: int) -> list[pd.Timestamp]:
        """The evenings whose given positions are not those that were stored."""
        pairs = [
            (own, self.given_on(row))
            for own, row in zip(self._stored, self._stored_rows, strict=True)
            if row <= settled
        ]
        return [own.date for own, given in pairs if given is not None and given.key != own.held.key]

    def days(self, start: int, settled: int) -> list[Day]:
        """From that row on, each day on which the book moves, and the one to come if it can be forecast."""
        found: list[Day] = []
        for row in range(max(start, self._window), self.coming + 1):
            held = self.held_on(row, settled)
            if held is not None and (day := self._day(held, row)) is not None:
                found += [day] * (day.row == row or row == self.coming)
            elif held is not None and (found or start) and row < self.coming:
                raise InputError(
                    f"No position of {label(self.dates[row - 1])} has a window of history and a recent price. Give "
                    "their prices, or proxies (--proxy)."
                )
        return found
