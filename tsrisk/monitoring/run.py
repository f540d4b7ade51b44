"""What the steps of one update share."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, NamedTuple

import pandas as pd

from tsrisk.forecasting.workers import Workers
from tsrisk.monitoring.measures import Offer
from tsrisk.monitoring.options import Model, Policy, stored_model
from tsrisk.series.facts import Facts

REVISE = "To record a new revision and keep the old one, use revise=True (--revise)."


@dataclass
class Run:
    """`changes` has a sentence for whatever alters the meaning of stored data. They go to the output and the log."""

    db: sqlite3.Connection
    id: int
    model: str  # the store's, as JSON
    policy: Policy
    revise: bool
    workers: Workers
    changes: list[str] = field(default_factory=list)
    undone: int = 0  # rows that SQLite counts as changed, although they were rolled back

    def model_for(self, side: str) -> Model:
        return stored_model(self.model, side)

    @property
    def window(self) -> int:
        return int(json.loads(self.model)["window"])

    @contextmanager
    def step(self, keep: bool = True) -> Iterator[None]:
        """Undo the block if it fails, or if it is only a trial."""
        said, written, done = len(self.changes), self.db.total_changes - self.undone, False
        self.db.execute("SAVEPOINT step")
        try:
            yield
            done = keep
        finally:
            if self.db.in_transaction:  # SQLite itself ends it when the disk is full
                if not done:
                    del self.changes[said:]
                    self.undone = self.db.total_changes - written
                    self.db.execute("ROLLBACK TO step")
                self.db.execute("RELEASE step")


class Given(NamedTuple):
    """One series of the input. `state` is what a new ledger of it starts with, such as a portfolio's recipe."""

    name: str
    values: pd.Series
    facts: Facts
    side: str
    offer: Offer = Offer()
    state: Mapping[str, Any] = MappingProxyType({})
