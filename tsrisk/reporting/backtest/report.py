"""The HTML report of a backtest."""

from functools import partial
from os import PathLike

import pandas as pd

from tsrisk._words import label
from tsrisk.backtesting import Backtest
from tsrisk.backtesting.inputs import KEYS
from tsrisk.reporting.backtest import book, desks, exceptions, plots, tables, words
from tsrisk.reporting.backtest.guide import GUIDES
from tsrisk.reporting.forecast.report import (
    failure_sections,
    methods_section,
    model_sections,
    part_sections,
    upcoming_section,
)
from tsrisk.reporting.forecast.words import method_lines, method_sentence, methods_table, settings_table
from tsrisk.reporting.shared.page import MAX_ROWS, Block, Section, chart, table, text, verdict_box, write_page
from tsrisk.reporting.shared.plots import titled
from tsrisk.reporting.shared.source import subject
from tsrisk.reporting.shared.words import percent, shown

_TEST_GUIDE = (
    "The verdict asks three questions at each level. Is the number of exceedances right? Are they spread over time? "
    "Have they the right size? Their p-values allow for all the questions and levels of a method, and a star marks "
    "a no. Loss/ES should be near 1. The quantile score judges VaR, FZ0 judges VaR and ES together, and lower is "
    "better."
)
_EVERY_TEST_GUIDE = (
    "These p-values are each test's own, and a star marks a test that backs a no. Only the tests marked so decide, "
    "by their simulated joint law. The others help to explain a no, and cannot make one: among so many some are "
    "always small, and those read from a chi-square limit, such as the dynamic quantile's, come out near 0.001 for "
    "correct forecasts far more often than they should."
)
_EXCEPTIONS_GUIDE = (
    "A date is listed once, at the highest level whose VaR was exceeded, and the latest comes first. A missing loss "
    "or VaR counts as an exception."
)
_RANKING_GUIDE = (
    "A gap is a method's mean score less the first method's, so a negative one is better; p is Diebold and Mariano's. "
    "The best set is the model confidence set: the methods that the data cannot tell from the best one."
)
_EVIDENCE_GUIDE = (
    "The evidence is the capital of someone who bets each time that the forecast is too low. Against a correct "
    "forecast it rarely ever reaches the dashed line, so it may be looked at as often as you like."
)


_BOOK_GUIDE = (
    "Each series shows the level at which its forecasts did worst. Loss/ES sets the losses beyond VaR against ES, and "
    "should be near 1. The p-value is how often correct forecasts would do as badly. It allows for the series' "
    "questions and levels, and not for the number of series."
)
_BRIEF_GUIDE = "Each series shows the level at which its forecasts did worst."
_BRIEF = ["Series", "Method", "Level", "Exceedances", "Expected", "Missing", "Basel zone", "Verdict", "Why"]
_MAX_CHARTS = 3  # of a book, whose report stays small however many series it has
_MAX_DESKS = 100  # of a user's series, which each get their verdict in words and their exceptions
_MAX_BRIEF = 20  # series in the table under the verdict
_MAX_EXCEPTIONS = 250


def write_backtest(result: Backtest, path: str | PathLike[str]) -> None:
    testing = f"at {percent(result.significance)}, seed {result.seed}"
    if result.horizon > 1:
        testing += f"; the single tests each on the {result.horizon} sets of periods that do not overlap (Bonferroni)"
    sections = _of_a_book(result) if book.is_book(result) else _in_full(result)
    if result.rules:
        sections = [*_desk_rules(result), *sections]
    settings = [table(settings_table(result.forecasts, Tests=testing))]
    terms = words.terms(result) + f" {desks.TERMS}" * bool(result.rules)
    write_page(path, f"Backtest of risk forecasts: {subject(result.facts)}", result.facts, sections, settings, terms)


def _desk_rules(result: Backtest) -> list[Section]:
    cells = desks.cells(result)
    brief = table(cells.drop(columns=desks.ATTRIBUTION_TESTS), desks.title(result))
    notes = [text(note, small=True) for note in (*desks.notes(result), desks.GUIDE)]
    tests = [table(cells[["Desk", *desks.ATTRIBUTION_TESTS, "Attribution"]]), text(desks.TESTS_GUIDE, small=True)]
    return [
        Section("Basel's desk rules", [verdict_box(desks.verdict(result)), brief, *notes]),
        Section("The tests of P&L attribution", tests, folded=True),
    ]


