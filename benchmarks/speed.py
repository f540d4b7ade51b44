"""Speed, memory and compile time of the main job. Run as `python -m benchmarks.speed`, on Linux."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from time import perf_counter

import numpy as np
from arch import arch_model
from scipy.stats import genpareto

import tsrisk

DATA = Path(__file__).resolve().parents[1] / "data" / "sp500.csv"
WINDOW, ROUNDS = 1000, 5


def usual_loop(returns, days):
    """What users write today, at its cheapest: plain GARCH on percent returns, with no forecast or interval."""
    for day in days:
        fit = arch_model(returns[day - WINDOW : day], mean="AR", lags=1).fit(disp="off")
        residuals = np.sort(-fit.std_resid[1:])
        genpareto.fit(residuals[-100:] - residuals[-101], floc=0)


def seconds(function, *arguments):
    start = perf_counter()
    function(*arguments)
    return perf_counter() - start


def per_window():
    """The two sides take turns, so that a change in the machine's load falls on both."""
    losses = tsrisk.read_losses(DATA)
    returns, days = -100 * losses.to_numpy(), range(WINDOW, len(losses))
    tsrisk.roll(losses)
    usual_loop(returns, days[:1])
    ours, theirs = [], []
    for turn in range(ROUNDS):
        sample = days[20 * turn :: 100]
        ours.append(seconds(tsrisk.roll, losses) / len(days))
        theirs.append(seconds(usual_loop, returns, sample) / len(sample))
    ratios = np.divide(theirs, ours)
    print(f"Per window: tsrisk {1e3 * median(ours):.2f} ms, the usual loop {1e3 * median(theirs):.0f} ms")
    print(f"Ratio: {median(ratios):.0f} (from {ratios.min():.0f} to {ratios.max():.0f} in {ROUNDS} rounds)")


def whole_command():
    """`tsrisk backtest` with its eight methods and the report: with an empty cache, then again."""
    # A child's peak memory starts from its parent's, so a small process in between does the measuring.
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "tsrisk", "backtest", DATA, "--report", Path(folder, "report.html")]
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        for name in ("First run", "Second run"):
            start = perf_counter()
            run = subprocess.run(
                [sys.executable, "-c", measure, *command], env=environment, capture_output=True, check=True
            )
            print(
                f"{name}: {perf_counter() - start:.0f} s, peak {int(run.stdout) * 1024 / 1e6:.0f} MB, "
                f"says that it is compiling: {b'Compiling' in run.stderr}"
            )


if __name__ == "__main__":
    whole_command()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    per_window()
