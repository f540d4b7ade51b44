"""A monitor's status, alerts and runs as tables of text."""

import textwrap
from math import isfinite
from typing import Any

import pandas as pd

from tsrisk._words import label
from tsrisk.monitoring.options import Model
from tsrisk.reporting.shared.words import MISSING, amount, percent


def status_table(status: pd.DataFrame) -> pd.DataFrame:
    """The position and the limit are shown where any series is short, or has one."""
    rows = []
    for row in status.itertuples():
        unseen = [f"{row.open_alerts - row.acknowledged}, {row.severity}"] if row.severity else []
        alerts = "; ".join(unseen + [f"{row.acknowledged} acknowledged"] * bool(row.acknowledged)) or "none"
        risk = [amount(value, row.is_fraction) for value in (row.VaR, row.ES, row.es_limit)]
        change = f"{row.ES_change:+.1%}" if isfinite(row.ES_change) else MISSING
        level = MISSING if pd.isna(row.level) else percent(row.level)
        rows.append([row.series, row.position, label(row.date), level, *risk, change, row.zone or MISSING, alerts])
    names = ["Series", "Position", "Date", "Level", "VaR", "ES", "Limit", "ES change", "Zone", "Open alerts"]
    unused = {"Position": (status["position"] == "long").all(), "Limit": status["es_limit"].isna().all()}
    return pd.DataFrame(rows, columns=names).drop(columns=[name for name, idle in unused.items() if idle])


def alert_text(row: Any) -> str:
    """With its id, and what was said of it."""
    seen = f" Acknowledged by {row.acknowledged_by} on {row.acknowledged[:10]}: {row.comment}" * bool(row.acknowledged)
    return f"{row.message} [{row.id}]{seen}"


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
