"""The commands. Each imports the library late, so that --help is instant."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import tsrisk
from tsrisk._version import __version__
from tsrisk.cli import options as o
from tsrisk.cli.streams import notes_held_back, say, user_facing
from tsrisk.errors import InputError, warn

if TYPE_CHECKING:
    import pandas as pd

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"tsrisk {__version__}")
        raise typer.Exit


@app.callback()
def root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Tail risk of time series: conditional VaR and ES, their backtests, and the tail itself."""


@app.command()
def backtest(
    file: o.File,
    column: o.Column = None,
    kind: o.Kind = None,
    change: o.Change = "log",
    position: o.Position = "long",
    sheet: o.Sheet = None,
    date_column: o.DateColumn = None,
    date_format: o.DateFormat = None,
    decimal: o.Decimal = None,
    separator: o.Separator = None,
    encoding: o.Encoding = None,
    skip_rows: o.SkipRows = 0,
    levels: o.Levels = None,
    methods: o.Methods = None,
    horizon: o.Horizon = 1,
    paths: o.Paths = 20_000,
    window: o.Window = 1000,
    expanding: o.Expanding = False,
    refit_every: o.RefitEvery = 1,
    volatility: o.Volatility = "gjr",
    lags: o.Lags = 1,
    distribution: o.Distribution = "normal",
    engine: o.Engine = "auto",
    k: o.K = None,
    estimator: o.Estimator = None,
    shift: o.Shift = 0.0,
    rho: o.Rho = None,
    guard: o.Guard = True,
    kernel: o.Kernel = "bartlett",
    confidence: o.Confidence = 0.95,
    jobs: o.Jobs = 1,
    output_format: o.OutputFormat = o.Format.table,
    report: o.Report = None,
    output: o.Output = None,
    significance: o.Significance = 0.05,
    seed: o.Seed = 0,
) -> None:
    """Would these forecasts have held? By default: blend, ctm and upot beside the five baselines."""
    given = dict(locals())
    from tsrisk.backtesting.run import check_options
    from tsrisk.io.writing import check_frame_destination, to_csv, write_frame
    from tsrisk.reporting import export, terminal

    with user_facing() as notes:
        arguments = o.model_arguments(given)
        check_options(significance, seed)
        _check_destinations(file, report, output)
        if output is not None:
            check_frame_destination(output)
        losses = _read(given)
        if "methods" not in arguments:
            arguments["methods"] = _default_methods(arguments)
        forecasts = tsrisk.roll(losses, refit_every=refit_every, jobs=jobs, progress=True, **arguments)
        result = tsrisk.backtest(forecasts, significance=significance, seed=seed)
        _save(result, report)
        if output is not None:
            write_frame(forecasts.frame, output)
            say(f"Wrote the forecasts to {output}")
        if output_format == "table":
            terminal.print_backtest(result)
        elif output_format == "json":
            typer.echo(export.to_json(forecasts, notes, result), nl=False)
        else:
            typer.echo(to_csv(export.summary_with_p_values(result)), nl=False)


@app.command()
def forecast(
    file: o.File,
    column: o.Column = None,
    kind: o.Kind = None,
    change: o.Change = "log",
    position: o.Position = "long",
    sheet: o.Sheet = None,
    date_column: o.DateColumn = None,
    date_format: o.DateFormat = None,
    decimal: o.Decimal = None,
    separator: o.Separator = None,
    encoding: o.Encoding = None,
    skip_rows: o.SkipRows = 0,
    levels: o.Levels = None,
    methods: o.Methods = None,
    horizon: o.Horizon = 1,
    paths: o.Paths = 20_000,
    window: o.Window = 1000,
    expanding: o.Expanding = False,
    volatility: o.Volatility = "gjr",
    lags: o.Lags = 1,
    distribution: o.Distribution = "normal",
    engine: o.Engine = "auto",
    k: o.K = None,
    estimator: o.Estimator = None,
    shift: o.Shift = 0.0,
    rho: o.Rho = None,
    guard: o.Guard = True,
    kernel: o.Kernel = "bartlett",
    confidence: o.Confidence = 0.95,
    output_format: o.OutputFormat = o.Format.table,
    report: o.Report = None,
    seed: o.Seed = 0,
) -> None:
    """What is at risk tomorrow? By default: blend."""
    given = dict(locals())
    from tsrisk.io.writing import to_csv
    from tsrisk.reporting import export, terminal

    with user_facing() as notes:
        arguments = o.model_arguments(given)
        _check_destinations(file, report)
        forecasts = tsrisk.forecast(_read(given), progress=True, **arguments)
        _save(forecasts, report)
        if output_format == "table":
            terminal.print_forecast(forecasts)
        else:
            typer.echo(
                export.to_json(forecasts, notes) if output_format == "json" else to_csv(forecasts.frame), nl=False
            )


