"""The options that commands share. Nothing heavy is imported here, so that --help is instant."""

from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from tsrisk.errors import InputError


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


def option(panel: str, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, **more)


File = Annotated[
    Path,
    typer.Argument(
        help="The data: text, a workbook or Parquet; - for standard input.",
        metavar="FILE",
        show_default=False,
    ),
]
Files = Annotated[
    list[Path],
    typer.Argument(
        help="One or more files of one or more series each; - for standard input.",
        metavar="FILE...",
        show_default=False,
    ),
]
Weights = Annotated[list[str] | None, option("Input", "Make one portfolio of the series, as in AAPL=0.6,MSFT=0.4.")]
Scheduler = Annotated[str | None, option("Model", "The address of a Dask scheduler, in place of --jobs.")]
Column = Annotated[
    str | None, option("Input", "A column, a series, or both as AAPL:Open. Default: the (adjusted) close.")
]
Kind = Annotated[str | None, option("Input", "prices, returns or losses. Default: told from the column.")]
Change = Annotated[str, option("Input", "How prices become losses: log, simple or difference.")]
Position = Annotated[str, option("Input", "long, or short for the other tail.")]

_FILE = "File format (each is detected)"
Sheet = Annotated[str | None, option(_FILE, "A workbook's sheet, by name or by position from 0.")]
DateColumn = Annotated[str | None, option(_FILE, "The column of dates, or none.")]
DateFormat = Annotated[str | None, option(_FILE, "dmy, mdy, ymd, excel, epoch, or a pattern such as %d/%m/%Y.")]
Decimal = Annotated[str | None, option(_FILE, "The decimal mark: . or ,")]
Separator = Annotated[str | None, option(_FILE, "One character, or tab, space or none.")]
Encoding = Annotated[str | None, option(_FILE, "Such as utf-8 or cp1250.")]
SkipRows = Annotated[int, option(_FILE, "Rows at the top to ignore.")]

Levels = Annotated[
    list[str] | None,
    option("Model", "Confidence levels, repeated or with commas. Default: 0.975,0.99.", "--level", "--levels"),
]
Methods = Annotated[
    list[str] | None,
    option(
        "Model",
        "Repeated or with commas: blend, ctm, upot, pot, mcneil-frey, fhs, normal, student, historical, kernel, "
        "trimmed, brute-force.",
        "--method",
        "--methods",
    ),
]
Window = Annotated[int, option("Model", "The number of past days in each fit.")]
Expanding = Annotated[bool, option("Model", "Use all past days, once there are as many as the window.", "--expanding")]
RefitEvery = Annotated[int, option("Model", "Days between fits; the filter runs on in between.")]
Volatility = Annotated[str, option("Model", "gjr, garch, egarch, aparch, or none for no filter.")]
Lags = Annotated[int, option("Model", "The order of the AR mean.")]
Distribution = Annotated[str, option("Model", "The filter's likelihood: normal, t or skewt.")]
Engine = Annotated[str, option("Model", "auto, or arch to turn the compiled optimiser off.")]
K = Annotated[
    str | None, option("Model", "The size of the tail: a number, or a selector such as es-fit or samsee.", "--k")
]
Estimator = Annotated[str | None, option("Model", "For ctm, such as hill or de-vries; for pot, such as mle or wnls.")]
Shift = Annotated[float, option("Model", "Added to the sample before logs are taken, and taken off the results.")]
Rho = Annotated[str | None, option("Model", "The second-order parameter: a negative number, or estimate.")]
Guard = Annotated[bool, option("Model", "Let upot return plain pot where its correction is unreliable.")]
Kernel = Annotated[str, option("Model", "Of the intervals: bartlett, parzen, quadratic-spectral or tukey-hanning.")]
Confidence = Annotated[float, option("Model", "The coverage of the intervals.")]

