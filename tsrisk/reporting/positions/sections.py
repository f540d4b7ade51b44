"""The sections of a report on a book. Each needs only its `BookRisk`, so any page can show them."""

from functools import partial

import pandas as pd

from tsrisk.forecasting.positions import BookRisk
from tsrisk.reporting.positions import words
from tsrisk.reporting.positions.plots import MOST_BARS, plot_contributions
from tsrisk.reporting.shared.page import Block, Section, chart, explained, table, text
from tsrisk.reporting.shared.words import percent

_MOST_ROWS = 25
_SHORT_NAME = 14
_GUIDE = (
    "A contribution is what a part is expected to lose when the whole does badly, at its current volatility. "
    "Contributions add up to the total, and a negative one is a hedge."
)
_APART = "ES alone and without are estimated separately, each with an error like that of the total."


def total_section(risk: BookRisk, title: str) -> Section:
    settings = risk.settings
    rows = risk.rows.iloc[: len(settings.levels)].sort_values("level", ascending=False).to_dict("records")
    cells = {percent(row["level"]): words.money_cells(row) for row in rows}
    unit = f", in {risk.held.currency}" * bool(risk.held.currency)
    cards = [
        {"name": f"{name} {level}{unit}", "value": own[name], "interval": own[f"{name} interval"]}
        for level, own in cells.items()
        for name in ("VaR", "ES")
    ]
    flags = tuple(dict.fromkeys(flag for row in rows for flag in row["flags"].split(";") if flag))
    about = f"By {settings.methods[0]}, with {percent(settings.confidence)} intervals under each figure."
    blocks = [text(words.headline(risk)), {"kind": "cards", "cards": cards}]
    blocks += [text(sentence) for sentence in (words.change_sentence(risk), words.proxy_sentence(risk)) if sentence]
    if len(risk.uncovered):
        blocks.append(table(words.uncovered_table(risk), "Not covered by these figures"))
    return Section(title, [*blocks, text(f"{words.size_sentence(risk)} {about}", small=True), *explained(flags)])


def contributions_section(contributions: pd.DataFrame, spell: words.Spelling = words.money) -> Section:
    bars = min(contributions["part"].nunique(), MOST_BARS + 1) + 1
    draw = partial(plot_contributions, contributions, spell)
    blocks = [text(words.driver_sentence(contributions, spell))]
    blocks += [chart("Each part's contribution to ES", draw, height=0.9 + 0.27 * bars), text(_GUIDE, small=True)]
    return Section("Where it comes from", blocks)


def worst_days_section(risk: BookRisk) -> Section:
    blocks: list[Block] = [text(sentence) for sentence in words.stress_sentences(risk)]
    if len(risk.worst_days):
        blocks.append(table(words.worst_days_table(risk), "What these positions would have lost"))
    if note := words.worst_days_note(risk):
        blocks.append(text(note, small=True))
    return Section("The worst past days for this book", blocks)


def _parts_table(cells: pd.DataFrame, caption: str) -> Block:
    """Long names go last, where they can wrap on a narrow page."""
    if cells["Part"].str.len().max() > _SHORT_NAME:
        cells = cells[[*cells.columns[1:], "Part"]]
    return table(cells, caption)


def parts_section(contributions: pd.DataFrame, spell: words.Spelling = words.money, title: str = "") -> Section:
    tables = words.contribution_tables(contributions, spell, _MOST_ROWS)
    blocks = [_parts_table(cells, caption) for caption, cells in tables.items()]
    return Section(title or "Part by part", [*blocks, text(_APART, small=True)])


def book_sections(risk: BookRisk) -> list[Section]:
    """All that follows the total."""
    if risk.held.frame.empty:
        return []
    sections = [contributions_section(risk.contributions), worst_days_section(risk)]
    if risk.by is not None:
        sections.append(parts_section(risk.contributions, title=f"By {risk.by}"))
        sections.append(parts_section(risk.contributions_by("series"), title="By series"))
    else:
        sections.append(parts_section(risk.contributions))
    if len(risk.change):
        guide = text("Markets moved the risk of the positions held before. Trades are the rest.", small=True)
        sections.append(Section(f"The change in one {risk.market.step}", [table(words.change_table(risk)), guide]))
    return sections
