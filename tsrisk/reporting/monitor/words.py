"""A monitor's status, alerts and runs as tables of text."""

import re
import textwrap
from math import isfinite
from typing import Any

import pandas as pd

from tsrisk._words import count, label, listing
from tsrisk.monitoring.options import Model
from tsrisk.reporting.shared import plain
from tsrisk.reporting.shared.source import qualified
from tsrisk.reporting.shared.words import MISSING, Verdict, amount, as_amount, digits_apart, in_words, percent
from tsrisk.series.facts import Facts

_MILLIONS = re.compile(r"\b\d{1,3}(?:,\d{3}){2,}\b")


def terms(status: pd.DataFrame, facts: Facts) -> str:
    """Empty if only events are watched."""
    if status["ES"].isna().all():
        return ""
    horizon = int(status["horizon"].max())
    return plain.terms(status["level"].max(), plain.period(facts.step, horizon))


def verdict(status: pd.DataFrame, runs: pd.DataFrame, facts: Facts) -> Verdict:
    """Who has to look: the series with an alert that nobody has acknowledged, and those that the last update failed."""
    headline = f"{len(status):,} series, {count(int(status['open_alerts'].sum()), 'open alert')}."
    details = [
        f"With {words} that nobody has acknowledged: {listing(names)}."
        for severity, words in (("critical", "a critical alert"), ("warning", "a warning"))
        if (names := status.loc[status["severity"] == severity, "series"].tolist())
    ]
    for update in runs[runs["sha256"] != ""].tail(1).itertuples():
        details += [f"Not updated by run {update.run}: {name}. {why}" for name, why in update.failures.items()]
    tone = "reject" if (status["severity"] == "critical").any() else "caution" if details else "plain"
    return qualified(Verdict(headline, details, tone), facts)


def status_table(status: pd.DataFrame) -> pd.DataFrame:
    """The position and the limit are shown where any series is short, or has one."""
    rows = []
    for row in status.itertuples():
        unseen = [f"{row.open_alerts - row.acknowledged}, {row.severity}"] if row.severity else []
        alerts = "; ".join(unseen + [f"{row.acknowledged} acknowledged"] * bool(row.acknowledged)) or "none"
        figures = row.VaR, row.ES, row.es_limit
        risk = [amount(own, row.is_fraction, digits_apart(figures, as_amount(row.is_fraction))) for own in figures]
        change = f"{row.ES_change:+.1%}" if isfinite(row.ES_change) else MISSING
        level = MISSING if pd.isna(row.level) else percent(row.level)
        rows.append([row.series, row.position, label(row.date), level, *risk, change, row.zone or MISSING, alerts])
    names = ["Series", "Position", "Date", "Level", "VaR", "ES", "Limit", "ES change", "Zone", "Open alerts"]
    unused = {"Position": (status["position"] == "long").all(), "Limit": status["es_limit"].isna().all()}
    return pd.DataFrame(rows, columns=names).drop(columns=[name for name, idle in unused.items() if idle])


def _millions_in_words(message: str) -> str:
    """The store keeps a message as it was raised, with its amounts in full."""
    amounts = {own: float(own.replace(",", "")) for own in _MILLIONS.findall(message)}
    digits = digits_apart(amounts.values())
    return _MILLIONS.sub(lambda found: in_words(amounts[found[0]], digits), message)


def alert_text(row: Any) -> str:
    """With its id, and what was said of it."""
    seen = f" Acknowledged by {row.acknowledged_by} on {row.acknowledged[:10]}: {row.comment}" * bool(row.acknowledged)
    return f"{_millions_in_words(row.message)} [{row.id}]{seen}"


def alerts_table(alerts: pd.DataFrame) -> pd.DataFrame:
    rows = [
        [label(row.date), f"{row.severity}, {'open' if pd.isna(row.closed) else 'closed'}", alert_text(row)]
        for row in alerts.itertuples()
    ]
    return pd.DataFrame(rows, columns=["Date", "State", "Alert"])


def _unusual(settings: dict[str, Any]) -> str:
    """The window, the methods and the levels, and whatever else is not the default."""
    usual = Model.of({}).as_dict()
    shown = {
        name: own for name, own in settings.items() if name in ("window", "methods", "levels") or own != usual.get(name)
    }
    return "; ".join(
        f"{name} {', '.join(map(str, own)) if isinstance(own, list) else own}" for name, own in shown.items()
    )


def revisions_table(revisions: pd.DataFrame) -> pd.DataFrame:
    rows = [
        [row.series, str(row.revision), row.time[:10], row.reason, _unusual(row.settings)]
        for row in revisions.itertuples()
    ]
    return pd.DataFrame(rows, columns=["Series", "Revision", "Date", "Why", "Settings"])


def changes_table(runs: pd.DataFrame) -> pd.DataFrame:
    rows = [
        [row.time[:10], str(row.run), textwrap.shorten(row.note, 600, placeholder=" ...")] for row in runs.itertuples()
    ]
    return pd.DataFrame(rows, columns=["Date", "Run", "What changed"])
