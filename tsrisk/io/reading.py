"""Read one series from a clean CSV file. Whatever could be misread is refused."""

import csv
import re
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from tsrisk._checks import check_choice, check_path
from tsrisk.errors import InputError
from tsrisk.io.losses import Source, convert
from tsrisk.io.series import moves_like_a_price

_CLEAN = "tsrisk reads UTF-8, comma-separated files with one header row, YYYY-MM-DD dates and plain numbers"
_MISSING = ("", ".", "na", "n/a", "#n/a", "nan", "null", "none")
_ISO_DATE = r"\d{4}-\d\d-\d\d"
_DATE_WORDS = {"date", "dates", "time", "datetime", "timestamp", "day"}
_PREFERRED = ("adj close", "adjusted close", "adjclose", "close", "price")
_KIND_WORDS = {
    "returns": {"return", "returns", "ret", "pnl", "pl", "profit", "change"},
    "losses": {"loss", "losses"},
    "prices": {"close", "price", "prices", "nav"},
}


def read_losses(
    path: str | PathLike[str], column: str | None = None, kind: str | None = None, *, change: str = "log"
) -> pd.Series:
    """Read one series of losses from a CSV file.

    Parameters
    ----------
    path : str or path
        A UTF-8, comma-separated file with one header row and, optionally, a column of ISO dates.
    column : str, optional
        By default the only column of values, or else the adjusted close, the close or the price.
    kind : {"prices", "returns", "losses"}, optional
        By default it is taken from the column's name, or else from how its values move.
    change : {"log", "simple", "difference"}
        How prices become losses: see `to_losses`.

    Returns
    -------
    Series
        Named after the column, and indexed by date or, without dates, by position.
    """
    path = check_path(path, " For data in memory, use to_losses.")
    table = _read_table(path)
    date_column = _date_column(table)
    column = _value_column([name for name in table.columns if name != date_column], column)
    values = _numbers(table[column])
    values.index = pd.RangeIndex(len(values)) if date_column is None else _dates(table[date_column])
    return convert(values, Source(kind or _guess_kind(values), change, path.name))


def _read_table(path: Path) -> pd.DataFrame:
    """Every cell as text, indexed by its line in the file."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file)
            numbered = [(reader.line_num, row) for row in reader]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (UnicodeError, csv.Error) as error:
        raise InputError(f"{path} is not UTF-8 CSV text. {_CLEAN}.") from error
    rows = {line: row for line, row in numbered if any(cell.strip() for cell in row)}
    if len(rows) < 2:
        raise InputError(f"{path} has no rows of data. {_CLEAN}.")
    first, last = min(rows), max(rows)
    header = [name.strip() for name in rows.pop(first)]
    if len(header) == 1:  # with a single column, an empty line is an empty cell
        rows = {line: row or [""] for line, row in numbered if first < line <= last}
    if any(re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", name) for name in header if name != "0"):
        raise InputError(f"The first line of {path} holds numbers, not names. Add a header such as date,close.")
    if re.search(r"[;\t|]", header[0]) or len(set(header)) < len(header):
        raise InputError(f"The first line of {path} is not a list of distinct names with commas. {_CLEAN}.")
    for line, row in rows.items():
        if len(row) != len(header):
            raise InputError(f"Line {line} of {path} has {len(row)} cells, not {len(header)}. {_CLEAN}.")
    return pd.DataFrame([[cell.strip() for cell in row] for row in rows.values()], list(rows), header)


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    return re.findall(r"[a-z]+", spaced.lower().replace("p&l", "pnl").replace("p/l", "pnl"))


def _date_column(table: pd.DataFrame) -> str | None:
    """The first column that holds ISO dates, or else one that should: its rows may be in any order."""
    first = table.iloc[0]
    holding = [name for name in table.columns if re.match(_ISO_DATE, first[name])]
    named = [name for name in table.columns if _DATE_WORDS.intersection(_words(name)[-1:])]
    spelled = [name for name in table.columns if re.match(r"\d+[-/. ]\w+[-/. ]\d+|(19|20)\d{6}$", first[name])]
    return next(iter(holding + named + spelled[: table.shape[1] - 1]), None)


def _value_column(names: list[str], column: str | None) -> str:
    if not names:
        raise InputError(f"The file has no column of values beside its dates. {_CLEAN}.")
    if column is not None:
        alike = [name for name in names if name.lower() == str(column).strip().lower()]
        return alike[0] if len(alike) == 1 else check_choice("column", column, names)
    for preferred in _PREFERRED:
        if len(matches := [name for name in names if " ".join(_words(name)) == preferred]) == 1:
            return matches[0]
    if len(names) > 1:
        raise InputError(f"The file has several columns ({', '.join(names)}). Pick one with column= or --column.")
    return names[0]


def _refuse_first(cells: pd.Series, bad: pd.Series, needed: str) -> None:
    if bad.any():
        line = bad.idxmax()
        raise InputError(f"Line {line} has {cells[line]!r} in column {cells.name!r}, not {needed}. {_CLEAN}.")


def _numbers(cells: pd.Series) -> pd.Series:
    missing = cells.str.lower().isin(_MISSING)
    plain = cells.str.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
    _refuse_first(cells, ~(missing | plain), "a number")
    return pd.Series(cells.mask(missing).to_numpy(dtype=object, na_value=np.nan).astype(float), name=cells.name)


def _dates(cells: pd.Series) -> pd.DatetimeIndex:
    """Offsets that change, as with summer time, give UTC."""
    iso = cells.where(cells.str.match(_ISO_DATE))
    try:
        dates = pd.to_datetime(iso, format="ISO8601", errors="coerce")
    except ValueError:
        dates = None
    if dates is None or dates.dtype == object:
        dates = pd.to_datetime(iso, format="ISO8601", errors="coerce", utc=True)
    _refuse_first(cells, dates.isna(), "a date")
    return pd.DatetimeIndex(dates, name="date")


def _guess_kind(values: pd.Series) -> str:
    words = set(_words(str(values.name)))
    present = values.dropna().sort_index(kind="stable").to_numpy()
    named = next((kind for kind, telling in _KIND_WORDS.items() if words & telling), None)
    if moves_like_a_price(present):
        if named in (None, "prices"):  # not a "total return" index or a cumulative P&L
            return "prices"
    elif present.size and np.mean(present < 0) > (0.1 if named == "prices" else 0):
        if named != "prices" or present.size < 20:
            return named or "returns"
    elif named:
        return named
    raise InputError(
        f"Cannot tell whether column {values.name!r} holds prices, returns or losses: its name and its values "
        "do not settle it. Say which with kind= or --kind."
    )