SampleKind = Annotated[str | None, option("Input", "prices, returns, losses or events. Default: told from the file.")]
TailMethod = Annotated[
    str,
    option("Model", "ctm, pot, upot, blend, empirical, kernel, trimmed, brute-force, mcneil-frey, normal, student."),
]
TailLevels = Annotated[
    list[str] | None,
    option("Model", "Confidence levels, repeated or with commas. Default: 0.99,0.999.", "--level", "--levels"),
]
Threshold = Annotated[float | None, option("Model", "The threshold itself, in place of --k.")]
Variance = Annotated[str, option("Model", "Where the intervals come from: hac, published or bootstrap.")]
HacBandwidth = Annotated[
    int | None, option("Model", "Of the kernel, in observations. Default: from the sample's size.")
]
Loss = Annotated[
    list[float] | None, option("Output", "A loss to give the return period of; 0.1 for 10%. May be repeated.")
]
TrendBandwidth = Annotated[
    str | None,
    option("Model", "Half a window: a time such as 170D or 2Y, or a fraction. Default: chosen from the data."),
]
LocalK = Annotated[str, option("Model", "The selector of each window's k, or a number for the whole sample.", "--k")]
TrendWindow = Annotated[str, option("Model", "centred, or trailing to use no later loss.")]
Minimum = Annotated[float | None, option("Input", "The reporting floor: smaller losses are left out.")]
By = Annotated[str | None, option("Input", "A column of categories, each of which gets a trend of its own.")]
TrendVolatility = Annotated[
    str, option("Model", "The filter: auto (gjr for returns only), none, gjr, garch, egarch or aparch.")
]
Level = Annotated[float, option("Model", "Of the VaR and ES of a single loss.")]
Points = Annotated[int, option("Model", "The number of times at which centred windows are fitted.")]
Horizon = Annotated[int, option("Model", "Forecast the sum of the losses over this many days, by simulation.")]
Paths = Annotated[int, option("Model", "The number of simulated paths, for a horizon above 1.")]
Outcomes = Annotated[str | None, option("Input", "The column of P&L, returns or losses. Default: found by its name.")]
OutcomeKind = Annotated[
    str | None, option("Input", "returns if a gain is positive, or losses. Default: told from the name.")
]
VarColumns = Annotated[
    list[str] | None, option("Input", "A column of VaR; may be repeated. Default: found by name.", "--var")
]
EsColumns = Annotated[
    list[str] | None, option("Input", "A column of ES; may be repeated. Default: found by name.", "--es")
]
FileLevel = Annotated[float | None, option("Input", "The level of the columns whose names give none.")]
FileHorizon = Annotated[int | None, option("Input", "The days that each row spans, where the rows overlap.")]
Jobs = Annotated[int, option("Model", "The number of processes.")]

OutputFormat = Annotated[Format, option("Output", "What goes to standard output.", "--format")]
Report = Annotated[Path | None, option("Output", "Write an HTML report to this file.")]
Output = Annotated[
    Path | None,
    option("Output", "Write every forecast to this .csv or .parquet file; for several series, .parquet is a folder."),
]
Significance = Annotated[float, option("Output", "A test rejects when its p-value is below this.")]
Seed = Annotated[int, option("Output", "For bootstraps and simulations.")]


def items(given: list[str] | None) -> list[str]:
    return [item.strip() for text in given or [] for item in text.split(",")]


def number_or_text(text: str | None) -> Any:
    """For an option that takes a number or a name."""
    for number in (int, float):
        with suppress(TypeError, ValueError):
            return number(text)  # type: ignore[arg-type]
    return text


def filter_name(text: str) -> str | None:
    return None if text.lower() == "none" else text


def tail_arguments(given: dict[str, Any]) -> dict[str, Any]:
    """The options that `fit_tail`, `roll` and `forecast` share."""
    arguments = {name: given[name] for name in ("estimator", "shift", "guard", "kernel", "seed")}
    return arguments | {name: number_or_text(given[name]) for name in ("k", "rho")}


def parse_levels(given: list[str] | None) -> list[float] | None:
    try:
        return [float(level) for level in items(given)] or None
    except ValueError:
        raise InputError(f"--level takes numbers such as 0.99; got {','.join(items(given))!r}.") from None


def parse_weights(given: list[str] | None) -> dict[str, float] | None:
    try:
        shares = {name.strip(): float(share) for name, share in (item.rsplit("=", 1) for item in items(given))}
    except ValueError:
        raise InputError(
            f"--weights takes names with shares, as in AAPL=0.6,MSFT=0.4; got {','.join(items(given))!r}."
        ) from None
    if len(shares) < len(items(given)):
        raise InputError(f"--weights names a series twice: {','.join(items(given))}. Give each one share.")
    return shares or None


def model_arguments(given: dict[str, Any]) -> dict[str, Any]:
    """A command's model options as the arguments of `roll` or `forecast`. Absent lists are left out."""
    as_they_are = (
        "window",
        "expanding",
        "position",
        "lags",
        "distribution",
        "engine",
        "confidence",
        "horizon",
        "paths",
        "jobs",
    )
    arguments = {name: given[name] for name in as_they_are} | tail_arguments(given)
    arguments["volatility"] = filter_name(given["volatility"])
    if methods := items(given["methods"]):
        arguments["methods"] = methods
    if levels := parse_levels(given["levels"]):
        arguments["levels"] = levels
    return arguments
