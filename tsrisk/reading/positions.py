"""Positions, from a file or in any of the forms that they have in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from os import PathLike
from typing import Any, Unpack

import numpy as np
import pandas as pd

from tsrisk._checks import check_choice
from tsrisk.errors import InputError, taking_notes, warn
from tsrisk.options import FileOptions, spelled_out, with_defaults
from tsrisk.reading.cells.numbers import Style, evident_mark
from tsrisk.reading.dataset import check_file_options, open_table
from tsrisk.reading.formats.files import Content, File, read_bytes
from tsrisk.reading.position_table import ROW, currency_of, lines_of
from tsrisk.reading.roles.position_columns import find_roles, known_names, measure_named
from tsrisk.reading.shape.columns import name_columns, no_such
from tsrisk.reading.shape.layout import column_type
from tsrisk.reading.shape.table import find_listing
from tsrisk.series.calendar import timestamps
from tsrisk.series.positions import MEASURES, Held, Positions
from tsrisk.series.span import Span


@spelled_out
def read_positions(source: File | Held, measure: str | None = None, **options: Unpack[FileOptions]) -> Positions:
    """Read a book of positions, for ``positions=``. That takes the same `source`, so call this only for its options.

    Parameters
    ----------
    source : path, open file, DataFrame, Series or dict
        A table with a column that names each row's series, and one of money (`value`), of a `quantity`, of the money
        lost when the series rises by a basis point (`dv01`) or of that gained (`sensitivity`). It may have a `date`,
        a `side`, a `multiplier`, a `proxy`, a `quote`, a `currency` and columns to group by. Or else money by series:
        in a dict, in a Series, or in a table with a row for each date and a column for each series.
    measure : {"money", "quantity", "sensitivity"}, optional
        What the amounts are, where no column's name says so.
    """
    return as_positions(source, (), measure, options)


def as_positions(
    given: Any, names: Sequence[str] = (), measure: str | None = None, options: FileOptions | None = None
) -> Positions:
    """Amounts without names are those of the series with these `names`, in order."""
    if isinstance(given, Positions):
        return given
    chosen: FileOptions = with_defaults(FileOptions, options or {})
    check_file_options(chosen)
    span = Span.of(chosen["start"], chosen["end"])
    if measure is not None:
        check_choice("measure", measure, MEASURES)
    name = sha256 = None
    with taking_notes() as notes:
        if isinstance(given, str | PathLike | Content) or hasattr(given, "read"):
            data, name, sha256 = read_bytes(given)
            table, types, style = _from_file(data, name, chosen)
        else:
            table, style = _from_memory(given, names, measure), Style(chosen["decimal"])
            table = table.set_axis(_distinct(list(map(str, table.columns))), axis=1).set_axis(range(len(table)))
            types = {own: _type_of(cells) for own, cells in table.items()}
        if table.empty:
            raise InputError("There are no positions. Give at least one.")
        if chosen["series_column"] is not None:
            key = _column(table, chosen["series_column"])
            renamed = {"series": "series column", key: "series"}
            table = table.rename(columns=renamed)
            types = {renamed.get(own, own): "text" if own == key else kind for own, kind in types.items()}
        date = chosen["date_column"]
        date = ROW if ROW in table else date if date in (None, "none") else _column(table, date)
        roles = find_roles(table, types, measure, None if date is None else str(date))
        if name is not None and roles.series is None and measure is None:
            warn(f"Took the positions in {name} for money. If they are not, say so with measure= (--measure).")
        currency = currency_of(table, roles)
        lines = lines_of(table, roles, style, chosen["date_format"])
        lines = lines[span.holds(pd.Index(lines.get("date", lines.index)))]
        positions = Positions(lines, currency, name, sha256)
    return replace(positions, notes=tuple(notes))


def _column(table: pd.DataFrame, wanted: Any) -> str:
    names = list(table.columns)
    found = [name for name in names if name.casefold() == str(wanted).casefold()]
    if not (found := found or (names[int(wanted) :] if str(wanted).isdecimal() else [])):
        raise no_such("column", str(wanted), names)
    return found[0]


def _distinct(names: list[str]) -> list[str]:
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"The positions have two columns named {twice!r}. Remove or rename one.")
    return names


def _type_of(cells: pd.Series) -> str:
    kind = {"M": "date", "f": "number", "i": "number", "u": "number"}.get(cells.dtype.kind)
    return "missing" if cells.isna().all() else kind or column_type(cells.dropna().iloc[:400].to_list())


def _from_file(data: bytes, name: str, options: FileOptions) -> tuple[pd.DataFrame, dict[str, str], Style]:
    opened = open_table(data, name, options, partial(find_listing, known_names))
    if opened.titles_note:
        warn(opened.titles_note)
    if len(opened.header) > 1:
        raise InputError("The positions need one row of headers, such as series,value. Add it, or remove the others.")
    columns = name_columns(opened)
    cells = opened.load([own.position for own in columns])
    # Row numbers, and columns with neither a name nor a value, say nothing.
    kept = [
        own
        for own in columns
        if not (own.is_unnamed and (own.type == "missing" or (own.counts_rows and own.position == 0)))
    ]
    names = _distinct([own.name for own in kept])
    table = pd.DataFrame({name: cells[own.position] for name, own in zip(names, kept, strict=True)})
    mark = evident_mark(cell for own in kept[:30] if own.type == "number" for cell in own.sample[:40])
    types = {
        own.name: _type_of(table[own.name].replace("", None)) if own.type == "missing" else own.type for own in kept
    }
    return table, types, Style(options["decimal"], mark, opened.separator)


def _from_memory(given: Any, names: Sequence[str], measure: str | None) -> pd.DataFrame:
    """As a file would have it."""
    if isinstance(given, Mapping):
        return _from_mapping(given, measure)
    if isinstance(given, pd.DataFrame):
        return _from_frame(given)
    if isinstance(given, list | tuple) and given and all(isinstance(own, Mapping) for own in given):
        return pd.DataFrame(given)
    if not isinstance(given, pd.Series):
        amounts = [given] if isinstance(given, Real) else given
        if not isinstance(amounts, list | tuple | np.ndarray) or np.shape(amounts) != (len(names),) or not names:
            raise InputError(
                "positions must be a file, a table, or money by the name of each series, as in {'SPX': 1e6}; got "
                f"{type(given).__name__}."
            )
        given = pd.Series(list(amounts), list(names))
    size = _size_name(given.name, measure)
    if given.index.nlevels > 1:
        return given.rename(size).reset_index()
    if timestamps(given.index) is not None:
        series = names[0] if len(names) == 1 else given.name
        return _from_frame(pd.DataFrame({"series": str(series), size: given}))
    return pd.DataFrame({"series": given.index.map(str), size: given.to_numpy()})


def _size_name(name: Any, measure: str | None) -> str:
    return str(name) if measure_named(str(name)) else measure or "money"


def _from_mapping(given: Mapping[Any, Any], measure: str | None) -> pd.DataFrame:
    """By series or by date: amounts, records of a line, or a series' own amounts by date."""
    values = list(given.values())
    if any(isinstance(own, list | tuple | np.ndarray) for own in values):
        return pd.DataFrame(given)
    if not any(isinstance(own, Mapping | pd.Series) for own in values):
        return _from_memory(pd.Series(given, dtype=object), (), measure)
    size = measure or "money"
    if timestamps(pd.Index(list(given))) is not None:
        books = {date: _from_memory(own, (), measure) for date, own in given.items()}
        if any(own.empty for own in books.values()):  # an empty book needs a line for its date
            named = next((own.iloc[:1, :1] for own in books.values() if len(own)), pd.DataFrame())
            books = {date: own if len(own) else named.assign(**{size: 0.0}) for date, own in books.items()}
        return pd.concat([own.assign(date=date) for date, own in books.items()])
    dated = {name: pd.Series(own) for name, own in given.items() if isinstance(own, Mapping | pd.Series)}
    dates = {name: timestamps(own.index) for name, own in dated.items()}
    if all(own is None for own in dates.values()):
        rows = [{"series": str(name), **(own if name in dated else {size: own})} for name, own in given.items()]
        return pd.DataFrame(rows)
    if any(own is None or own.has_duplicates for own in dates.values()):
        raise InputError("Where positions are dated by series, each needs dates, and none twice.")
    table = pd.concat({name: own.set_axis(dates[name]) for name, own in dated.items()}, axis=1, sort=True).ffill()
    for name in given.keys() - dated.keys():
        table[name] = given[name]
    return _from_frame(table)


def _from_frame(given: pd.DataFrame) -> pd.DataFrame:
    """Its index has the dates, the series or both; or it only numbers the rows."""
    index, table = given.index, given.reset_index(drop=True)
    if index.nlevels > 1:
        return given.reset_index(allow_duplicates=True)
    if (dates := timestamps(index)) is not None:
        dates = index.end_time.normalize() if isinstance(index, pd.PeriodIndex) else dates
        name = "date"
    elif index.dtype.kind not in "iu" or index.name is not None:
        dates, name = index, "series" if index.name is None else str(index.name)
    elif len(given) > 1 and all(own.kind in "fiu" for own in given.dtypes) and not _has_roles(given):
        dates, name = index, ROW
    else:
        return table
    return table if name in table else pd.concat([pd.Series(dates, name=name), table], axis=1)


def _has_roles(table: pd.DataFrame) -> bool:
    """Whether a table of nothing but numbers is long, with codes for its series."""
    return any(measure_named(str(name)) for name in table.columns) and table.shape[1] < 5
