"""Name a table's columns, and pick those that hold the dates, the values and the names of series."""

from collections import Counter
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from tsrisk.errors import InputError, warn
from tsrisk.io import vocabulary as v
from tsrisk.io.cells import is_missing
from tsrisk.io.dates import numeric_spelling
from tsrisk.io.layout import column_type
from tsrisk.io.table import Table
from tsrisk.io.vocabulary import normal, says


@dataclass(frozen=True)
class Column:
    position: int
    field: str  # what it measures, such as Close; empty without a header
    series: str  # of what, such as AAPL, where another row of the header says so
    type: str
    sample: list[Any]  # the cells that are present

    @property
    def name(self) -> str:
        return self.field or f"column {self.position}"

    @property
    def full_name(self) -> str:
        return f"{self.series}:{self.name}" if self.series else self.name


def name_columns(table: Table) -> list[Column]:
    """Of several header rows, the one with the most known words names the fields; the others tell repeats apart."""
    width = len(table.sample)
    types = [column_type(cells) for cells in table.sample]
    rows = [list(row) for row in table.header] or [[""] * width]
    for upper, lower in pairwise(rows):  # a merged cell names all the columns under it
        for i in range(1, width):
            if not upper[i] and lower[i] and types[i - 1] == "number":
                upper[i] = upper[i - 1]
    numeric = [i for i in range(width) if types[i] == "number"]

    def telling(row: list[str]) -> tuple[int, int, bool]:
        names = [row[i] for i in numeric if not is_missing(row[i])]
        return sum(says(name, v.KNOWN) for name in names), len(set(names)), any(says(name, v.DATE) for name in row)

    main = max(reversed(rows), key=telling)
    repeated = {name for name, times in Counter(main).items() if times > 1}
    among = [i for i in range(width) if main[i] in repeated]
    others = [row for row in rows if row is not main and len({row[i] for i in among}) > 1]
    columns = []
    for i in range(width):
        field = (
            main[i]
            if types[i] == "number" or len(rows) == 1
            else next((row[i] for row in rows[::-1] if row[i] and says(row[i], v.DATE)), main[i])
        )
        series = " ".join(row[i] for row in others if row[i]) if types[i] in ("number", "missing") else ""
        columns.append(
            Column(i, field.strip("<>"), series, types[i], [c for c in table.sample[i] if not is_missing(c)])
        )
    return columns


def _listing(names: list[str]) -> str:
    return ", ".join(names[:12]) + (f" and {len(names) - 12:,} more" if len(names) > 12 else "")


def no_such(option: str, wanted: str, names: list[str]) -> InputError:
    close = get_close_matches(wanted, names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"The file has no {option} {wanted!r}. It has {_listing(names)}.{hint}")


def several(names: list[str]) -> InputError:
    return InputError(f"The file has several columns or series: {_listing(names)}. Pick one with column= (--column).")


def matching(columns: list[Column], wanted: str | int) -> list[Column]:
    """By name as it is, then by name in any case, then by position from 0."""
    if not isinstance(wanted, str):
        return [column for column in columns if column.position == wanted]
    for form in (str.strip, normal):
        if found := [c for c in columns if form(wanted) in {form(c.name), form(c.series), form(c.full_name)} - {""}]:
            return found
    return []


def _numbers(column: Column) -> Any:
    return pd.to_numeric(pd.Series([str(cell).replace(",", ".") for cell in column.sample]), errors="coerce").to_numpy(
        float
    )


def _is_counter(column: Column) -> bool:
    values = _numbers(column)
    unnamed = normal(column.field) in ("", "unnamed 0", "index", "t", "n", "i", "obs", "row") or says(
        column.field, v.DATE
    )
    return bool(
        unnamed and values.size > 1 and (abs(np.diff(values)) == 1).all() and (values[0] <= 1 or not column.field)
    )


def _holds_numeric_dates(column: Column, alone: bool) -> bool:
    """Numbers are dates under a date's name. Without one they must be unmistakable, or lead the table in order."""
    if column.type != "number" or alone or not column.sample:
        return False
    spelling = numeric_spelling(pd.Series(column.sample, dtype=object))
    if spelling is None or says(column.field, v.DATE) or normal(column.field) in ("year", "jahr"):
        return spelling is not None
    if says(column.field, v.KNOWN):
        return False
    values = _numbers(column)
    steps = np.diff(values)
    in_order = (steps >= 0).all() or (steps <= 0).all()
    return spelling == "digits" or bool(column.position == 0 and in_order and (values % 1 == 0).all())


