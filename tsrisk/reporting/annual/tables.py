"""A year's total in tables of text, narrow enough for a terminal."""

import pandas as pd

from tsrisk.annual import AnnualLoss, YearTotal
from tsrisk.errors import FLAGS
from tsrisk.reporting.annual.study import AnnualStudy
from tsrisk.reporting.shared.words import fixed, in_words, percent, span_in_words
from tsrisk.results import Estimate

_CAUSES = {"frequency": "Losses a year", "scale": "Scale", "gamma": "γ", "VaR": "VaR"}
_POOLED = {"(all)": "All as one", "(sum)": "Sum", "(independent)": "Independent"}


def _cells(estimate: Estimate, name: str = "Total") -> dict[str, str]:
    return {name: in_words(estimate.value), "Range": span_in_words(estimate.lower, estimate.upper)}


def figures(study: AnnualStudy, total: YearTotal) -> pd.DataFrame:
    rows = {"Mean": total._mean(study.confidence)}
    for level in study.levels:
        rows[f"VaR {percent(level)}"] = total.var(level, study.confidence)
        rows[f"ES {percent(level)}"] = total.es(level, study.confidence)
    return pd.DataFrame({"Figure": name} | _cells(own) for name, own in rows.items())


def caps(study: AnnualStudy) -> pd.DataFrame:
    return pd.DataFrame(
        {"Cap": in_words(row.cap), "VaR": in_words(row.VaR), "Range": span_in_words(row.VaR_lower, row.VaR_upper)}
        | {"ES": in_words(row.ES)}
        for row in study.caps.itertuples()
    )


def change(study: AnnualStudy, since: str) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Cause": _CAUSES[row.Index],
            "Whole period" if since == "whole" else "At the start": in_words(row.before),
            "Today": in_words(row.after),
            "Effect on VaR": "+" * (row.effect > 0) + in_words(row.effect),
        }
        for row in study.changes[since].itertuples()
    )


def categories(study: AnnualStudy) -> pd.DataFrame:
    """The largest figure first."""
    result = study.result
    ranked = sorted(result.categories.items(), key=lambda item: -study.var_of(item[1]).value)
    totals = zip(_POOLED.values(), (result, result.summed, result.independent), strict=True)
    rows = []
    for place, (name, own) in enumerate([*ranked, *totals], 1):
        fitted = isinstance(own, AnnualLoss)
        row = {
            "#": str(place) * (place <= len(ranked)),
            "Category": name + " †" * (fitted and "borrowed_tail" in own.flags),
        }
        row["Per year"] = in_words(own.frequency.rate) if isinstance(own, AnnualLoss) else ""
        row["γ"] = fixed(own.gamma.value, 2) if isinstance(own, AnnualLoss) else ""
        rows.append(row | _cells(study.var_of(own), "VaR"))
    return pd.DataFrame(rows)


def record(study: AnnualStudy) -> pd.DataFrame:
    return pd.DataFrame(
        {"Year": f"{row.Index}{'' if row.complete else ' ‡'}", "Losses": f"{row.events:,}"}
        | {"Total": in_words(row.total), "Largest": in_words(row.largest)}
        for row in study.result.record.itertuples()
    )


def flag_lines(study: AnnualStudy) -> list[str]:
    """With categories, each flag names those that carry it."""
    lines, fits = [], study.summary[~study.summary["category"].isin(["(sum)", "(independent)"])]
    for flag in study.flags:
        names = fits.loc[[flag in own.split(";") for own in fits["flags"]], "category"].unique()
        whose = f" ({', '.join(_POOLED.get(name, name) for name in names)})" * bool(
            study.result.categories and len(names)
        )
        lines.append(f"Flag {flag}{whose}: {FLAGS[flag]}")
    return lines
