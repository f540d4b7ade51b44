"""The one way in: any file becomes dated columns of numbers."""

from collections.abc import Iterable
from datetime import time
from typing import Any

import numpy as np
import pandas as pd

from tsrisk._checks import check_choice, check_integer
from tsrisk._words import count
from tsrisk.errors import InputError, taking_notes, warn
from tsrisk.options import FileOptions, with_defaults
from tsrisk.reading.cells.dates import ORDERS, last_zone, parse_dates, parse_times
from tsrisk.reading.cells.marks import as_text, is_missing, refuse
from tsrisk.reading.cells.numbers import Style, evident_mark, parse_numbers, parse_unbounded
from tsrisk.reading.formats.delimited import read_delimited
from tsrisk.reading.formats.files import Content, File, read_bytes
from tsrisk.reading.formats.typed_files import PARQUET_MARK, WORKBOOK_MARKS, read_parquet, read_workbook
from tsrisk.reading.limits import LIMITS
from tsrisk.reading.roles.date_columns import date_columns, side_by_side
from tsrisk.reading.roles.evidence import Evidence
from tsrisk.reading.roles.value_columns import is_money, value_candidates
from tsrisk.reading.shape.columns import Column, matching, name_columns, no_such
from tsrisk.reading.shape.table import Finder, Table, find_table
from tsrisk.reading.shape.totals import find_totals, without_dated_totals
from tsrisk.reading.vocabulary import normal
from tsrisk.series.calendar import last_date
from tsrisk.series.facts import Facts
from tsrisk.series.span import Span


def check_file_options(options: FileOptions) -> None:
    check_integer("skip_rows", options["skip_rows"], 0, 2 * LIMITS["rows"])
    if options["decimal"] is not None:
        check_choice("decimal", options["decimal"], (".", ","))
    for name in ("date_format", "separator", "encoding"):
        if not isinstance(options.get(name), str | None):
            raise InputError(f"{name} must be text; got {options.get(name)!r}.")


def open_table(data: bytes, name: str, options: FileOptions, find: Finder = find_table) -> Table:
    if data.startswith(WORKBOOK_MARKS):
        table = read_workbook(data, name, options["sheet"], options["skip_rows"], find)
    elif options["sheet"] is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheet {options['sheet']!r}. Leave the sheet out.")
    elif data.startswith(PARQUET_MARK):
        table = read_parquet(data, name)
    else:
        table = read_delimited(data, name, options["encoding"], options["separator"], options["skip_rows"], find)
    if table is None:
        raise InputError(
            f"{name} has no rows of numbers. Check that it is the right file and that its export finished."
        )
    return table


