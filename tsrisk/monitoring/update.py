"""Bring one series up to date."""

import sqlite3
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsrisk.errors import InputError, warn
from tsrisk.forecasting.frame import build_frame
from tsrisk.forecasting.workers import Workers
from tsrisk.io.columns import listing
from tsrisk.io.losses import Source, clean_values
from tsrisk.io.series import as_dates, count, float_series, label, to_array
from tsrisk.monitoring import alerts
from tsrisk.monitoring.ledger import LOG_PORTFOLIO, PORTFOLIO, Ledger, to_text
from tsrisk.monitoring.options import Model, Policy
from tsrisk.monitoring.reconcile import as_rows, compare_events, compare_series

REVISE = "To record a new revision and keep the old one, use revise=True (--revise)."


class Run(NamedTuple):
    db: sqlite3.Connection
    id: int
    settings: int
    model: Model
    policy: Policy
    revise: bool
    workers: Workers


def dated_values(values: pd.Series, kind: str, prefix: str) -> pd.Series:
    values = float_series(values, kind)
    if (dates := as_dates(values.index)) is None:
        raise InputError(
            "A monitor needs dates, to tell new rows from old ones. Give the series a date index or column."
        )
    dates = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
    # As returns, one row is enough and a date cannot repeat.
    return clean_values(values.set_axis(dates.as_unit("us")), "losses" if kind == "events" else "returns", prefix)


def _zone(dates: pd.DatetimeIndex) -> str | None:
    """A name that pandas can read back."""
    if dates.tz is None:
        return None
    try:
        return str(pd.Timestamp(0, tz=str(dates.tz)).tz)
    except (KeyError, ValueError):
        return "UTC"


def update_series(run: Run, name: str, ledger: Ledger | None, values: pd.Series, source: Source) -> int:
    """Returns the number of observations added. Raises `InputError` if the past was restated and may not be revised."""
    form = source.kind, source.change, _zone(values.index)
    if ledger is None:
        return begin(run, name, form, as_rows(values, source.kind, source.change), "first run")
    if (ledger.kind, ledger.change, ledger.zone is None) != (*form[:2], form[2] is None):
        stored, given = (
            f"{k} ({c}, {'with' if z else 'no'} time zone)"
            for k, c, z in ((ledger.kind, ledger.change, ledger.zone), form)
        )
        if not run.revise:
            raise InputError(f"It is stored as {stored}, and given as {given}. Give the whole history. {REVISE}")
        return begin(run, name, form, as_rows(values, source.kind, source.change), f"{stored} became {given}")

    values = values if ledger.zone is None else values.tz_convert(ledger.zone)
    start = max(ledger.position_of(values.index[0]) - 1, 0)
    stored = ledger.observations(start)
    if start == 0 and (earlier := int((values.index < stored.index[0]).sum())):
        if earlier == len(values):
            raise InputError(
                f"It ends before the stored history begins, on {label(stored.index[0])}. Is it the right file?"
            )
        warn(f"{name}: Left out {count(earlier, 'row')} from before the first stored one, {label(stored.index[0])}.")
        values = values.iloc[earlier:]
    if ledger.change in (PORTFOLIO, LOG_PORTFOLIO) and values.index[0] > stored.index[-1]:
        raise InputError(
            "A portfolio's input must repeat its last two stored days, so that no day or change of weights is missed."
        )
    if ledger.kind == "events":
        new, restated, corrected = compare_events(stored, values)
    else:
        new, restated, corrected = compare_series(
            stored, values, ledger.kind, ledger.change, ledger.state["last_value"]
        )
    if len(restated):
        reason = f"restated on {count(len(restated), 'date')}: {listing([label(date) for date in restated])}"
        if not run.revise:
            raise InputError(f"The past was {reason}. {REVISE}")
        rows = pd.concat([ledger.observations().iloc[:start], corrected])
        return begin(run, name, (ledger.kind, ledger.change, ledger.zone), rows, reason)
    if values.index[-1] >= stored.index[-1] and ledger.kind == "prices":
        ledger.state["last_value"] = float(values.iloc[-1])  # on the latest scale
    _extend(run, ledger, new, live=None)
    return len(new)


def begin(
    run: Run,
    name: str,
    form: tuple[str, str, str | None],
    rows: pd.DataFrame,
    reason: str,
    last_value: float | None = None,
) -> int:
    """A new revision. Of its alerts, only those of the last day are news."""
    ledger = Ledger.begin(run.db, run.id, run.settings, name, form, reason)
    ledger.state["last_value"] = float(rows["value"].iloc[-1]) if last_value is None else last_value
    _extend(run, ledger, rows, live=to_text(rows.index[-1:])[0])
    return len(rows)


def _extend(run: Run, ledger: Ledger, rows: pd.DataFrame, live: str | None) -> None:
    first, watch, settings = ledger.size, alerts.Watch(ledger, run.id, live or ""), run.model.settings
    if len(rows):
        ledger.add_observations(rows, run.id)
        if ledger.kind != "events":
            _forecast(run, ledger, first)
            alerts.watch_data(watch, first)
            alerts.watch_forecasts(watch, first, settings, run.policy)
        alerts.watch_shifts(watch, first, settings, run.model.minimum)
    review(run, watch)


def review(run: Run, watch: alerts.Watch) -> None:
    """What can change with no new data: the calendar, and the limit."""
    ledger, levels = watch.ledger, run.model.settings.levels
    last = ledger.observations(ledger.size - 1).index
    if len(upcoming := ledger.forecasts(ledger.size - 1, len(levels), "f.ES")):
        alerts.watch_limit(
            watch, to_text(last)[0], float(upcoming["ES"].iloc[levels.index(max(levels))]), max(levels), run.policy
        )
    alerts.watch_age(watch, last[0], run.policy)
    ledger.save_state()


def _forecast(run: Run, ledger: Ledger, first: int) -> None:
    """Issue a forecast from each position from `first` on. The one before is computed again, for its pit alone."""
    settings, size = run.model.settings, ledger.size
    offset = int(ledger.kind == "prices")  # the position of the first loss
    earliest = offset + settings.window  # the first position that has a forecast
    if size < earliest:
        warn(f"{ledger.series}: No forecast yet, with {size - offset:,} of the window's {settings.window:,} losses.")
        return
    start = max(first, earliest)
    start -= (start - earliest) % settings.refit_every
    base = offset if settings.expanding else start - settings.window
    losses = ledger.observations(base)["loss"].set_axis(pd.RangeIndex(base, size))
    days = range(start - base, size + 1 - base)
    run.workers.expect(len(days))
    (rows,) = run.workers.forecast([(to_array(settings.position_losses(losses)), days)], settings)
    if isinstance(rows, InputError):
        raise rows
    frame = build_frame(losses, days, settings, rows)
    frame["place"] = np.arange(len(frame)) % (len(settings.methods) * len(settings.levels))
    frame["backfilled"] = frame["origin"] < size - 1  # its loss was known when it was made
    ledger.add_forecasts(frame[frame["origin"] >= first], run.id)
    ledger.add_outcomes(frame[frame["origin"].between(first - 1, size - 2)])
