"""The options of reading and of the model, each declared once.

The library's signatures, the commands' flags and the keys of a settings file are all made from these. Nothing
heavy is imported here, so that --help is instant.
"""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import date
from functools import cache, wraps
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypedDict, TypeVar, Union, cast, get_args

from tsrisk._memory import within_memory
from tsrisk.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Moment = str | int | date | None
_Function = TypeVar("_Function", bound=Callable[..., Any])


class Option(NamedTuple):
    """`parse` reads what is typed. An option with a `singular` name may be repeated under either, or list values."""

    default: object
    help: str
    parse: Callable[[Any], object] | None = None
    singular: str = ""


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


def parse_levels(given: list[str] | None) -> list[float] | None:
    try:
        return [float(level) for level in items(given)] or None
    except ValueError:
        raise InputError(f"--level takes numbers such as 0.99; got {','.join(items(given))!r}.") from None


def by_name(text: str) -> str | dict[str, str]:
    """One value, or NAME=value,NAME=value. A name may hold commas or equals signs."""
    if "=" not in text:
        return text
    *parts, rest = re.split(r"=\s*([^,=]+?)\s*(?:,|$)", text)
    named = {name.strip(): value for name, value in zip(parts[::2], parts[1::2], strict=True)}
    if rest.strip() or 2 * len(named) < len(parts):
        raise InputError(f"Expected one value for each name, as in A=x,B=y; got {text!r}.")
    return named


class SeriesOptions(TypedDict, total=False):
    column: Annotated[
        str | int | None, Option(None, "A column, a series, or both as AAPL:Open. * for all. Default: the close.")
    ]
    kind: Annotated[str | None, Option(None, "prices, returns or losses; in tail, trend and monitor also events.")]
    change: Annotated[str, Option("log", "How prices become losses: log, simple or difference.")]


class SpanOptions(TypedDict, total=False):
    start: Annotated[Moment, Option(None, "Use the rows from this date on, such as 2015 or 2015-03-31.")]
    end: Annotated[Moment, Option(None, "And up to this date, inclusive. For events, the two are the time observed.")]


class FileOptions(SpanOptions, total=False):
    series_column: Annotated[
        str | int | None, Option(None, "In a long table, the column that names each row's series.")
    ]
    sheet: Annotated[str | int | None, Option(None, "A workbook's sheet, by name or by position from 0.")]
    date_column: Annotated[
        str | int | None,
        Option(None, "The column of dates; or occurrence, discovery or accounting; or none for no dates."),
    ]
    date_format: Annotated[str | None, Option(None, "dmy, mdy, ymd, excel, epoch, or a pattern such as %d/%m/%Y.")]
    decimal: Annotated[str | None, Option(None, "The decimal mark: . or ,")]
    separator: Annotated[str | None, Option(None, "One character, or tab, space or none.")]
    encoding: Annotated[str | None, Option(None, "Of a text file, such as utf-8 or cp1250.")]
    skip_rows: Annotated[int, Option(0, "The number of rows at the top to ignore.")]


class RegisterOptions(TypedDict, total=False):
    recoveries: Annotated[str, Option("auto", "net or gross. auto nets them where the file says whose they are.")]
    event_column: Annotated[str | int | None, Option(None, "The column that says which rows are one event.")]
    inflation: Annotated[float | None, Option(None, "Restate amounts in the last date's prices by this yearly rate.")]
    price_index: Annotated[
        Union[str, PathLike[str], "pd.Series", None],
        Option(None, "Or by this index: a file of dates and levels, or a column."),
    ]
    incomplete: Annotated[Moment, Option(None, "Leave out a last period that is not fully recorded: 6M, or from 2024.")]


class EventOptions(RegisterOptions, FileOptions): ...


class RangeOptions(TypedDict, total=False):
    range: Annotated[bool, Option(True, "Let blend use each day's range, where a file has highs and lows.")]
    realized: Annotated[str | None, Option(None, "A column of each day's variance, such as realized variance.")]


class PositionOptions(TypedDict, total=False):
    position: Annotated[str, Option("long", "long, or short to negate the losses and study the other tail.")]


class EstimatorOptions(TypedDict, total=False):
    k: Annotated[
        int | str | None, Option(None, "The tail's size: a number, or a selector such as samsee.", number_or_text)
    ]
    estimator: Annotated[str | None, Option(None, "For ctm, such as hill or de-vries; for pot, such as mle or wnls.")]
    shift: Annotated[float, Option(0.0, "Added to the sample before logs are taken, and taken off the results.")]
    rho: Annotated[
        float | str | None, Option(None, "The second-order parameter: below 0, or estimate.", number_or_text)
    ]
    guard: Annotated[bool, Option(True, "Let upot return plain pot where its correction is unreliable.")]
    kernel: Annotated[
        str, Option("bartlett", "Of the intervals: bartlett, parzen, quadratic-spectral or tukey-hanning.")
    ]
    seed: Annotated[int, Option(0, "For bootstraps and simulations.")]


