"""Loss events with their categories, their floor and the time over which all of them were observed."""

from collections import Counter
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tsrisk._checks import check_number
from tsrisk._words import count, listing
from tsrisk.errors import InputError, warn
from tsrisk.series.calendar import as_dates
from tsrisk.series.exposure import Exposure, exposure_of
from tsrisk.series.facts import Facts, attach, facts_of
from tsrisk.series.span import Span
from tsrisk.series.values import Values, clean_losses, float_series, in_step, to_array

MAX_CATEGORIES = 200
MIN_EVENTS = 30  # for a tail of their own


class Register(NamedTuple):
    """`losses` are all the rows, which set the time observed: `years`. Only those that are `counted` are analysed."""

    losses: pd.Series
    labels: Any
    counted: NDArray[np.bool_]
    facts: Facts
    exposure: Exposure | None
    years: float | None

    @property
    def names(self) -> list[str]:
        """Of the categories, the one with most events first."""
        sizes = Counter(() if self.labels is None else self.labels[self.counted].tolist())
        return sorted(sizes, key=lambda name: (-sizes[name], name))

    def _rows(self, name: str | None) -> NDArray[np.bool_]:
        return self.counted if name is None else self.counted & (self.labels == name)

    def facts_of(self, name: str | None) -> Facts:
        return self.facts if name is None else replace(self.facts, name=name)._over(self.losses.index[self._rows(name)])

    def part(self, name: str | None = None) -> pd.Series:
        """The losses of one category, or of all."""
        losses = self.losses[self._rows(name)]
        return attach(losses if name is None else losses.rename(name), self.facts_of(name))

    def dated_part(self, name: str | None = None) -> pd.Series:
        """The same without stray dates."""
        return self.losses[self._rows(name) & (True if self.exposure is None else ~self.exposure.strays)]

    def per_year(self, name: str | None = None) -> float | None:
        """A category whose every date is stray counts as one event."""
        return None if self.years is None else max(len(self.dated_part(name)), 1) / self.years

    def of_loss_events(self) -> "Register":
        """Taken for events, however regular their dates, and without the rows of recoveries.

        Those can come in for years after the last loss, and that time says nothing of how often losses come.
        """
        kept = to_array(self.losses) >= 0
        if self.exposure is None or not kept.any():
            return self
        facts = replace(self.facts, period="event")._over(self.losses.index[kept])
        labels = None if self.labels is None else self.labels[kept]
        return _observed(attach(self.losses[kept], facts), labels, self.counted[kept], facts)

    def k_of(self, name: str, k: int | str | None) -> int | str | None:
        """A number for k refers to the whole register, and a category gets its share."""
        if not isinstance(k, Integral):
            return k
        return max(round(int(k) * self._rows(name).sum() / self.counted.sum()), min(int(k), 10))


def open_register(events: Values, by: Any, span: Span, minimum: float | None) -> Register:
    losses, labels = amounts_and_labels(events, by, span)
    facts, counted = facts_of(losses), np.ones(len(losses), dtype=bool)
    if facts.kind in ("prices", "returns") and (by is not None or minimum is not None):
        raise InputError(f"by and minimum are for loss events, and these are {facts.kind}. Leave them out.")
    if minimum is not None:
        counted = to_array(losses) >= check_number("minimum", minimum)
        if not counted.any():
            raise InputError(f"No loss reaches the minimum of {minimum:,.10g}: the largest is {losses.max():,.10g}.")
        if not counted.all():
            warn(f"Left out {count(int((~counted).sum()), 'event')} below the minimum of {minimum:,.10g}.")
    return _observed(losses, labels, counted, facts)


def _observed(losses: pd.Series, labels: Any, counted: NDArray[np.bool_], facts: Facts) -> Register:
    exposure = exposure_of(losses, facts)
    years = None if exposure is None or not exposure.per_year else int((~exposure.strays).sum()) / exposure.per_year
    return Register(losses, labels, counted, facts, exposure, years)


def amounts_and_labels(events: Any, by: Any, span: Span) -> tuple[pd.Series, Any]:
    """Both in time order."""
    if isinstance(by, str):
        if not isinstance(events, pd.DataFrame) or by not in events:
            raise InputError(f"by={by!r} needs a DataFrame with that column, as read_events(path, by={by!r}) returns.")
        events, by = events.drop(columns=by), events[by]
    losses = clean_losses(events, unique=False)
    if by is None:
        return span.cut(losses), None
    given = float_series(events, "losses")
    if np.shape(by) != given.shape or (
        isinstance(by, pd.Series) and as_dates(by.index) is not None and not by.index.equals(given.index)
    ):
        raise InputError(f"by needs one category for each of the {len(given):,} losses, in their order.")
    labels = _in_one_spelling(["(none)" if pd.isna(name) or not str(name).strip() else str(name) for name in by])
    if len(set(labels)) > MAX_CATEGORIES:
        raise InputError(
            f"by has {len(set(labels)):,} categories, and at most {MAX_CATEGORIES} make sense. Group them."
        )
    inside = span.cut(losses)
    return inside, in_step(labels, given)[losses.index.isin(inside.index)]


def _in_one_spelling(names: list[str]) -> Any:
    """Names that differ only in case or in spaces are one category, under its most usual spelling."""
    counts, usual, spellings = Counter(names), {}, dict[str, str]()
    for name in sorted(counts, key=lambda own: (-counts[own], own)):
        usual[name] = spellings.setdefault(" ".join(name.casefold().split()), name)
    if merged := [f"{name!r} as {usual[name]!r}" for name in sorted(counts) if usual[name] != name]:
        warn(f"Counted {listing(merged)}: they differ only in case or spaces.")
    return np.array([usual[name] for name in names], dtype=object)
