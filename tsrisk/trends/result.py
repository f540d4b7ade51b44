"""A tail over time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import nan
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tsrisk._words import count
from tsrisk.errors import InputError
from tsrisk.evt.joint import holm
from tsrisk.results import Printable, reporting
from tsrisk.series.calendar import as_dates, timestamps
from tsrisk.series.exposure import day_numbers, exposure_of
from tsrisk.trends.curve import TrendSettings
from tsrisk.trends.windows import Bandwidth

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Trend(Printable):
    """What `fit_trend` returns.

    Attributes
    ----------
    frame : DataFrame
        By date or position: `gamma` with pointwise bounds and a simultaneous `band`, the window's `k`, `n` and
        `threshold`, the `VaR` and `ES` of a single loss, the observations `per_year`, and `flags`.
    tests : DataFrame
        `test`, `statistic` and `p_value`; the likeliest date of a `change`, with the means `before` and `after`.
        "constant_gamma" is the headline test.
    scedasis : Series
        The frequency of losses above `large_threshold`, relative to its mean.
    bandwidth
        The one given or chosen: its `size`, in days if `calendar` and otherwise as a fraction.
    sample : Series
        What was analysed: the losses from the minimum up, or their residuals.
    losses : Series
        The input.
    categories : mapping
        With `by`, a `Trend` for each category, the largest first.
    large_rate : float
        The mean number of losses above `large_threshold`: a year or, without dates, per observation.
    """

    frame: pd.DataFrame
    tests: pd.DataFrame
    scedasis: pd.Series
    large_threshold: float
    bandwidth: Bandwidth
    sample: pd.Series
    losses: pd.Series
    settings: TrendSettings
    _windows: list[slice]
    categories: Mapping[str, "Trend"] = field(default_factory=dict)
    large_rate: float = nan

    @property
    def summary(self) -> pd.DataFrame:
        """A row for all losses and for each category. Among the categories, p-values are adjusted by Holm's method."""
        rows: list[dict[str, Any]] = []
        for name, trend in (("(all)", self), *self.categories.items()):
            tests, row = trend.tests.set_index("test"), {"category": name, "n": len(trend.sample)}
            for short in ("gamma", "frequency"):
                outcome = tests.loc[f"constant_{short}"]
                row |= {f"{short}_{part}": outcome[part] for part in ("p_value", "change", "before", "after")}
            rows.append(row)
        frame = pd.DataFrame(rows)
        for column in ("gamma_p_value", "frequency_p_value"):
            frame.loc[1:, column] = holm(frame[column].iloc[1:])
        return frame

    def counts(self, period: str = "Q") -> pd.DataFrame:
        """The numbers of all `events` and of `large` ones in each period, whole or not: "M", "Q" or "Y"."""
        dates = as_dates(self.sample.index)
        if dates is None or period not in ("M", "Q", "Y"):
            raise InputError(f"Counts need dated losses, and a period of 'M', 'Q' or 'Y'; got {period!r}.")
        periods = (
            dates.asfreq(period) if isinstance(dates, pd.PeriodIndex) else dates.tz_localize(None).to_period(period)
        )
        counts = pd.DataFrame({"events": 1, "large": self.sample.to_numpy() > self.large_threshold}, periods)
        every = pd.period_range(periods[0], periods[-1], name="period")
        return counts.groupby(level=0).sum().reindex(every, fill_value=0)

    def _partial(self, periods: pd.PeriodIndex) -> NDArray[np.bool_]:
        """Which of these were observed only in part: at an end of the record, or in a hole."""
        exposure, dates = exposure_of(self.losses, self.facts), timestamps(self.losses.index)
        assert exposure is not None and dates is not None
        edges = day_numbers(pd.period_range(periods[0], periods[-1] + 1).to_timestamp())
        edges += (exposure.step - 1) * bool(exposure.step > 7 and dates.is_month_end.all())
        missing = np.diff(edges) - np.diff(exposure.observed(np.clip(edges, exposure.start, exposure.stop)))
        return missing > np.maximum(0.1 * np.diff(edges), 0.6 * exposure.step)

    def _heading(self) -> str:
        what = count(len(self.sample), "residual" if self.settings.volatility else "loss")
        return f"Trend in {what}, bandwidth {self.bandwidth}. {reporting().trend_verdict(self).headline}"

    def _table(self) -> pd.DataFrame:
        return self.summary if self.categories else self.tests

    def plot(self, ax: "Axes | None" = None, kind: str = "gamma") -> "Axes":
        """Plot "gamma", "k", "threshold", "VaR", "scedasis", "frequency", "counts", "losses" or "pareto-quantile"."""
        return reporting().plot_trend(self, ax, kind)

    def to_html(self, path: str | PathLike[str]) -> None:
        """Write a one-file report."""
        reporting().write_trend(self, path)
