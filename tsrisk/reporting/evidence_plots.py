"""Charts of how the evidence against a forecast built up."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tsrisk.backtesting.traffic_light import BASEL_DAYS, zone
from tsrisk.reporting.formats import percent
from tsrisk.reporting.plots import BLUE, ORANGE, RED, legend_below, plain_axes, time_axis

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
    ax.set_title("Evidence that it is too low", loc="left")
    ax.margins(x=0.01)
    legend_below(ax)
    return ax