class Dataset:
    """An opened file. Only the columns passed to `load` are read in full."""

    def __init__(self, file: File | Content, options: FileOptions, infinite: bool = False) -> None:
        self._parse = parse_unbounded if infinite else parse_numbers
        self.options = options = with_defaults(FileOptions, options)
        check_file_options(options)
        self.span = Span.of(options["start"], options["end"])
        self.last_date: pd.Timestamp | None = None  # of the rows that were loaded
        self.data, self.name, self._sha256 = read_bytes(file)
        with taking_notes() as self._notes:
            self._table = open_table(self.data, self.name, options)
            self.columns = name_columns(self._table)
            self.dates = date_columns(self.columns, options["date_column"])
        if self._table.sheet is not None:
            self.name += f" (sheet {self._table.sheet!r})"
        self.key = None if options["series_column"] is None else self.find(options["series_column"])
        self.candidates = [own for own in value_candidates(self.columns, self.dates) if own is not self.key]
        self.evidence = Evidence(self.dates[0] if len(self.dates) == 1 and not side_by_side(self.columns) else None)
        if not self.candidates:
            names = ", ".join(column.name for column in self.columns[:12])
            raise InputError(f"{self.name} has no column of numbers to read; it has {names}. Check the file.")

    def find(self, wanted: str | int) -> Column:
        """By name or by position."""
        if found := matching(self.columns, wanted) or (str(wanted).isdecimal() and matching(self.columns, int(wanted))):
            return found[0]
        raise no_such("column", str(wanted), [own.full_name for own in self.columns])

    def facts(self, column: Column, kind: str, change: str, uses: Iterable[tuple[Column, str]] = ()) -> Facts:
        """Of the values in `column`. `uses` says what other columns served for, besides the dates."""
        dates = [] if side_by_side(self.columns) else [(own, "dates") for own in self.dates]
        facts = Facts(
            kind=kind,
            change=change,
            unit="fraction" if column.is_fraction else "money" if is_money(column) else "input",
            file=self.name,
            sha256=self._sha256,
            column=column.full_name,
            columns=tuple((own.full_name, use) for own, use in (*dates, *uses)),
            zone=last_zone(self.dates[0].sample) if self.dates else None,
            notes=tuple(self._notes),
        )
        return self.span.noted_in(facts)

    def load(
        self, values: list[Column], labels: list[Column], ids: Column | None = None
    ) -> tuple[list[pd.Series], list[pd.Series]]:
        """The values as floats and the labels as text, in the file's order, by date or else by position.

        Rows outside the span stay if they have the same `ids`, one of the labels, as a row inside it.
        """
        if self._table.titles_note:
            warn(self._table.titles_note)
        tables = side_by_side(self.columns) if self.options["date_column"] is None else []
        if not tables:
            return self._load(self.dates, values, labels, ids)
        own = [max(tables, key=lambda d: (d.position < value.position) * (1 + d.position)) for value in values]
        return [self._load([dates], [value], [])[0][0] for dates, value in zip(own, values, strict=True)], []

    def _load(
        self, dates: list[Column], values: list[Column], labels: list[Column], ids: Column | None = None
    ) -> tuple[list[pd.Series], list[pd.Series]]:
        wanted, style = [*dates, *values, *labels], self._style()
        parsed = self._load_parsed(dates, values, labels, style)
        loaded = parsed or self._table.load([column.position for column in wanted])
        cells = [part.rename(column.full_name) for part, column in zip(loaded, wanted, strict=True)]
        if dates and not parsed and cells[0].dtype == object:
            cells = without_dated_totals(cells)
        date_cells, cells = cells[: len(dates)], cells[len(dates) :]
        index = self._index(date_cells) if dates else None
        numbers = [self._parse(part, style) for part in cells[: len(values)]]
        texts = [_label_texts(part) for part in cells[len(values) :]]

        undated = np.ones(len(cells[0]), dtype=bool) if index is None else index.isna()
        keep = ~find_totals(numbers[0], cells[0].index, texts, undated)
        if index is None:
            index = pd.RangeIndex(len(keep))
        elif undated.any():
            if (orphans := keep & undated & ~np.isnan(numbers).all(axis=0)).any():
                problem = "so its value has no date. Give it one, or remove the row."
                refuse(date_cells[0], int(orphans.argmax()), problem)
            keep &= ~undated
        parts = [pd.Series(part, index, copy=False) for part in numbers] + [part.set_axis(index) for part in texts]
        parts = parts if keep.all() else [part[keep] for part in parts]
        if not self.span.is_open:
            inside = self.span.holds(parts[0].index, None if ids is None else parts[len(values) + labels.index(ids)])
            parts = [part[inside] for part in parts]
        self.last_date = last_date(parts[:1])
        return parts[: len(values)], parts[len(values) :]

    def _style(self) -> Style:
        numeric = [column for column in self.columns[:30] if column.type == "number" and column not in self.dates]
        elsewhere = evident_mark(cell for column in numeric for cell in column.sample[:40])
        return Style(self.options["decimal"], elsewhere, self._table.separator)

    def _load_parsed(
        self, dates: list[Column], values: list[Column], labels: list[Column], style: Style
    ) -> list[pd.Series] | None:
        """The quick way, for numbers whose first rows leave no doubt of their decimal mark."""
        marks = {evident_mark(column.sample[:40]) for column in values}
        mark = style.decimal or (marks.pop() if len(marks) == 1 else None)
        mark = mark or ("." if style.elsewhere == "." and style.separator == "," else None)
        if mark is None or len(dates) != 1 or self.options["date_format"] not in (None, *ORDERS) or dates[0] in values:
            return None
        types = {dates[0].position: "date"} | {column.position: "number" for column in values}
        return self._table.load_parsed(types | {column.position: "text" for column in labels}, mark)

    def _index(self, cells: list[pd.Series]) -> pd.DatetimeIndex:
        if len(cells) > 1 and normal(str(cells[1].name)).endswith("month"):
            rows = [[_label_text(part).removesuffix(".0") for part in parts] for parts in zip(*cells, strict=True)]
            if vague := sum(bool(row[0]) and not all(row) for row in rows):
                warn(f"{count(vague, 'row')} without a day or a month went to the start of their month or year.")
            joined = ["-".join(part or "1" for part in row) if row[0] else "" for row in rows]
            cells = [pd.Series(joined, cells[0].index, object, "-".join(str(part.name) for part in cells))]
        dates = parse_dates(cells[0], self.options["date_format"])
        if len(cells) == 2 and set(dates.dropna().unique().time) <= {time()}:
            dates += parse_times(cells[1])
        return dates.rename("date")


def _label_texts(cells: pd.Series) -> pd.Series:
    if cells.dtype == object and pd.api.types.infer_dtype(cells) != "string":  # Parquet's lists cannot be hashed
        cells = cells.map(_label_text)
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return pd.Series(
        np.array([_label_text(cell) for cell in distinct], dtype=object)[codes], name=cells.name, dtype=object
    )


def _label_text(cell: Any) -> str:
    """Text stays as it is, since NA may well be a ticker."""
    return "" if not isinstance(cell, str) and is_missing(cell) else as_text(cell)
