"""Data and simulated series that benchmarks and tests share."""

import os
import subprocess
import sys
import time
import tracemalloc
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import integrate, stats

import tsrisk
from tsrisk.forecasting.methods import METHODS
from tsrisk.tails.law import Sample, TailOptions
from tsrisk.tails.methods import fit_law

QUICK_METHODS = tuple(name for name in METHODS if name != "brute-force")  # that one takes seconds for each day


def real_series():
    """Log losses of the three price series that ship with arch."""
    from arch.data import nasdaq, sp500, wti  # late, so that worker processes do not wait for it

    prices = {"sp500": sp500.load()["Adj Close"], "nasdaq": nasdaq.load()["Adj Close"], "wti": wti.load().iloc[:, 0]}
    return {name: tsrisk.to_losses(series.dropna().rename(name)) for name, series in prices.items()}


def unit_t(rng, nu, size):
    """Student's t with unit variance."""
    return rng.standard_t(nu, size) * np.sqrt((nu - 2) / nu)


def simulate_garch(shocks, alpha=0.08, beta=0.9, phi=0.0, burn=500, leverage=0.0):
    """AR(1)-GARCH(1,1) with about unit variance: the series, and the true next mean and volatility.

    With `leverage`, a loss adds that much to alpha and a gain takes it off, as in GJR.
    """
    values, last, variance = [], 0.0, 1.0
    for shock in shocks.tolist():
        error = variance**0.5 * shock
        last = phi * last + error
        variance = 1 - alpha - beta + (alpha + (leverage if error > 0 else -leverage)) * error**2 + beta * variance
        values.append(last)
    return np.array(values[burn:]), phi * last, variance**0.5


def bridge_ranges(rng, shocks, steps=26):
    """The squared range of a day whose path is Brownian and ends at each of `shocks`, over the day's variance."""
    walks = np.cumsum(rng.standard_normal((shocks.size, steps)), axis=1) / np.sqrt(steps)
    paths = walks + (shocks[:, None] - walks[:, -1:]) * np.arange(1, steps + 1) / steps
    return (np.maximum(paths.max(axis=1), 0) - np.minimum(paths.min(axis=1), 0)) ** 2


def simulate_bars(shocks, ranges, alpha=0.03, delta=0.12, beta=0.83, burn=500):
    """A GARCH that the range drives too: the losses, the squared ranges and the true next volatility.

    `ranges` are over the day's variance, with a mean of 1. With `delta` = 0 they only reveal that variance.
    """
    rows, variance = [], 1.0
    for shock, size in zip(shocks.tolist(), ranges.tolist(), strict=True):
        rows.append((variance**0.5 * shock, variance * size))
        variance = 1 - alpha - delta - beta + (alpha * shock**2 + delta * size + beta) * variance
    return *np.array(rows[burn:]).T.copy(), variance**0.5


def simulated_bars(days, seed=0):
    """Daily prices with an open, a high, a low and a close, and volatility that clusters."""
    rng = np.random.default_rng(seed)
    volatility = 0.003 * np.exp(np.cumsum(rng.normal(0, 0.08, (days, 1)), axis=0))
    paths = 100 * np.exp(np.cumsum(volatility * rng.standard_normal((days, 13)))).reshape(days, 13)
    columns = {"Open": paths[:, 0], "High": paths.max(axis=1), "Low": paths.min(axis=1), "Close": paths[:, -1]}
    return pd.DataFrame(columns, pd.bdate_range("2021-01-04", periods=days, name="Date"))


def point_fit(x, method, **options):
    """The law behind `fit_tail`, whose VaR and ES come without intervals and so without a bootstrap."""
    return fit_law(Sample(x, TailOptions(**options)), method)


class _Burr(type(stats.burr12)):
    def _isf(self, p, c, d):
        """SciPy 1.13 goes by way of 1 - p, and so loses the far tail."""
        return np.expm1(-np.log(p) / d) ** (1 / c)


burr = _Burr(a=0.0, name="burr")


def true_es(isf, p):
    """The mean of the quantile function beyond tail probability p. The substitution tames its pole."""
    return integrate.quad(lambda t: isf(p * t**8) * 8 * t**7, 0, 1)[0]


def rmse(errors):
    """The root mean square, and its Monte Carlo error."""
    squares = np.square(errors)
    return np.sqrt(squares.mean()), squares.std() / np.sqrt(4 * squares.size * squares.mean())


def seconds(job, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_megabytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def run_process(arguments, **environment):
    """Run Python. The seconds, and the megabytes of each process's own peak, summed over those that run together."""
    start, most = time.perf_counter(), 0
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, env=os.environ | environment, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(OSError, IndexError):  # a process has just ended
                children = [path.read_text() for path in Path(f"/proc/{process.pid}/task").glob("*/children")]
                states = [Path(f"/proc/{pid}/status").read_text() for pid in (process.pid, *" ".join(children).split())]
                most = max(most, sum(int(own.split("VmHWM:")[1].split()[0]) for own in states))
            time.sleep(min(0.005 + (time.perf_counter() - start) / 200, 0.5))
    assert process.returncode == 0, command
    return time.perf_counter() - start, most * 1024 / 1e6


def markdown(frame, title=""):
    """Print a table as the docs have it."""
    cells = frame.reset_index().map(lambda cell: f"{cell:.2f}" if isinstance(cell, float) else str(cell))
    rows = [[str(name) for name in cells.columns], ["---"] * cells.shape[1], *cells.to_numpy().tolist()]
    print(f"\n{title}\n", *(f"| {' | '.join(row)} |" for row in rows), sep="\n", flush=True)
