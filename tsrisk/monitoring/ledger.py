"""One revision of one series in the store: all the SQL of an update."""

import json
import sqlite3
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsrisk.forecasting.settings import Settings
from tsrisk.monitoring.options import Model, stored_model
from tsrisk.series.book import MEASURE_COLUMNS
from tsrisk.series.facts import Facts, from_plain

NUMBERS = ("VaR", "VaR_lower", "VaR_upper", "ES", "ES_lower", "ES_upper", "mean", "volatility", "gamma", "k")
NOISE = ("VaR_mc_error", "ES_mc_error")  # of a horizon above 1
PORTFOLIO, LOG_PORTFOLIO = "portfolio", "log portfolio"  # the `change` of losses that were summed with weights
POSITIONS = "positions"  # the `kind` of a book
RECENT_ROWS = 30
_OBSERVED = pd.Index(["value", "loss"])
_LASTING = ("recipe", "last_value", "read", "measure", "part_of", "facts", "rescalings")
_LEDGERS = """SELECT r.id, series, revision, kind, change, zone, side, model, state
    FROM revisions r JOIN settings s ON s.id = r.settings"""


def to_text(dates: pd.DatetimeIndex) -> list[str]:
    """ISO dates that sort as text: in UTC if they have a zone, and with a time only where there is one."""
    naive = dates if dates.tz is None else dates.tz_convert(None)
    return [date.isoformat().removesuffix("T00:00:00") for date in naive]


def to_dates(texts: Any, zone: str | None) -> pd.DatetimeIndex:
    dates = pd.DatetimeIndex(np.array(list(texts), dtype="datetime64[us]"))
    return dates if zone is None else dates.tz_localize("UTC").tz_convert(zone)


def _columns(cursor: sqlite3.Cursor, floats: Collection[str]) -> dict[str, Any]:
    names = [column[0] for column in cursor.description]
    columns: list[Any] = list(zip(*cursor.fetchall(), strict=True)) or [()] * len(names)
    return {name: np.array(own, float if name in floats else object) for name, own in zip(names, columns, strict=True)}


def query(db: sqlite3.Connection, sql: str, *parameters: Any, floats: Collection[str] = ()) -> pd.DataFrame:
    """In the columns named in `floats`, NULL is NaN."""
    return pd.DataFrame(_columns(db.execute(sql, parameters), floats)).infer_objects()


class Form(NamedTuple):
    """What a series' values are, and the `side` of the position in it."""

    kind: str
    change: str
    zone: str | None
    side: str


class Alert(NamedTuple):
    key: int
    kind: str
    date: str
    closed: str | None
    severity: str
    message: str
    figures: dict[str, Any]


