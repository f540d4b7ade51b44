"""Open the store for one transaction: check that it is ours, migrate it, and commit all or nothing."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from tsrisk.errors import InputError, StoreError
from tsrisk.monitoring import schema

WAIT_SECONDS = 1800  # for another run to finish
_SQLITE_MARK = b"SQLite format 3\0"


@contextmanager
def transaction(path: Path, write: bool) -> Iterator[sqlite3.Connection]:
    """A writer has the store to itself from the start. It may roll back, and otherwise commits at the end.

    A reader changes nothing: it migrates an older store in memory.
    """
    try:
        _check_header(path, write)
        with closing(sqlite3.connect(path, WAIT_SECONDS, isolation_level=None)) as db:
            db.execute("PRAGMA synchronous = FULL")
            db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            version = _version(db, path)
            if write or version == len(schema.STEPS):
                _migrate(db, version)
                yield db
                db.commit()
                return
            with closing(sqlite3.connect(":memory:")) as copy:
                db.backup(copy)
                _migrate(copy, version)
                yield copy
    except (sqlite3.Error, OSError) as error:
        raise StoreError(
            f"Could not use the store {path}: {error}. Nothing of this run was kept. Check the disk space, the "
            "permissions and that no other run hangs, and run again."
        ) from error


def _check_header(path: Path, write: bool) -> None:
    """Before SQLite can replay a foreign file's journal. Ours is empty or zeros until its first commit."""
    if not path.exists():
        if not write or not path.parent.is_dir():
            cure = f"Create the folder {path.parent}" if write else "Check the path, or run monitor first"
            raise InputError(f"There is no store {path}. {cure}.")
        return
    with path.open("rb") as file:
        header = file.read(72)
    unfinished = not header or (not any(header) and Path(f"{path}-journal").exists())
    if not unfinished and not (
        header.startswith(_SQLITE_MARK) and int.from_bytes(header[68:]) == schema.APPLICATION_ID
    ):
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
