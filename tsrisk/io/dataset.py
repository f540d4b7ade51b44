"""The one way in: any file becomes dated columns of numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsrisk._checks import check_choice, check_integer
from tsrisk.errors import InputError, warn
from tsrisk.io.cells import as_text, is_missing, refuse
from tsrisk.io.columns import Column, name_columns
from tsrisk.io.date_columns import date_columns, side_by_side
from tsrisk.io.dates import parse_dates, parse_times
from tsrisk.io.delimited import read_delimited
from tsrisk.io.files import read_bytes
from tsrisk.io.numbers import Style, evident_mark, parse_numbers, parse_unbounded
from tsrisk.io.series import count
from tsrisk.io.table import Table
from tsrisk.io.totals import find_totals
from tsrisk.io.typed_files import PARQUET_MARK, WORKBOOK_MARKS, read_parquet, read_workbook
from tsrisk.io.value_columns import value_candidates
from tsrisk.io.vocabulary import TOTAL, normal, says


@dataclass(frozen=True)
class FileOptions:
    """See `read_losses`."""

    sheet: str | int | None = None
    date_column: str | int | None = None
    date_format: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    skip_rows: int = 0

    def __post_init__(self) -> None:
        check_integer("skip_rows", self.skip_rows, 0)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        for name in ("date_format", "separator", "encoding"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name} must be text; got {getattr(self, name)!r}.")


def _open_table(data: bytes, name: str, options: FileOptions) -> Table:
    if data.startswith(WORKBOOK_MARKS):
        table = read_workbook(data, name, options.sheet, options.skip_rows)
    elif options.sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheet {options.sheet!r}. Leave the sheet out.")
    elif data.startswith(PARQUET_MARK):
        table = read_parquet(data, name)
    else:
        table = read_delimited(data, name, options.encoding, options.separator, options.skip_rows)
    if table is None:
        raise InputError(
            f"{name} has no rows of numbers. Check that it is the right file and that its export finished."
        )
    return table


class Dataset:
    """An opened file. Only the columns passed to `load` are read in full."""

    def __init__(self, file: Any, options: FileOptions, infinite: bool = False) -> None:
        self._parse = parse_unbounded if infinite else parse_numbers
        data, self.name = read_bytes(file)
        self.data = data
        self._table, self.options = _open_table(data, self.name, options), options
        if self._table.sheet is not None:
            self.name += f" (sheet {self._table.sheet!r})"
        self.columns = name_columns(self._table)
        self.dates = date_columns(self.columns, options.date_column)
        self.candidates = value_candidates(self.columns, self.dates)
        if not self.candidates:
            names = ", ".join(column.name for column in self.columns[:12])
            raise InputError(f"{self.name} has no column of numbers to read; it has {names}. Check the file.")

    def load(self, values: list[Column], labels: list[Column]) -> tuple[list[pd.Series], list[pd.Series]]:
        """The values as floats and the labels as text, in the file's order, by date or else by position."""
        if self._table.titles_note:
            warn(self._table.titles_note)
        tables = side_by_side(self.columns) if self.options.date_column is None else []
        if not tables:
            return self._load(self.dates, values, labels)
        own = [max(tables, key=lambda d: (d.position < value.position) * (1 + d.position)) for value in values]
        return [self._load([dates], [value], [])[0][0] for dates, value in zip(own, values, strict=True)], []

    def _load(
        self, dates: list[Column], values: list[Column], labels: list[Column]
    ) -> tuple[list[pd.Series], list[pd.Series]]:
        wanted, style = [*dates, *values, *labels], self._style()
        loaded = self._load_parsed(dates, values, labels, style) or self._table.load([c.position for c in wanted])
        cells = [part.rename(column.full_name) for part, column in zip(loaded, wanted, strict=True)]
        if dates and cells[0].dtype == object:
            cells = _without_total_rows(cells)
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
        return parts[: len(values)], parts[len(values) :]

    def _style(self) -> Style:
        numeric = [column for column in self.columns[:30] if column.type == "number" and column not in self.dates]
        elsewhere = evident_mark(cell for column in numeric for cell in column.sample[:40])
        return Style(self.options.decimal, elsewhere, self._table.separator)

    def _load_parsed(
        self, dates: list[Column], values: list[Column], labels: list[Column], style: Style
    ) -> list[pd.Series] | None:
        """The quick way, for ISO dates and numbers whose first rows leave no doubt of a decimal point."""
        certain = style.decimal == "." or (style.decimal is None and style.elsewhere == "." and style.separator == ",")
        certain = certain or (style.decimal is None and all(evident_mark(c.sample[:40]) == "." for c in values))
        if not certain or len(dates) != 1 or self.options.date_format is not None or dates[0] in values:
            return None
        types = {dates[0].position: "date"} | {column.position: "number" for column in values}
        return self._table.load_parsed(types | {column.position: "text" for column in labels})

    def _index(self, cells: list[pd.Series]) -> pd.DatetimeIndex:
        if len(cells) > 1 and normal(str(cells[1].name)) == "month":
            joined = ["-".join(map(_label_text, parts)).strip("-") for parts in zip(*cells, strict=True)]
            cells = [pd.Series(joined, cells[0].index, object, "-".join(str(part.name) for part in cells))]
        dates = parse_dates(cells[0], self.options.date_format)
        if len(cells) == 2 and (dates.dropna() == dates.dropna().normalize()).all():
            dates += parse_times(cells[1])
        return dates.rename("date")


def _without_total_rows(cells: list[pd.Series]) -> list[pd.Series]:
    """Drop the rows with Total, or Total January, where the date should be."""
    totals = np.array(
        [isinstance(c, str) and not c[:1].isdigit() and says(c, TOTAL) for c in cells[0].to_list()], dtype=bool
    )
    if not totals.any():
        return cells
    warn(f"Skipped {count(int(totals.sum()), 'total')}, the first in row {cells[0].index[totals][0]}.")
    return [part[~totals] for part in cells]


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
