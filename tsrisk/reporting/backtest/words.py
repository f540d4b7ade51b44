"""A backtest's verdict, in plain words."""

from dataclasses import replace

import pandas as pd

from tsrisk._words import count, joined
from tsrisk.backtesting import Backtest
from tsrisk.reporting.backtest.guide import ASKED
from tsrisk.reporting.shared import plain
from tsrisk.reporting.shared.source import qualified
from tsrisk.reporting.shared.words import Verdict, chance, percent, share
from tsrisk.series.facts import Facts

_OUTCOMES = {"pass": "pass the backtest", "reject": "fail the backtest", "inconclusive": "cannot be judged"}
_SERIOUS_FLAGS = "(?:filter|volatility|tail)_fallback|outlier|stale_data|constant_window|negative_var"


def terms(result: Backtest) -> str:
    with_es = result.forecasts is not None or ("ES" in result.frame and result.frame["ES"].notna().any())
    text = plain.terms(result.summary["level"].max(), plain.period(result.facts.step, result.horizon), bool(with_es))
    return f"{text} A backtest sets past forecasts against the losses that followed. A loss above VaR is an exceedance."


def verdicts(result: Backtest) -> list[tuple[str, Verdict]]:
    """Each with its series. Of our own forecasts the first method is judged, and of a user's models every one."""
    pairs = result.summary[["series", "method"]].drop_duplicates("series" if result.forecasts else None)
    return [(series, verdict(result, series, method)) for series, method in pairs.itertuples(index=False)]


def verdict(result: Backtest, series: str, method: str | None = None) -> Verdict:
    """On one method of `series`, by default the first, with its rank among the others."""
    summary = result.summary[result.summary["series"] == series]
    method = method or summary["method"].iloc[0]
    own, step = summary[summary["method"] == method], result.facts.of(series).step
    tests = result.tests[(result.tests["series"] == series) & (result.tests["method"] == method)]

    def levels(chosen: pd.Series) -> str:
        return joined([percent(level) for level in own.loc[chosen, "level"]])

    outcomes = [
        f"{phrase} at {levels(own['verdict'] == outcome)}"
        for outcome, phrase in _OUTCOMES.items()
        if (own["verdict"] == outcome).any()
    ]
    cautions = []
    if (own["zone"] == "yellow").any():
        cautions.append(f"The last 250 days are in Basel's yellow zone at {levels(own['zone'] == 'yellow')}.")
    if "missing" in own and (missing := int(own["missing"].max())):
        cautions.append(f"They are missing for {count(missing, step)}.")
    if result.forecasts is not None:
        days = result.forecasts.frame[result.forecasts.frame["method"] == method]
        doubtful, total = (
            days.loc[days["flags"].str.contains(_SERIOUS_FLAGS), "origin"].nunique(),
            days["origin"].nunique(),
        )
        if doubtful >= total / 100:
            cautions.append(
                f"On {share(doubtful, total)} of {step}s they rest on a stand-in model or suspect data: see the flags."
            )
    ours = result.forecasts is not None  # whose methods' names would need explaining
    whose = "The forecasts" if ours and method == summary["method"].iloc[0] else f"The {method} forecasts"
    headline = " ".join([f"{whose} {', but '.join(outcomes)}.", *cautions])
    asked = result.questions[(result.questions["series"] == series) & (result.questions["method"] == method)]
    answers = {level: _answers(rows, result.significance) for level, rows in asked.groupby("level")}
    details = [
        _at_level(row, tests[tests["level"] == row["level"]], answers[row["level"]], step) for _, row in own.iterrows()
    ]
    details += _rank(own, summary, name_the_best=not ours)
    clean = (own["verdict"] == "pass").all() and not cautions
    tone = "reject" if (own["verdict"] == "reject").any() else "pass" if clean else "caution"
    return qualified(Verdict(headline, details, tone), _without_others_notes(result.facts, series))


