"""A portfolio as one stored series, and its latest days on which a part has no value yet."""

from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from tsrisk._words import label, listing
from tsrisk.errors import InputError, quietly
from tsrisk.monitoring import dating
from tsrisk.monitoring.alerts.feed import LAG
from tsrisk.monitoring.alerts.forecasts import EXCEEDANCES
from tsrisk.monitoring.alerts.watch import Watch
from tsrisk.monitoring.inputs import Ledgers
from tsrisk.monitoring.issuing import extend
from tsrisk.monitoring.ledger import LOG_PORTFOLIO, PORTFOLIO, Ledger
from tsrisk.monitoring.measures import Offer
from tsrisk.monitoring.reconcile import as_rows
from tsrisk.monitoring.run import Given, Run
from tsrisk.reading.roles.kinds import guess_kinds
from tsrisk.series.book import Book
from tsrisk.series.calendar import timestamps
from tsrisk.series.facts import Facts, attach, facts_of
from tsrisk.series.joining import joined_table
from tsrisk.series.portfolio import check_weights, portfolio_losses
from tsrisk.series.values import clean_losses

_MOST_UNFINISHED = 30  # days that are tried out each morning


class Unfinished(NamedTuple):
    """The portfolio's `losses` after its last complete day, if the `absent` parts have not moved."""

    losses: pd.Series
    absent: list[str]


class Portfolio(NamedTuple):
    """The `recipe` has the `weights`, and the kind and change of the `parts`."""

    book: Book
    recipe: dict[str, Any]
    unfinished: Unfinished | None


def stored_portfolio(book: Book, ledgers: Ledgers, name: str | None) -> Ledger | None:
    """The portfolio that an input with no weights is meant for: it has parts of one, and no series that is stored."""
    given = {*book.values, *book.failures}
    found = [own for key, own in ledgers.items() if given & set(own.weights) and name in (None, key)]
    found = [own for own in found if not own.retired] or found
    if not found or (name is None and given & set(ledgers)):
        return None
    if len(found) > 1:
        names = listing([own.series for own in found])
        raise InputError(f"The input has parts of several portfolios: {names}. Say which with name= (--name).")
    return found[0]


def as_portfolio(book: Book, weights: Any, old: Ledger | None) -> Portfolio:
    """By default the parts are of the kind of `old`'s. Series in memory that have none are taken as they are."""
    if old is not None and old.weights:
        kind, change = old.state["recipe"]["parts"]
        book.facts = {
            name: own if own.kind else replace(own, kind=kind, change=change) for name, own in book.facts.items()
        }
    plain = {name: book.values[name] for name, own in book.facts.items() if not own.file and not own.kind}
    if not plain:
        guess_kinds(book)
    series = plain or book.losses()
    shares = check_weights(weights, series, book.failures)
    losses = portfolio_losses(series, shares)
    whole = facts_of(losses)
    change = LOG_PORTFOLIO if whole.kind == "prices" and whole.is_fraction else PORTFOLIO
    part = book.facts[next(iter(shares))]
    summed = Book({"portfolio": losses}, {"portfolio": Facts(kind="losses", change=change)}, {}, book.digest)
    with quietly():
        unfinished = _unfinished({name: clean_losses(series[name]) for name in shares if shares[name]}, shares, losses)
    return Portfolio(summed, {"weights": shares, "parts": [part.kind, part.change]}, unfinished)


def _unfinished(parts: dict[str, pd.Series], shares: dict[str, float], complete: pd.Series) -> Unfinished | None:
    facts = {name: replace(facts_of(own), name=name) for name, own in parts.items()}
    table = joined_table(parts, list(facts.values()))
    finished = len(table) - table.notna().to_numpy()[::-1].argmax(axis=0).max()
    if finished == len(table) or timestamps(complete.index) is None:
        return None
    later = table.iloc[finished:]
    still = {name: attach(later[name].fillna(0.0), facts[name]) for name in parts}
    absent = [name for name in parts if pd.isna(later[name].iloc[-1]) or later[name].isna().all()]
    return Unfinished(portfolio_losses(still, {name: shares[name] for name in parts}), absent)


def watch_unfinished(run: Run, ledger: Ledger, unfinished: Unfinished | None) -> None:
    """A blank may be a holiday or a late price, so such a day is not stored yet. But it is judged, and only once."""
    watch, last = Watch(ledger, run.id), ledger.recent.index[-1]
    judged = ledger.state.get("unfinished", [])
    ledger.mark_backfilled(
        [
            own.key
            for own in (ledger.alerts() if judged else [])
            if [own.date, own.kind, own.severity] in judged and "provisional" not in own.figures
        ]
    )
    judged = [own for own in judged if own[0] > ledger.date_at(-1)]
    losses = _after(unfinished, ledger, last)
    lag = 0 if losses.empty else (losses.index[-1] - last).days
    absent = listing(unfinished.absent if unfinished else [])
    message = f"The portfolio stands still at {label(last)}: {absent} has had no value since, for {lag} days."
    stuck = lag > max(LAG, 2 * ledger.recent.index.diff().max().days) if len(ledger.recent) > 1 else False
    watch.condition("missing_part", ledger.date_at(-1), stuck, "warning", message, days=lag)
    if 0 < len(losses) <= _MOST_UNFINISHED:
        for alert, es in _tried_out(run, ledger, losses):
            if (mark := [alert.date, alert.kind, alert.severity]) not in judged:
                message = f"{alert.message} This takes {absent} as unchanged, for want of a value, and the next ES "
                message += f"would be {watch.amount(es)}. The day is stored once every part has a later value."
                watch.add(alert.kind, alert.date, alert.severity, message, **alert.figures, provisional=True)
                judged = [*judged, mark]
    ledger.state.pop("unfinished", None)
    ledger.state |= {"unfinished": judged} if judged else {}
    ledger.save_state()


def _after(unfinished: Unfinished | None, ledger: Ledger, last: pd.Timestamp) -> pd.Series:
    if unfinished is None:
        return pd.Series(dtype=float)
    losses = unfinished.losses.set_axis(timestamps(unfinished.losses.index))
    losses = dating.as_stored(Given(ledger.series, losses, Facts(), ledger.form.side), ledger).values
    return losses[losses.index > last]


def _tried_out(run: Run, ledger: Ledger, losses: pd.Series) -> list[tuple[Any, float]]:
    """The exceedances that these losses would raise, each with the ES that would follow them all."""
    trial = replace(ledger, state=deepcopy(ledger.state))
    (newest,) = run.db.execute("SELECT coalesce(max(id), 0) FROM alerts").fetchone()
    with run.step(keep=False), quietly():
        extend(run, trial, as_rows(losses, "losses", ledger.change), Offer())
        return [(own, trial.next_es) for own in trial.alerts(after=newest) if own.kind in EXCEEDANCES]
