"""The command `annual`."""

from typing import Annotated

import tsrisk
from tsrisk.cli import options as o
from tsrisk.cli.files import check_destinations, emit, read_sample, save
from tsrisk.cli.options import option
from tsrisk.options import FileOptions, FloorOptions, RegisterOptions, number_or_text, parse_levels

Column = Annotated[str | None, option("Input", "The column of amounts. Default: found by its name.")]
Years = Annotated[float | None, option("Input", "The years observed, for events without dates.")]
Method = Annotated[str | None, option("Model", "The tail: pot (the default), ctm, uctm, upot, blend or mcneil-frey.")]
K = Annotated[
    str | None, option("Model", "The tail's size: a number or a selector. Default: at most the top tenth.", "--k")
]
Estimator = Annotated[
    str | None, option("Model", "As in tail. Default: zhang-stephens; mle with --method pot, --k or --threshold.")
]
Frequency = Annotated[str, option("Model", "poisson, negative-binomial, or auto to let the yearly counts decide.")]
Cap = Annotated[float | None, option("Model", "The most that a single loss can cost.")]


def annual(
    file: o.File,
    reading: FileOptions,
    register: RegisterOptions,
    floor: FloorOptions,
    column: Column = None,
    by: o.By = None,
    years: Years = None,
    levels: o.TailLevels = None,
    method: Method = None,
    k: K = None,
    threshold: o.Threshold = None,
    estimator: Estimator = None,
    frequency: Frequency = "auto",
    cap: Cap = None,
    bandwidth: o.TrendBandwidth = None,
    confidence: o.Confidence = 0.95,
    output_format: o.OutputFormat = o.Format.table,
    report: o.Report = None,
    seed: o.Seed = 0,
) -> None:
    """What do the losses of a bad year add up to, and is that figure rising? For loss events."""
    from tsrisk.annual.total import LEVELS
    from tsrisk.forecasting.progress import compile_notice
    from tsrisk.reporting.annual import output
    from tsrisk.reporting.annual.study import AnnualStudy

    check_destinations([file], report)
    with compile_notice():
        losses, categories = read_sample(file, {"column": column, "kind": "events"}, {}, reading, by, register)
        result = tsrisk.annual_loss(
            losses,
            method,
            number_or_text(k),
            threshold=threshold,
            estimator=estimator,
            frequency=frequency,
            cap=cap,
            by=categories,
            years=years,
            bandwidth=number_or_text(bandwidth),
            seed=seed,
            **floor,
        )
        study = AnnualStudy(result, parse_levels(levels) or LEVELS, confidence)
        save(study, report)
        emit(output, study, output_format)
