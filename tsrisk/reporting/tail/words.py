"""A tail in plain words and in tables of text, for the terminal and the HTML report alike."""

from math import inf, isfinite, isnan

import pandas as pd

from tsrisk.errors import FLAGS, Flags, unique_flags
from tsrisk.reporting.shared import plain
from tsrisk.reporting.shared.source import qualified, true_losses
from tsrisk.reporting.shared.words import (
    MISSING,
    Verdict,
    amount,
    fixed,
    in_words,
    method_name,
    one_in_years,
    p_value,
    percent,
    risk_cells,
    significant,
    span,
)
from tsrisk.reporting.tail.study import TailStudy

_QUESTIONS = {
    "heavy_tail": ("Is the tail heavier than an exponential one?", "GPD shape"),
    "pareto_shape": ("Does a Pareto tail fit as well as a GPD?", "Hill's gamma"),
    "clustering": ("Do extremes come in clusters?", "extremal index"),
}
_LEAST_BURST = 1.75  # losses: a smaller average is not worth quoting
_HARMLESS = {"upot_guarded", "inside_threshold"}


def of_what(study: TailStudy) -> str:
    """For a title, so that the quantile of one event is not taken for a year's."""
    return " of a single loss" * study.tail.facts.is_register


def terms(study: TailStudy) -> str:
    return f"{plain.TAIL} {plain.terms(study.levels[-1], 'loss', size='size')}"


def verdict(study: TailStudy) -> Verdict:
    tail, answers = study.tail, study.tail.checks["answer"]
    headline = {
        "yes": "The tail is heavy.",
        "unclear": "The tail may be heavy, but the sample does not show it.",
        "no": "The tail does not look heavy.",
        "not run": "There are too few large losses to check the tail.",
    }[answers["heavy_tail"]]
    headline += f" {plain.NOT_PARETO}" * ("not_pareto" in tail.flags)
    doubts = plain.flag_cautions(flag for flag in tail.flags if flag != "not_pareto")
    doubts += plain.flag_cautions({"es_may_not_exist"} & set(flags_of(study)) - set(tail.flags))
    if unproven := answers["heavy_tail"] == "unclear" and tail._law.positive_gamma:
        doubts.append("This method assumes a heavy tail, and overstates the risk if there is none. Compare the others.")
    details = [_at_top_level(study), *doubts, *_not_a_year(study), *_weight(study), *_agreement(study)]
    independent = tail.bandwidth == 1 or (tail.variance == "published" and tail.method != "ctm")
    if clustered := answers["clustering"] == "yes":
        details.append(_bursts(study, independent))
    doubtful = (
        set(flags_of(study)) - _HARMLESS or unproven or (clustered and independent) or answers.iloc[0] == "not run"
    )
    return qualified(Verdict(headline, details, "caution" if doubtful else "plain"), tail.facts)


def _bursts(study: TailStudy, independent: bool) -> str:
    size = 1 / study.tail.extremal_index
    found = "There are signs that extreme losses come close together in time."
    if size >= _LEAST_BURST:
        found = f"Extreme losses come in bursts, of about {size:.0f} on average."
    allowance = "ignore that, and are too narrow. These" if independent else "allow for that, but these"
    cure = "a trend" if study.tail.facts.is_register else "a forecast"
    return f"{found} The ranges {allowance} are long-run figures: for the risk as it is now, use {cure}."


def _weight(study: TailStudy) -> list[str]:
    """What gamma means, where the tail is shown to be heavy or is fitted as light."""
    tail, gamma = study.tail, study.gamma
    if tail.k is None:
        return []
    threshold = amount(tail.threshold, tail.facts.is_fraction)
    text = f"The model is fitted to the {tail.k:,} largest of {tail.n:,} losses, with a threshold of {threshold}."
    if gamma.value <= 0.05:
        text += " By it, losses " + ("have an upper limit." if gamma.value <= -0.05 else "soon thin out above that.")
    elif tail.checks["answer"]["heavy_tail"] == "yes":
        low, factor, high = (in_words(10 ** min(own, 99), 2) for own in (gamma.lower, gamma.value, gamma.upper))
        bounds = "" if isnan(gamma.upper) or low == high else f" ({low} to {high})"
        text += f" By it, far out in the tail, a loss that is ten times rarer is {factor} times as large{bounds}."
        text += " Such losses have no finite average, and so no ES." * bool(gamma.value >= 1)
    return [text]


def about_the_fit(study: TailStudy) -> list[str]:
    """For a reader who knows the methods."""
    tail, gamma = study.tail, study.gamma
    if tail.k is None:
        return [f"The method is {tail._name()}."]
    bounds = "" if isnan(gamma.upper) else f" ({gamma.lower:.2f} to {gamma.upper:.2f})"
    text = f"By {tail._name()}, gamma is {gamma.value:.2f}{bounds}."
    if 0.05 < gamma.value < 1 and tail.checks["answer"]["heavy_tail"] == "yes":
        moments = (
            "no finite variance" if gamma.value >= 0.5 else f"finite moments up to order {1 / gamma.value:.1f} only"
        )
        text += f" Such a tail has {moments}."
    return [text, *_either_side(study)]


def _at_top_level(study: TailStudy) -> str:
    row, as_percent = study.estimates.iloc[-1], study.tail.facts.is_fraction
    cells = risk_cells(row.to_dict(), as_percent)
    period = 1 / (1 - row["level"])
    years = one_in_years(period, study.per_year)
    bounds = "" if isnan(row["VaR_upper"]) else f" ({percent(study.confidence)} range: {cells['VaR interval']})"
    beyond = f" Those beyond it average {cells['ES']}." if isfinite(row["ES"]) else ""
    true = true_losses(study.tail.facts, [row["VaR"]])
    return f"One loss in {period:,.0f}{years} exceeds {cells['VaR']}{bounds}.{beyond}{true}"


