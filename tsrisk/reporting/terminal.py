"""Results as text for a terminal."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tsrisk.backtesting import Backtest
from tsrisk.errors import FLAGS
from tsrisk.forecasting import Forecasts
from tsrisk.reporting import tables, tail_words, trend_words, words
from tsrisk.reporting.formats import TEXT_COLUMNS, percent
from tsrisk.reporting.tail_study import TailStudy
from tsrisk.trends import Trend

_SHORT_NAMES = {"Exceedances": "Hits", "Independence": "Indep.", "Dynamic quantile": "DQ", "Basel zone": "Zone"}
_COLOURS = {"pass": "green", "green": "green", "caution": "yellow", "yellow": "yellow", "reject": "red", "red": "red"}


def _console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


def _print_table(console: Console, title: str, cells: pd.DataFrame) -> None:
    """A table keeps its natural width, so that no number is ever cut short."""
    cells = cells.rename(columns=_SHORT_NAMES)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=0, header_style="bold")
    for name in cells.columns:
        table.add_column(name, justify="left" if name in TEXT_COLUMNS else "right", no_wrap=True)
    for row in cells.itertuples(index=False):
        table.add_row(*(Text(cell, "red" if cell.endswith("*") else _COLOURS.get(cell, "")) for cell in row))
    table.width = console.measure(table, options=console.options.update_width(1000)).maximum
    console.print(f"\n{title}", style="bold")
    console.print(table, crop=False)


def _print_verdict(console: Console, verdict: words.Verdict) -> None:
    console.print(f"\n{verdict.headline}", style=f"bold {_COLOURS.get(verdict.tone, '')}")
    console.print("\n".join(verdict.details))


def _print_upcoming(console: Console, forecasts: Forecasts, methods: tuple[str, ...]) -> None:
    cells = tables.upcoming_table(forecasts)
    cells = cells[cells["Method"].isin(methods)]
    _print_table(console, words.upcoming_title(forecasts), cells.drop(columns="Flags"))
    console.print(words.upcoming_sentence(forecasts), style="dim")
    _print_flags(console, cells)


def _print_flags(console: Console, cells: pd.DataFrame) -> None:
    """Each flag in a table of methods, with those that carry it."""
    for flag, meaning in FLAGS.items():
        flagged = cells.loc[[flag in flags.split(", ") for flags in cells["Flags"]], "Method"].unique()
        if len(flagged):
            console.print(f"Flag {flag} ({', '.join(flagged)}): {meaning}", style="dim")


def print_forecast(forecasts: Forecasts) -> None:
    _print_upcoming(_console(), forecasts, forecasts.settings.methods)


def _print_every_test(console: Console, result: Backtest) -> None:
    for (series, level), tests in result.tests.groupby(["series", "level"], sort=False):
        cells, title = tables.tests_table(tests, "method"), f"{series} at {percent(level)}"
        _print_table(console, f"Every test: {title}", cells[(cells.iloc[:, 1:] != "not run").any(axis=1)])
        if len(ranking := tables.ranking_table(result, series, level)):
            _print_table(console, f"Scores less those of the first model: {title}", ranking)


def print_backtest(result: Backtest) -> None:
    console, names = _console(), result.summary["series"].unique()
    for series, verdict in words.verdicts(result):
        _print_verdict(console, verdict._replace(headline=f"{series}: " * (len(names) > 1) + verdict.headline))
    for _, rows in result.summary.groupby(["series", "level"], sort=False):
        cells = tables.comparison_table(result, rows).drop(columns="Quantile score")
        _print_table(console, tables.comparison_title(rows, len(names) > 1), cells)
    if result.forecasts is None:
        _print_every_test(console, result)
    key = (
        f"Hits are exceedances. Tests show p-values; * rejects by itself at {percent(result.significance)}. The verdict "
        "rests on all the tests, and allows for their number. The zone is Basel's, for the last 250 days. "
        "A lower FZ0 is better."
    )
    console.print("\n".join([key, *tables.comparison_notes(result)]), style="dim")
    if result.forecasts is not None:
        _print_upcoming(console, result.forecasts, result.forecasts.settings.methods[:1])
        if len(flags := tables.flags_table(result.forecasts)):
            console.print("\nFlags in the backtest", style="bold")
            console.print("\n".join(flags["Flag"] + " - " + flags["How often"]))


def print_tail(study: TailStudy) -> None:
    console, level = _console(), study.levels[-1]
    _print_verdict(console, tail_words.verdict(study))
    title = f"VaR and ES, with {percent(study.confidence)} intervals"
    _print_table(console, title, tail_words.estimates_table(study).drop(columns="Flags"))
    if len(study.chances):
        _print_table(console, "How rare is a given loss?", tail_words.chances_table(study).drop(columns="Flags"))
    for flag in tail_words.flags_of(study):
        console.print(f"Flag {flag}: {FLAGS[flag]}", style="dim")
    _print_table(console, "Assumptions", tail_words.checks_table(study))
    cells = tail_words.comparison_table(study, level)
    _print_table(console, f"Every estimator at {percent(level)}", cells.drop(columns=["Flags", "ES interval"]))
    rows = study.comparison[study.comparison["level"] == level]
    for note in tail_words.notes(rows, tail_words.method_names(rows)):
        console.print(note, style="dim")
    _print_flags(console, cells)


def print_trend(trend: Trend) -> None:
    console = _console()
    _print_verdict(console, trend_words.verdict(trend))
    _print_table(console, "Tests (* marks a change at 5%)", trend_words.tests_table(trend))
    _print_table(console, "Over time", trend_words.history_table(trend))
    settings = [f"{name}: {value}." for name, value in trend_words.settings_rows(trend).items()]
    console.print("\n".join([" ".join(settings), *trend_words.flag_lines(trend)]), style="dim")
    if trend.categories:
        _print_table(console, "By category (p-values adjusted by Holm's method)", trend_words.categories_table(trend))
