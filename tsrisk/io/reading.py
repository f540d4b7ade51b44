"""`read_losses` and `read_events`."""

from dataclasses import replace
from typing import Any

import pandas as pd

from tsrisk._checks import check_choice
from tsrisk.errors import InputError, warn
from tsrisk.io import vocabulary
from tsrisk.io.columns import Column, event_rank, label_columns, matching, no_such, series_rank, several
from tsrisk.io.dataset import Dataset, FileOptions
from tsrisk.io.files import File
from tsrisk.io.kinds import guess_kind
from tsrisk.io.losses import CHANGES, KINDS, Source, clean_values, from_clean_values
from tsrisk.io.quality import check_quality
from tsrisk.io.series import count, in_time_order


def read_losses(
    path: File,
    column: str | int | None = None,
    kind: str | None = None,
    *,
    change: str = "log",
    sheet: str | int | None = None,
    date_column: str | int | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
) -> Any:
    """Read a file of prices, returns or losses as it is. Each option overrides a guess.

    What was skipped, reordered or looks wrong is noted with a `TsriskWarning`.

    Parameters
    ----------
    path : str, path or open file
        Delimited text, a workbook or Parquet, perhaps compressed. "-" is standard input.
    column : str or int, optional
        A column's name, its position from 0, a series such as "AAPL", or both as "AAPL:Open". By default
        the adjusted close, then the close, the price, the losses, the returns, or else all columns of numbers.
    kind : {"prices", "returns", "losses"}, optional
        By default it is taken from the column's name and from how its values move.
    change : {"log", "simple", "difference"}
        How prices become losses: see `to_losses`.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0. By default the first with a table.
    date_column : str or int, optional
        The column of dates, or "none" to take the rows as they come.
    date_format : str, optional
        "dmy", "mdy", "ymd", "excel", "epoch", or a `strptime` pattern.
    decimal : {".", ","}, optional
    separator : str, optional
        One character, or "tab", "space" or "none".
    encoding : str, optional
    skip_rows : int
        The number of rows at the top to ignore.

    Returns
    -------
    Series or DataFrame
        Losses by date or, without dates, by position. Several series give a DataFrame, with NaN on the
        days when one has no loss. A Series is named after its column or series, and
        ``attrs["tsrisk"]["source"]`` says what was read.
    """
    options = FileOptions(sheet, date_column, date_format, decimal, separator, encoding, skip_rows)
    losses = read_series(path, column, kind, change, options)
    return losses[0] if len(losses) == 1 else pd.concat(losses, axis=1, sort=True)


def read_events(
    path: File,
    column: str | int | None = None,
    *,
    sheet: str | int | None = None,
    date_column: str | int | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
) -> pd.Series:
    """Read a file of loss events. Every row with an amount is kept, so dates may repeat.

    By default `column` is the first that is named like an amount, or else the only column of numbers. The
    other options are those of `read_losses`.

    Returns
    -------
    Series
        The amounts, named after their column, in date order. Those of one date keep the file's order.
    """
    dataset = Dataset(path, FileOptions(sheet, date_column, date_format, decimal, separator, encoding, skip_rows))
    columns, unmatched = _narrow(dataset, column)
    if unmatched is not None:
        raise no_such("column", unmatched, [other.full_name for other in dataset.columns])
    chosen, *rivals = _best(columns, event_rank)
    if rivals and (column is not None or event_rank(chosen) > 0):
        raise several([other.full_name for other in (chosen, *rivals)])
    if rivals:
        names = ", ".join(other.full_name for other in rivals)
        warn(f"Read the amounts in column {chosen.full_name!r}. For {names}, use column= (--column).")
    amounts = clean_values(dataset.load([chosen], [])[0][0].rename(chosen.full_name), "losses")
    if amounts.max() <= 0 < -amounts.min():
        warn("No amount is positive, so they are taken for losses written as negative numbers, and negated.")
        amounts = 0.0 - amounts
    if others := int((amounts <= 0).sum()):
        warn(f"Kept {count(others, 'event')} with an amount of zero or less.")
    return from_clean_values(amounts, Source("losses", "log", dataset.name, chosen.full_name))


def read_series(
    path: File, column: str | int | None, kind: str | None, change: str, options: FileOptions, single: bool = False
) -> list[pd.Series]:
    """The losses of each series that `column` leaves. With `single`, more than one is an error."""
    check_choice("change", change, CHANGES)
    if kind is not None:
        check_choice("kind", kind, KINDS)
    dataset = Dataset(path, options)
    columns, unmatched = _narrow(dataset, column)
    named = [c for c in columns if kind and vocabulary.says(c.field, _NAMES[kind])]
    columns = _best(named or columns, series_rank)
    candidates = label_columns(dataset.columns, [*dataset.dates, *columns])
    if unmatched is not None and not candidates:
        raise no_such("column", unmatched, [other.full_name for other in dataset.columns])
    loaded, labels = dataset.load(columns, candidates)
    found = _split(columns, loaded, _series_labels(candidates, labels, unmatched), unmatched, dataset)

    if empty := [name for name, (_, values) in found.items() if values.count() < 2 and len(found) > 1]:
        found = {name: pair for name, pair in found.items() if name not in empty}
    if not found or not any(values.count() for _, values in found.values()):
        raise InputError(f"Column {columns[0].full_name!r} has no values. Pick another with column= (--column).")
    if single and len(found) > 1:
        raise several(list(found))
    if empty:
        warn(f"Left out {', '.join(empty)}: too few values.")
    if not dataset.dates and options.date_column is None and len(dataset.columns) > 1:
        warn("Found no column of dates, so the rows are taken to be oldest first.")

    fields = {name: source.field for name, (source, _) in found.items()}
    series = {name: values.rename(name) for name, (_, values) in found.items()}
    source = Source(kind or guess_kind(series, fields), change, dataset.name)
    if len(series) > 1:
        series = _sorted_together(series)
    return [
        _losses(values, replace(source, column=found[name][0].full_name), len(series) > 1)
        for name, values in series.items()
    ]