def _without_others_notes(facts: Facts, series: str) -> Facts:
    if (own := facts.of(series)) is facts:
        return facts
    others = {note for part in facts.parts for note in part.notes} - set(own.notes)
    return replace(facts, notes=tuple(note for note in facts.notes if note not in others))


def causes(result: Backtest, rows: pd.DataFrame) -> list[str]:
    """For these rows of the summary: why each does not pass, or nothing if it does."""
    failed = result.questions[result.questions["answer"] == "no"]
    found = failed.groupby(["series", "method", "level"])["finding"].agg("; ".join).to_dict()
    return [
        found.get((row["series"], row["method"], row["level"]), row.get("cause", "")) for row in rows.to_dict("records")
    ]


def cause_lines(result: Backtest, rows: pd.DataFrame) -> list[str]:
    """A sentence for each method among these rows that does not pass, or one for each level if the causes differ."""
    several, lines = result.summary["series"].nunique() > 1, []
    one_method = several and result.summary["method"].nunique() == 1
    rows = rows.assign(why=causes(result, rows)).query("why != ''")
    for (series, method, outcome, why), own in rows.groupby(["series", "method", "verdict", "why"], sort=False):
        who = series if one_method else f"{series}, {method}" if several else method
        levels = joined([percent(level) for level in own["level"]])
        lines.append(f"{who} {'fails' if outcome == 'reject' else 'cannot be judged'} at {levels}: {why}.")
    return lines


def _answers(asked: pd.DataFrame, significance: float) -> str:
    text = ""
    for row in asked[asked["answer"].isin(("yes", "no"))].itertuples():
        evidence = f" (by chance, {chance(row.p_value)})" * (row.p_value < significance)
        findings = row.finding.split("; ")
        found = "; ".join([findings[0] + evidence, *findings[1:]])
        text += f" {ASKED[row.question]} " + ("Yes." if row.answer == "yes" else f"No: {found}.")
    return text


def _at_level(row: pd.Series, tests: pd.DataFrame, answers: str, step: str) -> str:
    text = (
        f"At {percent(row['level'])}, the loss exceeded VaR on {row['exceedances']:,} of {count(row['days'], step)}, "
        f"where {row['expected']:.1f} were expected."
    )
    if pd.notna(row["loss_to_ES"]):
        text += f" On those {step}s it averaged {row['loss_to_ES']:.2f} times ES."
    text += answers
    if row["note"].partition(";")[0].endswith("?"):
        text += f" Note that {row['note'].partition(';')[0]}"
    elif row["verdict"] == "inconclusive":
        text += f" There is no verdict, as {row.get('cause', 'those are too few to judge by')}."
    if row["zone"] != "not run":
        light = tests.set_index("test").loc["traffic_light"]
        missing = light["note"].partition(",")[2]
        recent = count(int(light["statistic"]), "exception" if missing else "exceedance") + f",{missing}" * bool(
            missing
        )
        text += f" The last 250 days had {recent}: the {row['zone']} zone of Basel's traffic light."
    return text


def _rank(own: pd.DataFrame, summary: pd.DataFrame, name_the_best: bool) -> list[str]:
    """By the FZ0 score, among the methods that cover as many days."""
    levels: dict[str, list[str]] = {}
    for row in own.dropna(subset="FZ0").itertuples():
        rivals = summary[(summary["level"] == row.level) & (summary["days"] == row.days)].dropna(subset="FZ0")
        if len(rivals) > 1:
            rank = 1 + int((rivals["FZ0"] < row.FZ0).sum())
            best = f" ({rivals.loc[rivals['FZ0'].idxmin(), 'method']} leads)" * (name_the_best and rank > 1)
            levels.setdefault(f"{rank} of {len(rivals)} methods{best}", []).append(percent(row.level))
    ranks = ", and ".join(f"{rank} at {joined(own)}" for rank, own in levels.items())
    return [f"On a score for the accuracy of VaR and ES together, these forecasts rank {ranks}."] * bool(ranks)
