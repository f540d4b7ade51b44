"""The positions that each forecast was made for."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import NamedTuple

import pandas as pd

from tsrisk.monitoring.ledger import Ledger, to_dates, to_text
from tsrisk.series.positions import Positions


class Rescaling(NamedTuple):
    """A part's prices up to `until` were multiplied by `factor`."""

    until: pd.Timestamp
    factor: float


Rescalings = Mapping[str, Sequence[Rescaling]]


@dataclass(frozen=True, eq=False)
class Held:
    """One evening's open lines. Each quantity was given when so many rescalings of its part had been `seen`."""

    positions: Positions
    seen: Mapping[str, int]

    @cached_property
    def key(self) -> str:
        """The same for the same lines in any order."""
        lines = sorted(json.dumps(line, sort_keys=True) for line in self.positions.frame.to_dict("records"))
        return hashlib.sha256("".join(lines).encode()).hexdigest()

    @cached_property
    def quantities(self) -> dict[str, float]:
        lines = self.positions.frame
        return lines[lines["measure"] == "quantity"].groupby("series")["amount"].sum().to_dict()

    def since(self, rescalings: Rescalings) -> Rescalings:
        """Those that came after the quantities."""
        return {name: own[self.seen.get(name, 0) :] for name, own in rescalings.items() if name in self.quantities}

    def priced(self, rescalings: Rescalings, evening: pd.Timestamp) -> Positions:
        """The same money as on that evening, in quantities for its prices as they now stand."""
        day, frame = evening.tz_localize(None), self.positions.frame
        factors = {
            name: prod(each.factor for each in own if day <= each.until) for name, own in self.since(rescalings).items()
        }
        if set(factors.values()) <= {1}:
            return self.positions
        divided = frame["amount"] / frame["series"].map(factors).fillna(1.0)
        return replace(
            self.positions, frame=frame.assign(amount=divided.where(frame["measure"] == "quantity", frame["amount"]))
        )


class Evening(NamedTuple):
    date: pd.Timestamp
    held: Held


def evenings(ledger: Ledger) -> list[Evening]:
    """One for each origin of a book's forecasts."""
    sql = "SELECT evening, lines FROM holdings WHERE revision = ? ORDER BY origin"
    rows = ledger.db.execute(sql, (ledger.id,)).fetchall()
    held = {key: _read(ledger, key) for key in {key for _, key in rows}}
    dates = to_dates([date for date, _ in rows], ledger.zone)
    return [Evening(date, held[key]) for date, (_, key) in zip(dates, rows, strict=True)]


def _read(ledger: Ledger, key: int) -> Held:
    record = json.loads(ledger.db.execute("SELECT positions FROM lines WHERE id = ?", (key,)).fetchone()[0])
    frame = pd.DataFrame(record["data"], columns=record["columns"]).astype({"amount": float})
    return Held(Positions(frame, record["currency"]), record["seen"])


def add_evenings(ledger: Ledger, first: int, new: Sequence[Evening]) -> None:
    keys = {held: _entered(ledger, held) for held in {own.held for own in new}}
    dates = to_text(pd.DatetimeIndex([own.date for own in new]))
    rows = [(ledger.id, first + place, dates[place], keys[own.held]) for place, own in enumerate(new)]
    ledger.db.executemany("INSERT INTO holdings VALUES (?, ?, ?, ?)", rows)


def _entered(ledger: Ledger, held: Held) -> int:
    """The same positions are stored once."""
    record = held.positions.frame.to_dict("split", index=False)
    text = json.dumps(record | {"currency": held.positions.currency, "seen": dict(held.seen)})
    digest = hashlib.sha256(text.encode()).hexdigest()
    ledger.db.execute("INSERT OR IGNORE INTO lines VALUES (NULL, ?, ?)", (digest, text))
    return int(ledger.db.execute("SELECT id FROM lines WHERE sha256 = ?", (digest,)).fetchone()[0])


def listed(ledger: Ledger) -> pd.DataFrame:
    """The lines of each forecast, under its `origin`."""
    origins = ledger.observations().index
    frames = [own.held.positions.frame for own in evenings(ledger)]
    table = pd.concat(frames, ignore_index=True)
    table.insert(0, "origin", origins.repeat([len(own) for own in frames]))
    table.insert(0, "book", ledger.series)
    return table
