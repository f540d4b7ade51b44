"""Rows become events: recoveries, in rows or in columns of their own, are set against their losses."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tsrisk._words import count, listing
from tsrisk.errors import InputError, warn
from tsrisk.reading import vocabulary as v
from tsrisk.reading.shape.columns import Column
from tsrisk.reading.vocabulary import normal, says

RECOVERIES = ("auto", "net", "gross")
_GROSS_HINT = "For gross losses, use recoveries='gross' (--recoveries gross)."
_MANY_MERGED = 0.2  # of the rows of losses
_MOST_ROWS = 6  # for one event, on average: more, and the column names something else


def event_column(columns: list[Column]) -> Column | None:
    """The one that identifies events, as Event ID or Claim no does and Policy ID does not."""

    def words(column: Column) -> set[str]:
        found = set(normal(column.field.replace("#", " no ")).split())
        return found - {"risk", "op", "operational"} if found & v.EVENT else found  # a Risk ID names a kind of event

    def identifies(column: Column) -> bool:
        named = words(column) <= v.EVENT | v.REFERENCE and (words(column) & v.REFERENCE or column.type == "text")
        cells = list(map(str, column.sample))
        return bool(words(column) and named) and 0 < len(cells) <= _MOST_ROWS * len(set(cells))

    return max(filter(identifies, columns), key=lambda own: len(words(own)), default=None)


def recovery_columns(columns: list[Column], chosen: Column, asked_for: bool, recoveries: str) -> list[Column]:
    """Those to take off the `chosen` amounts. Unless asked to, only where these say that they are gross."""
    found = [
        own for own in columns if own is not chosen and own.type in ("number", "missing") and _holds_recoveries(own)
    ]
    found = [own for own in found if says(own.field, v.TOTAL)][:1] or found
    if recoveries == "gross" and says(chosen.field, v.NET) and not says(chosen.field, v.GROSS):
        warn(f"Gross losses were asked for, but {chosen.name!r} is net. Its amounts are as they stand.", serious=True)
    if not found or recoveries == "gross" or says(chosen.field, v.NET | v.RECOVERY):
        return []
    if recoveries == "net" or (says(chosen.field, v.GROSS) and not asked_for):
        return found
    warn(
        f"The recoveries in {listing([repr(own.name) for own in found])} are not taken off {chosen.name!r}. To do so, "
        "use recoveries='net' (--recoveries net)."
    )
    return []


def _holds_recoveries(column: Column) -> bool:
    other = v.DATE | v.REFERENCE | v.NET | v.GROSS | v.NO_LOSS | {"percent", "days", "flag", "before", "after"}
    return says(column.field, v.RECOVERY) and not says(column.field, other) and not column.is_fraction


def less_columns(amounts: pd.Series, recovered: pd.DataFrame) -> pd.Series:
    """Each column's usual sign means money that came back."""
    sums = (recovered * np.sign(recovered.sum())).sum(axis=1).to_numpy()
    names = listing([repr(name) for name in recovered])
    warn(
        f"Took the recoveries in {names} off the losses, {sums.sum() / amounts.abs().sum():.1%} of them. {_GROSS_HINT}"
    )
    return (amounts - sums).where((amounts < 0) | (amounts > sums), 0.0)


def ties_recoveries(amounts: pd.Series, ids: pd.Series) -> bool:
    """Whether any recovery has the id of a loss."""
    return bool(ids[(amounts < 0).to_numpy()].isin(_of_losses(amounts, ids)).any())


def note_repeats(amounts: pd.Series, ids: pd.Series) -> None:
    if repeats := int(_of_losses(amounts, ids).duplicated().sum()):
        warn(
            f"{count(repeats, 'row')} with the same {ids.name!r} as an earlier one: each counts as an event. To add "
            "them up, name that column with event_column= (--event-column)."
        )


def _of_losses(amounts: pd.Series, ids: pd.Series) -> pd.Series:
    return ids[(ids != "").to_numpy() & (amounts >= 0).to_numpy()]


def by_event(amounts: pd.Series, ids: pd.Series, net: bool, guessed: bool = False) -> tuple[pd.Series, NDArray[Any]]:
    """One amount for each event, dated by its first loss, and the positions of those rows. All are in time order."""
    codes = pd.factorize(ids.str.strip().to_numpy())[0]
    codes = np.where(ids.str.strip().to_numpy() == "", codes.max() + 1 + np.arange(codes.size), codes)
    values = amounts.to_numpy()
    losses, returned = (np.bincount(codes, np.maximum(sign * values, 0)) for sign in (1, -1))
    of_losses = np.flatnonzero(values >= 0)
    rows = np.sort(of_losses[np.unique(codes[of_losses], return_index=True)[1]])
    events = codes[rows]
    if merged := of_losses.size - rows.size:
        doubtful = guessed and merged > _MANY_MERGED * of_losses.size
        doubt = " If ids are reused, as when they restart each year, use recoveries='gross' (--recoveries gross)."
        warn(f"Added {count(merged, 'row')} to earlier losses with the same {ids.name!r}.{doubt * doubtful}", doubtful)
    if not net:
        return pd.Series(losses[events], amounts.index[rows], name=amounts.name), rows

    netted, total = np.maximum(losses - returned, 0)[events], losses.sum()
    kept = (netted > 1e-9 * losses[events]) | (returned[events] == 0)
    if not kept.any():
        raise InputError(f"Every loss was recovered in full. {_GROSS_HINT}")
    matched = (values < 0) & np.isin(codes, events)
    if matched.any():
        gone = f" Left out {count(int((~kept).sum()), 'event')} recovered in full." * (not kept.all())
        warn(
            f"Netted {count(int(matched.sum()), 'row')} of recoveries against the losses with the same {ids.name!r}, "
            f"which lowers them by {1 - netted.sum() / total:.1%}.{gone} {_GROSS_HINT}"
        )
    if (orphans := (values < 0) & ~matched).any():
        share = -values[orphans].sum() / total
        warn(
            f"Left out {count(int(orphans.sum()), 'row')} of recoveries, worth {share:.1%} of the losses, whose "
            f"{ids.name!r} matches no loss.",
            serious=share > 0.05,
        )
    return pd.Series(netted[kept], amounts.index[rows[kept]], name=amounts.name), rows[kept]
