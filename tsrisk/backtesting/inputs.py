"""Check a frame of forecasts, whoever made it."""

from typing import Any

import numpy as np
import pandas as pd

from tsrisk._checks import check_level
from tsrisk.errors import InputError, warn
from tsrisk.io.series import count, label

KEYS = ["series", "method", "level"]
_REQUIRED = ("loss", "VaR", "level")
_NUMBERS = (*_REQUIRED, "ES", "volatility", "horizon")


def clean_frame(given: Any) -> pd.DataFrame:
    """A copy with `KEYS`, a `date` and float columns, in time order, holding only rows that can be judged."""
    if not isinstance(given, pd.DataFrame):
        raise InputError(
            f"backtest needs the result of roll, or a DataFrame with the columns loss, VaR and level; got "
            f"{type(given).__name__}. For a series of losses, call backtest(roll(losses))."
        )
    if not set(_REQUIRED) <= set(given.columns) or given.columns.has_duplicates:
        raise InputError(
            "The forecasts need the columns loss, VaR and level, once each; they have "
            f"{', '.join(map(str, given.columns))}. Add or rename them."
        )
    frame = given.reset_index(drop=True)
    for name in frame.columns.intersection(_NUMBERS):
        frame[name] = _floats(frame[name], allow_infinite=name == "ES")
    for level in frame["level"].unique():
        check_level(float(level))
    if "horizon" in frame and (frame["horizon"] != 1).any():
        raise InputError("These tests are for one-period forecasts. Keep only the rows whose horizon is 1.")
    for name, default in (("series", "losses"), ("method", "model")):
        frame[name] = frame[name].astype(object).fillna(default).astype(str) if name in frame else default
    dated = "date" in frame or isinstance(given.index, pd.DatetimeIndex | pd.PeriodIndex)
    frame["date"] = frame.get("date", given.index if dated else frame.groupby(KEYS).cumcount())

    usable = frame["loss"].notna() & frame["VaR"].notna()
    if not usable.any():
        raise InputError("No row has both a loss and a VaR. A backtest needs past forecasts: use roll, not forecast.")
    if not usable.all():
        left_out = count(int((~usable).sum()), "row")
        warn(f"Left out {left_out} with no loss or no VaR, the first being row {usable.idxmin()}.")
    frame = frame[usable]
    frame = frame.assign(date=_dates(frame["date"]))
    if (repeated := frame.duplicated([*KEYS, "date"])).any():
        raise InputError(
            f"{label(frame['date'][repeated].iloc[0])} has two forecasts at one level. Remove one, or tell them "
            "apart with a method or series column."
        )
    return frame.sort_values("date", kind="stable")


def _floats(column: pd.Series, allow_infinite: bool) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce").astype("float64")
    bad = (numbers.isna() & column.notna()) | (np.isinf(numbers) & (not allow_infinite))
    if bad.any():
        row = bad.idxmax()
        raise InputError(f"Row {row} has {str(column[row])!r} as its {column.name}, not a finite number. Correct it.")
    return numbers


def _dates(column: pd.Series) -> pd.Series:
    """Text, as from a CSV file, must be ISO dates: sorted as text, any other spelling would scramble time."""
    dates = column
    if pd.api.types.infer_dtype(column) == "string":
        zoned = bool(column.str.contains(r":\d\d.*(?:Z|[-+]\d\d:?\d\d)$").any())
        dates = pd.to_datetime(column, format="ISO8601", errors="coerce", utc=zoned)
    if dates.isna().any():
        row = dates.isna().idxmax()
        raise InputError(
            f"Row {row} has {str(column[row])!r} as its date. Use YYYY-MM-DD, convert the column with "
            "pandas.to_datetime, or drop it if the rows are in time order."
        )
    return dates