_NAMES = {"prices": frozenset[str](), "returns": vocabulary.RETURN, "losses": vocabulary.LOSS}


def _sorted_together(series: dict[str, pd.Series]) -> dict[str, pd.Series]:
    """One note on the order, and none on the days before a series begins or after it ends."""
    if not all(values.index.is_monotonic_increasing for values in series.values()):
        warn("The rows were not in date order, so they were sorted, oldest first.")
    ordered = {name: values.sort_index(kind="stable") for name, values in series.items()}
    return {
        name: values.loc[values.first_valid_index() : values.last_valid_index()] for name, values in ordered.items()
    }


def _losses(values: pd.Series, source: Source, among_others: bool) -> pd.Series:
    prefix = f"{values.name}: " if among_others else ""
    try:
        clean = clean_values(in_time_order(values, among_others and source.kind == "losses"), source.kind, prefix)
        losses = from_clean_values(clean, source)
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None
    check_quality(clean, source.kind, prefix)
    return losses


def _narrow(dataset: Dataset, wanted: str | int | None) -> tuple[list[Column], str | None]:
    """The columns that `wanted` names, and any part of it that names none: that may be a series of a long table."""
    if wanted is None:
        return dataset.candidates, None
    columns = dataset.candidates + [
        c for c in dataset.columns if c.position not in {d.position for d in dataset.candidates}
    ]
    if found := matching(columns, wanted):
        return found, None
    text = str(wanted)
    if text.isdecimal() and (found := matching(columns, int(text))):
        return found, None
    series, _, field = text.rpartition(":")
    if series and (found := matching(dataset.candidates, field)):
        return (narrowed, None) if (narrowed := matching(found, series)) else (found, series)
    # As AAPL does in AAPL.Close and Close_AAPL.
    found = [c for c in dataset.candidates if f" {vocabulary.normal(text)} " in f" {vocabulary.normal(c.field)} "]
    return (found, None) if found else (dataset.candidates, text)


def _best(columns: list[Column], rank: Any) -> list[Column]:
    best = min(map(rank, columns))
    return [column for column in columns if rank(column) == best]


def _series_labels(candidates: list[Column], labels: list[pd.Series], wanted: str | None) -> pd.Series | None:
    """The column that names each row's series, if this is a long table."""
    for column, names in zip(candidates, labels, strict=True):
        distinct = names.unique()
        if wanted is not None and wanted.strip().casefold() in {name.casefold() for name in distinct}:
            return names
        if 1 < len(distinct) <= len(names) / 2:
            pairs = pd.MultiIndex.from_arrays([names.index, names])
            interleaved = names.index.duplicated(keep=False).mean() > 0.5 and pairs.duplicated().mean() < 0.05
            if interleaved or vocabulary.normal(column.field) in ("ticker", "symbol", "series", "isin"):
                return names
    return None


def _split(
    columns: list[Column], loaded: list[pd.Series], labels: pd.Series | None, wanted: str | None, dataset: Dataset
) -> dict[str, tuple[Column, pd.Series]]:
    """Each series by its name, with the column that it comes from."""
    if labels is None:
        if wanted is not None:
            raise no_such("column", wanted, [other.full_name for other in dataset.columns])
        names = [column.series or column.name for column in columns]
        if len(set(names)) < len(names):
            names = [column.full_name for column in columns]
        if len(set(names)) < len(names):
            positions = ", ".join(str(column.position) for column in columns)
            raise InputError(
                f"Several columns have one name. Pick one by position ({positions}) with column= (--column)."
            )
        return dict(zip(names, zip(columns, loaded, strict=True), strict=True))
    if len(columns) > 1:
        raise several([column.full_name for column in columns])
    groups = {str(name) or "unnamed": values for name, values in loaded[0].groupby(labels.to_numpy(), sort=False)}
    if wanted is not None:
        alike = [name for name in groups if name.casefold() == wanted.strip().casefold()]
        if not alike:
            raise no_such("column or series", wanted, [*groups, *(other.full_name for other in dataset.columns)])
        groups = {name: groups[name] for name in ([wanted] if wanted in groups else alike)}
    return {name: (replace(columns[0], series=name), values) for name, values in groups.items()}
