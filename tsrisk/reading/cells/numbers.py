"""Numbers as people write them. One decimal mark is decided for a whole column."""

import re
from collections.abc import Iterable
from decimal import Decimal
from math import nan
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsrisk._kernel import Array
from tsrisk._words import count, listing
from tsrisk.errors import InputError, warn
from tsrisk.reading.cells.marks import MISSING, is_missing, refuse, shorten

_PLAIN = str.maketrans(
    {chr(0xFF01 + i): chr(0x21 + i) for i in range(94)}  # full-width forms
    | dict.fromkeys("\u00a0\u202f\u2009\u2007", " ")
    | dict.fromkeys("\u2212\u2013", "-")
    | {"\u2019": "'"}
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
)
_CODES = "USD EUR GBP GBX JPY CHF CAD AUD NZD CNY RMB HKD SGD INR BRL MXN ZAR SEK NOK DKK PLN CZK HUF RUB TRY KRW"
CURRENCY_CODES = tuple(_CODES.split())
_CURRENCY = (
    rf"[A-Z]{{0,2}}[$¢£¤¥\u20a0-\u20c0\uffe0-\uffe6]|{_CODES.replace(' ', '|')}|[Kk]r\.?|Fr\.|Rs\.?|zł|Kč|Ft|円|元"
)
_PARTS = re.compile(
    rf"(?P<before>(?:[-+( ]|{_CURRENCY}){{0,6}})"
    r"(?P<body>[.,]?[0-9](?:[0-9.,]|[' ][0-9]){0,400})(?:[eE](?P<power>[-+]?[0-9]{1,3}))?"
    rf"(?P<after>(?:[-) %]|{_CURRENCY}|bn|mn|[kKmMB]){{0,6}})"
)
_POWERS = {"": 0, "%": -2, "k": 3, "K": 3, "m": 6, "M": 6, "mn": 6, "B": 9, "bn": 9}
_SIGNS = {("", ""): "", ("+", ""): "", ("-", ""): "-", ("", "-"): "-", ("(", ")"): "-"}
# Digits with no grouping, in threes or, before a point, in India's twos and a three; then the decimals.
_THREES = r"[0-9]*|[1-9][0-9]{0,2}([GROUP '])[0-9]{3}(?:\1[0-9]{3})*"
_BODIES = {
    ".": re.compile(rf"(?:{_THREES.replace('GROUP', ',')}|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}})(?:\.[0-9]*)?"),
    ",": re.compile(rf"(?:{_THREES.replace('GROUP', '.')})(?:,[0-9]*)?"),
}
_LETTER = re.compile(r"\s*\.?[A-Z]\s*")  # as CRSP and SAS write a missing value
_OPTION = "decimal='.' or decimal=',' (--decimal)"


class Written(NamedTuple):
    """A number taken apart, before its decimal mark is known."""

    sign: str
    body: str
    power: int
    currency: str = ""
    percent: bool = False

    def fits(self, mark: str) -> bool:
        return _BODIES[mark].fullmatch(self.body) is not None

    def value(self, mark: str) -> float:
        digits = re.sub(f"[^0-9{mark}]", "", self.body).replace(",", ".")
        return float(f"{self.sign}{digits}e{self.power}")


def take_apart(text: str) -> Written | None:
    """None unless `text` is a number under one decimal mark or the other."""
    text = text.translate(_PLAIN).strip().removeprefix("'")
    if text.startswith('="') and text.endswith('"'):  # how exports keep a spreadsheet from reformatting
        text = text[2:-1]
    if re.fullmatch(rf"(?:{_CURRENCY}) *-|- *(?:{_CURRENCY})", text):  # the accounting format's zero
        return Written("", "0", 0)
    parts = _PARTS.fullmatch(text)
    if parts is None:
        return None
    currencies = re.findall(_CURRENCY, parts["before"] + " " + parts["after"])
    before, after = (re.sub(f"{_CURRENCY}| ", "", parts[side]) for side in ("before", "after"))
    unit = re.sub("[-)]", "", after)
    sign = _SIGNS.get((before, after.replace(unit, "")))
    if sign is None or unit not in _POWERS or len(currencies) > 1:
        return None
    written = Written(sign, parts["body"], int(parts["power"] or 0) + _POWERS[unit], "".join(currencies), unit == "%")
    return written if written.fits(".") or written.fits(",") else None


def evident_mark(cells: Iterable[Any]) -> str | None:
    """The decimal mark that some of these cells require, if none requires the other."""
    written = [number for cell in cells if isinstance(cell, str) and (number := take_apart(cell))]
    possible = [mark for mark in ".," if all(number.fits(mark) for number in written)]
    return possible[0] if len(possible) == 1 else None


class Style(NamedTuple):
    """What is known of the decimal mark from outside the column."""

    decimal: str | None = None  # the user's word
    elsewhere: str | None = None  # evident in the file's other columns
    separator: str | None = None


def parse_numbers(cells: pd.Series, style: Style) -> Array:
    """Floats, with NaN for the marks of a missing value. Anything else that is not a number is refused."""
    if cells.dtype.kind in "iuf":
        values = cells.to_numpy(dtype=float, na_value=nan)
    elif (plain := _plain_numbers(cells.to_numpy(dtype=object), style)) is not None:
        values = plain
    else:
        values = _written_numbers(cells, style)
    if np.isinf(values).any():
        refuse(cells, int(np.isinf(values).argmax()), "which is not a finite number. Correct it, or leave it empty.")
    return values


