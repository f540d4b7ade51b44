"""One update of the whole store, inside its transaction."""

import json
import sqlite3
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import pandas as pd

from tsrisk._words import listing
from tsrisk.errors import InputError, taking_notes, warn
from tsrisk.forecasting.workers import Workers
from tsrisk.monitoring import dating, history, inputs, log
from tsrisk.monitoring.alerts.feed import watch_lag
from tsrisk.monitoring.alerts.watch import Watch
from tsrisk.monitoring.books.inputs import as_given_book, read_positions, wanted_parts
from tsrisk.monitoring.books.update import GivenBook, update_book
from tsrisk.monitoring.inputs import Ledgers, Request
from tsrisk.monitoring.issuing import review
from tsrisk.monitoring.ledger import POSITIONS, Ledger, by_name
from tsrisk.monitoring.measures import is_used, source_of, without_measures
from tsrisk.monitoring.options import OTHERS, Model, checked_choices, for_series
from tsrisk.monitoring.policy import note_limits, policy_changes, settled_policy
from tsrisk.monitoring.portfolios import Portfolio, as_portfolio, stored_portfolio, watch_unfinished
from tsrisk.monitoring.result import Update
from tsrisk.monitoring.run import REVISE, Given, Run
from tsrisk.monitoring.update import changed_settings, recompute, update_series
from tsrisk.series.book import Book
from tsrisk.series.facts import Facts, together
from tsrisk.series.realized import RANGE

_BLEND_HAS_CHANGED = (
    "blend has changed since the last run: its fits now cap a lone extreme day, and it can use each day's range. "
    "Issued forecasts stand. A stored series goes on without ranges until it is revised (--revise)."
)


class _Input(NamedTuple):
    """`book` has the series that are watched, under their stored names. A book of positions is one of those."""

    book: Book
    source: str  # what the log calls it
    portfolio: Portfolio | None = None
    positions: GivenBook | None = None


def update_store(db: sqlite3.Connection, request: Request, settings: Mapping[str, Any], workers: Workers) -> Update:
    """`settings` are those that were given."""
    untouched, ledgers = db.total_changes, by_name(db)
    sides = checked_choices("position", settings.get("position"), ("long", "short"))
    model = _settled_model(db, settings, request.revise)
    given = _read(request, model, ledgers)
    book, resting = given.book, _without_retired(given.book, ledgers)
    policy = settled_policy(db, settings, book, ledgers)
    run = Run(db, log.next_run(db), json.dumps(model.as_dict()), policy, request.revise, workers)
    run.changes.extend(policy_changes(log.last_policy(db), policy))
    added, read = _update_each(run, request, given, ledgers, sides)
    if not added and (book.failures or not resting):
        raise InputError(" ".join(f"{name}: {reason}" for name, reason in list(book.failures.items())[:5]))
    latest = _finish_the_rest(run, book, added, sides)
    if given.portfolio is not None and added:
        watch_unfinished(run, latest[next(iter(added))], given.portfolio.unfinished)
    _note_names({"position": sides, "es_limit": settings.get("es_limit")}, {*latest, *book.failures})
    _note_names(
        {"change": request.change},
        {*latest, *book.failures, *(given.positions.parts if given.positions else book).values},
    )
    note_limits(log.last_policy(db), policy, latest, ledgers)
    facts = _remembered(run, read, latest, ledgers)
    changed = db.total_changes - run.undone > untouched or bool(run.changes)
    if changed:
        notes = run.changes + _note_on_blend(db, model)
        log.enter_run(db, given.source, notes, book.digest, asdict(policy), book.failures)
    raised = history.alerts(db, "a.run = ? AND NOT a.backfilled", run.id)
    status, number = history.status(db, Ledger.all(db)), run.id if changed else None
    return Update(number, added, raised, book.failures, status, policy.severity, tuple(run.changes), facts=facts)


def _settled_model(db: sqlite3.Connection, settings: Mapping[str, Any], revise: bool) -> Model:
    """The store's, which is entered if it is new. The position is no part of it: each series has its own."""
    stored = log.last_model(db)
    model = Model.of(stored | dict(settings) | {"position": "long"})
    differences = model.differences(Model.of(stored | {"position": "long"}))
    if stored and differences and not revise:
        raise InputError(f"The settings differ from those of the store: {'; '.join(differences)}. {REVISE}")
    if differences or not stored:
        log.enter_model(db, model.as_dict())
    return model


def _read(request: Request, model: Model, ledgers: Ledgers) -> _Input:
    positions = read_positions(request)
    parts = wanted_parts(request, positions, ledgers)
    book, source = inputs.read_input(request, ledgers, model.settings.takes_realized, parts)
    if held := as_given_book(book, request, positions, ledgers):
        source += f", positions {positions.file or 'in memory'}" if positions else ""
        whole = Book({held.name: pd.Series(dtype=float)}, {held.name: Facts(kind=POSITIONS, unit="money")})
        return _Input(replace(whole, digest=held.parts.digest), source, positions=held)
    weights, name, portfolio = request.weights, request.name, None
    if weights is None and (stored := stored_portfolio(book, ledgers, name)):
        weights, name = stored.weights, stored.series
    if weights is not None:
        portfolio = as_portfolio(book, weights, ledgers.get(name or "portfolio"))
        book, source = portfolio.book, f"{source}, weights {json.dumps(portfolio.recipe['weights'])}"
    if name is not None:
        inputs.rename(book, name)
    if portfolio is None:
        inputs.settle_kinds(book, ledgers, request.kind, request.change)
    if request.name is None:
        inputs.check_names(book, ledgers, model.settings.window)
    return _Input(book, source, portfolio)


