"""Amounts of different years in the money of one date, and a last period that is not yet fully recorded."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from tsrisk._checks import check_number
from tsrisk._kernel import Array
from tsrisk._words import count, label
from tsrisk.errors import InputError, taking_notes, warn
from tsrisk.options import Moment
from tsrisk.series.calendar import timestamps
from tsrisk.series.exposure import DAYS_IN_A_YEAR, day_numbers, exposure_of
from tsrisk.series.facts import attach, facts_of
from tsrisk.series.span import Span
from tsrisk.series.values import Values, clean_losses, float_series

_PERIODS = {"Y": 360, "Q": 88, "M": 28}  # the fewest days between the dates of an index with that period
_LENGTHS = {"d": "days", "w": "weeks", "m": "months", "y": "years"}


def restate(events: Values, *, inflation: float | None = None, price_index: pd.Series | None = None) -> pd.Series:
    """Restate dated amounts in the prices of the last event's date.

    Parameters
    ----------
    events : Series
        Amounts by date.
    inflation : float, optional
        A yearly rate, such as 0.03.
    price_index : Series, optional
        In its place: the index's level by year, quarter, month or date. An event takes that of its period.
    """
    if (inflation is None) == (price_index is None):
        raise InputError("Give either inflation (--inflation) or price_index (--price-index) to restate the amounts.")
    with taking_notes() as notes:
        losses = clean_losses(events, unique=False)
        facts = facts_of(losses)
        dates, exposure = _dates(losses, "Restating amounts"), exposure_of(losses, facts)
        assert exposure is not None
        usual = dates[~exposure.strays]
        dates = dates.where(~exposure.strays, usual[len(usual) // 2])  # 1900-01-01 would multiply its amount by 40
        if price_index is None:
            levels, base = _compounded(dates, check_number("inflation", inflation)), dates.max()
        else:
            levels, base = _looked_up(dates, price_index)
        how = "the price index" if inflation is None else f"{100 * inflation:g}% a year"
        factors = levels[dates.argmax()] / levels
        strays = " Amounts with stray dates are restated as from the middle of the record." * bool(
            exposure.strays.any()
        )
        warn(
            f"Restated the amounts in the prices of {label(base)} by {how}: the earliest are multiplied by "
            f"{factors[dates.argmin()]:.3g}.{strays}"
        )
        _note_floor(losses.to_numpy(), factors)
    return attach(losses * factors, facts._noting(notes))


def _dates(losses: pd.Series, purpose: str) -> pd.DatetimeIndex:
    if (dates := timestamps(losses.index)) is None:
        raise InputError(f"{purpose} needs dates, and these events have none.")
    return dates.tz_localize(None)


def _compounded(dates: pd.DatetimeIndex, rate: float) -> Array:
    if not -0.5 < rate < 1:
        raise InputError(f"inflation is a yearly rate such as 0.03; got {rate:g}. For {rate:g}%, use {rate / 100:g}.")
    days = day_numbers(dates)
    return (1 + rate) ** ((days - days.max()) / DAYS_IN_A_YEAR)


def _looked_up(dates: pd.DatetimeIndex, given: pd.Series) -> tuple[Array, pd.Timestamp]:
    """Each date's level, and the date whose prices the last one has."""
    index = float_series(given, "price index").dropna()
    if index.index.inferred_type == "integer" and index.index.isin(range(1000, 3000)).all():
        index.index = pd.PeriodIndex(index.index.astype(str), freq="Y")
    if len(index) < 2 or (known := timestamps(index.index)) is None or known.has_duplicates:
        raise InputError("The price index needs one value for each of two or more years, months or dates.")
    index = index.set_axis(known.tz_localize(None)).sort_index()
    levels, known = index.to_numpy(), index.index
    if levels.min() <= 0 or (levels[1:] < 0.7 * levels[:-1]).any():
        raise InputError(
            "The price index reaches zero, or falls by over 30% in one step. Give its level on one base, such as 100, "
            "103, 105, and not rates of change."
        )
    _note_falls(index)
    shortest = np.diff(day_numbers(known)).min()
    period = next((name for name, days in _PERIODS.items() if shortest >= days), "D")
    starts, end = known.to_period(period).start_time, known[-1].to_period(period).end_time
    if dates.min() < starts[0]:
        raise InputError(
            f"The price index begins on {label(starts[0])}, and the events on {label(dates.min())}. Extend it, or "
            "begin later with start (--start)."
        )
    if late := int((dates > end).sum()):
        serious = (dates.max() - end).days > DAYS_IN_A_YEAR
        warn(f"The price index ends on {end.date()}. Its last value stands for {count(late, 'later event')}.", serious)
    return _bridged(dates, starts, levels, period), min(dates.max(), end.normalize())


