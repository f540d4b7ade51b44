"""The stored history of a book's parts."""

from collections.abc import Mapping
from dataclasses import asdict, replace

import pandas as pd

from tsrisk._words import label, listing
from tsrisk.errors import InputError
from tsrisk.monitoring import dating
from tsrisk.monitoring.books.holdings import Rescaling, Rescalings
from tsrisk.monitoring.inputs import Ledgers
from tsrisk.monitoring.ledger import Ledger, by_name
from tsrisk.monitoring.run import Given, Run
from tsrisk.monitoring.scales import on_one_scale
from tsrisk.monitoring.update import announce_rescaling, update_series
from tsrisk.series.book import Book
from tsrisk.series.calendar import local_dates
from tsrisk.series.facts import Facts, attach, from_plain, recorded_facts, unit_of
from tsrisk.series.moves import implied_prices

_NOISE = 1e-4  # of a price that was worked out from losses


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
        origin = replace(_origin(values, facts), name=part, notes=())
        state = {"part_of": name, "facts": asdict(origin)}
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
        if ledger is not None and facts.kind == "losses":
            _follow_prices(run, by_name(run.db)[ledger.series] if part in revised else ledger, values, origin, size)
    reasons = [f"the history of {listing(revised)} was revised"] * bool(revised)
    return reasons + [f"values of {listing(late)} up to {label(last)} came late"] * bool(late)


def _follow_prices(run: Run, ledger: Ledger, losses: pd.Series, origin: Facts, known: int) -> None:
    """Losses are the same after a split, but the prices that they were made from are not."""
    stored = from_plain(ledger.state["facts"])
    given = implied_prices(losses.to_numpy(), origin)
    if given is None or stored.first_price is None or origin.change == "difference":
        return
    rows = ledger.observations()["loss"]
    implied = implied_prices(rows.to_numpy(), stored)
    assert implied is not None
    factor = float(given[-1] / implied[-1])
    if losses.index[-1].date() == rows.index[-1].date() and abs(factor - 1) > _NOISE:
        ledger.state["facts"]["first_price"] = stored.first_price * factor
        announce_rescaling(run, ledger, factor, rows.index[min(max(known - 1, len(rows) - 2), len(rows) - 1)])
        ledger.save_state()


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


def rescalings_of(parts: Mapping[str, Ledger]) -> Rescalings:
    kept = {name: own.state["rescalings"] for name, own in parts.items() if "rescalings" in own.state}
    return {name: [Rescaling(pd.Timestamp(until), factor) for until, factor in own] for name, own in kept.items()}