def _without_retired(book: Book, ledgers: Ledgers) -> list[str]:
    names = [name for name in (*book.values, *book.failures) if name in ledgers and ledgers[name].retired]
    for name in names:
        for part in (book.values, book.facts, book.failures):
            part.pop(name, None)
    if names:
        warn(f"Left out {listing(names)}: retired. `tsrisk restore` or Monitor.restore brings a series back.")
    return names


def _side(run: Run, name: str, sides: Any, ledgers: Ledgers, kind: str) -> str:
    """As given, or as stored. A new series is short by default only in a store where every other one is."""
    stored = ledgers[name].form.side if name in ledgers else None
    if kind == "events":
        return stored or "long"
    if side := for_series(sides, name) or stored:
        return str(side)
    others = {own.form.side for own in ledgers.values() if own.kind != "events" and not own.part_of}
    if others != {"short"} or kind == POSITIONS:  # positions have signs of their own
        return "long"
    run.changes.append(f"{name}: Its position is short, like that of every other series in the store.")
    return "short"


def _update_each(
    run: Run, request: Request, given: _Input, ledgers: Ledgers, sides: Any
) -> tuple[dict[str, int], list[Facts]]:
    """The number of new observations of each series of the input, and its facts."""
    book, added, read = given.book, {}, []
    state = {"recipe": given.portfolio.recipe} if given.portfolio else {}
    for name, values in list(book.values.items()):
        facts, ledger = book.facts[name], ledgers.get(name)
        if ledger is not None and not given.positions and not values.count():  # a holiday
            added[name] = 0
            continue
        try:
            with run.step(), taking_notes() as notes:
                side = _side(run, name, sides, ledgers, facts.kind)
                if given.positions:
                    added[name], facts = update_book(run, given.positions, ledger, side)
                else:
                    values = dating.dated_values(values, facts, ledger, f"{name}: ")
                    own = Given(name, values, facts, side, inputs.offer(book, name, request), state)
                    added[name], facts = update_series(run, own, ledger), inputs.described(values, facts)
            read.append(replace(facts, position=side)._noting(notes))
        except InputError as error:
            book.fail(name, error)
    return added, read


def _finish_the_rest(run: Run, book: Book, added: dict[str, int], sides: Any) -> dict[str, Ledger]:
    """A series with no new row still takes a new model, a position given under its name, the limit and the calendar.

    Returns the ledgers that are watched.
    """
    for name, ledger in by_name(run.db).items():
        if added.get(name) or ledger.retired or ledger.part_of:
            continue
        meant = name in added or (isinstance(sides, dict) and name not in book.failures)
        side = _side(run, name, sides if meant else None, {name: ledger}, ledger.kind)
        try:
            with run.step():
                if ledger.kind == POSITIONS and changed_settings(run, ledger, side):
                    update_book(run, GivenBook(name, Book()), ledger, side)
                elif not recompute(run, ledger, side):
                    review(run, Watch(ledger, run.id))
        except InputError as error:
            book.fail(name, error)
    latest = {name: own for name, own in by_name(run.db).items() if not (own.retired or own.part_of)}
    watch_lag(list(latest.values()), run.id)
    return latest


def _note_names(by_option: Mapping[str, Any], known: set[str]) -> None:
    for option, given in by_option.items():
        if isinstance(given, Mapping) and (unknown := set(map(str, given)) - {*known, OTHERS}):
            warn(f"{option} names {listing(sorted(unknown))}, which the store does not have.", serious=True)


def _remembered(run: Run, read: list[Facts], latest: Ledgers, before: Ledgers) -> Facts:
    """The facts of the input, once each series has kept its own."""
    if ranged := [name for name, own in latest.items() if name not in before and source_of(own) == RANGE]:
        warn(f"blend also uses the highs and lows of {listing(ranged)}. range=False (--no-range) stops that.")
    read = [own if is_used(source_of(latest[own.name])) else without_measures(own) for own in read]
    for facts in read:
        latest[facts.name].remember(facts, run.id)
    return read[0] if len(read) == 1 else together(read) if read else Facts()


def _note_on_blend(db: sqlite3.Connection, model: Model) -> list[str]:
    """For the first update after those of version 0.1.0, if it carries on their forecasts by blend."""
    carries_on = model.settings.takes_realized and db.execute("SELECT 1 FROM forecasts").fetchone()
    if not (carries_on and log.follows_the_first_release(db)):
        return []
    warn(_BLEND_HAS_CHANGED)
    return [_BLEND_HAS_CHANGED]
