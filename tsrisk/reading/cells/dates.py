"""Dates as people write them. One spelling is decided for a whole column."""

import re
from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tsrisk._kernel import Array
from tsrisk.errors import InputError, warn
from tsrisk.reading.cells.date_text import Stamp, take_apart, time_of_day
from tsrisk.reading.cells.marks import as_text, is_missing, refuse
from tsrisk.reading.vocabulary import month_number
from tsrisk.series.calendar import PLACEHOLDERS

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
FORMATS = (*ORDERS, "excel", "epoch")
_OPTION = "date_format= (--date-format)"
_UNREADABLE = f"which is not a date in the column's spelling. Correct it, or give the spelling with {_OPTION}."
YEARS = range(1700, 2200)
_MANY = 2000  # rows
_DAY = 86_400_000_000  # in microseconds


def parse_dates(cells: pd.Series, date_format: str | None = None) -> pd.DatetimeIndex:
    """Dates, with NaT for the marks of a missing value. Anything else that is not a date is refused."""
    if cells.dtype.kind == "M":
        return pd.DatetimeIndex(cells).as_unit("us")
    if date_format in (None, "ymd") and (iso := _plain_iso(cells)) is not None:
        return iso
    if len(cells) > _MANY and (by_parts := _by_distinct_parts(cells, date_format)) is not None:
        return by_parts
    return _cell_by_cell(cells, date_format)


def _by_distinct_parts(cells: pd.Series, date_format: str | None) -> pd.DatetimeIndex | None:
    """The quick way for a long column of text, in which the days and the times of day each repeat."""
    if pd.api.types.infer_dtype(cells, skipna=False) != "string":
        return None
    days, clock = cells.to_numpy(), np.timedelta64(0, "us")
    if re.fullmatch(r"\S+ \d\d?:\d\d(:\d\d)?", days[0]) and date_format in (None, *ORDERS):
        codes, times = pd.factorize(np.array([text.partition(" ")[2] for text in days], dtype=object))
        if None in (microseconds := [time_of_day(text) for text in times]):
            return None
        clock = np.array(microseconds, dtype="timedelta64[us]")[codes]
        days = np.array([text.partition(" ")[0] for text in days], dtype=object)
    codes, distinct = pd.factorize(days)
    first_rows = cells.index[np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))]
    try:
        return _cell_by_cell(pd.Series(distinct, first_rows, object, cells.name), date_format).take(codes) + clock
    except InputError:
        return None  # the whole cell is then named


def _cell_by_cell(cells: pd.Series, date_format: str | None) -> pd.DatetimeIndex:
    present = np.array([not is_missing(cell) for cell in cells.to_list()], dtype=bool)
    if not present.any():
        return pd.DatetimeIndex([pd.NaT] * len(cells)).as_unit("us")
    filled = cells[present]
    if pd.api.types.infer_dtype(filled).startswith("mixed"):  # a workbook's dates, some without their format
        filled = filled.map(_serial_as_date)
    if date_format is not None and date_format not in FORMATS:
        dates = _by_pattern(filled, date_format)
    elif (spelling := date_format if date_format in ("excel", "epoch") else numeric_spelling(filled)) in (
        "excel",
        "epoch",
    ):
        dates = _from_counts(filled, spelling == "excel")
        if date_format is None:  # other programs count from other days
            unit = "Excel's day numbers" if spelling == "excel" else "times since 1970"
            warn(f"Read column {cells.name!r} as {unit}: {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}.")
    else:
        dates = _from_text(filled, date_format, spelling)
    return dates.as_unit("us").take(np.where(present, present.cumsum() - 1, -1), fill_value=pd.NaT)


def _serial_as_date(cell: Any) -> Any:
    is_serial = isinstance(cell, int | float) and 3000 < cell < 80_000
    return datetime(1899, 12, 30) + timedelta(seconds=round(cell * 86_400)) if is_serial else cell


