"""Prices, returns or P&L become losses, which remember where they came from."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from tsrisk._checks import check_choice
from tsrisk._words import count, label
from tsrisk.errors import InputError, taking_notes, warn
from tsrisk.options import Moment
from tsrisk.series.calendar import PLACEHOLDERS, is_intraday
from tsrisk.series.codes import without_codes
from tsrisk.series.facts import CHANGES, KINDS, Facts, attach, facts_of, unit_of
from tsrisk.series.span import Span
from tsrisk.series.values import Values, float_series, in_time_order


def for_position(losses: pd.Series, position: str) -> pd.Series:
    """A short position loses what a long one gains."""
    if check_choice("position", position, ("long", "short")) == "long":
        return losses
    return attach(0.0 - losses, replace(facts_of(losses), position=position))


def to_losses(
    obj: Values, kind: str = "prices", *, change: str = "log", start: Moment = None, end: Moment = None
) -> pd.Series:
    """Turn prices, returns or P&L into losses, which are positive when money is lost.

    Parameters
    ----------
    obj : Series, array or list
        One series. A dated one is sorted. Missing values, and codes for them such as a lone price of 0, are skipped
        with a `TsriskWarning`; for prices, one loss then spans the gap. Of prices or returns, a repeated date is
        dropped if its values agree.
    kind : {"prices", "returns", "losses"}
        Returns and P&L are negated and keep their units.
    change : {"log", "simple", "difference"}
        For prices: -ln(P/P_before) or 1 - P/P_before, both fractions, or P_before - P in price units.
    start, end : str or date, optional
        Use only the values in this span: see `read_losses`.

    Returns
    -------
    Series
        Indexed by the day of each loss.
    """
    check_choice("kind", kind, KINDS)
    check_choice("change", change, CHANGES)
    span, values = Span.of(start, end), float_series(obj, kind)
    with taking_notes() as notes:
        values = clean_values(values[span.holds(values.index)], kind, change=change)
    return from_clean_values(values, span.noted_in(Facts(kind=kind, change=change))._noting(notes))


def clean_values(series: pd.Series, kind: str, prefix: str = "", change: str = "log", least: int = 2) -> pd.Series:
    """In time order, with no missing value and, unless they are losses, one value for each date.

    `least` is the number of prices that are needed.
    """
    series = without_codes(in_time_order(series, unique=False), kind, prefix, change)
    absent = series.isna().to_numpy()
    missing, series = series.index[absent], series[~absent] if absent.any() else series
    if len(series) < (needed := least if kind == "prices" else 1):
        raise InputError(f"A loss needs at least {needed} of the {kind}; got {count(len(series), 'number')}.")
    if len(missing):
        bridge = " One loss spans each gap." if kind == "prices" else ""
        later = absent[absent.argmin() :]  # a price or two may be a holiday's, and the next loss holds their move
        serious = bool((later[2:] & later[1:-1] & later[:-2]).any() if kind == "prices" else later.any())
        note = f"Skipped {count(len(missing), 'missing value')}, the first at {label(missing[0])}.{bridge}"
        warn(prefix + note, serious)
    if kind == "losses":
        return series
    for edge in series.index[[0, -1]] if len(series) > 2 else ():
        if label(edge) in PLACEHOLDERS and abs(edge.year - series.index[len(series) // 2].year) > 100:
            raise InputError(f"{label(edge)} is a placeholder and no date. Give that row its date, or remove it.")
    return _without_repeats(series, kind, prefix) if series.index.has_duplicates else series


def _without_repeats(series: pd.Series, kind: str, prefix: str) -> pd.Series:
    if (spread := _with_the_repeated_hour(series, prefix)) is not None:
        return spread
    repeats, first = series.index.duplicated(), series.groupby(level=0, sort=False).transform("first")
    if not (differs := (series != first).to_numpy()).any():
        dropped = count(int(repeats.sum()), "repeated row")
        warn(f"{prefix}Dropped {dropped}, the first at {label(series.index[repeats][0])}.")
        return series[~repeats]
    at, clashes = int(differs.argmax()), series.index[differs].unique()
    problem = (
        f"{label(clashes[0])} appears more than once, with the {kind} {first.iloc[at]:.10g} and {series.iloc[at]:.10g}."
    )
    if len(clashes) > 1:
        problem += f" In all, {len(clashes):,} dates clash, from {label(clashes[0])} to {label(clashes[-1])}."
    if differs.sum() > max(3, len(series) / 20):
        raise InputError(
            f"{problem} If these are several series, name the column that tells them apart with series_column= "
            "(--series-column). If they are loss events, use read_events (--kind events)."
        )
    cure = "Keep the right row of each and remove the other"
    if isinstance(later := series.index[series.index > clashes[-1]], pd.DatetimeIndex) and len(later):
        day = max(later[0].date(), clashes[-1].date() + timedelta(days=1))
        cure += f", or begin after them with start= (--start {day})"
    raise InputError(f"{problem} {cure}.")


def _with_the_repeated_hour(series: pd.Series, prefix: str) -> pd.Series | None:
    """Where summer time ends, a clock without a zone shows an hour twice. The second goes into its last second."""
    dates, again = series.index, series.index.duplicated()
    if not isinstance(dates, pd.DatetimeIndex) or dates.tz is not None or not is_intraday(dates):
        return None
    twice = dates[again]
    at_night = (twice.day_of_week == 6) & twice.hour.isin((1, 2, 3)) & twice.month.isin((4, 10, 11))
    if not at_night.all() or twice.has_duplicates:
        return None
    warn(f"{prefix}Kept both of the hours at which summer time ends, first on {twice[0].date()}.")
    moved = twice.floor("h") + pd.Timedelta(seconds=3599) + (twice - twice.floor("h")) / 3600
    return pd.concat([series[~again], series[again].set_axis(moved)]).sort_index()


def from_clean_values(series: pd.Series, facts: Facts) -> pd.Series:
    if facts.kind == "prices":
        losses = price_losses(series, facts.change)
        facts = replace(facts, first_price=float(series.iloc[0]) if len(series) else None)
    elif facts.change != "log":
        raise InputError(
            f"change={facts.change!r} applies to prices, but these are {facts.kind}. Leave it out, or set kind."
        )
    else:
        losses = 0.0 - series if facts.kind == "returns" else series.copy()
    return attach(losses, replace(facts, unit=unit_of(facts.kind, facts.change, facts.unit)))


def price_losses(prices: pd.Series, change: str) -> pd.Series:
    before, after = prices.to_numpy()[:-1], prices.to_numpy()[1:]
    if change == "difference":
        losses = before - after
    elif (bad := prices[prices <= 0]).size:
        raise InputError(
            f"The price at {label(bad.index[0])} is {bad.iloc[0]:g}, and {CHANGES[change]} need positive prices. "
            "If it stands for a missing price, leave it empty. Only if this price can really be zero or less, use "
            "price differences: change='difference', or --change difference on the command line."
        )
    else:
        losses = np.log(before / after) if change == "log" else (before - after) / before
    return pd.Series(losses, index=prices.index[1:], name=prices.name)