def _bridged(dates: pd.DatetimeIndex, starts: pd.DatetimeIndex, levels: Array, period: str) -> Array:
    """Across the periods that the index lacks, it grows at a steady rate."""
    known, wanted = starts.to_period(period).asi8, dates.to_period(period).asi8
    before = known.searchsorted(wanted, "right") - 1
    gaps = np.diff(known, append=known[-1])
    lacking = (wanted > known[before]) & (gaps[before] > (_PERIODS["Q"] if period == "D" else 1))
    if lacking.any():
        warn(
            f"The price index has no value for {count(int(lacking.sum()), 'event')}, the first on "
            f"{label(dates[lacking].min())}. It is taken to grow at a steady rate between the values that it has."
        )
    return np.where(lacking, np.exp(np.interp(wanted, known, np.log(levels))), levels[before])


def _note_falls(index: pd.Series) -> None:
    """Prices seldom fall from one year to the next. Rates of change often do, and so does an index at a new base."""
    yearly = index.groupby(index.index.year).last().to_numpy()
    falls, steepest = int((np.diff(yearly) < 0).sum()), 1 - (index / index.shift()).min()
    if steepest > 0.1 or (falls > 1 and 3 * falls >= yearly.size - 1):
        warn(
            f"The price index falls in {falls} of {count(yearly.size - 1, 'year')}, and by up to {steepest:.1%} in one "
            "step. If it holds rates of change, or changes its base, the amounts are wrong: give levels on one base.",
            serious=True,
        )


def _note_floor(amounts: Array, factors: Array) -> None:
    """Under a floor in nominal money, the early years lack small losses that the later ones have."""
    if (positive := amounts > 0).any():
        floor = amounts[positive].min() * factors.max()
        if (share := np.mean((amounts * factors)[positive] < floor)) > 0.05:
            warn(
                f"In these prices, the early years record nothing under {floor:,.{0 if floor > 100 else 3}f}, where "
                f"{share:.0%} of all the losses lie. If that is a reporting floor, set minimum (--minimum) to it, or "
                "the rate will seem to rise."
            )


def before_incomplete(losses: pd.Series, incomplete: Moment) -> pd.Series:
    """Without the last period, which is given by its length, such as 6M, or by its start. It counts as not observed."""
    dates, facts = _dates(losses, "An incomplete period"), facts_of(losses)
    exposure = exposure_of(losses, facts)
    assert exposure is not None
    stop = pd.Timestamp(np.datetime64(int(np.ceil(exposure.stop)), "D"))
    start = _start_of(incomplete, stop)
    if not dates[0] < start < stop:
        raise InputError(
            f"The incomplete period would begin on {label(start)}, but the time observed runs from {label(dates[0])} "
            f"to {label(stop - pd.Timedelta(days=1))}. It must begin in between."
        )
    with taking_notes() as notes:
        left = count(int((dates >= start).sum()), "event")
        warn(f"The time from {label(start)} on is marked as incomplete. It is left out, with its {left}.")
    end = label(start - pd.Timedelta(days=1))
    return attach(losses[dates < start], replace(facts, end=end)._noting(notes))


def _start_of(incomplete: Moment, stop: pd.Timestamp) -> pd.Timestamp:
    if length := re.fullmatch(r"(\d{1,3}) *([dwmy])(ay|eek|onth|ear)?s?", str(incomplete).strip().lower()):
        return stop - pd.DateOffset(**{_LENGTHS[length[2]]: int(length[1])})
    with suppress(InputError):
        if (start := Span.of(incomplete, None).start) is not None:
            return start.normalize()
    raise InputError(
        f"incomplete is the start of the last period, such as 2024 or 2024-07, or its length, such as 6M; "
        f"got {incomplete!r}."
    )
