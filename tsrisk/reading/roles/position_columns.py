"""What each column of a table of positions is for."""

import re
from typing import NamedTuple

import pandas as pd

from tsrisk._words import listing
from tsrisk.errors import InputError, warn
from tsrisk.reading import vocabulary as v
from tsrisk.reading.cells.numbers import CURRENCY_CODES
from tsrisk.reading.shape.layout import Row, type_of
from tsrisk.reading.vocabulary import normal, says


def _words(text: str) -> frozenset[str]:
    return frozenset(map(normal, text.split()))


# From the likeliest to name the series as the prices do, to the least.
_SERIES = (
    _words("series part"),
    _words("ticker tic symbol"),
    v.IDENTIFIERS | _words("underlying factor"),
    v.SERIES - v.CURRENCY | _words("wertpapier titre"),
    _words("id code"),
)
_ANY_SERIES = frozenset().union(*_SERIES)
_KINDS = _words("class type group category")
_MONEY = (
    _words("exposure"),
    _words("value values mv mtm money worth marktwert wert valeur valor valore waarde"),
    _words("amount amounts betrag montant importe monto importo bedrag"),
    _words("notional"),
    _words(" ".join(CURRENCY_CODES)),
)
_QUANTITY = _words("quantity quantities qty shares units contracts lots stück anzahl menge quantité cantidad aantal")
_LOST_PER_POINT = _words("dv01 pv01 cs01 cr01 ir01 bpv pvbp")
_GAINED_PER_POINT = _words("sensitivity sensitivities bp bps basis")
_VAGUE = _words("position positions holding holdings size net bestand")
_MULTIPLIER = re.compile(r"multiplier|(contract|lot) size|point value")
_WEIGHT = _words("weight weights percent pct allocation gewicht")
_NO_SIZE = (
    _WEIGHT | v.PRICE | v.RETURN | v.GAIN | v.CLOSE | _words("cost book face par previous prior rate spread yield")
)
_OTHER_DATE = v.NO_EVENT | _words("trade purchase purchased acquired acquisition settlement settle open opened issue")
_AS_OF = {*(v.DATE - {"day", "time", "period"}), "as of", "asof", "as of date", "position date", "report date"}
SIDES = {"long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1}


class Size(NamedTuple):
    """A column of amounts, which `sign` turns into those of the `measure`."""

    column: str
    measure: str
    sign: float = 1.0


class Roles(NamedTuple):
    """A row takes the first of the `sizes` that it has. Without `series`, each of the `sizes` is a series."""

    date: str | None
    series: str | None
    sizes: list[Size]
    named: dict[str, str]  # the columns of the currency, side, multiplier, proxy, quote and measure
    labels: list[str]


def find_roles(table: pd.DataFrame, types: dict[str, str], measure: str | None, date: str | None) -> Roles:
    """`types` are the columns' usual ones. `measure` and `date` are the user's word, and a `date` of "none" is none."""
    date = _date(types) if date is None else None if date == "none" else date
    free = {name: kind for name, kind in types.items() if name != date}
    named = _named(table, free)
    free = {name: kind for name, kind in free.items() if name not in named.values()}
    series = _series(free, one_row_a_date=date is not None and len(table) > 1 and table[date].is_unique)
    free.pop(series or "", None)
    numbers = [name for name, kind in free.items() if kind in ("number", "missing")]
    if series is None and len(numbers) == 1 and _by_name(numbers) and numbers[0].upper() not in CURRENCY_CODES:
        raise InputError(f"No column says of which series {numbers[0]!r} is. Add a column series, which names it.")
    sizes = _sizes(numbers, measure, "measure" in named) if series else _side_by_side(numbers, measure)
    taken = {own.column for own in sizes}
    labels = [name for name, kind in free.items() if name not in taken and (kind != "number" or not _is_figure(name))]
    return Roles(date, series, sizes, named, labels if series else [])


def _is_figure(name: str) -> bool:
    """Whether these numbers measure something, as a desk's number does not."""
    figures = frozenset().union(*_MONEY, _QUANTITY, _VAGUE, _NO_SIZE - {"book"})
    return says(name, figures)


def _date(types: dict[str, str]) -> str | None:
    """The day of a trade or of a bond's maturity is not the day on which the book stood so."""
    dates = [name for name, kind in types.items() if kind == "date"]
    called = [name for name in dates if says(name, v.DATE) or normal(name) in _AS_OF]
    # Numbers, as in 20240131, are dates only under a name that says nothing else.
    found = dates + [name for name in types if not called and name not in dates and normal(name) in _AS_OF]
    called = called or [name for name in found if name not in dates]
    others = [name for name in found if says(name, _OTHER_DATE)]
    found = [name for name in found if name not in others]
    if len(found) > 1 and len(found := [name for name in found if name in called] or found) > 1:
        raise InputError(
            f"The positions have several columns of dates: {listing(found)}. Keep the one on which they were held."
        )
    if others and not found:
        warn(f"Column {others[0]!r} does not say when the book stood so: all its rows are held throughout.")
    return found[0] if found else None


def _named(table: pd.DataFrame, types: dict[str, str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, kind in types.items():
        words = normal(name)
        if words in ("proxy", "quote", "measure") and (kind != "number" or words == "proxy"):
            found.setdefault(words, name)
        elif _MULTIPLIER.search(words):
            found.setdefault("multiplier", name)
        elif kind == "text" and says(name, v.CURRENCY) and not says(name, _words("pair")):
            found[f"currency {name}"] = name
        elif kind == "text" and _holds_sides(name, table[name]):
            found.setdefault("side", name)
    return found


def _holds_sides(name: str, cells: pd.Series) -> bool:
    """Under another name, single letters are more likely tickers or books."""
    values = {str(cell).strip().lower() for cell in cells.dropna().unique()} - {""}
    called = normal(name) in ("side", "direction", "long short", "l s", "buy sell", "b s")
    return called or (values <= SIDES.keys() and min(map(len, values), default=0) > 1)


def _series(types: dict[str, str], one_row_a_date: bool) -> str | None:
    """Codes may be numbers. With a column for each series, one may be called stock, and text is only a remark."""
    numbers = [name for name, kind in types.items() if kind == "number"]
    sized = any(says(name, _VAGUE) or measure_named(name) for name in numbers)
    for words in _SERIES:
        for name, kind in types.items():
            codes = kind == "number" and sized and set(normal(name).split()) <= _ANY_SERIES
            codes = codes and (not one_row_a_date or says(name, v.IDENTIFIERS))
            if (kind == "text" or codes) and says(name, words) and not says(name, _KINDS):
                return name
    texts = [name for name, kind in types.items() if kind == "text"]
    if texts and one_row_a_date and len(numbers) > 1 and not sized:
        warn(f"Column {texts[0]!r} of the positions is not used.")
        return None
    if len(texts := [name for name in texts if not says(name, _KINDS | {"desk", "book"})] or texts) > 1:
        raise InputError(f"Cannot tell which of {listing(texts)} names each position's series. Call that one series.")
    return texts[0] if texts else None


def _one(names: list[str], what: str) -> list[str]:
    if len(names) > 1:
        raise InputError(f"The positions have several columns of {what}: {listing(names)}. Keep the one to use.")
    return names


def _by_name(numbers: list[str]) -> list[Size]:
    """A bond's sensitivity says more than its value, and a value more than a quantity, which may need a multiplier."""
    sizes = [Size(name, "sensitivity", -1.0) for name in numbers if says(name, _LOST_PER_POINT)]
    plain = [name for name in numbers if not says(name, _NO_SIZE) and not says(name, _LOST_PER_POINT)]
    sizes += [Size(name, "sensitivity") for name in plain if says(name, _GAINED_PER_POINT)]
    quantities = [name for name in plain if says(name, _QUANTITY)]
    plain = [name for name in plain if not says(name, _GAINED_PER_POINT | _QUANTITY)]
    money = next(filter(None, ([name for name in plain if says(name, words)] for words in _MONEY)), [])
    sizes += [Size(name, "money") for name in _one(money, "money")]
    return sizes + [Size(name, "quantity") for name in _one(quantities, "quantities")]


def _sizes(numbers: list[str], measure: str | None, by_row: bool) -> list[Size]:
    if sizes := _by_name(numbers):
        if measure is None:
            return sizes
        if chosen := [own for own in sizes if own.measure == measure]:
            return chosen
        if len(sizes) == 1:
            return [Size(sizes[0].column, measure)]
    possible = [name for name in numbers if not says(name, _NO_SIZE)]
    possible = [name for name in possible if says(name, _VAGUE)] or possible
    if len(possible) != 1:
        weights = " For shares of a portfolio, use weights= (--weights)." * any(says(own, _WEIGHT) for own in numbers)
        raise InputError(
            f"Cannot tell which column has the size of each position: the numbers are in {listing(numbers) or 'none'}. "
            f"Call it value (for money), quantity or dv01.{weights}"
        )
    if measure is None and not by_row and any(says(name, v.PRICE | v.CLOSE) for name in numbers):
        raise InputError(f"Is column {possible[0]!r} money or a quantity? Call it value or quantity.")
    if measure is None and not by_row:
        warn(f"Took column {possible[0]!r} of the positions for money. If it is not, call it quantity or dv01.")
    return [Size(possible[0], measure or "money")]


def _side_by_side(numbers: list[str], measure: str | None) -> list[Size]:
    """A column for each series."""
    if totals := [name for name in numbers if normal(name) in v.TOTAL and len(numbers) > 2]:
        warn(f"Skipped column {totals[0]!r} of the positions, as a total.")
    if not numbers:
        raise InputError("The positions have no column of numbers. Give each series its value, quantity or dv01.")
    return [Size(name, measure or "money") for name in numbers if name not in totals]


def known_names(row: Row) -> int:
    """How many of its cells are the names of roles, if it could be the header of a long table."""
    if any(type_of(cell) in ("number", "date") for cell in row):
        return 0
    names = [str(cell) for cell in row]
    sizes = sum(says(name, _VAGUE) or measure_named(name) is not None for name in names)
    return sizes + sum(says(name, _ANY_SERIES | v.DATE) for name in names) if sizes and len(names) > 1 else 0


def measure_named(name: str) -> Size | None:
    """What a lone column of this name holds, if it says."""
    return next(iter(_by_name([name])), None)
