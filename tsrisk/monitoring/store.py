"""Open the store for one transaction: check that it is ours, migrate it, and commit all or nothing.

Only SQLite may open the file. On POSIX, closing it in any other way drops every lock that this process has on it.
"""

import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from tsrisk.errors import InputError, StoreError, warn
from tsrisk.monitoring import schema

WAIT_SECONDS = 1800  # for another run to finish
QUIET_SECONDS = 1.0  # of waiting, before it is said
SPILL_PAGES = 50_000  # a run keeps 200 MB of changes in memory. Once it writes to the file, readers must wait
_JOURNAL_MARKS = (bytes.fromhex("d9d505f920a163d7"), bytes(8))  # zeros until it is synced


@contextmanager
def transaction(path: Path, write: bool, create: bool = False) -> Iterator[sqlite3.Connection]:
    """A writer has the store to itself from the start. It may roll back, and otherwise commits at the end.

    A reader changes nothing: it migrates an older store in memory.
    """
    try:
        _check_path(path, create)
        with closing(sqlite3.connect(path, 0, isolation_level=None)) as db:
            patiently = _waiting(db, path)
            patiently("PRAGMA synchronous = FULL", f"PRAGMA cache_spill = {SPILL_PAGES}")
            patiently("BEGIN IMMEDIATE" if write else "BEGIN", "SELECT count(*) FROM sqlite_master")
            version = _version(db, path)
            if write or version == len(schema.STEPS):
                _migrate(db, version)
                yield db
                if db.in_transaction:
                    patiently("COMMIT")
                return
            with closing(sqlite3.connect(":memory:")) as copy:
                db.backup(copy)
                db.rollback()
                _migrate(copy, version)
                yield copy
    except (sqlite3.Error, OSError) as error:
        raise StoreError(
            f"Could not use the store {path}: {error}. Nothing of this run was kept. Check the disk space, the "
            "permissions and that no other run hangs, and run again."
        ) from error


def _waiting(db: sqlite3.Connection, path: Path) -> Callable[..., None]:
    """A way to run statements that need a lock. It waits here, since SQLite's own waiting is deaf to Ctrl-C."""
    waited = 0.0

    def patiently(*statements: str) -> None:
        nonlocal waited
        pending = list(statements)
        while pending:
            try:
                db.execute(pending[0]).fetchall()
                del pending[0]
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or waited > WAIT_SECONDS:
                    raise
                pause = 0.005 if waited < 0.1 else 0.05
                if waited < QUIET_SECONDS <= waited + pause:
                    warn(f"Waiting for another run that is using {path}, for up to {WAIT_SECONDS // 60} minutes.")
                time.sleep(pause)
                waited += pause

    return patiently


def application_id(path: Path) -> int | None:
    """None if the file is no database. This takes no lock, replays no journal and writes nothing."""
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as db:
        try:
            db.execute("PRAGMA writable_schema = ON")  # accept a file that is in the middle of a commit
            return int(db.execute("PRAGMA application_id").fetchone()[0])
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
                return None
            raise


def _has_journal(path: Path) -> bool:
    with suppress(FileNotFoundError), Path(f"{path.resolve()}-journal").open("rb") as journal:
        return journal.read(8) in _JOURNAL_MARKS
    return False


def _check_path(path: Path, create: bool) -> None:
    """Before SQLite can replay a foreign file's journal. Ours is empty or zeros until its first commit."""
    if not path.exists():
        if not create or not path.parent.is_dir():
            cure = f"Create the folder {path.parent}" if create else "Check the path, or run monitor first"
            raise InputError(f"There is no store {path}. {cure}.")
        return
    for _ in range(3):  # another run may be making or undoing the first commit just now
        owner = application_id(path)
        if owner == schema.APPLICATION_ID or not path.stat().st_size or (owner is None and _has_journal(path)):
            return
    raise StoreError(f"{path} is not a tsrisk store, and was left untouched. Choose another path.")


def _version(db: sqlite3.Connection, path: Path) -> int:
    (version,) = db.execute("PRAGMA user_version").fetchone()
    if version > len(schema.STEPS):
        raise StoreError(
            f"{path} has format {version}, and this tsrisk knows formats up to {len(schema.STEPS)}. It was left "
            "untouched. Upgrade tsrisk."
        )
    return int(version)


def _migrate(db: sqlite3.Connection, version: int) -> None:
    for number, statements in enumerate(schema.STEPS[version:], version + 1):
        for statement in statements:
            db.execute(statement)
        db.execute(f"PRAGMA application_id = {schema.APPLICATION_ID}")
        db.execute(f"PRAGMA user_version = {number}")