def _not_a_year(study: TailStudy) -> list[str]:
    tail = study.tail
    if not tail.facts.is_register:
        return []
    usual = ""
    if study.per_year:
        total = float(tail.losses.clip(lower=0).mean()) * study.per_year
        usual = f" On record, the losses of an average year add up to {in_words(total)}."
    return [
        f"That is the size of a single loss. It is not a year's total, and so no figure for capital.{usual} For the "
        "total of a bad year, use tsrisk annual, or annual_loss in Python."
    ]


def _either_side(study: TailStudy) -> list[str]:
    """The published estimators err in opposite directions, and uctm was made to lie between them."""
    rows = study.comparison[study.comparison["level"] == study.levels[-1]].drop_duplicates("method")
    es, own = rows.set_index("method")["ES"], study.estimates["ES"].iloc[-1]
    if study.tail.method != "uctm" or not min(es["ctm"], es["pot"]) < own < max(es["ctm"], es["pot"]) < inf:
        return []
    hill, gpd = (amount(es[name], study.tail.facts.is_fraction) for name in ("ctm", "pot"))
    return [
        f"For ES, the published estimators lie to either side of uctm, with {hill} by ctm and {gpd} by pot. "
        "uctm corrects the bias of the first, and was the most accurate of them in simulations."
    ]


def _agreement(study: TailStudy) -> list[str]:
    values = study.comparison.loc[study.comparison["level"] == study.levels[-1], "VaR"].dropna()
    if len(values) < 4:
        return []
    whole, middle = (span(values.quantile(q), values.quantile(1 - q), study.tail.facts.is_fraction) for q in (0, 0.25))
    return [f"The {len(values)} methods tried put that VaR at {whole}, and the middle half of them at {middle}."]


def _listed(flags: str) -> str:
    return flags.replace(";", ", ")


def estimates_table(study: TailStudy) -> pd.DataFrame:
    rows = study.estimates.to_dict("records")
    return pd.DataFrame(
        {"Level": percent(row["level"])} | risk_cells(row, study.tail.facts.is_fraction) for row in rows
    )


def categories_table(study: TailStudy) -> pd.DataFrame:
    rows = study.categories[study.categories["level"] == study.levels[-1]]
    return pd.DataFrame(
        {"Category": row["category"], "Losses": f"{row['n']:,}", "gamma": fixed(row["gamma"], 2)}
        | {"Once in, years": significant(row["years"], 2)}
        | risk_cells(row, study.tail.facts.is_fraction)
        for row in rows.to_dict("records")
    ).drop(columns="ES interval")


def method_names(comparison: pd.DataFrame) -> list[str]:
    return [
        f"{row.method} ({row.estimator})" if row.estimator else method_name(row.method, row.flags)
        for row in comparison.itertuples()
    ]


def comparison_table(study: TailStudy, level: float) -> pd.DataFrame:
    rows = study.comparison[study.comparison["level"] == level]
    return pd.DataFrame(
        {"Method": name, "k": fixed(row["k"], 0), "gamma": fixed(row["gamma"], 2)}
        | risk_cells(row, study.tail.facts.is_fraction)
        for name, row in zip(method_names(rows), rows.to_dict("records"), strict=True)
    )


def notes(frame: pd.DataFrame, names: list[str]) -> list[str]:
    """Why a row is empty, once for all the rows with the same reason."""
    grouped: dict[str, dict[str, None]] = {}
    for name, note in zip(names, frame["note"], strict=True):
        grouped.setdefault(note, {})[name] = None
    return [f"{', '.join(who)}: {note}" for note, who in grouped.items() if note]


def selectors_table(study: TailStudy) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Selector": row.selector,
            "k": fixed(row.k, 0),
            "Threshold": amount(row.threshold, study.tail.facts.is_fraction),
            "Hill's gamma": fixed(row.gamma, 3),
            "Flags": _listed(row.flags),
        }
        for row in study.selectors.sort_values("k", kind="stable").itertuples()
    )


def checks_table(study: TailStudy) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Check": _QUESTIONS[row.Index][0],
            "Answer": row.answer,
            "Estimate": MISSING if isnan(row.estimate) else f"{_QUESTIONS[row.Index][1]} {row.estimate:.2f}",
            "p-value": p_value(row.p_value),
        }
        for row in study.tail.checks.itertuples()
    )


def chances_table(study: TailStudy) -> pd.DataFrame:
    unit = "years" if study.per_year else "observations"
    return pd.DataFrame(
        {
            "Loss": amount(row["loss"], study.tail.facts.is_fraction),
            "Probability": significant(row["probability"], 3),
            f"Once in, {unit}": significant(row[unit], 3),
            "Interval": span(row[f"{unit}_lower"], row[f"{unit}_upper"], False),
            "Flags": _listed(row["flags"]),
        }
        for row in study.chances.to_dict("records")
    )


def moments_table(study: TailStudy) -> pd.DataFrame:
    rows = []
    for row in study.moments.itertuples():
        as_percent = study.tail.facts.is_fraction and row.measure in ("VaR", "ES")
        cells = {"Estimate": amount(row.value, as_percent), "Interval": span(row.lower, row.upper, as_percent)}
        rows.append({"Measure": row.measure.replace("tail_", "Tail ")} | cells | {"Flags": _listed(row.flags)})
    return pd.DataFrame(rows)


def flags_of(study: TailStudy, *others: pd.DataFrame) -> Flags:
    texts = [text for frame in (study.estimates, study.chances, *others) for text in frame.get("flags", [])]
    return unique_flags(flag for text in texts for flag in text.split(";") if flag in FLAGS)
