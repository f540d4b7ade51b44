"""How numbers and names are written for people."""

from math import floor, isinf, isnan, log10

import pandas as pd

from tsrisk.forecasting import Forecasts
from tsrisk.io.losses import source_of
from tsrisk.tails import Tail
from tsrisk.trends import Trend

MISSING = "-"
TEXT_COLUMNS = {
    *("Method", "Selector", "Measure", "Check", "Answer", "Setting", "Value"),
    *("Constant?", "Date", "Position", "Category", "Tail", "Large losses"),
    *("Test", "Asks", "What to do", "Fault"),
    *("Series", "State", "Alert", "Why"),
    *("Flag", "Flags", "How often", "Meaning"),
}


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def fixed(value: float, decimals: int) -> str:
    return MISSING if pd.isna(value) else f"{value:,.{decimals}f}"


def significant(value: float, digits: int = 4) -> str:
    """At least `digits` digits, in plain notation for any size that money or returns have."""
    if isnan(value):
        return MISSING
    if isinf(value) or not 1e-7 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    return fixed(value, max(0, digits - 1 - floor(log10(abs(value)))))


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else fixed(value, 3)


def in_percent(result: Forecasts | Tail | Trend | None) -> bool:
    """Losses are shown as percentages only when they are known to be fractions."""
    source = None if result is None else source_of(result.losses)
    return source is not None and source.is_fraction


def amount(value: float, as_percent: bool) -> str:
    return f"{significant(100 * value, 3)}%" if as_percent and abs(value) < 1e6 else significant(value)


def span(lower: float, upper: float, as_percent: bool) -> str:
    return MISSING if pd.isna(lower) else f"{amount(lower, as_percent)} to {amount(upper, as_percent)}"


def one_in_years(period: float, per_year: float | None) -> str:
    """A clause for "one loss in `period`", if it is known how many a year has."""
    if not per_year or isnan(per_year):
        return ""
    years = period / per_year
    return f", or one in {significant(years, 2)} years," if years >= 1 else f", or {significant(1 / years, 2)} a year,"


def subject(losses: pd.Series) -> str:
    source, name = source_of(losses), "losses" if losses.name is None else str(losses.name)
    return f"{source.file}, {name}" if source is not None and source.file else name


def share(part: int, whole: int) -> str:
    """Never rounded to none or all."""
    if 0 < part < whole / 1000 or whole * 0.999 < part < whole:
        return "<0.1%" if 2 * part < whole else ">99.9%"
    return f"{100 * part / whole:.1f}%"


def listing(items: list[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"
