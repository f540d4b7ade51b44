import gzip
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tsrisk
from benchmarks import monitor as study
from tests.monitoring.comparing import assert_same_rows
from tsrisk.monitoring import schema

LOSSES = study.garch_losses(np.random.default_rng(0).standard_t(5, 640) / 1.3).rename("desk")
FORMATS = Path(__file__).with_name("formats")


@pytest.fixture
def first_format(tmp_path):
    """Written by the first release: a series of prices, revised once, and loss events. Never regenerate it."""
    (tmp_path / "old.db").write_bytes(gzip.decompress((FORMATS / "format-1.db.gz").read_bytes()))
    return tsrisk.Monitor(tmp_path / "old.db")


def assert_whole(monitor):
    expected = pd.read_csv(FORMATS / "format-1.csv", parse_dates=["date", "origin"]).fillna({"flags": ""})
    stored = pd.concat([monitor.forecasts(revision=number, audit=True) for number in (1, 2)], ignore_index=True)
    assert_same_rows(stored[expected.columns], expected, rtol=1e-12)
    assert monitor.runs()["revised"].map(len).tolist()[:4] == [0, 0, 1, 0]
    assert "es_limit" in monitor.alerts()["kind"].tolist()
    assert set(monitor.status()["series"]) == {"desk", "claims"}


def next_day():
    return pd.Series([50.0], [pd.Timestamp("1990-06-04")], name="desk")


def test_the_first_format_opens_whole_and_takes_a_new_day(first_format):
    assert_whole(first_format)
    with pytest.warns(tsrisk.TsriskWarning, match="blend has changed"):
        assert first_format.update(next_day()).added == {"desk": 1}


@pytest.mark.filterwarnings("ignore:blend has changed")
def test_a_migration_is_done_in_memory_for_a_reader_and_whole_or_not_at_all_for_a_writer(first_format, monkeypatch):
    before, step = first_format.path.read_bytes(), ("CREATE TABLE notes (text TEXT)",)
    monkeypatch.setattr(schema, "STEPS", [*schema.STEPS, (*step, "no such statement")])
    with pytest.raises(tsrisk.StoreError):
        first_format.update(next_day())
    schema.STEPS[-1] = step
    assert_whole(first_format)
    assert first_format.path.read_bytes() == before
    first_format.update(next_day())
    with closing(sqlite3.connect(first_format.path)) as db:
        assert db.execute("SELECT count(*), user_version FROM notes, pragma_user_version").fetchone()[0] == 0
        assert db.execute("PRAGMA user_version").fetchone() == (len(schema.STEPS),)


@pytest.mark.parametrize("kind", ["newer", "other database", "text"])
def test_a_newer_or_foreign_file_is_refused_untouched(first_format, kind):
    path = first_format.path if kind == "newer" else first_format.path.with_name("other")
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 99" if kind == "newer" else "CREATE TABLE runs (a)")
    if kind == "text":
        path.write_text("date,close\n")
    before = path.read_bytes()
    for action in (lambda monitor: monitor.update(LOSSES), lambda monitor: monitor.runs()):
        with pytest.raises(tsrisk.StoreError, match="untouched"):
            action(tsrisk.Monitor(path))
    assert path.read_bytes() == before


def test_sql_cannot_change_an_issued_forecast(first_format):
    with (
        closing(sqlite3.connect(first_format.path)) as db,
        pytest.raises(sqlite3.IntegrityError, match="never changed"),
    ):
        db.execute("UPDATE forecasts SET VaR = 0")


def test_a_full_disk_loses_only_the_run(tmp_path, monkeypatch):
    monitor, connect = tsrisk.Monitor(tmp_path / "risk.db", window=100), sqlite3.connect
    monitor.update(LOSSES[:101])
    before = monitor.path.read_bytes()

    def cramped(*arguments, **options):
        db = connect(*arguments, **options)
        db.execute("PRAGMA max_page_count = 1")  # or its present size, if that is more
        return db

    with monkeypatch.context() as patch, pytest.raises(tsrisk.StoreError, match="full"):
        patch.setattr(sqlite3, "connect", cramped)
        monitor.update(LOSSES)
    assert monitor.path.read_bytes() == before
    assert monitor.update(LOSSES).added == {"desk": 39}


@pytest.mark.filterwarnings("ignore:Waiting for another run")
def test_two_runs_at_once_add_each_day_once(tmp_path):
    with ThreadPoolExecutor(3) as pool:
        updates = list(pool.map(lambda _: tsrisk.Monitor(tmp_path / "risk.db", window=100).update(LOSSES), range(3)))
    assert sorted(update.added["desk"] for update in updates) == [0, 0, 140]
    assert len(tsrisk.Monitor(tmp_path / "risk.db").forecasts()) == 2 * 41


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork and SIGKILL")
@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_small_study_of_killed_runs(tmp_path):
    assert study.crashes(tmp_path, 6)["the old runs"] > 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork and SIGKILL")
@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_a_migration_that_is_killed_at_any_statement_loses_nothing(first_format, tmp_path):
    kills, journals = study.killed_migrations(first_format.path, tmp_path)
    assert kills > journals > 5


def test_the_second_format_opens_whole_and_stays_short(tmp_path):
    """Written by the code of that format, from bars with ranges. Never regenerate it."""
    (tmp_path / "old.db").write_bytes(gzip.decompress((FORMATS / "format-2.db.gz").read_bytes()))
    monitor = tsrisk.Monitor(tmp_path / "old.db")
    expected = pd.read_csv(FORMATS / "format-2.csv", parse_dates=["date", "origin"]).fillna({"flags": ""})
    assert_same_rows(monitor.forecasts(audit=True), expected, rtol=1e-12)
    (tmp_path / "bars.csv").write_text(
        "Date,High,Low,Close\n2021-05-31,97.686,95.948,96.763\n2021-06-01,97.3,95.9,96.3\n"
    )
    update = monitor.update(tmp_path / "bars.csv")
    assert (update.added, update.changes, update.status["position"].item()) == ({"Close": 1}, (), "short")
    assert monitor.forecasts()["loss"].dropna().iloc[-1] == pytest.approx(np.log(96.3 / 96.763))


def test_a_reader_does_not_drop_the_lock_of_a_writer_in_its_process(first_format, tmp_path):
    rival = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN IMMEDIATE')"
    with closing(sqlite3.connect(first_format.path, isolation_level=None)) as writer:
        writer.execute("BEGIN IMMEDIATE")
        first_format.status()
        with pytest.raises(tsrisk.InputError, match="monitor's store"):
            first_format.to_html(first_format.path)
        result = subprocess.run([sys.executable, "-c", rival, first_format.path], capture_output=True, text=True)
    assert "database is locked" in result.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_a_run_that_waits_says_so_and_obeys_ctrl_c(first_format):
    obeying = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); from tsrisk.cli import main; main()"
    )
    command = [sys.executable, "-c", obeying, "retire", "desk", "--store", first_format.path]
    with closing(sqlite3.connect(first_format.path, isolation_level=None)) as writer:
        writer.execute("BEGIN IMMEDIATE")
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as waiting:
            said = waiting.stderr.readline()
            waiting.send_signal(signal.SIGINT)
            assert ("Waiting for another run" in said, waiting.wait(60)) == (True, 130)
    assert_whole(first_format)
