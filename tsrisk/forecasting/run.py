"""`forecast` and `roll`."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd

from tsrisk._checks import check_integer
from tsrisk._kernel import Array
from tsrisk.errors import InputError
from tsrisk.filters.compiled_model import has_compiled_path
from tsrisk.forecasting.engine import Rows, forecast_days
from tsrisk.forecasting.frame import build_frame
from tsrisk.forecasting.progress import progress_bar
from tsrisk.forecasting.result import Forecasts
from tsrisk.forecasting.settings import Settings
from tsrisk.io.series import check_varies, clean_losses, to_array, warn_if_prices


def roll(
    losses: Any,
    *,
    levels: float | Iterable[float] = (0.975, 0.99),
    methods: str | Iterable[str] = ("blend",),
    window: int = 1000,
    expanding: bool = False,
    refit_every: int = 1,
    position: str = "long",
    horizon: int = 1,
    paths: int = 20_000,
    confidence: float = 0.95,
    volatility: str | None = "gjr",
    lags: int = 1,
    distribution: str = "normal",
    engine: str = "auto",
    k: int | str | None = None,
    estimator: str | None = None,
    shift: float = 0.0,
    rho: float | str | None = None,
    guard: bool = True,
    kernel: str = "bartlett",
    seed: int = 0,
    jobs: int = 1,
    progress: bool = False,
) -> Forecasts:
    """Forecast VaR and ES for every day after the first window, each from the days before it alone.

    Parameters
    ----------
    losses : Series, array or list
        In time order, positive when a long position loses. See `to_losses`.
    levels : float or sequence of float
        Confidence levels of VaR and ES.
    methods : str or sequence of str
        "blend", "ctm", "upot", "pot", "kernel" or "trimmed" (see `fit_tail`); the baselines "mcneil-frey",
        "fhs", "normal" and "student"; and, with no filter, "historical" and "brute-force". Methods with the
        same filter share its fit.
    window : int
        The number of past days that each fit uses; with `expanding`, the number that the first one uses.
    expanding : bool
        Use all past days.
    refit_every : int
        Fit the filter and the tail on the first forecast day and on every so-manyth after it. In between,
        the filter runs on with fixed parameters.
    position : {"long", "short"}
        "short" negates the losses, and so studies the other tail.
    horizon : int
        Forecast the sum of the losses over this many periods. A row's `date` is the last of them, so the rows
        end `horizon` days before the data, and their periods overlap.
    paths : int
        The number of paths that are simulated for a `horizon` above 1.
    confidence : float
        The coverage of the intervals around VaR and ES. They include the error of the filter.
    volatility, lags, distribution, engine
        The filter: see `fit_filter`.
    k, estimator, shift, rho, guard, kernel, seed
        The tail and its intervals: see `fit_tail`. Each applies to those methods that have it. `shift` is in
        the units of the residuals. An estimator that needs a bootstrap is fitted 200 more times in each window.
    jobs : int
        The number of processes. The result does not depend on it. A script that asks for more than one
        must call `roll` under ``if __name__ == "__main__":``.
    progress : bool
        Show a progress bar on stderr, and a note when kernels are being compiled.
    """
    settings = Settings.from_arguments(locals())
    check_integer("jobs", jobs, 1)
    series = _prepare(losses, settings, settings.window + settings.horizon)
    settings.check_reach(settings.window)
    past, future = range(settings.window, len(series) + 1 - settings.horizon), range(len(series), len(series) + 1)
    numbers, flags = _compute(series, range(past.start, future.stop), settings, jobs, progress)
    width = len(settings.methods) * len(settings.levels)
    frame = build_frame(series, past, settings, (numbers[: len(past) * width], flags[: len(past) * width]))
    return Forecasts(frame, build_frame(series, future, settings, (numbers[-width:], flags[-width:])), series, settings)


def forecast(
    losses: Any,
    *,
    levels: float | Iterable[float] = (0.975, 0.99),
    methods: str | Iterable[str] = ("blend",),
    window: int = 1000,
    expanding: bool = False,
    position: str = "long",
    horizon: int = 1,
    paths: int = 20_000,
    confidence: float = 0.95,
    volatility: str | None = "gjr",
    lags: int = 1,
    distribution: str = "normal",
    engine: str = "auto",
    k: int | str | None = None,
    estimator: str | None = None,
    shift: float = 0.0,
    rho: float | str | None = None,
    guard: bool = True,
    kernel: str = "bartlett",
    seed: int = 0,
    progress: bool = False,
) -> Forecasts:
    """Forecast VaR and ES for the period after the last loss. The options are those of `roll`.

    In the result's `frame`, `date` and `loss` are missing, and `origin` is the last day used.
    """
    settings = Settings.from_arguments(locals() | {"refit_every": 1})
    series = _prepare(losses, settings, settings.window)
    used = to_array(settings.last_window(series))
    check_varies(used)
    settings.check_reach(used.size)
    future = range(len(series), len(series) + 1)
    frame = build_frame(series, future, settings, _compute(series, future, settings, 1, progress))
    return Forecasts(frame, frame, series, settings)


def _prepare(losses: Any, settings: Settings, needed: int) -> pd.Series:
    series = clean_losses(losses)
    if len(series) > 1:
        check_varies(to_array(series))
    if len(series) < needed:
        raise InputError(
            f"A window of {settings.window:,} days needs at least {needed:,} losses here, and there are "
            f"{len(series):,}. Use a longer series, or a smaller window (window=, --window)."
        )
    warn_if_prices(series)
    return series


def _compute(series: pd.Series, days: range, settings: Settings, jobs: int, progress: bool) -> Rows:
    values = to_array(settings.position_losses(series))
    fast = settings.volatility is None or has_compiled_path(settings.filter_spec())
    size = settings.refit_every * max(1, (100 if fast else 5) // settings.refit_every)  # whole refit cycles
    chunks = [days[start : start + size] for start in range(0, len(days), size)]
    parts = []
    with progress_bar(len(days), progress) as advance:
        for chunk, part in zip(chunks, _map_chunks(values, chunks, settings, jobs), strict=True):
            parts.append(part)
            advance(len(chunk))
    return np.concatenate([numbers for numbers, _ in parts]), [row for _, flags in parts for row in flags]


def _map_chunks(values: Array, chunks: list[range], settings: Settings, jobs: int) -> Iterator[Rows]:
    work = partial(forecast_days, values, settings=settings)
    yield work(chunks[0])  # here, so that the kernels are compiled once and not by every worker
    if jobs == 1 or len(chunks) == 1:
        yield from map(work, chunks[1:])
        return
    with ProcessPoolExecutor(min(jobs, len(chunks) - 1), get_context("spawn")) as pool:
        yield from pool.map(work, chunks[1:])
