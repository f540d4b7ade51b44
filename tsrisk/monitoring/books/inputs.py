"""Whether an update is that of a book, and its parts as they are to be stored."""

import hashlib
from dataclasses import replace

import pandas as pd

from tsrisk._words import listing
from tsrisk.errors import InputError, warn
from tsrisk.monitoring.books.parts import parts_of
from tsrisk.monitoring.books.update import GivenBook
from tsrisk.monitoring.inputs import Ledgers, Request, is_files, settle_kinds
from tsrisk.monitoring.ledger import POSITIONS
from tsrisk.reading.positions import as_positions
from tsrisk.series.book import Book, named_series, split_long
from tsrisk.series.positions import Positions


def read_positions(request: Request) -> Positions | None:
    if request.positions is None:
        if request.proxies:
            raise InputError("proxies belong to positions. Give those too, or leave proxies out.")
        return None
    if request.weights is not None or request.realized is not None:
        raise InputError("A book of positions has no weights and no realized measure. Leave them out.")
    names = [] if is_files(request.data) else [name for name, _ in named_series(split_long(request.data))]
    return as_positions(request.positions, names)._with_proxies(request.proxies)


def wanted_parts(request: Request, positions: Positions | None, ledgers: Ledgers) -> list[str]:
    """Those that the positions name, and any that the book has ever held."""
    if positions is None:
        return []
    return list(dict.fromkeys([*positions.names, *parts_of(request.name or "portfolio", ledgers)]))


def _stored_book(book: Book, ledgers: Ledgers, name: str | None) -> str | None:
    """The one that an input with no positions is meant for: it has parts of one, and no series that is stored."""
    given = {*book.values, *book.failures}
    books = [key for key, own in ledgers.items() if own.kind == POSITIONS and name in (None, key)]
    found = [key for key in books if given & set(parts_of(key, ledgers))]
    found = [key for key in found if not ledgers[key].retired] or found
    if not found or (name is None and given & set(ledgers)):
        return None
    if len(found) > 1:
        raise InputError(f"The input has parts of several books: {listing(found)}. Say which with name= (--name).")
    return found[0]


def as_given_book(book: Book, request: Request, positions: Positions | None, ledgers: Ledgers) -> GivenBook | None:
    name = _stored_book(book, ledgers, request.name) if positions is None else request.name or "portfolio"
    if name is None or request.weights is not None:
        if request.by is not None:
            raise InputError("by (--by) groups positions. Give those too, or leave it out.")
        return None
    stored = parts_of(name, ledgers)
    wanted = {*stored, *(positions.names if positions else ())}
    parts = Book({key: own for key, own in book.values.items() if key in wanted}, digest=book.digest)
    parts.facts = {key: book.facts[key] for key in parts.values}
    settle_kinds(parts, stored, request.kind, request.change)
    for part, reason in (book.failures | parts.failures).items():
        if part in wanted:
            raise InputError(f"{part}, a part of the book, could not be read. {reason}")
    if positions is not None:
        positions._check_priced({*stored, *parts.values})
        _take_differences(parts, positions, stored)
        parts.digest = hashlib.sha256(
            book.digest.encode() + pd.util.hash_pandas_object(positions.frame).to_numpy().tobytes()
        ).hexdigest()
    elif others := [key for key in book.values if key not in wanted]:
        warn(f"Left out {listing(others)}: the book {name} has never held any.")
    return GivenBook(name, parts, positions, request.by)


def _take_differences(parts: Book, positions: Positions, stored: Ledgers) -> None:
    """A yield or spread may be zero or less."""
    rates = {name for leg in positions._legs if leg.measure == "sensitivity" for name in (leg.series, leg.proxy)}
    for name in (rates & parts.facts.keys()) - stored.keys():
        if parts.facts[name].kind == "prices":
            parts.facts[name] = replace(parts.facts[name], change="difference")
