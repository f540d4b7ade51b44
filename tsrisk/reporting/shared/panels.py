"""One panel of a chart, for a page of any width.

Matplotlib draws what lies within the axes, as an image that can neither run anything nor clash with another. The title,
the legend and the ticks become the page's own text, so they keep their size on a phone, wrap, and never overprint.
"""

import base64
import io
import re
import warnings
from collections.abc import Callable, Sequence
from itertools import pairwise
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex, to_rgba
from matplotlib.dates import DateLocator, num2date
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, ScalarFormatter

from tsrisk.reporting.shared.measure import ems
from tsrisk.reporting.shared.plots import amount_ticks

Draw = Callable[[Axes], Any]
AXIS_WIDTHS = (8, 14, 19, 24, 32, 42, 54)  # in ems: from each of these on, the style sheet shows another row of ticks

_STYLE = {
    "svg.fonttype": "none",  # text stays text, in the reader's fonts
    "svg.hashsalt": "tsrisk",  # the same result gives the same file
    "font.size": 9.5,
    "path.simplify_threshold": 0.3,
}
_WIDE, _HALF, _PHONE = 9.0, 4.0, 3.0  # inches
_FRAME = 0.75  # inches of a chart's height that its text takes
_EMS_AN_INCH = 4.6  # where an image is shown at its smallest
_LINE, _GAP, _OVERHANG, _WIDEST_NAME = 1.25, 0.9, 1.2, 12.0  # ems


class Tick(NamedTuple):
    place: float  # from 0 to 1 along its axis
    words: str


class Key(NamedTuple):
    """An entry of the legend."""

    words: str
    mark: str  # "solid", "dashed", "dot", "cross" or "area"
    colour: str
    edge: str = ""  # the colour of a hatch


class Panel(NamedTuple):
    title: str
    x_label: str
    y_label: str
    x_rows: dict[tuple[Tick, ...], list[int]]  # each row of ticks, and the AXIS_WIDTHS at which it is shown
    y_ticks: list[Tick]
    y_width: float  # ems
    least_height: float  # ems, at which the y ticks just fit
    legend: list[Key]
    images: list[str]  # SVG in base64. A panel that fills the page has a second one, for a phone


def panel(draw: Draw, height: float, alone: bool) -> Panel:
    height -= _FRAME
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text, not Matplotlib
        figure = Figure(figsize=(_WIDE if alone else _HALF, height))
        ax = figure.add_axes((0, 0, 1, 1))
        draw(ax)
        y_ticks = _ticks(ax.yaxis)
        if not isinstance(ax.yaxis.get_major_locator(), FixedLocator):  # names may not be left out
            y_ticks = list(_thinned(y_ticks, height * _EMS_AN_INCH, lambda _: _LINE))
        y_width = min(max((ems(own.words) for own in y_ticks), default=0.0), _WIDEST_NAME)
        x_rows = _rows(_ticks(ax.xaxis), y_width)
        labels = [_plain(own) for own in (ax.get_title("left"), ax.get_xlabel(), ax.get_ylabel())]
        legend = _take_legend(ax)
        ax.set_title("", loc="left", y=1)  # a place of its own spares Matplotlib the search for one
        ax.set_axis_off()
        images = [_svg(figure)]
        if alone:
            figure.set_size_inches(_PHONE, 0.85 * height)
            images.append(_svg(figure))
    return Panel(labels[0], labels[1], labels[2], x_rows, y_ticks, y_width, _least_height(y_ticks), legend, images)


def _plain(text: str) -> str:
    """Undoes `plots.literal`."""
    return text.replace(r"\$", "$").strip()


def _svg(figure: Figure) -> str:
    svg, metadata = io.BytesIO(), dict.fromkeys(("Date", "Creator", "Format", "Type"))
    figure.patch.set_visible(False)
    figure.savefig(svg, format="svg", dpi=200, metadata=metadata)
    short = re.sub(rb"(?<=\.\d\d)\d{3,4} ", b" ", svg.getvalue())  # a hundredth of a point is fine enough
    return base64.b64encode(short.replace(b"<svg ", b'<svg preserveAspectRatio="none" ', 1)).decode()


