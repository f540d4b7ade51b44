"""The scale on which an input's prices stand, beside the stored ones: a split or a dividend rescales the past.

Wrong prices that are put right look just like a rescaling, if the input repeats no others. But a rescaling leaves
the loss across the input's edge as it was, and a correction turns a wild one into an ordinary one.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tsrisk._kernel import Array

PRICE_NOISE = 1e-6  # vendors' adjusted prices differ by this much, relatively, between downloads
_WILD = 6  # times the median size of a loss


class Scales(NamedTuple):
    """The input's prices over the stored ones, where it begins and where it ends.

    `corrected` are the dates of wrong prices that would have passed for a rescaling. The prices stand at
    `start` up to the date `until`.
    """

    start: float = 1.0
    end: float = 1.0
    corrected: tuple[pd.Timestamp, ...] = ()
    until: pd.Timestamp | None = None

    @property
    def whole(self) -> float:
        """Where the two ends differ, some prices were restated, and the rest keep their scale."""
        return self.end if abs(self.start - self.end) <= abs(self.end - 1) / 2 else 1.0


def rounding_step(prices: Array) -> float:
    """The unit to which these prices were rounded, or 0."""
    return next(
        (10.0**-digits for digits in range(9) if (np.abs(prices.round(digits) - prices) <= 1e-13 * prices).all()), 0.0
    )


def on_one_scale(stored: pd.DataFrame, change: str, last_price: float) -> pd.Series:
    """Stored prices may stand on several earlier scales. These are on the latest."""
    if change == "difference":
        return stored["value"]
    logs = stored["loss"] if change == "log" else -np.log1p(-stored["loss"])
    prices = last_price * np.exp(logs[::-1].cumsum()[::-1].shift(-1, fill_value=0))
    return prices.mask(np.isclose(prices, stored["value"], rtol=1e-11, atol=0), stored["value"])


def scales_of(prices: pd.Series, given: pd.Series, usual: float) -> Scales:
    """`prices` are the stored ones on one scale, and `usual` is the median size of a loss."""
    ratios = (given / prices).dropna()
    if len(ratios) < 2:
        return Scales()
    steps = rounding_step(given.to_numpy()) / given + rounding_step(prices.to_numpy()[-1:]) / prices
    rounding = PRICE_NOISE + steps[ratios.index]

    def off(factor: float) -> pd.Index:
        return ratios.index[(ratios / factor - 1).abs() > rounding]

    def at_edge(pair: pd.Series) -> float:
        """Only two prices together show a scale, and one that rounding explains is none. The outer comes first."""
        if pair.index[0] not in off(1.0):
            return 1.0
        for factor in (float(pair.mean()), float(np.quantile(ratios, 0.5, method="lower"))):
            sharing = ratios.index.difference(off(factor))
            if len(sharing) >= 2:
                return factor if len(sharing.intersection(off(1.0))) else 1.0
        return 1.0

    def mends(factor: float, outside: pd.Series, price: float) -> bool:
        if outside.empty:
            return False
        rescaled, plain = (abs(np.log(own * outside.iloc[0] / price)) for own in (factor, 1.0))
        return bool(rescaled > _WILD * usual and plain < rescaled / 3)

    start, end = at_edge(ratios.iloc[:2]), at_edge(ratios.iloc[:-3:-1])
    before, after = prices[prices.index < given.index[0]].iloc[::-1], prices[prices.index > given.index[-1]]
    wrong_start, wrong_end = mends(start, before, given.iloc[0]), mends(end, after, given.iloc[-1])
    if not (wrong_start or wrong_end):
        return Scales(start, end, until=ratios.index.difference(off(start)).max())
    alike = off(start).empty
    return Scales(1.0 if wrong_start or alike else start, 1.0 if wrong_end or alike else end, tuple(off(1.0)))