@app.command()
def evaluate(
    file: o.File,
    column: o.Outcomes = None,
    kind: o.OutcomeKind = None,
    var: o.VarColumns = None,
    es: o.EsColumns = None,
    level: o.FileLevel = None,
    horizon: o.FileHorizon = None,
    sheet: o.Sheet = None,
    date_column: o.DateColumn = None,
    date_format: o.DateFormat = None,
    decimal: o.Decimal = None,
    separator: o.Separator = None,
    encoding: o.Encoding = None,
    skip_rows: o.SkipRows = 0,
    output_format: o.OutputFormat = o.Format.table,
    report: o.Report = None,
    significance: o.Significance = 0.05,
    seed: o.Seed = 0,
) -> None:
    """Does my own model's VaR and ES pass? For a file of P&L with its forecasts."""
    given = dict(locals())
    from tsrisk.io.dataset import FileOptions
    from tsrisk.io.writing import to_csv
    from tsrisk.reporting import export, terminal

    with user_facing() as notes:
        _check_destinations(file, report)
        names = ("var", "es", "level", "horizon", *(field.name for field in fields(FileOptions)))
        with notes_held_back():
            frame = tsrisk.read_forecasts(file, column, kind, **{name: given[name] for name in names})
            say(f"Read {frame.attrs['source']}.")
        result = tsrisk.backtest(frame, significance=significance, seed=seed)
        for row in result.summary[result.summary["note"].str.contains("?", regex=False)].itertuples():
            warn(f"For {row.method} at {row.level:g}, {row.note.partition(';')[0]}")
        _save(result, report)
        if output_format == "table":
            terminal.print_backtest(result)
        elif output_format == "json":
            typer.echo(export.evaluation_to_json(result, frame.attrs["source"], notes), nl=False)
        else:
            typer.echo(to_csv(export.summary_with_p_values(result)), nl=False)


@app.command()
def tail(
    file: o.File,
    column: o.Column = None,
    kind: o.SampleKind = None,
    change: o.Change = "log",
    position: o.Position = "long",
    sheet: o.Sheet = None,
    date_column: o.DateColumn = None,
    date_format: o.DateFormat = None,
    decimal: o.Decimal = None,
    separator: o.Separator = None,
    encoding: o.Encoding = None,
    skip_rows: o.SkipRows = 0,
    levels: o.TailLevels = None,
    method: o.TailMethod = "ctm",
    k: o.K = None,
    threshold: o.Threshold = None,
    estimator: o.Estimator = None,
    shift: o.Shift = 0.0,
    rho: o.Rho = None,
    guard: o.Guard = True,
    variance: o.Variance = "hac",
    kernel: o.Kernel = "bartlett",
    bandwidth: o.HacBandwidth = None,
    confidence: o.Confidence = 0.95,
    loss: o.Loss = None,
    output_format: o.OutputFormat = o.Format.table,
    report: o.Report = None,
    seed: o.Seed = 0,
) -> None:
    """How heavy is this tail, and what is a 1-in-1000 loss? For a series or for loss events."""
    given = dict(locals())
    from tsrisk.forecasting.progress import progress_bar
    from tsrisk.io.writing import to_csv
    from tsrisk.reporting import export, terminal
    from tsrisk.reporting.tail_study import TailStudy

    with user_facing() as notes, progress_bar(0, True):
        arguments = o.tail_arguments(given) | {name: given[name] for name in ("threshold", "variance", "bandwidth")}
        _check_destinations(file, report)
        fitted = tsrisk.fit_tail(_read_sample(given)[0], method, **arguments)
        study = TailStudy(fitted, o.parse_levels(levels), loss or (), confidence)
        if report is not None:
            from tsrisk.reporting.tail_report import write_tail

            write_tail(study, report)
            say(f"Wrote the report to {report}")
        if output_format == "table":
            terminal.print_tail(study)
        else:
            typer.echo(
                export.tail_to_json(study, notes) if output_format == "json" else to_csv(study.comparison), nl=False
            )


