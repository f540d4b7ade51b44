"""Blocks of text, tables and charts become one HTML file that needs no network and no script."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from tsrisk._version import __version__
from tsrisk.errors import FLAGS, Flags, printable
from tsrisk.reporting.shared.cells import UNBROKEN, column, fit, tone
from tsrisk.reporting.shared.panels import AXIS_WIDTHS, Draw, panel
from tsrisk.reporting.shared.plain import flag_cautions
from tsrisk.reporting.shared.source import cautions, describe, facts_table, parts_table
from tsrisk.reporting.shared.words import Verdict, shown
from tsrisk.reporting.writing import atomic
from tsrisk.series.facts import Facts

Block = dict[str, Any]
MAX_ROWS = 1000  # of a table of series


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block]
    anchor: str = ""
    folded: bool = False  # detail, which goes below the rest, and opens on a click and in print


def text(words: str, small: bool = False) -> Block:
    return {"kind": "text", "words": words, "small": small}


def explained(flags: Flags) -> list[Block]:
    return [text(f"Flag {flag}: {FLAGS[flag]}", small=True) for flag in flags]


def warnings(flags: Flags) -> list[Block]:
    """What the flags mean for the figures, in plain words and above them."""
    doubts = flag_cautions(flags)
    return [verdict_box(Verdict("Read these figures with care.", doubts, "caution"))] if doubts else []


def risk_cards(cells: Mapping[str, Mapping[str, str]]) -> Block:
    """From the `risk_cells` of each level, under its words."""
    cards = [
        {"name": f"{name} {level}", "value": own[name], "interval": own[f"{name} interval"]}
        for level, own in cells.items()
        for name in ("VaR", "ES")
    ]
    return {"kind": "cards", "cards": cards}


def table(cells: pd.DataFrame, caption: str = "", links: list[str] | None = None) -> Block:
    """`links` are the anchors that each row's first cell leads to."""
    rows = cells.to_numpy().tolist()
    columns = [column(str(name), [row[place] for row in rows]) for place, name in enumerate(cells.columns)]
    return {
        "kind": "table",
        "caption": caption,
        "links": links,
        "columns": columns,
        "rows": rows,
        "fit": fit(columns),
    }


def chart(description: str, *panels: Draw, height: float = 3.1) -> Block:
    """Draw `panels` side by side, or one below the other on a narrow page. The `height` is in inches."""
    drawn = [panel(draw, height, alone=len(panels) == 1) for draw in panels]
    return {"kind": "chart", "description": description, "panels": drawn}


def verdict_box(verdict: Verdict) -> Block:
    return {"kind": "verdict", **verdict._asdict()}


def _what_was_read(facts: Facts) -> Section:
    blocks = [table(facts_table(facts))]
    if facts.parts:
        blocks.append(table(parts_table(facts).head(MAX_ROWS), f"Its series{shown(MAX_ROWS, len(facts.parts))}"))
    notes = [text(f"Note: {note.text}", small=not note.serious) for note in facts.notes]
    return Section(
        "What was read", blocks + (notes or [text("There was no note on the data.", small=True)]), folded=True
    )


def _unbroken(words: str) -> Markup:
    return Markup(re.sub(UNBROKEN, r'<span class="whole">\g<0></span>', str(escape(words))))


def write_page(
    path: str | PathLike[str],
    title: str,
    facts: Facts,
    sections: list[Section],
    settings: Sequence[Block] = (),
    terms: str = "",
) -> None:
    """Every page says what was read. One that does not open with a verdict opens with the doubts that one would hold.

    `terms` stands under the title, and explains the words that the first screen cannot do without.
    """
    if sections[0].blocks[0]["kind"] != "verdict" and (doubts := cautions(facts)):
        sections[0].blocks.insert(0, verdict_box(Verdict("These figures rest on doubtful data.", doubts, "caution")))
    sections = [*sorted(sections, key=lambda own: own.folded), _what_was_read(facts)]
    sections += [Section("Settings", list(settings), folded=True)] if settings else []
    loader = PackageLoader("tsrisk.reporting.shared")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["unbroken"] = _unbroken
    html = environment.get_template("report.html").render(
        title=title,
        subtitle=f"Data: {describe(facts)}.",
        terms=terms,
        sections=sections,
        version=__version__,
        tone=tone,
        axis_widths=AXIS_WIDTHS,
        table_widths=sorted(
            {block["fit"].width for own in sections for block in own.blocks if block["kind"] == "table"}
        ),
    )
    with atomic(path) as scratch:
        scratch.write_text(printable(html), encoding="utf-8")
