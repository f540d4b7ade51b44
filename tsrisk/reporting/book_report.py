"""The HTML reports of many series. They stay small however many there are."""

from functools import partial
from os import PathLike

import pandas as pd

from tsrisk.backtesting import Backtest
from tsrisk.forecasting import Forecasts
from tsrisk.reporting import book, tables
from tsrisk.reporting.formats import percent
from tsrisk.reporting.page import Section, chart, table, text, write_page

MAX_ROWS, MAX_CHARTS = 1000, 3
_GUIDE = (
    "Each series shows the level at which its forecasts did worst. The p-value allows for the number of its tests, and "
    "not for the number of series."
)


def write_ranking(result: Backtest, path: str | PathLike[str]) -> None:
    total = len(result.ranking)
    ranking = table(book.ranking_table(result, MAX_ROWS), f"The worst first{book.shown(MAX_ROWS, total)}")
    charts = [
        chart(
            f"Losses against VaR and ES for {row.series}",
            partial(result.plot, series=row.series, method=row.method, level=row.level),
            height=2.6,
        )
        for row in result.ranking.head(MAX_CHARTS).itertuples()
    ]
    settings = tables.settings_table(result.forecasts, Tests=f"at {percent(result.significance)}, seed {result.seed}")
    sections = [
        Section("Verdict", [{"kind": "verdict", **book.verdict(result)._asdict()}]),
        *_failures(result.forecasts),
    ]
    sections += [Section("The worst series", charts), Section("Every series", [text(_GUIDE, small=True), ranking])]
    write_page(path, f"VaR and ES backtest: {total:,} series", "", [*sections, Section("Settings", [table(settings)])])


def write_upcoming(forecasts: Forecasts, path: str | PathLike[str]) -> None:
    total = len(forecasts.names)
    rows = table(book.upcoming_table(forecasts, MAX_ROWS), f"The largest ES first{book.shown(MAX_ROWS, total)}")
    sections = [*_failures(forecasts), Section(f"The next {forecasts.settings.period}", [rows])]
    write_page(
        path,
        f"VaR and ES forecast: {total:,} series",
        "",
        [*sections, Section("Settings", [table(tables.settings_table(forecasts))])],
    )


def _failures(forecasts: Forecasts | None) -> list[Section]:
    if forecasts is None or not forecasts.failures:
        return []
    rows = pd.DataFrame(forecasts.failures.items(), columns=["Series", "Why"])
    return [Section("Not forecast", [table(rows.head(MAX_ROWS), book.shown(MAX_ROWS, len(rows)).strip())])]
