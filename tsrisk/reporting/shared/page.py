"""Blocks of text, tables and charts become one HTML file that needs no network and no script."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tsrisk._version import __version__
from tsrisk.errors import FLAGS, Flags, printable
from tsrisk.reporting.shared.source import cautions, describe, facts_table, parts_table
from tsrisk.reporting.shared.words import TEXT_COLUMNS, Verdict, shown
from tsrisk.reporting.writing import atomic
from tsrisk.series.facts import Facts

Block = dict[str, Any]
MAX_ROWS = 1000  # of a table of series

_CHART_STYLE = {
    "svg.fonttype": "none",  # text stays text, in the reader's fonts
    "svg.hashsalt": "tsrisk",  # the same result gives the same file
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.edgecolor": "#8a949d",
    "date.converter": "concise",  # full dates collide in half-width panels
    "path.simplify_threshold": 0.3,
}


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block]
    anchor: str = ""
    folded: bool = False  # detail, which opens on a click and in print


def text(words: str, small: bool = False) -> Block:
    return {"kind": "text", "words": words, "small": small}


def explained(flags: Flags) -> list[Block]:
    return [text(f"Flag {flag}: {FLAGS[flag]}", small=True) for flag in flags]


def table(cells: pd.DataFrame, caption: str = "", links: list[str] | None = None) -> Block:
    """`links` are the anchors that each row's first cell leads to."""
    columns = [{"name": name, "text": name in TEXT_COLUMNS} for name in cells.columns]
    return {"kind": "table", "caption": caption, "links": links, "columns": columns, "rows": cells.to_numpy().tolist()}


def chart(description: str, *panels: Callable[[Axes], Any], height: float = 3.1) -> Block:
    """Draw `panels` side by side. As an image, the chart can neither run anything nor clash with another."""
    with style.context(["default", _CHART_STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text, not Matplotlib
        figure = Figure(figsize=(9.6, height), layout="constrained")
        for draw, ax in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
            draw(ax)
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", dpi=200, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return {"kind": "chart", "description": description, "data": base64.b64encode(svg.getvalue()).decode()}


def verdict_box(verdict: Verdict) -> Block:
    return {"kind": "verdict", **verdict._asdict()}


def _what_was_read(facts: Facts) -> Section:
    blocks = [table(facts_table(facts))]
    if facts.parts:
        blocks.append(table(parts_table(facts).head(MAX_ROWS), f"Its series{shown(MAX_ROWS, len(facts.parts))}"))
    notes = [text(f"Note: {note.text}", small=not note.serious) for note in facts.notes]
    return Section("What was read", blocks + (notes or [text("There was no note on the data.", small=True)]))


def write_page(
    path: str | PathLike[str], title: str, facts: Facts, sections: list[Section], settings: Sequence[Block] = ()
) -> None:
    """Every page says what was read. One without a verdict opens with the doubts that a verdict would hold."""
    if sections[0].title != "Verdict" and (doubts := cautions(facts)):
        sections[0].blocks.insert(0, verdict_box(Verdict("These figures rest on doubtful data.", doubts, "caution")))
    sections = [*sections, _what_was_read(facts), *([Section("Settings", list(settings))] if settings else [])]
    subtitle = f"Data: {describe(facts)}."
    loader = PackageLoader("tsrisk.reporting.shared")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    page = environment.get_template("report.html")
    html = page.render(title=title, subtitle=subtitle, sections=sections, version=__version__)
    with atomic(path) as scratch:
        scratch.write_text(printable(html), encoding="utf-8")
