"""A monitor's run and its history for a terminal, as JSON and as CSV."""

import pandas as pd

from tsrisk._words import label
from tsrisk.monitoring import Update
from tsrisk.reporting.monitor.words import alert_text, revisions_table, status_table
from tsrisk.reporting.shared.export import about, dump, records
from tsrisk.reporting.shared.source import cautions
from tsrisk.reporting.shared.terminal import MAX_LINES, print_table, write
from tsrisk.reporting.shared.words import shown, significant


def _print_alerts(alerts: pd.DataFrame) -> None:
    for row in alerts.itertuples():
        style = {"critical": "red", "warning": "yellow"}.get(row.severity, "")
        write(f"{label(row.date)} {row.series} ({row.severity}): {alert_text(row)}", style=style)


def show(update: Update) -> None:
    outcome, *changes = update._heading().splitlines()
    write(outcome, style="bold")
    for change in changes:
        write(change)
    _print_alerts(update.alerts)
    for doubt in cautions(update.facts):
        write(doubt, style="yellow")
    title = f"The risk after each date, the worst first{shown(MAX_LINES, len(update.status))}"
    print_table(title, status_table(update.status.head(MAX_LINES)))


def to_json(update: Update) -> str:
    read = about(update.facts)
    outcome = {name: getattr(update, name) for name in ("run", "needs_attention", "added", "failures", "changes")}
    tables = {"alerts": records(update.alerts), "status": records(update.status)}
    tables["undelivered"] = [] if update.undelivered is None else records(update.undelivered)
    return dump(read, outcome | tables | {"notes": read["notes"]})


def rows(update: Update) -> pd.DataFrame:
    return update.status


def _cell(value: object) -> str:
    if isinstance(value, float):
        return significant(value)
    return label(value) if isinstance(value, pd.Timestamp) else str(value)


def print_history(what: str, frame: pd.DataFrame) -> None:
    """The latest rows."""
    latest = frame.head(MAX_LINES) if what == "status" else frame.tail(MAX_LINES)
    title = f"{len(latest):,} of {len(frame):,} rows of {what}" + "; CSV and JSON have them all" * (
        len(latest) < len(frame)
    )
    if what == "alerts" or latest.empty:
        write(title, style="bold")
        return _print_alerts(latest)
    if what == "revisions":
        for row in revisions_table(frame).tail(MAX_LINES).itertuples():
            write(f"{row.Series}, revision {row.Revision} of {row.Date}: {row.Why}.", style="bold")
            write(f"  {row.Settings}")
        return None
    if what == "status":
        return print_table(title, status_table(latest))
    if what == "positions":
        return print_table(title, latest.loc[:, (latest != "").any()].map(_cell))
    if what == "runs":
        latest = latest.assign(
            sha256=latest["sha256"].str[:12], failures=latest["failures"].map(len), revised=latest["revised"].map(len)
        )
    wanted = ["series", "origin", "method", "level", "loss", "VaR", "ES", "run", "issued"]
    wanted += ["revision", "superseded"] if "superseded" in latest else ["backfilled"]
    wanted = ["run", "time", "version", "sha256", "failures", "revised", "input"] if what == "runs" else wanted
    print_table(title, latest[[name for name in wanted if name in latest]].map(_cell))
    for row in latest[latest["note"] != ""].itertuples() if what == "runs" else ():
        write(f"Run {row.run}: {row.note}")
    return None
