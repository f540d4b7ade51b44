"""`Monitor`."""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from typing import Unpack

import pandas as pd

from tsrisk._checks import check_choice, check_integer, check_path, check_switch, distinct
from tsrisk.errors import InputError
from tsrisk.forecasting.remote import DaskClient
from tsrisk.forecasting.workers import Workers
from tsrisk.monitoring import actions, history, issued, webhook
from tsrisk.monitoring.books import holdings
from tsrisk.monitoring.books.update import open_risk
from tsrisk.monitoring.inputs import Request
from tsrisk.monitoring.ledger import POSITIONS, Ledger
from tsrisk.monitoring.morning import update_store
from tsrisk.monitoring.options import check_keys, checked_choices
from tsrisk.monitoring.result import Update
from tsrisk.monitoring.store import transaction
from tsrisk.options import FileOptions, Moment, MonitorOptions, declared
from tsrisk.results import keeps_notes, reporting
from tsrisk.series.book import Many
from tsrisk.series.facts import CHANGES, Facts
from tsrisk.series.portfolio import Weights
from tsrisk.series.positions import Held
from tsrisk.series.span import Span


class Monitor:
    """Daily forecasts, their judgement and alerts for any number of series, kept in one SQLite file.

    Parameters
    ----------
    path : str or path
        The store. The first update creates it.
    **settings
        The model: the options of `roll` from `levels` to `seed`, and for loss events a reporting floor,
        `minimum`. A store keeps its model, and refuses another unless it is told to revise.

        The policy, which may change at any time: `severity` ("info", "warning" or "critical"), from which an
        alert needs attention; `es_limit`, such as 0.05 or "5%", for ES at the highest level; and `max_age`, the days
        after which the latest data count as late.

        `position` and `es_limit` belong to each series. One value is for the series of the input, and a dict gives
        them by name. What is not given is as the store has it, except `webhook`: an address to which new alerts are
        posted as JSON.
    """

    def __init__(self, path: str | PathLike[str], **settings: Unpack[MonitorOptions]) -> None:
        check_keys(settings, declared(MonitorOptions), "Monitor")
        self.path, self._given = check_path(path), dict(settings)

    def __repr__(self) -> str:
        return f"Monitor({str(self.path)!r})"

    @keeps_notes
    def update(
        self,
        data: Many | str | PathLike[str] | Sequence[str | PathLike[str]],
        kind: str | None = None,
        *,
        change: str | Mapping[str, str] | None = None,
        column: str | int | None = None,
        name: str | None = None,
        weights: Weights | None = None,
        positions: Held | None = None,
        proxies: Mapping[str, str] | None = None,
        by: str | None = None,
        realized: Many | str | None = None,
        range: bool | None = None,
        revise: bool = False,
        jobs: int = 1,
        executor: Executor | DaskClient | None = None,
        progress: bool = False,
        **file_options: Unpack[FileOptions],
    ) -> Update:
        """Add the new days, judge the forecasts that were made for them, issue the next, and raise alerts.

        A run is stored whole or not at all. One that finds nothing new changes nothing. If a series fails, the
        others go on and the result names it; if all fail, that is an `InputError`.

        Parameters
        ----------
        data : Series, DataFrame, dict of Series, path or list of paths
            With dates. The whole history, or only its latest rows.
        kind : {"prices", "returns", "losses", "events"}, optional
            By default as it is stored. For a new series, told from the file, or else "losses".
        change, column, **file_options
            See `read_losses`. `change` may be a dict by series.
        name : str, optional
            What to call a single series, in place of its own name.
        revise : bool
            Where the past or the model differs from the store's, record a new revision and keep the old one.
        weights : dict or sequence, optional
            Store one portfolio of the series: see `roll`. Later runs use the stored weights.
        positions, proxies, by : optional
            Store one book of the series, in money: see `roll`. Positions without dates are those of the latest
            evening, and on a first run are held throughout. A trade needs no revision. Later runs carry them on.
        realized : Series, DataFrame, dict of Series or str, optional
            Each day's measure of variance, as in `roll` and always in the same unit; or the name of a file's column.
        range : bool, optional
            Whether blend uses a file's highs and lows. By default a new series does. A stored one goes on as it
            is, with or without a measure, until it is revised with its whole history.
        jobs, executor, progress
            See `roll`.
        """
        check_switch("revise", revise)
        check_switch("range", range is None or range)
        check_keys(file_options, declared(FileOptions), "update")
        changes = checked_choices("change", change, CHANGES)
        request = Request(
            data, kind, changes, column, name, weights, positions, proxies, by, realized, range, revise, file_options
        )
        settings = dict(self._given)
        url = None if (address := settings.pop("webhook", None)) is None else webhook.check_url(address)
        with transaction(self.path, write=True, create=True) as db:
            with Workers(jobs, executor, progress) as workers:
                update = update_store(db, request, settings, workers)
            if url is not None and update.run is not None:
                webhook.enqueue(db, update.run)
            waiting = webhook.waiting(db)
            if update.run is None:
                db.rollback()
        if webhook.deliver(self.path, url, waiting, update.severity) or url is None:
            return update
        return replace(update, undelivered=waiting.reset_index(drop=True))

    def acknowledge(self, alerts: str | Iterable[str], comment: str) -> list[str]:
        """Record that one or more alerts were seen, by their `id`. Returns the log's new sentences.

        The comment is kept with the time and the user's name, through later revisions too. An open alert stays open
        until its cause ends, but no longer sets its series' `severity`.
        """
        with transaction(self.path, write=True) as db:
            return actions.acknowledge(db, distinct("alerts", alerts), comment)

    def retire(self, series: str | Iterable[str], comment: str = "") -> list[str]:
        """Stop watching one or more series. Their history stays, their alerts close, and updates leave them out."""
        with transaction(self.path, write=True) as db:
            return actions.set_retired(db, distinct("series", series), True, comment)

    def restore(self, series: str | Iterable[str], comment: str = "") -> list[str]:
        """Watch retired series again. The next input should hold the days that they have missed."""
        with transaction(self.path, write=True) as db:
            return actions.set_retired(db, distinct("series", series), False, comment)

    @contextmanager
    def _reading(
        self, series: str | None, revision: int | None = None, every: bool = False
    ) -> Iterator[tuple[sqlite3.Connection, list[Ledger]]]:
        """The latest revisions, or else that `revision` or `every` one."""
        with transaction(self.path, write=False) as db:
            ledgers = Ledger.all(db, latest=revision is None and not every)
            if series is not None:
                check_choice("series", series, list(dict.fromkeys(ledger.series for ledger in ledgers)))
                ledgers = [ledger for ledger in ledgers if series in (ledger.series, ledger.part_of)]
            if revision is not None:
                check_integer("revision", revision, 1, max((ledger.revision for ledger in ledgers), default=1))
                ledgers = [ledger for ledger in ledgers if ledger.revision == revision]
            yield db, ledgers

    def forecasts(
        self,
        series: str | None = None,
        *,
        revision: int | None = None,
        audit: bool = False,
        as_issued: bool = False,
        start: Moment = None,
        end: Moment = None,
    ) -> pd.DataFrame:
        """The stored forecasts, by default of the latest revision, in the columns of `roll`'s frame.

        Each series ends with the forecasts that are still open, which have no `date` or `loss` yet. `audit` adds the
        `revision`, the `run`, when it was `issued`, and whether it was `backfilled`: made after its loss was known.

        `as_issued` lists only what was forecast in time, from every revision, beside the loss as it was last known.
        It adds the audit's columns, and `superseded` for a forecast that a later run made again, still in time.

        `start` and `end` go by `date`. An open forecast counts for the business day after its `origin`.
        """
        span = Span.of(start, end)
        if as_issued and revision is not None:
            raise InputError("as_issued (--as-issued) goes across the revisions. Leave revision (--revision) out.")
        with self._reading(series, revision, every=as_issued) as (_, ledgers):
            columns = history.frame_columns(ledgers) + history.AUDIT_COLUMNS * (audit or as_issued)
            columns += ["superseded"] * as_issued
            frames = issued.as_issued(ledgers) if as_issued else map(history.forecasts, ledgers)
            frames = [_within(own, span, "date", "origin") for own in frames]
        frames = [own[columns] for own in frames if len(own)]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=columns)

    def alerts(
        self, series: str | None = None, *, revision: int | None = None, start: Moment = None, end: Moment = None
    ) -> pd.DataFrame:
        """Every alert, with its `id`, `message` and `figures`. One that is still open has no `closed` date."""
        with self._reading(series, revision) as (db, ledgers):
            frame = history.alerts(db, f"a.revision IN ({', '.join(str(ledger.id) for ledger in ledgers)})")
        return _within(frame, Span.of(start, end), "date")

    def positions(
        self, series: str | None = None, *, revision: int | None = None, start: Moment = None, end: Moment = None
    ) -> pd.DataFrame:
        """The lines that each forecast of a book was made for, by its `origin`."""
        with self._reading(series, revision) as (_, ledgers):
            frames = [_within(holdings.listed(own), Span.of(start, end), "origin") for own in _books(ledgers)]
        return pd.concat(frames, ignore_index=True)

    def contributions(self, series: str | None = None, *, by: str | None = None) -> pd.DataFrame:
        """Where the risk of each book's latest forecast comes from: see `Forecasts.contributions`."""
        with self._reading(series) as (_, ledgers):
            frames = [open_risk(own, by).contributions.assign(book=own.series) for own in _books(ledgers)]
        return pd.concat(frames, ignore_index=True)

    def runs(self, *, start: Moment = None, end: Moment = None) -> pd.DataFrame:
        """The log of the runs that changed the store. `start` and `end` go by their `time`, in UTC."""
        with transaction(self.path, write=False) as db:
            return _within(history.runs(db), Span.of(start, end), "time")

    def revisions(
        self, series: str | None = None, *, revision: int | None = None, start: Moment = None, end: Moment = None
    ) -> pd.DataFrame:
        """Every revision of each series: the `time` and the `reason` it was begun, and its `settings`."""
        with self._reading(series, revision, every=True) as (_, ledgers):
            return _within(history.revisions(ledgers), Span.of(start, end), "time")

    def status(self, *, start: Moment = None, end: Moment = None) -> pd.DataFrame:
        """A row for each series, the worst first: the next VaR and ES, their change, the zone and the open alerts.

        Retired series are left out. `start` and `end` pick series by the `date` of their last observation.
        """
        with self._reading(None) as (db, ledgers):
            return _within(history.status(db, ledgers), Span.of(start, end), "date")

    @property
    def facts(self) -> Facts:
        """Of the stored series, each with the input that last added to it."""
        with self._reading(None) as (_, ledgers):
            return history.facts(ledgers)

    def to_html(self, path: str | PathLike[str]) -> None:
        """Write the dashboard, as one file."""
        with self._reading(None) as (db, ledgers):
            reporting().write_dashboard(db, ledgers, self.path.name, path)


def _books(ledgers: list[Ledger]) -> list[Ledger]:
    if not (books := [own for own in ledgers if own.kind == POSITIONS]):
        raise InputError("There is no book of positions here. Store one with positions= (--positions).")
    return books


def _within(frame: pd.DataFrame, span: Span, column: str, made: str | None = None) -> pd.DataFrame:
    """By each row's own clock. A row with no date counts for the business day after it was `made`."""

    def clock(cells: pd.Series) -> pd.Series:
        if cells.dtype.kind == "M":
            return cells.dt.tz_localize(None)
        return pd.to_datetime(cells.map(lambda cell: pd.Timestamp(cell).tz_localize(None)))

    if span.is_open or frame.empty:
        return frame
    dates = clock(frame[column])
    if made is not None:
        dates = dates.fillna(clock(frame[made]) + pd.offsets.BDay())
    return frame[dates.between(span.start or dates.min(), span.end or dates.max())].reset_index(drop=True)
