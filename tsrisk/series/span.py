"""The stretch of time that the user asks for."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tsrisk._words import count, label
from tsrisk.errors import InputError, warn
from tsrisk.options import Moment
from tsrisk.series.calendar import timestamps
from tsrisk.series.facts import Facts, attach, recorded_facts

_ISO = re.compile(r"\d{4}(-?Q[1-4]|\d{4}|-\d\d(-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?)?)?")


class Span(NamedTuple):
    """From `start` up to and including `end`, by the data's own clock. Either may be open."""

    start: pd.Timestamp | None = None
    end: pd.Timestamp | None = None

    @classmethod
    def of(cls, start: Moment, end: Moment) -> "Span":
        """A year, a month or a day counts whole."""
        span = cls(
            None if start is None else _period("start", start).start_time,
            None if end is None else _period("end", end).end_time.floor("us"),
        )
        if span.start is not None and span.end is not None and span.start > span.end:
            raise InputError(f"start ({start}) lies after end ({end}). Swap them.")
        return span

    @property
    def is_open(self) -> bool:
        return self.start is None and self.end is None

    def holds(self, labels: pd.Index, ids: pd.Series | None = None) -> NDArray[np.bool_]:
        """Which of these rows lie inside, or share one of the `ids` with a row that does, with a note on the others."""
        inside = np.ones(len(labels), dtype=bool)
        if self.is_open:
            return inside
        if (dates := timestamps(labels)) is None:
            raise InputError("start and end (--start, --end) need dates, and these data have none. Leave them out.")
        clock = dates.tz_localize(None)
        if self.start is not None:
            inside &= ~(clock < self.start)
        if self.end is not None:
            inside &= ~(clock > self.end)
        if not inside.any():
            raise InputError(
                f"No row lies within start and end: the data run from {label(dates.min())} to {label(dates.max())}. "
                "Widen the span (--start, --end)."
            )
        if ids is not None:
            ids = ids.str.strip()
            inside |= (ids.isin(ids[inside]) & (ids != "")).to_numpy()
        if not inside.all():
            warn(f"Left out {count(int((~inside).sum()), 'row')} outside the span that was asked for.")
        return inside

    def noted_in(self, facts: Facts) -> Facts:
        start = facts.start if self.start is None else label(self.start)
        last = self.end and (
            self.end.normalize() if self.end.hour == 23 and self.end.minute == 59 else self.end.floor("s")
        )
        return replace(facts, start=start, end=facts.end if last is None else label(last))

    def _within(self, other: "Span") -> "Span":
        """What an earlier cut left out does not become time observed again."""
        starts, ends = ([own for own in pair if own is not None] for pair in zip(self, other, strict=True))
        return Span(max(starts, default=None), min(ends, default=None))

    def cut(self, series: pd.Series) -> pd.Series:
        """The part inside, which keeps its facts."""
        if self.is_open:
            return series
        inside, known = self.holds(series.index), recorded_facts(series)
        facts = self._within(Span.of(known.start, known.end)).noted_in(known)
        return attach(series[inside], facts if inside[0] else replace(facts, first_price=None))


def _period(name: str, given: Moment) -> pd.Period:
    text = str(given).strip()
    if isinstance(given, date | np.datetime64):
        text = label(pd.Timestamp(given).tz_localize(None))
    if _ISO.fullmatch(text):
        with suppress(ValueError):
            return pd.Period(text)
    raise InputError(f"{name} must be a date with the year first, such as 2015, 2015-03 or 2015-03-31; got {given!r}.")