def _every_series(result: Backtest) -> tuple[list[Block], Section]:
    """In brief, and in full."""
    cells = book.ranking_table(result, MAX_ROWS)
    title = f"The worst first{shown(MAX_ROWS, len(book.worst_rows(result)))}"
    brief = cells[[name for name in _BRIEF if name in cells]].head(_MAX_BRIEF)
    caption = title if len(brief) == len(cells) else f"The worst {len(brief)}"
    full = [table(cells, title), text(_BOOK_GUIDE, small=True)]
    guide = _BRIEF_GUIDE + " Basel's zone grades the exceedances of the last 250 days." * ("Basel zone" in brief)
    return [table(brief, caption), text(guide, small=True)], Section("Every series", full, folded=True)


def _of_a_book(result: Backtest) -> list[Section]:
    worst, (brief, every) = book.worst_rows(result), _every_series(result)
    verdict = Section("Verdict", [verdict_box(book.verdict(result)), *brief])
    charts = Section("The worst series", _loss_charts(result, worst.head(_MAX_CHARTS)))
    if result.forecasts is not None:
        verdict.blocks.append(text(method_sentence(result.forecasts), small=True))
        every.blocks.extend(text(own, small=True) for own in method_lines(result.forecasts, worst["method"].unique()))
        return [verdict, *failure_sections(result.forecasts), charts, every]
    worst, each = worst.head(_MAX_DESKS), list[Block]()
    for row in worst.itertuples():
        each += [text(row.series), verdict_box(words.verdict(result, row.series, row.method))]
    each += [text(note, small=True) for note in tables.comparison_notes(result)]
    title = f"Each series in words{shown(_MAX_DESKS, len(book.worst_rows(result)))}"
    return [verdict, charts, every, Section(title, each, folded=True), _exceptions(result, worst)]


def _in_full(result: Backtest) -> list[Section]:
    forecasts, several, dates = result.forecasts, result.summary["series"].nunique() > 1, result.frame["date"]
    verdicts, details = list[Block](), list[Section]()
    if several:
        brief, every = _every_series(result)
        verdicts, details = brief, [every]
    for series, verdict in words.verdicts(result):
        verdicts.append(verdict_box(verdict._replace(headline=f"{series}: " * several + verdict.headline)))
    verdicts.append(text(f"Forecasts judged from {label(dates.iloc[0])} to {label(dates.iloc[-1])}.", small=True))
    leading = _leading(result).sort_values("level", ascending=False, kind="stable")
    return [
        Section("Verdict", verdicts),
        *([upcoming_section(forecasts), *part_sections(forecasts)] if forecasts else []),
        Section("Losses against the forecasts", _loss_charts(result, leading)),
        *(*details, _comparison(result), _every_test(result), *_ranking(result), *_evidence(result)),
        _exceptions(result, leading if forecasts else result.summary),
        *([methods_section(forecasts), *model_sections(forecasts)] if forecasts else []),
    ]


def _exceptions(result: Backtest, rows: pd.DataFrame) -> Section:
    blocks = [table(cells, title) for title, cells in exceptions.listed(result, _MAX_EXCEPTIONS, rows)]
    return Section(
        "Exceptions", [text(_EXCEPTIONS_GUIDE if blocks else "There was none.", small=True), *blocks], folded=True
    )


def _leading(result: Backtest) -> pd.DataFrame:
    """The rows of the summary for each series' first method."""
    summary = result.summary
    return summary[summary["method"] == summary.groupby("series")["method"].transform("first")]


def _loss_charts(result: Backtest, rows: pd.DataFrame) -> list[Block]:
    """Of our own forecasts these are the first method's, whose name is left to the details."""
    blocks = []
    for row in rows.itertuples():
        title = f"{row.series}{f': {row.method}' * (result.forecasts is None)} at {percent(row.level)}"
        draw = partial(result.plot, series=row.series, method=row.method, level=row.level)
        blocks.append(chart(f"{title}: losses against VaR and ES, with exceedances", titled(draw, title)))
    return blocks