def _ticks(axis: Axis) -> list[Tick]:
    if type(axis.get_major_formatter()) is ScalarFormatter:  # whose "1e6" would stand apart from the ticks
        amount_ticks(axis)
    values, scale = np.asarray(axis.get_majorticklocs(), float), axis.get_transform().transform
    low, high = scale(np.asarray(axis.get_view_interval(), float))
    places = (scale(values) - low) / (high - low)
    dated = isinstance(axis.get_major_locator(), DateLocator)
    words = _dates(values) if dated else axis.get_major_formatter().format_ticks(list(values))
    ticks = [Tick(round(float(place), 4), _plain(own)) for place, own in zip(places, words, strict=True)]
    return sorted(own for own in ticks if 0 <= own.place <= 1 and own.words)


def _dates(values: Any) -> list[str]:
    """Each says all that it needs to, since its neighbours may be left out."""
    times = num2date(values)
    if any(own.hour or own.minute or own.second for own in times):
        return [f"{own.day} {own:%b %H:%M}" + f":{own:%S}" * any(time.second for time in times) for own in times]
    if any(own.day > 1 for own in times):
        return [f"{own.day} {own:%b %Y}" for own in times]
    return [f"{own:%b %Y}" if any(time.month > 1 for time in times) else str(own.year) for own in times]


def _rows(ticks: Sequence[Tick], margin: float) -> dict[tuple[Tick, ...], list[int]]:
    """For each width of a horizontal axis, the ticks that fit. They may reach into the `margin` on its left."""
    rows: dict[tuple[Tick, ...], list[int]] = {}
    for width in AXIS_WIDTHS:
        within = [
            own
            for own in ticks
            if ems(own.words) / 2 <= min(own.place * width + margin + 0.5, (1 - own.place) * width + _OVERHANG)
        ]
        rows.setdefault(_thinned(within, width, lambda words: ems(words) + _GAP), []).append(width)
    return rows


def _thinned(ticks: Sequence[Tick], length: float, size: Callable[[str], float]) -> tuple[Tick, ...]:
    """Every tick that fits on an axis of this length, or every second, or every third. Round figures are preferred."""

    def fits(row: Sequence[Tick]) -> bool:
        return all((b.place - a.place) * length >= (size(a.words) + size(b.words)) / 2 for a, b in pairwise(row))

    for step in range(1, len(ticks) + 1):
        if rows := [tuple(ticks[start::step]) for start in range(step) if fits(ticks[start::step])]:
            return max(rows, key=lambda row: (len(row), -sum(len(own.words) for own in row)))
    return ()


def _least_height(ticks: Sequence[Tick]) -> float:
    def lines(tick: Tick) -> int:
        return 1 if ems(tick.words) <= _WIDEST_NAME else ceil(1.3 * ems(tick.words) / _WIDEST_NAME)

    heights = [_LINE * (lines(a) + lines(b)) / 2 / (b.place - a.place) for a, b in pairwise(ticks) if b.place > a.place]
    return max(heights, default=0.0)


def _take_legend(ax: Axes) -> list[Key]:
    if (legend := ax.get_legend()) is None:
        return []
    legend.remove()
    return [_key(_plain(own.get_text()), mark) for own, mark in zip(legend.texts, legend.legend_handles, strict=True)]


def _key(words: str, handle: Any) -> Key:
    if not isinstance(handle, Line2D):
        edge = to_hex(handle.get_edgecolor()) if handle.get_hatch() else ""
        return Key(words, "area", to_hex(handle.get_facecolor(), keep_alpha=True), edge)
    marks = {"-": "solid", "None": "cross" if handle.get_marker() == "x" else "dot"}
    return Key(words, marks.get(str(handle.get_linestyle()), "dashed"), to_hex(to_rgba(handle.get_color())))
