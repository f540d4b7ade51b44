"""Many series in a few words and one table."""

import pandas as pd

from tsrisk.backtesting import Backtest
from tsrisk.forecasting import Forecasts
from tsrisk.reporting.formats import amount, fixed, in_percent, p_value, percent
from tsrisk.reporting.tables import risk_cells
from tsrisk.reporting.words import Verdict

MAX_DETAILED = 4  # series: more than these are ranked, and not each reported in full


def is_book(result: Backtest) -> bool:
    return result.forecasts.several if result.forecasts else result.summary["series"].nunique() > MAX_DETAILED


def verdict(result: Backtest) -> Verdict:
    ranking, total = result.ranking, len(result.ranking)
    rejected, chance = int((ranking["verdict"] == "reject").sum()), result.significance * total
    passed, details = int((ranking["verdict"] == "pass").sum()), []
    headline = f"The forecasts pass the backtest for {passed:,} of {total:,} series"
    headline += f", and fail it for {rejected:,}." if rejected else "."
    if rejected:
        details.append(f"By chance, correct forecasts would fail for up to {percent(result.significance)} of them.")
    if undecided := total - passed - rejected:
        details.append(f"For {undecided:,} they cannot be judged.")
    first = result.summary.merge(ranking[["series", "method"]])
    for level, own in first.groupby("level"):
        details.append(
            f"At {percent(level)} there were {own['exceedances'].sum():,} exceedances in all, "
            f"and {own['expected'].sum():,.1f} expected."
        )
    failures = result.forecasts.failures if result.forecasts else {}
    if failures:
        headline += f" Another {len(failures):,} could not be forecast."
    return Verdict(
        headline,
        details,
        "reject" if rejected > 2 * chance + 1 else "caution" if passed < total or failures else "pass",
    )


def ranking_table(result: Backtest, rows: int) -> pd.DataFrame:
    table, upcoming = (
        [],
        result.forecasts and result.forecasts.upcoming.set_index(["series", "method", "level"])["ES"].to_dict(),
    )
    for row in result.ranking.head(rows).itertuples():
        cells = {"Series": row.series, "Level": percent(row.level), "Exceedances": f"{row.exceedances:,}"}
        cells |= {"Expected": fixed(row.expected, 1), "Loss/ES": fixed(row.loss_to_ES, 2), "Basel zone": row.zone}
        if result.forecasts and upcoming:
            cells["Next ES"] = amount(
                upcoming[row.series, row.method, row.level], in_percent(result.forecasts[row.series])
            )
        table.append(cells | {"p-value": p_value(row.p_value), "Verdict": row.verdict})
    return pd.DataFrame(table)


def upcoming_table(forecasts: Forecasts, rows: int) -> pd.DataFrame:
    """Every method and level of the first `rows` series, by their largest ES."""
    groups = forecasts.upcoming.groupby("series", sort=False)
    names = groups["ES"].max().sort_values(ascending=False, kind="stable").index[:rows]
    return pd.DataFrame(
        {"Series": name, "Method": row["method"], "Level": percent(row["level"])} | risk_cells(row, as_percent)
        for name in names
        for as_percent in [in_percent(forecasts[name])]
        for row in groups.get_group(name).to_dict("records")
    )


def shown(rows: int, total: int) -> str:
    return "" if total <= rows else f" (the first {rows:,} of {total:,} series; CSV and JSON have them all)"
