"""The HTML report of forecasts, and the sections that a backtest shares with it."""

from functools import partial
from os import PathLike

import pandas as pd

from tsrisk._words import label
from tsrisk.filters.result import filter_series
from tsrisk.forecasting import Forecasts
from tsrisk.reporting.filter.report import diagnostics
from tsrisk.reporting.forecast import plots, words
from tsrisk.reporting.positions import sections as books
from tsrisk.reporting.shared.page import MAX_ROWS, Section, chart, explained, table, text, write_page
from tsrisk.reporting.shared.source import subject
from tsrisk.reporting.shared.words import shown


def write_forecasts(forecasts: Forecasts, path: str | PathLike[str]) -> None:
    if forecasts.several:
        tables = words.book_tables(forecasts, MAX_ROWS)
        sections = [Section(title, [table(cells, "The largest ES first")]) for title, cells in tables.items()]
        sections = [*failure_sections(forecasts), *sections]
    else:
        picture = Section("Losses against VaR and ES", [chart("Losses against VaR and ES", forecasts.plot)])
        sections = [upcoming_section(forecasts, every_method=True), *part_sections(forecasts), picture]
        sections += model_sections(forecasts)
    settings = [table(words.settings_table(forecasts))]
    write_page(path, f"VaR and ES forecast: {subject(forecasts.facts)}", forecasts.facts, sections, settings)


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


def upcoming_section(forecasts: Forecasts, every_method: bool) -> Section:
    cells, method = words.upcoming_table(forecasts), forecasts.settings.methods[0]
    if forecasts._book:
        section = books.total_section(forecasts._book, words.upcoming_title(forecasts))
        if every_method and len(forecasts.settings.methods) > 1:
            section.blocks.append(table(words.with_true_names(cells)[["Method", "Level", "VaR", "ES"]]))
        return section
    own = cells[cells["Method"] == method]
    cards = [
        {"name": f"{name} {row['Level']}", "value": row[name], "interval": row[f"{name} interval"]}
        for row in own.to_dict("records")
        for name in ("VaR", "ES")
    ]
    flags = tuple(dict.fromkeys(flag for flags in own["Flags"] for flag in flags.split(", ") if flag))
    blocks = [text(f"By {method}. {words.upcoming_sentence(forecasts)}"), {"kind": "cards", "cards": cards}]
    blocks += [
        text(words.glossary(forecasts), small=True),
        *explained(flags),
        *([table(words.with_true_names(cells))] if every_method else []),
    ]
    return Section(words.upcoming_title(forecasts), blocks)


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
    return [Section("γ and k over time", [text(guide, small=True), *charts])]


def _last_window(forecasts: Forecasts) -> Section:
    window = forecasts.settings.last_window(forecasts.losses)
    realized = next((own.iloc[-len(window) :] for own in forecasts.realized.values()), None)
    fit = filter_series(window, forecasts.settings.filter_spec(), realized)
    about = text(f"The last window, {label(window.index[0])} to {label(window.index[-1])}: {fit.model}.")
    blocks = [] if "constant_window" in fit.flags else diagnostics(fit)
    return Section("Residual diagnostics", [about, *explained(fit.flags), *blocks])


def _flags(forecasts: Forecasts) -> Section:
    cells = words.flags_table(forecasts)
    return Section("Flags", [table(cells) if len(cells) else text("No forecast was flagged.")])


def failure_sections(forecasts: Forecasts | None) -> list[Section]:
    if forecasts is None or not forecasts.failures:
        return []
    rows = pd.DataFrame(forecasts.failures.items(), columns=["Series", "Why"])
    return [Section("Not forecast", [table(rows.head(MAX_ROWS), shown(MAX_ROWS, len(rows)).strip())])]
