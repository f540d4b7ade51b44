"""What each result's HTML report says, and in which order."""

from functools import partial
from os import PathLike

from tsrisk.backtesting import Backtest
from tsrisk.filters import FilterFit
from tsrisk.filters.result import filter_series
from tsrisk.forecasting import Forecasts
from tsrisk.io.losses import describe
from tsrisk.io.series import label
from tsrisk.reporting import plots, tables, words
from tsrisk.reporting.formats import listing, percent, subject
from tsrisk.reporting.page import Block, Section, chart, explained, table, text, write_page

_GLOSSARY = (
    "VaR is the loss that should be exceeded on only 1 day in 100 at the 99% level, and likewise at other levels. "
    "ES is the mean loss on those days."
)
_TEST_GUIDE = (
    "Test columns hold p-values; a star marks a rejection. Kupiec asks whether the number of exceedances is right, "
    "Independence whether one makes the next more likely, and Cond. coverage both at once. The ES test (McNeil and "
    "Frey) asks whether ES is too low. The Basel zone counts the last 250 days. Loss/ES should be near 1, and lower "
    "scores are better. The verdict is reject if any test rejects or the zone is red, and "
    "inconclusive if under 2.5 exceedances were expected; it makes no allowance for "
    "running several tests, so a correct model is rejected more often than by one test alone."
)


def write_backtest(result: Backtest, path: str | PathLike[str]) -> None:
    forecasts, names = result.forecasts, result.summary["series"].unique().tolist()
    verdicts: list[Block] = []
    for series in names:
        verdicts += [text(series)] * (len(names) > 1)
        verdicts.append({"kind": "verdict", **words.verdict(result, series)._asdict()})
    sections = [Section("Verdict", verdicts)]
    if forecasts is not None:
        sections.append(_upcoming(forecasts, every_method=False))
    sections += [_losses(result), _comparison(result)]
    if forecasts is not None:
        sections += [*_tail_history(forecasts), _last_window(forecasts), _flags(forecasts)]
    testing = f"each at {percent(result.significance)}, bootstrap seed {result.seed}"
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
    return Section("Tomorrow's risk", blocks)


def _losses(result: Backtest) -> Section:
    summary = result.summary
    leading = summary[summary["method"] == summary.groupby("series")["method"].transform("first")]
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
            chart(f"Running surplus of exceedances at {percent(level)}", partial(plots.plot_surplus, days), height=2.7)
        )
    blocks.append(text("On any one date, a correct model lies in the grey band 95% of the time.", small=True))
    blocks += [text(note, small=True) for note in tables.comparison_notes(result)]
    if result.forecasts is not None and len(result.forecasts.settings.methods) > 1:
        blocks.append(table(tables.upcoming_table(result.forecasts), "Tomorrow's risk by each method"))
    return Section("The methods side by side", blocks)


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