def date_columns(columns: list[Column], wanted: str | int | None) -> list[Column]:
    """Nothing; or the dates, and any times of day; or the year, the month and the day."""
    if wanted == "none":
        return []
    if wanted is not None:
        found = matching(columns, wanted) or (matching(columns, int(wanted)) if str(wanted).isdecimal() else [])
        if not found:
            raise no_such("date column", str(wanted), [column.name for column in columns])
    else:
        parts = {normal(column.field): column for column in columns}
        written = [column for column in columns if column.type == "date"]
        if not written and {"year", "month", "day"} <= set(parts):
            return [parts["year"], parts["month"], parts["day"]]
        alone = sum(column.type in ("number", "missing") for column in columns) == 1
        found = written or [column for column in columns if _holds_numeric_dates(column, alone)]
        # A column that is called a date and cannot be read as one is refused, and not passed over.
        found = found or [
            c for c in columns if says(c.field, _PLAIN_DATE) and c.type != "missing" and not _is_counter(c)
        ]
        found.sort(
            key=lambda c: (
                len(set(map(str, c.sample))) == 1,
                normal(c.field) not in _PLAIN_DATE,
                not says(c.field, v.DATE),
            )
        )
        if len(written) > 1:
            warn(f"Took the dates from column {found[0].name!r}. Choose another with date_column= (--date-column).")
    if not found:
        return []
    clocks = [
        c for c in columns if c.type == "time" or (c.type == "number" and normal(c.field) in v.CLOCK and _is_hhmmss(c))
    ]
    return [found[0], *(clock for clock in clocks[:1] if clock is not found[0])]


_PLAIN_DATE = frozenset(("date", "datum", "fecha", "datetime", "timestamp"))


def _is_hhmmss(column: Column) -> bool:
    return all(len(str(cell).strip()) == 6 for cell in column.sample)


def series_rank(column: Column) -> int:
    """Lower is a likelier choice for a series of losses."""
    field = column.field
    if says(field, v.OTHER) and not says(field, v.CLOSE | v.PRICE):
        return 8
    if says(field, v.INTRADAY):
        return 7
    if says(field, v.RETURN) or "percent" in normal(field).split():
        return 5
    if says(field, v.ADJUSTED) and (says(field, v.CLOSE | v.PRICE) or normal(field).split()[-1] in v.ADJUSTED):
        return 0
    return 1 if says(field, v.CLOSE) else 2 if says(field, v.PRICE) else 4 if says(field, v.LOSS) else 6


def event_rank(column: Column) -> int:
    """Lower is a likelier choice for the amounts of events."""
    return 8 if says(column.field, v.OTHER | v.DATE) else 0 if says(column.field, v.AMOUNT) else 6


def value_candidates(columns: list[Column], dates: list[Column]) -> list[Column]:
    """The columns that could be values. Without a header, a day's open, high, low and close get their names."""
    taken = {column.position for column in dates}
    free = [column for column in columns if column.position not in taken]
    # A text column with a telling name is a column of values that cannot be read: it must not be passed over.
    usable = [
        c
        for c in free
        if c.type == "number"
        or (c.type == "missing" and c.field)
        or (c.type == "text" and normal(c.field) in _VALUE_NAMES)
    ]
    usable = [
        c
        for c in usable
        if len(usable) == 1 or not ((c.position == 0 and _is_counter(c)) or (dates and normal(c.field) in v.DATE))
    ]
    if len(usable) >= 4 and not any(column.field for column in usable):
        prices = [_numbers(column) for column in usable[:4]]
        if len(set(map(len, prices))) == 1:
            opening, high, low, close = prices
            if (
                np.mean((high >= np.maximum(opening, close)) & (low <= np.minimum(opening, close)) & (high < 2 * low))
                > 0.95
                and np.mean(close == high) < 0.9
            ):
                return [replace(usable[3], field="close"), *usable[:3], *usable[4:]]
    return usable or free[:1] * (len(free) == 1)


_VALUE_NAMES = v.CLOSE | v.PRICE | v.RETURN | {"adj close", "amount", "loss"}


def label_columns(columns: list[Column], taken: list[Column]) -> list[Column]:
    """The columns that might name each row's series, in a long table."""
    free = [column for column in columns if column.position not in {other.position for other in taken}]
    named = [
        c
        for c in free
        if says(c.field, v.SERIES | {"id", "code"})
        and (c.type == "text" or (c.type == "number" and normal(c.field) in v.SERIES | {"id", "code"}))
    ]
    return (named or [column for column in free if column.type == "text"])[:3]
