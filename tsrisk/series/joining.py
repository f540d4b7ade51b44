"""Several series on one calendar: daily and slower ones by local date, and faster ones by the instant."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from tsrisk._words import label, listing
from tsrisk.errors import InputError, warn
from tsrisk.series.calendar import is_intraday, local_dates, timestamps
from tsrisk.series.facts import Facts

_WHOLE_PERIODS = {"week": "W", "month": "M", "quarter": "Q", "year": "Y"}
_HOURS_APART = 3


def joined_table(parts: Mapping[str, pd.Series], facts: Sequence[Facts]) -> pd.DataFrame:
    """A column for each part, with NaN where it has no loss."""
    dates = {name: own for name, part in parts.items() if (own := timestamps(part.index)) is not None}
    if len(parts) == 1 or not dates:
        return pd.concat(parts, axis=1, sort=True)
    if undated := [name for name in parts if name not in dates]:
        raise InputError(f"{listing(undated)} has no dates, and the other parts have. Give every part its dates.")
    periods = {own.name: own.step for own in facts if own.count > 3 and own.step != "observation"}
    if len(set(periods.values())) > 1:
        each = ", ".join(f"{name} is by the {step}" for name, step in list(periods.items())[:6])
        raise InputError(
            f"The parts must share one period, but {each}. Resample the faster ones' prices to the slower."
        )
    if any(map(is_intraday, dates.values())):
        if len({own.tz is None for own in dates.values()}) > 1:
            raise InputError(
                "Intraday parts join on the instant, so all need a time zone, or none. Give each its zone."
            )
        keys = dates
    else:
        keys = _by_period(
            {name: local_dates(_by_its_clock(parts[name].index, own)) for name, own in dates.items()},
            next(iter(periods.values()), "day"),
        )
        _note_zones(dates, facts)
    for name, own in keys.items():
        if own.has_duplicates:
            raise InputError(f"{name} has two losses for {label(own[own.duplicated()][0])}. Keep one for each period.")
    table = pd.concat({name: parts[name].set_axis(own) for name, own in keys.items()}, axis=1, sort=True)
    if len({str(part.index.dtype) for part in parts.values()}) == 1:  # labels that agree already are kept
        as_given = pd.concat(parts, axis=1, sort=True)
        return as_given if len(as_given) == len(table) else table
    return table


def joined_rows(parts: Mapping[str, pd.Series], facts: Sequence[Facts]) -> tuple[pd.Index, dict[str, Any]]:
    """The labels of `joined_table`, and the rows that each part has there. Plain dates need no table."""
    indexes = [own.index for own in parts.values()]
    plain = all(isinstance(own, pd.DatetimeIndex) and own.tz is None for own in indexes)
    if plain and {own.step for own in facts} == {"day"} and len({own.zone for own in facts}) == 1:
        stamps = [own.to_numpy() for own in indexes]
        dates = stamps[0]
        for own in stamps[1:]:
            if not np.array_equal(dates.take(dates.searchsorted(own), mode="clip"), own):
                dates = np.union1d(dates, own)
        if (dates == dates.astype("datetime64[D]")).all():
            rows = {name: dates.searchsorted(own) for name, own in zip(parts, stamps, strict=True)}
            return pd.DatetimeIndex(dates, name=indexes[0].name), rows
    if all(own.period is None for own in facts) and not all(own.is_monotonic_increasing for own in indexes):
        if not all(own.equals(indexes[0]) for own in indexes):
            raise InputError("The parts have no dates, and their rows differ and are not in order. Give them dates.")
        return indexes[0], dict.fromkeys(parts, np.arange(len(indexes[0])))
    table = joined_table(parts, facts)
    return table.index, {name: np.flatnonzero(own) for name, own in zip(parts, table.notna().to_numpy().T, strict=True)}


def _by_its_clock(labels: pd.Index, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Labels that are text, or that mix offsets, were turned into UTC in order to sort them."""
    if isinstance(labels, pd.DatetimeIndex) or dates.tz is None:
        return dates
    return pd.DatetimeIndex([pd.Timestamp(own).tz_localize(None) for own in labels])


def _by_period(days: dict[str, pd.DatetimeIndex], step: str) -> dict[str, pd.DatetimeIndex]:
    """Each week, month, quarter or year is called by the last date that any part gives it."""
    if step not in _WHOLE_PERIODS:
        return days
    every = pd.Series(np.concatenate([own.as_unit("us") for own in days.values()]))
    groups = every.groupby(every.dt.to_period(_WHOLE_PERIODS[step]))
    last = groups.max()
    if (apart := (last - groups.min()).median().days) > 3:
        warn(
            f"The parts date each {step} {apart} days apart. They are joined as if it were the same {step}.",
            serious=True,
        )
    return {
        name: pd.DatetimeIndex(last[own.to_period(_WHOLE_PERIODS[step])], name=own.name) for name, own in days.items()
    }


def _note_zones(dates: Mapping[str, pd.DatetimeIndex], facts: Sequence[Facts]) -> None:
    """Stamps at midnight do not say when a market closes, and then the zones alone tell."""
    stamps = [dates[own.name][-1] for own in facts]
    timed = all(stamp.hour for stamp in stamps)
    hours = [
        stamp.hour * timed - offset / pd.Timedelta(hours=1)
        for own, stamp in zip(facts, stamps, strict=True)
        if (offset := _offset(stamp, own.zone)) is not None
    ]
    if hours and facts[0].step == "day" and (apart := max(hours) - min(hours)) >= _HOURS_APART:
        warn(
            f"The parts are joined on their local dates, but close some {apart:.0f} hours apart. That understates "
            "their correlation, and may understate the risk.",
            serious=True,
        )


def _offset(stamp: pd.Timestamp, zone: str | None) -> Any:
    if stamp.tz is not None or zone is None:
        return stamp.utcoffset()
    with suppress(KeyError, ValueError):
        return stamp.tz_localize("UTC").tz_convert(zone).utcoffset()
    return None


def check_in_step(table: pd.DataFrame, refuse: bool = True) -> None:
    """Parts that rarely share a date, or that move a row apart, would seem to diversify each other."""
    present = table.notna()
    fullest = present.sum().idxmax()
    for name in table.columns.drop(fullest) if len(table) >= 20 else ():
        shared = (present[name] & present[fullest]).sum() / max(present[name].sum(), 1)
        if shared < 0.5 and refuse:
            raise InputError(
                f"{name} and {fullest} share only {shared:.0%} of their dates, so their losses cannot be added up. "
                "Give them the same dates or times."
            )
        own, other = (table[column].iloc[-2000:].rank() for column in (name, fullest))
        with np.errstate(all="ignore"):
            same, *shifted = (abs(own.corr(other.shift(lag), min_periods=50)) for lag in (0, 1, -1))
        if max(shifted) > max(same, 0.15, 4.5 / len(own) ** 0.5):
            warn(
                f"{name} follows {fullest} more closely a row apart ({max(shifted):.2f}) than on the same date "
                f"({same:.2f}). Their dates or closing times differ, which may understate the risk.",
                serious=True,
            )
