"""An update's input, as series with the names and kinds under which they are stored."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

import pandas as pd

from tsrisk._checks import check_choice
from tsrisk._words import listing
from tsrisk.errors import InputError, warn
from tsrisk.monitoring.ledger import Ledger
from tsrisk.monitoring.measures import GIVEN, NONE, OFF, Offer, source_of
from tsrisk.monitoring.options import for_series
from tsrisk.options import FileOptions
from tsrisk.reading.inputs import read_book
from tsrisk.reading.measures import Wanted, wanted_measures
from tsrisk.reading.roles.kinds import guess_kinds
from tsrisk.series.book import MEASURE_COLUMNS, Book, Measures, as_book
from tsrisk.series.facts import KINDS, Facts, recorded_facts, unit_of
from tsrisk.series.portfolio import Weights
from tsrisk.series.realized import RANGE, by_series, matched
from tsrisk.series.span import Span

Ledgers = Mapping[str, Ledger]


class Request(NamedTuple):
    """The arguments of `Monitor.update` that say what the input is."""

    data: Any
    kind: str | None
    change: str | dict[str, str] | None
    column: str | int | None
    name: str | None
    weights: Weights | None
    positions: Any
    proxies: Mapping[str, str] | None
    by: str | None
    realized: Any
    ranges: bool | None
    revise: bool
    file_options: FileOptions


def is_files(data: Any) -> bool:
    paths = data if isinstance(data, list | tuple) else [data]
    return bool(paths) and all(isinstance(path, str | PathLike) for path in paths)


def read_input(request: Request, ledgers: Ledgers, takes_realized: bool, parts: list[str]) -> tuple[Book, str]:
    """The series, and what the log calls them. Given the `parts` of a book, a file's other series are not read."""
    data, options = request.data, request.file_options
    change = request.change if isinstance(request.change, str) else "log"  # those by name are settled later
    usable = takes_realized and request.weights is None and not parts
    measures = _measures_to_read(request.realized, request.ranges, usable, ledgers)
    if is_files(data):
        paths = data if isinstance(data, list | tuple) else [data]
        known = {*ledgers, *(part for ledger in ledgers.values() for part in ledger.weights)}
        known |= {name.removeprefix(f"{own.part_of}/") for name, own in ledgers.items() if own.part_of}
        only = [str(name) for name in request.weights] if isinstance(request.weights, Mapping) else parts
        book = read_book(paths, request.column, request.kind, change, options, True, known, only, measures)
        source = ", ".join(map(str, paths))
    else:
        kind = "" if request.kind is None else check_choice("kind", request.kind, (*KINDS, "events"))
        book, source = as_book(data, kind, change), type(data).__name__
        span = Span.of(options.get("start"), options.get("end"))
        book.values = {name: span.cut(own) for name, own in book.values.items()}
    _add_realized(book, request.realized)
    return book, source


def offer(book: Book, name: str, request: Request) -> Offer:
    measures = book.measures.get(name)
    if measures is not None and measures.source == RANGE and book.facts[name].kind != "prices":
        measures = None
    asked = request.realized is not None or request.ranges is True
    return Offer(measures, request.ranges is False if measures is None else asked)


def _measures_to_read(realized: Any, ranges: bool | None, usable: bool, ledgers: Ledgers) -> Wanted | None:
    """From a file. A column that was named once is read again, where a file has it."""
    if realized is not None:
        named = wanted_measures(False, realized if isinstance(realized, str) else GIVEN, usable)
        return named if isinstance(realized, str) else None
    columns = [own for own in map(source_of, ledgers.values()) if own not in (NONE, OFF, RANGE, GIVEN)]
    return Wanted(ranges is not False, columns[0] if columns and ranges is None else None) if usable else None


def _add_realized(book: Book, realized: Any) -> None:
    """A measure in memory. The store takes it by date."""
    if isinstance(realized, str):
        if not any(own.file for own in book.facts.values()):
            raise InputError(f"realized={realized!r} names a file's column. With data in memory, give the numbers.")
        return
    for name, own in by_series(realized, list(book.values), True).items():
        values = book.values[name]
        frame = matched(own, values, values.index).to_frame("given").reindex(columns=MEASURE_COLUMNS)
        book.measures[name] = Measures(GIVEN, frame)
        book.digest = hashlib.sha256(book.digest.encode() + frame.to_numpy().tobytes()).hexdigest()


def rename(book: Book, name: str) -> None:
    if len(book.values) != 1 or book.failures:
        total = len(book.values) + len(book.failures)
        raise InputError(f"name is for a single series, and there are {total}. Leave it out.")
    book.measures = dict.fromkeys([name], *book.measures.values()) if book.measures else {}
    book.values, book.facts = (
        {name: next(iter(book.values.values())).rename(name)},
        {name: next(iter(book.facts.values()))},
    )


def settle_kinds(book: Book, ledgers: Ledgers, kind: str | None, changes: str | dict[str, str] | None) -> None:
    """A few rows say little of what they are, so the store's word counts before a guess."""
    for name, source in book.facts.items():
        stored = ledgers.get(name)
        change = for_series(changes, name) or (source if stored is None else stored).change
        own = stored.kind if stored is not None else "losses" if source.file is None else source.kind
        book.facts[name] = replace(source, kind=kind or own, change=change)
    guess_kinds(book)
    _settle_signs(book, ledgers)


def described(values: pd.Series, given: Facts) -> Facts:
    """Of one series of the input, once it is clean. Losses in memory may bring their facts along."""
    facts = recorded_facts(values)
    if given.file or not facts.kind:
        facts = replace(given, name=facts.name, unit=unit_of(given.kind, given.change, given.unit))
    return replace(facts, period="event" if given.kind == "events" else None)._over(values.index)


def _settle_signs(book: Book, ledgers: Ledgers) -> None:
    """A morning's few rows may all be recoveries, so a register keeps the sign under which it is stored."""
    for name, facts in book.facts.items():
        stored = ledgers[name].state.get("read", {}) if name in ledgers else {}
        if facts.kind == "events" and facts.file and stored.get("file") and stored["negated"] != facts.negated:
            sign = "negative" if stored["negated"] else "positive"
            warn(f"{name}: The signs are read as before instead, with losses {sign}.")
            book.values[name], book.facts[name] = (
                0.0 - book.values[name],
                replace(facts, negated=stored["negated"], notes=()),
            )


def check_names(book: Book, ledgers: Ledgers, window: int) -> None:
    """A renamed column or file would begin a new series each morning, and leave the stored one behind."""
    new = [
        name for name, own in book.values.items() if book.facts[name].kind != "events" and own.index.dtype.kind != "i"
    ]
    if not new or not ledgers or set(ledgers) & {*book.values, *book.failures}:
        return
    facts = f"The input has {listing(new)}, and the store has only {listing(list(ledgers))}."
    if max(book.values[name].count() for name in new) <= window:
        raise InputError(f"{facts} Name the columns or files as before, or name a single series with name= (--name).")
    warn(f"{facts} So the input is stored as new.")
