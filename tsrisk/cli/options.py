"""The flags that only the commands have. Nothing heavy is imported here, so that --help is instant."""

import re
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
    Path, typer.Argument(help="The data: text, a workbook or Parquet; - for standard input.", metavar="FILE")
]
Files = Annotated[
    list[Path], typer.Argument(help="Files of one or more series each; - for standard input.", metavar="FILE...")
]
Weights = Annotated[list[str] | None, option("Input", "Make one portfolio of the series, as in AAPL=0.6,MSFT=0.4.")]
Positions = Annotated[
    Path | None, option("Input", "A file of money, quantities or sensitivities: the risk is in money.")
]
Measure = Annotated[str | None, option("Input", "money, quantity or sensitivity, where the positions do not say.")]
Proxy = Annotated[list[str] | None, option("Input", "What stands in for a short history, as in NEW=SPX.")]
Group = Annotated[str | None, option("Output", "A column of the positions, such as desk, to group by.", "--by")]
Contributions = Annotated[Path | None, option("Output", "Write the contributions to this .csv or .parquet file.")]
Scheduler = Annotated[str | None, option("Model", "The address of a Dask scheduler, in place of --jobs.")]


Confidence = Annotated[float, option("Model", "The coverage of the intervals.")]

TailMethod = Annotated[
    str | None,
    option(
        "Model",
        "uctm, ctm, pot, upot, blend, empirical, kernel, trimmed, brute-force, mcneil-frey, normal, student. Default: "
        "uctm; ctm with --k, --threshold, --estimator or --variance published.",
    ),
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
Steady = Annotated[bool, option("Model", "Keep k steady across windows. --no-steady gives the paper's raw curve.")]
TrendWindow = Annotated[str, option("Model", "centred, or trailing to use no later loss.")]
By = Annotated[str | None, option("Input", "A column of categories, each of which gets figures of its own.")]
TrendVolatility = Annotated[
    str, option("Model", "The filter: auto (gjr for returns only), none, gjr, garch, egarch or aparch.")
]
Level = Annotated[float, option("Model", "Of the VaR and ES of a single loss.")]
Points = Annotated[int, option("Model", "The number of times at which centred windows are fitted.")]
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
FileLevels = Annotated[
    list[str] | None,
    option("Input", "The level of the columns whose names give none; or one for each --var, in order.", "--level"),
]
FileHorizon = Annotated[int | None, option("Input", "The days that each row spans, where the rows overlap.")]

OutputFormat = Annotated[Format, option("Output", "What goes to standard output.", "--format")]
Report = Annotated[Path | None, option("Output", "Write an HTML report to this file.")]
Output = Annotated[
    Path | None,
    option("Output", "Write every forecast to this .csv or .parquet file; for several series, .parquet is a folder."),
]
Rules = Annotated[str | None, option("Output", "frtb adds Basel's table of desks: limits, attribution, multiplier.")]
Significance = Annotated[float, option("Output", "A test rejects when its p-value is below this.")]
Seed = Annotated[int, option("Output", "For bootstraps and simulations.")]


def parse_weights(given: list[str] | None) -> dict[str, float] | None:
    """A name may hold commas or equals signs, as "Apple, Inc." and EURUSD=X do."""
    text = ",".join(given or [])
    *parts, rest = re.split(r"=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?:,|$)", text)
    if rest.strip():
        raise InputError(f"--weights takes names with shares, as in AAPL=0.6,MSFT=0.4; got {text!r}.")
    shares = {name.strip(): float(share) for name, share in zip(parts[::2], parts[1::2], strict=True)}
    if 2 * len(shares) < len(parts):
        raise InputError(f"--weights names a series twice: {text}. Give each one share.")
    return shares or None
