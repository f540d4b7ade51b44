"""The one way in: any file becomes dated columns of numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsrisk._checks import check_choice, check_integer
from tsrisk.errors import InputError
from tsrisk.io.cells import is_missing, refuse
from tsrisk.io.columns import Column, date_columns, name_columns, value_candidates
from tsrisk.io.dates import parse_dates, parse_times
from tsrisk.io.delimited import read_delimited
from tsrisk.io.files import read_bytes
from tsrisk.io.numbers import Style, evident_mark, parse_numbers
from tsrisk.io.table import Table
from tsrisk.io.typed_files import PARQUET_MARK, WORKBOOK_MARKS, read_parquet, read_workbook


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

    def __init__(self, file: Any, options: FileOptions) -> None:
        data, self.name = read_bytes(file)
        self._table, self._options = _open_table(data, self.name, options), options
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
        wanted = [*self.dates, *values, *labels]
        loaded = self._table.load([column.position for column in wanted])
        cells = [part.rename(column.full_name) for part, column in zip(loaded, wanted, strict=True)]
        date_cells, cells = cells[: len(self.dates)], cells[len(self.dates) :]
        index = self._index(date_cells) if date_cells else pd.RangeIndex(len(cells[0]))

        samples = (
            cell
            for column in self.columns[:30]
            if column.type == "number" and column not in self.dates
            for cell in column.sample[:40]
        )
        style = Style(self._options.decimal, evident_mark(samples), self._table.separator)
        numbers = [parse_numbers(part, style) for part in cells[: len(values)]]
        keep: Any = slice(None)
        if index.hasnans:
            keep = index.notna()
            if (orphans := ~keep & ~np.isnan(numbers).all(axis=0)).any():
                refuse(
                    date_cells[0], int(orphans.argmax()), "so its value has no date. Give it one, or remove the row."
                )
        texts = [part.map(_label_text).to_numpy(dtype=object) for part in cells[len(values) :]]
        return [pd.Series(part[keep], index[keep]) for part in numbers], [
            pd.Series(part[keep], index[keep], object) for part in texts
        ]

    def _index(self, cells: list[pd.Series]) -> pd.DatetimeIndex:
        if len(cells) == 3:
            joined = ["-".join(map(_label_text, parts)).strip("-") for parts in zip(*cells, strict=True)]
            cells = [pd.Series(joined, cells[0].index, object, "-".join(str(part.name) for part in cells))]
        dates = parse_dates(cells[0], self._options.date_format)
        if len(cells) == 2 and (dates.dropna() == dates.dropna().normalize()).all():
            dates += parse_times(cells[1])
        return dates.rename("date")


def _label_text(cell: Any) -> str:
    """Text stays as it is, since NA may well be a ticker."""
    if isinstance(cell, str):
        return cell.strip()
    return "" if is_missing(cell) else f"{cell:.15g}" if isinstance(cell, float) else str(cell)
