"""What the commands share: reading the input, writing the outputs, and reaching a cluster."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from tsrisk._cores import cores
from tsrisk.cli.options import parse_weights
from tsrisk.cli.streams import notes_held_back, say, write_data
from tsrisk.errors import InputError
from tsrisk.options import (
    FileOptions,
    PositionOptions,
    RangeOptions,
    RegisterOptions,
    SeriesOptions,
    WindowOptions,
    with_defaults,
)

if TYPE_CHECKING:
    import pandas as pd

    from tsrisk.series.portfolio import Portfolio


class Read(NamedTuple):
    """One series or several, the measure of each that has one, and why any could not be read."""

    losses: "pd.Series | dict[str, pd.Series]"
    realized: "dict[str, pd.Series] | None"
    failures: dict[str, str]
    portfolio: "Portfolio | None" = None  # whose losses they are


def read_losses(
    files: list[Path],
    series: SeriesOptions,
    reading: FileOptions,
    weights: list[str] | None,
    ranges: RangeOptions,
    model: Mapping[str, Any],
) -> Read:
    """Say what was read first, and the notes on it after."""
    from tsrisk.forecasting.methods import any_takes_realized
    from tsrisk.reading.inputs import read_book
    from tsrisk.reading.measures import wanted_measures
    from tsrisk.reading.roles.kinds import guess_kinds
    from tsrisk.series.portfolio import portfolio_of
    from tsrisk.series.realized import RANGE, measure_of

    with notes_held_back():
        shares = parse_weights(weights)
        chosen = with_defaults(WindowOptions, model)
        usable = shares is None and any_takes_realized(chosen["methods"], chosen["volatility"])
        wanted = wanted_measures(ranges.get("range", True), ranges.get("realized"), usable)
        book = read_book(
            files, options=reading, only=shares or (), measures=wanted, **with_defaults(SeriesOptions, series)
        )
        guess_kinds(book)
        losses = book.losses()
        portfolio = None if shares is None else portfolio_of(losses, shares, book.failures)
        if portfolio is not None:
            losses, book.failures = {"portfolio": portfolio.losses}, {}
        if not losses:
            raise InputError(" ".join(dict.fromkeys(list(book.failures.values())[:5])))
        realized = {
            name: measure_of(own.frame, losses[name], book.facts[name].change, own.source)
            for name, own in book.measures.items()
            if name in losses and (own.source != RANGE or book.facts[name].kind == "prices")
        }
        if alone := len(losses) + len(book.failures) == 1:
            _announced(*losses.values())
        else:
            say(f"Read {len(losses):,} series of {' and '.join(sorted({own.kind for own in book.facts.values()}))}.")
        if realized and "realized" in ranges:
            say(f"blend also uses the realized measure in column {ranges['realized']!r}.")
        elif realized:
            say("blend also uses each day's range, where the highs and lows pass its checks. --no-range stops that.")
    return Read(next(iter(losses.values())) if alone else losses, realized or None, book.failures, portfolio)


def _announced(losses: "pd.Series") -> "pd.Series":
    from tsrisk.reporting.shared.source import describe
    from tsrisk.series.facts import facts_of

    say(f"Read {describe(facts_of(losses))}.")
    return losses


def read_sample(
    file: Path,
    series: SeriesOptions,
    side: PositionOptions,
    reading: FileOptions,
    by: str | None,
    register: RegisterOptions,
) -> "tuple[pd.Series, pd.Series | None]":
    """The same for one series or for events: the losses of the position, and their categories."""
    from tsrisk.reading import inputs
    from tsrisk.series.losses import for_position

    with notes_held_back():
        losses, categories = inputs.read_sample(
            file, options=reading, by=by, register=register, **with_defaults(SeriesOptions, series)
        )
        return _announced(for_position(losses, **with_defaults(PositionOptions, side))), categories


def check_destinations(inputs: list[Path], *destinations: Path | None, store: Path | None = None) -> None:
    """Before the long part of the run, and so that no file of this run replaces another."""
    from tsrisk.reporting.writing import check_destination

    taken = {path.resolve() for path in inputs}
    for path in filter(None, (store, *destinations)):
        check_destination(path, may_be_a_store=path is store)
        if path.resolve() in taken:
            raise InputError(f"{path} is the input or another output of this run. Choose another name.")
        taken.add(path.resolve())


def save(result: Any, report: Path | None) -> None:
    if report is not None:
        result.to_html(report)
        say(f"Wrote the report to {report}")


def emit(output: ModuleType, result: object, form: str) -> None:
    """`output` is the module of that name in the result's folder of `reporting`."""
    from tsrisk.reporting.writing import to_csv

    if form == "table":
        output.show(result)
    else:
        write_data(output.to_json(result) if form == "json" else to_csv(output.rows(result)))


def default_jobs(scheduler: str | None) -> int:
    return cores() if scheduler is None else 1


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A Dask client for the scheduler at `address`, or None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install ".[dask]".') from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}. Start one with `dask scheduler`.") from None
    with client:
        if not client.nthreads():
            say(f"The scheduler has no worker yet. Start one with `dask worker {address}`.")
        yield client
