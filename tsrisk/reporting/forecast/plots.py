"""Charts of forecasts."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tsrisk.errors import InputError
from tsrisk.forecasting import Forecasts
from tsrisk.reporting.shared.plots import (
    BLUE,
    GREY,
    METHOD_COLOURS,
    ORANGE,
    amount_ticks,
    legend_below,
    literal,
    plain_axes,
    time_axis,
)
from tsrisk.reporting.shared.words import percent


def pick(frame: pd.DataFrame, **choices: Any) -> pd.DataFrame:
    """The rows of one series, method and level. By default the first, the first and the highest."""
    for name, value in choices.items():
        present = frame[name].unique().tolist()
        if value is None:
            value = max(present) if name == "level" else present[0]
        if value not in present:
            raise InputError(f"There is no {name} {value!r} here. Choose from {', '.join(map(str, present))}.")
        frame = frame[frame[name] == value]
    return frame


def plot_losses(rows: pd.DataFrame, as_percent: bool, ax: Axes) -> Axes:
    time, hits = time_axis(rows["date"]), (rows["loss"] > rows["VaR"]).to_numpy()
    ax.plot(time, rows["loss"], color=GREY, linewidth=0.5, label="Loss")
    if "ES" in rows and rows["ES"].notna().any():
        ax.plot(time, rows["ES"], color=ORANGE, linewidth=0.7, label="ES")
    ax.plot(time, rows["VaR"], color=BLUE, linewidth=0.7, label="VaR")
    marks: dict[str, Any] = {
        "marker": "o",
        "markersize": 3.5,
        "markeredgecolor": "white",
        "markeredgewidth": 0.4,
        "linestyle": "",
    }
    ax.plot(time[hits], rows["loss"][hits], color="#c1121f", label=f"Exceedances ({hits.sum():,})", **marks)
    return _finish_losses(rows, as_percent, ax)


def _finish_losses(rows: pd.DataFrame, as_percent: bool, ax: Axes) -> Axes:
    first = rows.iloc[0]
    ax.set_title(literal(f"{first['series']}: {first['method']} at {percent(first['level'])}"), loc="left")
    ax.set_ylabel("Loss (gains are negative)")
    ax.margins(x=0.01)
    amount_ticks(ax.yaxis, as_percent)
    legend_below(ax)
    return ax


def plot_forecasts(forecasts: Forecasts, ax: Axes | None, method: str | None, level: float | None) -> Axes:
    rows, ax = pick(forecasts.frame, method=method, level=level), plain_axes(ax)
    if rows["loss"].notna().any():
        return plot_losses(rows, forecasts.facts.is_fraction, ax)
    recent = forecasts.settings.last_window(forecasts.losses).iloc[-250:]
    ax.plot(time_axis(recent.index), recent, color=GREY, linewidth=0.8, label="Recent losses")
    for name, colour in (("ES", ORANGE), ("VaR", BLUE)):
        value, lower, upper = rows.iloc[0][[name, f"{name}_lower", f"{name}_upper"]].astype(float)
        if np.isfinite(value):
            ax.axhline(value, color=colour, label=f"Next {name}" + ", and its range" * bool(np.isfinite(upper)))
        if np.isfinite(upper):
            ax.axhspan(lower, upper, color=colour, alpha=0.12, linewidth=0)
    return _finish_losses(rows, forecasts.facts.is_fraction, ax)


def plot_tail_history(forecasts: Forecasts, column: str, ax: Axes) -> Axes:
    """`gamma` or `k` over time. Methods with the same values share a line."""
    ax, frame = plain_axes(ax), pick(forecasts.frame, level=None)
    lines: dict[bytes, tuple[list[str], str, pd.DataFrame]] = {}
    for i, (method, own) in enumerate(frame.groupby("method", sort=False)):
        if own[column].notna().any():
            key = own[column].astype(float).to_numpy().tobytes()
            lines.setdefault(key, ([], METHOD_COLOURS[i % len(METHOD_COLOURS)], own))[0].append(str(method))
    for place, (methods, colour, own) in enumerate(lines.values()):
        style: dict[str, Any] = {"color": colour, "linewidth": 0.8, "zorder": 20 - place}
        ax.plot(time_axis(own["date"]), own[column].astype(float), label=" and ".join(methods), **style)
    ax.set_title({"gamma": "Extreme value index γ", "k": "Observations in the tail, k"}[column], loc="left")
    ax.margins(x=0.01)
    legend_below(ax)
    return ax
