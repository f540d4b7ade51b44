"""The time over which losses were observed, on which every rate rests."""

from math import inf, log, sqrt
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tsrisk._kernel import Array
from tsrisk._words import count, label, listing
from tsrisk.errors import warn
from tsrisk.series.calendar import timestamps
from tsrisk.series.facts import Facts, recorded_facts
from tsrisk.series.span import Span

DAYS_IN_A_YEAR = 365.25
_EPOCH, _DAY = pd.Timestamp(0).as_unit("us"), pd.Timedelta(days=1).as_unit("us")
_SHORTEST_HOLE = 60  # days
_MOST_HOLES = 3
_NEIGHBOURS = 30  # gaps on each side, which tell the rate there


class Exposure(NamedTuple):
    """Times are days since 1970, by the local clock. A date lasts for a `step`, which is 0 if it has a time of day."""

    step: float
    start: float
    stop: float
    holes: Array  # a row of start and stop for each
    strays: NDArray[np.bool_]  # the losses whose dates lie far from all the others
    is_set: bool  # whether its ends were set, and are not just the first and the last event

    def observed(self, times: Any) -> Any:
        """On a clock that stands still during the holes."""
        return times - sum(np.clip(times - start, 0, stop - start) for start, stop in self.holes)

    def unobserved(self, times: Any) -> Any:
        """Back from that clock."""
        return times + sum((times >= self.observed(start)) * (stop - start) for start, stop in self.holes)

    @property
    def years(self) -> float:
        days = float(self.observed(self.stop) - self.start)
        return (self.step * round(days / self.step) if self.step > 1 else days) / DAYS_IN_A_YEAR

    @property
    def per_year(self) -> float | None:
        """None for under a month. A stretch that begins and ends on an event has one event too many for its length."""
        events, years = int((~self.strays).sum()), self.years
        if self.step <= 1 and not self.is_set:
            events, years = events - 1 - len(self.holes), years - (1 + len(self.holes)) * self.step / DAYS_IN_A_YEAR
        return events / years if years > 1 / 12 - 1e-9 else None


def day_numbers(dates: pd.DatetimeIndex | pd.Timestamp) -> Any:
    return np.array((dates.tz_localize(None) - _EPOCH) / _DAY, dtype=float)


def exposure_of(losses: pd.Series, facts: Facts) -> Exposure | None:
    """None without dates. Only a register can have stray dates, or a span beyond its first and last rows."""
    if (dates := timestamps(losses.index)) is None:
        return None
    times = np.maximum.accumulate(day_numbers(dates))
    distinct, counts = np.unique(times, return_counts=True)
    step = _step(dates, distinct)
    silences = _silences(distinct, counts, step)
    gaps = [at for at in silences if not _is_seasonal(distinct, at, step)]
    seasonal = len(silences) - len(gaps) > 1
    first, last = _core(distinct, counts, gaps, step) if facts.is_register else (0, distinct.size - 1)
    if sum(first <= gap < last for gap in gaps) > _MOST_HOLES:  # then events come in bursts, as storms bring them
        lengths = np.diff(distinct)[gaps]
        gaps = [gap for gap, length in zip(gaps, lengths, strict=True) if length > 8 * np.median(lengths)]
        first, last = _core(distinct, counts, gaps, step) if facts.is_register else (0, distinct.size - 1)
    holes = np.reshape([(distinct[gap] + step, distinct[gap + 1]) for gap in gaps if first <= gap < last], (-1, 2))
    strays = (times < distinct[first]) | (times > distinct[last])
    exposure = Exposure(step, distinct[first], distinct[last] + step, holes, strays, False)
    return _widened(exposure, Span.of(facts.start, facts.end), seasonal) if facts.is_register else exposure


