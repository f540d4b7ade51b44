"""Which range or realized measure a stored series goes by. Only a revision changes that."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsrisk._words import count, label
from tsrisk.errors import InputError, warn
from tsrisk.monitoring.ledger import Ledger
from tsrisk.series.book import Measures
from tsrisk.series.facts import Facts
from tsrisk.series.realized import MEASURE_USE, RANGE, RANGE_USE

NONE, OFF = "", "off"  # a series has had no measure; it was told to take no ranges
GIVEN = "given in memory"


class Offer(NamedTuple):
    """What an input has for one series. It is `asked` for, unless it is only the default."""

    measures: Measures | None = None
    asked: bool = False

    @property
    def source(self) -> str:
        return self.measures.source if self.measures else OFF if self.asked else NONE


def source_of(ledger: Ledger) -> str:
    return str(ledger.state.get("measure", NONE))


def in_words(source: str) -> str:
    return {NONE: "the losses alone", OFF: "the losses alone", RANGE: "ranges", GIVEN: "a realized measure"}.get(
        source, f"the measure in column {source!r}"
    )


def is_used(source: str) -> bool:
    return source not in (NONE, OFF)


def without_measures(facts: Facts) -> Facts:
    """Of an input whose measures the store does not take."""
    return replace(facts, columns=tuple(own for own in facts.columns if own[1] not in (RANGE_USE, MEASURE_USE)))


def reason_to_revise(ledger: Ledger, offer: Offer, revise: bool, window: int) -> str | None:
    """Why the input's measures call for a new revision, if they do and may. Otherwise the stored ones go on."""
    stored, name = source_of(ledger), ledger.series
    if offer.source == stored and offer.measures is not None:
        return _restated(ledger, offer.measures.frame, revise)
    if offer.source == NONE or (not is_used(stored) and not (offer.measures and (offer.asked or stored == NONE))):
        return None
    change = f"{in_words(stored)} became {in_words(offer.source)}"
    enough = offer.measures is None or len(offer.measures.frame) >= min(ledger.size, window)
    if revise and enough:
        return change
    cure = "To change that, give the whole history with revise=True (--revise)."
    if offer.asked and (is_used(stored) or revise):
        raise InputError(f"It is stored with {in_words(stored)}, and given with {in_words(offer.source)}. {cure}")
    if offer.asked:
        warn(f"{name}: It goes on with {in_words(stored)}, as it is stored. {cure}")
    return None


def _restated(ledger: Ledger, given: pd.DataFrame, revise: bool) -> str | None:
    """Vendors touch up their highs and lows, so this is no reason to refuse a morning's run."""
    stored = ledger.measures(ledger.position_of(given.index[0]))
    again = given.reindex(stored.index)
    old, new = (own["given"].fillna(own["above"] - own["below"]) for own in (stored, again))
    differs = stored.index[new.notna() & ~np.isclose(old, new, rtol=0.1, atol=0)]
    if differs.empty:
        return None
    reason = f"{in_words(source_of(ledger))} restated on {count(len(differs), 'date')}, the first {label(differs[0])}"
    if not revise:
        warn(f"{ledger.series}: The input has {reason}. The stored ones stand, unless you revise (--revise).")
    return reason if revise else None
