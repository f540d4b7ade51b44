"""The verdict on a trend, for the terminal and the HTML report alike. It is to need no glossary."""

from math import inf, isnan, log
from typing import Any

import numpy as np
import pandas as pd

from tsrisk._words import joined, listing
from tsrisk.reporting.shared.source import qualified
from tsrisk.reporting.shared.words import Verdict, chance, percent
from tsrisk.reporting.trend.findings import (
    SIGNIFICANCE,
    WEAK_SIGNIFICANCE,
    Finding,
    of_categories,
    on_frequency,
    on_gamma,
    outcome,
)
from tsrisk.reporting.trend.units import at, how_often, rate, shortfall, size, when
from tsrisk.series.calendar import timestamps
from tsrisk.trends import Trend
from tsrisk.trends.constancy import MIN_LARGE

_WEIGHT = {
    "rise": "The tail has become heavier.",
    "fall": "The tail has become lighter.",
    "turn": "The tail has changed, but not in one direction.",
    "unseen": "The tail has changed, in a way that the curve does not show.",
    "weak rise": "The tail may have become heavier, but the evidence is weak.",
    "weak fall": "The tail may have become lighter, but the evidence is weak.",
    "weak turn": "The tail may have changed, but the evidence is weak.",
    "none": "There is no clear sign that the tail has become heavier or lighter.",
    "untested": "There are too few losses to test whether the tail has changed.",
}
_FREQUENCY = {
    "rise": "Large losses have become more frequent.",
    "fall": "Large losses have become less frequent.",
    "turn": "The frequency of large losses has changed, but not in one direction.",
    "weak rise": "Large losses may have become more frequent, but the evidence is weak.",
    "weak fall": "Large losses may have become less frequent, but the evidence is weak.",
    "bursts": "Large losses have come in bursts, with no clear lasting trend.",
    "none": "There is no clear sign that large losses come more or less often.",
    "untested": "There are too few large losses to test their frequency.",
}
_FEW_DATES = "The losses cover too few dates to test how often large ones come."
_ALARMING = ("rise", "turn", "unseen", "untested")
_SHORTEST_SPAN = 30  # days, from which to tell how often something happens in a year
_CHANGED = ("rise", "fall", "turn", "unseen")


def verdict(trend: Trend) -> Verdict:
    weight, frequency = on_gamma(trend), on_frequency(trend)
    parts = [_WEIGHT[weight.kind], _FREQUENCY[frequency.kind]]
    if frequency.kind == "untested" and (trend.sample > trend.large_threshold).sum() >= MIN_LARGE:
        parts[1] = _FEW_DATES
    if frequency.kind in _CHANGED and weight.kind not in _CHANGED:
        parts.reverse()
    details = [_weight(trend, weight), _frequency(trend, frequency, weight), _latest(trend), _categories(trend)]
    if trend.settings.volatility is not None:
        details.append(
            "Each loss is measured against the volatility at its time, so that calm and stormy times compare."
        )
    tone = "caution" if weight.kind in _ALARMING or frequency.kind in _ALARMING else "plain"
    return qualified(Verdict(" ".join(parts), [detail for detail in details if detail], tone), trend.facts)


def terms(trend: Trend) -> str:
    scaled = " Volatility is the usual size of a gain or loss at the time." * (trend.settings.volatility is not None)
    return f"The tail is the largest losses.{scaled}"


def one_loss(trend: Trend) -> str:
    """What VaR is the size of: never a year's total."""
    facts = trend.facts
    is_series = facts.kind in ("prices", "returns") or trend.settings.volatility is not None
    return f"single {facts.step}'s loss" if is_series and facts.step != "observation" else "single loss"


def odds(trend: Trend) -> str:
    period = 1 / (1 - trend.settings.level)
    return f"1 in {period:,.0f}" if period >= 10 else f"1 in {period:.2g}"


def measured(trend: Trend, value: float) -> str:
    return size(trend, value) + " times the volatility" * (trend.settings.volatility is not None)


def _by_chance(p_value: float) -> str:
    return f"Chance alone would give as much change {chance(p_value)}."


def _weight(trend: Trend, finding: Finding) -> str:
    """Every figure here is a point of the curve."""
    if finding.kind == "untested":
        return ""
    sentences = ["Heavier? In a heavier tail, the worst losses stand further above the other large ones."]
    if finding.path:
        first, *later = (f"{point.value:.2f} {at(trend, point.time)}" for point in finding.path)
        course = (
            f"went from {first} to {', then to '.join(later)}" if later else f"stayed near {finding.path[0].value:.2f}"
        )
        sentences.append(f"The tail's estimated weight {course}.")
    if finding.during:
        start, end = (when(trend, time) for time in finding.during)
        time = at(trend, finding.during[0]) if start == end else f"between {start} and {end}"
        sentences.append(
            f"If that was one step, it came {time}." if finding.is_step else f"At least half of that move came {time}."
        )
    sentences.append(_by_chance(finding.p_value))
    if finding.kind == "unseen":
        sentences.append("A curve that averages over a longer or shorter time (--bandwidth) may show it.")
    elif finding.kind.startswith("weak") and finding.p_value > WEAK_SIGNIFICANCE:
        sentences.append("But no level line fits within the curve's band.")
    return " ".join(sentences)


def _two_rates(trend: Trend, test: "pd.Series[Any]") -> str:
    return f"{rate(trend, test['before'])} before {when(trend, test['change'])}, and {rate(trend, test['after'])} since"