@dataclass
class Ledger:
    """A position counts the revision's observations from 0. A forecast's `origin` is that of the last one it used."""

    db: sqlite3.Connection
    id: int
    series: str
    revision: int
    kind: str
    change: str
    zone: str | None
    model: Model  # with this series' own side
    state: dict[str, Any]  # what the next update needs of this one

    @classmethod
    def _read(cls, db: sqlite3.Connection, row: Any) -> "Ledger":
        key, series, revision, kind, change, zone, side, model, state = row
        return cls(db, key, series, revision, kind, change, zone, stored_model(model, side), json.loads(state))

    @classmethod
    def all(cls, db: sqlite3.Connection, latest: bool = True) -> list["Ledger"]:
        """In the order in which the series were first seen."""
        rows = db.execute(f"{_LEDGERS} ORDER BY r.id").fetchall()
        return [cls._read(db, row) for row in ({row[1]: row for row in rows}.values() if latest else rows)]

    @classmethod
    def begin(cls, db: sqlite3.Connection, run: int, series: str, form: Form, reason: str) -> "Ledger":
        """The series' next revision, under the store's latest settings."""
        sql = """INSERT INTO revisions (series, revision, run, settings, reason, kind, change, zone, side, state)
            SELECT :series, coalesce(max(revision), 0) + 1, :run, (SELECT max(id) FROM settings), :reason,
            :kind, :change, :zone, :side, '{}' FROM revisions WHERE series = :series"""
        key = db.execute(sql, {"series": series, "run": run, "reason": reason, **form._asdict()}).lastrowid
        return cls._read(db, db.execute(f"{_LEDGERS} WHERE r.id = ?", (key,)).fetchone())

    @property
    def settings(self) -> Settings:
        return self.model.settings

    @property
    def form(self) -> Form:
        return Form(self.kind, self.change, self.zone, self.settings.position)

    @property
    def is_fraction(self) -> bool:
        return self.change == LOG_PORTFOLIO or (self.kind == "prices" and self.change != "difference")

    @property
    def retired(self) -> bool:
        return bool(self.state.get("retired"))

    @property
    def part_of(self) -> str | None:
        """The book for which this series is stored, with no forecasts of its own."""
        return self.state.get("part_of")

    @property
    def weights(self) -> dict[str, float]:
        """Empty unless it is a portfolio."""
        return self.state.get("recipe", {}).get("weights", {})

    @property
    def lasting_state(self) -> dict[str, Any]:
        """What a new revision of the same observations takes over."""
        return {key: self.state[key] for key in _LASTING if key in self.state}

    @property
    def size(self) -> int:
        (last,) = self.db.execute("SELECT max(position) FROM observations WHERE revision = ?", (self.id,)).fetchone()
        return 0 if last is None else last + 1

    def date_at(self, position: int) -> str:
        """As it is stored. Positions may count from the end."""
        sql = "SELECT date FROM observations WHERE revision = ? AND position = ?"
        return str(self.db.execute(sql, (self.id, position + self.size * (position < 0))).fetchone()[0])

    def position_of(self, date: pd.Timestamp) -> int:
        """Of the first observation on or after `date`."""
        sql = "SELECT position FROM observations WHERE revision = ? AND date >= ? ORDER BY date, position LIMIT 1"
        row = self.db.execute(sql, (self.id, to_text(pd.DatetimeIndex([date]))[0])).fetchone()
        return self.size if row is None else row[0]

    def _observed(self, first: int) -> dict[str, Any]:
        sql = "SELECT date, value, loss FROM observations WHERE revision = ? AND position >= ? ORDER BY position"
        return _columns(self.db.execute(sql, (self.id, first)), _OBSERVED)

    def observations(self, first: int = 0) -> pd.DataFrame:
        """By date, from position `first` on: the `value`, and the `loss` of a long position."""
        rows = self._observed(first)
        return pd.DataFrame(np.array([rows["value"], rows["loss"]]).T, to_dates(rows["date"], self.zone), _OBSERVED)

    @cached_property
    def recent(self) -> pd.DataFrame:
        """The last observations, which show how the series is dated and what its values are like."""
        return self.observations(self.size - RECENT_ROWS)

    def measures(self, first: int = 0) -> pd.DataFrame:
        """For the same rows as `observations`: those of a `Measures`, and NaN where a day has none."""
        sql = """SELECT date, above, below, given FROM observations LEFT JOIN measures USING (revision, position)
            WHERE revision = ? AND position >= ? ORDER BY position"""
        frame = query(self.db, sql, self.id, first, floats=MEASURE_COLUMNS)
        return frame[MEASURE_COLUMNS].set_axis(to_dates(frame["date"], self.zone))

    def add_measures(self, first: int, rows: pd.DataFrame) -> None:
        values = enumerate(rows[MEASURE_COLUMNS].to_numpy().tolist(), first)
        self.db.executemany("INSERT INTO measures VALUES (?, ?, ?, ?, ?)", ((self.id, at, *row) for at, row in values))

    def last_days(self, count: int) -> Any:
        """The calendar days of the last observations, oldest first."""
        sql = "SELECT substr(date, 1, 10) FROM observations WHERE revision = ? ORDER BY position DESC LIMIT ?"
        return np.array(self.db.execute(sql, (self.id, count)).fetchall(), dtype="datetime64[D]")[::-1, 0]

    def add_observations(self, rows: pd.DataFrame, run: int) -> None:
        start = self.size
        self.__dict__.pop("recent", None)
        values = zip(range(start, start + len(rows)), to_text(rows.index), rows["value"], rows["loss"], strict=True)
        self.db.executemany(
            "INSERT INTO observations VALUES (?, ?, ?, ?, ?, ?)", ((self.id, *row, run) for row in values)
        )

    def add_forecasts(self, frame: pd.DataFrame, run: int) -> None:
        names = ["origin", "place", "method", "level", *NUMBERS, "flags", "backfilled"]
        names += [name for name in NOISE if name in frame]
        columns = ((frame[name].astype(float) if name == "k" else frame[name]).tolist() for name in names)
        sql = f"INSERT INTO forecasts (revision, run, {', '.join(names)}) VALUES (?, ?{', ?' * len(names)})"
        self.db.executemany(sql, ((self.id, run, *row) for row in zip(*columns, strict=True)))

    def add_outcomes(self, frame: pd.DataFrame) -> None:
        """Only a book's have their `loss`: over several days, its positions need not be those that were held."""
        losses = frame["loss"].tolist() if self.kind == POSITIONS else [None] * len(frame)
        rows = zip(*(frame[name].tolist() for name in ("origin", "place", "pit")), losses, strict=True)
        self.db.executemany("INSERT INTO outcomes VALUES (?, ?, ?, ?, ?)", ((self.id, *row) for row in rows))

    def forecasts(self, first: int, places: int, columns: str) -> dict[str, Any]:
        """Those `columns` as arrays, from origin `first` on, for the first `places` of each origin.

        Besides: the `origin` and the date it was `made`; the position's `loss` over the horizon, and the `date` on
        which that ends, or "NaT"; and the `next_loss`, of one period.
        """
        sql = f"""SELECT origin, loss, {columns} FROM forecasts f LEFT JOIN outcomes USING (revision, origin, place)
            WHERE revision = ? AND origin >= ? AND place < ? ORDER BY origin, place"""
        rows = _columns(self.db.execute(sql, (self.id, first, places)), (*NUMBERS, *NOISE, "level", "pit", "loss"))
        origins, horizon = rows["origin"].astype(int), self.settings.horizon
        start = int(origins[0]) if origins.size else self.size
        observed, at = self._observed(start), origins - start
        dates = np.append(observed["date"], ["NaT"] * horizon)
        losses = np.append(self.settings.position_losses(observed["loss"]), np.full(horizon, np.nan))
        whole = sum(losses[at + day] for day in range(1, horizon + 1))
        whole = np.where(np.isnan(rows["loss"]), whole, rows["loss"])
        later = {"made": dates[at], "date": dates[at + horizon], "loss": whole, "next_loss": losses[at + 1]}
        return rows | {"origin": origins} | later

    def top_figures(self, first: int) -> Any:
        """VaR and ES of the first method at the highest level, with a row for each origin from `first` on."""
        sql = "SELECT VaR, ES FROM forecasts WHERE revision = ? AND origin >= ? AND place = ? ORDER BY origin"
        place = self.settings.levels.index(max(self.settings.levels))
        return np.array(self.db.execute(sql, (self.id, first, place)).fetchall(), dtype=float).reshape(-1, 2)

    @property
    def next_es(self) -> float:
        figures = self.top_figures(self.size - 1)
        return float(figures[0, 1]) if figures.size else np.nan

    def add_evidence(self, track: str, by_position: Mapping[int, float]) -> None:
        rows = ((self.id, track, *row) for row in by_position.items())
        self.db.executemany("INSERT INTO evidence VALUES (?, ?, ?, ?)", rows)

    def evidence(self, track: str) -> pd.Series:
        sql = """SELECT date, evidence FROM evidence JOIN observations USING (revision, position)
            WHERE revision = ? AND track = ? ORDER BY position"""
        rows = _columns(self.db.execute(sql, (self.id, track)), ["evidence"])
        return pd.Series(rows["evidence"], to_dates(rows["date"], self.zone))

    def add_alert(self, date: str, kind: str, severity: str, message: str, figures: str, run: int) -> Alert:
        row = (self.id, date, kind, severity, message, figures, run)
        key = self.db.execute("INSERT INTO alerts VALUES (NULL, ?, ?, ?, ?, ?, ?, NULL, 0, ?)", row).lastrowid or 0
        return Alert(key, kind, date, None, severity, message, json.loads(figures))

    def alerts(self, only_open: bool = False, after: int = 0) -> list[Alert]:
        """Those whose keys come `after` a given one."""
        sql = "SELECT id, kind, date, closed, severity, message, figures FROM alerts WHERE revision = ?"
        sql += " AND closed IS NULL" * only_open + f" AND id > {after}" * bool(after)
        return [Alert._make((*row[:-1], json.loads(row[-1]))) for row in self.db.execute(sql, (self.id,))]

    def mark_backfilled(self, keys: list[int]) -> None:
        self.db.executemany("UPDATE alerts SET backfilled = 1 WHERE id = ?", ((key,) for key in keys))

    def close_alert(self, key: int, date: str | None) -> None:
        """Or open it again, with no date."""
        self.db.execute("UPDATE alerts SET closed = ? WHERE id = ?", (date, key))

    def remember(self, read: Facts, run: int) -> None:
        """Keep what was read, if this run stored any of it. An input of the latest rows adds to the earlier notes."""
        sql = "SELECT run FROM observations WHERE revision = ? ORDER BY position DESC LIMIT 1"
        if self.db.execute(sql, (self.id,)).fetchone() == (run,):
            earlier = from_plain(self.state.get("read", {})).notes if read.count < self.size - 1 else ()
            notes = dict.fromkeys((*(note for note in earlier if note.serious), *read.notes))
            self.state["read"] = asdict(replace(read, notes=tuple(notes)))
            self.save_state()

    def save_state(self) -> None:
        text = json.dumps(self.state, sort_keys=True)
        self.db.execute("UPDATE revisions SET state = ? WHERE id = ? AND state != ?", (text, self.id, text))


def by_name(db: sqlite3.Connection) -> dict[str, Ledger]:
    """The latest revision of each series."""
    return {ledger.series: ledger for ledger in Ledger.all(db)}
