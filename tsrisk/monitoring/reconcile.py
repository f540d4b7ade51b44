"""Compare an input with the stored past: what is new, and what was restated."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsrisk._kernel import Array
from tsrisk.monitoring.ledger import LOG_PORTFOLIO
from tsrisk.monitoring.scales import PRICE_NOISE, Scales, on_one_scale, rounding_step, scales_of
from tsrisk.series.losses import price_losses

_EXACT = 1e-9
_PORTFOLIO_NOISE = 0.02  # of a typical loss: what rounding its parts' rescaled prices may do


class Comparison(NamedTuple):
    """Rows have a `value` and a `loss`. `corrected` replaces the stored rows that were compared."""

    new: pd.DataFrame
    restated: pd.Index
    corrected: pd.DataFrame
    scales: Scales = Scales()


def as_rows(values: pd.Series, kind: str, change: str) -> pd.DataFrame:
    """The first price has no loss."""
    if kind == "prices":
        return pd.DataFrame({"value": values, "loss": np.append(np.nan, price_losses(values, change))})
    return pd.DataFrame({"value": values, "loss": 0.0 - values if kind == "returns" else values})


def _restated_prices(old: pd.DataFrame, given: pd.DataFrame, change: str) -> tuple[Array, Array]:
    """On the same dates: where the prices were restated, and where they only stand on another scale.

    A rescaled history has the stored losses, as far as rounding lets one tell. One price alone cannot show that.
    """
    before, after = old["value"].to_numpy(), given["value"].to_numpy()
    moved = ~np.isclose(before, after, rtol=PRICE_NOISE, atol=0)
    if moved.size < 2 or change == "difference":
        return moved, np.zeros(moved.size, dtype=bool)
    scaled = pd.Series(moved).rolling(11, min_periods=1, center=True).mean().to_numpy() >= 0.5
    allowance = PRICE_NOISE + scaled * (rounding_step(before) / before + rounding_step(after) / after) / 2
    differs = np.append(
        False, np.abs(given["loss"].to_numpy() - old["loss"].to_numpy())[1:] > allowance[1:] + allowance[:-1]
    )
    # A corrected price changes two losses. Name the price, unless a whole stretch moved.
    lone = moved & ~scaled & (differs | np.append(differs[1:], False))
    return lone | (differs & ~np.append(False, lone[:-1])), scaled & ~lone


def _mend_seams(
    corrected: pd.DataFrame, stored: pd.DataFrame, prices: pd.Series, given: pd.Series, change: str
) -> None:
    """Set the losses that join a stored price to a given one. `prices` are the stored ones, on the input's scale."""
    noise = PRICE_NOISE * abs(given.iloc[0]) + rounding_step(given.to_numpy()) * (
        not np.allclose(prices, stored["value"])
    )
    joined = pd.concat([prices[prices.index < given.index[0]], given, prices[prices.index > given.index[-1]]])
    after, losses = joined.index[joined.index > given.index[-1]][:1], as_rows(joined, "prices", change)["loss"]
    for edge, date in [(given.index[0], given.index[0]), *((given.index[-1], own) for own in after)]:
        unchanged = edge in prices.index and abs(given[edge] - prices[edge]) <= noise
        corrected.at[date, "loss"] = stored.at[date, "loss"] if unchanged else losses[date]


def compare_series(
    stored: pd.DataFrame, values: pd.Series, kind: str, change: str, last_price: float, usual: float
) -> Comparison:
    """`stored` starts a row before the input does, if it can.

    `last_price` is the last one on the latest scale, and `usual` the median size of a loss.
    """
    given, last = as_rows(values, kind, change), stored.index[-1]
    span = stored.loc[given.index[0] : given.index[-1]]
    past = given.loc[:last]
    common = span.index.intersection(past.index)
    old, again, scaled = span.loc[common], past.loc[common], np.zeros(len(common), dtype=bool)
    if kind == "prices":
        if len(common) and common[-1] == last:
            old.loc[last, "value"] = last_price if len(common) == 1 else old.at[last, "value"]
        differs, scaled = _restated_prices(old, again, change)
        if given.index[0] > last:
            given = as_rows(pd.concat([pd.Series([last_price], stored.index[-1:]), values]), kind, change).iloc[1:]
    else:
        noise = (_PORTFOLIO_NOISE if change == LOG_PORTFOLIO else _EXACT) * stored["value"].abs().mean()
        differs = ~np.isclose(old["value"], again["value"], rtol=_EXACT, atol=noise)
    missing = (stored.loc[given.index[0] :] if given.index[-1] > last else span).index.symmetric_difference(past.index)
    if kind == "prices":  # a date that came or went changes the next loss too, with no price at fault
        follows = np.isin(np.arange(len(common)), common.searchsorted(missing))
        differs = differs & ~(follows & (scaled | (old["value"] == again["value"]).to_numpy()))

    corrected = pd.concat([stored[stored.index < given.index[0]], given, stored[stored.index > given.index[-1]]])
    new, restated = given[given.index > last], common[differs].union(missing)
    if kind != "prices" or given.index[0] > last:
        return Comparison(new, restated, corrected)
    prices = on_one_scale(stored, change, last_price)
    scales = Scales() if change == "difference" else scales_of(prices, values, usual)
    if scales.corrected:
        restated = pd.DatetimeIndex(scales.corrected).union(missing)
    if len(restated):
        factors = np.where(prices.index <= values.index[0], scales.start, scales.end)
        _mend_seams(corrected, stored, prices * factors, values, change)
    return Comparison(new, restated, corrected, scales)


def compare_events(stored: pd.DataFrame, amounts: pd.Series) -> Comparison:
    """The input may begin or end in the middle of a day, and the last stored day may gain events."""
    given, last = as_rows(amounts, "events", ""), stored.index[-1]
    first, final = given.index[0], given.index[-1]
    old, again = (
        Counter(zip(rows.index, rows["value"], strict=True)) for rows in (stored.loc[first:final], given.loc[:last])
    )
    added, lost = again - old, old - again
    changed = {date for date, _ in added}
    continues = first == last and not old & again  # only later events of that day: none of them corrects another
    gone = {date for date, _ in lost if first < date < final or (date in changed and not continues)}
    new = pd.Series([amount for date, amount in added.elements() if date == last], dtype=float)
    fresh = pd.concat(
        [as_rows(new.set_axis(stored.index[-1:].repeat(len(new))), "events", ""), given[given.index > last]]
    )
    restated = sorted(gone | (changed - {last}))
    kept = stored[
        (stored.index < first)
        | (stored.index > final)
        | (stored.index.isin([first, final]) & ~stored.index.isin(restated))
    ]
    corrected = pd.concat([kept, given[~given.index.isin(kept.index)], fresh[fresh.index.isin(kept.index)]])
    return Comparison(fresh, pd.Index(restated), corrected.sort_index(kind="stable"))


def lacking_at_the_end(stored: pd.DataFrame, values: pd.Series, kind: str, whole: bool) -> int:
    """Rows of the last stored date that the input could be expected to have: it has others of that date, or is the
    `whole` history up to the date before. That may be a correction, or only an older file."""
    last, end = stored.index[-1], values.index[-1]
    on_last = stored.loc[stored.index == last, "value"]
    if kind == "events" and end == last:
        return (Counter(on_last) - Counter(values[values.index == last])).total()
    return len(on_last) if whole and end == stored.index[stored.index < last].max() else 0
