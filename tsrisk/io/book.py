"""Many series, from one file or several, of which a bad one does not stop the rest."""

import hashlib
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from tsrisk._checks import check_choice
from tsrisk.errors import InputError
from tsrisk.io.dataset import Dataset, FileOptions
from tsrisk.io.kinds import guess_kind
from tsrisk.io.losses import CHANGES, KINDS, Source
from tsrisk.io.reading import (
    checked_losses,
    find_events,
    find_series,
    holds_events,
    note_missing_dates,
    sorted_together,
)


@dataclass
class Book:
    """Each series' values as they were given, with where they came from. `failures` says why any is missing.

    A source's kind is empty until it is known. `digest` is the SHA-256 of the input.
    """

    values: dict[str, pd.Series] = field(default_factory=dict)
    sources: dict[str, Source] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    digest: str = ""

    def guess_kinds(self) -> None:
        """The series of one file are of one kind."""
        for file in {source.file for source in self.sources.values() if not source.kind}:
            names = [name for name, source in self.sources.items() if source.file == file and not source.kind]
            fields = {name: (self.sources[name].column or "").rpartition(":")[2] for name in names}
            try:
                kind = guess_kind({name: self.values[name] for name in names}, fields)
                self.sources |= {name: replace(self.sources[name], kind=kind) for name in names}
            except InputError as error:
                for name in names:
                    self.fail(name, error)

    def fail(self, name: str, error: Exception) -> None:
        self.failures[name] = str(error).removeprefix(f"{name}: ")
        self.values.pop(name, None)
        self.sources.pop(name, None)

    def losses(self) -> dict[str, pd.Series]:
        """Each keeps its own calendar."""
        self.guess_kinds()
        found, several = {}, len(self.values) + len(self.failures) > 1
        for name, values in list(self.values.items()):
            try:
                found[name] = checked_losses(values, self.sources[name], several)
            except InputError as error:
                self.fail(name, error)
        return found


def read_book(
    paths: Sequence[Any],
    column: str | int | None,
    kind: str | None,
    change: str,
    options: FileOptions,
    events: bool = False,
    known: Collection[str] = (),
) -> Book:
    """Among several files, a lone series is named after its file. With `events`, a list of amounts is read as such.

    `known` are the names of series that were read before. They are recognised in a few rows, and may have no new value.
    """
    check_choice("change", change, CHANGES)
    if kind is not None:
        check_choice("kind", kind, (*KINDS, *["events"] * events))
    book, digest = Book(), hashlib.sha256()
    for path in paths:
        stem = Path(re.sub(r"\.(gz|bz2|xz|zip)$", "", str(path))).stem
        try:
            dataset = Dataset(path, options)
            digest.update(dataset.data)
            if kind == "events" or (events and kind is None and holds_events(dataset, column)):
                amounts = find_events(dataset, column, None)[0]
                found = {str(amounts.name): (amounts, Source("events", change, dataset.name, str(amounts.name)))}
            else:
                found = _series(dataset, column, Source(kind or "", change, dataset.name), book.failures, known)
        except InputError as error:
            if len(paths) == 1:
                raise
            book.failures[stem] = str(error)
            continue
        for name, (values, source) in found.items():
            name = (
                stem
                if len(found) == 1 and (stem in known or (len(paths) > 1 and not _is_named(source, name, known)))
                else name
            )
            if name in book.values:
                raise InputError(f"Two of the files hold a series named {name!r}. Rename one, or give it only once.")
            book.values[name], book.sources[name] = values.rename(name), source
    book.digest = digest.hexdigest()
    return book


def _is_named(source: Source, name: str, known: Collection[str]) -> bool:
    """Whether a known series was picked out of a long table by its name, and not merely by a field such as Close."""
    return name in known and (source.column or "").startswith(f"{name}:")


def _series(
    dataset: Dataset, column: str | int | None, source: Source, failures: dict[str, str], known: Collection[str]
) -> dict[str, tuple[pd.Series, Source]]:
    found = find_series(dataset, column, source.kind or None, failures, known)
    note_missing_dates(dataset)
    series = {name: values for name, (_, values) in found.items() if values.count()}
    if not series:
        raise InputError(f"Column {next(iter(found))!r} has no values. Pick another with column= (--column).")
    failures |= {name: "It has no values." for name in found if name not in series and name not in known}
    series = sorted_together(series) if len(found) > 1 else series
    return {name: (values, replace(source, column=found[name][0].full_name)) for name, values in series.items()}


def as_book(data: Any, kind: str, change: str) -> Book:
    """From a Series, a DataFrame or a mapping of Series. A frame's missing values are days without an observation."""
    book, digest = Book(), hashlib.sha256()
    for name, values in named_series(split_long(data)):
        book.values[name], book.sources[name] = values, Source(kind, change)
        digest.update(name.encode() + pd.util.hash_pandas_object(values).to_numpy().tobytes())
    book.digest = digest.hexdigest()
    return book


def split_long(data: Any) -> Any:
    """Values by date and name, in a stacked Series or in three columns, as a dict of Series. Anything else as it is."""
    if not isinstance(data, pd.Series | pd.DataFrame) or (data.ndim == 1 and data.index.nlevels != 2):
        return data
    table = pd.DataFrame(data)
    if table.shape[1] > 3 or table.shape[1] + table.index.nlevels > 4:
        return data
    table = table.reset_index(drop=table.shape[1] == 3, allow_duplicates=True)
    columns = [column for _, column in table.items()]
    dates, values = ([own for own in columns if own.dtype.kind in kinds] for kinds in ("M", "fiu"))
    if (len(columns), len(dates), len(values)) != (3, 1, 1):
        return data
    (names,) = (own for own in columns if own.dtype.kind not in "Mfiu")
    groups = (
        values[0].set_axis(pd.DatetimeIndex(dates[0])).groupby(names.astype(str).to_numpy(), sort=False, dropna=False)
    )
    return {name: own.dropna() for name, own in groups} if dates[0].duplicated().any() or len(groups) == 1 else data


def holds_several(data: Any) -> bool:
    return isinstance(data, dict) or (isinstance(data, pd.DataFrame) and data.shape[1] != 1)


def _as_series(values: Any) -> pd.Series:
    return values if isinstance(values, pd.Series) else pd.Series(values)


def named_series(data: Any) -> list[tuple[str, pd.Series]]:
    if not holds_several(data):
        series = data.iloc[:, 0] if isinstance(data, pd.DataFrame) else _as_series(data)
        return [("losses" if series.name is None else str(series.name), series)]
    names = [":".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in data]
    if not names or len(set(names)) < len(names):
        raise InputError(f"Expected one or more series, each with a name of its own; got {names[:8]}.")
    if not isinstance(data, pd.DataFrame):
        return [(name, _as_series(own).rename(name)) for name, own in zip(names, data.values(), strict=True)]
    found, records, plain = [], data.attrs.get("tsrisk_columns", {}), pd.DataFrame(data)
    plain.attrs = {}  # pandas would copy every column's record to each one
    for name, (_, column) in zip(names, plain.items(), strict=True):
        own = column.dropna().rename(name)
        own.attrs = records.get(name, {})
        found.append((name, own))
    return found
