"""Forecasts in plain words and in tables of text."""

from collections.abc import Collection
from math import isfinite

import pandas as pd

from tsrisk._words import count, label
from tsrisk.errors import FLAGS
from tsrisk.forecasting import Forecasts
from tsrisk.reporting.positions.words import Spelling, money_cells
from tsrisk.reporting.shared import plain
from tsrisk.reporting.shared.source import is_log, true_losses
from tsrisk.reporting.shared.words import (
    amount,
    as_amount,
    digits_apart,
    fixed,
    in_words,
    listed_settings,
    method_name,
    percent,
    rho_setting,
    risk_cells,
    share,
    shown,
)
from tsrisk.series.realized import RANGE


def upcoming_sentence(forecasts: Forecasts) -> str:
    facts, settings = forecasts.facts, forecasts.settings
    units = "in percent of its value" if facts.is_fraction else "in the units of the input"
    if is_log(facts):
        units = "as log losses, which when small are close to percent of its value"
    whose = f"a {settings.position} position"
    if book := forecasts._book:
        whose, units = "the positions held then", f"in {book.held.currency or 'money'}"
    top = forecasts.upcoming[forecasts.upcoming["method"] == settings.methods[0]].nlargest(1, "level").iloc[0]
    true = true_losses(facts, [top["VaR"], top["ES"]])
    more = ""
    if settings.horizon > 1:
        errors = [
            (forecasts.upcoming[f"{name}_mc_error"] / forecasts.upcoming[name]).abs().max() for name in ("VaR", "ES")
        ]
        more += f" The standard error of the simulation is at most {pd.Series(errors).max():.1%} of these figures."
    return (
        f"For the {forecasts._ahead} after {label(facts.last)} and {whose}, {units}. "
        f"Each range allows for errors of estimation, with {percent(settings.confidence)} confidence.{true}{more}"
    )


def headline(forecasts: Forecasts) -> str:
    """The first method's figures at the highest level."""
    row, as_percent = leading_rows(forecasts).iloc[0], forecasts.facts.is_fraction
    if pd.isna(row["VaR"]):
        return f"There is no forecast at {percent(row['level'])}."
    if row["VaR"] == row["ES"]:
        return f"By this model, VaR and ES at {percent(row['level'])} are both {amount(row['VaR'], as_percent)}."
    cells = upcoming_table(forecasts).query("Method == @row.method").iloc[-1]
    beyond = f" If it does, the loss to expect is {cells['ES']}." * isfinite(row["ES"])
    return (
        f"By this model, the loss in the {forecasts._ahead} after {label(forecasts.facts.last)} has a "
        f"{percent(1 - row['level'])} chance of exceeding {cells['VaR']}.{beyond}"
    )


def leading_rows(forecasts: Forecasts) -> pd.DataFrame:
    """Each series' next forecast by the first method, at the highest level."""
    rows, settings = forecasts.upcoming, forecasts.settings
    return rows[(rows["method"] == settings.methods[0]) & (rows["level"] == max(settings.levels))]


def _realized_in_use(forecasts: Forecasts, method: str) -> str:
    refused = forecasts.upcoming["flags"].str.contains("realized_leaks|realized_unused").any()
    return realized_words(forecasts) if method == "blend" and not refused else ""


def method_sentence(forecasts: Forecasts) -> str:
    """The first method by what it does. Its name is left to the details."""
    method = forecasts.settings.methods[0]
    measure = _realized_in_use(forecasts, method).replace("'s range", "'s high and low")
    does = plain.method_words(method, forecasts.settings.volatility is not None)
    return f"The forecasts come from a method that {does}." + f" It also uses {measure}." * bool(measure)


def methods_table(forecasts: Forecasts) -> pd.DataFrame:
    rows = []
    for method in forecasts.settings.methods:
        measure = _realized_in_use(forecasts, method)
        does = plain.method_words(method, forecasts.settings.volatility is not None)
        rows.append([method, does + f", and uses {measure}" * bool(measure)])
    return pd.DataFrame(rows, columns=["Method", "What it does"])


def method_lines(forecasts: Forecasts, methods: Collection[str]) -> list[str]:
    return [f"{method} {does}." for method, does in methods_table(forecasts).to_numpy() if method in methods]


def realized_words(forecasts: Forecasts) -> str:
    """Empty if there was none."""
    names = {str(own.name) for own in forecasts.realized.values()}
    words = f"each {forecasts.facts.step}'s range" if names == {RANGE} else "a realized measure"
    named = f" ({names.pop()})" if len(names) == 1 and not names & {RANGE, "realized"} else ""
    some = f" of {len(forecasts.realized):,} series" * (len(forecasts.realized) < len(forecasts.names))
    return words + named + some if forecasts.realized else ""


def upcoming_title(forecasts: Forecasts) -> str:
    if not forecasts.several and (forecasts.facts.ended or forecasts.facts.end):
        return f"The risk as it was on {label(forecasts.facts.last)}"
    if forecasts.settings.horizon > 1:
        return f"The next {forecasts._ahead}' risk"
    return (
        "Tomorrow's risk"
        if forecasts.facts.step == "day" and not forecasts.facts.end
        else f"The next {forecasts._ahead}'s risk"
    )


def terms(forecasts: Forecasts) -> str:
    settings = forecasts.settings
    return plain.terms(max(settings.levels), plain.period(forecasts.facts.step, settings.horizon))


def _digits(rows: pd.DataFrame, as_percent: bool) -> int:
    """Enough to tell apart the amounts of money in a table, within reason. Percentages keep three."""
    return 3 if as_percent else digits_apart([*rows["VaR"], *rows["ES"]], as_amount(False), most=5)


