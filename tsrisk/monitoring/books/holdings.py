"""The positions that each forecast was made for."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from tsrisk.monitoring.ledger import Ledger, to_dates, to_text
from tsrisk.series.positions import Positions


@dataclass(frozen=True, eq=False)
class Held:
    """One evening's open lines. Quantities are of prices that had been rescaled by `scales` up to then."""

    positions: Positions
    scales: Mapping[str, float]

    @cached_property
    def key(self) -> str:
        """The same for the same lines in any order."""
        lines = sorted(json.dumps(line, sort_keys=True) for line in self.positions.frame.to_dict("records"))
        return hashlib.sha256("".join(lines).encode()).hexdigest()

    def on_scales(self, now: Mapping[str, float]) -> Positions:
        """The same money, for prices that have been rescaled since."""
        if now == self.scales:
            return self.positions
        frame = self.positions.frame
        factors = [self.scales.get(name, 1.0) / now.get(name, 1.0) for name in frame["series"]]
        amounts = frame["amount"].mask(frame["measure"] == "quantity", frame["amount"] * factors)
        return replace(self.positions, frame=frame.assign(amount=amounts))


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
    return Held(Positions(frame, record["currency"]), record["scales"])


def add_evenings(ledger: Ledger, first: int, new: Sequence[Evening]) -> None:
    keys = {held: _entered(ledger, held) for held in {own.held for own in new}}
    dates = to_text(pd.DatetimeIndex([own.date for own in new]))
    rows = [(ledger.id, first + place, dates[place], keys[own.held]) for place, own in enumerate(new)]
    ledger.db.executemany("INSERT INTO holdings VALUES (?, ?, ?, ?)", rows)


def _entered(ledger: Ledger, held: Held) -> int:
    """The same positions are stored once."""
    record = held.positions.frame.to_dict("split", index=False)
    text = json.dumps(record | {"currency": held.positions.currency, "scales": dict(held.scales)})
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
