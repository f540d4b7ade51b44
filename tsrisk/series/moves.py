"""What a position makes of its series: the moves by which its exposure is multiplied.

    money        M                 loses M (1 - P(t)/P(t-1))
    quantity     q                 the same, with M = q P(t-1); or q (P(t-1) - P(t)) if the losses are differences
    sensitivity  s for each bp     loses s (Y(t-1) - Y(t)) / one basis point

Moves are kept in a form that adds up over days: log losses where they are relative, and falls where they are not.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tsrisk._kernel import Array
from tsrisk._words import label
from tsrisk.errors import InputError, warn
from tsrisk.series.facts import Facts
from tsrisk.series.positions import BASIS_POINT

_LARGEST_FRACTION = 0.3  # of the deviation of returns
_USUAL_MOVE = (0.4, 20.0)  # in basis points: under a factor of 100, so that only one way of quoting can fit
_QUOTED = {"fraction": "as a fraction", "percent": "in percent", "bp": "in basis points"}


class Moves(NamedTuple):
    """On the days of a series' losses. `prices` are those after each, where a quantity is held and they are known."""

    values: Array
    relative: bool
    prices: Array | None = None


def moves_of(losses: pd.Series, facts: Facts, measure: str, quote: str) -> Moves:
    """Of clean losses, with their recorded facts."""
    values = losses.to_numpy(float)
    if facts.position == "short":
        raise InputError(f"The losses of {facts.name} are those of a short position. Give a negative amount instead.")
    if measure == "sensitivity":
        falls = _falls(values, facts)
        return Moves(falls / BASIS_POINT[_quote(falls, facts.name, quote)], relative=False)
    if measure == "money":
        return Moves(_log_losses(losses, facts), relative=True)
    if facts.kind in ("returns", "losses") and not facts.is_fraction and _is_money(values, facts):
        warn(f"{facts.name} is taken for the P&L of one unit, and multiplied by the quantity.")
        return Moves(values, relative=False)
    prices = implied_prices(values, facts)
    if facts.change == "difference":
        return Moves(values, False, None if prices is None else prices[1:])
    if prices is None:
        raise InputError(
            f"{facts.name} is held as a quantity, but its prices are not known. Give the position in money. Or make "
            "the losses from prices, with read_losses or to_losses, and cut them only with start= and end=."
        )
    return Moves(_log_losses(losses, facts), True, prices[1:])


def _is_money(values: Array, facts: Facts) -> bool:
    return facts.unit == "money" or bool(values.std() > _LARGEST_FRACTION)


def implied_prices(values: Array, facts: Facts) -> Array | None:
    """The price before the first loss, and after each."""
    if facts.first_price is None:
        return None
    steps = np.append(0.0, values)
    if facts.change == "difference":
        return facts.first_price - steps.cumsum()
    return facts.first_price * (np.exp(-steps.cumsum()) if facts.change == "log" else (1 - steps).cumprod())


def _log_losses(losses: pd.Series, facts: Facts) -> Array:
    values = losses.to_numpy(float)
    if facts.change == "difference":
        prices = implied_prices(values, facts)
        if prices is None or prices.min() <= 1e-12 * np.abs(prices).max():
            raise InputError(
                f"{facts.name} is held in money, which needs prices above zero. Give it as a quantity or, if it is a "
                "yield or spread, as a sensitivity."
            )
        return np.log(prices[:-1] / prices[1:])
    if facts.kind != "prices" and not facts.is_fraction:
        _check_fractions(values, facts)
    if facts.change == "log" and (facts.kind in ("", "prices") or "log" in (facts.column or "").lower()):
        return values
    if values.max() > 1:
        raise InputError(
            f"{facts.name} loses {values.max():.0%} on {label(losses.index[values.argmax()])}, which is more than "
            "everything. Correct that return."
        )
    with np.errstate(divide="ignore"):
        return -np.log1p(-values)


def _check_fractions(values: Array, facts: Facts) -> None:
    if _is_money(values, facts):
        raise InputError(
            f"The values of {facts.name} are too large to be losses as fractions, so money cannot be multiplied by "
            "them. Convert prices with to_losses, divide percentages by 100, and hold P&L as a quantity."
        )
    if (usual := float(np.abs(values).mean())) > 0.08:
        warn(f"{facts.name} moves by {usual:.0%} on average. If these are percentages, divide them by 100.", True)


def _falls(values: Array, facts: Facts) -> Array:
    if facts.kind in ("returns", "losses") or facts.change == "difference":
        return values
    if (levels := implied_prices(values, facts)) is None:
        raise InputError(
            f"{facts.name} is held as a sensitivity, which needs its changes. Make its losses with change='difference'."
            " After cutting them in any other way than with start= and end=, that is no longer known."
        )
    return levels[:-1] - levels[1:]


def _quote(falls: Array, name: str, given: str) -> str:
    """A wrong guess would be off a hundredfold, so it is said, and only made where the size of the moves is telling."""
    usual = float(np.abs(falls[falls != 0]).mean()) if falls.any() else 0.0
    if given:
        if not _USUAL_MOVE[0] / 5 <= (points := usual / BASIS_POINT[given]) <= 5 * _USUAL_MOVE[1]:
            warn(f"Quoted {_QUOTED[given]}, {name} moves by {points:.2g} bp on average. Is its quote right?", True)
        return given
    for quote, point in BASIS_POINT.items():
        if _USUAL_MOVE[0] <= usual / point <= _USUAL_MOVE[1]:
            warn(f"{name} is taken to be quoted {_QUOTED[quote]}: it then moves by {usual / point:.2g} bp on average.")
            return quote
    raise InputError(
        f"Cannot tell what a basis point of {name} is: it moves by {usual:.2g} on average. Add a column quote to the "
        "positions, which says percent (4.25), fraction (0.0425) or bp (425)."
    )
