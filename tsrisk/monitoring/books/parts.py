"""The stored history of a book's parts."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from tsrisk._words import label, listing
from tsrisk.errors import InputError
from tsrisk.monitoring import dating
from tsrisk.monitoring.inputs import Ledgers
from tsrisk.monitoring.ledger import Ledger
from tsrisk.monitoring.run import Given, Run
from tsrisk.monitoring.scales import on_one_scale
from tsrisk.monitoring.update import update_series
from tsrisk.series.book import Book
from tsrisk.series.calendar import local_dates
from tsrisk.series.facts import Facts, attach, from_plain, recorded_facts, unit_of


def parts_of(name: str, ledgers: Ledgers) -> dict[str, Ledger]:
    """By the names that the positions give them."""
    return {key.removeprefix(f"{name}/"): own for key, own in ledgers.items() if own.part_of == name}


def update_parts(run: Run, name: str, book: Book, stored: Mapping[str, Ledger], last: pd.Timestamp | None) -> list[str]:
    """Returns why the book's past must be computed again: a part was revised, or has new rows up to its `last` day."""
    revised, late = [], []
    for part, values in book.values.items():
        facts, ledger = book.facts[part], stored.get(part)
        if not values.count():  # a holiday
            continue
        state = {"part_of": name, "facts": asdict(replace(_origin(values, facts), name=part, notes=()))}
        size, said = 0 if ledger is None else ledger.size, len(run.changes)
        try:
            values = dating.dated_values(values, facts, ledger, f"{part}: ")
            update_series(run, Given(f"{name}/{part}", values, facts, "long", state=state), ledger)
        except InputError as error:
            raise InputError(f"{part}: {str(error).removeprefix(f'{part}: ')}") from error
        if any(": Revision " in change for change in run.changes[said:]):
            revised.append(part)
        elif ledger is not None and last is not None and len(new := ledger.observations(size)):
            late += [part] * bool(_first_day(new.index, last) <= last)
    reasons = [f"the history of {listing(revised)} was revised"] * bool(revised)
    return reasons + [f"values of {listing(late)} up to {label(last)} came late"] * bool(late)


def _first_day(dates: pd.DatetimeIndex, like: pd.Timestamp) -> pd.Timestamp:
    """A book of daily parts goes by their local dates."""
    return local_dates(dates)[0] if like.tz is None and like == like.normalize() else dates[0]


def _origin(values: pd.Series, given: Facts) -> Facts:
    """Losses in memory may know what they were made from."""
    if given.file or given.kind != "losses":
        return replace(given, unit=unit_of(given.kind, given.change, given.unit))
    return recorded_facts(values)


def losses_of(parts: Mapping[str, Ledger]) -> dict[str, pd.Series]:
    """With their facts, as `to_losses` would give them from the whole history on its latest scale."""
    found = {}
    for name, ledger in parts.items():
        rows, facts = ledger.observations(), from_plain(ledger.state["facts"])
        if ledger.kind == "prices":
            first = on_one_scale(rows, ledger.change, ledger.state["last_value"]).iloc[0]
            rows, facts = rows.iloc[1:], replace(facts, first_price=float(first))
        if len(rows):
            found[name] = attach(rows["loss"].rename(name), facts)
    return found


def scales_now(parts: Mapping[str, Ledger]) -> dict[str, Any]:
    """The product of each one's rescalings, where it has had any."""
    return {name: own.state["scale"] for name, own in parts.items() if "scale" in own.state}
