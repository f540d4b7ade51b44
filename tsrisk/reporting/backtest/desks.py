"""Basel's table of desks, in words and cells."""

from typing import Any

import pandas as pd

from tsrisk._words import count, joined, label, listing
from tsrisk.backtesting import Backtest
from tsrisk.backtesting.frtb import LIMITS, SUFFIXES
from tsrisk.reporting.shared.source import qualified
from tsrisk.reporting.shared.words import MISSING, Verdict, fixed, percent

TERMS = (
    "Basel's rules call it an exception. P&L is profit and loss, and its attribution asks whether the risk model "
    "explains it."
)
GUIDE = (
    "Exceptions are counted over the last 250 days on hypothetical / actual P&L (without / with the day's trading), "
    "and the greater count stands. A day with no P&L or no VaR is one. A desk may have 12 at 99% and 30 at 97.5%. The "
    "multiplier of capital is set for the whole bank: each row shows what its count at 99% would give."
)
TESTS_GUIDE = (
    "Attribution compares hypothetical with risk-theoretical P&L, by their rank correlation (Spearman) and the "
    "distance between their distributions (KS): green if Spearman > 0.80 and KS < 0.09, red if Spearman < 0.70 or "
    "KS > 0.12."
)
ATTRIBUTION_TESTS = ["Spearman", "KS"]


def _names(desks: pd.DataFrame) -> pd.Series:
    return desks["desk"] + (", " + desks["method"] if desks["method"].nunique() > 1 else "")


def _faults(row: dict[str, Any]) -> list[str]:
    faults = [
        f"{number} exceptions at {percent(level)}, over the limit of {LIMITS[level]}"
        for level, suffix in SUFFIXES.items()
        if pd.notna(number := row[f"exceptions_{suffix}"]) and number > LIMITS[level]
    ]
    return faults + [
        f"P&L attribution in the {zone} zone" for zone in ("amber", "red") if row["attribution_zone"] == zone
    ]


def verdict(result: Backtest) -> Verdict:
    desks, names = result.desks, _names(result.desks)
    within, zones = desks["within_limits"], desks["attribution_zone"]
    unsettled = f", and unsettled for {int(within.isna().sum()):,}" * within.hasnans
    headline = f"Within Basel's limits on exceptions: {int(within.sum()):,} of {count(len(desks), 'desk')}{unsettled}."
    if zones.notna().any():
        headline += f" P&L attribution is green for {int((zones == 'green').sum()):,}."
    details = [
        f"{name} has {joined(faults)}."
        for name, row in zip(names, desks.to_dict("records"), strict=True)
        if (faults := _faults(row))
    ]
    if within.hasnans:
        details.append(f"The data cannot settle the limits for {listing(names[within.isna()].tolist())}.")
    failed = not within.fillna(True).all() or (zones == "red").any()
    doubtful = details or desks["note"].any()
    return qualified(
        Verdict(headline, details, "reject" if failed else "caution" if doubtful else "pass"), result.facts
    )


def title(result: Backtest) -> str:
    last = result.desks["last"]
    return "Desks under Basel's trading book rules (FRTB)" + f", up to {label(last.iloc[0])}" * (last.nunique() == 1)


def _counts(row: dict[str, Any], suffix: str) -> str:
    both = [row[f"{basis}_{suffix}"] for basis in ("hypothetical", "actual")]
    if all(map(pd.isna, both)):
        return fixed(row[f"exceptions_{suffix}"], 0)
    return " / ".join(fixed(number, 0) for number in both)


def cells(result: Backtest) -> pd.DataFrame:
    desks, table = result.desks, []
    for name, row in zip(_names(desks), desks.to_dict("records"), strict=True):
        own = {"Desk": name} | {f"At {percent(level)}": _counts(row, suffix) for level, suffix in SUFFIXES.items()}
        own |= {"Missing": f"{row['missing']}"} if desks["missing"].any() else {}
        own |= {"Up to": label(row["last"])} if desks["last"].nunique() > 1 else {}
        own["Limits"] = MISSING if pd.isna(row["within_limits"]) else "within" if row["within_limits"] else "breached"
        own |= {"Spearman": fixed(row["spearman"], 4), "KS": fixed(row["ks"], 3)}
        own["Attribution"] = MISSING if pd.isna(row["attribution_zone"]) else row["attribution_zone"]
        table.append(own | {"Multiplier": fixed(row["multiplier"], 2)})
    return pd.DataFrame(table)


def notes(result: Backtest) -> list[str]:
    names = _names(result.desks).groupby(result.desks["note"], sort=False)
    return [f"{listing(own.tolist())}: {note}." for note, own in names if note]