def _widened(exposure: Exposure, span: Span, seasonal: bool) -> Exposure:
    """To the span that the user set, by whole dates. Without one, seasons count as whole years."""
    start, stop = exposure.start, exposure.stop
    if span.is_open:
        rest = -(stop - start) % DAYS_IN_A_YEAR
        return exposure._replace(stop=stop + rest // 1, is_set=True) if seasonal else exposure

    def whole(days: float) -> float:
        return max(days if exposure.step <= 1 else (days + 4) // exposure.step * exposure.step, 0.0)

    earlier = 0.0 if span.start is None else whole(start - float(day_numbers(span.start)))
    later = 0.0 if span.end is None else whole(round(float(day_numbers(span.end)), 5) - stop)
    return exposure._replace(start=start - earlier, stop=stop + later, is_set=True)


def _step(dates: pd.DatetimeIndex, distinct: Array) -> float:
    """In days: a year, a half, a quarter, a month or a week if the events are dated only by that."""
    if (distinct % 1).any():
        return 0.0
    days = pd.DatetimeIndex(distinct.astype("datetime64[D]"))
    if dates.has_duplicates and len(dates) >= 5 and (days.is_year_start.all() or days.is_year_end.all()):
        return DAYS_IN_A_YEAR
    if 1 < distinct.size <= len(dates) / 2:
        for period in (*(DAYS_IN_A_YEAR / parts for parts in (1, 2, 4, 12)), 7.0):
            counts = (np.diff(distinct) / period).round()
            fitting = np.abs(np.diff(distinct) - counts * period) <= 4 * (period > 7)
            if fitting.mean() >= 0.9 and counts[fitting].min() == 1:  # not all: a stray date fits no calendar
                return period
    return 1.0


def _few(dates: int) -> int:
    return max(10, dates // 50)


def _silences(distinct: Array, counts: Any, step: float) -> list[int]:
    """The gaps between dates that chance does not explain, at the rates on both their sides."""
    gaps, found = np.diff(distinct), []
    surprise = log(distinct.size) + 8  # the events expected in a gap that chance leaves empty in 1 sample of 3,000
    at_a_time = float(np.median(counts)) if step > 1 else 1.0
    for at in np.flatnonzero(gaps - step >= max(_SHORTEST_HOLE, step / 2)).tolist():
        sides = [gaps[:at][::-1], gaps[at + 1 :]]
        sides = [side[:_NEIGHBOURS] for side in sides if side.size >= _few(gaps.size)] or [np.delete(gaps, at)]
        margin = 1 if len(sides) == 2 or step > 1 else 2.5  # near an end, reporting may just have been thin
        # The longest of the neighbours may be holes themselves.
        usual = max(np.sort(side)[: max(1, side.size * 9 // 10)].mean() / 0.75 if side.size else inf for side in sides)
        if (gaps[at] - step) * at_a_time > margin * surprise * usual:
            found.append(at)
    return found


def _is_seasonal(distinct: Array, at: int, step: float) -> bool:
    """Whether the same part of the year before or after is as good as empty too."""
    start, stop = distinct[at], distinct[at + 1]
    if stop - start > DAYS_IN_A_YEAR + step:
        return False
    shifts = [
        own for own in (-DAYS_IN_A_YEAR, DAYS_IN_A_YEAR) if distinct[0] <= start + own < stop + own <= distinct[-1]
    ]
    margin = (stop - start) / 5
    inside = (np.diff(distinct.searchsorted([start + margin + own, stop - margin + own]))[0] for own in shifts)
    return any(dates < (1 if step > 1 else 4) for dates in inside)


def _core(distinct: Array, counts: Any, holes: list[int], step: float) -> tuple[int, int]:
    """The first and the last date that is no stray. Strays are a few dates beyond a hole, or a placeholder."""

    def strays(part: slice, hole: int) -> bool:
        events, dates = int(counts[part].sum()), distinct[part].size
        decades = distinct[hole + 1] - distinct[hole] > 20 * DAYS_IN_A_YEAR
        few = events < _few(counts.sum()) if step > 1 else dates < _few(distinct.size)
        return (few and events < counts.sum() / 4) or (
            dates <= 3 and dates < distinct.size / 2 and (decades or step <= 1)
        )

    first = max((hole + 1 for hole in holes if strays(slice(hole + 1), hole)), default=0)
    last = min(
        (hole for hole in holes if hole >= first and strays(slice(hole + 1, None), hole)), default=distinct.size - 1
    )
    return first, last


def note_exposure(exposure: Exposure, losses: pd.Series, strays_are: str) -> None:
    """Name the strays, the holes, any silence at an end that the user set, and a last period that looks incomplete."""

    def day(time: float) -> str:
        return str(np.datetime64(int(time // 1), "D"))

    if exposure.strays.any():
        dates = listing([label(own) for own in timestamps(losses.index[exposure.strays]).unique()])  # type: ignore[union-attr]
        events = count(int(exposure.strays.sum()), "event")
        warn(f"Stray or placeholder dates, far from all others: {dates} ({events}). They {strays_are}.", serious=True)
    if len(exposure.holes):
        holes = listing([f"from {day(start)} to {day(stop - 1)}" for start, stop in exposure.holes])
        warn(
            f"There is no event {holes}. That is taken for a hole in the records, so rates rest on the "
            f"{exposure.years:.1f} years observed.",
            serious=True,
        )
    times = day_numbers(timestamps(losses.index[~exposure.strays][[0, -1]]))
    silence = max(times[0] - exposure.start, exposure.stop - times[1] - exposure.step)
    asked = recorded_facts(losses)
    if (
        (asked.start or asked.end)
        and silence > _SHORTEST_HOLE
        and silence * (exposure.per_year or 0) > 10 * DAYS_IN_A_YEAR
    ):
        warn(
            f"The events run only from {day(times[0])} to {day(times[1])}, but the time to the ends that were asked "
            "for counts as observed, which lowers every rate.",
            serious=True,
        )
    elif thin := _thin_end(exposure, day_numbers(timestamps(losses.index[~exposure.strays]))):
        months, recent, usual = thin
        warn(
            f"The last {months} months have {count(recent, 'event')}, where the same months of earlier years have "
            f"{usual:,} or more. If they are not yet fully recorded, recent rates are too low: leave them out with "
            f"--incomplete {months}M.",
            serious=True,
        )


def _thin_end(exposure: Exposure, times: Array) -> tuple[int, int, int] | None:
    """The longest last stretch with far fewer events than in each of the three years before: months, both counts."""
    for months in (12, 6, 3):
        stops = exposure.stop - DAYS_IN_A_YEAR * np.arange(4) - exposure.step / 2
        starts = stops - (length := months * DAYS_IN_A_YEAR / 12)
        counts = times.searchsorted(stops) - times.searchsorted(starts)
        events, earlier = int(counts[0]), counts[1:][starts[1:] >= exposure.start - 31]
        if len(earlier) >= 2 and exposure.step <= length:
            usual = int(min(earlier))
            if events < 0.6 * usual and usual - events > 3 * sqrt(usual + events):
                return months, events, usual
    return None
