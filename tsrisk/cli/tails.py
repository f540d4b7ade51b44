"""The commands `tail` and `trend`."""

from typing import Any

import tsrisk
from tsrisk.cli import options as o
from tsrisk.cli.files import check_destinations, emit, read_sample, save
from tsrisk.options import (
    EstimatorOptions,
    FileOptions,
    FloorOptions,
    PositionOptions,
    RegisterOptions,
    SeriesOptions,
    filter_name,
    number_or_text,
    parse_levels,
)


def tail(
    file: o.File,
    series: SeriesOptions,
    side: PositionOptions,
    reading: FileOptions,
    register: RegisterOptions,
    floor: FloorOptions,
    model: EstimatorOptions,
    by: o.By = None,
    levels: o.TailLevels = None,
    method: o.TailMethod = None,
    threshold: o.Threshold = None,
    variance: o.Variance = "hac",
    bandwidth: o.HacBandwidth = None,
    confidence: o.Confidence = 0.95,
    loss: o.Loss = None,
    output_format: o.OutputFormat = o.Format.table,
    report: o.Report = None,
) -> None:
    """How heavy is this tail, and how large is one loss in 1,000? For a series or for loss events."""
    from tsrisk.forecasting.progress import compile_notice
    from tsrisk.reporting.tail import output
    from tsrisk.reporting.tail.study import TailStudy

    check_destinations([file], report)
    if method is None:  # a given k, estimator or published variance is one for the published method
        published = {"k", "estimator"} & set(model) or threshold is not None or variance == "published"
        method = "ctm" if published else "uctm"
    with compile_notice():
        losses, categories = read_sample(file, series, side, reading, by, register)
        fitted = tsrisk.fit_tail(
            losses, method, threshold=threshold, variance=variance, bandwidth=bandwidth, by=categories, **floor, **model
        )
        study = TailStudy(fitted, parse_levels(levels), loss or (), confidence)
        save(study, report)
        emit(output, study, output_format)


def trend(
    file: o.File,
    series: SeriesOptions,
    side: PositionOptions,
    reading: FileOptions,
    register: RegisterOptions,
    floor: FloorOptions,
    by: o.By = None,
    bandwidth: o.TrendBandwidth = None,
    k: o.LocalK = "samsee",
    steady: o.Steady = True,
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
    from tsrisk.forecasting.progress import compile_notice
    from tsrisk.reporting.trend import output

    check_destinations([file], report)
    with compile_notice():
        losses, categories = read_sample(file, series, side, reading, by, register)
        model: dict[str, Any] = {"window": window, "volatility": filter_name(volatility), "points": points}
        model |= {"level": level, "confidence": confidence, "seed": seed, **floor}
        model["steady"] = steady
        result = tsrisk.fit_trend(losses, number_or_text(bandwidth), number_or_text(k), by=categories, **model)
        save(result, report)
        emit(output, result, output_format)
