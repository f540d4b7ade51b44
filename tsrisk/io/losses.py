"""Prices, returns or P&L become losses, which remember where they came from."""

import zlib
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tsrisk._checks import check_choice
from tsrisk.errors import InputError, warn
from tsrisk.io.series import count, float_series, in_time_order, label, to_array

KINDS = ("prices", "returns", "losses")
CHANGES = {"log": "log losses", "simple": "simple losses", "difference": "price differences"}


@dataclass(frozen=True)
class Source:
    """What a series of losses was made from."""

    kind: str
    change: str
    file: str | None = None
    column: str | None = None
    position: str = "long"

    @property
    def is_fraction(self) -> bool:
        """Whether the losses are known to be fractions of the position, and so read well as percentages."""
        return self.kind == "prices" and self.change != "difference"


def _checksum(losses: pd.Series) -> int:
    return zlib.crc32(to_array(losses).tobytes())


def source_of(losses: pd.Series) -> Source | None:
    """The record that `to_losses` left, unless the values have changed since.

    pandas carries `attrs` through arithmetic, so without the checksum ``100 * losses`` would still
    claim to be fractions.
    """
    record = losses.attrs.get("tsrisk")
    return Source(**record["source"]) if record and record["checksum"] == _checksum(losses) else None


def with_source(losses: pd.Series, source: Source) -> pd.Series:
    losses.attrs = {"tsrisk": {"source": asdict(source), "checksum": _checksum(losses)}}
    return losses


def for_position(losses: pd.Series, position: str) -> pd.Series:
    """A short position loses what a long one gains."""
    if check_choice("position", position, ("long", "short")) == "long":
        return losses
    source = source_of(losses)
    return 0.0 - losses if source is None else with_source(0.0 - losses, replace(source, position=position))


def describe(losses: pd.Series) -> str:
    """One sentence on the file, column, kind, dates and count, as far as they are known."""
    source = source_of(losses)
    text = f"{count(len(losses), 'loss')} from {label(losses.index[0])} to {label(losses.index[-1])}"
    if source is None:
        return text
    origin = {"prices": f"prices, as {CHANGES[source.change]}", "returns": "returns, negated"}
    column = f"column {source.column!r} of {source.file}, " if source.file else ""
    short = ", of a short position" * (source.position == "short")
    return f"{column}{origin.get(source.kind, 'losses')}{short}: {text}"


def to_losses(obj: Any, kind: str = "prices", *, change: str = "log") -> pd.Series:
    """Turn prices, returns or P&L into losses, which are positive when money is lost.

    Parameters
    ----------
    obj : Series, array or list
        One series. A dated one is sorted. Missing values are skipped with a `TsriskWarning`; for prices,
        one loss then spans the gap. Of prices or returns, a repeated date is dropped if its values agree.
    kind : {"prices", "returns", "losses"}
        Returns and P&L are negated and keep their units.
    change : {"log", "simple", "difference"}
        For prices: -ln(P/P_before) or 1 - P/P_before, both fractions, or P_before - P in price units.

    Returns
    -------
    Series
        Indexed by the day of each loss.
    """
    check_choice("kind", kind, KINDS)
    check_choice("change", change, CHANGES)
    return from_clean_values(clean_values(float_series(obj, kind), kind), Source(kind, change))


def clean_values(series: pd.Series, kind: str, prefix: str = "") -> pd.Series:
    """In time order, with no missing value and, unless they are losses, one value for each date."""
    series = in_time_order(series, unique=False)
    missing = series.index[series.isna()]
    series = series.dropna() if len(missing) else series
    if len(series) < (needed := 2 if kind == "prices" else 1):
        raise InputError(f"A loss needs at least {needed} of the {kind}; got {count(len(series), 'number')}.")
    if len(missing):
        bridge = " One loss spans each gap." if kind == "prices" else ""
        warn(f"{prefix}Skipped {count(len(missing), 'missing value')}, the first at {label(missing[0])}.{bridge}")
    if kind == "losses" or not series.index.has_duplicates:
        return series
    repeats, first = series.index.duplicated(), series.groupby(level=0, sort=False).transform("first")
    if (differs := (series != first).to_numpy()).any():
        at = int(differs.argmax())
        raise InputError(
            f"{label(series.index[at])} appears more than once, with the {kind} {first.iloc[at]:.10g} and "
            f"{series.iloc[at]:.10g}. Keep the right row and remove the other."
        )
    warn(
        f"{prefix}Dropped {count(int(repeats.sum()), 'repeated row')}, the first at {label(series.index[repeats][0])}."
    )
    return series[~repeats]


def from_clean_values(series: pd.Series, source: Source) -> pd.Series:
    if source.kind == "prices":
        losses = price_losses(series, source.change)
    elif source.change != "log":
        raise InputError(
            f"change={source.change!r} applies to prices, but these are {source.kind}. Leave it out, or set kind."
        )
    else:
        losses = 0.0 - series if source.kind == "returns" else series.copy()
    return with_source(losses, source)


def price_losses(prices: pd.Series, change: str) -> pd.Series:
    before, after = prices.to_numpy()[:-1], prices.to_numpy()[1:]
    if change == "difference":
        losses = before - after
    elif (bad := prices[prices <= 0]).size:
        raise InputError(
            f"The price at {label(bad.index[0])} is {bad.iloc[0]:g}, and {CHANGES[change]} need positive prices. "
            "Use price differences: change='difference', or --change difference on the command line."
        )
    else:
        losses = np.log(before / after) if change == "log" else (before - after) / before
    return pd.Series(losses, index=prices.index[1:], name=prices.name)
