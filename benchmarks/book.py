"""Many series: growth, memory and Dask. Run as `python -m benchmarks.book [PART ...]`, on Linux."""

import os
import signal
import sys
import tempfile
import threading
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import tsrisk
from benchmarks.common import markdown, run_process, seconds, simulate_garch, unit_t


def simulated_book(series, days):
    rng = np.random.default_rng(20)
    columns = {f"s{i}": simulate_garch(unit_t(rng, 6, days + 500))[0] / 100 for i in range(series)}
    return pd.DataFrame(columns, pd.date_range("1900-01-01", periods=days, name="date"))


def scaling():
    """Ten times the usual size is 40,000 forecasts, from one long series or ten. Times are the best of three."""
    books = {"One series of 5,000 days": (1, 5000), "Ten such series": (10, 5000), "One of 41,000 days": (1, 41_000)}
    tsrisk.roll(simulated_book(1, 1100))
    jobs = {
        (name, count): partial(tsrisk.roll, simulated_book(*shape), jobs=count)
        for name, shape in books.items()
        for count in (1, 2)
    }
    rounds = pd.DataFrame([{key: seconds(job, 1) for key, job in jobs.items()} for _ in range(3)])
    one, two = (pd.Series({name: rounds[name, count].min() for name in books}) for count in (1, 2))
    table = {"One job, s": one, "Two jobs, s": two, "Speed-up": one / two, "Growth": one / one.iloc[0]}
    markdown(pd.DataFrame(table).rename_axis("Data"), "Scaling")
    print(rounds.round(1).T)


def memory():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        simulated_book(500, 5000).to_csv(folder / "book.csv")
        command = ["-m", "tsrisk", "backtest", folder / "book.csv", "--kind", "losses", "--jobs", "2"]
        command += ["--output", folder / "forecasts.parquet", "--report", folder / "book.html"]
        elapsed, peak = run_process(command)
        row = {
            "Minutes": elapsed / 60,
            "Peak MB, all processes": peak,
            "Report, MB": (folder / "book.html").stat().st_size / 1e6,
        }
    markdown(pd.DataFrame({"500 × 5,000": row}).T.rename_axis("Book"), "Memory")


def on_dask(book, **options):
    """The forecasts from two worker processes on loopback; and again with one of them killed while it has work."""
    from distributed import Client, LocalCluster

    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        whole, pids, killed = tsrisk.roll(book, executor=client, **options), client.run(os.getpid), []

        def kill_a_busy_worker():
            deadline = time.monotonic() + 60
            while not killed and time.monotonic() < deadline:
                for address in [address for address, tasks in client.processing().items() if len(tasks) > 1][:1]:
                    os.kill(pids[address], signal.SIGKILL)
                    killed.append(address)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        disturbed = tsrisk.roll(book, executor=client, **options)
        killer.join()
    assert killed, "the run ended before a worker could be killed"
    return whole, disturbed


def identical():
    book = simulated_book(4, 3000)
    runs = dict(
        zip(("Two jobs", "Dask", "Dask, one worker killed"), (tsrisk.roll(book, jobs=2), *on_dask(book)), strict=True)
    )
    expected = tsrisk.roll(book).frame
    print("Identical to one job:", {name: run.frame.equals(expected) for name, run in runs.items()})


if __name__ == "__main__":
    parts = {part.__name__: part for part in (identical, scaling, memory)}
    for part in sys.argv[1:] or parts:
        parts[part]()
