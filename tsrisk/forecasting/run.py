"""`forecast` and `roll`."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import pandas as pd

from tsrisk._words import count
from tsrisk.errors import FLAGS, Flags, InputError, warn
from tsrisk.filters.base import Days
from tsrisk.forecasting.book_run import GivenBook, run_book
from tsrisk.forecasting.engine import Rows
from tsrisk.forecasting.folder import plan_files
from tsrisk.forecasting.frame import build_frame
from tsrisk.forecasting.remote import DaskClient
from tsrisk.forecasting.result import Forecasts
from tsrisk.forecasting.settings import Settings
from tsrisk.forecasting.workers import Workers
from tsrisk.options import ForecastOptions, Moment, RollOptions, spelled_out
from tsrisk.results import keeps_notes, reporting
from tsrisk.series.book import Many, holds_several, named_series, split_long
from tsrisk.series.calendar import is_intraday, last_date, local_dates
from tsrisk.series.facts import attach, facts_of, noting_its_end, recorded_facts
from tsrisk.series.portfolio import Portfolio, Weights, check_weights, portfolio_of
from tsrisk.series.positions import Held
from tsrisk.series.realized import by_series, matched
from tsrisk.series.span import Span
from tsrisk.series.values import check_varies, clean_losses, float_series, to_array, warn_if_prices


@spelled_out
@keeps_notes
def roll(
    losses: Many,
    *,
    realized: Many | None = None,
    weights: Weights | None = None,
    positions: Held | None = None,
    proxies: Mapping[str, str] | None = None,
    by: str | None = None,
    start: Moment = None,
    end: Moment = None,
    jobs: int = 1,
    executor: Executor | DaskClient | None = None,
    output: str | PathLike[str] | None = None,
    progress: bool = False,
    **options: Unpack[RollOptions],
) -> Forecasts:
    """Forecast VaR and ES for every day after the first window, each from the days before it alone.

    `fit_filter` and `fit_tail` explain the model's options. Each applies to those methods that have it, and `shift`
    is in the units of the residuals. "historical" and "brute-force" use no filter. With a `horizon`, a row's `date`
    is the last of its periods, and the rows overlap.

    Parameters
    ----------
    losses : Series, array, list, DataFrame or dict of Series
        In time order, positive when a long position loses. See `to_losses`. Several series each keep their own
        calendar. One that cannot be forecast is named in the result's `failures`, with a warning, and the rest go on.
    realized : Series, array, list, DataFrame or dict of Series, optional
        Each day's measure of variance, in any unit: see `read_ranges`. Only "blend" uses it. A Series is matched with
        the losses by date, and an array by position. Each window checks it, and mends or refuses it with a flag.
    weights : dict or sequence, optional
        Forecast one portfolio of the series instead, rebalanced daily to these shares of its value.
    positions : dict, Series, DataFrame, path or Positions, optional
        Or forecast this book, in money: see `read_positions`. Each day's forecast applies the positions of the evening
        before to the whole window, and its `loss` is theirs.
    proxies : dict, optional
        For a position with too little history, the series whose moves stand in before its own begin.
    by : str, optional
        A column of the positions, such as "desk", whose values are then the parts of `contributions`.
    start, end : str or date, optional
        Use only the losses in this span. The first window begins at `start`.
    jobs : int
        The number of processes, up to that of the cores. The result does not depend on it.
    executor : Dask Client or concurrent.futures.Executor, optional
        Runs the same chunks of work, in place of `jobs`.
    output : str or path, optional
        A folder, which gets one Parquet file for each series as soon as it is done. Memory then stays bounded,
        and a repeated call goes on where the last one stopped.
    progress : bool
        Show a progress bar on stderr, and a note when kernels are being compiled.
    """
    settings = Settings.of(options)
    settings.check_reach(settings.window)
    book, span = _book(losses, realized, weights, positions, proxies, by), Span.of(start, end)
    with Workers(jobs, executor, progress) as workers:
        if book is not None:
            return run_book(book, span, settings, workers, output, rolling=True)
        return _run(_gathered(losses, realized, weights, span), settings, workers, output, rolling=True)


@spelled_out
@keeps_notes
def forecast(
    losses: Many,
    *,
    realized: Many | None = None,
    weights: Weights | None = None,
    positions: Held | None = None,
    proxies: Mapping[str, str] | None = None,
    by: str | None = None,
    start: Moment = None,
    end: Moment = None,
    jobs: int = 1,
    executor: Executor | DaskClient | None = None,
    progress: bool = False,
    **options: Unpack[ForecastOptions],
) -> Forecasts:
    """Forecast VaR and ES for the period after the last loss. The options are those of `roll`.

    In the result's `frame`, `date` and `loss` are missing, and `origin` is the last day used.
    """
    settings = Settings.of(options)
    book, span = _book(losses, realized, weights, positions, proxies, by), Span.of(start, end)
    with Workers(jobs, executor, progress) as workers:
        if book is not None:
            return run_book(book, span, settings, workers, None, rolling=False)
        return _run(_gathered(losses, realized, weights, span), settings, workers, None, rolling=False)


def _book(
    losses: Any, realized: Any, weights: Any, positions: Any, proxies: Mapping[str, str] | None, by: str | None
) -> GivenBook | None:
    if positions is None:
        if proxies or by is not None:
            raise InputError("proxies and by (--proxy, --by) belong to positions. Give those too, or leave them out.")
        return None
    if weights is not None:
        raise InputError("Give either weights or positions (--weights, --positions), and not both.")
    if realized is not None:
        warn("The realized measure is not used: a book of positions has none.")
    from tsrisk.reading.positions import as_positions  # late, as reading lies above the statistics

    losses = split_long(losses)
    series = dict(named_series(losses if holds_several(losses) else float_series(losses, "losses")))
    held = as_positions(positions, list(series))._with_proxies(proxies)
    if list(series) == ["losses"] and len(held.names) == 1:  # a lone series without a name is the one that is held
        series = {held.names[0]: series["losses"]}
    return GivenBook(series, held, by)


class _Input(NamedTuple):
    series: dict[str, pd.Series]
    failures: dict[str, str]
    several: bool
    match_realized: Callable[[str, pd.Series], pd.Series | None]  # from a series' name and its clean losses
    portfolio: Portfolio | None


def _gathered(given: Any, realized: Any, weights: Weights | None, span: Span) -> _Input:
    """Clean losses within the span, each with its facts. Among several series, a bad one is only a failure."""
    given, portfolio = split_long(given), None
    if weights is not None:
        parts = dict(named_series(given))
        shares = check_weights(weights, parts)
        portfolio = portfolio_of({name: span.cut(float_series(parts[name], "losses")) for name in shares}, shares)
        given = portfolio.losses
    several, series, failures = holds_several(given), {}, {}
    as_given = dict(named_series(given)) if several else {recorded_facts(float_series(given, "losses")).name: given}
    for name, own in as_given.items():
        try:
            series[name] = span.cut(float_series(own, "losses"))
        except InputError as error:
            if not several:
                raise
            failures[name] = str(error)
    zones = {str(own.index.tz) for own in series.values() if isinstance(own.index, pd.DatetimeIndex)}
    if len(zones) > 1:  # a column of dates has one zone
        series = {name: _on_local_dates(own) for name, own in series.items()}
    measures = by_series(realized, list(series), several)

    def match_realized(name: str, losses: pd.Series) -> pd.Series | None:
        return matched(measures[name], as_given[name], losses.index) if name in measures else None

    return _Input(series, failures, several, match_realized, portfolio)


def _on_local_dates(losses: pd.Series) -> pd.Series:
    if not isinstance(losses.index, pd.DatetimeIndex) or losses.index.tz is None:
        return losses
    dates = losses.index.tz_convert("UTC") if is_intraday(losses.index) else local_dates(losses.index)
    return attach(losses.set_axis(dates), replace(recorded_facts(losses), zone=str(losses.index.tz)))


def _run(given: _Input, settings: Settings, workers: Workers, output: Any, rolling: bool) -> Forecasts:
    several, series, failures, newest = given.several, {}, given.failures, last_date(given.series.values())
    realized = {}
    for name, own in given.series.items():
        try:
            own = _prepare(own, settings, rolling, newest)
            if (measure := given.match_realized(name, own)) is not None:
                realized[name] = measure
            series[name] = own
        except InputError as error:
            if not several:
                raise
            failures[name] = str(error)

    if realized and not settings.takes_realized:
        warn("The realized measure is not used: only 'blend' with a filter takes one.")
        realized = {}
    settings.check_memory(bool(realized))
    files = {} if output is None else plan_files(output, series, realized, settings)
    spans = {
        name: _days(len(own), settings, rolling, name in files and files[name].exists()) for name, own in series.items()
    }
    workers.expect(sum(map(len, spans.values())))
    tasks = ((_data(series[name], realized.get(name), settings), days) for name, days in spans.items())
    frames: dict[str, pd.DataFrame | Path] = {}
    upcoming = []
    for (name, days), rows in zip(spans.items(), workers.forecast(tasks, settings), strict=True):
        if isinstance(rows, InputError):
            failures[name] = str(rows)
            continue
        own = series[name]
        if name in realized:
            _note_refusals(rows[1], f"{name}: " * several, rolling, settings)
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
            reporting().write_frame(frame, files[name])
            frames[name] = files[name]
    if not frames:
        raise InputError(" ".join(f"{name}: " * several + reason for name, reason in list(failures.items())[:3]))
    for name, reason in failures.items():
        warn(f"Left out {name}: {reason}", serious=True)
    losses = {name: series[name] for name in frames}
    result = Forecasts(
        pd.concat(upcoming, ignore_index=True),
        losses if several else own,
        settings,
        failures,
        frames,
        {name: realized[name] for name in frames if name in realized},
    )
    return replace(result, facts=result._facts_of_data())._of_portfolio(given.portfolio)


def _data(losses: pd.Series, realized: pd.Series | None, settings: Settings) -> Days:
    return Days(to_array(settings.position_losses(losses)), None if realized is None else to_array(realized))


def _note_refusals(flags: list[Flags], prefix: str, rolling: bool, settings: Settings) -> None:
    """Say so if the coming forecast, or a tenth of them all, did without the measure."""
    width = len(settings.methods) * len(settings.levels)
    days = [set().union(*flags[start : start + width]) for start in range(0, len(flags), width)]
    for flag in ("realized_leaks", "realized_unused"):
        share = sum(flag in own for own in days) / len(days)
        if share >= 0.1 or flag in days[-1]:
            warn(prefix + FLAGS[flag] + f" That is so in {max(share, 0.01):.0%} of the windows." * rolling)


def _prepare(losses: Any, settings: Settings, rolling: bool, newest: pd.Timestamp | None) -> pd.Series:
    series, needed = clean_losses(losses), settings.window + settings.horizon * rolling
    if settings.horizon > 1 and facts_of(series).change == "simple":
        raise InputError("Simple losses do not add up over several days. Use log losses (change='log', --change log).")
    if len(series) > 1:
        check_varies(to_array(series))
    if len(series) < needed:
        window = count(settings.window, facts_of(series).step)
        raise InputError(
            f"A window of {window} needs at least {needed:,} losses here, and there are "
            f"{len(series):,}. Use a longer series, or a smaller window (window=, --window)."
        )
    if not rolling:
        check_varies(used := to_array(settings.last_window(series)))
        settings.check_reach(used.size)
    warn_if_prices(series)
    return attach(series, noting_its_end(recorded_facts(series), series.index, newest))


def _part(losses: pd.Series, wanted: range, days: range, settings: Settings, rows: Rows) -> pd.DataFrame:
    width = len(settings.methods) * len(settings.levels)
    part = slice((wanted.start - days.start) * width, (wanted.stop - days.start) * width)
    return build_frame(losses, wanted, settings, (rows[0][part], rows[1][part]))


def _days(n: int, settings: Settings, rolling: bool, stored: bool) -> range:
    """The positions to forecast. Where the past is not wanted or is `stored`, only the last refit cycle."""
    return range(settings.window if rolling and not stored else n - (n - settings.window) % settings.refit_every, n + 1)
