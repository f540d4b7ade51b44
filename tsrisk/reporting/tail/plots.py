"""Charts of a tail and of a choice of k."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator

from tsrisk._checks import check_choice
from tsrisk.errors import InputError
from tsrisk.evt import hill
from tsrisk.evt.hac import critical_value
from tsrisk.reporting.shared.plots import (
    BLUE,
    DARK,
    GREY,
    ORANGE,
    RED,
    amount_ticks,
    log_ticks,
    plain_axes,
    thinned_ranks,
)
from tsrisk.reporting.tail.words import method_names
from tsrisk.results import interval
from tsrisk.tails import Tail
from tsrisk.thresholds import Selection


def _positives(tail: Tail) -> Any:
    shifted = tail._law.descending + tail._options.shift
    if np.count_nonzero(shifted > 0) < 4:
        raise InputError("This plot needs positive values. Check that losses are positive, or give a shift.")
    return shifted[shifted > 0]


def _loss_ticks(axis: Axis, tail: Tail) -> None:
    """On a log axis. Words need room, so a horizontal one gets few."""
    log_ticks(axis, tail.facts.is_fraction)
    low, high = axis.get_view_interval()
    if high >= 1e6 and axis is axis.axes.xaxis:
        axis.set_major_locator(LogLocator(subs=(1,) if high > 100 * low else (1, 3) if high > 12 * low else (1, 2, 5)))


def plot_return_levels(tail: Tail, ax: Axes | None, confidence: float = 0.95) -> Axes:
    ax = plain_axes(ax)
    yearly, count = tail.per_year, min(max(tail.k or 0, tail.n // 20, 2), tail.n // 2)
    ranks, unit = thinned_ranks(count), yearly or 1.0
    levels = tail._reachable(1 - np.geomspace(0.98 * count / tail.n, 0.2 / tail.n, 30))
    corridor = tail.corridor(levels, confidence)
    periods = 1 / (1 - corridor["level"]) / unit
    label = f"{100 * confidence:g}% corridor"
    ax.fill_between(
        periods, corridor["VaR_lower"], corridor["VaR_upper"], color=BLUE, alpha=0.14, linewidth=0, label=label
    )
    ax.plot(periods, corridor["VaR"], color=BLUE, label="VaR")
    if np.isfinite(corridor["ES"]).any():
        ax.plot(periods, corridor["ES"], color=ORANGE, linestyle="--", label="ES")
    ax.plot(
        (tail.n + 1) / ranks / unit, tail._law.descending[ranks - 1], ".", color=DARK, markersize=4, label="On record"
    )
    ax.set(xscale="log", xlabel=f"Once in so many {'years' if yearly else 'observations'}")
    ax.set_ylabel("A single loss" if tail.facts.is_register else "Loss")
    log_ticks(ax.xaxis)
    if min(tail._law.descending[count - 1], corridor[["VaR", "VaR_lower"]].min().min()) > 0:
        ax.set_yscale("log")
        _loss_ticks(ax.yaxis, tail)
    ax.set_title(f"Return levels by {tail._name()}", loc="left")
    ax.legend(frameon=False, loc="upper left")
    return ax


def plot_hill(tail: Tail, ax: Axes | None, selectors: pd.DataFrame | None = None, confidence: float = 0.95) -> Axes:
    ax = plain_axes(ax)
    positive, values, hac = _positives(tail), tail._law.values + tail._options.shift, tail._intervals.hac
    path, first = hill.hill_path(positive, positive.size - 1), min(10, positive.size // 4)
    ks, sparse = (ranks[ranks >= first] for ranks in (thinned_ranks(path.size, 1500), thinned_ranks(path.size, 120)))
    errors = []
    for k in sparse.tolist():
        logs, above = hill.log_excesses(values, float(positive[k]), k)
        errors.append(hac.standard_error((logs - path[k - 1] * above) * tail.n / k))
    band = interval(path[sparse - 1], errors, critical_value(confidence, tail.n, hac.bandwidth, hac.kernel))
    usual = float(np.quantile(path[ks - 1], 0.9)) or 1.0
    ceiling = 1.6 * usual  # above it stand the labels
    ax.fill_between(sparse, *np.minimum(band, ceiling), color=BLUE, alpha=0.14, linewidth=0)
    ax.plot(ks, np.ma.masked_greater(path[ks - 1], ceiling), color=BLUE, linewidth=1.1)

    chosen = (tail.compare_selectors() if selectors is None else selectors).dropna(subset=["k", "gamma"])
    names = chosen.groupby("k")["selector"].agg(",\n".join)
    ax.set(xscale="log", xlabel="k, the number of losses in the tail", ylabel="Hill's γ")
    ax.set_ylim(0, 2.7 * usual)
    lines = names.str.count("\n") + 1.4  # labels stand in a row, in the order of k, each with room for its lines
    places = (lines.cumsum() - lines / 2) / lines.sum()
    for k, name in names.items():
        line = {"arrowstyle": "-", "color": GREY, "linewidth": 0.6, "relpos": (0.5, 0), "shrinkB": 0}
        point, position = (k, min(path[k - 1], 1.45 * usual)), (places[k], 0.62)
        style: dict[str, Any] = {"rotation": 90, "ha": "center", "va": "bottom", "fontsize": 8.5}
        ax.annotate(name, point, position, textcoords="axes fraction", arrowprops=line, **style)
        ax.plot(*point, "o" if point[1] == path[k - 1] else "^", color=DARK, markersize=3)
    if tail.k is not None and tail.k <= path.size:
        ax.plot(tail.k, path[tail.k - 1], "o", color=RED, markersize=7, label=f"This fit, k = {tail.k:,}")
        ax.legend(frameon=False, loc="lower left")
    log_ticks(ax.xaxis)
    ax.set_title(f"Hill plot, with a {100 * confidence:g}% band and each selector's k", loc="left")
    return ax


def plot_pareto_quantiles(tail: Tail, ax: Axes | None) -> Axes:
    ax = plain_axes(ax)
    positive = _positives(tail)
    ranks = thinned_ranks(int(np.count_nonzero(positive > np.median(positive) / 5)))
    ax.plot(np.log((tail.n + 1) / ranks), positive[ranks - 1], ".", color=DARK, markersize=4)
    if tail.k is not None and tail.k < positive.size:
        ends, gamma = np.log((tail.n + 1) / np.array([tail.k + 1, 1])), hill.hill_path(positive, tail.k)[-1]
        ax.plot(
            ends, positive[tail.k] * np.exp(gamma * (ends - ends[0])), color=BLUE, label=f"Hill's slope, {gamma:.2f}"
        )
        ax.legend(frameon=False, loc="upper left")
    ax.set(yscale="log", xlabel="Exponential quantile", ylabel="Loss plus the shift" if tail._options.shift else "Loss")
    _loss_ticks(ax.yaxis, tail)
    ax.set_title("Pareto quantile plot", loc="left")
    return ax


def plot_mean_excess(tail: Tail, ax: Axes | None) -> Axes:
    ax = plain_axes(ax)
    descending = tail._law.descending
    ks = thinned_ranks(tail.n // 2 if descending[-1] < 0 else tail.n - 1)
    ks = ks[ks >= min(5, ks[-1])]  # the mean of fewer is noise
    ax.plot(descending[ks], np.cumsum(descending)[ks - 1] / ks - descending[ks], ".", color=DARK, markersize=4)
    if tail.k is not None:
        ax.axvline(tail.threshold, color=BLUE, linewidth=1, label="Threshold")
        ax.legend(frameon=False, loc="lower right")
    ax.set(xlabel="Threshold", ylabel="Mean excess over it")
    amount_ticks(ax.xaxis, tail.facts.is_fraction)
    amount_ticks(ax.yaxis, tail.facts.is_fraction)
    if ax.dataLim.x1 >= 1e6:
        ax.xaxis.set_major_locator(MaxNLocator(3))
    ax.set_title("Mean excess plot", loc="left")
    return ax


_KINDS: dict[str, Callable[[Tail, Axes | None], Axes]] = {
    "return-level": plot_return_levels,
    "hill": plot_hill,
    "pareto-quantile": plot_pareto_quantiles,
    "mean-excess": plot_mean_excess,
}


def plot_tail(tail: Tail, ax: Axes | None, kind: str) -> Axes:
    return _KINDS[check_choice("kind", kind, _KINDS)](tail, ax)


def plot_comparison(tail: Tail, rows: pd.DataFrame, own: float, measure: str, ax: Axes) -> Axes:
    """`measure` by each method at one level, against `own`, the value by this fit."""
    ax, places, values = plain_axes(ax), -np.arange(len(rows)), rows[measure].where(np.isfinite(rows[measure]))
    ax.hlines(places, rows[f"{measure}_lower"], rows[f"{measure}_upper"], color=GREY, linewidth=2)
    ax.plot(values, places, "o", color=BLUE, markersize=4)
    if np.isfinite(own):
        ax.axvline(own, color=RED, linewidth=0.8)
    ax.set_yticks(places, method_names(rows))
    ax.set_ylim(places[-1] - 0.7, 0.7)
    if min(values.min(), rows[f"{measure}_lower"].fillna(np.inf).min()) > 0:
        ax.set(
            xscale="log", xlim=(max(ax.dataLim.x0, values.min() / 4) / 1.1, min(ax.dataLim.x1, values.max() * 4) * 1.1)
        )
        _loss_ticks(ax.xaxis, tail)
    ax.set_title(measure if values.notna().any() else f"{measure} is infinite", loc="left")
    return ax


def plot_selection(selection: Selection, ax: Axes | None) -> Axes:
    curve = selection.curve.where(np.isfinite(selection.curve))
    if curve.empty:
        raise InputError(f"{selection.selector!r} has no criterion to plot here. Plot the tail with kind='hill'.")
    ax = plain_axes(ax)
    ax.plot(curve.index, curve, ".-" if len(curve) < 30 else "-", color=BLUE, linewidth=1.1)
    ax.axvline(selection.k, color=RED, linewidth=0.9, label=f"k = {selection.k:,}")
    ax.set(xscale="log", xlabel="k", ylabel=curve.name)
    log_ticks(ax.xaxis)
    if curve.max() > 30 * curve.min() > 0:
        ax.set_yscale("log")
    ax.set_title(selection.selector, loc="left")
    ax.legend(frameon=False)
    return ax
