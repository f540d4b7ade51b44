"""Amounts, rates, dates and chances, as a trend's words, tables and charts all write them."""

from math import isinf
from typing import Any

import pandas as pd

from tsrisk._words import label
from tsrisk.reporting.shared.words import amount, fixed, in_words, significant
from tsrisk.series.calendar import timestamps
from tsrisk.trends import Trend


def as_percent(trend: Trend) -> bool:
    return trend.settings.volatility is None and trend.facts.is_fraction


def is_dated(trend: Trend) -> bool:
    return isinstance(trend.frame.index, pd.DatetimeIndex)


def is_dated_by_year(trend: Trend) -> bool:
    dates = timestamps(trend.sample.index)
    return dates is not None and bool(dates.is_year_start.all() or dates.is_year_end.all())


def size(trend: Trend, value: float) -> str:
    """To three digits, which is more than any of these figures deserves."""
    rounded = float(f"{value:.3g}")
    if as_percent(trend):
        return amount(rounded, True)
    return in_words(rounded) if abs(rounded) >= 1000 else significant(rounded, 3)


def shortfall(trend: Trend, value: float, flags: str) -> str:
    return "not finite" if isinf(value) else "in doubt" if "es_may_not_exist" in flags else size(trend, value)


def rate_unit(trend: Trend) -> tuple[int, str]:
    """The factor by which a rate is shown, and its words."""
    return (1, "a year") if is_dated(trend) else (1000, "in 1,000 observations")


def rate(trend: Trend, value: float) -> str:
    factor, unit = rate_unit(trend)
    shown = factor * value
    return f"{significant(shown, 3) if shown >= 1 else fixed(shown, 2)} {unit}"


def when(trend: Trend, time: Any) -> str:
    """A curve dates nothing to the day: the month, or the year if the losses have no more. A short sample has days."""
    if not isinstance(time, pd.Timestamp):
        return label(time)
    span = trend.scedasis.index[-1] - trend.scedasis.index[0]
    if is_dated_by_year(trend):
        return str(time.year)
    if span.days > 300:
        return f"{time.month_name()} {time.year}"
    return label(time.normalize() if span.days > 20 else time.round("s"))


def at(trend: Trend, time: Any) -> str:
    """With its preposition."""
    words = when(trend, time)
    return f"{'at' if not isinstance(time, pd.Timestamp) else 'on' if '-' in words else 'in'} {words}"


def how_often(a_year: float) -> str:
    if 0.95 <= a_year < 1.05:
        return "once a year"
    return f"{significant(a_year, 2)} times a year" if a_year > 1 else f"once in {significant(1 / a_year, 2)} years"
