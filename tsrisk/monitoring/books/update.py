"""Bring a book up to date."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsrisk._words import count, label, listing
from tsrisk.errors import InputError, quietly, warn
from tsrisk.forecasting.positions import BookRisk
from tsrisk.forecasting.positions.rows import forecast_rows
from tsrisk.monitoring import dating
from tsrisk.monitoring.alerts.watch import Watch
from tsrisk.monitoring.books.alerts import take_over, watch_book
from tsrisk.monitoring.books.diary import Day, Diary
from tsrisk.monitoring.books.holdings import add_evenings, evenings
from tsrisk.monitoring.books.parts import losses_of, parts_of, rescalings_of, update_parts
from tsrisk.monitoring.issuing import Revision, begin, extend
from tsrisk.monitoring.ledger import POSITIONS, Form, Ledger, by_name, to_text
from tsrisk.monitoring.measures import Offer
from tsrisk.monitoring.run import Run
from tsrisk.monitoring.update import changed_settings
from tsrisk.series.book import Book
from tsrisk.series.facts import Facts
from tsrisk.series.positions import Positions


class GivenBook(NamedTuple):
    """Without `positions` or `by`, the stored ones go on."""

    name: str
    parts: Book
    positions: Positions | None = None
    by: str | None = None


def update_book(run: Run, given: GivenBook, old: Ledger | None, side: str) -> tuple[int, Facts]:
    """Returns the number of days added, and the facts."""
    _check_alike(given, old)
    reasons, stored = ([], []) if old is None else (changed_settings(run, old, side), evenings(old))
    last = None if old is None else old.recent.index[-1]
    reasons += update_parts(run, given.name, given.parts, parts_of(given.name, by_name(run.db)), last)
    parts, settings = parts_of(given.name, by_name(run.db)), run.model_for(side).settings
    diary = Diary(losses_of(parts), rescalings_of(parts), stored, given.positions, settings.window)

    if diary.is_outdated() and not run.revise:
        diary.forget_the_given()
        outdated = "The positions given are dated before the last stored trade, so the stored ones go on."
        warn(f"{given.name}: {outdated} To take them all the same, revise (--revise).", serious=True)
    still_open = diary.stored_day(-1) if stored else None
    judged = None if still_open is None else still_open.row
    settled = judged or (int(diary.dates.searchsorted(stored[-1].date, "right")) - 1 if stored else -1)
    if disputed := diary.disputed(settled):
        dispute = f"the positions differ on {count(len(disputed), 'past evening')}, the first {label(disputed[0])}"
        if run.revise:
            reasons, settled = [*reasons, dispute], -1
        else:
            warn(f"{given.name}: In the input {dispute}. The stored ones stand, unless you revise (--revise).", True)

    held = diary.held_on(diary.coming, settled)
    assert held is not None
    by = given.by or (None if old is None else old.state.get("by"))
    risk = BookRisk(diary.market, held.priced(diary.rescalings, diary.dates[-1]), None, diary.coming, settings, by)
    risk.check()
    if stored and judged is None and (still_open is None or held.key != stored[-1].held.key):
        reasons.append(f"the positions of {label(stored[-1].date)} changed after their forecast was issued")

    if old is None or reasons:
        days = diary.days(0, settled)
        form = Form(POSITIONS, "difference", dating.zone_of(diary.dates), side)
        rows, issue = _observed(diary, days, opening=True), partial(_issue, run, diary, [], days)
        reason, restated = "; ".join(reasons) or "first run", _restated(old, rows)
        added = begin(run, given.name, Revision(form, rows, reason, {}, restated=restated, issue=issue), old)
    elif judged is not None:
        waiting = [diary.stored_day(place) for place in range(-min(settings.horizon, len(stored)), 0)]
        earlier, days = [own for own in waiting if own is not None], diary.days(judged + 1, settled)
        rows = _observed(diary, earlier[-1:] + days, opening=False)
        extend(run, old, rows, Offer(), issue=partial(_issue, run, diary, earlier, days))
        added = len(rows)
    else:
        added = 0
    absent = [name for name in held.positions.names if name not in given.parts.values]
    if added and absent and given.parts.values:
        warn(f"{given.name}: The input has no {listing(absent)}, which the book holds.", serious=True)
    ledger = by_name(run.db)[given.name]
    ledger.state |= {"by": by} if by else {}
    ledger.save_state()
    watch = Watch(ledger, run.id)
    if old is not None and old.id != ledger.id:
        take_over(watch, old)
    watch_book(watch, risk, held, diary.outlived(held))
    return added, replace(risk.facts, name=given.name)


def _check_alike(given: GivenBook, old: Ledger | None) -> None:
    if old is None:
        return
    if old.kind != POSITIONS:
        raise InputError(f"It is stored as {old.kind}, and not as positions. Give the book another name (--name).")
    currencies = {evenings(old)[-1].held.positions.currency, given.positions.currency if given.positions else ""} - {""}
    if len(currencies) > 1:
        raise InputError(f"The positions are in {' and '.join(sorted(currencies))}. Give one book one currency.")


def _restated(old: Ledger | None, rows: pd.DataFrame) -> list[str]:
    """The days whose loss is not the old revision's."""
    if old is None:
        return []
    before = old.observations()["loss"].reindex(rows.index)
    return to_text(rows.index[~np.isclose(before, rows["loss"], equal_nan=True)])


def _observed(diary: Diary, days: Sequence[Day], opening: bool) -> pd.DataFrame:
    """What the positions lost on each of these days but the last. A ledger opens with the first one's origin."""
    rows = [own.row for own in days[:-1]]
    losses = [float(diary.market.losses(own.holding, own.holding.day, own.holding.day + 1)[0]) for own in days[:-1]]
    if opening:
        first = days[0].holding
        rows, losses = [int(first.calendar.days[first.day - 1]), *rows], [np.nan, *losses]
    return pd.DataFrame({"value": np.nan_to_num(losses), "loss": losses}, diary.dates[rows])


def _issue(run: Run, diary: Diary, earlier: list[Day], days: list[Day], ledger: Ledger, first: int) -> None:
    """The forecasts of `days`, from origin `first` on. The `earlier` ones are computed again, for their outcomes."""
    settings, size, both = ledger.settings, ledger.size, earlier + days
    frame = forecast_rows(diary.market, [own.holding for own in both], settings, run.workers)
    day, place = np.divmod(np.arange(len(frame)), len(settings.methods) * len(settings.levels))
    origin, empty = first - len(earlier) + day, np.array([own.evening.held.positions.frame.empty for own in both])
    frame = frame.assign(origin=origin, place=place, backfilled=origin < size - 1, pit=frame["pit"].mask(empty[day]))
    ledger.add_forecasts(frame[origin >= first], run.id)
    ledger.add_outcomes(frame[origin < size - settings.horizon])
    add_evenings(ledger, first, [own.evening for own in days])


def open_risk(ledger: Ledger, by: str | None = None) -> BookRisk:
    """Of the positions of a stored book's latest forecast."""
    parts, stored = parts_of(ledger.series, by_name(ledger.db)), evenings(ledger)[-2:]
    with quietly():
        diary = Diary(losses_of(parts), rescalings_of(parts), stored, None, ledger.settings.window)
    *before, held = (own.held.priced(diary.rescalings, own.date) for own in stored)
    by = by or ledger.state.get("by")
    return BookRisk(diary.market, held, next(iter(before), None), diary.coming, ledger.settings, by)
