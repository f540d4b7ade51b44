"""A table of cells, from a file or from memory, becomes the lines of a book."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tsrisk._kernel import Array
from tsrisk._words import count, label, listing
from tsrisk.errors import InputError, warn
from tsrisk.reading.cells.dates import parse_dates
from tsrisk.reading.cells.marks import as_text, is_missing, refuse
from tsrisk.reading.cells.numbers import CURRENCY_CODES, Style, parse_numbers, take_apart
from tsrisk.reading.roles.position_columns import SIDES, Roles
from tsrisk.reading.shape.totals import stands_for_a_date
from tsrisk.reading.vocabulary import TOTAL, says
from tsrisk.series.positions import COLUMNS

ROW = "row of the losses"  # stands for the dates where the losses have none
_WORDS = {"money": "value in money", "sensitivity": "sensitivity"}
_QUOTES = {"%": "percent", "pct": "percent", "decimal": "fraction", "bps": "bp", "basis points": "bp"}
_SYMBOLS = {"€": "EUR", "£": "GBP", "US$": "USD"}


def lines_of(table: pd.DataFrame, roles: Roles, style: Style, date_format: str | None) -> pd.DataFrame:
    """The frame of `Positions`. The index of `table` numbers its rows for messages."""
    dates = None
    if roles.date is not None:
        table, dates = _dated(table, roles.date, date_format)
    lines = _long(table, roles, style, dates) if roles.series else _wide(table, roles, style, dates)
    if "date" in lines:
        lines = lines.sort_values("date", kind="stable")
        # A proxy or a quote that is named once holds from then on.
        for name in ("proxy", "quote"):
            if (lines[name] != "").any():
                lines[name] = lines[name].mask(lines[name] == "").groupby(lines["series"]).ffill().fillna("")
        _note_absences(lines)
    return lines


def _texts(cells: pd.Series, any_text: bool = False) -> pd.Series:
    """With `any_text`, NA is a ticker and no mark of a missing value."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = ["" if is_missing(own) and not (any_text and isinstance(own, str)) else as_text(own) for own in distinct]
    return pd.Series(np.array(texts, dtype=object)[codes], cells.index, dtype=object, name=cells.name)


def _dated(table: pd.DataFrame, name: str, date_format: str | None) -> tuple[pd.DataFrame, pd.Index]:
    cells = table[name]
    if cells.dtype.kind == "M":
        return table, pd.DatetimeIndex(cells)
    if cells.dtype.kind in "iu" and name == ROW:
        return table, pd.Index(cells)
    if (totals := np.array([stands_for_a_date(cell) for cell in cells.to_list()])).any():
        warn(f"Skipped {count(int(totals.sum()), 'total')}, the first in row {cells.index[totals][0]}.")
    return table[~totals], parse_dates(cells[~totals].astype(object), date_format)


def _wide(table: pd.DataFrame, roles: Roles, style: Style, dates: pd.Index | None) -> pd.DataFrame:
    amounts = np.column_stack([own.sign * parse_numbers(table[own.column], style) for own in roles.sizes])
    if dates is None and len(table) > 1:
        raise InputError(
            "The positions have several rows, and neither dates nor a column that names each row's series. Add one."
        )
    if dates is not None:
        if (orphans := dates.isna() & ~np.isnan(amounts).all(axis=1)).any():
            raise InputError(f"Row {table.index[orphans.argmax()]} of the positions has no date. Give it one.")
        amounts, dates = amounts[dates.notna()], dates.dropna()
        if dates.has_duplicates:
            raise InputError(f"The positions have two rows for {label(dates[dates.duplicated()][0])}. Keep one.")
    if blank := [own.column for own, cells in zip(roles.sizes, amounts.T, strict=True) if np.isnan(cells).all()]:
        warn(f"The positions have no amount at all for {listing(blank)}.", serious=True)
    lines = pd.DataFrame({} if dates is None else {"date": dates.repeat(len(roles.sizes))})
    lines["series"] = np.tile(np.array([own.column for own in roles.sizes], dtype=object), len(amounts))
    lines["measure"] = roles.sizes[0].measure
    lines = lines.assign(amount=amounts.ravel(), proxy="", quote="")
    # A blank is a series that the date does not list. A date with nothing but blanks is an empty book.
    listed = ~np.isnan(amounts) | np.isnan(amounts).all(axis=1, keepdims=True)
    return lines[listed.ravel()].fillna({"amount": 0.0})