def _growth(test: "pd.Series[Any]") -> float:
    before, after = test["before"], test["after"]
    return log(after / before) if before and after else inf if after else -inf


def _frequency(trend: Trend, finding: Finding, weight: Finding) -> str:
    if finding.kind == "untested":
        return ""
    test, sentences = outcome(trend, "constant_frequency"), _large_losses(trend, finding)
    explained = weight.kind not in ("none", "untested")
    every = outcome(trend, "constant_rate") if "constant_rate" in set(trend.tests["test"]) else None
    if every is not None and every["p_value"] <= SIGNIFICANCE:
        sentences.append(f"The number of losses of any size has changed: {_two_rates(trend, every)}.")
        # More losses of all sizes explain more large ones if they grew at least half as much, on a log scale.
        explained |= _growth(every) * _growth(test) > 0 and abs(_growth(every)) >= abs(_growth(test)) / 2
    if finding.kind in ("rise", "fall") and not explained and trend.settings.volatility is None:
        sentences.append(_change_of_scale(trend, finding.kind == "rise"))
    return " ".join(sentences)


def _large_losses(trend: Trend, finding: Finding) -> list[str]:
    which = f"More often? Losses above {measured(trend, trend.large_threshold)}"
    if finding.kind not in ("none", "bursts"):
        rates = _two_rates(trend, outcome(trend, "constant_frequency"))
        lately = "".join(f", but lately about {rate(trend, point.value)}" for point in finding.path)
        return [f"{which} averaged {rates}{lately}.", _by_chance(finding.p_value)]
    average = "showed" if isnan(trend.large_rate) else f"averaged {rate(trend, trend.large_rate)}, with"
    level = f"{which} {average} no clear lasting rise or fall."
    if finding.kind == "none":
        return [level, _by_chance(finding.p_value)]
    low, high = (f"{rate(trend, point.value)} {at(trend, point.time)}" for point in finding.path)
    return [level, f"Their rate ranged from about {low} to {high}."]


def _change_of_scale(trend: Trend, rise: bool) -> str:
    """Inflation is offered only for a rise in what is known to be money."""
    if trend.facts.kind in ("prices", "returns"):
        return f"{'Higher' if rise else 'Lower'} volatility would explain the change in large losses."
    text = f"Losses that {'grew' if rise else 'shrank'} across the board would explain the change in large ones"
    return text + ", as under inflation, unless the amounts allow for it" * (rise and trend.facts.unit == "money") + "."


def _period(trend: Trend, window: slice) -> str:
    dates = timestamps(trend.sample.index)
    first, last = (when(trend, time) for time in (trend.sample.index if dates is None else dates)[window][[0, -1]])
    return f"of {last}" if first == last else f"from {first} to {last}"


def _latest(trend: Trend) -> str:
    """The last window's figures, which are a model's and not observed."""
    fitted = np.flatnonzero(trend.frame["gamma"].notna())
    if fitted.size == 0:
        return "No period has an estimate of the size of its losses."
    row, settings, period = trend.frame.iloc[fitted[-1]], trend.settings, _period(trend, trend._windows[fitted[-1]])
    floor = "" if settings.minimum is None else f" of {size(trend, settings.minimum)} or more"
    bounds = (
        f"{percent(settings.confidence)} interval: {size(trend, row['VaR_lower'])} to {size(trend, row['VaR_upper'])}"
    )
    sentences = [
        f"How large? By a model of the losses {period}, a {one_loss(trend)}{floor} has a {odds(trend)} "
        f"chance of exceeding {measured(trend, row['VaR'])}{'' if isnan(row['VaR_upper']) else f' ({bounds})'}."
    ]
    if row["per_year"] > 0 and (trend.scedasis.index[-1] - trend.scedasis.index[0]).days >= _SHORTEST_SPAN:
        sentences.append(f"That would happen about {how_often(row['per_year'] * (1 - settings.level))}.")
    mean = shortfall(trend, row["ES"], row["flags"])
    average = f"expects such losses to average {measured(trend, row['ES'])}"
    beyond = {
        "not finite": "puts no finite average on such losses",
        "in doubt": "cannot put a safe average on such losses",
    }
    sentences.append(f"The model {beyond.get(mean, average)}.")
    if trend.facts.is_register:
        sentences.append("These figures are not a year's total.")
    return " ".join(sentences)


def _categories(trend: Trend) -> str:
    if not trend.categories:
        return ""
    findings = of_categories(trend)
    phrases = {
        "a heavier tail": (0, ("rise",)),
        "a lighter tail": (0, ("fall",)),
        "a tail that changed otherwise": (0, ("turn", "unseen")),
        "more large losses": (1, ("rise",)),
        "fewer large losses": (1, ("fall",)),
        "large losses that rose and fell": (1, ("turn",)),
    }
    found = [
        f"{phrase} in {joined(names) if len(names) <= 12 else listing(names)}"
        for phrase, (question, kinds) in phrases.items()
        if (names := [name for name, own in findings.items() if own[question].kind in kinds])
    ]
    untested = sum(weight.kind == "untested" for weight, _ in findings.values())
    if all(own.kind == "untested" for pair in findings.values() for own in pair):
        return "By category: each has too few losses to test."
    small = f" Too few losses to test the tail in {untested:,} of the {len(findings):,}." * bool(untested)
    return f"By category: {'; '.join(found) or 'no change stands out'}.{small}"
