"""The sections of a report on a book. Each needs only its `BookRisk`, so any page can show them."""

from functools import partial

import pandas as pd

from tsrisk.forecasting.positions import BookRisk
from tsrisk.reporting.positions import words
from tsrisk.reporting.positions.plots import MOST_BARS, plot_contributions
from tsrisk.reporting.shared.page import Block, Section, chart, risk_cards, table, text, warnings
from tsrisk.reporting.shared.words import digits_apart, percent

_MOST_ROWS = 25
_GUIDE = (
    "A contribution is what a part is expected to lose when the whole does badly, at its current volatility. "
    "Contributions add up to the total, and a negative one is a hedge."
)
_APART = "ES alone and without are estimated separately, each with an error like that of the total."


def total_section(risk: BookRisk, title: str, how: str = "") -> Section:
    """`how` is a sentence on the method."""
    settings = risk.settings
    rows = risk.rows.iloc[: len(settings.levels)].sort_values("level", ascending=False).to_dict("records")
    unit = f", in {risk.held.currency}" * bool(risk.held.currency)
    digits = digits_apart([row[name] for row in rows for name in ("VaR", "ES")], most=5)
    cards = risk_cards({percent(row["level"]) + unit: words.money_cells(row, digits) for row in rows})
    flags = tuple(flag for row in rows for flag in row["flags"].split(";"))
    about = f"Each range allows for errors of estimation, with {percent(settings.confidence)} confidence. {how}"
    blocks = [text(words.headline(risk)), *warnings(flags), cards]
    blocks += [text(sentence) for sentence in (words.change_sentence(risk), words.proxy_sentence(risk)) if sentence]
    if len(risk.uncovered):
        blocks.append(table(words.uncovered_table(risk), "Not covered by these figures"))
    return Section(title, [*blocks, text(f"{words.size_sentence(risk)} {about}".strip(), small=True)])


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


def parts_section(contributions: pd.DataFrame, spell: words.Spelling = words.money, title: str = "") -> Section:
    tables = words.contribution_tables(contributions, spell, _MOST_ROWS)
    blocks = [table(cells, caption) for caption, cells in tables.items()]
    return Section(title or "Part by part", [*blocks, text(_APART, small=True)], folded=True)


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
        sections.append(
            Section(f"The change in one {risk.market.step}", [table(words.change_table(risk)), guide], folded=True)
        )
    return sections
