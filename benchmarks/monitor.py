"""A monitor's speed, and what a store holds after a kill. Run as `python -m benchmarks.monitor [PART ...]`."""

import itertools
import multiprocessing
import os
import shutil
import signal
import sqlite3
import sys
import tempfile
import threading
import time
import warnings
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pandas as pd

import tsrisk
from benchmarks.common import markdown, simulate_garch, unit_t
from tsrisk.monitoring import store


def garch_losses(shocks):
    return pd.Series(simulate_garch(shocks)[0] / 100, pd.bdate_range("1990-01-01", periods=len(shocks) - 500))


def update_seconds(folder, years, series):
    """CPU time, over 25 days of which one begins a month. Every series has the same history, copied in SQL."""
    losses = garch_losses(unit_t(np.random.default_rng(18), 6, 500 + 261 * years + 25))
    monitor = tsrisk.Monitor(Path(folder) / f"{years}-{series}.db")
    monitor.update(losses.iloc[:-25].rename("1"))
    with closing(sqlite3.connect(monitor.path)) as db, db:
        for key in range(2, series + 1):
            for table, changed in (
                ("revisions", 2),
                ("observations", 1),
                ("forecasts", 1),
                ("outcomes", 1),
                ("evidence", 1),
            ):
                rest = [row[1] for row in db.execute(f"PRAGMA table_info({table})")]
                columns = ", ".join([str(key)] * changed + rest[changed:])
                db.execute(f"INSERT INTO {table} SELECT {columns} FROM {table} WHERE {rest[0]} = 1")
    days, start = range(-25, 0 if series == 1 else -22), time.process_time()
    for day in days:
        monitor.update({str(key): losses.iloc[[day]] for key in range(1, series + 1)})
    return (time.process_time() - start) / len(days)


def speed(folder):
    table = {
        series: {f"{years} years, s": update_seconds(folder, years, series) for years in (5, 20)} for series in (1, 500)
    }
    markdown(pd.DataFrame(table).T.round(3).astype(str).rename_axis("Series"), "A day's update")


def _update(path, losses):
    return tsrisk.Monitor(path, window=100).update(losses)


def _victim(path, losses):
    """An update that writes to the file early, while two threads of its process keep reading the store."""

    def read():
        while True:
            with suppress(tsrisk.InputError):  # there is no store yet
                tsrisk.Monitor(path).status()
            time.sleep(0.005)

    warnings.simplefilter("ignore")
    store.SPILL_PAGES = 1
    with_tiny_cache(sqlite3.connect)
    for _ in range(2):
        threading.Thread(target=read, daemon=True).start()
    _update(path, losses)


def with_tiny_cache(connect):
    def connected(*arguments, **options):
        db = connect(*arguments, **options)
        with suppress(sqlite3.Error):
            db.execute("PRAGMA cache_size = 1")
        return db

    sqlite3.connect = connected


def _rival(path, losses, pause):
    warnings.simplefilter("ignore")
    time.sleep(pause)
    _update(path, losses)


def _killed(target, arguments, seconds):
    process = multiprocessing.get_context("fork").Process(target=target, args=arguments)
    process.start()
    process.join(seconds)
    process.kill()
    process.join()
    assert process.exitcode in (0, -signal.SIGKILL), process.exitcode
    return process.exitcode == 0


def crashes(folder, kills):
    """SIGKILL a run at random moments, while a second writer adds another series. Returns what each store then held."""
    rng, folder, fork = np.random.default_rng(19), Path(folder), multiprocessing.get_context("fork")
    book = pd.DataFrame({name: garch_losses(unit_t(rng, 5, 630)) for name in "abc"})
    losses, other = book[["a", "b"]], book["c"]
    _update(folder / "part.db", losses[:110])
    _update(folder / "whole.db", book)
    expected, found, start = tsrisk.Monitor(folder / "whole.db").forecasts(), [], time.perf_counter()
    assert _killed(_victim, (folder / "timed.db", losses), 600)
    seconds = time.perf_counter() - start
    for kill in range(kills):
        path = folder / f"killed-{kill}.db"
        if kill % 2:
            shutil.copy(folder / "part.db", path)
        rival = fork.Process(target=_rival, args=(path, other, rng.uniform(0, seconds / 2)))
        rival.start()
        finished = _killed(_victim, (path, losses), 2 * seconds * (kill + rng.random()) / kills)
        rival.join()
        monitor = tsrisk.Monitor(path, window=100)
        rows = monitor.forecasts()["series"].value_counts()
        whole = rows.get("a", 0) + rows.get("b", 0) == 2 * len(expected) // 3
        assert rival.exitcode == 0 and rows["c"] == len(expected) // 3, "the second writer's run was lost"
        assert whole or (not finished and rows.get("a", 0) == rows.get("b", 0) == 22 * (kill % 2)), rows
        with warnings.catch_warnings(action="ignore"):
            monitor.update(losses)
        stored = monitor.forecasts().sort_values("series", kind="stable", ignore_index=True)
        pd.testing.assert_frame_equal(stored, expected)
        assert len(monitor.runs()) == 2 + kill % 2
        found.append("the new run" if whole else "the old runs")
    return pd.Series(found).value_counts()


def _migration(path, statement):
    """Die by SIGKILL just before the store's connection runs its so-manieth statement."""
    connect, seen = sqlite3.connect, itertools.count()

    def connected(*arguments, **options):
        db = connect(*arguments, **options)
        db.set_trace_callback(lambda _: next(seen) == statement and os.kill(os.getpid(), signal.SIGKILL))
        return db

    store.SPILL_PAGES = 1
    with_tiny_cache(connected)
    with store.transaction(path, write=True):
        pass


def killed_migrations(old, folder):
    """Kill the migration of the store `old` before each of its statements in turn. Returns how often, and how many
    of those left a journal."""

    def contents(path):
        monitor = tsrisk.Monitor(path)
        return [monitor.forecasts(audit=True), monitor.alerts(), monitor.runs(), monitor.revisions()]

    expected, journals = contents(old), 0
    for statement in itertools.count():
        path = Path(shutil.copy(old, Path(folder) / f"migration-{statement}.db"))
        finished = _killed(_migration, (path, statement), 600)
        journals += Path(f"{path}-journal").exists()
        for found, wanted in zip(contents(path), expected, strict=True):
            pd.testing.assert_frame_equal(found, wanted)
        with store.transaction(path, write=True) as db:
            assert db.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        if finished:
            return statement, journals


if __name__ == "__main__":
    parts = {"crashes": lambda folder: print(crashes(folder, 100)), "speed": speed}
    for part in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[part](scratch)
