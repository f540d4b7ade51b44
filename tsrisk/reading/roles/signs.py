"""Which rows of a register are losses, and which are recoveries."""

import numpy as np
import pandas as pd

from tsrisk._words import count, listing
from tsrisk.errors import warn
from tsrisk.reading import vocabulary as v
from tsrisk.reading.shape.columns import Column
from tsrisk.reading.vocabulary import normal, says

_DEBITS, _CREDITS = {"d", "dr", "debit", "soll"}, {"c", "cr", "credit", "haben"}


def marks_recoveries(column: Column) -> bool:
    """Whether a column of text tells losses from recoveries, or debits from credits."""
    names = {normal(str(cell)) for cell in column.sample}
    return (len(names) == 2 and len(names & _DEBITS) == len(names & _CREDITS) == 1) or any(map(_says_recovery, names))


def _says_recovery(name: str) -> bool:
    return says(name, v.RECOVERY) and (v.RECOVERY | {"insurance", "direct"}).issuperset(normal(name).split())


def signed(values: pd.Series, marks: pd.Series) -> pd.Series:
    """Amounts that all have one sign get the other where they are marked as a recovery or a credit."""
    if values.min() < 0 < values.max():
        return values
    names = marks.unique()
    ledger = {normal(name) for name in names} <= _DEBITS | _CREDITS | {""}
    others = [name for name in names if (normal(name) in _CREDITS if ledger else _says_recovery(name))]
    warn(f"Rows with {listing(others)} in column {marks.name!r} are given the opposite sign.")
    return values.mask(marks.isin(others).to_numpy(), -values.to_numpy())


def are_negative(amounts: pd.Series) -> bool:
    """Whether losses are written as negative numbers. Recoveries, of the other sign, are fewer and add up to less."""
    negative = np.mean(amounts[amounts != 0] < 0) if amounts.any() else 0.0
    weight = -amounts[amounts < 0].sum() / (amounts.abs().sum() or 1)
    negated = bool(weight > 0.625 if 0.25 <= negative <= 0.75 else negative > 0.5)
    if (weight if negated else 1 - weight) < 0.625:
        sign = "negative" if negated else "positive"
        warn(
            f"The {sign} amounts are taken for the losses, though the others add up to nearly as much or more.",
            serious=True,
        )
    if negated:
        warn("The losses are written as negative numbers, so every amount was negated.")
    return negated


def note_others(losses: pd.Series, asked_for_gross: bool = False) -> None:
    if zeros := int((losses == 0).sum()):
        warn(f"Kept {count(zeros, 'event')} with an amount of zero.")
    if recoveries := int((losses < 0).sum()):
        share = -losses[losses < 0].sum() / losses[losses > 0].sum()
        warn(
            f"Took {count(recoveries, 'row')} of the other sign for recoveries, worth {share:.1%} of the losses. They "
            "count as rows but are not set against any loss, so the tail is that of gross losses."
            + " To net them, name the column of event ids with event_column= (--event-column)."
            * (not asked_for_gross),
            serious=share > 0.05,
        )
