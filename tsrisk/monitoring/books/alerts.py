"""Alerts on a book's positions: what its figures leave out or may have wrong."""

from collections.abc import Mapping
from math import log

from tsrisk._words import count
from tsrisk.forecasting.positions.risk import BookRisk
from tsrisk.monitoring.alerts.watch import Watch
from tsrisk.monitoring.books.holdings import Held
from tsrisk.monitoring.ledger import Ledger

_KINDS = ("not_covered", "missing_part", "stale_quantity")
_SPLIT = log(1.15)  # a smaller rescaling is taken for a dividend, which leaves a quantity as it is
_SILENT = 3  # days of the book


def take_over(watch: Watch, old: Ledger) -> None:
    """A new revision keeps the open ones, as no news."""
    for own in old.alerts(only_open=True):
        if own.kind in _KINDS:
            watch.ledger.mark_backfilled([watch.add(own.kind, own.date, own.severity, own.message, **own.figures).key])


def watch_book(watch: Watch, risk: BookRisk, held: Held, outlived: Mapping[str, float]) -> None:
    """`outlived` are the factors of rescalings that the quantities have not followed."""
    uncovered = {own.part: f"VaR and ES leave out {own.part}: {own.reason}." for own in risk.uncovered.itertuples()}
    market, holding = risk.market, risk.holding
    silent = holding.calendar.legs[market.is_quiet(holding.calendar, holding.day, _SILENT)]
    missing = {
        name: f"{name} has had no price for {count(_SILENT, market.step)}, which counts as no move. Is it in the input?"
        for name in (market.legs[leg].series for leg in silent)
    }
    stale = {
        name: f"The prices of {name} were multiplied by {factor:.4g}, but its quantity is still "
        f"{held.quantities[name]:,.10g}. If that was a split, give the new quantity."
        for name, factor in outlived.items()
        if abs(log(factor)) > _SPLIT
    }
    for kind, messages in zip(_KINDS, (uncovered, missing, stale), strict=True):
        _for_each_part(watch, kind, messages)


def _for_each_part(watch: Watch, kind: str, messages: Mapping[str, str]) -> None:
    date, raised = watch.ledger.date_at(-1), {own.figures["part"]: own for own in watch.open(kind)}
    for part in raised.keys() - messages.keys():
        watch.close_one(raised[part], date)
    for part, message in messages.items():
        if part not in raised:
            watch.add(kind, date, "warning", message, part=part)
