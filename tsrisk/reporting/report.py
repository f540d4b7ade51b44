"""What each result's HTML report says, and in which order."""

from functools import partial
from os import PathLike

import pandas as pd

from tsrisk.backtesting import Backtest
from tsrisk.backtesting.inputs import KEYS
from tsrisk.filters import FilterFit
from tsrisk.filters.result import filter_series
from tsrisk.forecasting import Forecasts
from tsrisk.io.losses import describe
from tsrisk.io.series import label
from tsrisk.reporting import book, plots, tables, words
from tsrisk.reporting.book_report import write_ranking, write_upcoming
from tsrisk.reporting.evidence_plots import plot_evidence, plot_traffic_light
from tsrisk.reporting.formats import listing, percent, subject
from tsrisk.reporting.guide import GUIDES
from tsrisk.reporting.page import Block, Section, chart, explained, table, text, write_page

_GLOSSARY = (
    "VaR is the loss that should be exceeded on only 1 day in 100 at the 99% level, and likewise at other levels. "
    "ES is the mean loss on those days."
)
_TEST_GUIDE = (
    "Test columns hold p-values, and a star marks one that rejects by itself. Loss/ES should be near 1, and lower "
    "scores are better. The verdict rests on all the tests of a method, at all levels, and allows for their number "
    "(Holm's method). It is inconclusive if under 2.5 exceedances were expected, or the input looks mistaken."
)
_RANKING_GUIDE = (
    "A gap is a method's mean score less the first method's, so a negative one is better; p is Diebold and Mariano's. "
    "The best set is the model confidence set: the methods that the data cannot tell from the best one."
)
_EVIDENCE_GUIDE = (
    "The evidence is the capital of someone who bets each day that the forecast is too low. Against a correct "
    "forecast it rarely ever reaches the dashed line, so it may be looked at every day."
)


def write_backtest(result: Backtest, path: str | PathLike[str]) -> None:
    if book.is_book(result):
        return write_ranking(result, path)
    forecasts, names = result.forecasts, result.summary["series"].unique().tolist()
    verdicts: list[Block] = []
    for series, verdict in words.verdicts(result):
        verdicts += [text(series)] * (len(names) > 1)
        verdicts.append({"kind": "verdict", **verdict._asdict()})
    sections = [Section("Verdict", verdicts)]
    if forecasts is not None:
        sections.append(_upcoming(forecasts, every_method=False))
    sections += [_losses(result), _comparison(result), _every_test(result), *_ranking(result), *_evidence(result)]
    if forecasts is not None:
        sections += [*_tail_history(forecasts), _last_window(forecasts), _flags(forecasts)]
    testing = f"at {percent(result.significance)}, seed {result.seed}"
    if result.horizon > 1:
        testing += f"; each on the {result.horizon} sets of periods that do not overlap (Bonferroni)"
    sections.append(Section("Settings", [table(tables.settings_table(forecasts, Tests=testing))]))

    dates = result.frame["date"]
    span = f"Forecasts judged from {label(dates.iloc[0])} to {label(dates.iloc[-1])}."
    if forecasts is None:
        write_page(path, f"VaR and ES backtest: {listing(names)}", span, sections)
    else:
        write_page(
            path, f"VaR and ES backtest: {_subject(forecasts)}", f"Data: {describe(forecasts.losses)}. {span}", sections
        )


def write_forecasts(forecasts: Forecasts, path: str | PathLike[str]) -> None:
    if forecasts.several:
        return write_upcoming(forecasts, path)
    picture = chart("Losses against VaR and ES", forecasts.plot)
    sections = [_upcoming(forecasts, every_method=True), Section("Losses against VaR and ES", [picture])]
    sections += [*_tail_history(forecasts), _last_window(forecasts), _flags(forecasts)]
    sections.append(Section("Settings", [table(tables.settings_table(forecasts))]))
    write_page(path, f"VaR and ES forecast: {_subject(forecasts)}", f"Data: {describe(forecasts.losses)}.", sections)


def write_filter(fit: FilterFit, path: str | PathLike[str]) -> None:
    volatility = Section("Volatility", [chart("Volatility over time", fit.plot), *explained(fit.flags)])
    write_page(path, "Filter", fit._heading(), [volatility, Section("Residual diagnostics", _diagnostics(fit))])


def _subject(forecasts: Forecasts) -> str:
    return subject(forecasts.losses) + " (short)" * (forecasts.settings.position == "short")


def _upcoming(forecasts: Forecasts, every_method: bool) -> Section:
    cells, method = tables.upcoming_table(forecasts), forecasts.settings.methods[0]
    own = cells[cells["Method"] == method]
    cards = [
        {"name": f"{name} {row['Level']}", "value": row[name], "interval": row[f"{name} interval"]}
        for row in own.to_dict("records")
        for name in ("VaR", "ES")
    ]
    flags = tuple(dict.fromkeys(flag for flags in own["Flags"] for flag in flags.split(", ") if flag))
    blocks = [text(f"By {method}. {words.upcoming_sentence(forecasts)}"), {"kind": "cards", "cards": cards}]
    blocks += [text(_GLOSSARY, small=True), *explained(flags), *([table(cells)] if every_method else [])]
    return Section(words.upcoming_title(forecasts), blocks)


