"""`read_losses` and `read_events`."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import pandas as pd

from tsrisk._checks import check_choice
from tsrisk.errors import InputError, warn
from tsrisk.io.columns import Column, listing, matching, no_such, several
from tsrisk.io.dataset import Dataset, FileOptions
from tsrisk.io.files import File
from tsrisk.io.kinds import guess_kind
from tsrisk.io.long_tables import Found, label_columns, split_series
from tsrisk.io.losses import CHANGES, KINDS, Source, clean_values, from_clean_values
from tsrisk.io.quality import check_quality
from tsrisk.io.series import count, in_step, in_time_order
from tsrisk.io.value_columns import event_columns, lists_events, narrow, series_columns
from tsrisk.io.vocabulary import CURRENCY, says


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
        The decimal mark.
    separator : str, optional
        One character, or "tab", "space" or "none".
    encoding : str, optional
        Of a text file, such as "cp1250".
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
    if len(losses) == 1:
        return losses[0]
    frame = pd.concat(losses, axis=1, sort=True)
    frame.attrs = {"tsrisk_columns": {str(own.name): own.attrs for own in losses}}
    return frame


def read_events(
    path: File,
    column: str | int | None = None,
    *,
    by: str | int | None = None,
    sheet: str | int | None = None,
    date_column: str | int | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
) -> Any:
    """Read a file of loss events. Every row with an amount is kept, so dates may repeat.

    By default `column` is the first that is named like an amount, or else the only column of numbers. The
    other options are those of `read_losses`.

    Returns
    -------
    Series or DataFrame
        The amounts, named after their column, in date order. Those of one date keep the file's order. With `by`,
        a column of categories, a DataFrame of the amounts and that column, for `fit_trend`.
    """
    options = FileOptions(sheet, date_column, date_format, decimal, separator, encoding, skip_rows)
    amounts, categories = find_events(Dataset(path, options), column, by)
    if categories is None:
        return amounts
    frame = amounts.to_frame().assign(**{str(categories.name): categories.to_numpy()})
    frame.attrs = amounts.attrs
    return frame


def read_sample(
    path: File, column: str | int | None, kind: str | None, change: str, options: FileOptions, by: str | None = None
) -> tuple[pd.Series, pd.Series | None]:
    """One series; or events with their categories, if `kind` or `by` asks or the file plainly lists amounts."""
    check_choice("change", change, CHANGES)
    if kind is not None:
        check_choice("kind", kind, (*KINDS, "events"))
    dataset = Dataset(path, options)
    if by is not None and kind in ("prices", "returns"):
        raise InputError(f"--by is for loss events, not {kind}. To pick one series of a long table, use --column.")
    if by is not None or kind == "events" or (kind is None and change == "log" and holds_events(dataset, column)):
        return find_events(dataset, column, by)
    return _series(dataset, column, kind, change, single=True)[0], None


def holds_events(dataset: Dataset, column: str | int | None) -> bool:
    columns, unmatched = narrow(dataset.columns, dataset.candidates, column)
    return unmatched is None and lists_events(columns)


def find_events(dataset: Dataset, column: str | int | None, by: str | int | None) -> tuple[pd.Series, pd.Series | None]:
    grouping = [] if by is None else matching(dataset.columns, by)[:1]
    if by is not None and not grouping:
        raise no_such("column", str(by), [other.full_name for other in dataset.columns])
    columns, unmatched = narrow(dataset.columns, [c for c in dataset.candidates if c not in grouping], column)
    if not columns or set(grouping) & {*columns, *dataset.dates}:
        raise InputError(f"by={by!r} is the column of amounts or of dates. Name a column of categories.")
    if unmatched is not None:
        raise no_such("column", unmatched, [other.full_name for other in dataset.columns])
    (chosen, *rivals), named = event_columns(columns)
    if rivals and (column is not None or not named):
        raise several([other.full_name for other in (chosen, *rivals)])
    if rivals:
        names = ", ".join(other.full_name for other in rivals)
        warn(f"Read the amounts in column {chosen.full_name!r}. For {names}, use column= (--column).")
    texts = [other for other in dataset.columns if other.type == "text" and other not in (chosen, *dataset.dates)]
    currencies = [other for other in texts if says(other.field, CURRENCY)]
    labelled = list(dict.fromkeys(currencies + texts[:2] + grouping))
    (values,), labels = dataset.load([chosen], labelled)
    for names_of in labels[: len(currencies)]:
        if len(found := set(names_of) - {""}) > 1:
            warn(f"Column {names_of.name!r} has {listing(sorted(found))}. The amounts are read as if in one currency.")
    _check_has_values(chosen, [values])
    amounts = clean_values(values.rename(chosen.full_name), "losses")
    if amounts.max() <= 0 < -amounts.min():
        warn("No amount is positive, so they are taken for losses written as negative numbers, and negated.")
        amounts = 0.0 - amounts
    if others := int((amounts <= 0).sum()):
        warn(f"Kept {count(others, 'event')} with an amount of zero or less.")
    losses = from_clean_values(amounts, Source("losses", "log", dataset.name, chosen.full_name))
    if not grouping:
        return losses, None
    if not labels:
        raise InputError("Tables that stand side by side have no one column of categories. Save one table alone.")
    names = in_step(labels[labelled.index(grouping[0])].to_numpy(), values)
    return losses, pd.Series(names, losses.index, name=grouping[0].name)


def read_series(
    path: File, column: str | int | None, kind: str | None, change: str, options: FileOptions, single: bool = False
) -> list[pd.Series]:
    """The losses of each series that `column` leaves. With `single`, more than one is an error."""
    check_choice("change", change, CHANGES)
    if kind is not None:
        check_choice("kind", kind, KINDS)
    return _series(Dataset(path, options), column, kind, change, single)


def find_series(
    dataset: Dataset,
    column: str | int | None,
    kind: str | None,
    failures: dict[str, str] | None = None,
    known: Collection[str] = (),
) -> Found:
    """The values as the file has them. Given `failures`, a column that cannot be read is entered there.

    A column with the name of a `known` series is read whatever it holds.
    """
    columns, unmatched = narrow(dataset.columns, dataset.candidates, column)
    columns = series_columns(columns, kind)
    if column is None:
        taken = {own.position for own in (*columns, *dataset.dates)}
        columns += [own for own in dataset.columns if own.full_name in known and own.position not in taken]
    labelled = label_columns(dataset.columns, [*dataset.dates, *columns])
    try:
        loaded, labels = dataset.load(columns, labelled)
    except InputError:
        if failures is None or len(columns) == 1:
            raise
        own: dict[str, str] = {}
        for one in columns:
            try:
                dataset.load([one], [])
            except InputError as error:
                own[one.series or one.name] = str(error)
        if len(own) in (0, len(columns)):
            raise
        failures |= own
        columns = [one for one in columns if (one.series or one.name) not in own]
        loaded, labels = dataset.load(columns, labelled)
    return split_series(columns, loaded, labels, unmatched, [other.full_name for other in dataset.columns], known)


def _series(dataset: Dataset, column: str | int | None, kind: str | None, change: str, single: bool) -> list[pd.Series]:
    found = find_series(dataset, column, kind)
    first = next(iter(found.values()))[0]
    if empty := [name for name, (_, values) in found.items() if len(found) > 1 and values.count() < 2]:
        found = {name: pair for name, pair in found.items() if name not in empty}
    _check_has_values(first, [values for _, values in found.values()])
    if single and len(found) > 1:
        raise several(list(found))
    if empty:
        warn(f"Left out {', '.join(empty)}: too few values.")
    note_missing_dates(dataset)

    fields = {name: source.field for name, (source, _) in found.items()}
    series = {name: values.rename(name) for name, (_, values) in found.items()}
    source = Source(kind or guess_kind(series, fields), change, dataset.name)
    if len(series) > 1:
        series = sorted_together(series)
    return [
        checked_losses(values, replace(source, column=found[name][0].full_name), len(series) > 1)
        for name, values in series.items()
    ]


def note_missing_dates(dataset: Dataset) -> None:
    if not dataset.dates and dataset.options.date_column is None and len(dataset.columns) > 1:
        warn("Found no column of dates, so the rows are taken to be oldest first.")


def _check_has_values(column: Column, series: list[pd.Series]) -> None:
    if not any(values.count() for values in series):
        raise InputError(f"Column {column.full_name!r} has no values. Pick another with column= (--column).")


def sorted_together(series: dict[str, pd.Series]) -> dict[str, pd.Series]:
    """One note on the order, and none on the days before a series begins or after it ends."""
    if not all(values.index.is_monotonic_increasing for values in series.values()):
        warn("The rows were not in date order, so they were sorted, oldest first.")
    ordered = {name: values.sort_index(kind="stable") for name, values in series.items()}
    return {
        name: values.loc[values.first_valid_index() : values.last_valid_index()] for name, values in ordered.items()
    }


def checked_losses(values: pd.Series, source: Source, among_others: bool) -> pd.Series:
    prefix = f"{values.name}: " if among_others else ""
    try:
        if among_others and source.kind == "losses":  # the columns of a frame cannot repeat a date
            values = in_time_order(values, unique=True)
        clean = clean_values(values, source.kind, prefix)
        losses = from_clean_values(clean, source)
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None
    check_quality(clean, source.kind, prefix)
    return losses
