"""The commands `tail` and `trend`."""

import typer

import tsrisk
from tsrisk.cli import options as o
from tsrisk.cli.files import check_destinations, read_sample, save
from tsrisk.cli.streams import say, user_facing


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
    from tsrisk.forecasting.progress import compile_notice
    from tsrisk.io.writing import to_csv
    from tsrisk.reporting import export, terminal
    from tsrisk.reporting.tail_study import TailStudy

    with user_facing() as notes, compile_notice():
        arguments = o.tail_arguments(given) | {name: given[name] for name in ("threshold", "variance", "bandwidth")}
        check_destinations([file], report)
        fitted = tsrisk.fit_tail(read_sample(given)[0], method, **arguments)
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
    from tsrisk.forecasting.progress import compile_notice
    from tsrisk.io.writing import to_csv
    from tsrisk.reporting import export, terminal

    with user_facing() as notes, compile_notice():
        check_destinations([file], report)
        losses, categories = read_sample(given)
        arguments = {name: given[name] for name in ("window", "minimum", "level", "confidence", "points", "seed")}
        arguments |= {"by": categories, "volatility": o.filter_name(volatility)}
        result = tsrisk.fit_trend(losses, o.number_or_text(bandwidth), o.number_or_text(k), **arguments)
        save(result, report)
        if output_format == "table":
            terminal.print_trend(result)
        else:
            typer.echo(
                export.trend_to_json(result, notes) if output_format == "json" else to_csv(export.trend_rows(result)),
                nl=False,
            )
