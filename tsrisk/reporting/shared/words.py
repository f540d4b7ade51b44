"""The words, numbers and tables that every kind of result uses."""

from collections.abc import Callable, Iterable
from math import floor, inf, isfinite, isinf, isnan, log10
from typing import Any, NamedTuple

import pandas as pd

from tsrisk._version import __version__

MISSING = "-"
_POWERS = {1e12: "trillion", 1e9: "billion", 1e6: "million"}
_ROUNDED_FROM = 1e5  # smaller amounts keep their digits
TEXT_COLUMNS = {
    *("Method", "Selector", "Measure", "Check", "Answer", "Setting", "Value"),
    *("Constant?", "Date", "Position", "Category", "Tail", "Large losses"),
    *("Question", "Test", "Asks", "What to do", "Fault"),
    *("Series", "Desk", "State", "Alert", "Why", "Settings", "What changed"),
    *("Flag", "Flags", "How often", "Meaning"),
    *("Part", "Worst part"),
    *("Figure", "Range", "Cause", "Observed"),
    *("Fact", "Source", "Span", "After", "Caution", "What it does"),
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


def chance(p_value: float) -> str:
    if p_value < 0.001:
        return "less than once in 1,000"
    times, out_of = (round(1000 * p_value), "1,000") if p_value < 0.0095 else (round(100 * p_value), "100")
    return f"{'once' if times == 1 else f'{times} times'} in {out_of}"


def in_words(value: float, digits: int = 3) -> str:
    """Rounded to `digits`, such as 3.42 million, 3.4 million or 813,000."""
    if not isfinite(value):
        return MISSING if isnan(value) else "infinite"
    value = float(f"{value:.{digits}g}") + 0.0
    if not 1e-7 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    unit = next((unit for unit in _POWERS if abs(value) >= unit), 1.0)
    number = significant(value / unit, digits)
    return f"{number.rstrip('0').rstrip('.') if '.' in number else number} {_POWERS.get(unit, '')}".strip()


def amount(value: float, as_percent: bool, digits: int = 3) -> str:
    if as_percent and abs(value) < 1e6:
        return f"{significant(100 * value, digits)}%"
    return in_words(value, digits) if abs(value) >= _ROUNDED_FROM else significant(value, digits + 1)


def digits_apart(values: Iterable[float], spell: Callable[[float, int], str] = in_words, most: int = 9) -> int:
    """The fewest digits, from 3 up to `most`, with which those of `values` that differ look different."""
    distinct = {float(f"{value:.10g}") for value in values if pd.notna(value)}
    return next((n for n in range(3, most) if len({spell(own, n) for own in distinct}) == len(distinct)), most)


def as_amount(as_percent: bool) -> Callable[[float, int], str]:
    return lambda value, digits: amount(value, as_percent, digits)


def _between(lower: float, upper: float, spell: Callable[[float, int], str], digits: int) -> str:
    """Such as 1.2 to 9.8 million. A negative amount keeps its unit, or the sign might seem to be shared too."""
    if pd.isna(lower) or pd.isna(upper):
        return MISSING
    digits = max(digits, digits_apart((lower, upper), spell))
    low, high = spell(lower, digits), spell(upper, digits)
    if upper == inf:
        return f"{low} or more"
    return f"{low.split()[0] if low.split()[1:] == high.split()[1:] and lower >= 0 else low} to {high}"


def span(lower: float, upper: float, as_percent: bool, digits: int = 3) -> str:
    return _between(lower, upper, as_amount(as_percent), digits)


def span_in_words(lower: float, upper: float, digits: int = 3) -> str:
    return _between(lower, upper, in_words, digits)


def one_in_years(period: float, per_year: float | None) -> str:
    """A clause for "one loss in `period`", if it is known how many a year has."""
    if not per_year or isnan(per_year):
        return ""
    years = period / per_year
    return f", or one in {significant(years, 2)} years," if years >= 1 else f", or {significant(1 / years, 2)} a year,"


def share(part: int, whole: int) -> str:
    """Never rounded to none or all."""
    if 0 < part < whole / 1000 or whole * 0.999 < part < whole:
        return "<0.1%" if 2 * part < whole else ">99.9%"
    return f"{100 * part / whole:.1f}%"


class Verdict(NamedTuple):
    headline: str
    details: list[str]
    tone: str  # "pass", "caution", "reject", or "plain" where nothing is judged


def risk_cells(row: dict[str, Any], as_percent: bool, digits: int = 3) -> dict[str, str]:
    cells, digits = {}, max(digits, digits_apart((row["VaR"], row["ES"]), as_amount(as_percent)))
    for name in ("VaR", "ES"):
        cells[name] = amount(row[name], as_percent, digits)
        cells[f"{name} interval"] = span(row[f"{name}_lower"], row[f"{name}_upper"], as_percent, digits)
    return cells | {"Flags": row["flags"].replace(";", ", ")}


def params_table(params: dict[str, float]) -> pd.DataFrame:
    return pd.DataFrame([{name: significant(round(value, 14)) for name, value in params.items()}])


def rho_setting(rho: float | str | None, guard: bool) -> str:
    return f"{rho or 'estimated for UPOT, -1 for selectors'}; UPOT's guard is {'on' if guard else 'off'}"


def listed_settings(rows: dict[str, str]) -> pd.DataFrame:
    rows = rows | {"Version": f"tsrisk {__version__}"}
    return pd.DataFrame({"Setting": list(rows), "Value": list(rows.values())})


def shown(rows: int, total: int) -> str:
    return "" if total <= rows else f" (the first {rows:,} of {total:,} series; CSV and JSON have them all)"


def method_name(method: str, flags: str) -> str:
    """A correction that was refused is not shown as if it had been made."""
    return "upot (plain pot)" if "upot_guarded" in flags and method == "upot" else method
