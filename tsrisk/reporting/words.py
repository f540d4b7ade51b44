"""A backtest's verdict, and tomorrow's risk, in plain words."""

from typing import NamedTuple

import pandas as pd

from tsrisk.backtesting import Backtest
from tsrisk.forecasting import Forecasts
from tsrisk.io.losses import CHANGES, source_of
from tsrisk.io.series import count, label
from tsrisk.reporting.formats import in_percent, listing, p_value, percent


class Verdict(NamedTuple):
    headline: str
    details: list[str]
    tone: str  # "pass", "caution" or "reject"


def verdict(result: Backtest, series: str) -> Verdict:
    """On the first method of `series`, with its rank among the others."""
    summary = result.summary[result.summary["series"] == series]
    method = summary["method"].iloc[0]
    own = summary[summary["method"] == method]
    tests = result.tests[(result.tests["series"] == series) & (result.tests["method"] == method)]

    def levels(chosen: pd.Series) -> list[str]:
        return [percent(level) for level in own.loc[chosen, "level"]]

    passed, failed, yellow = (
        levels(own["verdict"] == "pass"),
        levels(own["verdict"] == "reject"),
        levels(own["zone"] == "yellow"),
    )
    if passed and failed:
        headline = f"The {method} forecasts pass the backtest at {listing(passed)} and fail it at {listing(failed)}."
    else:
        headline = f"The {method} forecasts {'pass' if passed else 'fail'} the backtest at {listing(passed or failed)}."
    if yellow:
        headline += f" The last 250 days are in Basel's yellow zone at {listing(yellow)}."
    incomplete = (tests["verdict"] == "not run").any()
    if incomplete:
        headline += " Some tests could not be run."
    details = [
        _at_level(row, tests[tests["level"] == row["level"]].set_index("test"), summary) for _, row in own.iterrows()
    ]
    return Verdict(headline, details, "reject" if failed else "caution" if yellow or incomplete else "pass")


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
        "mcneil_frey": "ES was too low",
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
