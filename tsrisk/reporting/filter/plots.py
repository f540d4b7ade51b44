"""Charts of a filter."""

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

from tsrisk.filters import FilterFit
from tsrisk.reporting.shared.plots import BLUE, GREY, amount_ticks, plain_axes, time_axis


def plot_volatility(fit: FilterFit, ax: Axes | None) -> Axes:
    ax = plain_axes(ax)
    ax.plot(time_axis(fit.volatility.index), fit.volatility, color=BLUE, linewidth=0.8)
    ax.set_title(f"Volatility: {fit.model}", loc="left")
    ax.set_ylim(bottom=0)
    amount_ticks(ax.yaxis, fit.facts.is_fraction and fit.engine != "none")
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
