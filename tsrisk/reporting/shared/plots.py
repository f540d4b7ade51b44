"""Charts. Each draws on the axes that it is given, or else on a new pyplot figure."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, ScalarFormatter

from tsrisk.errors import printable
from tsrisk.reporting.shared.words import in_words

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, RED, GREEN, ORANGE, GREY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#a7b0b8"
DARK = "#4a545d"
METHOD_COLOURS = (BLUE, GREEN, ORANGE, "#cc79a7", "#56b4e9", RED, "#222222", "#8c8c8c", "#6a3d9a", "#8c510a")


class _Amounts(ScalarFormatter):
    """Such as 2.5 million, and never 2.5 with a 1e6 in the corner."""

    def __init__(self) -> None:
        super().__init__(useOffset=False)
        self.set_powerlimits((-20, 20))

    def __call__(self, x: float, pos: int | None = None) -> str:
        large = self.axis is not None and np.abs(self.axis.get_view_interval()).max() >= 1e4
        return self.fix_minus(in_words(x, 10)) if large else super().__call__(x, pos)


def _in_percent(value: float, _: int | None) -> str:
    return f"{round(100 * value, 12) + 0.0:,.10g}%".replace("-", "−")


def amount_ticks(axis: Axis, as_percent: bool = False) -> None:
    axis.set_major_formatter(FuncFormatter(_in_percent) if as_percent else _Amounts())


def titled(draw: Callable[[Axes], Any], title: str) -> Callable[[Axes], None]:
    """The same chart under another title."""

    def redraw(ax: Axes) -> None:
        draw(ax)
        ax.set_title(literal(title), loc="left")

    return redraw


def plain_axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(9, 3.6), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="#e6e9ec", linewidth=0.6)
    ax.set_axisbelow(True)
    if type(ax.yaxis.get_major_formatter()) is ScalarFormatter:
        amount_ticks(ax.yaxis)
    return ax


def literal(text: str) -> str:
    """Users' names must not be read as mathematics, nor hidden from a legend for a leading underscore."""
    text = printable(text)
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


def log_ticks(axis: Axis, as_percent: bool = False) -> None:
    """Plain numbers on a log axis whose limits are set, with more of them where it spans little."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(
        LogLocator(subs=(1, 2, 3, 5, 7) if high < 12 * low else (1, 2, 5) if high < 1200 * low else (1,))
    )
    axis.set_major_formatter(FuncFormatter(_in_percent if as_percent else lambda value, _: in_words(value, 10)))
    axis.set_minor_formatter(NullFormatter())


def thinned_ranks(largest: int, count: int = 500) -> Any:
    """All of the first ranks, and ever fewer of the later ones."""
    return np.unique(np.geomspace(1, max(largest, 1), count).round().astype(int))
