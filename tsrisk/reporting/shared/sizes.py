"""Large amounts as a committee reads them, in text and on axes."""

from math import inf, isnan
from typing import TYPE_CHECKING

from tsrisk.reporting.shared.words import MISSING, significant

if TYPE_CHECKING:
    from matplotlib.axis import Axis

_NAMES = {1e12: "trillion", 1e9: "billion", 1e6: "million"}


def rounded(value: float, digits: int = 3) -> str:
    """Such as 813,000 or 3.42 million."""
    if isnan(value) or abs(value) == inf:
        return MISSING if isnan(value) else "infinite"
    value = float(f"{value:.{digits}g}")
    if not 1e-7 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    unit = next((unit for unit in _NAMES if abs(value) >= unit), 1.0)
    number = significant(value / unit, digits)
    return f"{number.rstrip('0').rstrip('.') if '.' in number else number} {_NAMES.get(unit, '')}".strip()


def rounded_span(lower: float, upper: float) -> str:
    """Such as 1.2 to 9.8 million."""
    if isnan(lower):
        return MISSING
    if upper == inf:
        return f"{rounded(lower)} or more"
    low, high = rounded(lower), rounded(upper)
    return f"{low.split()[0] if low.split()[1:] == high.split()[1:] else low} to {high}"


def rounded_ticks(axis: "Axis") -> None:
    axis.set_major_formatter(lambda value, _: rounded(value, 5))
