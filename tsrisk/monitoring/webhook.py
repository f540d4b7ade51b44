"""Post alerts as JSON. They are queued inside the run's transaction, and posted after it, so that none is lost."""

import base64
import json
import sqlite3
import threading
import urllib.request
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import unquote, urlsplit

import pandas as pd

from tsrisk._version import __version__
from tsrisk._words import count, label
from tsrisk.errors import InputError, StoreError, warn
from tsrisk.monitoring import history, log
from tsrisk.monitoring.options import needing_attention
from tsrisk.monitoring.store import transaction

TIMEOUT_SECONDS = 10.0
_LINES = 20  # of the text for a chat


def check_url(url: Any) -> str:
    """No message repeats the address: it is often a secret."""
    try:
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return str(url)
    except (AttributeError, TypeError, ValueError):
        pass
    raise InputError("webhook (--webhook) must be an address that begins with https:// or http://, and names a host.")


def enqueue(db: sqlite3.Connection, run: int) -> None:
    db.execute("INSERT INTO posts SELECT id, NULL FROM alerts WHERE run = ? AND NOT backfilled", (run,))


def waiting(db: sqlite3.Connection) -> pd.DataFrame:
    """The alerts that no post has delivered yet, by their keys."""
    return history.alerts(db, "a.id IN (SELECT alert FROM posts WHERE sent IS NULL)", keyed=True)


def deliver(path: Path, url: str | None, alerts: pd.DataFrame, severity: str) -> bool:
    """Whether none of these is left waiting. If any is, a note says why."""
    if alerts.empty:
        return True
    what = count(len(alerts), "alert")
    if url is None:
        warn(f"{what} of earlier runs could not be posted. The next run with a webhook (--webhook) tries again.")
        return False
    if problem := _post(url, _document(path, alerts, severity)):
        host = urlsplit(url).hostname
        warn(f"Could not post {what} to {host}: {problem}. They are stored, and the next run tries again.")
        return False
    try:
        with transaction(path, write=True) as db:
            db.executemany("UPDATE posts SET sent = ? WHERE alert = ?", ((log.now(), key) for key in alerts.index))
    except StoreError as error:
        warn(f"Posted {what}, but could not record that ({error.__cause__}). The next run posts them again.")
    return True


def _document(path: Path, alerts: pd.DataFrame, severity: str) -> bytes:
    def plain(value: Any) -> Any:
        return label(value) if isinstance(value, pd.Timestamp) else None if value is pd.NaT else value

    names = ["id", "series", "date", "kind", "severity", "message", "figures", "closed", "revision", "run"]
    rows = [{name: plain(value) for name, value in row.items()} for row in alerts[names].to_dict("records")]
    lines = [f"{row['date']} {row['series']} ({row['severity']}): {row['message']}" for row in rows]
    text = "\n".join([f"{path.name}: {count(len(rows), 'new alert')}.", *lines[-_LINES:]])
    head = {"version": __version__, "store": path.name, "needs_attention": needing_attention(alerts, severity)}
    return json.dumps(head | {"text": text, "alerts": rows}, allow_nan=False).encode()


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """urllib would follow one with a GET, and so report success for a post that nobody got."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def _request(url: str, body: bytes) -> urllib.request.Request:
    parts, headers = urlsplit(url), {"Content-Type": "application/json", "User-Agent": f"tsrisk/{__version__}"}
    login, _, host = parts.netloc.rpartition("@")
    if login:
        headers["Authorization"] = f"Basic {base64.b64encode(unquote(login).encode()).decode()}"
    return urllib.request.Request(parts._replace(netloc=host).geturl(), body, headers)


def _post(url: str, body: bytes) -> str | None:
    """What went wrong, if anything. The time-out is for the whole post: a socket's own is for each of its bytes."""
    problems: list[str | None] = [f"no answer within {TIMEOUT_SECONDS:g} seconds"]

    def send() -> None:
        try:
            urllib.request.build_opener(_NoRedirects).open(_request(url, body), timeout=2 * TIMEOUT_SECONDS).close()
            problems.append(None)
        except HTTPError as error:
            error.close()
            problems.append(f"it answered {error.code} {error.reason}")
        except OSError as error:
            problems.append(str(getattr(error, "reason", error)))
        except (HTTPException, ValueError) as error:  # whose text may hold the address
            problems.append(f"the address or the answer is not valid HTTP ({type(error).__name__})")

    sender = threading.Thread(target=send, daemon=True)
    sender.start()
    sender.join(TIMEOUT_SECONDS)
    return problems[-1]
