"""The verdicts of a backtest."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tsrisk.backtesting.comparison import compare
from tsrisk.backtesting.e_tests import e_values, log_gains
from tsrisk.backtesting.frtb import desk_table
from tsrisk.backtesting.inputs import KEYS, frame_facts
from tsrisk.backtesting.missing import is_missing, rows_due
from tsrisk.backtesting.questions import answers
from tsrisk.backtesting.traffic_light import trailing
from tsrisk.errors import InputError
from tsrisk.forecasting import Forecasts
from tsrisk.results import Printable, reporting
from tsrisk.series.facts import Facts

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Backtest(Printable):
    """What `backtest` returns.

    Attributes
    ----------
    summary : DataFrame
        A row for each series, method and level: counts, scores, Basel's zone, the verdict and its `cause`.
    tests : DataFrame
        A row for each of those and each test: `statistic`, `p_value`, `verdict`, the `p_adjusted` by which
        it counts in the verdict, the `p_asymptotic` that other software reports, and a `note`.
    forecasts : Forecasts or None
        What `roll` returned, if that was the input.
    horizon : int
        The shortest, if the series differ. The summary has each one's.
    """

    summary: pd.DataFrame
    tests: pd.DataFrame
    significance: float
    seed: int
    horizon: int
    forecasts: Forecasts | None
    _frame: pd.DataFrame | None  # with the missing rows; None if they are just those of `forecasts`
    rules: str | None = None

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The rows that were judged."""
        rows: pd.DataFrame = self.forecasts.frame if self.forecasts and self._frame is None else self._frame
        return rows.dropna(subset=["loss", "VaR"])

    def _due(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each series' rows, with the missing ones."""
        if self._frame is not None:
            yield from self._frame.groupby("series", sort=False)
        elif self.forecasts is not None:
            for name in self.forecasts.names:
                yield name, rows_due(self.forecasts[name].frame, self.horizon, foreign=False)[0]

    def _horizon_of(self, series: str) -> int:
        own = self.summary[self.summary["series"] == series]
        return int(own["horizon"].iloc[0]) if "horizon" in own else self.horizon

    @cached_property
    def questions(self) -> pd.DataFrame:
        """For each row of the summary: are the `number`, the `timing` and the `size` of the exceedances right?

        The `answer` is "yes", "no", "unclear" or "not asked", and the `finding` says why. The `p_value` allows for
        all the questions and levels of the method.
        """
        return answers(self.summary, self.tests, self.significance)

    @cached_property
    def exceptions(self) -> pd.DataFrame:
        """Each row whose loss exceeded VaR, with its `excess` and `loss_to_VaR`, and each that is `missing`."""
        columns = [*KEYS, "date", "loss", "VaR", "ES"]
        rows = pd.concat(
            [own[~(own["loss"] <= own["VaR"])].reindex(columns=columns) for _, own in self._due()], ignore_index=True
        )
        ratio = rows["loss"] / rows["VaR"].where(rows["VaR"] > 0)
        return rows.assign(excess=rows["loss"] - rows["VaR"], loss_to_VaR=ratio, missing=is_missing(rows))

    @cached_property
    def desks(self) -> pd.DataFrame:
        """Basel's desk rules over the last 250 days: a row for each desk and method with one-day forecasts.

        `exceptions_99` and `exceptions_975` are the greater of the counts on hypothetical and on actual P&L.
        `within_limits` is missing where the data cannot settle it. `spearman`, `ks` and `attribution_zone` compare
        hypothetical with risk-theoretical P&L. `zone` and `multiplier` are those of a bank with this count at 0.99.
        `first`, `last`, `days` and `missing` say what was counted, and `note` what the desk lacks.
        """
        daily = [own for name, own in self._due() if self._horizon_of(name) == 1 and self.facts.of(name).step == "day"]
        return desk_table(pd.concat(daily, ignore_index=True) if daily else pd.DataFrame(columns=KEYS))

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """A row of the summary for each series, the worst first: that of its first method with the lowest p-value."""
        summary = self.summary[self.summary["method"] == self.summary.groupby("series")["method"].transform("first")]
        surprise = -(summary["exceedances"] - summary["expected"]).abs() / summary["expected"] ** 0.5
        ordered = summary.assign(stands=summary["verdict"] != "reject", surprise=surprise).sort_values(
            ["stands", "p_value", "surprise"], kind="stable"
        )
        return ordered.drop_duplicates("series")[summary.columns].reset_index(drop=True)

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """For each series, level, score and method: the mean score and its `difference` from the first method's.

        `statistic` and `p_value` are Diebold and Mariano's, for that difference. The methods whose `mcs_p_value`
        is at least the significance make up the model confidence set. Empty if there is only one method.
        """
        ours = self.forecasts
        if ours is not None and len(ours.settings.methods) == 1:
            return compare(ours.upcoming.iloc[:0], self.horizon, self.seed)
        if ours is None and self.summary["method"].nunique() == 1:
            return compare(self.frame.iloc[:0], self.horizon, self.seed)
        tables = [compare(rows, self._horizon_of(name), self.seed) for name, rows in self._due()]
        return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)

    @cached_property
    def daily(self) -> pd.DataFrame:
        """For each row of one-day forecasts: the trailing 250 days' `exceedances`, `zone` and `multiplier`.

        A missing day counts as an exceedance, and the multiplier is by Basel's rule of 1996.
        `e_var` and `e_es` are the evidence so far that VaR or ES is too low. It counts as a rejection on reaching
        1/significance, however often it was looked at.
        """
        if self.horizon > 1:
            raise InputError("The traffic light and the daily evidence are for one-day forecasts. Use horizon=1.")
        parts = []
        due = pd.concat([own for name, own in self._due() if self._horizon_of(name) == 1], ignore_index=True)
        for (series, _, level), rows in due.groupby(KEYS, sort=False):
            loss, var, es = rows.reindex(columns=["loss", "VaR", "ES"]).to_numpy(float).T
            basel = trailing(~(rows["loss"] <= rows["VaR"]), level)
            part = rows[[*KEYS, "date"]].join(basel if self.facts.of(series).step == "day" else basel.iloc[:0])
            for name, shortfall in (("e_var", None), ("e_es", es)):
                e = np.where(is_missing(rows), 1.0, e_values(loss, var, shortfall, level))
                part[name] = np.exp(np.minimum(log_gains(e).cumsum(), 700))
            parts.append(part.assign(e_es=np.nan) if np.isnan(es).all() else part)
        return pd.concat(parts, ignore_index=True).astype({"exceedances": "Int64"})

    def _facts_of_data(self) -> Facts:
        return frame_facts(self._frame, self._frame) if self.forecasts is None else self.forecasts.facts

    def _heading(self) -> str:
        return f"Backtest at {100 * self.significance:g}%, allowing for the number of tests"

    def _table(self) -> pd.DataFrame:
        empty = [name for name in ("note", "missing", "cause") if name in self.summary and not self.summary[name].any()]
        return self.summary.drop(columns=["mean_excess", "max_excess", "horizon", *empty], errors="ignore")

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        method: str | None = None,
        level: float | None = None,
        series: str | None = None,
    ) -> "Axes":
        """Losses against VaR and ES, by default for the first series and method at the highest level."""
        return reporting().plot_backtest(self, ax, method, level, series)

    def to_html(self, path: str | PathLike[str]) -> None:
        """Write the report: one HTML file that needs no network and prints well."""
        reporting().write_backtest(self, path)
