"""A run's policy for alerts. Most of it is limits: how they are written, whether they suit a series, whose they are."""

import json
import sqlite3
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import Any, NamedTuple

import pandas as pd

from tsrisk._checks import check_positive
from tsrisk.errors import InputError, warn
from tsrisk.monitoring import log
from tsrisk.monitoring.inputs import Ledgers
from tsrisk.monitoring.ledger import LOG_PORTFOLIO, POSITIONS, Ledger
from tsrisk.monitoring.options import OTHERS, Policy, for_series
from tsrisk.options import PolicyOptions, with_defaults
from tsrisk.series.book import Book
from tsrisk.series.facts import Facts, recorded_facts, unit_of

_OUT_OF_REACH = 20  # times today's ES
_LARGEST_FRACTION = 0.2  # as a typical loss


class Limit(NamedTuple):
    value: float | None
    in_percent: bool = False


def _parse(given: Any) -> Limit | dict[str, Limit]:
    if isinstance(given, Mapping):
        return {str(name): _limit(own) for name, own in given.items()}
    return _limit(given)


def _limit(given: Any) -> Limit:
    if not isinstance(given, str):
        return Limit(None if given is None else check_positive("es_limit", given))
    text, number = given.strip().lower(), None
    if text == "none":
        return Limit(None)
    with suppress(ValueError):
        number = float(f"{text[:-1].strip()}e-2" if text.endswith("%") else text)
    if number is None:
        raise InputError(f"es_limit takes 0.03, 3% or none, or these by name as in A=3%,B=5%; got {given!r}.")
    return Limit(check_positive("es_limit", number), text.endswith("%"))


def _merged(stored: Any, given: Limit | dict[str, Limit], series: Collection[str], others: bool) -> Any:
    """The policy's `es_limit`. One limit is for the `series` of the input: any `others` in the store keep theirs."""
    if isinstance(given, Limit):
        if not others:
            return given.value
        given = dict.fromkeys(series, given)
    limits = dict(stored) if isinstance(stored, dict) else {} if stored is None else {OTHERS: stored}
    limits |= {name: own.value for name, own in given.items()}
    usual = limits.get(OTHERS)
    limits = {name: own for name, own in limits.items() if own != usual or (name == OTHERS and own is not None)}
    return usual if limits.keys() <= {OTHERS} else limits


def _check_unit(name: str, limit: Limit, unit: str, values: pd.Series) -> None:
    """`unit` is that of the losses. Where that is the input's own, the `values` are losses or returns."""
    if limit.value is None:
        return
    if unit == "fraction" and limit.value >= 1 and not limit.in_percent:
        raise InputError(
            f"An es_limit of {limit.value:g} is {limit.value:.0%} of the position in {name}, and could never be "
            f"reached. If you mean {limit.value:g}%, write {limit.value:g}% or {limit.value / 100:g} (--es-limit)."
        )
    large = unit != "input" or pd.to_numeric(values, errors="coerce").abs().mean() > _LARGEST_FRACTION
    if limit.in_percent and unit != "fraction" and large:
        raise InputError(
            f"The es_limit is in percent, but the losses of {name} are not fractions of a position. Give a plain "
            "number in the unit of those losses, by name if the series differ (--es-limit NAME=LIMIT)."
        )


def _note_if_out_of_reach(ledger: Ledger, limit: float | None) -> None:
    if limit is not None and limit > _OUT_OF_REACH * (es := ledger.next_es) > 0:
        warn(f"{ledger.series}: The es_limit of {limit:g} is {limit / es:,.0f} times its ES. Is it in the same unit?")


def settled_policy(db: sqlite3.Connection, settings: Mapping[str, Any], book: Book, ledgers: Ledgers) -> Policy:
    stored = log.last_policy(db)
    chosen = with_defaults(PolicyOptions, stored | dict(settings))
    if "es_limit" in settings:
        given, series = _parse(settings["es_limit"]), [*book.values, *book.failures]
        for name, values in book.values.items():
            if limit := for_series(given, name):
                _check_unit(name, limit, _unit(book.facts[name], values), values)
        others = any(name not in series and not (own.retired or own.part_of) for name, own in ledgers.items())
        chosen["es_limit"] = _merged(stored.get("es_limit"), given, series, others)
    elif strangers := _in_another_unit(book, ledgers):
        inherited = {name: Limit(None) for name in strangers if name not in _named(chosen["es_limit"])}
        chosen["es_limit"] = _merged(chosen["es_limit"], inherited, (), True)
    return Policy(**chosen)


def _named(limits: Any) -> Collection[str]:
    return limits if isinstance(limits, dict) else ()


def _in_another_unit(book: Book, ledgers: Ledgers) -> list[str]:
    """New series that must not inherit the store's limit: money among fractions, or the reverse."""
    watched = [own for own in ledgers.values() if own.kind != "events" and not own.part_of]
    stored = {"fraction" if own.is_fraction else "money" if own.change == "difference" else "input" for own in watched}
    new = {name: _unit(book.facts[name], own) for name, own in book.values.items() if name not in ledgers}
    units = {name: "money" if unit == "price" else unit for name, unit in new.items()}
    return [name for name, unit in units.items() if stored and unit != "input" and not stored & {unit, "input"}]


def _unit(facts: Facts, values: Any) -> str:
    """Losses in memory may bring theirs along."""
    if facts.kind == POSITIONS:
        return "money"
    if facts.change == LOG_PORTFOLIO:
        return "fraction"
    return unit_of(facts.kind, facts.change, facts.unit if facts.file else recorded_facts(values).unit)


def policy_changes(stored: dict[str, Any], policy: Policy) -> list[str]:
    changed = {name: own for name, own in asdict(policy).items() if stored and own != stored[name]}
    texts = {name: (json.dumps(own), json.dumps(stored[name])) for name, own in changed.items()}
    return [f"{name} is now {now}; it was {was}.".replace("null", "none") for name, (now, was) in texts.items()]


def note_limits(stored: dict[str, Any], policy: Policy, latest: Ledgers, before: Ledgers) -> None:
    for name, ledger in latest.items():
        if name not in before or policy.limit_of(name) != for_series(stored.get("es_limit"), name):
            _note_if_out_of_reach(ledger, policy.limit_of(name))