def _long(table: pd.DataFrame, roles: Roles, style: Style, dates: pd.Index | None) -> pd.DataFrame:
    assert roles.series is not None
    series = _texts(table[roles.series], any_text=True)
    amounts, measures = _amounts(table, roles, style)
    columns = {"date": dates} if dates is not None else {}
    columns |= {"series": series.to_numpy(), "measure": measures, "amount": amounts}
    for role in ("proxy", "quote"):
        columns[role] = _texts(table[roles.named[role]]).to_numpy() if role in roles.named else ""
    labels = {name: _texts(table[name], any_text=True) for name in roles.labels}
    lines = pd.DataFrame(columns).set_axis(table.index)
    lines["quote"] = lines["quote"].str.lower().replace(_QUOTES)
    for name, texts in labels.items():
        lines[f"{name} column" if name in ("date", *COLUMNS) else name] = texts

    unnamed = (series == "").to_numpy()
    kept = ~_totals(lines, list(labels.values())) & ~(unnamed & np.isnan(amounts))
    if (faulty := kept & unnamed).any():
        raise InputError(f"Row {table.index[faulty.argmax()]} of the positions names no series. Name it, or remove it.")
    if (faulty := kept & np.isnan(amounts)).any():
        refuse(series, int(faulty.argmax()), "but no size. Give it one, or 0 if the position is closed.")
    if dates is not None and (faulty := kept & dates.isna()).any():
        refuse(series, int(faulty.argmax()), "but no date. Give it one, or remove the row.")
    if (repeats := table.astype(str).duplicated().to_numpy() & kept & (amounts != 0)).any():
        first = f"the first being row {table.index[repeats.argmax()]} ({series.iloc[repeats.argmax()]})"
        warn(f"The positions have {count(int(repeats.sum()), 'repeated row')}, {first}. Each counts.", serious=True)
    return lines[kept]


def _totals(lines: pd.DataFrame, labels: list[pd.Series]) -> NDArray[np.bool_]:
    """Rows that say Total in place of a series. A series of that name is one only if it is a sum, or is in no group."""
    series, amounts = lines["series"], lines["amount"].to_numpy()
    unnamed = (series == "").to_numpy()
    totals, ungrouped = np.zeros(len(lines), dtype=bool), np.isnan(amounts)
    for texts in labels:
        totals[unnamed] |= np.array([says(own, TOTAL) for own in texts[unnamed]], dtype=bool)
        ungrouped |= (texts == "").to_numpy() & ((texts == "").mean() < 0.5)
    called = series.isin([own for own in series.unique() if says(own, TOTAL)]).to_numpy()
    suspects = called | unnamed
    if suspects.any():
        plain = lines.assign(amount=np.where(suspects, 0.0, amounts), run=np.cumsum(suspects) - suspects)
        keys = [*lines.columns.intersection(["date"]), "measure"]
        sums = [plain.groupby(by, dropna=False)["amount"].transform("sum") for by in (keys, [*keys, "run"])]
        is_a_sum = np.isclose(amounts, sums, rtol=1e-5, atol=0).any(axis=0) & (amounts != 0)
        totals |= (suspects & is_a_sum) | (called & ungrouped)
    if totals.any():
        warn(f"Skipped {count(int(totals.sum()), 'total')}, the first in row {series.index[totals][0]}.")
    return totals


