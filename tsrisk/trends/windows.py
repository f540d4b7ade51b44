"""A bandwidth, and the observations that it puts around or before a time."""

import re
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsrisk._checks import check_number
from tsrisk._kernel import Array
from tsrisk.errors import InputError
from tsrisk.series.exposure import DAYS_IN_A_YEAR

_UNITS = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": DAYS_IN_A_YEAR / 12, "year": DAYS_IN_A_YEAR}


class Bandwidth(NamedTuple):
    """Half a window's length: in days if `calendar`, or else as a fraction of the observations."""

    size: float
    calendar: bool = False

    def __str__(self) -> str:
        return f"{self.size:,.6g} days" if self.calendar else f"{100 * self.size:.3g}% of the observations"

    def centred(self, times: Array, time: float) -> slice:
        """Observations of one time stay together."""
        if self.calendar:
            return _between(times, time - self.size, time + self.size)
        middle = (np.searchsorted(times, time) + np.searchsorted(times, time, "right") - 1) / 2
        reach = self.size * times.size + 1e-9
        first, last = max(int(np.ceil(middle - reach)), 0), min(int(middle + reach), times.size - 1)
        return _between(times, times[first], times[last]) if first <= last else slice(0, 0)

    def trailing(self, times: Array, time: float) -> slice:
        """Twice the bandwidth, up to `time`. A fraction is of the observations so far."""
        stop = int(np.searchsorted(times, time, "right"))
        if self.calendar:
            return slice(int(np.searchsorted(times, time - 2 * self.size, "right")), stop)
        return _between(times, times[min(max(stop - round(2 * self.size * stop), 0), stop - 1)], time)


class Place(NamedTuple):
    """A time, and the observations that the bandwidth gives it."""

    time: float
    window: slice
    width: Bandwidth


def _between(times: Array, first: float, last: float) -> slice:
    return slice(int(np.searchsorted(times, first)), int(np.searchsorted(times, last, "right")))


def parse_bandwidth(given: Any, dated: bool) -> Bandwidth:
    if isinstance(given, timedelta | np.timedelta64):
        days = pd.Timedelta(given) / pd.Timedelta(days=1)
    elif isinstance(given, str):
        match = re.fullmatch(r"(\d+\.?\d*) *([a-z]+?)s?", given.strip().lower())
        units = [size for name, size in _UNITS.items() if match and match[2] in (name, name[0])]
        days = float(match[1]) * units[0] if match and units else 0.0
    elif 0 < (fraction := check_number("bandwidth", given)) <= 1:
        return Bandwidth(fraction)
    else:
        days = 0.0
    if not days > 0:
        raise InputError(
            "bandwidth is half a window: a time such as '170D', '6M' or '2Y', or a fraction of the observations "
            f"such as 0.1; got {given!r}."
        )
    if not dated:
        raise InputError(f"bandwidth={given!r} needs dates, and these losses have none. Give a fraction such as 0.1.")
    return Bandwidth(days, calendar=True)
