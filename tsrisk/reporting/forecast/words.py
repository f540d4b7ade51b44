"""Forecasts in plain words and in tables of text."""

import pandas as pd

from tsrisk._words import count, label
from tsrisk.errors import FLAGS
from tsrisk.forecasting import Forecasts
from tsrisk.reporting.positions.words import Spelling, money, money_cells
from tsrisk.reporting.shared.source import is_log, true_losses
from tsrisk.reporting.shared.words import (
    amount,
    fixed,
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
        units = "as log losses in percent"
    whose = f"a {settings.position} position"
    if book := forecasts._book:
        whose, units = "the positions held then", f"in {book.held.currency or 'money'}"
    top = forecasts.upcoming[forecasts.upcoming["method"] == settings.methods[0]].nlargest(1, "level").iloc[0]
    true = true_losses(facts, [top["VaR"], top["ES"]])
    refused = forecasts.upcoming["flags"].str.contains("realized_leaks|realized_unused").any()
    more = f" blend uses {measure}." if (measure := realized_words(forecasts)) and not refused else ""
    if settings.horizon > 1:
        errors = [
            (forecasts.upcoming[f"{name}_mc_error"] / forecasts.upcoming[name]).abs().max() for name in ("VaR", "ES")
        ]
        more += f" The Monte Carlo error is at most {pd.Series(errors).max():.1%} of these figures."
    return (
        f"For the {forecasts._ahead} after {label(facts.last)} and {whose}, "
        f"{units}, with {percent(settings.confidence)} intervals.{true}{more}"
    )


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


def glossary(forecasts: Forecasts) -> str:
    step = forecasts.facts.step if forecasts.settings.horizon == 1 else "period"
    return (
        f"VaR is the loss that should be exceeded in only 1 {step} in 100 at the 99% level, and likewise at other "
        f"levels. ES is the mean loss in those {step}s."
    )


def upcoming_table(forecasts: Forecasts) -> pd.DataFrame:
    as_percent = forecasts.facts.is_fraction
    rows = []
    for row in forecasts.upcoming.sort_values("level", kind="stable").to_dict("records"):
        cells = {"Method": row["method"], "Level": percent(row["level"])}
        cells |= money_cells(row) if forecasts._book else risk_cells(row, as_percent)
        extras = {"gamma": fixed(row["gamma"], 2), "k": fixed(row["k"], 0), "Flags": cells.pop("Flags")}
        rows.append(cells | extras)
    return pd.DataFrame(rows)


def spelling(forecasts: Forecasts) -> Spelling:
    """Of a portfolio's contributions."""
    return money if forecasts._book else lambda value: amount(value, forecasts.facts.is_fraction) if value else "0"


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


def book_tables(forecasts: Forecasts, rows: int) -> dict[str, pd.DataFrame]:
    """By title: every method and level of the first `rows` series by their largest ES, and apart those that ended."""
    groups, facts = (
        forecasts.upcoming.groupby("series", sort=False),
        dict(zip(forecasts.names, forecasts.facts.parts, strict=True)),
    )
    order, tables = groups["ES"].max().sort_values(ascending=False, kind="stable").index, {}
    for ended, title in ((False, upcoming_title(forecasts)), (True, "Series that have ended: their last risk")):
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