def _amounts(table: pd.DataFrame, roles: Roles, style: Style) -> tuple[Array, np.ndarray]:
    """Of several sizes, a row takes the first that is not 0."""
    amounts, measures = np.full(len(table), np.nan), np.full(len(table), roles.sizes[0].measure, dtype=object)
    for size in roles.sizes:
        values = _with_sides(parse_numbers(table[size.column], style), table, roles, size.measure) * size.sign
        open_, given = np.nan_to_num(amounts) == 0, ~np.isnan(values)
        if (both := ~open_ & given & (values != 0)).any():
            if size.measure in measures[both]:
                refuse(
                    table[size.column], int(both.argmax()), "beside another sensitivity. Give each a row and a series."
                )
            rows = f"{count(int(both.sum()), 'row')} with a {_WORDS[measures[both][0]]}"
            warn(f"Column {size.column!r} is not used on the {rows}.")
        amounts[open_ & given], measures[open_ & given] = values[open_ & given], size.measure
    if "measure" in roles.named:
        given = _texts(table[roles.named["measure"]]).str.lower().to_numpy()
        measures = np.where(given == "", measures, given)
    if "multiplier" in roles.named:
        multipliers = np.nan_to_num(parse_numbers(table[roles.named["multiplier"]], style), nan=1.0)
        amounts = np.where(measures == "quantity", amounts * multipliers, amounts)
    return 0.0 + amounts, measures


def _with_sides(values: Array, table: pd.DataFrame, roles: Roles, measure: str) -> Array:
    """Sizes that have signs of their own keep them, and must agree."""
    if "side" not in roles.named:
        return values
    cells = table[roles.named["side"]]
    sides = _texts(cells).str.lower().map(SIDES).to_numpy(float)
    unknown = np.isnan(sides) & (_texts(cells) != "").to_numpy()
    if (unknown & ~np.isnan(values)).any():
        refuse(cells, int((unknown & ~np.isnan(values)).argmax()), "which is neither long nor short. Correct it.")
    if not (values < 0).any():
        return values * np.nan_to_num(sides, nan=1.0)
    if measure != "sensitivity" and (against := values * sides < 0).any():
        refuse(cells, int(against.argmax()), "but its size has the other sign. Correct one of them.")
    return values


def _note_absences(lines: pd.DataFrame) -> None:
    """A list of trades, or of only what changed, would pass for a book in which most positions are closed."""
    day, name = pd.factorize(lines["date"])[0], pd.factorize(lines["series"])[0]
    width, held = name.max(initial=0) + 1, lines["amount"].to_numpy() != 0
    keys = day * width + name
    gone = held & (day < day.max(initial=0)) & ~np.isin(keys + width, keys)
    if gone.any():
        first = int(gone.argmax())
        more = f", and so in {count(int(gone.sum()) - 1, 'more case')}" * bool(gone.sum() > 1)
        when = label(lines["date"].iloc[int((day > day[first]).argmax())])
        warn(
            f"{lines['series'].iloc[first]} is not listed on {when}, so it is closed then{more}. "
            "Each date must list the whole book, and not only what changed.",
            serious=gone.sum() > (held & (day < day.max())).sum() / 3,
        )


def currency_of(table: pd.DataFrame, roles: Roles) -> str:
    """The one that the columns of currencies, the sizes' headers and their cells name, if any."""
    named: list[str] = []
    for role, name in roles.named.items():
        named += list(_texts(table[name]).str.upper().unique()) if role.startswith("currency") else []
    for size in roles.sizes:
        if roles.series:  # or else the header is the name of a series, which may be a currency
            named += [
                word for word in re.findall(r"[A-Z]+|[€£$¥]", size.column.upper()) if word in (*CURRENCY_CODES, *"€£$¥")
            ]
        if table[size.column].dtype.kind == "O":
            written = (take_apart(cell) for cell in table[size.column].iloc[:1000] if isinstance(cell, str))
            named += [own.currency for own in written if own]
    found = list(dict.fromkeys(_SYMBOLS.get(name, name) for name in named if name))
    for symbol, codes in (("$", {"USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN"}), ("¥", {"JPY", "CNY", "RMB"})):
        found = [name for name in found if name != symbol or codes.isdisjoint(found)]
    if len(found) > 1:
        raise InputError(
            f"The positions are in several currencies: {listing(found)}. Convert the positions and their prices to "
            "one, so that the exchange rates' moves count too, and name only that one."
        )
    return found[0] if found else ""
