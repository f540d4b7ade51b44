"""What a person does to the store between updates. Each action is a run in the log."""

import getpass
import json
import sqlite3
from collections.abc import Sequence
from typing import Any

from tsrisk._checks import check_choice
from tsrisk.errors import InputError
from tsrisk.monitoring import history, log
from tsrisk.monitoring.ledger import Ledger


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def _checked(comment: Any, needed: bool) -> str:
    if not isinstance(comment, str) or (needed and not comment.strip()):
        raise InputError(f"comment (--comment) must be text that says why; got {comment!r}.")
    return comment.strip()


def _signed(action: str, comment: str) -> str:
    return f"{action} by {_user()}" + (f": {comment}" if comment else ".")


def set_retired(db: sqlite3.Connection, names: Sequence[Any], retired: bool, comment: Any) -> list[str]:
    """Retiring closes a series' alerts. Returns the sentences for the log."""
    ledgers, comment, changes = (
        {own.series: own for own in Ledger.all(db) if not own.part_of},
        _checked(comment, False),
        [],
    )
    for name in names:
        ledger = ledgers[check_choice("series", name, ledgers)]
        if ledger.retired == retired:
            raise InputError(f"{name} is {'retired already' if retired else 'not retired'}. Nothing was changed.")
        if retired:
            ledger.state["retired"] = {"alerts": [own.key for own in ledger.alerts(only_open=True)]}
            for key in ledger.state["retired"]["alerts"]:
                ledger.close_alert(key, ledger.date_at(-1))
        else:
            for key in ledger.state.pop("retired")["alerts"]:
                ledger.close_alert(key, None)
        ledger.save_state()
        changes.append(_signed(f"{name}: {'Retired' if retired else 'Restored'}", comment))
    log.enter_run(db, "retire" if retired else "restore", changes)
    return changes


def acknowledge(db: sqlite3.Connection, ids: Sequence[Any], comment: Any) -> list[str]:
    """Of the alerts that share an id, the newest. Returns the sentences for the log."""
    comment, changes = _checked(comment, True), []
    sql = "SELECT series, a.kind, date, a.id, figures FROM alerts a JOIN revisions r ON r.id = a.revision ORDER BY a.id"
    known = {
        history.alert_id(series, kind, date, json.loads(figures)): (series, kind, date, key)
        for series, kind, date, key, figures in db.execute(sql)
    }
    for given in ids:
        if given not in known:
            raise InputError(
                f"No alert has the id {given!r}. `tsrisk history --what alerts` or Monitor.alerts lists them."
            )
        series, kind, date, key = known[given]
        db.execute("INSERT INTO acknowledgements VALUES (?, ?, ?, ?)", (key, log.next_run(db), _user(), comment))
        changes.append(_signed(f"{series}: The {kind} of {date[:10]} ({given}) was acknowledged", comment))
    log.enter_run(db, "acknowledge", changes)
    return changes
