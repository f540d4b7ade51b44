"""Which of the dated positions are held on the evening before each day."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tsrisk._kernel import Array
from tsrisk._words import count, label, listing
from tsrisk.errors import InputError, warn
from tsrisk.forecasting.settings import Settings
from tsrisk.series.calendar import is_intraday
from tsrisk.series.market import Holding, Market, Places
from tsrisk.series.positions import Positions

_DAY, _INSTANT = pd.Timedelta(days=1), pd.Timedelta(microseconds=1)


def books_held(market: Market, positions: Positions) -> Places:
    """For each row of the market and for the one to come: a place among the positions' dates, or -1 before them all."""
    dates, clock = positions.dates, market.clock
    if dates is None:
        return np.zeros(len(market.labels) + 1, dtype=np.intp)
    if isinstance(dates, pd.DatetimeIndex) != (clock is not None):
        have, lack = ("positions", "losses") if clock is None else ("losses", "positions")
        raise InputError(f"The {have} have dates, and the rows of the {lack} have none. Give both their dates.")
    if clock is None:
        if market.labels.dtype.kind not in "iu":
            raise InputError("Positions by row need losses whose rows are numbered. Give both their dates.")
        return dates.searchsorted(np.append(market.labels, market.labels[-1] + 1)) - 1
    if is_intraday(clock):
        zone = getattr(market.labels, "tz", None)
        dates = (dates.tz_convert(zone) if dates.tz and zone else dates).tz_localize(None)
        dates = dates + (_DAY - _INSTANT) * int((dates == dates.normalize()).all())  # a date alone is its evening
        limits = (clock[:1] - _DAY).append(clock) + _INSTANT
        # A bar that is the first of its day has the evening's positions.
        limits = np.maximum(limits[:-1], clock.normalize()).append(pd.DatetimeIndex([clock[-1].normalize() + _DAY]))
    else:
        dates, days = dates.tz_localize(None), clock.normalize()
        limits = days.append(pd.DatetimeIndex([_next_day(market, days[-1])]))
        if market.step != "day":  # a trade within a week or month must not reach back to its start
            ends = days if not isinstance(market.labels, pd.PeriodIndex) else market.labels.end_time.normalize()
            limits = days[:1].append(ends + pd.offsets.BDay())
    return dates.as_unit("us").searchsorted(limits.as_unit("us")) - 1


def _next_day(market: Market, last: pd.Timestamp) -> pd.Timestamp:
    assert market.clock is not None
    recent = market.clock[market.calendar(np.arange(len(market.legs))).days[-7:]]
    return last + (_DAY if (recent.day_of_week == 5).any() else pd.offsets.BDay())


def last_book(market: Market, positions: Positions, books: Places, cut: bool) -> int:
    """The place of the book for the day to come. Where the prices were `cut`, later positions are no surprise."""
    dates, place, last = positions.dates, int(books[-1]), label(market.labels[-1])
    if dates is None or place == len(dates) - 1:
        return place
    if place >= 0:
        warn(
            f"The prices end on {last}, so the positions of {label(dates[place])} are the last that count. Those from "
            f"{label(dates[place + 1])} on wait for later prices.",
            serious=not cut,
        )
        return place
    if len(dates) > 1:
        raise InputError(f"The positions begin on {label(dates[0])}, after the last price ({last}). Add later prices.")
    warn(f"The positions of {label(dates[0])} are valued at the last prices, which are of {last}.", serious=not cut)
    return 0


def past_holdings(market: Market, positions: Positions, books: Places, settings: Settings) -> list[Holding]:
    """One for each day that can be forecast and judged."""
    found: list[Holding] = []
    empty, young = list[int](), list[int]()
    for row, legs, amounts in _lines_by_row(market, positions, books, settings.window):
        if not legs.size:
            empty.append(row)
        elif (own := market.holding(legs, amounts, row, settings.window)) is None:
            young += [row] * bool(found)
        elif own.day + settings.horizon <= len(own.calendar.days) and own.calendar.days[own.day] == row:
            found.append(own)
    if not found:
        raise InputError(_nothing_to_judge(market, positions, books, settings))
    for rows, why in ((empty, "nothing was held"), (young, "no position was covered")):
        if rows:
            days = f"{count(len(rows), market.step)}, the first being {label(market.labels[rows[0]])}"
            warn(f"There is no forecast for {days}: {why}.", serious=rows is young)
    if partial := [own for own in found if own.uncovered]:
        names = sorted({market.legs[leg].series for own in partial for leg in own.uncovered})
        first, last = (label(market.labels[own.calendar.days[own.day]]) for own in (partial[0], partial[-1]))
        warn(
            f"On {len(partial):,} of {count(len(found), market.step)}, from {first} to {last}, some positions were not "
            f"covered, and count in neither the forecast nor the loss: {listing(names)}.",
            serious=True,
        )
    return found


def _lines_by_row(
    market: Market, positions: Positions, books: Places, window: int
) -> Iterator[tuple[int, Places, Array]]:
    """The legs and amounts of the open lines, for each row after the first window that has a book."""
    lines = positions.frame[positions.frame["amount"] != 0]
    legs, amounts = market.places_of(lines), lines["amount"].to_numpy(float)
    bounds = np.array([0, len(lines)])
    if positions.dates is not None:
        bounds = np.append(pd.Index(lines["date"]).searchsorted(positions.dates), len(lines))
    for row in range(window, len(market.labels)):
        if (book := books[row]) >= 0:
            own = slice(bounds[book], bounds[book + 1])
            yield row, legs[own], amounts[own]


def _nothing_to_judge(market: Market, positions: Positions, books: Places, settings: Settings) -> str:
    if positions.dates is not None and books[-1 - min(settings.horizon, len(market.labels))] < 0:
        return (
            f"The positions begin on {label(positions.dates[0])} and the prices end on {label(market.labels[-1])}, so "
            "there is no day to judge them on. Add earlier positions, or remove their dates to hold them throughout."
        )
    return (
        f"No day has both a position and the window of {count(settings.window, market.step)} before it: there are "
        f"{count(len(market.labels), 'loss')}. Use a longer history, or a smaller window (window=, --window)."
    )