def upcoming_table(forecasts: Forecasts) -> pd.DataFrame:
    as_percent = forecasts.facts.is_fraction
    rows, digits = [], _digits(forecasts.upcoming, as_percent)
    for row in forecasts.upcoming.sort_values("level", kind="stable").to_dict("records"):
        cells = {"Method": row["method"], "Level": percent(row["level"])}
        cells |= money_cells(row, digits) if forecasts._book else risk_cells(row, as_percent, digits)
        extras = {"gamma": fixed(row["gamma"], 2), "k": fixed(row["k"], 0), "Flags": cells.pop("Flags")}
        rows.append(cells | extras)
    return pd.DataFrame(rows)


def spelling(forecasts: Forecasts) -> Spelling:
    """Of a portfolio's contributions."""
    return in_words if forecasts._book else lambda value: amount(value, forecasts.facts.is_fraction) if value else "0"


def with_true_names(cells: pd.DataFrame) -> pd.DataFrame:
    return cells.assign(Method=list(map(method_name, cells["Method"], cells["Flags"])))


def flags_table(forecasts: Forecasts) -> pd.DataFrame:
    days = forecasts.frame["origin"].nunique()
    rows = []
    for flag, by_method in forecasts.flag_counts.iterrows():
        arose = by_method[by_method > 0]
        often = [
            f"{', '.join(methods.index)}: {count(int(number), forecasts.facts.step)} ({share(number, days)})"
            for number, methods in arose.groupby(arose)
        ]
        rows.append({"Flag": flag, "How often": "; ".join(often), "Meaning": FLAGS[flag]})
    return pd.DataFrame(rows)


def settings_table(forecasts: Forecasts | None, **more: str) -> pd.DataFrame:
    rows = {}
    if forecasts is not None:
        settings, step = forecasts.settings, forecasts.facts.step
        rows = {
            "Window": f"{'expanding from' if settings.expanding else 'moving,'} {count(settings.window, step)}",
            "Refit": f"every {step}" if settings.refit_every == 1 else f"every {count(settings.refit_every, step)}",
            "Filter": f"{settings.filter_spec()} (engine: {settings.engine})",
            "Methods": ", ".join(settings.methods),
            "Levels": f"{', '.join(map(percent, settings.levels))}, {count(settings.horizon, step)} ahead",
            "k": str(settings.k or "es-fit for Hill, forward-stop for the GPD"),
            "rho": rho_setting(settings.rho, settings.guard),
            "Intervals": f"{percent(settings.confidence)}, from {settings.kernel} HAC variances and the filter's error",
        }
        rows |= {"Realized measure": f"{measure}, for blend"} if (measure := realized_words(forecasts)) else {}
        rows |= {"Tail's window": f"up to {count(settings.tail_window, step)}"} if settings.tail_window else {}
        rows |= {"Estimator": settings.estimator} if settings.estimator else {}
        rows |= {"Simulation": f"{settings.paths:,} paths, seed {settings.seed}"} if settings.horizon > 1 else {}
        rows |= {"Shift": f"{settings.shift:g}"} if settings.shift else {}
        if book := forecasts._book:
            rows["Positions"] = (
                f"{book.held.file} (SHA-256 {book.held.sha256})" if book.held.file else "given in memory"
            )
    return listed_settings(rows | more)


def book_headlines(forecasts: Forecasts, rows: int) -> dict[str, pd.DataFrame]:
    """By title: the first `rows` series by their ES at the highest level, and apart those that ended."""
    facts = dict(zip(forecasts.names, forecasts.facts.parts, strict=True))
    ordered, tables = leading_rows(forecasts).sort_values("ES", ascending=False, kind="stable"), {}
    for ended, title in _book_titles(forecasts).items():
        every = ordered[[facts[name].ended == ended for name in ordered["series"]]]
        own, table = every.head(rows), []
        digits, dated = _digits(own, forecasts.facts.is_fraction), len({facts[name].last for name in own["series"]}) > 1
        for row in own.to_dict("records"):
            cells = risk_cells(row, facts[row["series"]].is_fraction, digits)
            after = {"After": label(facts[row["series"]].last)} if dated or ended else {}
            figures = {f"{name} {percent(row['level'])}": cells[name] for name in ("VaR", "ES")}
            table.append({"Series": row["series"]} | after | figures | {"Flags": cells["Flags"]})
        if table:
            tables[title + shown(rows, len(every))] = plain.with_cautions(pd.DataFrame(table))
    return tables


def _book_titles(forecasts: Forecasts) -> dict[bool, str]:
    return {False: upcoming_title(forecasts), True: "Series that have ended: their last risk"}


def book_tables(forecasts: Forecasts, rows: int) -> dict[str, pd.DataFrame]:
    """By title: every method and level of the first `rows` series by their largest ES, and apart those that ended."""
    groups, facts = (
        forecasts.upcoming.groupby("series", sort=False),
        dict(zip(forecasts.names, forecasts.facts.parts, strict=True)),
    )
    order, tables = groups["ES"].max().sort_values(ascending=False, kind="stable").index, {}
    for ended, title in _book_titles(forecasts).items():
        if names := [name for name in order if facts[name].ended == ended]:
            tables[title + shown(rows, len(names))] = pd.DataFrame(
                {
                    "Series": name,
                    "After": label(facts[name].last),
                    "Method": row["method"],
                    "Level": percent(row["level"]),
                }
                | risk_cells(row, facts[name].is_fraction)
                for name in names[:rows]
                for row in groups.get_group(name).to_dict("records")
            )
    return tables
