"""Many series, of which a bad one does not stop the rest."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from tsrisk.errors import InputError, taking_notes
from tsrisk.series.calendar import last_date
from tsrisk.series.facts import Facts, noting_its_end
from tsrisk.series.losses import clean_values, from_clean_values
from tsrisk.series.quality import check_quality
from tsrisk.series.values import Values, in_time_order

Many: TypeAlias = Values | Mapping[str, Values]
MEASURE_COLUMNS = ["above", "below", "given"]


class Measures(NamedTuple):
    """By row: how far the high and the low lay from the close, or a measure of variance as it was `given`."""

    source: str  # "range", or the measure's name
    frame: pd.DataFrame


@dataclass
class Book:
    """Each series' values as they were given, with its facts so far. `failures` says why any is missing.

    A kind is empty until it is known. `digest` is the SHA-256 of the input.
    """

    values: dict[str, pd.Series] = field(default_factory=dict)
    facts: dict[str, Facts] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    digest: str = ""
    measures: dict[str, Measures] = field(default_factory=dict)

    def fail(self, name: str, error: Exception | str) -> None:
        self.failures[name] = str(error).removeprefix(f"{name}: ")
        self.values.pop(name, None)
        self.facts.pop(name, None)

    def losses(self) -> dict[str, pd.Series]:
        """Each keeps its own calendar."""
        found, several = {}, len(self.values) + len(self.failures) > 1
        for name, values in list(self.values.items()):
            facts, prefix = self.facts[name], f"{name}: " * several
            try:
                with taking_notes() as notes:
                    if several and facts.kind == "losses":  # the columns of a frame cannot repeat a date
                        values = in_time_order(values, unique=True)
                    clean = clean_values(values, facts.kind, prefix, facts.change)
                    check_quality(clean, facts.kind, prefix)
                facts = noting_its_end(facts._noting(notes), clean.index, last_date([values]))
                found[name] = from_clean_values(clean, facts)
            except InputError as error:
                self.fail(name, error)
        return found


def as_book(data: Many, kind: str, change: str) -> Book:
    """From a Series, a DataFrame or a mapping of Series. A frame's missing values are days without an observation."""
    book, digest = Book(), hashlib.sha256()
    for name, values in named_series(split_long(data)):
        book.values[name], book.facts[name] = values, Facts(name, kind, change)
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
        if column.dtype == float:  # several times quicker than dropna and rename
            present = ~np.isnan(values := column.to_numpy())
            own = pd.Series(
                values[present], plain.index if present.all() else plain.index[present], name=name, copy=False
            )
        else:
            own = column.dropna().rename(name)
        own.attrs = records.get(name, {})
        found.append((name, own))
    return found
