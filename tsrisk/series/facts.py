"""The one record of what data are.

Public functions take and return plain pandas. So from one call to the next the record rides in `attrs`, which
only `attach` writes and only `recorded_facts` reads.
"""

import json
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from tsrisk._words import label
from tsrisk.errors import Note, taking_notes, warn
from tsrisk.series.calendar import has_ended, period_of, timestamps

KINDS = ("prices", "returns", "losses")
CHANGES = {"log": "log losses", "simple": "simple losses", "difference": "price differences"}
_SOURCE = ("kind", "change", "file", "column", "position")  # what `attrs` shows in the open


@dataclass(frozen=True)
class Facts:
    """What was analysed. Every result has one, as `facts`.

    Attributes
    ----------
    kind, change
        What the losses were made from, and how: see `to_losses`. The kind is empty where it is unknown.
    unit : str
        Of the losses: a "fraction" of the position, a difference in "price", "money", or else that of the "input".
    file, sha256, column
        Where they were read. They are `altered` if they were cut or changed after that, and `negated` if a
        register wrote its losses as negative numbers.
    columns : tuple
        Pairs of another column's name and the use that was made of it.
    period : str or None
        Such as "hour", "day", "week" or "month"; "event" for a register; None without dates.
    zone, first, last, count
        The time zone, the first and last dates or positions, and the number of losses.
    start, end, ended
        The span that was asked for, and whether the series stops before the data around it.
    first_price : float or None
        The price before the first loss, from which the later ones follow.
    parts : tuple of Facts
        The series of a book, or those of a portfolio with each one's `weight`.
    notes : tuple
        Each has a `text`, and is `serious` if it could change the conclusion. They include those of the parts.
    """

    name: str = "losses"
    kind: str = ""
    change: str = "log"
    unit: str = "input"
    position: str = "long"
    file: str | None = None
    sha256: str | None = None
    column: str | None = None
    altered: bool = False
    negated: bool = False
    columns: tuple[tuple[str, str], ...] = ()
    period: str | None = None
    zone: str | None = None
    first: str | int | None = None
    last: str | int | None = None
    count: int = 0
    start: str | None = None
    end: str | None = None
    ended: bool = False
    weight: float | None = None
    parts: tuple["Facts", ...] = ()
    notes: tuple[Note, ...] = ()
    first_price: float | None = None

    @property
    def is_fraction(self) -> bool:
        """Whether the losses are known to be fractions of the position, and so read well as percentages."""
        return self.unit == "fraction"

    @property
    def step(self) -> str:
        """What one observation is called: its period. Rows without dates are taken for days."""
        return {None: "day", "event": "observation"}.get(self.period, self.period or "")

    @property
    def is_register(self) -> bool:
        """Whether the losses are single events, which come when they come."""
        return self.period == "event" or (self.period == "observation" and self.kind not in ("prices", "returns"))

    def of(self, name: str) -> "Facts":
        """Of one series of a book. A lone series or a portfolio has only its own."""
        return next((own for own in self.parts if own.name == name and own.weight is None), self)

    def _noting(self, notes: Iterable[Note]) -> "Facts":
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def _over(self, labels: pd.Index) -> "Facts":
        """With the span and the calendar of losses that have these labels, in time order."""
        dates = timestamps(labels)
        first, last = (int(own) if isinstance(own, Integral) else label(own) for own in (labels[0], labels[-1]))
        if dates is None:
            return replace(self, first=first, last=last, count=len(labels))
        period = "event" if self.period == "event" or dates.has_duplicates else period_of(dates)
        zone = self.zone if dates.tz is None else str(dates.tz)
        return replace(self, first=first, last=last, count=len(labels), period=period, zone=zone)


def unit_of(kind: str, change: str, unit: str = "input") -> str:
    """Of the losses that are made from values of this kind and `unit`."""
    return unit if kind != "prices" else "price" if change == "difference" else "fraction"


def noting_its_end(facts: Facts, labels: pd.Index, newest: pd.Timestamp | None) -> Facts:
    """With a note, if the losses with these labels stop well before `newest`."""
    dates = timestamps(labels)
    if facts.ended or dates is None or newest is None or not has_ended(dates, newest):
        return facts
    with taking_notes() as notes:
        warn(f"{facts.name} ends on {label(dates[-1])}, while the data go on to {label(newest)}.", serious=True)
    return replace(facts, ended=True)._noting(notes)


def together(parts: Sequence[Facts], name: str = "") -> Facts:
    """Of several series: what they share, their whole span and all their notes."""
    shared = ["kind", "change", "unit", "position", "file", "sha256", "column", "columns", "negated"]
    shared += ["period", "zone", "start", "end"]
    same = {key: getattr(parts[0], key) for key in shared if len({getattr(own, key) for own in parts}) == 1}
    same.setdefault("period", "day" if all(own.step == "day" for own in parts) else "observation")
    if len({type(own.first) for own in parts}) == 1:
        same |= {"first": min(own.first or 0 for own in parts), "last": max(own.last or 0 for own in parts)}
    whole = Facts(name or f"{len(parts):,} series", count=sum(own.count for own in parts), parts=tuple(parts), **same)
    return whole._noting(note for own in parts for note in own.notes)


def from_plain(record: dict[str, Any]) -> Facts:
    """Undo `asdict` and JSON."""
    nested: dict[str, Any] = {
        "columns": tuple(map(tuple, record.get("columns", ()))),
        "parts": tuple(map(from_plain, record.get("parts", ()))),
        "notes": tuple(Note(*note) for note in record.get("notes", ())),
    }
    return Facts(**record | nested)


@lru_cache(maxsize=64)
def _decoded(text: str) -> Facts:
    facts = from_plain(json.loads(text))
    return replace(facts, unit=unit_of(facts.kind, facts.change, facts.unit))


def _checksum(losses: pd.Series) -> int:
    values = (losses if losses.dtype == float else pd.to_numeric(losses, errors="coerce")).to_numpy(float)
    return zlib.crc32(np.ascontiguousarray(values[~missing] if (missing := np.isnan(values)).any() else values).data)


def attach(losses: pd.Series, facts: Facts) -> pd.Series:
    """The record goes in as text, since pandas copies `attrs` deeply at every step and writes them to Parquet."""
    source = {key: getattr(facts, key) for key in _SOURCE}
    losses.attrs = {"tsrisk": {"source": source, "checksum": _checksum(losses), "facts": json.dumps(asdict(facts))}}
    return losses


def facts_of(losses: pd.Series) -> Facts:
    """All that is known of these losses, which are in time order."""
    return recorded_facts(losses)._over(losses.index)


def recorded_facts(losses: pd.Series) -> Facts:
    """What `attach` left.

    pandas carries `attrs` through arithmetic, so without the checksum ``100 * losses`` would still claim to be
    fractions. Losses that were changed keep only their origin and its notes.
    """
    facts, name = Facts(), "losses" if losses.name is None else str(losses.name)
    if record := losses.attrs.get("tsrisk_columns", {}).get(name, losses.attrs).get("tsrisk"):
        facts = _decoded(record.get("facts") or json.dumps(record["source"]))
        if record["checksum"] != _checksum(losses):
            origin = {key: getattr(facts, key) for key in ("file", "sha256", "column", "notes")}
            facts = Facts(**origin, altered=facts.file is not None)
    return replace(facts, name=name)
