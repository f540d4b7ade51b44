"""Charts. Each draws on the axes that it is given, or else on a new pyplot figure."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from scipy.special import ndtri

from tsrisk.backtesting import Backtest
from tsrisk.errors import InputError
from tsrisk.filters import FilterFit
from tsrisk.forecasting import Forecasts
from tsrisk.reporting.formats import in_percent, percent

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, RED, GREEN, ORANGE, GREY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#a7b0b8"
DARK = "#4a545d"
_METHOD_COLOURS = (BLUE, GREEN, ORANGE, "#cc79a7", "#56b4e9", RED, "#222222", "#8c8c8c", "#6a3d9a")


def plain_axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(9, 3.6), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="#e6e9ec", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def literal(text: str) -> str:
    """Users' names must not be read as mathematics, nor hidden from a legend for a leading underscore."""
    return (f" {text}" if text.startswith("_") else text).replace("$", r"\$")


def legend_below(ax: Axes, columns: int = 4) -> None:
    legend = ax.legend(ncols=columns, frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.1), columnspacing=1.2)
    for line in legend.get_lines():
        line.set_linewidth(2)


def time_axis(labels: Iterable[Any]) -> Any:
    index = pd.Index(labels)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None)
    return index if index.inferred_type in ("integer", "floating", "date") else np.arange(len(index))


def _pick(frame: pd.DataFrame, **choices: Any) -> pd.DataFrame:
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
    if as_percent:
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    legend_below(ax)
    return ax


def plot_backtest(
    result: Backtest, ax: Axes | None, method: str | None, level: float | None, series: str | None
) -> Axes:
    ours = result.forecasts and result.forecasts[series or result.forecasts.names[0]]
    rows = _pick(result.frame if ours is None else ours.frame, series=series, method=method, level=level)
    return plot_losses(rows, in_percent(ours), plain_axes(ax))


def plot_forecasts(forecasts: Forecasts, ax: Axes | None, method: str | None, level: float | None) -> Axes:
    rows, ax = _pick(forecasts.frame, method=method, level=level), plain_axes(ax)
    if rows["loss"].notna().any():
        return plot_losses(rows, in_percent(forecasts), ax)
    recent = forecasts.settings.last_window(forecasts.losses).iloc[-250:]
    ax.plot(time_axis(recent.index), recent, color=GREY, linewidth=0.8, label="Recent losses")
    for name, colour in (("ES", ORANGE), ("VaR", BLUE)):
        value, lower, upper = rows.iloc[0][[name, f"{name}_lower", f"{name}_upper"]].astype(float)
        if np.isfinite(value):
            ax.axhline(value, color=colour, label=f"Next {name}")
        if np.isfinite(upper):
            ax.axhspan(lower, upper, color=colour, alpha=0.12, linewidth=0)
    return _finish_losses(rows, in_percent(forecasts), ax)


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
        ax.plot(time, surplus, color=_METHOD_COLOURS[i % len(_METHOD_COLOURS)], label=literal(str(method)), **style)
    ax.set_title(f"Exceedances so far, less those expected, at {percent(1 - p)}", loc="left")
    ax.margins(x=0.01)
    legend_below(ax, 8)
    return ax


def plot_tail_history(forecasts: Forecasts, column: str, ax: Axes) -> Axes:
    """`gamma` or `k` over time. Methods with the same values share a line."""
    ax, frame = plain_axes(ax), _pick(forecasts.frame, level=None)
    lines: dict[bytes, tuple[list[str], str, pd.DataFrame]] = {}
    for i, (method, own) in enumerate(frame.groupby("method", sort=False)):
        if own[column].notna().any():
            key = own[column].astype(float).to_numpy().tobytes()
            lines.setdefault(key, ([], _METHOD_COLOURS[i % len(_METHOD_COLOURS)], own))[0].append(str(method))
    for place, (methods, colour, own) in enumerate(lines.values()):
        style: dict[str, Any] = {"color": colour, "linewidth": 0.8, "zorder": 20 - place}
        ax.plot(time_axis(own["date"]), own[column].astype(float), label=" and ".join(methods), **style)
    ax.set_title({"gamma": "Extreme value index γ", "k": "Observations in the tail, k"}[column], loc="left")
    ax.margins(x=0.01)
    legend_below(ax)
    return ax


def plot_volatility(fit: FilterFit, ax: Axes | None) -> Axes:
    ax = plain_axes(ax)
    ax.plot(time_axis(fit.volatility.index), fit.volatility, color=BLUE, linewidth=0.8)
    ax.set_title(f"Volatility: {fit.model}", loc="left")
    ax.set_ylim(bottom=0)
    return ax


def plot_normal_quantiles(fit: FilterFit, ax: Axes) -> Axes:
    ax, ordered = plain_axes(ax), np.sort(fit.residuals / fit.residuals.std())
    normal = ndtri((np.arange(ordered.size) + 0.5) / ordered.size)
    ax.plot(normal[[0, -1]], normal[[0, -1]], color=GREY, linewidth=1)
    shown = (np.abs(normal) > 2) | (np.arange(ordered.size) % max(1, ordered.size // 200) == 0)
    ax.plot(normal[shown], ordered[shown], ".", color=BLUE, markersize=3)
    ax.set_title("Residuals against a normal law", loc="left")
    ax.set(xlabel="Normal quantile", ylabel="Residual, in deviations")
    return ax


def plot_autocorrelation(fit: FilterFit, ax: Axes) -> Axes:
    ax, squares, lags = plain_axes(ax), fit.residuals**2, np.arange(1, 21)
    band = 1.96 / np.sqrt(len(squares))
    ax.axhspan(-band, band, color="#eef1f4", linewidth=0)
    with np.errstate(all="ignore"):
        ax.bar(lags, [squares.reset_index(drop=True).autocorr(lag) for lag in lags], color=BLUE, width=0.5)
    ax.set_title("Autocorrelation of squared residuals", loc="left")
    ax.set(xlabel="Lag", xticks=[1, 5, 10, 15, 20])
    return ax
