"""A table laid out for a page. Where the page is narrower than the table, each row becomes a card of named cells."""

import re
from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

from tsrisk.reporting.shared.measure import BOLD, ems
from tsrisk.reporting.shared.words import TEXT_COLUMNS

# A date or an amount stays on one line, with its sign and its punctuation.
UNBROKEN = r"[(+$€£-]*(?:\d{4}-\d\d-\d\d|\d[\d.,]* (?:[mb]|tr)illion)[.,:;)†]*"
_WORD = re.compile(rf"\S*{UNBROKEN}\S*|\S+")
_PADDING, _INDENT, _WIDEST_TEXT, _CARD_CELL, _A4 = 0.9, 0.55, 13.0, 8.0, 66.0  # in ems
_SMALLEST_TYPE = 0.75
_TONES = dict.fromkeys(("reject", "red", "breached"), "bad") | dict.fromkeys(("pass", "green", "within"), "good")
_TONES |= dict.fromkeys(("yellow", "amber"), "warn")


class Column(NamedTuple):
    name: str
    kind: str  # "text", which wraps anywhere; "phrase", which wraps between words; or "figure", which does not
    least: float  # its narrowest width, in ems
    long: bool  # takes a whole line of a card


class Fit(NamedTuple):
    scale: float  # of the type
    width: int  # the narrowest at which the table stays one, in ems of the usual type


def _widest_word(texts: Sequence[str]) -> float:
    return max((ems(word) for text in texts for word in _WORD.findall(text)), default=0.0)


def column(name: str, cells: Sequence[str]) -> Column:
    texts = list(set(cells))
    whole, word, heading = (
        max(map(ems, texts), default=0.0),
        _widest_word(texts),
        BOLD * _widest_word([name.replace("-", "- ")]),
    )
    if name in TEXT_COLUMNS:
        kind, least = "text", min(max(word, whole / 3), _WIDEST_TEXT)
    else:
        kind, least = ("phrase", word) if any(re.search(" to | or |, ", text) for text in texts) else ("figure", whole)
        least *= BOLD if any(map(tone, texts)) else 1
    long = whole > 2 * _CARD_CELL or (whole if kind == "figure" else word) > _CARD_CELL
    return Column(name, kind, round(max(least, min(heading, _WIDEST_TEXT)) + 0.05, 1), long)


def fit(columns: Sequence[Column]) -> Fit:
    """A table that is a little too wide for A4 is set in smaller type."""
    width = sum(own.least + _PADDING for own in columns) + _INDENT * sum(own.kind == "text" for own in columns[1:])
    scale = round(_A4 / width, 2) if _SMALLEST_TYPE * width <= _A4 < width else 1.0
    return Fit(scale, ceil(scale * width))


def tone(cell: str) -> str:
    return "bad" if cell.endswith(("*", "critical")) else "warn" if cell.endswith("warning") else _TONES.get(cell, "")
