"""Pick the columns that say when each row is."""

import numpy as np
import pandas as pd

from tsrisk._words import listing
from tsrisk.errors import InputError, warn
from tsrisk.reading import vocabulary as v
from tsrisk.reading.cells.dates import numeric_spelling
from tsrisk.reading.shape.columns import Column, matching, no_such
from tsrisk.reading.vocabulary import normal, says

# A column with such a name is refused if it cannot be read, since its rows may be in any order.
_PLAIN_DATE = frozenset(("date", "datum", "fecha", "datetime", "timestamp", "month", "quarter", "period"))
ROLES = ("occurrence", "discovery", "accounting")
_LONG_DELAY = 60  # days


def date_columns(columns: list[Column], wanted: str | int | None) -> list[Column]:
    """Nothing; or the dates and any times of day; or the year, the month and any day."""
    if wanted == "none":
        return []
    if wanted is not None:
        found = matching(columns, wanted) or (matching(columns, int(wanted)) if str(wanted).isdecimal() else [])
        if not found and normal(str(wanted)) in ROLES:
            found = [_by_role(columns, normal(str(wanted)))]
        if not found:
            raise no_such("date column", str(wanted), [column.name for column in columns])
        return _with_clock(found[0], columns)

    written = [column for column in columns if column.type == "date"]
    of_something_else = all(says(column.field, v.NO_EVENT) for column in written)
    if of_something_else and (parts := _in_parts(columns, or_a_year=bool(written))):
        return parts
    alone = sum(column.type in ("number", "missing") for column in columns) == 1
    found = written or [column for column in columns if not alone and _holds_numeric_dates(column)]
    found = found or [c for c in columns if _is_called_a_date(c) and c.type != "missing" and not c.counts_rows]
    if not found:
        return []
    best = min(map(_date_rank, found))
    chosen, *rivals = (column for column in found if _date_rank(column) == best)
    if len(written) > 1 and not side_by_side(columns):
        chosen = _earliest([chosen, *rivals]) if rivals else chosen
        warn(f"Took the dates from column {chosen.name!r}. Choose another with date_column= (--date-column).")
    if written and of_something_else:
        warn(f"The rows are dated by column {chosen.name!r}, which may not be when the losses happened.", serious=True)
    return _with_clock(chosen, columns)


def _role(column: Column) -> str | None:
    """Loss booking date is an accounting date, although it names the loss."""
    terms = {"accounting": v.ACCOUNTING, "discovery": v.DISCOVERY, "occurrence": v.OCCURRENCE}
    return next((role for role, own in terms.items() if says(column.field, own)), None)


def _by_role(columns: list[Column], role: str) -> Column:
    dated = [own for own in columns if own.type == "date" or _holds_numeric_dates(own)]
    if len(found := [own for own in dated if _role(own) == role]) != 1:
        names = listing([own.name for own in found or dated]) or "none"
        raise InputError(
            f"{'Several columns are' if found else 'No column is'} named like {role} dates. Name the column itself "
            f"with date_column= (--date-column). Those with dates: {names}."
        )
    return found[0]


def note_delay(columns: list[Column], dates: Column) -> None:
    """Events that are recorded long after their date are still missing from the last months."""
    later = [own for own in columns if own.type == "date" and own is not dates and _role(own) in ROLES[1:]]
    if dates.dates is None or not later:
        return
    delays = {
        own.name: pd.Series(own.dates - dates.dates).dt.days.quantile(0.9) for own in later if own.dates is not None
    }
    if long := {name: days for name, days in delays.items() if days >= _LONG_DELAY}:
        name = min(long, key=long.__getitem__)
        warn(
            f"For one event in ten, {name!r} is over {long[name]:,.0f} days after {dates.name!r}, so recent events may "
            f"still be missing. To leave that time out, use incomplete= (--incomplete {round(long[name] / 30)}M)."
        )


def _in_parts(columns: list[Column], or_a_year: bool) -> list[Column]:
    """The year, the month and any day, in columns with one prefix such as Start. Or else perhaps a year alone."""
    numbers = {normal(column.field): column for column in columns}
    years = sorted((name for name in numbers if name.endswith("year")), key=lambda name: says(name, v.NO_EVENT))
    for prefix in (name.removesuffix("year") for name in years):
        if f"{prefix}month" in numbers:
            return [numbers[prefix + part] for part in ("year", "month", "day") if prefix + part in numbers]
    return [numbers[name] for name in years if or_a_year and _holds_numeric_dates(numbers[name])][:1]


def _date_rank(column: Column) -> tuple[bool, ...]:
    """Lower is likelier. A loss is dated by when it happened, and not by its policy."""
    name = column.field
    plain, happened = normal(name) in _PLAIN_DATE, _role(column) == "occurrence"
    return column.is_constant, not plain, says(name, v.NO_EVENT), not happened, not says(name, v.DATE)


def _earliest(columns: list[Column]) -> Column:
    """Of columns whose names settle nothing: a trade before its settlement, and a loss before its booking."""
    dated = {own: own.dates.dropna() for own in columns if own.dates is not None and own.dates.notna().mean() > 0.9}
    if not dated:
        return columns[0]
    lengths = [(dates.max() - dates.min()).days + 30 for dates in dated.values()]
    if max(lengths) > 2 * min(lengths):
        raise InputError(
            f"The columns {listing([own.name for own in dated])} cover very different spans of time. Say which dates "
            "the rows with date_column= (--date-column)."
        )
    return min(dated, key=lambda own: dated[own].mean())


def side_by_side(columns: list[Column]) -> list[Column]:
    """The date columns, if the table is several tables beside each other, as in Date, SPX, Date, NKY."""
    written = [column for column in columns if column.type == "date"]
    following = [columns[column.position + 1 : column.position + 2] for column in written]
    paired = all(after and after[0].type in ("number", "missing") for after in following)
    alike = len({normal(column.field).strip("0123456789 ") for column in written}) == 1
    return written if len(written) > 1 and paired and alike else []


def _is_called_a_date(column: Column) -> bool:
    words = normal(column.field).split()
    return bool(words) and words[-1] in _PLAIN_DATE


def _holds_numeric_dates(column: Column) -> bool:
    """Numbers are dates under a date's name. Otherwise they must be unmistakable, or lead the table unnamed."""
    spelling = numeric_spelling(pd.Series(column.sample, dtype=object)) if column.type == "number" else None
    if spelling is None or says(column.field, v.DATE) or normal(column.field).endswith(("year", "jahr")):
        return spelling is not None
    if spelling == "digits":
        return not says(column.field, v.KNOWN)
    steps = np.diff(column.numbers)
    in_order = (steps >= 0).all() or (steps <= 0).all()
    return bool(column.position == 0 and column.is_unnamed and in_order and column.is_whole)


def _are_clock_digits(column: Column) -> bool:
    return column.is_whole and bool(((column.numbers < 240_000) & (column.numbers % 100 < 60)).all())


def _with_clock(dates: Column, columns: list[Column]) -> list[Column]:
    def is_clock(column: Column) -> bool:
        digits = column.type == "number" and normal(column.field) in v.CLOCK and _are_clock_digits(column)
        return column is not dates and (column.type == "time" or digits)

    return [dates, *[column for column in columns if is_clock(column)][:1]]
