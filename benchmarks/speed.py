"""The speed of the main job. Run as `python -m benchmarks.speed [PART ...]`, on Linux, with two idle cores.

`per_window`, `two_cores` and `command` take about five minutes together. `memory` is a long run of its own.
"""

import cProfile
import os
import pstats
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import tsrisk
from benchmarks import usual_loop
from benchmarks.book import memory, simulated_book
from benchmarks.common import markdown, run_process
from benchmarks.usual_loop import WINDOW
from tsrisk.filters.model import FilterSpec
from tsrisk.filters.window import FilteredWindow

DATA = Path(__file__).resolve().parents[1] / "data" / "sp500.csv"
ROUNDS = 5
SAMPLED = 10  # the script of the usual loop is timed on one window in so many
# The functions whose cumulative times make up a window's.
STAGES = {
    "Maximising the likelihood": ("optimiser.py", "fit"),
    "The filter's influence series": ("influence.py", "influence"),
    "Checking the ranges": ("realized.py", "check_measure"),
    "The rest of the filter: capping, checks, pooling, leaving each day out": ("fits.py", "filter"),
    "Tomorrow's volatility": ("pooled.py", "outlook"),
    "Sorting": ("select.py", "order_sample"),
    "Both selectors and tails, VaR, ES, their errors and the pit": ("express.py", "read"),
    "Building the frame": ("frame.py", "build_frame"),
}


@contextmanager
def one_core():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    yield
    os.sched_setaffinity(0, allowed)


def _cpu_seconds(job):
    start = time.process_time()
    job()
    return time.process_time() - start


def _compared(jobs):
    """CPU milliseconds for each window. The jobs take turns, so that a change in the machine's load falls on all."""
    rounds = [
        {name: 1e3 * _cpu_seconds(job) / count for name, (job, count) in jobs(turn).items()}
        for turn in range(-1, ROUNDS)
    ]
    times = pd.DataFrame(rounds[1:])
    ratios = times.rdiv(times.iloc[:, 0], axis=0)
    return pd.DataFrame(
        {"ms": times.median(), "Times faster": ratios.median(), "From": ratios.min(), "To": ratios.max()}
    )


@one_core()
def per_window():
    losses, ranges = tsrisk.read_losses(DATA), tsrisk.read_ranges(DATA)
    returns, days = -100 * losses.to_numpy(), range(WINDOW, len(losses))

    def jobs(turn):
        sample = days[20 * (turn + 1) :: 100]
        loop = partial(usual_loop.usual_loop, returns, sample)
        return {
            "The usual loop": (loop, len(sample)),
            "`roll`": (partial(tsrisk.roll, losses), len(days)),
            "`roll` with ranges": (partial(tsrisk.roll, losses, realized=ranges), len(days)),
        }

    markdown(_compared(jobs).rename_axis("Job"), "Per window")


@one_core()
def filter_alone():
    """Needs `pip install scivol`."""
    import scivol

    returns, spec = -100 * tsrisk.read_losses(DATA).to_numpy(), FilterSpec("garch", 1, "normal", "auto")
    fits = {
        "scivol": (scivol.ARMA(1, 0) + scivol.GARCH(1, 1) + scivol.Normal()).fit,
        "As in `roll`": partial(FilteredWindow, spec=spec),
        "`fit_filter`, with its checks and pandas objects": partial(tsrisk.fit_filter, volatility="garch"),
    }

    def jobs(turn):
        windows = [returns[day - WINDOW : day].copy() for day in range(WINDOW + 7 * (turn + 1), returns.size, 40)]
        return {name: (lambda fit=fit: list(map(fit, windows)), len(windows)) for name, fit in fits.items()}

    markdown(_compared(jobs).rename_axis("Fit"), "AR(1)-GARCH(1,1) alone")


@one_core()
def stages():
    losses, table = tsrisk.read_losses(DATA), {}
    for name, ranges in (("From closes", None), ("With ranges", tsrisk.read_ranges(DATA))):
        tsrisk.roll(losses, realized=ranges)
        profile = cProfile.Profile()
        profile.runcall(tsrisk.roll, losses, realized=ranges)
        stats = pstats.Stats(profile)
        times = {(Path(file).name, own): row[3] for (file, _, own), row in stats.stats.items() if "tsrisk" in file}
        shares = pd.Series({stage: times.get(key, 0) / stats.total_tt for stage, key in STAGES.items()})
        shares.iloc[3] -= shares.iloc[:3].sum()  # they lie inside it
        shares["Python between the stages"] = 1 - shares.sum()
        table[name] = shares.map("{:.0%}".format)
    markdown(pd.DataFrame(table).rename_axis("Stage"), "Where the time goes")


def _against_one_job(book, rounds, **work):
    """The two take turns. Times are medians."""
    rows = []
    for _ in range(rounds):
        row, frames = [], []
        for own in ({}, work):
            start = time.perf_counter()
            frames.append(tsrisk.roll(book, **own).frame)
            row.append(time.perf_counter() - start)
        rows.append([*row, row[0] / row[1], frames[0].equals(frames[1])])
    one, two, ratio, _ = np.median(rows, axis=0)
    return {"One, s": one, "Two, s": two, "Speed-up": ratio, "Identical": all(row[3] for row in rows)}


def two_cores():
    """The kernels are loaded. Each call starts its own second job, and the cluster is already up."""
    from distributed import Client, LocalCluster

    tsrisk.roll(series := simulated_book(1, 5000))
    rows = {"One series of 5,000 days, `jobs=2`": _against_one_job(series, ROUNDS, jobs=2)}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        tsrisk.roll(series, executor=client)
        rows["Twenty such series, two Dask workers"] = _against_one_job(simulated_book(20, 5000), 1, executor=client)
    markdown(pd.DataFrame(rows).T.rename_axis("Data"), "Two cores")


def command():
    """Whole processes. The first has an empty cache, and so compiles."""
    start, sampled = (run_process([usual_loop.__file__, DATA, every])[0] for every in (10**9, SAMPLED))
    script, backtest = start + SAMPLED * (sampled - start), ["-m", "tsrisk", "backtest", DATA]
    with tempfile.TemporaryDirectory() as folder:
        run = partial(run_process, NUMBA_CACHE_DIR=folder)
        rows = {
            f"A script of the usual loop, from one window in {SAMPLED}": (script, np.nan),
            "`tsrisk backtest`, first run": run(backtest),
            "`tsrisk backtest`": np.median([run(backtest) for _ in range(3)], axis=0),
            "The same with `--jobs 1`": run([*backtest, "--jobs", 1]),
            "The same with `--report`": run([*backtest, "--report", Path(folder, "report.html")]),
        }
    table = pd.DataFrame(rows, ["Seconds", "Peak MB"]).T
    markdown(table.assign(**{"Times faster": script / table["Seconds"]}).rename_axis("Process"), "Processes")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (per_window, stages, two_cores, command, filter_alone, memory)}
    for name in sys.argv[1:] or [name for name in parts if name != "memory"]:  # `benchmarks.book` runs that
        parts[name]()
