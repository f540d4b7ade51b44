"""The dashboard's charts of one series."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes

from tsrisk._words import label
from tsrisk.monitoring.alerts.calibration import TRACKS
from tsrisk.reporting.shared.plots import BLUE, DARK, GREEN, RED, legend_below, log_ticks, plain_axes, time_axis

_TRACK_NAMES = {"forecasts": "Evidence", "sizes": "In the sizes", "rate": "In the rate"}
_LEAST_EVIDENCE = 0.01


def plot_events(losses: pd.Series, ax: Axes) -> None:
    ax, positive = plain_axes(ax), losses[losses > 0]
    ax.plot(time_axis(positive.index), positive, ".", color=DARK, markersize=3, rasterized=True)
    if len(positive):
        ax.set_yscale("log")
        log_ticks(ax.yaxis)
    ax.set_title(f"Losses since {label(losses.index[0])}", loc="left")


def plot_months(losses: pd.Series, ax: Axes) -> None:
    ax, counts = plain_axes(ax), losses.resample("MS").count()
    ax.plot(time_axis(counts.index), counts, color=BLUE, drawstyle="steps-mid")
    ax.set_ylim(bottom=0)
    ax.set_title("Events per month", loc="left")


def plot_evidence(by_track: Mapping[str, pd.Series], ax: Axes) -> None:
    """The tracks of one series share a threshold."""
    ax = plain_axes(ax)
    for (track, evidence), colour in zip(by_track.items(), (BLUE, GREEN), strict=False):
        shown = evidence.clip(lower=_LEAST_EVIDENCE)
        ax.plot(time_axis(shown.index), shown, color=colour, linewidth=0.9, label=_TRACK_NAMES[track])
    threshold = TRACKS[next(iter(by_track))].threshold
    ax.axhline(threshold, color=RED, linestyle="--", linewidth=1, label=f"Alert at {threshold:g}")
    ax.set_yscale("log")
    ax.set_ylim(0.8 * _LEAST_EVIDENCE, 150 * threshold)
    log_ticks(ax.yaxis)
    ax.set_title("Evidence of a change", loc="left")
    legend_below(ax)


def plot_gamma(gamma: pd.Series, ax: Axes) -> None:
    ax = plain_axes(ax)
    ax.plot(time_axis(gamma.index), gamma, color=BLUE, linewidth=0.9)
    ax.set_ylim(min(0, gamma.min()), 1.15 * max(gamma.max(), 0.4))
    ax.set_title("Weight of the tail, as known at the time", loc="left")
