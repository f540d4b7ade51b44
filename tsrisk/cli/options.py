"""The options that commands share. Nothing heavy is imported here, so that --help is instant."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from tsrisk.errors import InputError


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


def _option(panel: str, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, **more)


File = Annotated[
    Path,
    typer.Argument(
        help="Prices, returns or losses: text, a workbook or Parquet; - for standard input.",
        metavar="FILE",
        show_default=False,
    ),
]
Column = Annotated[
    str | None, _option("Input", "A column, a series, or both as AAPL:Open. Default: the (adjusted) close.")
]
Kind = Annotated[str | None, _option("Input", "prices, returns or losses. Default: told from the column.")]
Change = Annotated[str, _option("Input", "How prices become losses: log, simple or difference.")]
Position = Annotated[str, _option("Input", "long, or short for the other tail.")]

_FILE = "File format (each is detected)"
Sheet = Annotated[str | None, _option(_FILE, "A workbook's sheet, by name or by position from 0.")]
DateColumn = Annotated[str | None, _option(_FILE, "The column of dates, or none.")]
DateFormat = Annotated[str | None, _option(_FILE, "dmy, mdy, ymd, excel, epoch, or a pattern such as %d/%m/%Y.")]
Decimal = Annotated[str | None, _option(_FILE, "The decimal mark: . or ,")]
Separator = Annotated[str | None, _option(_FILE, "One character, or tab, space or none.")]
Encoding = Annotated[str | None, _option(_FILE, "Such as utf-8 or cp1250.")]
SkipRows = Annotated[int, _option(_FILE, "Rows at the top to ignore.")]

Levels = Annotated[
    list[str] | None,
    _option("Model", "Confidence levels, repeated or with commas. Default: 0.975,0.99.", "--level", "--levels"),
]
Methods = Annotated[
    list[str] | None,
    _option(
        "Model",
        "Repeated or with commas: blend, ctm, upot, pot, mcneil-frey, fhs, normal, student, historical.",
        "--method",
        "--methods",
    ),
]
Window = Annotated[int, _option("Model", "The number of past days in each fit.")]
Expanding = Annotated[bool, _option("Model", "Use all past days, once there are as many as the window.", "--expanding")]
RefitEvery = Annotated[int, _option("Model", "Days between fits; the filter runs on in between.")]
Volatility = Annotated[str, _option("Model", "gjr, garch, egarch, aparch, or none for no filter.")]
Lags = Annotated[int, _option("Model", "The order of the AR mean.")]
Distribution = Annotated[str, _option("Model", "The filter's likelihood: normal, t or skewt.")]
Engine = Annotated[str, _option("Model", "auto, or arch to turn the compiled optimiser off.")]
K = Annotated[
    str | None, _option("Model", "The size of the tail: a number, es-fit, quantile-fit or forward-stop.", "--k")
]
Confidence = Annotated[float, _option("Model", "The coverage of the intervals.")]
Jobs = Annotated[int, _option("Model", "The number of processes.")]

OutputFormat = Annotated[Format, _option("Output", "What goes to standard output.", "--format")]
Report = Annotated[Path | None, _option("Output", "Write an HTML report to this file.")]
Output = Annotated[Path | None, _option("Output", "Write every forecast to this .csv or .parquet file.")]
Significance = Annotated[float, _option("Output", "A test rejects when its p-value is below this.")]
Seed = Annotated[int, _option("Output", "For the bootstrap of the ES test.")]


def _items(given: list[str] | None) -> list[str]:
    return [item.strip() for text in given or [] for item in text.split(",")]


def model_arguments(given: dict[str, Any]) -> dict[str, Any]:
    """A command's model options as the arguments of `roll` or `forecast`. Absent lists are left out."""
    as_they_are = ("window", "expanding", "position", "lags", "distribution", "engine", "confidence")
    arguments = {name: given[name] for name in as_they_are}
    k, volatility = given["k"], given["volatility"]
    arguments["k"] = int(k) if k is not None and k.removeprefix("-").isdecimal() else k
    arguments["volatility"] = None if volatility.lower() == "none" else volatility
    if methods := _items(given["methods"]):
        arguments["methods"] = methods
    if levels := _items(given["levels"]):
        try:
            arguments["levels"] = [float(level) for level in levels]
        except ValueError:
            raise InputError(f"--level takes numbers such as 0.99; got {','.join(levels)!r}.") from None
    return arguments
