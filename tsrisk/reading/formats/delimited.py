"""Text files: their encoding, their separator and their rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

from tsrisk._memory import check_memory
from tsrisk.errors import InputError, warn
from tsrisk.reading import vocabulary
from tsrisk.reading.formats.bulk import count_byte, load_in_bulk
from tsrisk.reading.limits import LIMITS, check_limits
from tsrisk.reading.shape.layout import Row, type_of
from tsrisk.reading.shape.table import Chunk, Finder, Table, find_table

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1254", "gb18030", "cp932", "cp949", "mac_roman", "cp850")
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "none": "\0"}
_ONE_COLUMN = _SEPARATOR_NAMES["none"]
_CHUNK_ROWS = 500
_BYTES_A_ROW = 100  # at the least, for a date and a number


def _encoding(data: bytes) -> str:
    """Digits are the same in every code page, so the choice among those only affects names and currency signs."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if _decodes(data, "utf-8"):
        return "utf-8-sig"

    def known_words(encoding: str) -> int:
        names = re.split(r"[\r\n\t;,|]", head.decode(encoding, "replace"))[:200]
        return sum(vocabulary.says(name, vocabulary.KNOWN) for name in names if not name.isascii())

    ranked = sorted(_CODE_PAGES, key=known_words, reverse=True)
    encoding = next(encoding for encoding in ranked if _decodes(data, encoding))
    warn(f"The file is not UTF-8, so it was read as {encoding}. If names look wrong, set encoding= (--encoding).")
    return encoding


def decoded(data: bytes) -> str:
    """Any text file, in whichever encoding it has."""
    return data.decode(_encoding(data))


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        return data.isascii() or bool(data.decode(encoding))
    except UnicodeError:
        return False


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """Runs of spaces count as one separator."""
    if separator == " ":
        lines = (f"{line.strip()}\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _separator(head: list[str]) -> str:
    """The separator under which the most rows show a date and a number."""
    if head and (declared := re.fullmatch(r'"?sep=(.)"?\s*', head[0])):
        return declared[1]
    lines = [line for line in head if any(map(str.isalnum, line))]

    def score(separator: str) -> int:
        total = 0
        for line in lines[-60:]:
            cells = next(_split([line], separator))
            types = set(map(type_of, cells[:20])) if len(cells) > 1 or separator == _ONE_COLUMN else set()
            total += 2 * ("date" in types and separator != _ONE_COLUMN) + ("number" in types)
        return total

    scores = {separator: score(separator) for separator in (_ONE_COLUMN, *_SEPARATORS)}
    good = [separator for separator, total in scores.items() if total >= 0.8 * max(scores.values())]
    # A line such as 1,234 is one number, unless the header names two columns or the first one counts the rows.
    for separator in good[1:] if good[0] == _ONE_COLUMN else ():
        rows = [next(_split([line], separator)) for line in lines]
        start = next((i for i, line in enumerate(lines) if type_of(line) == "number"), 0)
        named = start > 0 and separator == "," and len(rows[start - 1]) == len(rows[start]) > 1
        counted = len(rows) > 5 and any([row[0] for row in rows[:5]] == list(order) for order in ("01234", "12345"))
        if named or counted:
            return separator
    return good[0]


def _chunks(data: bytes, separator: str, skip_rows: int) -> Iterator[Chunk]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8-sig")
    reader = _split(islice(lines, skip_rows, None) if skip_rows else lines, separator)
    done = skip_rows
    try:
        while rows := list(islice(reader, _CHUNK_ROWS)):
            reached = skip_rows + reader.line_num  # type: ignore[attr-defined]
            plain = reached - done == len(rows)
            yield range(done + 1, reached + 1) if plain else _number_long_rows(rows, done + 1, separator), rows
            done = reached
    except csv.Error as error:
        raise InputError(
            f"A row after row {done} cannot be split into cells ({error}). Look for an unclosed quote."
        ) from error


def _number_long_rows(rows: list[Row], line: int, separator: str) -> list[int]:
    """A quoted cell may span lines. If those lines are rows themselves, a stray quote has swallowed them."""
    numbers = []
    for row in rows:
        numbers.append(line)
        inner = [text for cell in row for text in cell.split("\n")[1:]]
        for cells in (text.split(separator) for text in inner):
            if (
                len(cells) >= len(row)
                and {"number", "date"} & set(map(type_of, cells[: len(row)]))
                and (len(cells) > 1 or len(row) == 1)
            ):
                raise InputError(
                    f"Row {line} opens a quote that takes in the rows after it. Close or remove that quote."
                )
        line += 1 + len(inner)
    return numbers


def read_delimited(
    data: bytes, name: str, encoding: str | None, separator: str | None, skip_rows: int, find: Finder = find_table
) -> Table | None:
    encoding = encoding or _encoding(data)
    try:
        if codecs.lookup(encoding).name != "utf-8-sig":
            data = data.decode(encoding).encode()
    except (LookupError, UnicodeError) as error:
        raise InputError(
            f"{name} cannot be read as {encoding}: {error}. Name its encoding with encoding= (--encoding)."
        ) from error
    if b"\0" in data or not _decodes(data, "utf-8"):
        raise InputError(f"{name} is neither text, a workbook nor Parquet. Save it as CSV.")
    opening = data[:203].removeprefix(codecs.BOM_UTF8)[:200].lstrip().lower()
    if opening.startswith((b"<!doctype", b"<html", b"<?xml", b"<table", b"{", b"[{")):
        raise InputError(f"{name} is a web page, XML or JSON, perhaps from a failed download. Save it as CSV or xlsx.")
    if len(data) > LIMITS["rows"]:
        check_limits(
            rows=(lines := count_byte(data, "\n") or count_byte(data, "\r")) - 1000
        )  # room for titles and footers
        check_memory(_BYTES_A_ROW * lines, f"Reading {lines:,} rows")
    head = list(islice(io.TextIOWrapper(io.BytesIO(data), "utf-8-sig"), skip_rows, skip_rows + 200))
    check_limits(columns=max((line.count(mark) for line in head for mark in _SEPARATORS[:4]), default=0))
    if separator is None:
        separator = _separator([line[:5000] for line in head])
    elif len(separator := _SEPARATOR_NAMES.get(separator, separator)) != 1 or separator in '"\r\n':
        raise InputError(f"separator must be one character, or tab, space or none; got {separator!r}.")
    return find(partial(_chunks, data, separator, skip_rows), separator, bulk=partial(load_in_bulk, data, separator))