def _leading(result: Backtest) -> pd.DataFrame:
    """The rows of the summary for each series' first method."""
    summary = result.summary
    return summary[summary["method"] == summary.groupby("series")["method"].transform("first")]


def _losses(result: Backtest) -> Section:
    leading = _leading(result)
    charts = [
        chart(
            f"Losses against the VaR and ES of {row.method} at {percent(row.level)}, with exceedances marked",
            partial(result.plot, series=row.series, method=row.method, level=row.level),
        )
        for row in leading.sort_values("level", ascending=False, kind="stable").itertuples()
    ]
    return Section("Losses against VaR and ES", charts)


def _comparison(result: Backtest) -> Section:
    blocks, several = [text(_TEST_GUIDE, small=True)], result.summary["series"].nunique() > 1
    for (series, level), rows in result.summary.groupby(["series", "level"], sort=False):
        days = result.frame[(result.frame["series"] == series) & (result.frame["level"] == level)]
        blocks.append(table(tables.comparison_table(result, rows), tables.comparison_title(rows, several)))
        blocks.append(
            chart(
                f"Running surplus of exceedances at {percent(level)}",
                partial(plots.plot_surplus, days, result.horizon),
                height=2.7,
            )
        )
    blocks.append(text("On any one date, a correct model lies in the grey band about 95% of the time.", small=True))
    blocks += [text(note, small=True) for note in tables.comparison_notes(result)]
    if result.forecasts is not None and len(result.forecasts.settings.methods) > 1:
        blocks.append(
            table(tables.upcoming_table(result.forecasts), f"{words.upcoming_title(result.forecasts)} by each method")
        )
    return Section("The methods side by side", blocks)


def _every_test(result: Backtest) -> Section:
    blocks, several = [], result.summary["series"].nunique() > 1
    for (series, level), tests in result.tests.groupby(["series", "level"], sort=False):
        cells = tables.tests_table(tests, "method")
        if cells.shape[1] <= 4:
            cells.insert(1, "Asks", [guide.asks for guide in GUIDES.values()], allow_duplicates=True)
        blocks.append(table(cells, f"{series}: " * several + f"P-values at {percent(level)}"))
    if result.summary["method"].nunique() > 3:
        asked = pd.DataFrame([guide[:2] for guide in GUIDES.values()], columns=["Test", "Asks"])
        blocks.append(table(asked, "What each test asks"))
    judged = (
        result.tests if result.forecasts is None else result.tests[result.tests["method"] == result.tests["method"][0]]
    )
    if len(cures := tables.cures_table(judged)):
        whose = "" if result.forecasts is None else f" for {judged['method'].iloc[0]}"
        blocks.append(table(cures, f"If a starred test{whose} is no accident"))
    return Section("Every test", blocks)


def _ranking(result: Backtest) -> list[Section]:
    blocks, several = [], result.summary["series"].nunique() > 1
    for series, level in result.summary[["series", "level"]].drop_duplicates().itertuples(index=False):
        if len(cells := tables.ranking_table(result, series, level)):
            blocks.append(table(cells, f"{series}: " * several + f"{percent(level)} level"))
    notes = [text(f"The comparison {note}.", small=True) for note in result.comparison["note"].unique() if note]
    return [Section("Is any method better?", [text(_RANKING_GUIDE, small=True), *blocks, *notes])] if blocks else []


def _evidence(result: Backtest) -> list[Section]:
    if result.horizon > 1:
        return []
    blocks, groups = [], result.daily.groupby(KEYS)
    for row in (result.summary if result.forecasts is None else _leading(result)).itertuples():
        daily = groups.get_group((row.series, row.method, row.level))
        panels = [partial(plot_traffic_light, daily)] * (row.zone != "not run")
        multiplier = daily["multiplier"].iloc[-1]
        basel = f" Basel's multiplier is now {multiplier:.2f}." if multiplier > 0 else ""
        blocks.append(text(f"{row.series}: {row.method} at {percent(row.level)}.{basel}"))
        blocks.append(
            chart(
                "The traffic light and the evidence over time",
                *panels,
                partial(plot_evidence, daily, result.significance),
                height=2.6,
            )
        )
    return [Section("Day by day", [*blocks, text(_EVIDENCE_GUIDE, small=True)])]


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


def _diagnostics(fit: FilterFit) -> list[Block]:
    panels = partial(plots.plot_normal_quantiles, fit), partial(plots.plot_autocorrelation, fit)
    blocks = [table(tables.diagnostics_table(fit)), chart("Residual quantiles and autocorrelation", *panels)]
    return blocks + (
        [table(tables.params_table(fit.params.to_dict()), "Parameters, fitted to losses")] if len(fit.params) else []
    )


def _last_window(forecasts: Forecasts) -> Section:
    window = forecasts.settings.last_window(forecasts.losses)
    fit = filter_series(window, forecasts.settings.filter_spec())
    about = text(f"The last window, {label(window.index[0])} to {label(window.index[-1])}: {fit.model}.")
    blocks = [] if "constant_window" in fit.flags else _diagnostics(fit)
    return Section("Residual diagnostics", [about, *explained(fit.flags), *blocks])


def _flags(forecasts: Forecasts) -> Section:
    cells = tables.flags_table(forecasts)
    return Section("Flags", [table(cells) if len(cells) else text("No forecast was flagged.")])
