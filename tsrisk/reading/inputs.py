"""What a command is given: one sample of any kind, or a book in any number of files."""

import hashlib
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tsrisk.errors import InputError
from tsrisk.options import FileOptions, RegisterOptions
from tsrisk.reading.dataset import Dataset
from tsrisk.reading.events import Sample, find_events, holds_events
from tsrisk.reading.formats.files import File
from tsrisk.reading.measures import Wanted
from tsrisk.reading.prices import check_form, every_series, find_book
from tsrisk.series.book import Book
from tsrisk.series.facts import KINDS, facts_of


def read_sample(
    path: File,
    column: str | int | None,
    kind: str | None,
    change: str,
    options: FileOptions,
    by: str | None = None,
    register: RegisterOptions | None = None,
) -> Sample:
    """One series; or events with their categories, if an option asks for them or the file plainly lists amounts."""
    check_form(kind, change)
    dataset = Dataset(path, options)
    if by is not None and kind in ("prices", "returns"):
        raise InputError(f"--by is for loss events, not {kind}. To pick one series of a long table, use --column.")
    if register and kind in ("prices", "returns"):
        raise InputError(f"--{min(register).replace('_', '-')} is for loss events, not {kind}. Leave it out.")
    if (
        by is not None
        or register
        or kind == "events"
        or (kind is None and change == "log" and holds_events(dataset, column))
    ):
        return find_events(dataset, column, by, register or {})
    return Sample(every_series(dataset, column, kind, change, single=True)[0])


def read_book(
    paths: Sequence[Any],
    column: str | int | None,
    kind: str | None,
    change: str,
    options: FileOptions,
    events: bool = False,
    known: Collection[str] = (),
    only: Collection[str] = (),
    measures: Wanted | None = None,
) -> Book:
    """Among several files, a lone series is named after its file. With `events`, a list of amounts is read as such.

    `known` are the names of series that were read before. They are recognised in a few rows, and may have no new value.
    `only` are those of a portfolio, which may be any columns.
    """
    check_form(kind, change, (*KINDS, *["events"] * events))
    book, digest = Book(), hashlib.sha256()
    for path in paths:
        stem = Path(re.sub(r"\.(gz|bz2|xz|zip)$", "", str(path))).stem
        try:
            dataset = Dataset(path, options)
            digest.update(dataset.data)
            if kind == "events" or (events and kind is None and holds_events(dataset, column)):
                amounts = find_events(dataset, column, None).losses
                facts = replace(facts_of(amounts), kind="events", change=change)
                found = Book({facts.name: amounts}, {facts.name: facts})
            else:
                found = find_book(dataset, column, kind, change, known, () if stem in only else only, measures)
        except InputError as error:
            if len(paths) == 1:
                raise
            book.failures[stem] = str(error)
            continue
        book.failures |= found.failures
        for own, facts in found.facts.items():
            # A known series that was picked out of a long table by its name keeps that name.
            picked = own in only or (own in known and (facts.column or "").startswith(f"{own}:"))
            name = (
                stem if len(found.facts) == 1 and (stem in (*known, *only) or (len(paths) > 1 and not picked)) else own
            )
            if name in book.values:
                raise InputError(f"Two of the files hold a series named {name!r}. Rename one, or give it only once.")
            book.values[name], book.facts[name] = found.values[own].rename(name), facts
            if own in found.measures:
                book.measures[name] = found.measures[own]
    book.digest = digest.hexdigest()
    return book
