"""The log of runs, and the settings that they leave behind."""

import json
import sqlite3
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from tsrisk._version import __version__


def next_run(db: sqlite3.Connection) -> int:
    return int(db.execute("SELECT coalesce(max(id), 0) + 1 FROM runs").fetchone()[0])


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _latest(db: sqlite3.Connection, column: str, table: str) -> dict[str, Any]:
    return json.loads((db.execute(f"SELECT {column} FROM {table} ORDER BY id DESC LIMIT 1").fetchone() or ("{}",))[0])


def last_model(db: sqlite3.Connection) -> dict[str, Any]:
    """Empty in a new store."""
    return _latest(db, "model", "settings")


def last_policy(db: sqlite3.Connection) -> dict[str, Any]:
    return _latest(db, "policy", "runs")


def enter_model(db: sqlite3.Connection, model: Mapping[str, Any]) -> None:
    db.execute("INSERT INTO settings VALUES (NULL, ?, ?)", (next_run(db), json.dumps(model)))


def enter_run(
    db: sqlite3.Connection,
    source: str,
    changes: Sequence[str],
    digest: str = "",
    policy: Mapping[str, Any] | None = None,
    failures: Mapping[str, str] | None = None,
) -> None:
    """Only an update has a `digest`. Any other run leaves the policy as it is."""
    texts = json.dumps(policy or last_policy(db)), json.dumps(failures or {})
    row = next_run(db), now(), __version__, source, digest, *texts, " ".join(changes)
    db.execute("INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)


def follows_the_first_release(db: sqlite3.Connection) -> bool:
    """Whether the last update was made by version 0.1.0, which wrote no note."""
    return bool(db.execute("SELECT note FROM runs WHERE sha256 != '' ORDER BY id DESC LIMIT 1").fetchone() == (None,))