_METHODS = (
    "Any of blend, ctm, uctm, upot, pot, mcneil-frey, fhs, normal, student, historical, skewt, ewma, kernel, trimmed, "
    "brute-force."
)


class WindowOptions(TypedDict, total=False):
    levels: Annotated[float | Iterable[float], Option((0.975, 0.99), "Of VaR and ES.", parse_levels, "level")]
    methods: Annotated[str | Iterable[str], Option(("blend",), _METHODS, items, "method")]
    window: Annotated[int, Option(1000, "The number of past observations in each fit.")]
    tail_window: Annotated[int | None, Option(None, "Fit the tail to up to this many, more than the filter's window.")]
    expanding: Annotated[bool, Option(False, "Use the whole past, once it is as long as the window.")]
    confidence: Annotated[float, Option(0.95, "The coverage of the intervals, which include the filter's error.")]
    volatility: Annotated[str | None, Option("gjr", "The filter: gjr, garch, egarch, aparch or none.", filter_name)]
    lags: Annotated[int, Option(1, "The order of the AR mean.")]
    distribution: Annotated[str, Option("normal", "The filter's likelihood: normal, t or skewt.")]
    engine: Annotated[str, Option("auto", "auto, or arch to turn the compiled optimiser off.")]


class HorizonOptions(TypedDict, total=False):
    horizon: Annotated[int, Option(1, "Forecast the sum of the losses over this many periods, by simulation.")]
    paths: Annotated[int, Option(20_000, "The number of simulated paths, for a horizon above 1.")]


class RefitOptions(TypedDict, total=False):
    refit_every: Annotated[
        int, Option(1, "Periods between fits. In between, the filter runs on with fixed parameters.")
    ]


class PolicyOptions(TypedDict, total=False):
    severity: Annotated[str, Option("warning", "From which an alert needs attention: info, warning or critical.")]
    es_limit: Annotated[
        float | str | Mapping[str, float | str | None] | None,
        Option(None, "Alert if the highest ES passes this: 0.05, 5% or none; by series as in A=5%,B=8%.", by_name),
    ]
    max_age: Annotated[int | None, Option(None, "Alert if the latest observation is more than this many days old.")]


class SideOptions(TypedDict, total=False):
    position: Annotated[
        str | Mapping[str, str],
        Option("long", "long or short, for the input's series; or as in A=long,B=short.", by_name),
    ]


class WebhookOptions(TypedDict, total=False):
    webhook: Annotated[str | None, Option(None, "Post new alerts to this address as JSON. It is not stored.")]


class JobOptions(TypedDict, total=False):
    jobs: Annotated[int, Option(None, "The number of processes. Default, and at most: one for each core.")]


class FloorOptions(TypedDict, total=False):
    minimum: Annotated[float | None, Option(None, "The reporting floor of loss events: smaller ones are left out.")]


class ForecastOptions(WindowOptions, PositionOptions, HorizonOptions, EstimatorOptions): ...


class RollOptions(ForecastOptions, RefitOptions): ...


class StoredOptions(WindowOptions, RefitOptions, SideOptions, HorizonOptions, EstimatorOptions, FloorOptions): ...


class MonitorOptions(StoredOptions, PolicyOptions, WebhookOptions): ...


@cache
def declared(group: type) -> dict[str, Option]:
    return {name: get_args(annotation)[1] for name, annotation in group.__annotations__.items()}


def with_defaults(group: type, given: Mapping[str, Any]) -> Any:
    """Every option of `group`, and no other."""
    return {name: given.get(name, option.default) for name, option in declared(group).items()}


def spelled_out(function: _Function) -> _Function:
    """Show each option of ``**options: Unpack[Group]`` in the signature and the docstring, and refuse any other."""
    signature = inspect.signature(function)
    *parameters, rest = signature.parameters.values()
    (group,) = get_args(rest.annotation)
    lines = [inspect.getdoc(function) or "", "", "Other Parameters", "----------------"]
    for name, annotation in group.__annotations__.items():
        kind, option = get_args(annotation)
        parameters.append(inspect.Parameter(name, rest.KEYWORD_ONLY, default=option.default, annotation=kind))
        lines += [name, f"    {option.help}"]
    signature = signature.replace(parameters=parameters)

    @wraps(function)
    def checked(*args: Any, **kwargs: Any) -> Any:
        if unknown := kwargs.keys() - signature.parameters.keys():
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument {min(unknown)!r}")
        with within_memory():
            return function(*args, **kwargs)

    checked.__doc__, checked.__signature__ = "\n".join(lines), signature  # type: ignore[attr-defined]
    return cast(_Function, checked)
