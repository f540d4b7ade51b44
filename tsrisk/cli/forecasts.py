"""The commands `backtest` and `forecast`."""

from dataclasses import replace
from pathlib import Path

import typer

import tsrisk
from tsrisk.cli import options as o
from tsrisk.cli.files import Read, check_destinations, cluster, default_jobs, emit, read_losses, save
from tsrisk.cli.positions import read_held, read_held_series
from tsrisk.cli.streams import say
from tsrisk.errors import InputError, taking_notes, warn
from tsrisk.options import (
    FileOptions,
    ForecastOptions,
    JobOptions,
    RangeOptions,
    RollOptions,
    SeriesOptions,
    with_defaults,
)


def backtest(
    files: o.Files,
    series: SeriesOptions,
    ranges: RangeOptions,
    reading: FileOptions,
    model: RollOptions,
    work: JobOptions,
    weights: o.Weights = None,
    positions: o.Positions = None,
    measure: o.Measure = None,
    proxy: o.Proxy = None,
    by: o.Group = None,
    scheduler: o.Scheduler = None,
    output_format: o.OutputFormat = o.Format.table,
    report: o.Report = None,
    output: o.Output = None,
    significance: o.Significance = 0.05,
) -> None:
    """Would these forecasts have held? By default blend; for one series, beside ctm, upot and seven baselines."""
    from tsrisk.backtesting.run import check_options
    from tsrisk.reporting.backtest import output as views
    from tsrisk.reporting.writing import check_frame_destination, write_frame

    check_options(significance, seed := model.get("seed", 0))
    folder = output if output and output.suffix.lower() == ".parquet" else None
    check_destinations([*files, *filter(None, [positions])], report, None if folder and folder.is_dir() else output)
    held = _held(positions, measure, proxy, by, weights, reading)
    read = read_held_series(files, series, reading, ranges, held) if held else None
    read = read or read_losses(files, series, reading, weights, ranges, model)
    with taking_notes() as notes:
        if held is not None or not isinstance(read.losses, dict):
            model["methods"], folder = model.get("methods") or _default_methods(model), None
    if output is not None and folder is None:
        check_frame_destination(output)
    work.setdefault("jobs", default_jobs(scheduler))
    with cluster(scheduler) as executor:
        forecasts = tsrisk.roll(
            read.losses,
            realized=read.realized,
            positions=held,
            by=by,
            executor=executor,
            output=folder,
            progress=True,
            **work,
            **model,
        )
        forecasts = _as_read(forecasts._noting(notes), read)
        result = tsrisk.backtest(forecasts, significance=significance, seed=seed, executor=executor, **work)
    save(result, report)  # before anything is printed, since a closed pipe, as from `head`, ends the process
    if output is not None:
        if folder is None:
            write_frame(forecasts.frame, output)
        say(f"Wrote the forecasts to {output}")
    emit(views, result, output_format)
    raise typer.Exit(2 if forecasts.failures else 0)


def forecast(
    files: o.Files,
    series: SeriesOptions,
    ranges: RangeOptions,
    reading: FileOptions,
    model: ForecastOptions,
    work: JobOptions,
    weights: o.Weights = None,
    positions: o.Positions = None,
    measure: o.Measure = None,
    proxy: o.Proxy = None,
    by: o.Group = None,
    scheduler: o.Scheduler = None,
    output_format: o.OutputFormat = o.Format.table,
    report: o.Report = None,
    contributions: o.Contributions = None,
) -> None:
    """What is at risk tomorrow? By default: blend."""
    from tsrisk.reporting.forecast import output
    from tsrisk.reporting.writing import check_frame_destination, write_frame

    check_destinations([*files, *filter(None, [positions])], report, contributions)
    if contributions is not None:
        if positions is None and not weights:
            raise InputError("--contributions needs --positions or --weights. Give one of them.")
        check_frame_destination(contributions)
    held = _held(positions, measure, proxy, by, weights, reading)
    read = read_held_series(files, series, reading, ranges, held) if held else None
    read = read or read_losses(files, series, reading, weights, ranges, model)
    work.setdefault("jobs", default_jobs(scheduler))
    with cluster(scheduler) as executor:
        forecasts = tsrisk.forecast(
            read.losses,
            realized=read.realized,
            positions=held,
            by=by,
            executor=executor,
            progress=True,
            **work,
            **model,
        )
    forecasts = _as_read(forecasts, read)
    save(forecasts, report)
    if contributions is not None:
        write_frame(forecasts.contributions, contributions)
        say(f"Wrote the contributions to {contributions}")
    emit(output, forecasts, output_format)
    raise typer.Exit(2 if forecasts.failures else 0)


def _held(
    positions: Path | None,
    measure: str | None,
    proxy: list[str] | None,
    by: str | None,
    weights: list[str] | None,
    reading: FileOptions,
) -> "tsrisk.Positions | None":
    if positions is None:
        if measure or proxy or by:
            raise InputError("--measure, --proxy and --by belong to --positions. Give that too, or leave them out.")
        return None
    if weights:
        raise InputError("Give either --weights or --positions, and not both.")
    return read_held(positions, measure, proxy, reading)


def _as_read(forecasts: "tsrisk.Forecasts", read: Read) -> "tsrisk.Forecasts":
    with taking_notes() as notes:
        for name, reason in read.failures.items():
            warn(f"Left out {name}: {reason}", serious=True)
    return replace(forecasts._noting(notes), failures=read.failures | forecasts.failures)._of_portfolio(read.portfolio)


def _default_methods(model: RollOptions) -> list[str]:
    """Every baseline that can reach the levels: an empirical quantile cannot go beyond its window."""
    from tsrisk.forecasting.methods import BASELINES, METHODS
    from tsrisk.tails.law import expected_count

    options = with_defaults(RollOptions, model)
    level, n = max(options["levels"]), options["window"] - options["lags"]
    beyond = level < 1 and n >= 99 and expected_count(n, 1 - level) < 1
    left_out = [name for name in BASELINES if beyond and METHODS[name].tail == "empirical"]
    if left_out:
        warn(f"Left out {' and '.join(left_out)}: level {level:g} is at or beyond the edge of the window.")
    return ["blend", "ctm", "upot", *(name for name in BASELINES if name not in left_out)]