@app.command()
def trend(
    file: o.File,
    column: o.Column = None,
    kind: o.SampleKind = None,
    change: o.Change = "log",
    position: o.Position = "long",
    sheet: o.Sheet = None,
    date_column: o.DateColumn = None,
    date_format: o.DateFormat = None,
    decimal: o.Decimal = None,
    separator: o.Separator = None,
    encoding: o.Encoding = None,
    skip_rows: o.SkipRows = 0,
    minimum: o.Minimum = None,
    by: o.By = None,
    bandwidth: o.TrendBandwidth = None,
    k: o.LocalK = "samsee",
    window: o.TrendWindow = "centred",
    volatility: o.TrendVolatility = "auto",
    level: o.Level = 0.99,
    confidence: o.Confidence = 0.95,
    points: o.Points = 200,
    output_format: o.OutputFormat = o.Format.table,
    report: o.Report = None,
    seed: o.Seed = 0,
) -> None:
    """Is the tail getting heavier, or do large losses come more often? For loss events or a series."""
    given = dict(locals())
    from tsrisk.forecasting.progress import progress_bar
    from tsrisk.io.writing import to_csv
    from tsrisk.reporting import export, terminal

    with user_facing() as notes, progress_bar(0, True):
        _check_destinations(file, report)
        losses, categories = _read_sample(given)
        arguments = {name: given[name] for name in ("window", "minimum", "level", "confidence", "points", "seed")}
        arguments |= {"by": categories, "volatility": o.filter_name(volatility)}
        result = tsrisk.fit_trend(losses, o.number_or_text(bandwidth), o.number_or_text(k), **arguments)
        _save(result, report)
        if output_format == "table":
            terminal.print_trend(result)
        else:
            typer.echo(
                export.trend_to_json(result, notes) if output_format == "json" else to_csv(export.trend_rows(result)),
                nl=False,
            )


def _save(result: "tsrisk.Backtest | tsrisk.Forecasts | tsrisk.Trend", report: Path | None) -> None:
    """Before anything is printed, since a closed pipe, as from `head`, ends the process."""
    if report is not None:
        result.to_html(report)
        say(f"Wrote the report to {report}")


def _file_arguments(given: dict[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
    from tsrisk.io.dataset import FileOptions

    options = FileOptions(**{field.name: given[field.name] for field in fields(FileOptions)})
    return given["file"], given["column"], given["kind"], given["change"], options


def _read(given: dict[str, Any]) -> "pd.Series":
    """Say what was read first, and the notes on it after."""
    from tsrisk.io.losses import describe
    from tsrisk.io.reading import read_series

    with notes_held_back():
        (losses,) = read_series(*_file_arguments(given), single=True)
        say(f"Read {describe(losses)}.")
    return losses


def _read_sample(given: dict[str, Any]) -> "tuple[pd.Series, pd.Series | None]":
    """The same for a series or for events: the losses of the position, and their categories."""
    from tsrisk.io.losses import describe, for_position
    from tsrisk.io.reading import read_sample

    with notes_held_back():
        losses, categories = read_sample(*_file_arguments(given), given.get("by"))
        losses = for_position(losses, given["position"])
        say(f"Read {describe(losses)}.")
    return losses, categories


def _check_destinations(file: Path, *destinations: Path | None) -> None:
    """Before the long part of the run, and so that no file of this run replaces another."""
    from tsrisk.io.writing import check_destination

    taken = {file.resolve()}
    for path in filter(None, destinations):
        check_destination(path)
        if path.resolve() in taken:
            raise InputError(f"{path} is the input or another output of this run. Choose another name.")
        taken.add(path.resolve())


def _default_methods(arguments: dict[str, Any]) -> list[str]:
    """Every baseline that can reach the levels: an empirical quantile cannot go beyond its window."""
    from tsrisk.forecasting.settings import BASELINES, METHODS
    from tsrisk.tails.law import expected_count

    level, n = max(arguments.get("levels", [0.99])), arguments["window"] - arguments["lags"]
    beyond = level < 1 and n >= 99 and expected_count(n, 1 - level) < 1
    left_out = [name for name in BASELINES if beyond and METHODS[name][0] == "empirical"]
    if left_out:
        warn(f"Left out {' and '.join(left_out)}: level {level:g} is at or beyond the edge of the window.")
    return ["blend", "ctm", "upot", *(name for name in BASELINES if name not in left_out)]
