"""Results as text for a terminal."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tsrisk.backtesting import Backtest
from tsrisk.errors import FLAGS
from tsrisk.forecasting import Forecasts
from tsrisk.io.series import label
from tsrisk.monitoring import Update
from tsrisk.reporting import book, tables, tail_words, trend_words, words
from tsrisk.reporting.formats import TEXT_COLUMNS, percent, significant
from tsrisk.reporting.monitor_tables import status_table
from tsrisk.reporting.tail_study import TailStudy
from tsrisk.trends import Trend

_MAX_ROWS = 40
_SHORT_NAMES = {"Exceedances": "Exc.", "Independence": "Indep.", "Dynamic quantile": "DQ", "Basel zone": "Zone"}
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
    if not forecasts.several:
        return _print_upcoming(_console(), forecasts, forecasts.settings.methods)
    cells, title = book.upcoming_table(forecasts, _MAX_ROWS), words.upcoming_title(forecasts)
    _print_table(_console(), title + book.shown(_MAX_ROWS, len(forecasts.names)), cells.drop(columns="Flags"))
    _print_flags(_console(), cells.assign(Method=cells["Series"]))


def _print_every_test(console: Console, result: Backtest) -> None:
    for (series, level), tests in result.tests.groupby(["series", "level"], sort=False):
        cells, title = tables.tests_table(tests, "method"), f"{series} at {percent(level)}"
        _print_table(console, f"Every test: {title}", cells[(cells.iloc[:, 1:] != "not run").any(axis=1)])
        if len(ranking := tables.ranking_table(result, series, level)):
            _print_table(console, f"Scores less those of the first model: {title}", ranking)


def print_backtest(result: Backtest) -> None:
    console, names = _console(), result.summary["series"].unique()
    if book.is_book(result):
        _print_verdict(console, book.verdict(result))
        return _print_table(
            console, f"The worst first{book.shown(_MAX_ROWS, len(names))}", book.ranking_table(result, _MAX_ROWS)
        )
    for series, verdict in words.verdicts(result):
        _print_verdict(console, verdict._replace(headline=f"{series}: " * (len(names) > 1) + verdict.headline))
    for _, rows in result.summary.groupby(["series", "level"], sort=False):
        cells = tables.comparison_table(result, rows).drop(columns="Quantile score")
        _print_table(console, tables.comparison_title(rows, len(names) > 1), cells)
    if result.forecasts is None:
        _print_every_test(console, result)
    key = (
        f"Tests show p-values; * rejects by itself at {percent(result.significance)}. "
        "The verdict rests on all the tests, and allows for their number. The zone is Basel's, for the last 250 days. "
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


def _print_alerts(console: Console, alerts: pd.DataFrame) -> None:
    for row in alerts.itertuples():
        style = {"critical": "red", "warning": "yellow"}.get(row.severity, "")
        console.print(f"{label(row.date)} {row.series} ({row.severity}): {row.message}", style=style)


def print_update(update: Update) -> None:
    console = _console()
    console.print(update._heading(), style="bold")
    _print_alerts(console, update.alerts)
    title = f"The next day's risk, the worst first{book.shown(_MAX_ROWS, len(update.status))}"
    _print_table(console, title, status_table(update.status.head(_MAX_ROWS)))


def print_history(what: str, frame: pd.DataFrame) -> None:
    """The latest rows."""
    console, rows = _console(), frame.head(_MAX_ROWS) if what == "status" else frame.tail(_MAX_ROWS)
    title = f"{len(rows):,} of {len(frame):,} rows of {what}" + "; CSV and JSON have them all" * (
        len(rows) < len(frame)
    )
    if what == "alerts" or rows.empty:
        console.print(title, style="bold")
        return _print_alerts(console, rows)
    if what == "status":
        return _print_table(console, title, status_table(rows))
    if what == "runs":
        rows = rows.assign(
            sha256=rows["sha256"].str[:12], failures=rows["failures"].map(len), revised=rows["revised"].map(len)
        )
    wanted = ["run", "time", "version", "sha256", "failures", "revised", "input"]
    wanted = (
        wanted
        if what == "runs"
        else ["series", "origin", "method", "level", "loss", "VaR", "ES", "run", "issued", "backfilled"]
    )
    cells = rows[[name for name in wanted if name in rows]]
    _print_table(
        console,
        title,
        cells.map(
            lambda cell: (
                significant(cell)
                if isinstance(cell, float)
                else label(cell)
                if isinstance(cell, pd.Timestamp)
                else str(cell)
            )
        ),
    )
