"""A table, whatever file it came from: its header, a sample of its rows, and a way to load whole columns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from tsrisk._words import count
from tsrisk.errors import InputError, warn
from tsrisk.reading.cells.marks import as_text, shorten
from tsrisk.reading.limits import check_limits
from tsrisk.reading.shape.layout import Remarks, Row, Shape, cell_at, find_header, find_shape, is_blank
from tsrisk.reading.shape.totals import is_total_label
from tsrisk.reading.vocabulary import DATE, says

Chunk = tuple[Sequence[int], list[Row]]  # row numbers, as an editor or a spreadsheet shows them, and the rows
Bulk = Callable[[int, int, dict[int, str], str], list[pd.Series] | None]  # first row, width, types, decimal mark
SAMPLE_ROWS = 400
_MAX_FOOTER_ROWS = 200
_MAX_TITLE_ROWS = 30


@dataclass(frozen=True)
class Table:
    """`header` has a list of texts for each of its rows, and `sample` a list of cells for each column."""

    header: list[list[str]]
    sample: list[list[Any]]
    load: Callable[[list[int]], list[pd.Series]]  # the cells of these columns: see `cells.marks`
    separator: str | None = None
    sheet: str | None = None
    # The same columns already parsed, given their types, if the file allows it: see `formats.bulk`.
    load_parsed: Callable[[dict[int, str], str], list[pd.Series] | None] = lambda *_: None
    titles_note: str | None = None  # held here, since a table that is only looked at must not issue it


def _used_width(row: Row) -> int:
    return next((i + 1 for i in range(len(row) - 1, -1, -1) if str(row[i]).strip()), 0)


def _first_rows(chunks: Iterator[Chunk]) -> tuple[list[int], list[Row]]:
    lines: list[int] = []
    rows: list[Row] = []
    for chunk in chunks:
        for line, row in zip(*chunk, strict=True):
            check_limits(columns=len(row))
            if not is_blank(row):
                lines.append(line)
                rows.append(row)
            if len(rows) == SAMPLE_ROWS:
                return lines, rows
    return lines, rows


def find_table(
    chunks: Callable[[], Iterator[Chunk]],
    separator: str | None = None,
    sheet: str | None = None,
    bulk: Bulk | None = None,
) -> Table | None:
    """The table in the rows that `chunks()` yields, or None if they hold no numbers."""
    lines, rows = _first_rows(chunks())
    shape = find_shape(rows)
    if shape is None:
        return None
    span = find_header(lines, rows, shape)
    header = [[" ".join(as_text(cell).split()) for cell in rows[i]] for i in span]
    data = rows[span.stop :][: _footer_start(lines[span.stop :], rows[span.stop :], shape)]
    if not data:
        return None
    usual = int(np.median([len(row) for row in data]))
    width = max(map(_used_width, header), default=0) or max(map(_used_width, data))
    if header and max(map(len, header)) == usual:  # a column under an empty name is a column
        width = max(width, *(_used_width(row[:usual]) for row in data))
    elif len(header) == 1 and _has_row_names(header[0], data, shape):
        header, width = [["", *header[0]]], width + 1

    def load_parsed(types: dict[int, str], decimal: str) -> list[pd.Series] | None:
        return None if bulk is None else bulk(lines[span.stop], width, types, decimal)

    def load(columns: list[int]) -> list[pd.Series]:
        body = _body(chunks(), lines[span.stop], [rows[i] for i in span], shape, width)
        return _collect(body, columns, width, min(usual, width))

    padded = [[cell_at(row, column) for column in range(width)] for row in header]
    sample = [[cell_at(row, column) for row in data] for column in range(width)]
    note = f"Skipped {count(span.start, 'row')} above the table, the first being {_quote(rows[0])}."
    return Table(padded, sample, load, separator, sheet, load_parsed, note if span.start else None)


Finder = Callable[..., Table | None]  # with the arguments of `find_table`


def find_listing(
    known: Callable[[Row], int],
    chunks: Callable[[], Iterator[Chunk]],
    separator: str | None = None,
    sheet: str | None = None,
    bulk: Bulk | None = None,
) -> Table | None:
    """A table whose rows fill different columns, so that only its header tells where it is.

    That is the early row with the most `known` names. Without one, this is `find_table`.
    """
    lines, rows = _first_rows(chunks())
    scores = [known(row) for row in rows[:-1][:_MAX_TITLE_ROWS]]
    if not any(scores):
        return find_table(chunks, separator, sheet, bulk)
    top = scores.index(max(scores))
    data = rows[top + 1 :]
    width = max(_used_width(rows[top]), *(_used_width(row[: len(rows[top])]) for row in data))
    usual = min(width, int(np.median([len(row) for row in data])))

    def load(columns: list[int]) -> list[pd.Series]:
        return _collect(
            _body(chunks(), lines[top + 1], [rows[top]], Remarks(0, (), False, ()), width), columns, width, usual
        )

    header = [" ".join(as_text(cell_at(rows[top], column)).split()) for column in range(width)]
    sample = [[cell_at(row, column) for row in data] for column in range(width)]
    note = f"Skipped {count(top, 'row')} above the table, the first being {_quote(rows[0])}."
    return Table([header], sample, load, separator, sheet, titles_note=note if top else None)


def _has_row_names(header: list[str], data: list[Row], shape: Shape) -> bool:
    """R writes no name over its row names, which are dates or row numbers."""
    if {len(row) for row in data} != {len(header) + 1} or (shape.dated and shape.anchor == 0 and says(header[0], DATE)):
        return False
    return (shape.dated and shape.anchor == 0) or [row[0] for row in data] == [str(i + 1) for i in range(len(data))]


def _quote(row: Row) -> str:
    return shorten(" ".join(str(cell) for cell in row if str(cell).strip()))


def _footer_start(lines: list[int], rows: list[Row], shape: Shape) -> int:
    """Where the remarks and summaries at the end of these rows begin."""
    recent = range(max(1, len(rows) - 20), len(rows))
    gap = next((i for i in recent if lines[i] > lines[i - 1] + 1 or is_blank(rows[i - 1])), len(rows))
    if not shape.dated and 0 < len(rows) - gap <= 10 and any(is_total_label(str(cell)) for cell in rows[gap]):
        return gap  # a block of statistics
    end = len(rows)
    while end and shape.is_footer(rows[end - 1], set_off=end > gap):
        end -= 1
    return end


def _body(chunks: Iterator[Chunk], first_line: int, header: list[Row], shape: Shape, width: int) -> Iterator[Chunk]:
    """The rows of data. The last ones are held back until it is known whether they are a footer."""
    held_lines: list[int] = []
    held: list[Row] = []
    repeats = 0
    for lines, rows in chunks:
        if lines[0] < first_line or not all(map(any, rows)) or any(row in rows for row in header):
            kept = []
            for line, row in zip(lines, rows, strict=True):
                if line >= first_line and row in header:
                    repeats += 1
                elif line >= first_line and (width == 1 or not is_blank(row)):  # alone, a blank is an empty cell
                    kept.append((line, row or [""]))
            lines, rows = [line for line, _ in kept], [row for _, row in kept]
        held_lines += lines
        held += rows
        if len(held) > _MAX_FOOTER_ROWS:
            yield held_lines[:-_MAX_FOOTER_ROWS], held[:-_MAX_FOOTER_ROWS]
            del held_lines[:-_MAX_FOOTER_ROWS], held[:-_MAX_FOOTER_ROWS]
    end = _footer_start(held_lines, held, shape)
    if footer := [row for row in held[end:] if not is_blank(row)]:
        warn(f"Skipped {count(len(footer), 'row')} under the table, the first being {_quote(footer[0])}.")
    if repeats:
        warn(f"Skipped {count(repeats, 'repeat')} of the header among the rows.")
    yield held_lines[:end], held[:end]


def _collect(body: Iterator[Chunk], columns: list[int], width: int, usual: int) -> list[pd.Series]:
    """Cut the columns out. A row with too many cells is refused, since its values may have shifted."""
    parts: list[list[Any]] = [[] for _ in columns]
    numbers, short, total = [], [], 0
    for lines, rows in body:
        if set(map(len, rows)) - {width}:
            for line, row in zip(lines, rows, strict=True):
                if len(row) > width and _used_width(row) > width:
                    raise InputError(
                        f"Row {line} has {_used_width(row)} cells where the table has {width}: {_quote(row)}. Put "
                        "quotes around cells that contain the separator, or name it with separator= (--separator)."
                    )
                if len(row) < usual and not is_blank(row):
                    short.append(line)
            rows = [row if len(row) >= width else row + [""] * (width - len(row)) for row in rows]
        total += len(rows)
        check_limits(rows=total, cells=total * len(columns))
        numbers.append(np.array(lines, dtype=np.int64))
        for part, column in zip(parts, columns, strict=True):
            part.append(np.fromiter(map(itemgetter(column), rows), dtype=object, count=len(rows)))
    if short:
        warn(
            f"{count(len(short), 'row')} had too few cells, the first being row {short[0]}. "
            "The last cells count as empty.",
            serious=True,
        )
    index = pd.Index(np.concatenate(numbers))
    return [pd.Series(np.concatenate(part), index, dtype=object, copy=False) for part in parts]
