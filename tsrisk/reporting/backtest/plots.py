"""Charts of a backtest, and of how its evidence built up."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tsrisk.backtesting import Backtest
from tsrisk.backtesting.inputs import KEYS
from tsrisk.backtesting.traffic_light import BASEL_DAYS, zone
from tsrisk.reporting.forecast.plots import pick, plot_losses
from tsrisk.reporting.shared.plots import (
    BLUE,
    METHOD_COLOURS,
    ORANGE,
    RED,
    legend_below,
    literal,
    log_ticks,
    plain_axes,
    time_axis,
)
from tsrisk.reporting.shared.words import percent

_ZONES = {"green": "#e8f5ec", "yellow": "#fdf3d0", "red": "#fbe3e0"}


def plot_traffic_light(daily: pd.DataFrame, ax: Axes) -> Axes:
    """`daily` holds the rows of `Backtest.daily` for one series, method and level."""
    ax, level, counts = plain_axes(ax), daily["level"].iloc[0], daily["exceedances"].astype(float)
    zones = pd.Series([zone(count, level) for count in range(BASEL_DAYS + 1)])
    for name, own in zones.groupby(zones):
        ax.axhspan(own.index[0] - 0.5, own.index[-1] + 0.5, color=_ZONES[name], linewidth=0, zorder=0)
    ax.plot(time_axis(daily["date"]), counts, color=BLUE, linewidth=1, drawstyle="steps-post")
    ax.set_ylim(0, max(counts.fillna(0).max(), int((zones != "red").sum())) + 2)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_title(f"Exceedances in the last 250 days, at {percent(level)}", loc="left")
    ax.margins(x=0.01)
    return ax


def plot_evidence(daily: pd.DataFrame, significance: float, ax: Axes) -> Axes:
    ax = plain_axes(ax)
    for column, colour, name in (("e_var", BLUE, "VaR"), ("e_es", ORANGE, "ES")):
        if daily[column].notna().any():
            ax.plot(time_axis(daily["date"]), daily[column].clip(upper=1e9), color=colour, linewidth=1, label=name)
    ax.axhline(1 / significance, color=RED, linewidth=0.8, linestyle="--", label="Rejects")
    ax.set_yscale("log")
    log_ticks(ax.yaxis)
    ax.set_title("Evidence that it is too low", loc="left")
    ax.margins(x=0.01)
    legend_below(ax)
    return ax


def plot_backtest(
    result: Backtest, ax: Axes | None, method: str | None, level: float | None, series: str | None
) -> Axes:
    ours = result.forecasts and result.forecasts[series or result.forecasts.names[0]]
    rows = pick(
        result.frame if ours is None or result._frame is not None else ours.frame,
        series=series,
        method=method,
        level=level,
    )
    ax = plot_losses(rows, (ours or result).facts.is_fraction, plain_axes(ax))
    if ours is None and len(missing := result.exceptions.query("missing").merge(rows[KEYS].head(1))):
        label = f"Missing ({len(missing):,})"
        ax.plot(time_axis(missing["date"]), missing["loss"].fillna(0), "x", color=RED, markersize=5, label=label)
        legend_below(ax)
    return ax


def plot_surplus(rows: pd.DataFrame, horizon: int, ax: Axes) -> Axes:
    """For one series and level: each method's running count of exceedances, less the number expected."""
    ax, p = plain_axes(ax), 1 - rows["level"].iloc[0]
    for i, (method, own) in enumerate(rows.groupby("method", sort=False)):
        time, surplus = time_axis(own["date"]), ((own["loss"] > own["VaR"]) - p).cumsum()
        if i == 0:
            band = 1.96 * np.sqrt(
                np.arange(1, len(own) + 1) * p * (1 - p) * horizon
            )  # overlap multiplies the variance, at most so
            ax.fill_between(time, -band, band, color="#eef1f4", linewidth=0)
        style: dict[str, Any] = {"linewidth": 0.9 if i else 2.0, "zorder": 2 if i else 3}
        ax.plot(time, surplus, color=METHOD_COLOURS[i % len(METHOD_COLOURS)], label=literal(str(method)), **style)
    ax.set_title(f"Exceedances so far, less those expected, at {percent(1 - p)}", loc="left")
    ax.margins(x=0.01)
    legend_below(ax, 8)
    return ax
