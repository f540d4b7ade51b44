"""A backtest's verdict, and tomorrow's risk, in plain words."""

from typing import NamedTuple

import pandas as pd

from tsrisk.backtesting import Backtest
from tsrisk.forecasting import Forecasts
from tsrisk.io.losses import CHANGES, source_of
from tsrisk.io.series import count, label
from tsrisk.reporting.formats import in_percent, listing, p_value, percent, share

_OUTCOMES = {"pass": "pass the backtest", "reject": "fail the backtest", "inconclusive": "are too few to judge"}
_SERIOUS_FLAGS = "(?:filter|volatility|tail)_fallback|outlier|stale_data|constant_window|negative_var"


class Verdict(NamedTuple):
    headline: str
    details: list[str]
    tone: str  # "pass", "caution", "reject", or "plain" where nothing is judged


def verdict(result: Backtest, series: str) -> Verdict:
    """On the first method of `series`, with its rank among the others."""
    summary = result.summary[result.summary["series"] == series]
    method = summary["method"].iloc[0]
    own = summary[summary["method"] == method]
    tests = result.tests[(result.tests["series"] == series) & (result.tests["method"] == method)]

    def levels(chosen: pd.Series) -> str:
        return listing([percent(level) for level in own.loc[chosen, "level"]])

    outcomes = [
        f"{phrase} at {levels(own['verdict'] == outcome)}"
        for outcome, phrase in _OUTCOMES.items()
        if (own["verdict"] == outcome).any()
    ]
    cautions = []
    if (own["zone"] == "yellow").any():
        cautions.append(f"The last 250 days are in Basel's yellow zone at {levels(own['zone'] == 'yellow')}.")
    if (tests["verdict"] == "not run").any():
        cautions.append("Some tests could not be run.")
    if result.forecasts is not None:
        days = result.forecasts.frame[result.forecasts.frame["method"] == method]
        doubtful, total = (
            days.loc[days["flags"].str.contains(_SERIOUS_FLAGS), "origin"].nunique(),
            days["origin"].nunique(),
        )
        if doubtful >= total / 100:
            cautions.append(
                f"On {share(doubtful, total)} of days they rest on a fallback or on suspect data: see the flags."
            )
    headline = " ".join([f"The {method} forecasts {', but '.join(outcomes)}.", *cautions])
    details = [
        _at_level(row, tests[tests["level"] == row["level"]].set_index("test"), summary) for _, row in own.iterrows()
    ]
    clean = (own["verdict"] == "pass").all() and not cautions
    return Verdict(
        headline, details, "reject" if (own["verdict"] == "reject").any() else "pass" if clean else "caution"
    )


def _at_level(row: pd.Series, tests: pd.DataFrame, summary: pd.DataFrame) -> str:
    text = (
        f"At {percent(row['level'])}, the loss exceeded VaR on {row['exceedances']:,} of {count(row['days'], 'day')}, "
        f"where {row['expected']:.1f} were expected."
    )
    if pd.notna(row["loss_to_ES"]):
        text += f" On those days it averaged {row['loss_to_ES']:.2f} times ES."
    findings = {
        "kupiec": f"there were too {'many' if row['exceedances'] > row['expected'] else 'few'} exceedances",
        "independence": "exceedances depend on the day before",
        "conditional_coverage": "their number and timing, taken together, are off",
        "mcneil_frey_es": "ES was too low",
    }
    found = [
        f"{finding} (p {'' if p.startswith('<') else '= '}{p})"
        for test, finding in findings.items()
        if tests.loc[test, "verdict"] == "reject" and (p := p_value(tests.loc[test, "p_value"]))
    ]
    if found:
        text += f" The tests find that {listing(found)}."
    if row["zone"] != "not run":
        recent = count(int(tests.loc["traffic_light", "statistic"]), "exceedance")
        text += f" The last 250 days had {recent}: the {row['zone']} zone."
    rivals = summary[(summary["level"] == row["level"]) & (summary["days"] == row["days"])].dropna(subset="FZ0")
    if len(rivals) > 1 and pd.notna(row["FZ0"]):
        rank = 1 + int((rivals["FZ0"] < row["FZ0"]).sum())
        best = "" if rank == 1 else f" ({rivals.loc[rivals['FZ0'].idxmin(), 'method']} leads)"
        text += f" On the FZ0 score, {row['method']} ranks {rank} of {len(rivals)}{best}."
    return text


def upcoming_sentence(forecasts: Forecasts) -> str:
    source, settings = source_of(forecasts.losses), forecasts.settings
    units = "in the units of the input"
    if source is not None and in_percent(forecasts):
        units = f"as {CHANGES[source.change]} in percent of its value"
    return (
        f"For the period after {label(forecasts.losses.index[-1])} and a {settings.position} position, {units}, "
        f"with {percent(settings.confidence)} intervals."
    )
