"""The chart of contributions."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from tsrisk.reporting.positions.words import Spelling, largest, short
from tsrisk.reporting.shared.plots import BLUE, DARK, GREEN, GREY, literal, plain_axes
from tsrisk.reporting.shared.words import percent

MOST_BARS = 12


def plot_contributions(contributions: pd.DataFrame, spell: Spelling, ax: Axes | None) -> Axes:
    """To ES at the highest level, or to VaR if ES is infinite."""
    ax, (rows, others) = plain_axes(ax), largest(contributions, MOST_BARS)
    measure = "ES" if np.isfinite(rows["ES"]).all() else "VaR"
    names, values = [literal(short(name)) for name in rows["part"]], rows[measure].tolist()
    colours = [BLUE if value > 0 else GREEN for value in values]
    if len(others):
        names, values, colours = [*names, f"{len(others):,} others"], [*values, others[measure].sum()], [*colours, GREY]
    names, values, colours = [*names, "Total"], np.nan_to_num([*values, sum(values)]), [*colours, DARK]
    ax.barh(range(len(names)), values, color=colours, height=0.68)
    ax.set_yticks(
        range(len(names)), [f"{name}: {literal(spell(own))}" for name, own in zip(names, values, strict=True)]
    )
    ax.invert_yaxis()
    ax.axvline(0, color=DARK, linewidth=0.7)
    ax.grid(False, axis="y")
    ax.xaxis.set_major_locator(MaxNLocator(6))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: literal(spell(value))))
    ax.set_title(f"Contributions to {measure} at {percent(rows['level'].iloc[0])}", loc="left")
    return ax
