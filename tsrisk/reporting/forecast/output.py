"""Forecasts for a terminal, as JSON and as CSV."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from tsrisk.forecasting import Forecasts
from tsrisk.reporting.forecast import words
from tsrisk.reporting.positions import output as books
from tsrisk.reporting.shared.export import about, dump, records
from tsrisk.reporting.shared.source import cautions
from tsrisk.reporting.shared.terminal import MAX_LINES, print_flags, print_table, write


def print_upcoming(forecasts: Forecasts, methods: tuple[str, ...]) -> None:
    cells = words.upcoming_table(forecasts)
    cells = cells[cells["Method"].isin(methods)]
    hidden = ["Flags", "gamma", "k"] if forecasts._book else ["Flags"]  # money takes room
    print_table(words.upcoming_title(forecasts), words.with_true_names(cells).drop(columns=hidden))
    write(words.upcoming_sentence(forecasts), style="dim")
    write("\n".join(words.method_lines(forecasts, methods)), style="dim")
    print_flags(cells)
    if forecasts._book:
        books.print_book(forecasts._book)
    elif forecasts._weighted:
        books.print_contributions(forecasts.contributions, words.spelling(forecasts))


def show(forecasts: Forecasts) -> None:
    for doubt in cautions(forecasts.facts):
        write(doubt, style="yellow")
    write(words.terms(forecasts), style="dim")
    if not forecasts.several:
        return print_upcoming(forecasts, forecasts.settings.methods)
    for title, cells in words.book_tables(forecasts, MAX_LINES).items():
        print_table(title, cells.drop(columns="Flags"))
        print_flags(cells.assign(Method=cells["Series"]))
    write("\n".join(words.method_lines(forecasts, forecasts.settings.methods)), style="dim")


def json_parts(forecasts: Forecasts) -> dict[str, Any]:
    parts = {"contributions": records(forecasts.contributions)} if forecasts._weighted else {}
    return {
        "settings": asdict(forecasts.settings),
        "realized": {name: str(own.name) for name, own in forecasts.realized.items()},
        "upcoming": records(forecasts.upcoming),
        "failures": forecasts.failures,
        **(books.json_parts(forecasts._book) if forecasts._book else parts),
    }


def to_json(forecasts: Forecasts) -> str:
    return dump(about(forecasts.facts), json_parts(forecasts))


def rows(forecasts: Forecasts) -> pd.DataFrame:
    return forecasts.upcoming
