"""Add observations to a revision or begin a new one, with the forecasts and the alerts that follow."""

from collections.abc import Callable, Collection
from functools import partial
from math import isfinite
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsrisk._words import count
from tsrisk.errors import InputError, warn
from tsrisk.filters.base import Days
from tsrisk.forecasting.frame import build_frame
from tsrisk.monitoring.alerts.calibration import watch_calibration
from tsrisk.monitoring.alerts.feed import watch_age, watch_data
from tsrisk.monitoring.alerts.forecasts import watch_forecasts, watch_limit
from tsrisk.monitoring.alerts.shifts import watch_shifts
from tsrisk.monitoring.alerts.watch import Watch
from tsrisk.monitoring.ledger import POSITIONS, Alert, Form, Ledger, to_dates, to_text
from tsrisk.monitoring.measures import Offer, in_words, is_used, source_of
from tsrisk.monitoring.run import Run
from tsrisk.series.realized import variances
from tsrisk.series.values import to_array

Issue = Callable[[Ledger, int], None]  # makes a book's forecasts, from that origin on


class Revision(NamedTuple):
    """What a new revision is made of. `restated` are dates as they are stored."""

    form: Form
    rows: pd.DataFrame
    reason: str
    state: dict[str, Any]
    offer: Offer = Offer()
    restated: Collection[str] = ()
    issue: Issue | None = None


def begin(run: Run, name: str, new: Revision, old: Ledger | None) -> int:
    """Returns how many more observations it has than the `old` one."""
    ledger = Ledger.begin(run.db, run.id, name, new.form, new.reason)
    if ledger.settings.horizon > 1 and ledger.change == "simple" and "part_of" not in new.state:
        raise InputError("Simple losses do not add up over several days. Use log losses (change='log', --change log).")
    ledger.state = {"last_value": float(new.rows["value"].iloc[-1])} | new.state
    measured_alike = old if old is not None and source_of(old) == source_of(ledger) else None
    extend(run, ledger, new.rows, new.offer, measured_alike, new.issue)
    _mark_old_alerts(ledger, new, old)
    if old is None:
        return len(new.rows)
    run.changes.append(f"{name}: Revision {ledger.revision}: {new.reason}.{_effect(run, old, ledger)}")
    return max(len(new.rows) - old.size, 0)


def _effect(run: Run, old: Ledger, new: Ledger) -> str:
    words = f" It has {count(new.size, 'observation')}, where the last had {old.size:,}." * (new.size < old.size)
    if isfinite(old.next_es) and isfinite(new.next_es):
        was, now = (Watch(own, run.id).amount(own.next_es) for own in (old, new))
        words += f" The next ES is {now}; before this run it was {was}."
    return words


def _mark_old_alerts(ledger: Ledger, new: Revision, old: Ledger | None) -> None:
    """An alert is news if it is of a new or restated day, or still open, unless `old` has raised it."""
    raised = [] if old is None else old.alerts()
    seen, lasting = {(own.kind, own.date) for own in raised}, {own.kind for own in raised if own.closed is None}
    known = to_text(new.rows.index[-2:])[0] if old is None else old.date_at(-1)

    def is_news(alert: Alert) -> bool:
        if alert.date > known or (alert.closed is None and alert.kind not in lasting):
            return True
        return alert.date in new.restated and (alert.kind, alert.date) not in seen

    ledger.mark_backfilled([alert.key for alert in ledger.alerts() if not is_news(alert)])


def extend(
    run: Run, ledger: Ledger, rows: pd.DataFrame, offer: Offer, old: Ledger | None = None, issue: Issue | None = None
) -> None:
    """Where the `offer` lacks a row's measure, the `old` revision may have it."""
    first, watch = ledger.size, Watch(ledger, run.id)
    ledger.add_observations(rows, run.id)
    if len(rows) and ledger.kind not in ("events", POSITIONS):
        watch_data(watch, first)
    if ledger.part_of:
        return ledger.save_state()
    if len(rows):
        if is_used(source_of(ledger)):
            _add_measures(ledger, first, rows.index, offer, old)
        if ledger.kind != "events":
            (issue or partial(_forecast, run))(ledger, first)
            watch_forecasts(watch, first, run.policy.limit_of(ledger.series))
        watch_calibration(watch, first)
        watch_shifts(watch, first)
    return review(run, watch)


def review(run: Run, watch: Watch) -> None:
    """What can change with no new data: the calendar, and the limit."""
    ledger, last = watch.ledger, watch.ledger.date_at(-1)
    watch_limit(watch, last, ledger.next_es, run.policy.limit_of(ledger.series))
    watch_age(watch, to_dates([last], ledger.zone)[0], run.policy)
    ledger.save_state()


def _add_measures(ledger: Ledger, first: int, dates: pd.DatetimeIndex, offer: Offer, old: Ledger | None) -> None:
    source, given = source_of(ledger), offer.measures
    frames = [given.frame] if given is not None and given.source == source else []
    frames += [old.measures()] if old is not None and old.zone == ledger.zone else []
    if not frames:
        warn(f"{ledger.series}: It is stored with {in_words(source)}, which this input lacks. The losses stand in.")
        return
    known = pd.concat(frames).dropna(how="all")
    ledger.add_measures(first, known[~known.index.duplicated()].reindex(dates))


def _forecast(run: Run, ledger: Ledger, first: int) -> None:
    """Issue a forecast from each position from `first` on. Those that were open are computed again, for their pits."""
    settings, size, horizon = ledger.settings, ledger.size, ledger.settings.horizon
    offset = int(ledger.kind == "prices")  # the position of the first loss
    earliest = offset + settings.window  # the first position that has a forecast
    if size < earliest:
        warn(f"{ledger.series}: No forecast yet, with {size - offset:,} of the window's {settings.window:,} losses.")
        return
    start = max(first + 1 - horizon, earliest)
    start -= (start - earliest) % settings.refit_every
    base = offset + settings.first_read(start - offset)
    losses = ledger.observations(base)["loss"].set_axis(pd.RangeIndex(base, size))
    days = range(start - base, size + 1 - base)
    run.workers.expect(len(days))
    measured = is_used(source_of(ledger))
    realized = variances(ledger.measures(base), to_array(losses), ledger.change) if measured else None
    (rows,) = run.workers.forecast([(Days(to_array(settings.position_losses(losses)), realized), days)], settings)
    if isinstance(rows, InputError):
        raise rows
    frame = build_frame(losses, days, settings, rows)
    frame["place"] = np.arange(len(frame)) % (len(settings.methods) * len(settings.levels))
    frame["backfilled"] = frame["origin"] < size - 1  # some of its loss was known when it was made
    ledger.add_forecasts(frame[frame["origin"] >= first], run.id)
    ledger.add_outcomes(frame[frame["origin"].between(first - horizon, size - 1 - horizon)])
