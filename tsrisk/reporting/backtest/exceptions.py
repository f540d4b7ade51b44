"""The dated list of exceptions."""

from typing import Any

import pandas as pd

from tsrisk._words import count, label
from tsrisk.backtesting import Backtest
from tsrisk.reporting.shared.words import MISSING, amount, digits_apart, fixed, percent, significant


def listed(result: Backtest, most: int, shown: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """A title and a table for each series and method in `shown` that has any exception. The latest come first."""
    tables, groups = [], dict(iter(result.exceptions.groupby(["series", "method"], sort=False)))
    for series, method in shown[["series", "method"]].drop_duplicates().itertuples(index=False):
        if (series, method) in groups:
            rows = groups[series, method].sort_values("level", kind="stable").drop_duplicates("date", keep="last")
            rows = rows.sort_values("date") if rows["date"].dtype.kind in "iM" else rows.sort_index()
            title = f"{series}, {method}: {count(len(rows), 'exception')}" + f", the latest {most:,}" * (
                len(rows) > most
            )
            tables.append((title, _cells(rows.iloc[::-1].head(most), result.facts.of(series).is_fraction)))
    return tables


def _cells(rows: pd.DataFrame, as_percent: bool) -> pd.DataFrame:
    """Money keeps its digits here, so that each row can be found in the books."""

    def spell(value: float, digits: int) -> str:
        return amount(value, True, digits) if as_percent else significant(value, digits + 1)

    def cells(row: Any) -> dict[str, str]:
        digits = digits_apart((row.loss, row.VaR), spell)
        loss, var = ("missing" if pd.isna(own) else spell(own, digits) for own in (row.loss, row.VaR))
        excess, es = (MISSING if pd.isna(own) else spell(own, 3) for own in (row.excess, row.ES))
        sizes = {"Loss": loss, "VaR": var, "Excess": excess, "Loss/VaR": fixed(row.loss_to_VaR, 2), "ES": es}
        return {"Date": label(row.date), "Highest level": percent(row.level)} | sizes

    table = pd.DataFrame(map(cells, rows.itertuples()))
    return table if rows["ES"].notna().any() else table.drop(columns="ES")
