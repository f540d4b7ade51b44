"""The history of all that a book ever holds, and what one evening's positions would have lost over it.

Whatever is said of a day rests on the legs held then and on the rows before it. So neither a later position nor a later
price changes it, to the last bit.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tsrisk._kernel import Array
from tsrisk._words import label
from tsrisk.errors import InputError
from tsrisk.series.calendar import timestamps
from tsrisk.series.facts import Facts, recorded_facts
from tsrisk.series.joining import joined_rows
from tsrisk.series.moves import Moves, moves_of
from tsrisk.series.positions import Leg, Positions
from tsrisk.series.span import Span
from tsrisk.series.values import clean_losses

Places = NDArray[np.intp]
_HOLIDAY = 5  # days by which a part may begin after the others, and still begin with them
_STALE = 10  # days without a price, which is longer than markets close
_ROUNDING = 1e-12  # of the gross loss and exposure: what is left of a perfect hedge
_CALENDARS = 16  # that are remembered


class Calendar(NamedTuple):
    """The days of a set of `legs`, as rows of the market. All of them exist from the day at place `start`.

    `rows` are those on which any leg moves. A day takes in ``rows[bounds[i]:bounds[i + 1]]``: one, or a weekend too.
    """

    legs: Places
    rows: Places
    bounds: Places
    days: Places
    start: int


class Holding(NamedTuple):
    """One evening's positions, priced. The day to come is at place `day` of the calendar of those that are covered.

    `exposures` has one for each of the calendar's legs, and `uncovered` says why each other leg is not there.
    """

    calendar: Calendar
    day: int
    exposures: Array
    uncovered: dict[int, str]


class Market:
    """A row of moves for each leg, and a column for each date that any series has."""

    def __init__(self, series: Mapping[str, pd.Series], positions: Positions, span: Span) -> None:
        usable = {name: own for name, own in series.items() if not pd.isna(own.to_numpy()).all()}
        positions._check_priced(usable)
        self.legs = positions._legs
        names = [name for name in positions.names if name in usable] or list(usable)
        parts = {name: _clean(name, usable[name]) for name in names}
        recorded = {name: replace(recorded_facts(own), name=name) for name, own in parts.items()}
        facts = [recorded[name]._over(own.index) for name, own in parts.items()]
        self.labels, places = joined_rows(parts, facts)
        self.own_first = np.full(len(self.legs), len(self.labels))  # before which a proxy stands in
        self._moves = np.zeros((len(self.legs), len(self.labels)))
        self._present = np.zeros(self._moves.shape, dtype=bool)
        self.relative = np.ones(len(self.legs), dtype=bool)
        self._prices: dict[int, Array] = {}
        for place, leg in enumerate(self.legs):
            for name in filter(parts.__contains__, (leg.series, leg.proxy)):
                own = name == leg.series
                measure = "money" if leg.measure == "quantity" and not own else leg.measure  # a proxy needs no price
                moves = moves_of(parts[name], recorded[name], measure, leg.quote)
                self._enter(place, name, moves, places[name])
        if not span.is_open:
            facts = self._cut(span, facts, places)
        self.facts = facts
        self._counts = np.zeros((len(self.legs), len(self.labels) + 1), dtype=np.int32)  # of moves before each row
        np.cumsum(self._present, axis=1, out=self._counts[:, 1:])
        self._first = (self._counts[:, 1:] == 0).sum(axis=1)
        dates = timestamps(self.labels)
        self.step = max(facts, key=lambda own: own.count).step
        self.clock = None if dates is None else dates.tz_localize(None)
        self._weekend = np.zeros(len(self.labels), dtype=bool)
        if self.clock is not None and self.step == "day":
            self._weekend = np.asarray(self.clock.day_of_week >= 5)
        self._calendars: dict[bytes, Calendar] = {}

    def _enter(self, place: int, name: str, moves: Moves, rows: Places) -> None:
        """A leg's own series, and after it its proxy on the days before that begins."""
        leg, own = self.legs[place], name == self.legs[place].series
        if own:
            self.own_first[place], self.relative[place] = rows[0], moves.relative
            if moves.prices is not None:
                latest = rows.searchsorted(np.arange(len(self.labels)), "right") - 1
                self._prices[place] = np.where(latest >= 0, moves.prices[latest], np.nan)
        elif leg.measure == "quantity" and not self.relative[place]:
            raise InputError(
                f"{name} cannot stand in for the price differences of {leg.series}. Use log losses, or give the "
                "position in money."
            )
        else:
            self.relative[place] = moves.relative
        used = slice(None) if own else rows < self.own_first[place]
        self._moves[place, rows[used]], self._present[place, rows[used]] = moves.values[used], True

    def _cut(self, span: Span, facts: list[Facts], places: Mapping[str, Places]) -> list[Facts]:
        """After the prices were worked out, which takes the earlier rows."""
        inside = np.flatnonzero(span.holds(self.labels))
        kept, cut = slice(inside[0], inside[-1] + 1), []
        for own in facts:
            rows = places[own.name][(places[own.name] >= kept.start) & (places[own.name] < kept.stop)]
            own = own._over(self.labels[rows]) if rows.size else replace(own, first=None, last=None, count=0)
            cut.append(span.noted_in(own))
        self.labels, self.own_first = self.labels[kept], np.maximum(self.own_first - kept.start, 0)
        self._moves, self._present = self._moves[:, kept], self._present[:, kept]
        self._prices = {place: own[kept] for place, own in self._prices.items()}
        return cut

    def row_of(self, day: pd.Timestamp | int) -> int:
        """The first row on or after that day."""
        if self.clock is None:
            return int(self.labels.searchsorted(day))
        moment = pd.Timestamp(day).tz_localize(None)
        return int(self.clock.searchsorted(moment.normalize() if self.step == "day" else moment))

    def digest(self) -> bytes:
        """Of all that a forecast can read here."""
        arrays = self._moves, self._present, self.own_first, *self._prices.values()
        whole = hashlib.sha256(pd.util.hash_pandas_object(self.labels).to_numpy().tobytes())
        for own in arrays:
            whole.update(np.ascontiguousarray(own).data)
        return whole.digest()

    def places_of(self, lines: pd.DataFrame) -> Places:
        """The leg of each of these open lines."""
        place = {leg: i for i, leg in enumerate(self.legs)}
        return np.array([place[Leg(*row)] for row in lines[list(Leg._fields)].to_numpy().tolist()], dtype=np.intp)

    def calendar(self, legs: Places) -> Calendar:
        """A day on which any of them moves counts, but a weekend only if all do. Otherwise it goes with Monday."""
        if (found := self._calendars.get(key := legs.tobytes())) is not None:
            return found
        present = self._present[legs]
        rows = np.flatnonzero(present.any(axis=0)) if legs.size else np.arange(len(self.labels))
        counts, weekend = np.ones(rows.size, dtype=bool), self._weekend[rows]
        counts[weekend] = (present[:, rows[weekend]] | (self._first[legs, None] > rows[weekend])).all(axis=0)
        days = rows[counts]
        start = int(days.searchsorted(self._first[legs].max(initial=0)))
        found = Calendar(legs, rows, np.append(0, np.flatnonzero(counts) + 1), days, start * (start > _HOLIDAY))
        if len(self._calendars) >= _CALENDARS:
            self._calendars.clear()
        self._calendars[key] = found
        return found

    def holding(self, legs: Places, amounts: Array, row: int, window: int) -> Holding | None:
        """These lines, held on the evening before `row`. None if no leg has a window of history by then."""
        held, which = np.unique(legs, return_inverse=True)
        covered, uncovered = held, dict[int, str]()
        while True:
            calendar = self.calendar(covered)
            if (day := int(calendar.days.searchsorted(row))) < window:
                return None
            if not (short := self._short_of_history(calendar, day, window)):
                break
            uncovered |= short
            if not (covered := covered[~np.isin(covered, list(short))]).size:
                return None
        net = np.bincount(which, amounts, held.size)[held.searchsorted(covered)]
        return Holding(calendar, day, net * self.unit_exposures(covered, calendar.days[day - 1]), uncovered)

    def _short_of_history(self, calendar: Calendar, day: int, window: int) -> dict[int, str]:
        legs, days, counts = calendar.legs, calendar.days, self._counts
        so_far, first = counts[legs, days[day - 1] + 1], self._first[legs]
        late = first > days[max(day - window, _HOLIDAY)]
        stale = self.is_quiet(calendar, day, _STALE + 1)
        sparse = so_far - counts[legs, days[day - window]] < window / 2
        unpriced = np.isnan(self.unit_exposures(legs, days[day - 1]))
        reasons = {}
        for i in np.flatnonzero(late | stale | sparse | unpriced).tolist():
            if unpriced[i] or not so_far[i]:
                reason = "it has no price yet"
            elif stale[i]:
                reason = f"it has no price after {label(self.labels[counts[legs[i]].searchsorted(so_far[i]) - 1])}"
            elif late[i]:
                reason = f"its history begins only on {label(self.labels[first[i]])}"
            else:
                reason = "it has a price on under half of the window's dates"
            reasons[int(legs[i])] = reason
        return reasons

    def is_quiet(self, calendar: Calendar, day: int, days: int) -> NDArray[np.bool_]:
        """Whether each leg has no price on so many days before this one."""
        first, last = calendar.days[day - days], calendar.days[day - 1]
        return self._counts[calendar.legs, last + 1] == self._counts[calendar.legs, first]

    def prices(self, legs: Places, row: int) -> Array:
        """The latest on that row, of legs that are quantities. NaN for the others, and where there is none."""
        return np.array([self._prices[leg][row] if leg in self._prices else np.nan for leg in legs.tolist()])

    def drifts(self, legs: Places) -> NDArray[np.bool_]:
        """Whether each one's exposure follows its price."""
        return self.relative[legs] & np.isin(legs, list(self._prices))

    def unit_exposures(self, legs: Places, row: int) -> Array:
        """What an amount of 1 multiplies the moves by."""
        return np.where(self.drifts(legs), self.prices(legs, row), 1.0) if self._prices else np.ones(legs.size)

    def moves(self, calendar: Calendar, start: int, stop: int) -> Array:
        """The true loss of one unit of exposure to each leg, on these days. On its holiday a leg does not move."""
        bounds = calendar.bounds[start : stop + 1]
        rows = calendar.rows[bounds[0] : bounds[-1]]
        moves = self._moves[calendar.legs, rows[0] : rows[-1] + 1]
        if moves.shape[1] > rows.size:
            moves = moves.take(rows - rows[0], axis=1)
        if moves.shape[1] >= bounds.size:
            moves = np.add.reduceat(moves, bounds[:-1] - bounds[0], axis=1)
        relative = self.relative[calendar.legs]
        if relative.all():
            return np.negative(np.expm1(np.negative(moves, out=moves), out=moves), out=moves)
        moves[relative] = -np.expm1(-moves[relative])
        return moves

    def losses(self, holding: Holding, start: int, stop: int) -> Array:
        """In money. The legs are added one by one, so that a day's sum does not depend on the days around it."""
        each = self.moves(holding.calendar, start, stop)
        each *= holding.exposures[:, None]
        total = sum(each, np.zeros(each.shape[1]))
        noise = _ROUNDING * (np.abs(each, out=each).sum(axis=0) + 0.01 * np.abs(holding.exposures).sum())
        return np.where(np.abs(total) > noise, total, 0.0)

    def begins_after(self, legs: Places, row: int) -> Places:
        """Those of the legs that have no move, not even a proxy's, until well after this row."""
        return legs[self._first[legs] > row + _HOLIDAY]

    def table(self, legs: Places, rows: Places) -> pd.DataFrame:
        """The moves by series, with NaN on a holiday."""
        block = np.ix_(legs, rows)
        names = [self.legs[leg].series for leg in legs]
        table = pd.DataFrame(np.where(self._present[block], self._moves[block], np.nan).T, columns=names)
        return table.loc[:, ~table.columns.duplicated()]


def _clean(name: str, losses: pd.Series) -> pd.Series:
    index = losses.index
    in_order = isinstance(index, pd.DatetimeIndex) and (np.diff(index.asi8) > 0).all() and not pd.isna(index[0])
    if in_order and losses.dtype == float and np.isfinite(losses.to_numpy()).all():  # nearly always, and far quicker
        return losses
    try:
        return clean_losses(losses)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
