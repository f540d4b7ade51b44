"""Charts of a trend."""

from collections.abc import Callable
from math import isnan
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from tsrisk._checks import check_choice
from tsrisk._words import label
from tsrisk.reporting.shared.plots import (
    BLUE,
    DARK,
    GREEN,
    GREY,
    ORANGE,
    RED,
    legend_below,
    literal,
    log_ticks,
    plain_axes,
    thinned_ranks,
    time_axis,
)
from tsrisk.reporting.shared.words import percent
from tsrisk.reporting.trend.findings import on_frequency, on_gamma, outcome
from tsrisk.reporting.trend.units import as_percent, is_dated, is_dated_by_year, rate_unit, size
from tsrisk.reporting.trend.words import measured, odds, one_loss
from tsrisk.series.calendar import as_dates
from tsrisk.trends import Trend


def _times(trend: Trend, index: pd.Index) -> Any:
    dates = as_dates(index) if is_dated(trend) else None
    return time_axis(index if dates is None else dates)


def _finish(ax: Axes, title: str, trend: Trend) -> Axes:
    ax.set_title(literal(title), loc="left")
    if (times := _times(trend, trend.scedasis.index))[0] < times[-1]:
        ax.set_xlim(times[0], times[-1])
    if is_dated(trend):  # few and short enough for half a page
        locator = AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    return ax


def _log_scale(ax: Axes, trend: Trend) -> None:
    if 0 < ax.dataLim.y0 < np.inf:
        ax.set_yscale("log")
        log_ticks(ax.yaxis, as_percent(trend))


def plot_gamma(trend: Trend, ax: Axes, title: str | None = None) -> Axes:
    """With a `title`, a small panel with no legend."""
    frame, time, finding = trend.frame, _times(trend, trend.frame.index), on_gamma(trend)
    for name, alpha, words in (("band", 0.1, "band, whole curve"), ("gamma", 0.2, "interval, each date")):
        if frame[f"{name}_upper"].notna().any():
            style: dict[str, Any] = {"color": BLUE, "alpha": alpha, "linewidth": 0}
            ax.fill_between(
                time,
                frame[f"{name}_lower"],
                frame[f"{name}_upper"],
                label=f"{percent(trend.settings.confidence)} {words}",
                **style,
            )
    ax.plot(time, frame["gamma"], color=BLUE, marker=".", markersize=1.5, label="Estimate")
    if finding.during and title is None and is_dated(trend):
        start, end = (own.tz_localize(None) for own in finding.during)
        words = "Time of a step" if finding.is_step else "Half of the move"
        ax.axvspan(start, end, ymax=0.03, color=RED, linewidth=0, label=words)
    top = min(frame[["gamma", "gamma_upper", "band_upper"]].max().max(), 1.6 * frame["gamma"].max()) * 1.05
    if top > 1:
        ax.axhline(1, color=DARK, linewidth=0.7, linestyle=":", label="No finite average")
    ax.set_ylim(0, top if top > 0 else 1)
    if title is None:
        legend_below(ax, 5)
    return _finish(ax, title or "Estimated weight of the tail", trend)


def plot_k(trend: Trend, ax: Axes) -> Axes:
    time = _times(trend, trend.frame.index)
    ax.plot(time, trend.frame["n"], color=GREY, label="In the window")
    ax.plot(time, trend.frame["k"].astype(float), color=BLUE, label="In its tail, k")
    ax.set_ylim(bottom=0)
    legend_below(ax)
    return _finish(ax, "Number of losses", trend)


def plot_threshold(trend: Trend, ax: Axes) -> Axes:
    ax.plot(_times(trend, trend.frame.index), trend.frame["threshold"], color=BLUE)
    _log_scale(ax, trend)
    return _finish(ax, "Threshold", trend)


def plot_var(trend: Trend, ax: Axes) -> Axes:
    frame, time = trend.frame, _times(trend, trend.frame.index)
    ax.fill_between(time, frame["VaR_lower"], frame["VaR_upper"], color=BLUE, alpha=0.14, linewidth=0)
    ax.plot(time, frame["VaR"], color=BLUE, label="Exceeded with that chance (value at risk), and its interval")
    safe = (frame["gamma"] < 0.9) & ~frame["flags"].str.contains("es_may_not_exist")  # or it would dwarf the rest
    if safe.mean() >= 0.1:
        ax.plot(
            time,
            frame["ES"].where(safe),
            color=ORANGE,
            linestyle="--",
            label="Average beyond it (expected shortfall), where clearly finite",
        )
    _log_scale(ax, trend)
    legend_below(ax)
    unit = ", in units of volatility" * (trend.settings.volatility is not None)
    return _finish(ax, f"A {one_loss(trend)} with a {odds(trend)} chance, by the model{unit}", trend)


def plot_scedasis(trend: Trend, ax: Axes, title: str | None = None) -> Axes:
    ax.axhline(1, color=GREY, linewidth=1)
    if trend.scedasis.isna().all():
        ax.text(0.5, 0.5, "Too few large losses", ha="center", color=DARK, transform=ax.transAxes)
    ax.plot(_times(trend, trend.scedasis.index), trend.scedasis, color=BLUE)
    ax.set_ylim(bottom=0)
    return _finish(
        ax, title or f"Frequency of losses above {size(trend, trend.large_threshold)}, relative to its mean", trend
    )


