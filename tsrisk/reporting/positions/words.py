"""The risk of a book in plain words and in tables of text."""

from collections.abc import Callable
from math import isnan
from typing import Any

import pandas as pd

from tsrisk._words import count, joined, label, listing
from tsrisk.forecasting.positions import BookRisk
from tsrisk.forecasting.positions.stress import STRESS_DAYS
from tsrisk.reporting.shared.words import digits_apart, in_words, percent, span_in_words

Spelling = Callable[[float], str]
_LONGEST_NAME = 32


def money(value: float, currency: str = "", digits: int = 3) -> str:
    """Such as -$3.41 million or EUR 127,000."""
    words = in_words(abs(value), digits)
    if not words[0].isdigit():
        return words
    return f"{'-' * bool(value < 0)}{currency}{' ' * currency[-1:].isalpha()}{words}"


def money_cells(row: dict[str, Any], digits: int = 3) -> dict[str, str]:
    """As `shared.words.risk_cells`, but rounded at any size."""
    cells, digits = {}, max(digits, digits_apart((row["VaR"], row["ES"])))
    for name in ("VaR", "ES"):
        cells[name] = in_words(row[name], digits)
        cells[f"{name} interval"] = span_in_words(row[f"{name}_lower"], row[f"{name}_upper"], digits)
    return cells | {"Flags": row["flags"].replace(";", ", ")}


def short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 9]}…{name[-8:]}"


def _periods(risk: BookRisk) -> str:
    return risk.market.step if risk.settings.horizon == 1 else count(risk.settings.horizon, risk.market.step)


def top_level(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["level"] == table["level"].max()]


def headline(risk: BookRisk) -> str:
    row, currency = top_level(risk.rows).iloc[0], risk.held.currency
    which = "The covered positions" if len(risk.uncovered) else "The positions"
    if row["ES"] == 0:
        return "Nothing is held." if risk.held.frame.empty else f"{which} offset each other, or have not moved."
    digits = digits_apart((row["VaR"], row["ES"]))
    return (
        f"{which} have a {percent(1 - row['level'])} chance of losing more than {money(row['VaR'], currency, digits)} "
        f"in the {_periods(risk)} after {label(row['origin'])} (VaR). If they do, the loss to expect is "
        f"{money(row['ES'], currency, digits)} (ES)."
    )


def size_sentence(risk: BookRisk) -> str:
    """What is held, after netting each series."""
    sizes, currency = risk.sizes.groupby(risk.held.frame["series"]).sum(), risk.held.currency
    long, short_ = sizes["value"].clip(lower=0).sum(), -sizes["value"].clip(upper=0).sum()
    held = [f"{money(size, currency)} {word}" for size, word in ((long, "long"), (short_, "short")) if size]
    if rates := int((sizes["per_bp"] != 0).sum()):
        held.append(f"sensitivities to {rates:,} series")
    reversed_ = " Every position is reversed, as was asked." * (risk.settings.position == "short")
    return f"The book holds {len(sizes):,} series{': ' * bool(held)}{', '.join(held)}.{reversed_}"


def driver_sentence(contributions: pd.DataFrame, spell: Spelling) -> str:
    rows = top_level(contributions)
    if not rows["ES_share"].any():
        return "There is no risk to share out."
    first, last = rows.iloc[0], rows.iloc[-1]
    size = f"{spell(first['ES'])}, or {first['ES_share']:.0%}"
    text = f"{first['part']} adds most to ES at {percent(first['level'])}: {size}."
    return text + f" {last['part']} offsets most, taking off {spell(-last['ES'])}." * bool(last["ES_share"] < 0)


