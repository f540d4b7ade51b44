"""Find the table in rows of cells: where its data start and end, and what its header says."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from numbers import Real
from typing import Any

from tsrisk.io import date_text, numbers, vocabulary
from tsrisk.io.cells import is_missing
from tsrisk.io.vocabulary import says

Row = list[Any]
_MAX_HEADER_ROWS = 4
_HEADINGS = vocabulary.CLOSE | vocabulary.PRICE | vocabulary.RETURN | vocabulary.AMOUNT


def type_of(cell: Any) -> str:
    """One of "missing", "number", "date", "time" and "text"."""
    if is_missing(cell):
        return "missing"
    if isinstance(cell, str):
        if numbers.take_apart(cell):
            return "number"
        return "date" if date_text.take_apart(cell) else "text" if date_text.time_of_day(cell) is None else "time"
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        return "number"
    return "date" if isinstance(cell, date) else "time" if isinstance(cell, time) else "text"


def column_type(cells: list[Any]) -> str:
    """The most frequent type among the cells that are present. In a tie, a header's text does not win."""
    counts = Counter(map(type_of, [cell for cell in cells if not is_missing(cell)][-40:]))
    return max(counts, key=lambda found: (counts[found], found != "text"), default="missing")


def is_blank(row: Row) -> bool:
    return all(isinstance(cell, str) and not cell.strip() for cell in row)


def cell_at(row: Row, column: int) -> Any:
    return row[column] if column < len(row) else ""


def _is_value(cell: Any) -> bool:
    """A number or a date, or so nearly all digits that it is a mistyped one and must not pass for a heading."""
    found = type_of(cell)
    if found != "text":
        return found != "missing"
    return sum(map(str.isdigit, str(cell))) >= max(1, 1.5 * sum(map(str.isalpha, str(cell))))


def _is_word(cell: Any) -> bool:
    return not is_missing(cell) and not _is_value(cell)


@dataclass(frozen=True)
class Shape:
    """What a row of data looks like. `anchor` is the first column of dates or, failing that, of numbers."""

    anchor: int
    numeric: tuple[int, ...]
    dated: bool

    def is_data(self, row: Row) -> bool:
        return _is_value(cell_at(row, self.anchor))

    def names_values(self, row: Row) -> bool:
        return any(_is_word(cell_at(row, column)) for column in self.numeric)

    def is_header(self, row: Row) -> bool:
        return (
            not self.is_data(row)
            and all(_is_word(cell_at(row, c)) for c in self.numeric if c != self.anchor)
            and self.names_values(row)
        )

    def has_values_only(self, row: Row) -> bool:
        return not self.names_values(row) and any(str(cell_at(row, column)).strip() for column in self.numeric)

    def is_footer(self, row: Row) -> bool:
        """A remark or a total. A value that merely lacks its date is neither."""
        if self.dated and self.is_data(row):
            return False
        if any(_is_word(cell) and vocabulary.normal(str(cell)).partition(" ")[0] in vocabulary.TOTAL for cell in row):
            return True
        return _is_word(cell_at(row, self.anchor)) or not (self.is_data(row) or self.has_values_only(row))


def find_shape(rows: list[Row]) -> Shape | None:
    """None if no column holds numbers. The later rows decide, since titles come first."""
    typed = [row for row in rows if any(type_of(cell) in ("number", "date") for cell in row[:50])]
    width = max(map(len, typed), default=0)
    types = [column_type([cell_at(row, column) for row in typed[len(typed) // 4 :]]) for column in range(width)]
    dated = "date" in types
    numeric = tuple(column for column, found in enumerate(types) if found == "number")
    if dated:  # values that are all missing at first, or unreadable, are still values
        return Shape(types.index("date"), numeric or tuple(c for c in range(width) if types[c] != "date"), True)
    return Shape(numeric[0], numeric, False) if numeric else None


def _first_data_row(rows: list[Row], shape: Shape) -> int:
    start = next(i for i, row in enumerate(rows) if shape.is_data(row))
    # A date or a count among the titles is no data: a header follows it, and none that we know lies over it.
    headed = start > 0 and shape.is_header(rows[start - 1]) and says(" ".join(map(str, rows[start - 1])), _HEADINGS)
    for i in range(start + 1, start + 1 if headed else min(start + 8, len(rows) - 1)):
        if shape.is_header(rows[i]) and sum(map(_is_word, rows[i])) > 1 and rows[i] not in rows[:start]:
            start = next((j for j in range(i, len(rows)) if shape.is_data(rows[j])), start)
            break
    # Rows under the header with values but no proper anchor are data, to be named if they are faulty.
    top = start
    while top > 0 and shape.has_values_only(rows[top - 1]):
        if says(str(cell_at(rows[top - 1], shape.anchor)), vocabulary.KNOWN):  # as in "Ticker,7203"
            break
        top -= 1
    return top if top > 0 and shape.is_header(rows[top - 1]) else start


def find_header(lines: list[int], rows: list[Row], shape: Shape) -> range:
    """The positions of the header's rows, which stop at the first row of data. `rows` has no blank ones."""
    top = start = _first_data_row(rows, shape)
    while top > max(0, start - _MAX_HEADER_ROWS):
        row = rows[top - 1]
        spans = not is_blank(row[1:]) or (len(rows[start]) == 1 and top == start)
        alone = top == start and (says(str(row[0]), vocabulary.DATE) or shape.names_values(row))
        joined = top == start or (lines[top] == lines[top - 1] + 1 and len(row) == len(rows[top]))
        if not ((spans or alone) and joined):
            break
        top -= 1
    return range(top, start)
