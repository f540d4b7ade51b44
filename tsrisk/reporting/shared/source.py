"""What was read, in words."""

from collections.abc import Sequence
from math import expm1

import pandas as pd

from tsrisk._words import count, label, listing
from tsrisk.reporting.shared.words import MISSING, Verdict, amount
from tsrisk.series.facts import CHANGES, Facts

_UNITS = {
    "fraction": "fractions, shown in percent",
    "price": "those of the price",
    "money": "money, as in the input",
    "input": "those of the input",
}
_MAX_CAUTIONS = 3


def subject(facts: Facts) -> str:
    """For a title."""
    name = f"{facts.file}, {facts.name}" if facts.file and not facts.altered else facts.name
    return name + " (short)" * (facts.position == "short")


def _origin(facts: Facts) -> str:
    gains = "P&L" if facts.unit == "money" else "returns"
    origins = {"prices": f"prices, as {CHANGES.get(facts.change)}", "returns": f"{gains}, negated"}
    origins["positions"] = "the last positions, applied to the past"
    origins["held"] = "the positions that were held on each day"
    return origins.get(facts.kind, "losses" + " written as negative numbers" * facts.negated)


def _weights(facts: Facts) -> str:
    return listing([f"{own.name}: {own.weight:g}" for own in facts.parts if own.weight is not None])


def _span(facts: Facts) -> str:
    return "" if facts.first is None else f"from {label(facts.first)} to {label(facts.last)}"


def describe(facts: Facts) -> str:
    """One sentence on the file, column, kind, dates and count, as far as they are known."""
    text = f"{count(facts.count, 'loss')} {_span(facts)}"
    if not facts.kind:
        return text
    where = f"column {facts.column!r} of {facts.file}, " if facts.file and facts.column else ""
    if weights := _weights(facts):
        where = f"a portfolio ({weights}) of "
    return f"{where}{_origin(facts)}{', of a short position' * (facts.position == 'short')}: {text}"


def facts_table(facts: Facts) -> pd.DataFrame:
    """What several series do not share is left to `parts_table`."""

    def unless_mixed(key: str, words: str) -> str:
        return "see each series" if len({getattr(own, key) for own in facts.parts}) > 1 else words

    file = f"{facts.file}, then cut or changed in memory" if facts.altered else facts.file
    period = {None: "no dates", "event": "events", "observation": "irregular"}.get(facts.period, f"one {facts.period}")
    rows = {
        "File": unless_mixed("file", file or "none: given in memory"),
        "SHA-256": facts.sha256,
        "Column": facts.column,
        "Read as": unless_mixed("kind", _origin(facts)),
        "Units": unless_mixed("unit", _UNITS[facts.unit]),
        "Period": unless_mixed("period", period),
        "Time zone": facts.zone,
        "Span": f"{count(facts.count, 'observation')} {_span(facts)}",
        "Asked for": " ".join(f"{word} {day}" for word, day in (("from", facts.start), ("to", facts.end)) if day),
        "Position": facts.position,
        "Other columns": "; ".join(f"{name!r}: {use}" for name, use in facts.columns),
    }
    return pd.DataFrame([row for row in rows.items() if row[1]], columns=["Fact", "Value"])


def parts_table(facts: Facts) -> pd.DataFrame:
    rows = []
    for own in facts.parts:
        file = [] if facts.file else [own.file, own.sha256 and f"SHA-256 {own.sha256}"]
        source = [_weights(own), own.column and f"column {own.column!r}", *file, _origin(own)]
        row = {"Series": own.name} | ({} if own.weight is None else {"Weight": f"{own.weight:g}"})
        span = f"{count(own.count, own.period or 'row')} {_span(own)}" if own.count else MISSING
        rows.append(row | {"Span": span, "Source": ", ".join(filter(None, source))})
    return pd.DataFrame(rows)


def cautions(facts: Facts) -> list[str]:
    """The notes that could change the conclusion."""
    serious = [note.text for note in facts.notes if note.serious]
    more = [f"{len(serious) - _MAX_CAUTIONS:,} more such notes are listed with what was read."]
    return [f"Mind the data: {text}" for text in serious[:_MAX_CAUTIONS]] + more * (len(serious) > _MAX_CAUTIONS)


def qualified(verdict: Verdict, facts: Facts) -> Verdict:
    """A verdict on doubtful data says so first, and is no plain pass."""
    doubts = cautions(facts)
    tone = "caution" if doubts and verdict.tone != "reject" else verdict.tone
    return Verdict(verdict.headline, doubts + verdict.details, tone)


def is_log(facts: Facts) -> bool:
    return facts.kind == "prices" and facts.change == "log"


def true_losses(facts: Facts, losses: Sequence[float]) -> str:
    """A sentence on what these log losses cost, where that is a twentieth more or less than they read."""
    sign, large = 1 if facts.position == "short" else -1, [own for own in losses if 0.1 < own < 20]
    if not is_log(facts) or not large:
        return ""
    first, *others = (f"of {amount(own, True)} costs {amount(sign * expm1(sign * own), True)}" for own in large)
    return f" A log loss {first} of the position's value{''.join(f', and one {own}' for own in others)}."
