"""A monitor's false alarms, delays, speed and crashes. Run as `python -m benchmarks.monitor [PART ...]`."""

import multiprocessing
import shutil
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

import tsrisk
from benchmarks.common import markdown, simulate_garch, unit_t

STATISTICAL = ("e_backtest", "gamma_shift", "frequency_shift")
WINDOW, TEN_YEARS = 1000, 2610


def garch_losses(shocks):
    return pd.Series(simulate_garch(shocks)[0] / 100, pd.bdate_range("1990-01-01", periods=len(shocks) - 500))


def first_alarms(folder, runs, later_nu, days=TEN_YEARS, refit_every=20):
    """The forecast day of each kind's first alert, counted from the middle, where t(8) shocks become t(`later_nu`)."""
    rng, rows = np.random.default_rng([16, later_nu]), []
    for run in range(runs):
        losses = garch_losses(np.append(unit_t(rng, 8, 500 + WINDOW + days // 2), unit_t(rng, later_nu, days // 2)))
        monitor = tsrisk.Monitor(Path(folder) / f"{later_nu}-{run}.db", refit_every=refit_every)
        monitor.update(losses)
        alerts = monitor.alerts().query("kind in @STATISTICAL")
        day = pd.Series(losses.index.get_indexer(alerts["date"]) - WINDOW - days // 2, alerts["kind"], dtype=float)
        day = day if later_nu == 8 else day[day >= 0]
        rows.append(day.groupby(level=0).min().reindex(STATISTICAL))
        monitor.path.unlink()
    return pd.DataFrame(rows).assign(any=lambda table: table.min(axis=1))


def event_alarms(folder, runs, per_year):
    """The share of ten-year runs of steady, Pareto loss events with any alert."""
    rng, alarmed = np.random.default_rng([17, per_year]), []
    for run in range(runs):
        days = pd.to_timedelta(np.sort(rng.integers(0, 3652, rng.poisson(10 * per_year))), "D")
        monitor = tsrisk.Monitor(Path(folder) / f"events-{per_year}-{run}.db")
        monitor.update(pd.Series(rng.random(len(days)) ** -0.8, pd.Timestamp("2010-01-01") + days), "events")
        alarmed.append(len(monitor.alerts()) > 0)
    return np.mean(alarmed)


def alarms(folder):
    false, found = first_alarms(folder, 400, 8), first_alarms(folder, 150, 3)
    table = {
        "False alarms": false.notna().mean(),
        "Found in five years": found.notna().mean(),
        "Median delay": found.median(),
    }
    markdown(pd.DataFrame(table).round(3).astype(str).rename_axis("Alert"))
    print("Loss events:", {per_year: event_alarms(folder, 200, per_year) for per_year in (100, 1000)})


def update_seconds(folder, years, series):
    """The mean over 25 days, one of which begins a month. Every series has the same history, copied in SQL."""
    losses = garch_losses(unit_t(np.random.default_rng(18), 6, 500 + 261 * years + 25))
    monitor = tsrisk.Monitor(Path(folder) / f"{years}-{series}.db")
    monitor.update(losses.iloc[:-25].rename("1"))
    with closing(sqlite3.connect(monitor.path)) as db, db:
        for key in range(2, series + 1):
            for table, changed in (("revisions", 2), ("observations", 1), ("forecasts", 1), ("outcomes", 1)):
                rest = [row[1] for row in db.execute(f"PRAGMA table_info({table})")]
                columns = ", ".join([str(key)] * changed + rest[changed:])
                db.execute(f"INSERT INTO {table} SELECT {columns} FROM {table} WHERE {rest[0]} = 1")
    days, start = range(-25, 0 if series == 1 else -22), time.perf_counter()
    for day in days:
        monitor.update({str(key): losses.iloc[[day]] for key in range(1, series + 1)})
    return (time.perf_counter() - start) / len(days)


def speed(folder):
    table = {
        series: {f"{years} years, s": update_seconds(folder, years, series) for years in (5, 20)} for series in (1, 500)
    }
    markdown(pd.DataFrame(table).T.round(3).astype(str).rename_axis("Series"), "A day's update")


def _update(path, losses):
    tsrisk.Monitor(path, window=100).update(losses)


def crashes(folder, kills):
    """SIGKILL a run at random moments, with a tiny cache so that it writes early. Returns what each store then held."""
    rng, folder, fork = np.random.default_rng(19), Path(folder), multiprocessing.get_context("fork")
    losses = pd.DataFrame({name: garch_losses(unit_t(rng, 5, 630)) for name in "ab"})
    _update(folder / "part.db", losses[:110])
    start = time.perf_counter()
    _update(folder / "whole.db", losses)
    seconds, expected, found = time.perf_counter() - start, tsrisk.Monitor(folder / "whole.db").forecasts(), []
    for kill in range(kills):
        path = folder / f"killed-{kill}.db"
        if kill % 2:
            shutil.copy(folder / "part.db", path)
        process = fork.Process(target=_spilling_update, args=(path, losses))
        process.start()
        time.sleep(rng.uniform(0, 1.4 * seconds))
        process.kill()
        process.join()
        journal, monitor = Path(f"{path}-journal").exists(), tsrisk.Monitor(path, window=100)
        rows = len(monitor.forecasts()) if path.exists() else 0
        assert rows in (44 * (kill % 2), len(expected)), rows
        monitor.update(losses)
        pd.testing.assert_frame_equal(monitor.forecasts(), expected)
        assert len(monitor.runs()) == 1 + kill % 2
        found.append(
            "the new run" if rows == len(expected) else "the old runs, and a journal" if journal else "the old runs"
        )
    return pd.Series(found).value_counts()


def _spilling_update(path, losses):
    connect = sqlite3.connect

    def with_tiny_cache(*arguments, **options):
        db = connect(*arguments, **options)
        db.executescript("PRAGMA cache_size = 1; PRAGMA cache_spill = 1")
        return db

    sqlite3.connect = with_tiny_cache
    _update(path, losses)


if __name__ == "__main__":
    parts = {"crashes": lambda folder: print(crashes(folder, 100)), "speed": speed, "alarms": alarms}
    for part in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[part](scratch)