def _plain_iso(cells: pd.Series) -> pd.DatetimeIndex | None:
    """The quick way for YYYY-MM-DD, with or without a time, where nothing is missing or odd."""
    texts = cells.to_numpy(dtype=object)
    try:
        if not (len(texts) and re.match(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", texts[0])) or min(map(len, texts)) < 10:
            return None
        if re.search(r":.*[-+Z]", texts[0]) and len({text[-6:] if text[-1] != "Z" else "Z" for text in texts}) > 1:
            return None
        dates = pd.DatetimeIndex(pd.to_datetime(texts, format="ISO8601", cache=False))
    except (TypeError, ValueError, OverflowError):
        return None
    return (
        None if dates.hasnans or not (dates.min().year in YEARS and dates.max().year in YEARS) else dates.as_unit("us")
    )


def _as_floats(cells: pd.Series) -> Array:
    """NaN where a cell is not a plain number."""

    def number(cell: Any) -> float:
        if isinstance(cell, str):
            plain = re.fullmatch(r"\s*-?[0-9]{1,19}([.,][0-9]*)?([eE]\+?[0-9]{1,2})?\s*", cell)
            return float(cell.replace(",", ".")) if plain else np.nan
        return float(cell) if isinstance(cell, Real) else np.nan

    return np.array([number(cell) for cell in cells.to_list()], dtype=float)


def numeric_spelling(cells: pd.Series) -> str | None:
    """How most of these cells would be dates, if they are numbers: "digits", "month", "year", "excel" or "epoch".

    Their ranges tell them apart, and 2020010214 is taken for digits only if it and its neighbours all could be.
    """
    values = _as_floats(cells.iloc[:: max(1, len(cells) // 500)])
    values = values[np.isfinite(values)] if np.isfinite(values).mean() > 0.5 else values[:0]
    if values.size == 0:
        return None
    patterns = {
        "digits": r"(1[789]|2[01])\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-3])([0-5]\d){0,2})?",
        "month": r"(1[789]|2[01])\d\d(0[1-9]|1[0-2])",
        "year": r"(1[789]|2[01])\d\d",
    }
    middle = float(np.median(values))
    for spelling, pattern in patterns.items():
        share = np.mean([bool(re.fullmatch(pattern, f"{value:.15g}")) for value in values])
        if share > (0.9 if spelling == "year" or middle > 1e9 else 0.5):
            return spelling
    if 3000 < middle < 80_000 and values.min() > 1:  # 1908 to 2119, and not a count of rows
        return "excel"
    return "epoch" if np.abs(values).max() > 1e8 else None


def _from_counts(cells: pd.Series, excel: bool) -> pd.DatetimeIndex:
    """Days since Excel's day 0, or seconds (or thousandths, and so on, told by their size) since 1970 in UTC."""
    values = _as_floats(cells)
    with np.errstate(all="ignore"):
        if excel:  # a fraction of a day is rarely exact, so round to the second
            counts = np.round((values - 25_569) * 86_400) * 1e6
        else:
            typical = np.nanquantile(np.abs(values), 0.5, method="lower") if np.isfinite(values).any() else 0
            # A feed may change its unit on the way. Any other value so far off would land in the first weeks of 1970.
            decades = np.log10(np.abs(values) / max(typical, 1e8))
            power = np.where((np.abs(decades) > 2.5) & (np.abs(values) > 1e8), np.round(decades / 3), 0)
            values = values / 1000.0**power
            values[(np.abs(power) > 0) & (np.abs(np.log(values / typical)) > 0.3)] = np.nan
            per_second = 1000.0 ** int(np.searchsorted([1e10, 1e13, 1e16], typical))
            counts = np.round(values * (1e6 / per_second) if per_second <= 1e6 else values / 1000)
    bad = ~((counts > -270 * 365 * _DAY) & (counts < 230 * 365 * _DAY))
    if bad.any():
        refuse(cells, int(bad.argmax()), _UNREADABLE)
    return pd.DatetimeIndex(counts.astype("int64").astype("datetime64[us]"))


def _by_pattern(cells: pd.Series, pattern: str) -> pd.DatetimeIndex:
    if "%" not in pattern:
        raise InputError(f"date_format must be {', '.join(FORMATS)}, or a pattern such as %d/%m/%Y; got {pattern!r}.")
    moments = []
    for position, cell in enumerate(cells.to_list()):
        try:
            moments.append(_typed(cell) or datetime.strptime(as_text(cell), pattern))
        except (ValueError, re.error):
            refuse(cells, position, f"which does not match {pattern!r}. Correct the cell or the pattern.")
    return _with_one_zone(cells, moments)


def _is_plausible(moment: datetime) -> bool:
    """A placeholder is let through, to be named as one."""
    return moment.year in YEARS or moment.date().isoformat() in PLACEHOLDERS


def _typed(cell: Any) -> datetime | None:
    return cell if isinstance(cell, datetime) else datetime.combine(cell, time()) if isinstance(cell, date) else None


def _from_text(cells: pd.Series, order: str | None, spelling: str | None) -> pd.DatetimeIndex:
    padding = {"month": "01", "year": "0101"}.get(spelling or "", "")
    items: list[datetime | Stamp] = []
    for position, cell in enumerate(cells.to_list()):
        item = _typed(cell) or take_apart(as_text(cell).removesuffix(".0" if spelling else "") + padding)
        if item is None:
            refuse(cells, position, _UNREADABLE)
        items.append(item)
    fields = list(dict.fromkeys(item.fields for item in items if isinstance(item, Stamp)))
    _check_not_half_converted(cells, items, fields)
    periods = np.array([isinstance(item, Stamp) and not item.fields[2] for item in items])
    if periods.any() and not periods.all():
        refuse(cells, int((periods != (periods.mean() > 0.5)).argmax()), _UNREADABLE)
    days = _read_in_order(fields, order) if order else _decide_order(cells, items, fields)
    moments = []
    for position, item in enumerate(items):
        if isinstance(item, Stamp):
            if (day := days[item.fields]) is None:
                refuse(cells, position, _UNREADABLE)
            item = (day + timedelta(microseconds=item.microseconds)).replace(tzinfo=item.zone)
        moments.append(item)
    if any(all(len(field) < 4 or not field.isdigit() for field in three) for three in fields):
        years = [moment.year for moment in moments]
        warn(f"Column {cells.name!r} has two-digit years, read as {min(years)} to {max(years)}.")
    return _with_one_zone(cells, moments)


_Days = dict[tuple[str, str, str], datetime | None]


def _read_in_order(fields: list[tuple[str, str, str]], order: str) -> _Days:
    """Each date under `order`, or None. A leading four-digit year or a month's name speaks for itself."""
    next_year = date.today().year + 1

    def read(three: tuple[str, str, str]) -> datetime | None:
        own = order
        if three[0].isdigit() and len(three[0]) == 4:
            own = "ymd"
        elif not three[0].isdigit():
            own = "mdy"
        elif not three[1].isdigit() and (order == "mdy" or len(three[2]) == 4):
            own = "dmy"
        year, month, day = (three[own.index(part)] for part in "ymd")
        try:
            full_year = next_year - (next_year - int(year)) % 100 if len(year) == 2 else int(year)
            moment = datetime(full_year, month_number(month) or int(month), int(day or 1))
        except ValueError:
            return None
        return moment if _is_plausible(moment) and len(day) <= 2 else None

    return {three: read(three) for three in fields}


def _decide_order(cells: pd.Series, items: list[datetime | Stamp], fields: list[tuple[str, str, str]]) -> _Days:
    """The order under which most dates exist. Between equals, the only one that puts many rows in sequence."""
    readings = {order: _read_in_order(fields, order) for order in ORDERS}
    valid = {order: sum(day is not None for day in days.values()) for order, days in readings.items()}
    best: dict[str, _Days] = {}
    for order, days in readings.items():
        if valid[order] == max(valid.values()) and days not in best.values():
            best[order] = days
    first = next(iter(best.values()))
    if len(best) == 1 or None in first.values():
        return first
    sequences = {order: pd.Index(list(days.values())) for order, days in best.items()}
    ordered = [
        order for order, days in sequences.items() if days.is_monotonic_increasing or days.is_monotonic_decreasing
    ]
    if len(ordered) == 1 and len(fields) >= 12:
        return best[ordered[0]]
    if not fields[0][1].isdigit():  # 04-Jan-19
        return first
    example = next(three for three in fields if len({days[three] for days in best.values()}) > 1)
    position = next(i for i, item in enumerate(items) if isinstance(item, Stamp) and item.fields == example)
    meanings = " or ".join(f"{days[example]:%Y-%m-%d} ({ORDERS[order]}: {order!r})" for order, days in best.items())
    refuse(cells, position, f"which is ambiguous: it may be {meanings}. Say which with {_OPTION}.")


def _check_not_half_converted(
    cells: pd.Series, items: list[datetime | Stamp], fields: list[tuple[str, str, str]]
) -> None:
    """A spreadsheet of another locale turns 02/01 into a date with day and month swapped, and leaves 13/01 as text."""
    typed = [item for item in items if isinstance(item, datetime)]
    left_as_text = [f for f in fields if f[0].isdigit() and f[1].isdigit() and 12 < max(int(f[0]), int(f[1])) < 32]
    if typed and left_as_text and all(moment.day <= 12 for moment in typed):
        raise InputError(
            f"Column {cells.name!r} holds true dates up to the 12th and text after it, so the spreadsheet has "
            "probably swapped days and months. Read the original text file."
        )


def _with_one_zone(cells: pd.Series, moments: list[datetime]) -> pd.DatetimeIndex:
    """One zone is kept. If offsets change, daily data keep their local dates and other data become UTC."""
    zones = {moment.tzinfo for moment in moments}
    for position, moment in enumerate(moments):
        if (moment.tzinfo is None) != (moments[0].tzinfo is None):
            refuse(cells, position, "but only some rows have a time zone. Write them all in one way.")
        if not _is_plausible(moment):
            refuse(cells, position, _UNREADABLE)
    daily = len(zones) > 1 and _once_a_day(moments)
    if zones == {None} or daily:
        return pd.DatetimeIndex([moment.replace(tzinfo=None) for moment in moments], dtype="datetime64[us]")
    instants = pd.DatetimeIndex([moment.astimezone(UTC) for moment in moments], dtype="datetime64[us, UTC]")
    return instants.tz_convert(zones.pop()) if len(zones) == 1 else instants


def _once_a_day(moments: list[datetime]) -> bool:
    """Mostly at one time of day; or else, under each offset, mostly on dates of their own."""
    if Counter(moment.time() for moment in moments).most_common(1)[0][1] > 0.8 * len(moments):
        return True
    days = {(moment.date(), moment.utcoffset()) for moment in moments}
    return len(days) > max(2, 0.8 * len(set(moments)))


def last_zone(cells: list[Any]) -> str | None:
    """That of the last of these cells, if it is written with one."""
    stamp = take_apart(cells[-1]) if cells and isinstance(cells[-1], str) else None
    return str(stamp.zone) if stamp and stamp.zone else None


def parse_times(cells: pd.Series) -> pd.TimedeltaIndex:
    """A column of times of day: as 09:30, as HHMM or HHMMSS, or typed. A missing time is midnight."""
    texts = ["0:00" if is_missing(cell) else as_text(cell) for cell in cells.to_list()]
    size = 6 if any(text.isdigit() and len(text) > 4 for text in texts) else 4
    known = {
        text: time_of_day(":".join(re.findall("..", text.zfill(size))) if text.isdigit() else text)
        for text in set(texts)
    }
    counts = [known[text] for text in texts]
    if None in counts:
        refuse(cells, counts.index(None), "which is not a time of day. Correct it.")
    return pd.TimedeltaIndex(np.array(counts, dtype="timedelta64[us]"))
