"""Write files whole or not at all."""

import json
import os
import re
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from tsrisk._checks import check_path
from tsrisk.errors import InputError, printable


def check_destination(path: Path, may_be_a_store: bool = False) -> None:
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist. Create it first.")
    if not may_be_a_store and _is_a_store(path):
        raise InputError(f"Cannot write {path}: it is a monitor's store, which would be lost. Choose another name.")


def _is_a_store(path: Path) -> bool:
    from tsrisk.monitoring.schema import APPLICATION_ID  # late: a run that writes no file has no need of the monitor
    from tsrisk.monitoring.store import application_id

    with suppress(OSError, sqlite3.Error):
        return path.is_file() and application_id(path) == APPLICATION_ID
    return False


def check_frame_destination(path: Path) -> None:
    check_destination(path)
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"Cannot write {path}: the name must end in .csv or .parquet.")
    if path.suffix.lower() == ".parquet" and find_spec("pyarrow") is None:
        raise InputError("Writing Parquet needs pyarrow. Run `pip install pyarrow`, or write a .csv file.")


@contextmanager
def atomic(path: str | PathLike[str]) -> Iterator[Path]:
    """Yield a scratch file beside `path`, which takes its place if the block succeeds."""
    path = check_path(path)
    check_destination(path)
    target = path.resolve()
    if target.exists() and not target.is_file():  # a device or a pipe must not be replaced
        yield path
        return
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        yield scratch
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from error
    finally:
        if scratch.exists():
            scratch.unlink()


def to_csv(frame: pd.DataFrame) -> str:
    """CSV text in which no text can act as a spreadsheet formula: such a cell gets a leading apostrophe.

    A mapping is written as JSON.
    """

    def defuse(cell: Any) -> Any:
        if isinstance(cell, dict):
            return json.dumps(cell)
        if not isinstance(cell, str):
            return cell
        return "'" * bool(re.match(r"\s*[=+\-@]", cell := printable(cell))) + cell

    texts = {name: frame[name].map(defuse) for name in frame if frame[name].dtype.kind == "O"}
    frame = frame.assign(**texts).rename(columns=defuse)
    return frame.to_csv(index=False, lineterminator="\n")


def write_frame(frame: pd.DataFrame, path: Path) -> None:
    check_frame_destination(path)
    with atomic(path) as scratch:
        if path.suffix.lower() == ".parquet":
            frame.to_parquet(scratch, index=False)
        else:
            scratch.write_text(to_csv(frame), encoding="utf-8")
