"""`forecast` and `roll`."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from tsrisk.errors import InputError, warn
from tsrisk.forecasting.engine import Rows
from tsrisk.forecasting.folder import plan_files
from tsrisk.forecasting.frame import build_frame
from tsrisk.forecasting.result import Forecasts
from tsrisk.forecasting.settings import Settings
from tsrisk.forecasting.workers import Workers
from tsrisk.io.book import holds_several, named_series, split_long
from tsrisk.io.losses import source_of
from tsrisk.io.portfolio import portfolio_losses
from tsrisk.io.series import check_varies, clean_losses, to_array, warn_if_prices
from tsrisk.io.writing import write_frame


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
    weights: Any = None,
    jobs: int = 1,
    executor: Any = None,
    output: str | PathLike[str] | None = None,
    progress: bool = False,
) -> Forecasts:
    """Forecast VaR and ES for every day after the first window, each from the days before it alone.

    Parameters
    ----------
    losses : Series, array, list, DataFrame or dict of Series
        In time order, positive when a long position loses. See `to_losses`. Several series each keep their own
        calendar. One that cannot be forecast is named in the result's `failures`, with a warning, and the rest go on.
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
    weights : dict or sequence, optional
        Forecast one portfolio of the series instead, rebalanced daily to these shares of its value.
    jobs : int
        The number of processes. The result does not depend on it. A script that asks for more than one
        must call `roll` under ``if __name__ == "__main__":``.
    executor : Dask Client or concurrent.futures.Executor, optional
        Runs the same chunks of work, in place of `jobs`.
    output : str or path, optional
        A folder, which gets one Parquet file for each series as soon as it is done. Memory then stays bounded,
        and a repeated call goes on where the last one stopped.
    progress : bool
        Show a progress bar on stderr, and a note when kernels are being compiled.
    """
    settings = Settings.from_arguments(locals())
    settings.check_reach(settings.window)
    with Workers(jobs, executor, progress) as workers:
        return _run(losses, weights, settings, workers, output, rolling=True)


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
    weights: Any = None,
    jobs: int = 1,
    executor: Any = None,
    progress: bool = False,
) -> Forecasts:
    """Forecast VaR and ES for the period after the last loss. The options are those of `roll`.

    In the result's `frame`, `date` and `loss` are missing, and `origin` is the last day used.
    """
    settings = Settings.from_arguments(locals() | {"refit_every": 1})
    with Workers(jobs, executor, progress) as workers:
        return _run(losses, weights, settings, workers, None, rolling=False)


def _run(given: Any, weights: Any, settings: Settings, workers: Workers, output: Any, rolling: bool) -> Forecasts:
    given = split_long(given)
    if weights is not None:
        given = portfolio_losses(dict(named_series(given)), weights)
    several, series, failures = holds_several(given), {}, {}
    for name, own in named_series(given) if several else [("", given)]:
        try:
            own = _prepare(own, settings, rolling)
            series[name if several else "losses" if own.name is None else str(own.name)] = own
        except InputError as error:
            if not several:
                raise
            failures[name] = str(error)

    files = {} if output is None else plan_files(output, series, settings)
    spans = {
        name: _days(len(own), settings, rolling, name in files and files[name].exists()) for name, own in series.items()
    }
    workers.expect(sum(map(len, spans.values())))
    tasks = ((to_array(settings.position_losses(series[name])), days) for name, days in spans.items())
    frames: dict[str, pd.DataFrame | Path] = {}
    upcoming = []
    for (name, days), rows in zip(spans.items(), workers.forecast(tasks, settings), strict=True):
        if isinstance(rows, InputError):
            failures[name] = str(rows)
            continue
        own = series[name]
        upcoming.append(_part(own, range(len(own), len(own) + 1), days, settings, rows))
        if name in files and files[name].exists():
            frames[name] = files[name]
            continue
        frames[name] = frame = (
            _part(own, range(days.start, len(own) + 1 - settings.horizon), days, settings, rows)
            if rolling
            else upcoming[-1]
        )
        if name in files:
            write_frame(frame, files[name])
            frames[name] = files[name]
    if not frames:
        raise InputError(" ".join(f"{name}: " * several + reason for name, reason in list(failures.items())[:3]))
    for name, reason in failures.items():
        warn(f"Left out {name}: {reason}")
    losses = {name: series[name] for name in frames}
    return Forecasts(pd.concat(upcoming, ignore_index=True), losses if several else own, settings, failures, frames)


def _prepare(losses: Any, settings: Settings, rolling: bool) -> pd.Series:
    series, needed = clean_losses(losses), settings.window + settings.horizon * rolling
    if settings.horizon > 1 and (source := source_of(series)) and source.is_fraction and source.change == "simple":
        raise InputError("Simple losses do not add up over several days. Use log losses (change='log', --change log).")
    if len(series) > 1:
        check_varies(to_array(series))
    if len(series) < needed:
        raise InputError(
            f"A window of {settings.window:,} days needs at least {needed:,} losses here, and there are "
            f"{len(series):,}. Use a longer series, or a smaller window (window=, --window)."
        )
    if not rolling:
        check_varies(used := to_array(settings.last_window(series)))
        settings.check_reach(used.size)
    warn_if_prices(series)
    return series


def _days(n: int, settings: Settings, rolling: bool, stored: bool) -> range:
    """The positions to forecast. Where the past is not wanted or is `stored`, only the last refit cycle."""
    return range(settings.window if rolling and not stored else n - (n - settings.window) % settings.refit_every, n + 1)


def _part(losses: pd.Series, wanted: range, days: range, settings: Settings, rows: Rows) -> pd.DataFrame:
    width = len(settings.methods) * len(settings.levels)
    part = slice((wanted.start - days.start) * width, (wanted.stop - days.start) * width)
    return build_frame(losses, wanted, settings, (rows[0][part], rows[1][part]))
