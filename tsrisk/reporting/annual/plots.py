"""Charts of a year's total."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tsrisk._checks import check_choice
from tsrisk.errors import InputError
from tsrisk.reporting.annual.study import AnnualStudy
from tsrisk.reporting.shared.plots import BLUE, DARK, GREY, ORANGE, RED, legend_below, log_ticks, plain_axes, time_axis
from tsrisk.reporting.shared.words import percent

_PERIODS = (2, 5, 20, 100, 300, 1000)


def _amount_axis(ax: Axes) -> None:
    """On a log scale, unless a total is 0."""
    if ax.dataLim.y0 > 0:
        ax.set_yscale("log")
        log_ticks(ax.yaxis)


def _curve(study: AnnualStudy, ax: Axes, x: Any, frame: pd.DataFrame, name: str) -> None:
    if frame["VaR_upper"].notna().any():
        style: dict[str, Any] = {"color": BLUE, "alpha": 0.14, "linewidth": 0}
        ax.fill_between(x, frame["VaR_lower"], frame["VaR_upper"], label=f"{percent(study.confidence)} range", **style)
    ax.plot(x, frame["VaR"], color=BLUE, label=name)


def plot_return_levels(study: AnnualStudy, ax: Axes) -> None:
    levels = {1 - 1 / period for period in _PERIODS} | set(study.levels)
    frame, record = study.result.estimates(levels, study.confidence), study.result.record
    _curve(study, ax, 1 / (1 - frame["level"]), frame, "The model")
    totals = np.sort(record["total"][record["complete"].astype(bool)].to_numpy(float))[::-1]
    periods = (totals.size + 1) / np.arange(1, totals.size + 1)
    if (shown := periods >= _PERIODS[0]).any():
        ax.plot(periods[shown], totals[shown], "o", color=DARK, markersize=4, label="Years on record")
    ax.plot(1 / (1 - study.level), study.var.value, "o", color=RED, label=f"VaR {percent(study.level)}")
    ax.set(xscale="log", xlabel="Once in so many years")
    log_ticks(ax.xaxis)
    _amount_axis(ax)
    ax.legend(frameon=False, loc="upper left")
    ax.set_title("The total that a year exceeds", loc="left")


def plot_path(study: AnnualStudy, ax: Axes) -> None:
    time = time_axis(study.path.index)
    _curve(study, ax, time, study.path, "At each time's conditions")
    ax.axhline(study.var.value, color=ORANGE, linestyle="--", label="The whole period")
    ax.set_xlim(time[0], time[-1])
    _amount_axis(ax)
    legend_below(ax)
    ax.set_title(f"VaR {percent(study.level)} of a year's total, by the model", loc="left")


def _bars(study: AnnualStudy, ax: Axes, column: str, title: str) -> None:
    record = study.result.record
    if not len(record):
        raise InputError("These events have no dates, so there are no years to draw.")
    whole, partial = record[record["complete"]], record[~record["complete"]]
    ax.bar(whole.index, whole[column], color=BLUE)
    if len(partial):
        ax.bar(partial.index, partial[column], color="white", edgecolor=GREY, hatch="////", label="Incomplete year")
        legend_below(ax)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    ax.xaxis.set_major_formatter("{x:.0f}")
    ax.set_title(title, loc="left")


def plot_driver(study: AnnualStudy, ax: Axes, column: str, title: str) -> None:
    plain_axes(ax).plot(time_axis(study.path.index), study.path[column], color=BLUE)
    ax.set_ylim(0, 1.1 * study.path[column].max())
    ax.set_title(title, loc="left")


_KINDS: dict[str, Callable[[AnnualStudy, Axes], None]] = {
    "return-level": plot_return_levels,
    "years": lambda study, ax: _bars(study, ax, "total", "Each year's total, as recorded"),
    "counts": lambda study, ax: _bars(study, ax, "events", "Each year's number of losses"),
    "path": plot_path,
}


def plot_annual(study: AnnualStudy, ax: Axes | None, kind: str) -> Axes:
    draw, ax = _KINDS[check_choice("kind", kind, _KINDS)], plain_axes(ax)
    draw(study, ax)
    return ax
