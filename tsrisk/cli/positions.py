"""Reading a book: its positions first, and then the series that they name."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsrisk.cli.files import Read
from tsrisk.cli.streams import notes_held_back, say
from tsrisk.errors import InputError, quietly
from tsrisk.options import FileOptions, RangeOptions, SeriesOptions, items, with_defaults

if TYPE_CHECKING:
    from tsrisk.series.positions import Positions

_SPELLINGS = ("date_format", "decimal", "separator", "encoding")


def parse_proxies(given: list[str] | None) -> dict[str, str]:
    """A name may hold an equals sign, as EURUSD=X does. Then a colon parts the two."""
    pairs = [item.split(":" if item.count("=") != 1 else "=") for item in items(given)]
    if any(len(pair) != 2 or not all(pair) for pair in pairs):
        raise InputError(
            f"--proxy takes series with their proxies, as in NEW=SPX or NEW:GC=F; got {','.join(given or [])!r}."
        )
    return {name.strip(): proxy.strip() for name, proxy in pairs}


def read_held(path: Path, measure: str | None, proxies: list[str] | None, reading: FileOptions) -> "Positions":
    """The flags on how dates and numbers are spelt serve both files, unless this one cannot be read so."""
    from tsrisk.reading.formats.files import read_bytes
    from tsrisk.reading.positions import as_positions

    spelling: Any = {name: reading.get(name) for name in _SPELLINGS if reading.get(name) is not None}
    content = read_bytes(path)
    with notes_held_back():
        try:
            with quietly():
                if spelling:
                    as_positions(content, (), measure, spelling)
        except InputError:
            spelling = {}
        try:
            held = as_positions(content, (), measure, spelling)._with_proxies(parse_proxies(proxies))
        except InputError as error:
            raise InputError(f"In the positions, {content.name}: {error}") from error
        say(f"Read the positions in {content.name}: {held._summary}.")
    return held


def read_held_series(
    files: list[Path], series: SeriesOptions, reading: FileOptions, ranges: RangeOptions, held: "Positions"
) -> Read:
    """Only those that the positions name. A yield or spread may be zero or less, so it goes by differences."""
    from tsrisk.reading.inputs import read_book
    from tsrisk.reading.roles.kinds import guess_kinds

    if ranges.get("realized"):
        raise InputError("A book of positions has no realized measure. Leave --realized out.")
    with notes_held_back():
        book = read_book(files, options=reading, only=held.names, **with_defaults(SeriesOptions, series))
        held._check_priced(book.values, book.failures)
        names = [name for name in held.names if name in book.values] or list(book.values)
        book.values, book.facts = {own: book.values[own] for own in names}, {own: book.facts[own] for own in names}
        guess_kinds(book)
        rates = {name for leg in held._legs if leg.measure == "sensitivity" for name in (leg.series, leg.proxy)}
        for name in rates & book.facts.keys():
            if book.facts[name].kind == "prices":
                book.facts[name] = replace(book.facts[name], change="difference")
        losses = book.losses()
        held._check_priced(losses, book.failures)
        say(f"Read {len(losses):,} series of {' and '.join(sorted({own.kind for own in book.facts.values()}))}.")
    return Read(losses, None, {})