def plot_frequency(trend: Trend, ax: Axes, title: str | None = None) -> Axes:
    """The scedasis as a rate, with the averages that the verdict quotes. With a `title`, a panel with no legend."""
    if isnan(trend.large_rate):
        return plot_scedasis(trend, ax, title)
    (factor, unit), test, kind = rate_unit(trend), outcome(trend, "constant_frequency"), on_frequency(trend).kind
    time = _times(trend, trend.scedasis.index)
    if kind == "untested":
        ax.text(0.5, 0.5, "Too few large losses or dates", ha="center", color=DARK, transform=ax.transAxes)
        ax.plot(time, np.zeros(len(time)), visible=False)
        ax.set_yticks([])
    else:
        ax.plot(time, factor * trend.large_rate * trend.scedasis, color=BLUE, label="Smoothed count")
        if kind in ("none", "bursts") or title is not None or not is_dated(trend):
            ax.axhline(factor * trend.large_rate, color=GREY, linewidth=1, label="Average")
        else:
            edges, means = [time[0], test["change"].tz_localize(None), time[-1]], test[["before", "after", "after"]]
            ax.step(edges, means, where="post", color=RED, linewidth=1, label="Average before and since")
        if title is None:
            legend_below(ax)
    ax.set_ylim(bottom=0)
    return _finish(ax, title or f"Losses above {measured(trend, trend.large_threshold)}: number {unit}", trend)


def plot_counts(trend: Trend, ax: Axes) -> Axes:
    period = "year" if is_dated_by_year(trend) else "quarter"
    counts = trend.counts(period[0].upper())
    edges = pd.period_range(counts.index[0], counts.index[-1] + 1).to_timestamp()
    columns = {"events": (GREY, "All"), "large": (BLUE, f"Above {size(trend, trend.large_threshold)}")}
    for name, (colour, words) in list(columns.items())[trend.settings.volatility is not None :]:
        ax.fill_between(edges, np.append(counts[name], 0), step="post", color=colour, linewidth=0, label=words)
    if (partial := trend._partial(counts.index)).any():
        heights = np.append(counts["events"].max() * partial, 0)
        style: dict[str, Any] = {"facecolor": "none", "edgecolor": DARK, "hatch": "////", "linewidth": 0}
        ax.fill_between(edges, heights, step="post", label=f"Part of a {period}", **style)
    ax.set_ylim(bottom=0)
    legend_below(ax)
    _finish(ax, f"Losses per {period}", trend).set_xlim(edges[0], edges[-1])
    return ax


def plot_losses(trend: Trend, ax: Axes) -> Axes:
    values, time = trend.sample.to_numpy(), _times(trend, trend.sample.index)
    floor = np.quantile(
        values[values > 0], 0.5 if values.min() < 0 else 0
    )  # the small losses of a return series say nothing
    shown = values >= floor
    ax.plot(time[shown], values[shown], ".", color=DARK, markersize=3.5, alpha=0.55, markeredgewidth=0, rasterized=True)
    ax.plot(_times(trend, trend.frame.index), trend.frame["threshold"], color=BLUE, label="Threshold")
    _log_scale(ax, trend)
    legend_below(ax)
    return _finish(ax, f"{'Residuals' if trend.settings.volatility else 'Losses'} over time", trend)


def plot_local_quantiles(trend: Trend, ax: Axes, shares: tuple[float, ...] = (0.15, 0.5, 0.85)) -> Axes:
    """A Pareto quantile plot for the window at each of these `shares` of the way through those with an estimate."""
    fitted = np.flatnonzero(trend.frame["gamma"].notna())
    for share, colour in zip(shares if fitted.size else (), (BLUE, ORANGE, GREEN), strict=False):
        place = fitted[round(share * (fitted.size - 1))]
        row, descending = trend.frame.iloc[place], np.sort(trend.sample.iloc[trend._windows[place]])[::-1]
        ranks = thinned_ranks(min(3 * row["k"], int(np.count_nonzero(descending > row["threshold"] / 3))), 200)
        words = f"{label(trend.frame.index[place])}: γ = {row['gamma']:.2f}"
        ax.plot(np.log((row["n"] + 1) / ranks), descending[ranks - 1], ".", color=colour, markersize=3)
        ends = np.log((row["n"] + 1) / np.array([row["k"] + 1, 1]))
        ax.plot(
            ends, row["threshold"] * np.exp(row["gamma"] * (ends - ends[0])), color=colour, linewidth=1, label=words
        )
        ax.legend(frameon=False, loc="upper left", handlelength=1)
    _log_scale(ax, trend)
    ax.set_xlabel("Exponential quantile")
    return ax


_KINDS: dict[str, Callable[..., Axes]] = {
    "gamma": plot_gamma,
    "k": plot_k,
    "threshold": plot_threshold,
    "VaR": plot_var,
    "scedasis": plot_scedasis,
    "frequency": plot_frequency,
    "counts": plot_counts,
    "losses": plot_losses,
    "pareto-quantile": plot_local_quantiles,
}


def plot_trend(trend: Trend, ax: Axes | None, kind: str, **options: Any) -> Axes:
    return _KINDS[check_choice("kind", kind, _KINDS)](trend, plain_axes(ax), **options)
