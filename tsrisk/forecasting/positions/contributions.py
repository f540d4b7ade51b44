"""The table of contributions, for positions and for weights."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsrisk._kernel import Array
from tsrisk.filters.base import Days
from tsrisk.forecasting.positions.rows import figures, last_figures, side
from tsrisk.forecasting.positions.scenarios import empirical_risk, scenarios, unit_shares
from tsrisk.forecasting.settings import Settings
from tsrisk.series.market import Places
from tsrisk.series.portfolio import Portfolio

REFITTED = 25  # the largest parts, whose risk alone and without is a forecast of its own
Mask = NDArray[np.bool_]


class Lines(NamedTuple):
    """Each line's `part`, its row of the scenarios and its exposure to that. `sizes` are added up by part."""

    parts: NDArray[np.object_]
    legs: Places
    exposures: Array
    sizes: dict[str, Array]


def contributions(
    moves: Array, lines: Lines, totals: Array, settings: Settings, risk_of: Callable[[Mask], Array]
) -> pd.DataFrame:
    """`moves` are the scenarios. `totals`, and the `risk_of` some of the lines, are by level and measure."""
    codes, names = pd.factorize(lines.parts)
    exposures = csr_array((lines.exposures, (codes, lines.legs)), shape=(len(names), len(moves)))
    net, levels = exposures.sum(axis=0), settings.levels
    units = unit_shares(moves, net, levels).reshape(len(moves), 2 * len(levels))
    shares = (exposures @ units).reshape(len(names), len(levels), 2)

    own, whole = exposures @ moves, net @ moves
    alone, without = empirical_risk(own, levels), empirical_risk(whole - own, levels)
    largest = np.argsort(-alone[:, :, 1].max(axis=1), kind="stable")[:REFITTED]
    in_scenarios = empirical_risk(whole[None], levels)[0]
    with np.errstate(all="ignore"):
        alone *= np.sqrt(settings.horizon)
        without *= np.where((totals > 0) & (in_scenarios > 0), totals / in_scenarios, np.sqrt(settings.horizon))
        figure = {"": 0.0 + shares * totals, "_share": shares, "_alone": alone, "_without": without}
    for part in largest:
        alone[part], without[part] = risk_of(codes == part), risk_of(codes != part)

    each = {"part": np.asarray(names, dtype=object), "method": np.full(len(names), settings.methods[0])}
    sizes = {name: np.bincount(codes, size, len(names)) for name, size in lines.sizes.items()}
    order = np.argsort(-shares[:, int(np.argmax(levels)), 1], kind="stable")
    table = {name: np.repeat(own[order], len(levels)) for name, own in each.items()}
    table["level"] = np.tile(levels, len(names))
    table |= {name: np.repeat(own[order], len(levels)) for name, own in sizes.items()}
    for suffix, values in figure.items():
        table |= {name + suffix: values[order, :, place].ravel() for place, name in enumerate(("VaR", "ES"))}
    return pd.DataFrame(table | {"refitted": np.repeat(np.isin(order, largest), len(levels))})


@dataclass(frozen=True, eq=False)
class Weighted:
    """A portfolio of fixed weights, with its `rows` for the day to come."""

    portfolio: Portfolio
    settings: Settings
    rows: pd.DataFrame

    @cached_property
    def contributions(self) -> pd.DataFrame:
        settings, shares = self.settings, self.portfolio.shares
        table = self.portfolio.table if settings.expanding else self.portfolio.table.iloc[-settings.window :]
        moves = scenarios(self.portfolio.moves(table), settings.filter_spec(settings.methods[0]))
        weights = shares.to_numpy(float)
        lines = Lines(
            shares.index.to_numpy(object), np.arange(len(shares)), side(settings) * weights, {"weight": weights}
        )
        return contributions(moves, lines, figures(self.rows, settings), settings, self._risk_of)

    def _risk_of(self, kept: Mask) -> Array:
        """With the other parts in cash. Their days stay only where the window could not be filled without them."""
        settings, table = self.settings, self.portfolio.table.loc[:, kept]
        if len(own := table.dropna(how="all")) >= settings.window:
            table = own
        n = len(table)
        refit = n - (n - settings.window) % settings.refit_every
        start = settings.first_read(refit)
        losses = self.portfolio.shares.to_numpy(float)[kept] @ self.portfolio.moves(table.iloc[start:])
        if self.portfolio.compounds:
            if losses.max() >= 1:
                return np.full((len(settings.levels), 2), np.nan)
            losses = -np.log1p(-losses)
        return last_figures(Days(0.0 + side(settings) * losses), range(refit - start, n + 1 - start), settings)
