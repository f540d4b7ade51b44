"""What the store holds, as tables."""

import hashlib
import json
import sqlite3
from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsrisk.monitoring import log
from tsrisk.monitoring.ledger import NOISE, NUMBERS, POSITIONS, RECENT_ROWS, Ledger, query, to_dates
from tsrisk.monitoring.measures import is_used, source_of
from tsrisk.monitoring.options import SEVERITIES, for_series
from tsrisk.series.facts import Facts, from_plain, together, unit_of

FRAME_COLUMNS = ["date", "origin", "series", "method", "level", "horizon", "loss", *NUMBERS, "pit", "flags"]
AUDIT_COLUMNS = ["revision", "run", "issued", "backfilled"]
_FIGURES = ["level", "VaR", "ES", "VaR_change", "ES_change"]
_STATUS_COLUMNS = ["series", "date", "method", *_FIGURES, "zone", "open_alerts", "severity", "is_fraction"]
_STATUS_COLUMNS += ["acknowledged", "position", "horizon", "es_limit"]
_EVERY_PLACE = 1_000_000


def frame_columns(ledgers: list[Ledger]) -> list[str]:
    """Those of `roll`'s frame."""
    at = FRAME_COLUMNS.index("mean")
    simulated = any(own.settings.horizon > 1 for own in ledgers)
    return [*FRAME_COLUMNS[:at], *NOISE * simulated, *FRAME_COLUMNS[at:]]


def forecasts(ledger: Ledger, first: int = 0) -> pd.DataFrame:
    """With every column that a listing may want."""
    columns = f"method, level, {', '.join(NUMBERS + NOISE)}, pit, flags, run, backfilled"
    rows = ledger.forecasts(first, _EVERY_PLACE, f"{columns}, (SELECT time FROM runs WHERE id = f.run) AS issued")
    rows |= {"date": to_dates(rows["date"], ledger.zone), "origin": to_dates(rows.pop("made"), ledger.zone)}
    frame = pd.DataFrame(rows).infer_objects()
    frame = frame.assign(series=ledger.series, horizon=ledger.settings.horizon, revision=ledger.revision)
    return frame.astype({"k": "Int64", "backfilled": bool})


def alert_id(series: str, kind: str, date: str, figures: dict[str, Any]) -> str:
    """The same in every revision, however the days were batched. It begins with a letter, and so stays text."""
    subject = figures.get("track") or figures.get("part")
    return "a" + hashlib.sha256(json.dumps([series, kind, date, subject]).encode()).hexdigest()[:8]


class _Acknowledgement(NamedTuple):
    alert: int
    revision: int
    time: str
    user: str
    comment: str


def _acknowledgements(db: sqlite3.Connection) -> dict[str, list[_Acknowledgement]]:
    sql = """SELECT series, a.kind, date, figures, a.id, r.revision, time, user, comment FROM acknowledgements k
        JOIN alerts a ON a.id = k.alert JOIN revisions r ON r.id = a.revision JOIN runs ON runs.id = k.run
        ORDER BY k.run"""
    found = defaultdict(list)
    for series, kind, date, figures, *rest in db.execute(sql):
        found[alert_id(series, kind, date, json.loads(figures))].append(_Acknowledgement(*rest))
    return found


def _own(given: list[_Acknowledgement], key: int, revision: int) -> list[_Acknowledgement]:
    """An acknowledgement holds for its alert, and for the same one in later revisions."""
    return [own for own in given if own.alert == key or own.revision < revision]


def alerts(db: sqlite3.Connection, condition: str, *parameters: Any, keyed: bool = False) -> pd.DataFrame:
    sql = f"""SELECT r.series, a.date, a.kind, a.severity, a.message, a.figures, a.closed, a.backfilled,
        r.revision, a.run, r.zone, a.id FROM alerts a JOIN revisions r ON r.id = a.revision
        WHERE {condition} ORDER BY a.date, r.id, a.kind, a.id"""
    frame = query(db, sql, *parameters).astype({"backfilled": bool})
    zones, keys, given = frame.pop("zone").tolist(), frame.pop("id").tolist(), _acknowledgements(db)
    figures = [json.loads(text) for text in frame["figures"]]
    ids = [alert_id(*row) for row in zip(frame["series"], frame["kind"], frame["date"], figures, strict=True)]
    for name in ("date", "closed"):
        local = [
            to_dates([text if isinstance(text, str) else "NaT"], zone if isinstance(zone, str) else None)[0]
            for text, zone in zip(frame[name], zones, strict=True)
        ]
        frame[name] = pd.Series(local, dtype=None if local else "datetime64[us]")
    said = [_own(given[own], *rest) for own, *rest in zip(ids, keys, frame["revision"], strict=True)]
    frame = frame.assign(
        figures=pd.Series(figures, dtype=object),
        id=pd.Series(ids, dtype=str),
        acknowledged=pd.Series([own[-1].time if own else "" for own in said], dtype=str),
        acknowledged_by=pd.Series([own[-1].user if own else "" for own in said], dtype=str),
        comment=pd.Series([" | ".join(each.comment for each in own) for own in said], dtype=str),
    )
    return frame.set_axis(keys) if keyed else frame