def _comparison(result: Backtest) -> Section:
    blocks, several = [text(_TEST_GUIDE, small=True)], result.summary["series"].nunique() > 1
    if result.forecasts is not None:
        methods = result.forecasts.settings.methods
        blocks.append(table(methods_table(result.forecasts), "The verdict is on the first" * (len(methods) > 1)))
    for (series, level), rows in result.summary.groupby(["series", "level"], sort=False):
        days = result.frame[(result.frame["series"] == series) & (result.frame["level"] == level)]
        blocks.append(table(tables.comparison_table(result, rows), tables.comparison_title(result, rows, several)))
        blocks += [text(line) for line in words.cause_lines(result, rows)]
        blocks.append(
            chart(
                f"Running surplus of exceedances at {percent(level)}",
                partial(plots.plot_surplus, days, result._horizon_of(series)),
                height=2.7,
            )
        )
    blocks.append(text("On any one date, a correct model lies in the grey band about 95% of the time.", small=True))
    blocks += [text(note, small=True) for note in tables.comparison_notes(result)]
    return Section("The methods side by side", blocks, folded=True)


def _every_test(result: Backtest) -> Section:
    blocks, several = [text(_EVERY_TEST_GUIDE, small=True)], result.summary["series"].nunique() > 1
    for (series, level), tests in result.tests.groupby(["series", "level"], sort=False):
        cells = tables.tests_table(tests, result.significance, explained=tests["method"].nunique() <= 3)
        blocks.append(table(cells, f"{series}: " * several + f"P-values at {percent(level)}"))
    if result.summary["method"].nunique() > 3:
        asked = pd.DataFrame([guide[:2] for guide in GUIDES.values()], columns=["Test", "Asks"])
        blocks.append(table(asked, "What each test asks"))
    judged = (
        result.tests if result.forecasts is None else result.tests[result.tests["method"] == result.tests["method"][0]]
    )
    if len(cures := tables.cures_table(judged, result.significance)):
        whose = "" if result.forecasts is None else f" for {judged['method'].iloc[0]}"
        blocks.append(table(cures, f"What to do about the starred tests{whose}"))
    return Section("Every test", blocks, folded=True)


def _ranking(result: Backtest) -> list[Section]:
    blocks, several = [], result.summary["series"].nunique() > 1
    for series, level in result.summary[["series", "level"]].drop_duplicates().itertuples(index=False):
        if len(cells := tables.ranking_table(result, series, level)):
            blocks.append(table(cells, f"{series}: " * several + f"{percent(level)} level"))
    notes = [text(f"The comparison {note}.", small=True) for note in result.comparison["note"].unique() if note]
    section = Section("Is any method better?", [text(_RANKING_GUIDE, small=True), *blocks, *notes], folded=True)
    return [section] if blocks else []


def _evidence(result: Backtest) -> list[Section]:
    if result.horizon > 1:
        return []
    blocks, groups = [], result.daily.groupby(KEYS)
    for row in (result.summary if result.forecasts is None else _leading(result)).itertuples():
        if result._horizon_of(row.series) > 1:
            continue
        daily = groups.get_group((row.series, row.method, row.level))
        panels = [partial(plots.plot_traffic_light, daily)] * (row.zone != "not run")
        multiplier = daily["multiplier"].iloc[-1]
        basel = f" By Basel's rule of 1996, the multiplier is now {multiplier:.2f}." if multiplier > 0 else ""
        blocks.append(text(f"{row.series}: {row.method} at {percent(row.level)}.{basel}"))
        blocks.append(
            chart(
                "The traffic light and the evidence over time",
                *panels,
                partial(plots.plot_evidence, daily, result.significance),
                height=2.6,
            )
        )
    step = result.facts.step
    return [Section(f"{step.capitalize()} by {step}", [*blocks, text(_EVIDENCE_GUIDE, small=True)], folded=True)]