def largest(contributions: pd.DataFrame, most: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """At the highest level: the parts that add or offset most, and the others."""
    rows = top_level(contributions)
    kept = rows["ES_share"].abs().rank(ascending=False, method="first") <= (most if len(rows) > most + 1 else most + 1)
    return rows[kept], rows[~kept]


def _size(row: dict[str, Any]) -> str:
    if "weight" in row:
        return f"{row['weight']:.4g}"
    sizes = [money(row["value"])] * bool(row["value"] != 0 or not row["per_bp"])
    return ", ".join(sizes + [f"{money(row['per_bp'])} per bp"] * bool(row["per_bp"]))


def contribution_tables(contributions: pd.DataFrame, spell: Spelling, most: int) -> dict[str, pd.DataFrame]:
    """By title. The first adds up to the total."""
    (rows, others), every = largest(contributions, most), top_level(contributions)
    level, columns = percent(every["level"].iloc[0]), every.columns.intersection(["weight", "value", "per_bp"])
    summed = [*columns, "VaR", "ES", "ES_share"]
    rest = {f"{len(others):,} others": others} if len(others) else {}
    sums = [{"part": name, **own[summed].sum(skipna=False)} for name, own in (rest | {"Total": every}).items()]
    shares = [
        {"Part": short(row["part"]), "Size": _size(row), "ES": spell(row["ES"]), "Share": f"{row['ES_share']:.0%}"}
        for row in [*rows.to_dict("records"), *sums]
    ]
    apart = [
        {
            "Part": short(row["part"]),
            "Its part of VaR": spell(row["VaR"]),
            "ES of it alone": spell(row["ES_alone"]),
            "ES without it": spell(row["ES_without"]),
        }
        for row in rows.to_dict("records")
    ]
    return {f"Contributions to ES at {level}": pd.DataFrame(shares), f"Each part at {level}": pd.DataFrame(apart)}


def change_sentence(risk: BookRisk) -> str:
    """Empty if there was no forecast before."""
    if risk.change.empty:
        return ""
    row, currency = top_level(risk.change).iloc[-1], risk.held.currency
    causes = [
        f"{cause} {'added' if row[cause] > 0 else 'took off'} {money(abs(row[cause]), currency)}"
        if row[cause]
        else f"{cause} changed nothing"
        for cause in ("markets", "trades")
    ]
    before = money(row["before"], currency, digits_apart((row["before"], row["now"]), most=5))
    return f"A {risk.market.step} earlier, ES was {before}. Since then {' and '.join(causes)}."


def change_table(risk: BookRisk) -> pd.DataFrame:
    rows = top_level(risk.change)
    cells = {"Measure": ["Before", "Markets", "Trades", "Now"]}
    for row in rows.to_dict("records"):
        moved = ["+" * (row[cause] > 0) + money(row[cause]) for cause in ("markets", "trades")]
        before, now = (
            in_words(row[own], digits_apart((row["before"], row["now"]), most=5)) for own in ("before", "now")
        )
        cells[f"{row['measure']} {percent(row['level'])}"] = [before, *moved, now]
    return pd.DataFrame(cells)


def stress_sentences(risk: BookRisk) -> list[str]:
    stretch = count(STRESS_DAYS, risk.market.step)
    if risk.stressed.empty:
        return [f"There is no stressed ES: it needs {stretch} of history, and a level of at most 99.6%."]
    sentences = []
    for (start, end, absent), rows in risk.stressed.iloc[::-1].groupby(["start", "end", "absent"], sort=False):
        sizes = [f"{money(row.ES, risk.held.currency)} at {percent(row.level)}" for row in rows.itertuples()]
        sentences.append(
            f"Stressed ES is {joined(sizes)}. It is the one-{risk.market.step} ES of the same positions over their "
            f"worst {stretch}, from {label(start)} to {label(end)}."
            + f" That leaves out {absent}, with no history then."
            * bool(absent)
        )
    return sentences


def worst_days_table(risk: BookRisk) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Date": label(row.date) + "†" * bool(row.absent),
            "Loss": money(row.loss),
            "Worst part": f"{short(row.part)}: {money(row.part_loss)}",
        }
        for row in risk.worst_days.itertuples()
    )


def worst_days_note(risk: BookRisk) -> str:
    absent = max(risk.worst_days["absent"], key=len, default="")
    return f"† Leaves out what had no history then: {absent}." * bool(absent)


def uncovered_table(risk: BookRisk) -> pd.DataFrame:
    def size(row: Any) -> str:
        if row.measure == "sensitivity":
            return f"{money(row.amount)} per bp"
        return f"{row.amount:,.10g} units" if isnan(row.value) else money(row.value)

    return pd.DataFrame(
        {"Part": short(row.part), "Size": size(row), "Why": row.reason} for row in risk.uncovered.itertuples()
    )


def proxy_sentence(risk: BookRisk) -> str:
    pairs = [f"{proxy} for {name}" for name, proxy in risk.proxies.items()]
    return f"Proxies stand in where a history is too short: {listing(pairs)}." * bool(pairs)
