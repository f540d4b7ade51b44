"""What the commands share: reading the input, writing the outputs, and reaching a cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsrisk.cli.options import parse_weights
from tsrisk.cli.streams import notes_held_back, say
from tsrisk.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def file_options(given: dict[str, Any]) -> Any:
    from tsrisk.io.dataset import FileOptions

    return FileOptions(**{field.name: given[field.name] for field in fields(FileOptions)})


def read_losses(given: dict[str, Any]) -> "tuple[pd.Series | dict[str, pd.Series], dict[str, str]]":
    """One series or several, and why any could not be read. Say what was read first, and the notes on it after."""
    from tsrisk.io.book import read_book
    from tsrisk.io.losses import describe
    from tsrisk.io.portfolio import portfolio_losses

    with notes_held_back():
        book = read_book(given["files"], given["column"], given["kind"], given["change"], file_options(given))
        losses = book.losses()
        if (weights := parse_weights(given["weights"])) is not None:
            losses, book.failures = {"portfolio": portfolio_losses(losses, weights, book.failures)}, {}
        if not losses:
            raise InputError(" ".join(dict.fromkeys(list(book.failures.values())[:5])))
        if len(losses) + len(book.failures) == 1:
            (only,) = losses.values()
            say(f"Read {describe(only)}.")
            return only, {}
        say(
            f"Read {len(losses):,} series of {' and '.join(sorted({source.kind for source in book.sources.values()}))}."
        )
    return losses, book.failures


def read_sample(given: dict[str, Any]) -> "tuple[pd.Series, pd.Series | None]":
    """The same for one series or for events: the losses of the position, and their categories."""
    from tsrisk.io import reading
    from tsrisk.io.losses import describe, for_position

    with notes_held_back():
        what = (given[name] for name in ("file", "column", "kind", "change"))
        losses, categories = reading.read_sample(*what, file_options(given), given.get("by"))  # type: ignore[call-arg]
        losses = for_position(losses, given["position"])
        say(f"Read {describe(losses)}.")
    return losses, categories


def check_destinations(inputs: list[Path], *destinations: Path | None) -> None:
    """Before the long part of the run, and so that no file of this run replaces another."""
    from tsrisk.io.writing import check_destination

    taken = {path.resolve() for path in inputs}
    for path in filter(None, destinations):
        check_destination(path)
        if path.resolve() in taken:
            raise InputError(f"{path} is the input or another output of this run. Choose another name.")
        taken.add(path.resolve())


def save(result: Any, report: Path | None) -> None:
    if report is not None:
        result.to_html(report)
        say(f"Wrote the report to {report}")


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
