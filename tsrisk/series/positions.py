"""What is held, and from when."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from os import PathLike
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from tsrisk._checks import check_choice
from tsrisk._words import count, label, listing
from tsrisk.errors import InputError, Note

MEASURES = ("money", "quantity", "sensitivity")
BASIS_POINT = {"fraction": 1e-4, "percent": 1e-2, "bp": 1.0}  # by how a yield or spread is quoted
COLUMNS = ("series", "measure", "amount", "proxy", "quote")


class Leg(NamedTuple):
    """One way in which a series is held. All the lines of a leg move alike."""

    series: str
    measure: str
    proxy: str
    quote: str


@dataclass(frozen=True, repr=False, eq=False)
class Positions:
    """What `read_positions` returns, and ``positions=`` takes.

    Attributes
    ----------
    frame : DataFrame
        A row for each line of the book. Its `amount` of a `series` is negative if short, and by its `measure` is
        "money", a "quantity", or a "sensitivity": the money gained when the series rises by a basis point. `proxy` and
        `quote` may be empty. With a `date`, the rows of each date are the whole book from that evening on. Any other
        column is text, by which contributions can be grouped.
    currency : str
        Empty if none was named.
    file, sha256, notes
        Where they were read, and the notes made on the way.
    """

    frame: pd.DataFrame
    currency: str = ""
    file: str | None = None
    sha256: str | None = None
    notes: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        frame = self.frame
        if not set(COLUMNS) <= set(frame.columns):
            raise InputError(f"Positions need the columns {', '.join(COLUMNS)}. Make them with read_positions.")
        for measure in frame["measure"].unique():
            check_choice("measure", measure, MEASURES)
        for quote in set(frame["quote"].unique()) - {""}:
            check_choice("quote", quote, BASIS_POINT)
        if not (finite := np.isfinite(frame["amount"].to_numpy(float))).all():
            name = frame["series"].iloc[finite.argmin()]
            raise InputError(f"The position in {name} is not a finite number. Give it an amount, or 0.")
        if "date" in frame:
            if frame["date"].hasnans:
                raise InputError("A position has no date, and the others have. Give it one, or remove it.")
            frame = frame.sort_values("date", kind="stable")
        object.__setattr__(self, "frame", frame.reset_index(drop=True))

    def __repr__(self) -> str:
        return f"Positions: {self._summary}\n{self.frame.to_string(index=False, max_rows=20)}"

    @property
    def _summary(self) -> str:
        words = {"money": "money", "quantity": "quantities", "sensitivity": "sensitivities"}
        measures = " and ".join(dict.fromkeys(words[leg.measure] for leg in self._legs)) or "nothing"
        text = f"{measures} in {len({leg.series for leg in self._legs}):,} series"
        if (dates := self.dates) is None or dates.empty:
            return f"{text}, held throughout"
        span = f"{count(len(dates), 'date')} from {label(dates[0])} to " * (len(dates) > 1)
        return f"{text}, on {span}{label(dates[-1])}"

    @cached_property
    def dates(self) -> pd.Index | None:
        """The evenings on which the book is given. None if it is fixed."""
        return pd.Index(self.frame["date"].unique()) if "date" in self.frame else None

    @property
    def groups(self) -> list[str]:
        """The columns by which contributions can be grouped."""
        return [name for name in self.frame.columns if name not in ("date", *COLUMNS)]

    def on(self, evening: str | pd.Timestamp | int) -> "Positions":
        """The book as it stood on that evening, without dates. It is empty before the first."""
        if (dates := self.dates) is None:
            return self
        if isinstance(dates, pd.DatetimeIndex):
            moment = pd.Timestamp(evening).tz_localize(None)
            if moment == moment.normalize():
                return self._book(int((dates.tz_localize(None).normalize() <= moment).sum()) - 1)
            return self._book(int((dates.tz_localize(None) <= moment).sum()) - 1)
        return self._book(int((dates <= evening).sum()) - 1)

    def _book(self, place: int) -> "Positions":
        """The open lines of the date at this place among `dates`."""
        lines = self.frame
        if self.dates is not None:
            lines = lines[lines["date"] == self.dates[place]] if place >= 0 else lines.iloc[:0]
        return replace(self, frame=lines[lines["amount"] != 0].drop(columns="date", errors="ignore"))

    @cached_property
    def _legs(self) -> list[Leg]:
        """Of all that is ever held, in an order that owes nothing to that of the rows."""
        held = self.frame.loc[self.frame["amount"] != 0, list(Leg._fields)].drop_duplicates()
        return sorted(Leg(*row) for row in held.to_numpy().tolist())

    @property
    def names(self) -> list[str]:
        """Of the series that are ever held, and of their proxies."""
        return sorted({name for leg in self._legs for name in (leg.series, leg.proxy) if name})

    def _with_proxies(self, proxies: Mapping[str, str] | None) -> "Positions":
        if not proxies:
            return self
        if not isinstance(proxies, Mapping):
            raise InputError(f"proxies must map series to their proxies, as in {{'NEW': 'SPX'}}; got {proxies!r}.")
        held = dict.fromkeys(self.frame["series"])
        named = {check_choice("Each name in proxies", str(name), held): str(own) for name, own in proxies.items()}
        return replace(self, frame=self.frame.assign(proxy=self.frame["series"].map(named).fillna(self.frame["proxy"])))

    def _check_group(self, by: str) -> str:
        """The column that `by` names, in any case."""
        if found := [name for name in ("series", *self.groups) if name.casefold() == str(by).casefold()]:
            return found[0]
        others = f"They have {listing(self.groups)}." if self.groups else "Add it, with each position's group."
        raise InputError(f"The positions have no column {by!r} to group by. {others}")

    def _check_priced(self, names: Collection[str], failures: Mapping[str, str] | None = None) -> None:
        """`failures` says why a series is not among `names`. One with no price at all may rest on its proxy."""
        for name in self.names:
            if failures and name in failures:
                raise InputError(f"{name}, which the positions name, could not be read. {failures[name]}")
        needed = {leg.series for leg in self._legs if not leg.proxy or leg.measure == "quantity"}
        needed |= {leg.proxy for leg in self._legs if leg.proxy}
        if absent := sorted(name for name in needed if name not in names):
            folded = {name.casefold(): name for name in names}
            close = get_close_matches(absent[0].casefold(), folded, n=1)
            hint = f" Did you mean {folded[close[0]]!r}?" if close else ""
            known = f" There are prices for {listing(list(names))}." if names else ""
            raise InputError(
                f"There are no prices for {listing(list(map(repr, absent)))}, which the positions name.{known}{hint} "
                "Add the prices, correct the name, or remove the position if it is cash."
            )


Held: TypeAlias = (
    Positions | Mapping[str, object] | pd.Series | pd.DataFrame | Sequence[float] | float | str | PathLike[str]
)
