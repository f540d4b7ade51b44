"""The commands `backtest`, `forecast` and `evaluate`."""

from dataclasses import fields, replace
from typing import Any

import typer

import tsrisk
from tsrisk.cli import options as o
from tsrisk.cli.files import check_destinations, cluster, read_losses, save
from tsrisk.cli.streams import notes_held_back, say, user_facing
from tsrisk.errors import warn


def backtest(
    files: o.Files,
    column: o.Column = None,
    kind: o.Kind = None,
    change: o.Change = "log",
    position: o.Position = "long",
    weights: o.Weights = None,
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
    scheduler: o.Scheduler = None,
    output_format: o.OutputFormat = o.Format.table,
    report: o.Report = None,
    output: o.Output = None,
    significance: o.Significance = 0.05,
    seed: o.Seed = 0,
) -> None:
    """Would these forecasts have held? By default blend; for one series, beside ctm, upot and five baselines."""
    given = dict(locals())
    from tsrisk.backtesting.run import check_options
    from tsrisk.io.writing import check_frame_destination, to_csv, write_frame
    from tsrisk.reporting import export, terminal

    with user_facing() as notes:
        arguments = o.model_arguments(given)
        check_options(significance, seed)
        folder = output if output and output.suffix.lower() == ".parquet" else None
        check_destinations(files, report, None if folder and folder.is_dir() else output)
        losses, unread = read_losses(given)
        if not isinstance(losses, dict):
            arguments["methods"], folder = arguments.get("methods") or _default_methods(arguments), None
        if output is not None and folder is None:
            check_frame_destination(output)
        with cluster(scheduler) as executor:
            forecasts = tsrisk.roll(
                losses, refit_every=refit_every, executor=executor, output=folder, progress=True, **arguments
            )
            forecasts = _with_unread(forecasts, unread)
            result = tsrisk.backtest(
                forecasts,
                significance=significance,
                seed=seed,
                jobs=jobs if forecasts.several else 1,
                executor=executor,
            )
        save(result, report)  # before anything is printed, since a closed pipe, as from `head`, ends the process
        if output is not None:
            if folder is None:
                write_frame(forecasts.frame, output)
            say(f"Wrote the forecasts to {output}")
        if output_format == "table":
            terminal.print_backtest(result)
        elif output_format == "json":
            typer.echo(export.to_json(forecasts, notes, result), nl=False)
        else:
            typer.echo(to_csv(export.summary_with_p_values(result)), nl=False)
    raise typer.Exit(2 if forecasts.failures else 0)


def forecast(
    files: o.Files,
    column: o.Column = None,
    kind: o.Kind = None,
    change: o.Change = "log",
    position: o.Position = "long",
    weights: o.Weights = None,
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
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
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
        check_destinations(files, report)
        losses, unread = read_losses(given)
        with cluster(scheduler) as executor:
            forecasts = _with_unread(tsrisk.forecast(losses, executor=executor, progress=True, **arguments), unread)
        save(forecasts, report)
        if output_format == "table":
            terminal.print_forecast(forecasts)
        else:
            typer.echo(
                export.to_json(forecasts, notes) if output_format == "json" else to_csv(forecasts.upcoming), nl=False
            )
    raise typer.Exit(2 if forecasts.failures else 0)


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
        check_destinations([file], report)
        names = ("var", "es", "level", "horizon", *(field.name for field in fields(FileOptions)))
        with notes_held_back():
            frame = tsrisk.read_forecasts(file, column, kind, **{name: given[name] for name in names})
            say(f"Read {frame.attrs['source']}.")
        result = tsrisk.backtest(frame, significance=significance, seed=seed)
        for row in result.summary[result.summary["note"].str.contains("?", regex=False)].itertuples():
            warn(f"For {row.method} at {row.level:g}, {row.note.partition(';')[0]}")
        save(result, report)
        if output_format == "table":
            terminal.print_backtest(result)
        elif output_format == "json":
            typer.echo(export.evaluation_to_json(result, frame.attrs["source"], notes), nl=False)
        else:
            typer.echo(to_csv(export.summary_with_p_values(result)), nl=False)


def _with_unread(forecasts: "tsrisk.Forecasts", unread: dict[str, str]) -> "tsrisk.Forecasts":
    for name, reason in unread.items():
        warn(f"Left out {name}: {reason}")
    return replace(forecasts, failures=unread | forecasts.failures)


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
