"""The words, numbers and tables that every kind of result uses."""

from math import floor, isinf, isnan, log10
from typing import Any, NamedTuple

import pandas as pd

from tsrisk._version import __version__

MISSING = "-"
TEXT_COLUMNS = {
    *("Method", "Selector", "Measure", "Check", "Answer", "Setting", "Value"),
    *("Constant?", "Date", "Position", "Category", "Tail", "Large losses"),
    *("Question", "Test", "Asks", "What to do", "Fault"),
    *("Series", "Desk", "State", "Alert", "Why", "Settings", "What changed"),
    *("Flag", "Flags", "How often", "Meaning"),
    *("Part", "Worst part"),
    *("Fact", "Source", "Span", "After"),
    *("Figure", "Range", "Cause", "Observed"),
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


def share(part: int, whole: int) -> str:
    """Never rounded to none or all."""
    if 0 < part < whole / 1000 or whole * 0.999 < part < whole:
        return "<0.1%" if 2 * part < whole else ">99.9%"
    return f"{100 * part / whole:.1f}%"


class Verdict(NamedTuple):
    headline: str
    details: list[str]
    tone: str  # "pass", "caution", "reject", or "plain" where nothing is judged


def risk_cells(row: dict[str, Any], as_percent: bool) -> dict[str, str]:
    cells = {}
    for name in ("VaR", "ES"):
        cells[name] = amount(row[name], as_percent)
        cells[f"{name} interval"] = span(row[f"{name}_lower"], row[f"{name}_upper"], as_percent)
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
