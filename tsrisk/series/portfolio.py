"""The losses of a portfolio."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from tsrisk._checks import check_choice, check_number
from tsrisk._kernel import Array
from tsrisk._words import count, label
from tsrisk.errors import InputError, taking_notes, warn
from tsrisk.series.calendar import last_date
from tsrisk.series.facts import Facts, attach, facts_of, noting_its_end, together
from tsrisk.series.joining import check_in_step, joined_table
from tsrisk.series.values import clean_losses

Weights: TypeAlias = Mapping[str, float] | Sequence[float] | pd.Series


def check_weights(weights: Any, names: Collection[str], failures: Mapping[str, str] | None = None) -> dict[str, float]:
    """By name. `failures` says why a series is not among `names`."""
    named = isinstance(weights, Mapping | pd.Series)
    for name, reason in (failures or {}).items():
        if not named or name in weights:
            raise InputError(f"{name}, a part of the portfolio, could not be read. {reason}")
    if not named:
        if np.shape(weights) != (len(names),):
            raise InputError(
                f"weights needs a name for each number, or one number for each of the {len(names)} series."
            )
        weights = dict(zip(names, weights, strict=True))
    shares = {
        check_choice("Each name in weights", str(name), names): check_number("A weight", w)
        for name, w in weights.items()
    }
    if len(shares) < len(weights):
        raise InputError("weights names a series twice. Give each one share.")
    if not any(shares.values()):
        raise InputError("Every weight is zero. Give at least one series a share.")
    return shares


class Portfolio(NamedTuple):
    """`table` has each part's losses, with NaN on its holidays. If they are log losses, `compounds` is set."""

    losses: pd.Series
    table: pd.DataFrame
    shares: pd.Series
    compounds: bool

    def moves(self, table: pd.DataFrame) -> Array:
        """What these rows of the `table` cost each unit of weight, with a row for each part."""
        values = table.fillna(0.0).to_numpy().T
        return -np.expm1(-values) if self.compounds else values


def portfolio_losses(
    series: Mapping[str, pd.Series], weights: Weights, failures: Mapping[str, str] | None = None
) -> pd.Series:
    return portfolio_of(series, weights, failures).losses


def portfolio_of(
    series: Mapping[str, pd.Series], weights: Weights, failures: Mapping[str, str] | None = None
) -> Portfolio:
    """Rebalanced to `weights` every day, over the span that all its parts cover. On a holiday a part does not move.

    Log losses, which is what losses of unknown origin are taken for, are summed as simple returns. Simple returns and
    P&L are summed as they are.
    """
    shares = check_weights(weights, series, failures)
    parts = {name: clean_losses(series[name]) for name in shares}
    members = [replace(facts_of(own), name=name, weight=shares[name]) for name, own in parts.items()]
    forms = {(own.kind or "prices", own.change) for own in members}
    if len(forms) > 1:
        raise InputError("The parts of a portfolio must be of one kind: all from prices, or all returns or P&L.")
    with taking_notes() as notes:
        table = joined_table(parts, members)
        present = table.notna().to_numpy()
        common = table.iloc[present.argmax(axis=0).max() : len(table) - present[::-1].argmax(axis=0).max()]
        if common.empty:
            raise InputError(
                "The parts of the portfolio have no date in common. Leave out the one that begins too late."
            )
        check_in_step(common)
        _note_units(common, members)
        if left_out := len(table) - len(common):
            span = f"from {label(common.index[0])} to {label(common.index[-1])}"
            rows = count(left_out, members[0].step)
            warn(f"The portfolio leaves out {rows}: all its parts exist only {span}.", left_out > len(table) / 100)
    (kind, change), filled, vector = forms.pop(), common.fillna(0.0), pd.Series(shares)
    facts = replace(together(members, "portfolio"), kind=kind, change=change)._noting(notes)
    facts = noting_its_end(facts, common.index, last_date([table]))
    if (kind, change) != ("prices", "log"):
        return Portfolio(attach((filled @ vector).rename("portfolio"), facts), common, vector, compounds=False)
    if filled.std().max() > 0.3:
        raise InputError(
            "These losses are too large to be log losses as fractions. Make each with to_losses, giving its kind."
        )
    returns = np.expm1(-filled) @ vector
    if returns.min() <= -1:
        raise InputError(
            f"The portfolio loses everything on {label(returns.idxmin())}. Weights are shares of its value. For "
            "money, use positions= (--positions)."
        )
    return Portfolio(attach((-np.log1p(returns)).rename("portfolio"), facts), common, vector, compounds=True)


def _note_units(table: pd.DataFrame, members: list[Facts]) -> None:
    sizes = table.abs().mean()
    if all(own.kind == "returns" and own.unit != "money" for own in members) and sizes.max() > max(
        30 * sizes.min(), 0.1
    ):
        warn(
            f"The returns of {sizes.idxmax()} are far larger than those of {sizes.idxmin()}. They are added as they "
            "are: is one in percent, and the other not?",
            serious=True,
        )
