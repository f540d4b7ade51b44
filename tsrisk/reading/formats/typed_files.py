"""Workbooks and Parquet files, whose cells have types of their own."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from typing import Any

import pandas as pd

from tsrisk._checks import check_choice
from tsrisk._memory import check_memory
from tsrisk.errors import InputError, warn
from tsrisk.reading.limits import check_limits
from tsrisk.reading.shape.table import SAMPLE_ROWS, Chunk, Finder, Table, find_table

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
PARQUET_MARK = b"PAR1"
_SMALL_GRID = 5_000_000  # cells


def _check_archive(data: bytes) -> None:
    """A sheet is loaded as a full grid, so one stray value far from the rest can ask for billions of cells."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_limits(bytes=sum(member.file_size for member in archive.infolist()))
    for member in archive.namelist():
        if member.startswith("xl/worksheets/sheet"):
            corner = re.findall(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', archive.open(member).read(4096))
            if (
                not corner or _grid(corner) > _SMALL_GRID
            ):  # cells that are only formatted count there, but are not loaded
                filled = rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!\s*</)'
                check_limits(cells=(size := _grid(own.groups() for own in re.finditer(filled, archive.read(member)))))
                check_memory(50 * size, "Loading this sheet")


def _grid(cells: Iterable[tuple[bytes, ...]]) -> int:
    """The size of the grid that holds these cells, each given as its letters and its row."""
    letters, rows = b"", 0
    for column, row in cells:
        letters, rows = max(letters, column, key=lambda name: (len(name), name)), max(rows, int(row))
    return rows * sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))


def read_workbook(
    data: bytes, name: str, sheet: str | int | None, skip_rows: int, find: Finder = find_table
) -> Table | None:
    """The chosen sheet, or else the first visible one that holds a table with more than a few rows."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    def table_in(title: str) -> Table | None:
        rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)[skip_rows:]
        margin = min((next((i for i, cell in enumerate(row) if cell != ""), len(row)) for row in rows), default=0)
        rows = [row[margin:] for row in rows] if margin else rows

        def chunks() -> Iterator[Chunk]:
            return iter([(range(skip_rows + 1, skip_rows + 1 + len(rows)), rows)] if rows else [])

        return find(chunks, sheet=title)

    try:
        if data.startswith(WORKBOOK_MARKS[0]):
            _check_archive(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = book.sheet_names
        if sheet is not None:
            by_position = str(sheet) not in titles and str(sheet).isdecimal() and int(sheet) < len(titles)
            alike = [title for title in titles if title.strip().casefold() == str(sheet).strip().casefold()]
            return table_in(
                titles[int(sheet)] if by_position else alike[0] if alike else check_choice("sheet", sheet, titles)
            )
        visible = [about.name for about in book.sheets_metadata if about.visible == SheetVisibleEnum.Visible]
        small = None
        for title in visible:
            table = table_in(title)
            if table is not None and len(table.sample[0]) >= 20:
                break
            small = small or table
        else:
            table = small
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(f"{name} cannot be read as a workbook: {error}. Save it again, without a password.") from error
    if table is not None and len(visible) > 1:
        warn(f"Read the sheet {table.sheet!r}, of {', '.join(visible)}. Choose another with sheet= (--sheet).")
    return table


def read_parquet(data: bytes, name: str) -> Table | None:
    if find_spec("pyarrow") is None:
        raise InputError("Reading Parquet needs pyarrow. Run `pip install pyarrow`.")
    from pyarrow import ArrowException, parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        about = file.metadata
        unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        check_limits(
            rows=about.num_rows, columns=about.num_columns, cells=about.num_rows * about.num_columns, bytes=unpacked
        )
        check_memory(24 * about.num_rows * about.num_columns, "Reading this file")
        frame = file.read().to_pandas()
    except (ArrowException, OSError) as error:
        raise InputError(f"{name} cannot be read as Parquet: {error}. It may be damaged; write it again.") from error
    if frame.index.dtype.kind not in "iu" or frame.index.name is not None:  # dates, and not pandas' row numbers
        frame = frame.reset_index(allow_duplicates=True)
    frame.index = pd.RangeIndex(1, len(frame) + 1)

    def column(position: int, rows: int | None = None) -> Any:
        cells = frame.iloc[:rows, position]
        return cells.dt.to_timestamp() if isinstance(cells.dtype, pd.PeriodDtype) else cells

    header = [[str(text) for text in frame.columns.get_level_values(level)] for level in range(frame.columns.nlevels)]
    sample = [column(position, SAMPLE_ROWS).to_list() for position in range(frame.shape[1])]
    return (
        None if frame.empty else Table(header, sample, lambda positions: [column(position) for position in positions])
    )
