"""Against a server on loopback."""

import json
import sqlite3
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import tsrisk
from tests.monitoring.test_audit import BOOK, OPTIONS
from tsrisk.monitoring import webhook


@pytest.fixture
def server(tmp_path, monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])), parse_constant=pytest.fail)
            if server.status is None:
                server.released.wait(30)
                return
            with closing(sqlite3.connect(tmp_path / "risk.db", timeout=0)) as db:
                db.execute("BEGIN IMMEDIATE")  # the run has committed, and holds no lock
                stored = db.execute("SELECT count(*) FROM alerts WHERE kind = 'es_limit'").fetchone()[0]
            server.posts.append(body | {"stored": stored, "login": self.headers["Authorization"]})
            self.send_response(server.status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.posts, server.status, server.released = [], 200, threading.Event()
        server.url = f"http://me:word@127.0.0.1:{server.server_port}/secret"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.released.set()
        server.shutdown()


def monitor(tmp_path, server):
    return tsrisk.Monitor(tmp_path / "risk.db", **OPTIONS, es_limit=0.001, webhook=server.url)


def test_new_alerts_are_posted_once_after_the_commit(tmp_path, server):
    updates = [monitor(tmp_path, server).update(BOOK[:110], "prices") for _ in range(2)]
    (post,) = server.posts
    assert [own["id"] for own in post["alerts"]] == updates[0].alerts["id"].tolist()
    assert (post["stored"], post["needs_attention"], post["login"]) == (2, True, "Basic bWU6d29yZA==")
    assert "over the limit" in post["text"] and b"secret" not in (tmp_path / "risk.db").read_bytes()


@pytest.mark.parametrize(
    ("status", "words"), [(500, "answered 500"), (302, "answered 302"), (None, "no answer within")]
)
def test_a_failed_post_is_reported_and_tried_again_by_the_next_run(tmp_path, server, monkeypatch, status, words):
    server.status = status
    with monkeypatch.context() as patch, pytest.warns(tsrisk.TsriskWarning, match=words) as notes:
        patch.setattr(webhook, "TIMEOUT_SECONDS", 10 if status else 0.1)
        first, again = (monitor(tmp_path, server).update(BOOK[:110], "prices") for _ in range(2))
    assert "secret" not in str(notes[0].message)
    assert (again.run, again.needs_attention, len(again.undelivered)) == (None, True, len(first.alerts))
    with pytest.warns(tsrisk.TsriskWarning, match="next run with a webhook"):
        tsrisk.Monitor(tmp_path / "risk.db").update(BOOK[:110])
    server.status, server.posts[:] = 200, []
    assert not any(monitor(tmp_path, server).update(BOOK[:110]).needs_attention for _ in range(2))
    assert [[own["id"] for own in post["alerts"]] for post in server.posts] == [first.alerts["id"].tolist()]


@pytest.mark.parametrize("url", ["risk.example/hook", "file:///hook", "http://", 5])
def test_another_kind_of_address_is_refused_before_the_run(tmp_path, url):
    with pytest.raises(tsrisk.InputError, match="begins with https"):
        tsrisk.Monitor(tmp_path / "risk.db", webhook=url).update(BOOK, "prices")
    assert not (tmp_path / "risk.db").exists()
