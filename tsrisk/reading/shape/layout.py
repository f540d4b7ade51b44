"""Find the table in rows of cells: where its data start and end, and what its header says."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

from tsrisk.reading import vocabulary
from tsrisk.reading.cells import date_text, numbers
from tsrisk.reading.cells.marks import is_missing
from tsrisk.reading.shape.totals import is_total_label, stands_for_a_date
from tsrisk.reading.vocabulary import says

Row = list[Any]
_MAX_HEADER_ROWS = 4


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
    return "date" if isinstance(cell, date) else "time" if isinstance(cell, time | timedelta) else "text"


def column_type(cells: list[Any]) -> str:
    """The usual type of the cells that are present. A quarter of numbers or dates outweighs any text."""
    present = [cell for cell in cells if not is_missing(cell)]
    counts = Counter(map(type_of, present[:: -max(1, len(present) // 30)]))
    return max(counts, key=lambda found: counts[found] / (3.01 if found == "text" else 1), default="missing")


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
    texts: tuple[int, ...]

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

    def is_footer(self, row: Row, set_off: bool) -> bool:
        """A remark or a summary under the table, perhaps `set_off` by a blank row.

        A row that adjoins the table and has a value is neither, even if its date is unreadable.
        """
        if self.dated and self.is_data(row):
            return False
        words = {column: str(cell).strip() for column, cell in enumerate(row) if _is_word(cell)}
        dated_total = self.dated and stands_for_a_date(cell_at(row, self.anchor))
        if dated_total or any(is_total_label(word) or word.endswith(":") for word in words.values()):
            return True
        if not any(_is_value(cell_at(row, column)) for column in self.numeric):
            return bool(words) or is_blank(row)
        return set_off and any(column not in self.texts for column in words)


class Remarks(Shape):
    """The shape of a table of which nothing is known but its header."""

    def is_footer(self, row: Row, set_off: bool) -> bool:
        """A label with a colon; or a lone cell that is a sentence, or is `set_off`."""
        cells = [str(cell).strip() for cell in row if str(cell).strip()]
        return not cells or cells[0].endswith(":") or (len(cells) == 1 and (set_off or " " in cells[0]))


def find_shape(rows: list[Row]) -> Shape | None:
    """None if no column holds numbers. The later rows decide, since titles come first."""
    typed = [row for row in rows if any(type_of(cell) in ("number", "date") for cell in row[:50])]
    width, later = max(map(len, typed), default=0), typed[len(typed) // 4 :]
    columns = [[cell_at(row, column) for row in later] for column in range(width)]
    types = [column_type(cells) for cells in columns]
    numeric = tuple(column for column, found in enumerate(types) if found == "number")
    filled = [sum(not is_missing(cell) for cell in cells) > len(later) / 4 for cells in columns]
    texts = tuple(column for column, found in enumerate(types) if found == "text" and filled[column])
    if "date" in types:  # values that are all missing at first, or unreadable, are still values
        return Shape(types.index("date"), numeric or tuple(c for c in range(width) if types[c] != "date"), True, texts)
    return Shape(max(numeric, key=filled.__getitem__), numeric, False, texts) if numeric else None


def _is_numbered_header(rows: list[Row], shape: Shape) -> bool:
    """pandas names columns 0, 1, 2, ... and the rows under such a header are not whole numbers."""
    names = [str(cell) for cell in rows[0]]
    under = [str(cell_at(row, len(names) - 1)) for row in rows[1:20]]
    return (
        not shape.dated
        and names == list(map(str, range(len(names))))
        and sum("." in cell for cell in under) > len(under) / 2
    )


def _is_faulty(row: Row, above: Row, below: Row, shape: Shape) -> bool:
    """Whether `row` has the next row's category, and so is neither units nor tickers."""
    same = any(
        _is_word(cell_at(row, column)) and cell_at(row, column) == cell_at(below, column) for column in shape.texts
    )
    return same and shape.is_header(above)


def _first_data_row(rows: list[Row], shape: Shape) -> int:
    if _is_numbered_header(rows, shape):
        return 1
    start = next((i for i, row in enumerate(rows) if shape.is_data(row)), len(rows))
    # A date or a count among the titles is no data: the header follows it. If there seems to be a header already,
    # the later one must have known words, or else it is a faulty row.
    headed = start > 0 and shape.is_header(rows[start - 1])
    for i in range(start + 1, min(start + 8, len(rows) - 1)):
        known = says(str(cell_at(rows[i], shape.anchor)), vocabulary.KNOWN) or not headed
        if known and shape.is_header(rows[i]) and sum(map(_is_word, rows[i])) > 1 and rows[i] not in rows[:start]:
            start = next((j for j in range(i, len(rows)) if shape.is_data(rows[j])), start)
            break
    # Rows under the header with values but no proper anchor are data, to be named if they are faulty.
    top = start
    while top > 0 and shape.has_values_only(rows[top - 1]):
        if says(str(cell_at(rows[top - 1], shape.anchor)), vocabulary.KNOWN):  # as in "Ticker,7203"
            break
        top -= 1
    # So is a first row whose date and value are both unreadable.
    if top > 1 and _is_faulty(rows[top - 1], rows[top - 2], rows[min(start, len(rows) - 1)], shape):
        return top - 1
    return top if top > 0 and shape.is_header(rows[top - 1]) else start


def find_header(lines: list[int], rows: list[Row], shape: Shape) -> range:
    """The positions of the header's rows, which stop at the first row of data. `rows` has no blank ones."""
    top = start = _first_data_row(rows, shape)
    while top > max(0, start - _MAX_HEADER_ROWS):
        row = rows[top - 1]
        spans = not is_blank(row[1:]) or (len(rows[-1]) == 1 and top == start)
        alone = top == start and (says(str(row[0]), vocabulary.DATE) or shape.names_values(row))
        joined = top == start or (lines[top] == lines[top - 1] + 1 and len(row) == len(rows[top]))
        if not ((spans or alone) and joined):
            break
        top -= 1
    return range(top, start)
