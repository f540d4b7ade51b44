"""A year's total in tables of text, narrow enough for a terminal and a telephone."""

import pandas as pd

from tsrisk.annual import AnnualLoss, YearTotal
from tsrisk.errors import FLAGS
from tsrisk.reporting.annual.study import AnnualStudy
from tsrisk.reporting.shared.sizes import rounded, rounded_span
from tsrisk.reporting.shared.words import fixed, percent
from tsrisk.results import Estimate

_CAUSES = {"frequency": "Losses a year", "scale": "Scale", "gamma": "γ", "VaR": "VaR"}
_POOLED = {"(all)": "All as one", "(sum)": "Sum", "(independent)": "Independent"}


def _cells(estimate: Estimate, name: str = "Total") -> dict[str, str]:
    return {name: rounded(estimate.value), "Range": rounded_span(estimate.lower, estimate.upper)}


def figures(study: AnnualStudy, total: YearTotal) -> pd.DataFrame:
    rows = {"Mean": total._mean(study.confidence)}
    for level in study.levels:
        rows[f"VaR {percent(level)}"] = total.var(level, study.confidence)
        rows[f"ES {percent(level)}"] = total.es(level, study.confidence)
    return pd.DataFrame({"Figure": name} | _cells(own) for name, own in rows.items())


def caps(study: AnnualStudy) -> pd.DataFrame:
    return pd.DataFrame(
        {"Cap": rounded(row.cap), "VaR": rounded(row.VaR), "Range": rounded_span(row.VaR_lower, row.VaR_upper)}
        | {"ES": rounded(row.ES)}
        for row in study.caps.itertuples()
    )


def change(study: AnnualStudy, since: str) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Cause": _CAUSES[row.Index],
            "Whole period" if since == "whole" else "At the start": rounded(row.before),
            "Today": rounded(row.after),
            "Effect on VaR": "+" * (row.effect > 0) + rounded(row.effect),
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
        row["Per year"] = rounded(own.frequency.rate) if isinstance(own, AnnualLoss) else ""
        row["γ"] = fixed(own.gamma.value, 2) if isinstance(own, AnnualLoss) else ""
        rows.append(row | _cells(study.var_of(own), "VaR"))
    return pd.DataFrame(rows)


def record(study: AnnualStudy) -> pd.DataFrame:
    return pd.DataFrame(
        {"Year": f"{row.Index}{'' if row.complete else ' ‡'}", "Losses": f"{row.events:,}"}
        | {"Total": rounded(row.total), "Largest": rounded(row.largest)}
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
