"""A register year by year, with the part of each year that was observed."""

import numpy as np
import pandas as pd

from tsrisk._kernel import Array
from tsrisk.series.calendar import timestamps
from tsrisk.series.exposure import DAYS_IN_A_YEAR, Exposure, day_numbers

_WHOLE = 0.95


def by_year(losses: pd.Series, exposure: Exposure | None) -> pd.DataFrame:
    """`events`, `total`, `largest`, the share `observed`, and whether that makes the year `complete`."""
    dates = timestamps(losses.index)
    if exposure is None or dates is None:
        return pd.DataFrame(columns=["events", "total", "largest", "observed", "complete"]).rename_axis("year")
    years, edges = _years(exposure, bool(dates.is_month_end.all()))
    observed = np.diff(exposure.observed(np.clip(edges, exposure.start, exposure.stop))) / np.diff(edges)
    frame = losses.groupby(dates.year.to_numpy()).agg(events="size", total="sum", largest="max")
    frame = frame.reindex(pd.Index(years, name="year"), fill_value=0)
    frame = frame.assign(observed=observed.round(3), complete=observed >= _WHOLE)
    seen = np.flatnonzero((frame["events"] > 0) | (frame["observed"] > 0.02))
    return frame.iloc[seen[0] : seen[-1] + 1]


def _years(exposure: Exposure, at_month_ends: bool) -> tuple[range, Array]:
    """The calendar years, and their edges on the exposure's clock, by which a period begins on its date."""
    first, last = (pd.Timestamp(np.datetime64(int(day // 1), "D")).year for day in (exposure.start, exposure.stop))
    years = range(first, last + 1)
    if exposure.step >= DAYS_IN_A_YEAR:
        return years, exposure.start + DAYS_IN_A_YEAR * np.arange(len(years) + 1)
    edges = day_numbers(pd.DatetimeIndex(np.arange(first - 1970, last - 1968).astype("datetime64[Y]")))
    return years, edges + (exposure.step - 1 if at_month_ends and exposure.step > 7 else 0.0)


def whole_counts(record: pd.DataFrame) -> Array:
    return record["events"][record["complete"].astype(bool)].to_numpy(float)