def runs(db: sqlite3.Connection) -> pd.DataFrame:
    """With the model in force, and the revisions that each run began."""
    sql = """SELECT id AS run, time, version, input, sha256,
        (SELECT model FROM settings WHERE run <= runs.id ORDER BY id DESC LIMIT 1) AS model, policy, failures,
        coalesce(note, '') AS note FROM runs ORDER BY id"""
    frame, begun = query(db, sql), defaultdict(list)
    for run, *revision in db.execute("SELECT run, series, revision, reason, side, kind FROM revisions ORDER BY id"):
        begun[run].append(revision)
    parts = {own.series for own in Ledger.all(db) if own.part_of}
    models, revised, sides = [], [], dict[str, str]()
    for run, model in zip(frame["run"], frame["model"], strict=True):
        sides = sides | {
            series: side for series, _, _, side, kind in begun[run] if kind != "events" and series not in parts
        }
        shared = set(sides.values()) or {"long"}
        models.append(json.loads(model) | {"position": shared.pop() if len(shared) == 1 else sides})
        revised.append({series: reason for series, number, reason, _, _ in begun[run] if number > 1})
    decoded = {name: [json.loads(text) for text in frame[name]] for name in ("policy", "failures")}
    columns = {"model": models, **decoded, "revised": revised}
    notes = frame.pop("note")
    return frame.assign(**{name: pd.Series(own, dtype=object) for name, own in columns.items()}, note=notes)


def revisions(ledgers: list[Ledger]) -> pd.DataFrame:
    """Why each was begun, and under which settings."""
    sql = "SELECT run, time, version, reason FROM revisions r JOIN runs ON runs.id = r.run WHERE r.id = ?"
    columns = ["series", "revision", "run", "time", "version", "reason", "kind", "change", "position", "measure"]
    columns += ["first", "last", "observations", "retired", "settings"]
    rows = []
    for own in ledgers:
        begun = own.db.execute(sql, (own.id,)).fetchone()
        form = own.kind, own.change, own.form.side, source_of(own) * is_used(source_of(own))
        span = to_dates([own.date_at(0), own.date_at(-1)], own.zone)
        settings = own.model.as_dict() | ({"weights": own.weights} if own.weights else {})
        rows.append([own.series, own.revision, *begun, *form, *span, own.size, own.retired, settings])
    return pd.DataFrame(rows, columns=columns)


def _status_row(ledger: Ledger, parts: list[Ledger], given: dict[str, list[_Acknowledgement]]) -> dict[str, Any]:
    settings = ledger.settings
    row: dict[str, Any] = {"series": ledger.series, "date": to_dates([ledger.date_at(-1)], ledger.zone)[0]}
    row |= {"is_fraction": ledger.is_fraction, "position": settings.position, "horizon": settings.horizon}
    if (last := ledger.top_figures(ledger.size - 2)).size:
        with np.errstate(all="ignore"):
            change = last[-1] / last[0] - 1 if len(last) == 2 else np.full(2, np.nan)
        row |= {"method": settings.methods[0], "level": max(settings.levels), "VaR": last[-1, 0], "ES": last[-1, 1]}
        row |= {"VaR_change": change[0], "ES_change": change[1]}
    found = [(each, own) for each in (ledger, *parts) for own in each.alerts(only_open=True)]
    unseen = [
        own
        for each, own in found
        if not _own(given[alert_id(each.series, own.kind, own.date, own.figures)], own.key, each.revision)
    ]
    worst = max((own.severity for own in unseen), key=SEVERITIES.index, default="")
    counts = {"open_alerts": len(found), "acknowledged": len(found) - len(unseen)}
    return row | counts | {"zone": ledger.state.get("zone", ""), "severity": worst}


def status(db: sqlite3.Connection, ledgers: list[Ledger]) -> pd.DataFrame:
    """The worst first: by the gravest open alert that is not acknowledged, then the zone, then the rise in ES."""
    given, limits = _acknowledgements(db), log.last_policy(db).get("es_limit")
    parts = defaultdict(list)
    for own in ledgers:
        parts[own.part_of].append(own)
    rows = [
        _status_row(own, parts[own.series], given) | {"es_limit": for_series(limits, own.series)}
        for own in parts[None]
        if not own.retired
    ]
    frame = pd.DataFrame(rows, columns=_STATUS_COLUMNS).astype(dict.fromkeys([*_FIGURES, "es_limit"], float))
    ranks = {name: place for order in (SEVERITIES, ("green", "yellow", "red")) for place, name in enumerate(order, 1)}
    keys = frame[["severity", "zone"]].map(lambda name: ranks.get(name, 0)).assign(rise=frame["ES_change"])
    return frame.loc[keys.sort_values(list(keys), ascending=False, kind="stable").index].reset_index(drop=True)


def _facts(ledger: Ledger) -> Facts:
    stored = Facts(kind=ledger.kind, parts=tuple(Facts(name, weight=w) for name, w in ledger.weights.items()))
    read = from_plain(ledger.state["read"]) if "read" in ledger.state else stored
    read = replace(read, name=ledger.series, position=ledger.form.side)
    if ledger.kind == "prices" or ledger.is_fraction:
        change = ledger.change if ledger.kind == "prices" else read.change
        read = replace(read, kind="prices", change=change, unit=unit_of("prices", change))
    if ledger.kind == POSITIONS:
        read = replace(read, kind="held")
    first = int(ledger.kind in ("prices", POSITIONS) and ledger.size > 1)
    latest = ledger.observations(max(first + 1, ledger.size - 4 * RECENT_ROWS)).index  # they show the period
    return replace(read._over(to_dates([ledger.date_at(first)], ledger.zone).append(latest)), count=ledger.size - first)


def facts(ledgers: list[Ledger]) -> Facts:
    each = [_facts(ledger) for ledger in ledgers if not ledger.part_of]
    return each[0] if len(each) == 1 else together(each) if each else Facts()