def parse_unbounded(cells: pd.Series, style: Style) -> Array:
    """The same, but a cell may say inf, as an ES that does not exist is written."""
    infinite = cells.isin(("inf", "Inf", "INF", np.inf)).to_numpy()
    return np.where(infinite, np.inf, parse_numbers(cells.mask(infinite) if infinite.any() else cells, style))


def _plain_numbers(cells: Any, style: Style) -> Array | None:
    """The quick way for text that Python's `float` reads, and that can have no other reading."""
    try:
        text = "".join(cells)
        if style.decimal == "," or "_" in text or not text.isascii():
            return None
        if style.decimal is None and "." in text and evident_mark(cells[:200]) != ".":
            return None
        try:
            return cells.astype(float)
        except ValueError:
            marks = [*MISSING, *(mark.upper() for mark in MISSING)]
            return np.where(pd.Series(cells, dtype=object).isin(marks), nan, cells).astype(float)
    except (TypeError, ValueError):
        return None


def _written_numbers(cells: pd.Series, style: Style) -> Array:
    values = np.full(len(cells), nan)
    written: dict[int, Written] = {}
    letters = []
    for position, cell in enumerate(cells.to_list()):
        if is_missing(cell):
            continue
        if isinstance(cell, str) and _LETTER.fullmatch(cell):
            letters.append(position)
        elif isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
            values[position] = cell
        elif isinstance(cell, str) and (number := take_apart(cell)):
            written[position] = number
        else:
            refuse(cells, position, "which is not a number. Correct it, or leave it empty.")
    if letters:
        _note_letters(cells, letters, len(written) + int(np.isfinite(values).sum()))
    if not written:
        return values

    mark = style.decimal or _decide_mark(cells, written, style)
    first = next((number for number in written.values() if number.body.strip("0.,")), None)
    currency = next((number.currency for number in written.values() if number.currency), "")
    for position, number in written.items():
        if not number.fits(mark):
            refuse(cells, position, f"but the column's decimal mark is {mark!r}. Correct it, or set {_OPTION}.")
        values[position] = number.value(mark)
        if number.currency not in ("", currency):
            refuse(cells, position, f"but other rows are in {currency}. Convert them to one currency.")
        if first is not None and number.percent != first.percent and values[position]:
            refuse(cells, position, "but only some rows have a percent sign. Write them all in one way.")
    if first is not None and first.percent:
        warn(f"Column {cells.name!r} has percent signs, so it is read as fractions: 1% is 0.01.")
    return values


def _note_letters(cells: pd.Series, letters: list[int], numbers: int) -> None:
    if len(letters) > numbers:
        refuse(cells, letters[0], "which is not a number. Correct it, or leave it empty.")
    found = listing(sorted({cell.strip() for cell in cells.iloc[letters]}))
    where = f"{count(len(letters), 'time')}, first in row {cells.index[letters[0]]}"
    warn(f'Took {found} in column {cells.name!r} for a code that means "no value" ({where}).')


def _decide_mark(cells: pd.Series, written: dict[int, Written], style: Style) -> str:
    points, commas = (sum(number.fits(mark) for number in written.values()) for mark in ".,")
    if min(points, commas) < len(written):
        return "." if points >= commas else ","
    # Every cell reads both ways, as 1.234 and 1,234 do.
    marked = [number.body for number in written.values() if re.search("[.,]", number.body)]
    if not marked:
        return "."
    seen = {body[-4] for body in marked}
    mark, other = (".", ",") if marked[0][-4] == "." else (",", ".")
    # Decimals padded with zeros, as in 1.500, would be padded on whole numbers too.
    groups = len(marked) < len(written) and any(body.endswith("0") for body in marked)
    doubt = f"In column {cells.name!r}, {shorten(marked[0])} could have a decimal mark or a thousands separator"
    if len(seen) == 1:
        if style.elsewhere is not None and not (groups and style.elsewhere == mark):
            return style.elsewhere
        if mark == "." and style.separator == "," and not groups:
            return "."
        usual = other if groups else "." if style.separator == "," or (mark == "." and style.separator != ";") else None
        if usual is not None and style.elsewhere is None:
            warn(
                f"{doubt}. It is read as {Written('', marked[0], 0).value(usual):g}; {_OPTION} settles it.",
                serious=True,
            )
            return usual
    raise InputError(f"{doubt}: it is ambiguous. Say which with {_OPTION}.")


def roughly(cells: list[Any]) -> Array:
    """For a look at a sample: NaN for whatever is no number, and a decimal point unless a comma is evident."""
    mark, values = evident_mark(cells[:40]) or ".", np.full(len(cells), nan)
    for position, cell in enumerate(cells):
        try:
            values[position] = float(cell.replace(".", "").replace(",", ".") if mark == "," else cell)
        except (AttributeError, TypeError, ValueError, OverflowError):
            if isinstance(cell, str) and (number := take_apart(cell)) and number.fits(mark):
                values[position] = number.value(mark)
    return np.where(np.isinf(values), nan, values)
