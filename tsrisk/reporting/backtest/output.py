"""A backtest for a terminal, as JSON and as CSV."""

from typing import Any

import pandas as pd

from tsrisk.backtesting import Backtest
from tsrisk.backtesting.inputs import KEYS
from tsrisk.reporting.backtest import book, desks, exceptions, tables, words
from tsrisk.reporting.forecast.output import json_parts, print_upcoming
from tsrisk.reporting.forecast.words import flags_table
from tsrisk.reporting.shared.export import about, dump, records
from tsrisk.reporting.shared.terminal import MAX_LINES, print_table, print_verdict, write
from tsrisk.reporting.shared.words import percent, shown

_LATEST_EXCEPTIONS = 10


def _print_every_test(result: Backtest) -> None:
    for (series, level), tests in result.tests.groupby(["series", "level"], sort=False):
        title = f"{series} at {percent(level)}"
        print_table(f"Every test: {title}", tables.tests_table(tests, result.significance))
        if len(ranking := tables.ranking_table(result, series, level)):
            print_table(f"Scores less those of the first model: {title}", ranking)


def _print_desks(result: Backtest) -> None:
    print_verdict(desks.verdict(result))
    print_table(desks.title(result), desks.cells(result))
    write("\n".join([desks.GUIDE, desks.TESTS_GUIDE, *desks.notes(result)]), style="dim")


def _print_every_series(result: Backtest) -> None:
    worst, cells = book.worst_rows(result), book.ranking_table(result, MAX_LINES)
    print_table(f"The worst first{shown(MAX_LINES, len(worst))}", cells.drop(columns="Why", errors="ignore"))
    if lines := words.cause_lines(result, worst.head(MAX_LINES)):
        write("\n".join(lines))


def show(result: Backtest) -> None:
    names = result.summary["series"].unique()
    write(words.terms(result), style="dim")
    if result.rules:
        _print_desks(result)
    if book.is_book(result):
        print_verdict(book.verdict(result))
        return _print_every_series(result)
    if len(names) > 1:
        _print_every_series(result)
    for series, verdict in words.verdicts(result):
        print_verdict(verdict._replace(headline=f"{series}: " * (len(names) > 1) + verdict.headline))
    if result.forecasts is not None and len(result.forecasts.settings.methods) > 1:
        write(f"The verdict is on the first method, {result.forecasts.settings.methods[0]}.", style="dim")
    for _, rows in result.summary.groupby(["series", "level"], sort=False):
        cells = tables.comparison_table(result, rows).drop(columns="Quantile score")
        print_table(tables.comparison_title(result, rows, len(names) > 1), cells)
        if result.forecasts is not None and (lines := words.cause_lines(result, rows)):
            write("\n".join(lines))
        if result.forecasts is not None:
            print_table("The classic tests, which explain and do not decide", tables.classic_table(result, rows))
    if result.forecasts is None:
        for title, cells in exceptions.listed(result, _LATEST_EXCEPTIONS, result.summary):
            print_table(title, cells)
        _print_every_test(result)
    key = (
        "Number, timing and size are p-values that allow for all the questions and levels; "
        f"* rejects at {percent(result.significance)}."
    )
    key += " Only the tests marked so decide." * (result.forecasts is None)
    key += " FZ0 scores VaR and ES together, and a lower FZ0 is better." * bool(result.summary["FZ0"].notna().any())
    key += " The zone is Basel's, for the last 250 days." * bool((result.summary["zone"] != "not run").any())
    write("\n".join([key, *tables.comparison_notes(result)]), style="dim")
    if result.forecasts is not None:
        print_upcoming(result.forecasts, result.forecasts.settings.methods[:1])
        if len(flags := flags_table(result.forecasts)):
            write("\nFlags in the backtest", style="bold")
            write("\n".join(flags["Flag"] + " - " + flags["How often"]))


def to_json(result: Backtest) -> str:
    parts: dict[str, Any] = {"significance": result.significance, "seed": result.seed}
    parts |= {name: records(getattr(result, name)) for name in ("summary", "tests", "comparison", "questions")}
    if result.rules:
        parts |= {"rules": result.rules, "desks": records(result.desks)}
    if result.forecasts is None or not result.forecasts.several:
        parts["exceptions"] = records(result.exceptions)
    if result.forecasts is None:
        read = about(result.facts) | {"source": result.frame.attrs.get("source"), "count": len(result.frame)}
        return dump(read, {"horizon": result.horizon} | parts)
    flags = result.forecasts.flag_counts.to_dict("index")
    return dump(about(result.facts), json_parts(result.forecasts) | parts | {"flags": flags})


def rows(result: Backtest) -> pd.DataFrame:
    if result.rules:
        return result.desks
    p_values = result.tests.pivot(index=KEYS, columns="test", values="p_value")[result.tests["test"].unique()]
    table = result.summary.join(p_values.add_suffix("_p"), on=KEYS)
    later = table.columns.intersection(["missing", "horizon", "cause"])  # so that released columns keep their places
    return table[[*table.columns.drop(later), *later]]
