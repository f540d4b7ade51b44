"""The HTML report of forecasts, and the sections that a backtest shares with it."""

from functools import partial
from os import PathLike

import pandas as pd

from tsrisk._words import label
from tsrisk.errors import Flags, unique_flags
from tsrisk.filters.result import filter_series
from tsrisk.forecasting import Forecasts
from tsrisk.reporting.filter.report import diagnostics
from tsrisk.reporting.forecast import plots, words
from tsrisk.reporting.positions import sections as books
from tsrisk.reporting.shared.page import (
    MAX_ROWS,
    Section,
    chart,
    explained,
    risk_cards,
    table,
    text,
    warnings,
    write_page,
)
from tsrisk.reporting.shared.plots import titled
from tsrisk.reporting.shared.source import subject
from tsrisk.reporting.shared.words import percent, shown


def write_forecasts(forecasts: Forecasts, path: str | PathLike[str]) -> None:
    if forecasts.several:
        sections = _of_a_book(forecasts)
    else:
        draw = titled(forecasts.plot, f"At {percent(max(forecasts.settings.levels))}")
        picture = Section("Losses against VaR and ES", [chart("Losses against VaR and ES", draw)])
        sections = [upcoming_section(forecasts), *part_sections(forecasts), picture]
        sections += [methods_section(forecasts), *model_sections(forecasts)]
    title, settings = f"Risk forecast: {subject(forecasts.facts)}", [table(words.settings_table(forecasts))]
    write_page(path, title, forecasts.facts, sections, settings, words.terms(forecasts))


def _of_a_book(forecasts: Forecasts) -> list[Section]:
    headlines = words.book_headlines(forecasts, MAX_ROWS)
    sections = [Section(title, [table(cells, "The largest ES first")]) for title, cells in headlines.items()]
    sections[0].blocks.append(text(words.method_sentence(forecasts), small=True))
    details = [table(cells, title) for title, cells in words.book_tables(forecasts, MAX_ROWS).items()]
    details += [text(line, small=True) for line in words.method_lines(forecasts, forecasts.settings.methods)]
    details += explained(_flags_of(forecasts.upcoming))
    return [*failure_sections(forecasts), *sections, Section("Every level and method", details, folded=True)]


def _flags_of(rows: pd.DataFrame) -> Flags:
    return unique_flags(flag for flags in rows["flags"] for flag in flags.split(";") if flag)


def model_sections(forecasts: Forecasts) -> list[Section]:
    return [*_tail_history(forecasts), _last_window(forecasts), _flags(forecasts)]


def part_sections(forecasts: Forecasts) -> list[Section]:
    """Where the risk of a book or of a portfolio comes from."""
    if forecasts._book:
        return books.book_sections(forecasts._book)
    if not forecasts._weighted:
        return []
    parts, spell = forecasts.contributions, words.spelling(forecasts)
    return [books.contributions_section(parts, spell), books.parts_section(parts, spell)]


def upcoming_section(forecasts: Forecasts) -> Section:
    method, title = forecasts.settings.methods[0], words.upcoming_title(forecasts)
    how = words.method_sentence(forecasts)
    if forecasts._book:
        return books.total_section(forecasts._book, title, how)
    cells, rows = words.upcoming_table(forecasts), forecasts.upcoming[forecasts.upcoming["method"] == method]
    cards = risk_cards({row["Level"]: row for row in cells[cells["Method"] == method].to_dict("records")})
    about = text(f"{words.upcoming_sentence(forecasts)} {how}", small=True)
    return Section(title, [text(words.headline(forecasts)), *warnings(_flags_of(rows)), cards, about])


def methods_section(forecasts: Forecasts) -> Section:
    blocks = [text(line, small=True) for line in words.method_lines(forecasts, forecasts.settings.methods)]
    blocks.append(table(words.with_true_names(words.upcoming_table(forecasts))))
    guide = "Where given, gamma is the weight of the tail, and k the number of largest losses that it rests on."
    blocks += [text(guide, small=True), *explained(_flags_of(forecasts.upcoming))]
    return Section(f"{words.upcoming_title(forecasts)} by each method", blocks, folded=True)


def _tail_history(forecasts: Forecasts) -> list[Section]:
    if forecasts.frame["date"].isna().all() or forecasts.frame["k"].isna().all():
        return []
    guide = (
        "The larger γ, the heavier the tail of the residuals; k is the number of largest residuals that it rests on. "
        "Hill's γ (ctm, blend) is always positive and runs high where the tail is not yet Pareto, so it lies above "
        "the GPD shape of the other methods."
    )
    charts = [
        chart(f"{column} over time", partial(plots.plot_tail_history, forecasts, column), height=2.4)
        for column in ("gamma", "k")
    ]
    return [Section("The tail over time", [text(guide, small=True), *charts], folded=True)]


def _last_window(forecasts: Forecasts) -> Section:
    window = forecasts.settings.last_window(forecasts.losses)
    realized = next((own.iloc[-len(window) :] for own in forecasts.realized.values()), None)
    fit = filter_series(window, forecasts.settings.filter_spec(), realized)
    about = text(f"The last window, {label(window.index[0])} to {label(window.index[-1])}: {fit.model}.")
    blocks = [] if "constant_window" in fit.flags else diagnostics(fit)
    return Section("Checks of the volatility model", [about, *explained(fit.flags), *blocks], folded=True)


def _flags(forecasts: Forecasts) -> Section:
    cells = words.flags_table(forecasts)
    return Section("Flags", [table(cells) if len(cells) else text("No forecast was flagged.")], folded=True)


def failure_sections(forecasts: Forecasts | None) -> list[Section]:
    if forecasts is None or not forecasts.failures:
        return []
    rows = pd.DataFrame(forecasts.failures.items(), columns=["Series", "Why"])
    return [Section("Not forecast", [table(rows.head(MAX_ROWS), shown(MAX_ROWS, len(rows)).strip())])]
