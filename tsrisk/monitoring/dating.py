"""An input's dates, as the store has them."""

import numpy as np
import pandas as pd

from tsrisk._words import label
from tsrisk.errors import InputError, warn
from tsrisk.monitoring.ledger import RECENT_ROWS, Ledger
from tsrisk.monitoring.measures import Offer
from tsrisk.monitoring.run import Given
from tsrisk.series.calendar import is_intraday, local_dates, period_of, timestamps
from tsrisk.series.codes import without_codes
from tsrisk.series.facts import Facts
from tsrisk.series.losses import clean_values
from tsrisk.series.values import float_series


def dated_values(values: pd.Series, facts: Facts, ledger: Ledger | None, prefix: str) -> pd.Series:
    """A few rows cannot show that one is a code for no value, but the stored ones can."""
    values, kind = float_series(values, facts.kind), facts.kind
    if (dates := timestamps(values.index)) is None:
        raise InputError(
            "A monitor needs dates, to tell new rows from old ones. Give the series a date index or column."
        )
    strictest = {"events": "losses", "losses": "returns"}.get(kind, kind)  # only the dates of events may repeat
    if ledger is not None and ledger.kind == kind and len(values) < RECENT_ROWS:
        stored = ledger.recent["value"].to_numpy()
        values = without_codes(values, strictest, prefix, facts.change, stored)
    return clean_values(values.set_axis(dates.as_unit("us")), strictest, prefix, facts.change, least=1)


def as_stored(given: Given, ledger: Ledger | None) -> Given:
    values = given.values if ledger is None else _by_local_dates(given.values, ledger)
    offer = _redated(given.offer, given.values.index, values.index, None if ledger is None else ledger.zone)
    return given._replace(values=values, offer=offer)


def _by_local_dates(values: pd.Series, ledger: Ledger) -> pd.Series:
    """A daily or slower series goes by its local dates, whatever offset or time of day each input writes."""
    recent = ledger.recent.index
    if ledger.kind == "events" or len(recent) < 2 or is_intraday(recent) or is_intraday(values.index):
        return values
    zoned = ledger.zone is not None and values.index.tz is not None
    if zoned and set(values.index.tz_convert(ledger.zone).time) <= set(recent.time):  # the same instants
        return values
    days = local_dates(values.index)
    clock = days + (recent[-1].tz_localize(None) - recent[-1].tz_localize(None).normalize())
    stored = ledger.observations(ledger.position_of(days[0] - pd.Timedelta(days=2))).index
    known = pd.Series(stored.tz_localize(None), local_dates(stored)).groupby(level=0).last().reindex(days)
    dates = pd.DatetimeIndex(np.where(known.isna(), clock, known), name=values.index.name).as_unit("us")
    return values.set_axis(dates.tz_localize(ledger.zone, np.ones(len(dates), dtype=bool), "shift_forward"))


def _redated(offer: Offer, given: pd.DatetimeIndex, stored: pd.DatetimeIndex, zone: str | None) -> Offer:
    """The measures of the rows that were `given`, under the dates that these have in the store."""
    if offer.measures is None:
        return offer
    frame = offer.measures.frame.set_axis(timestamps(offer.measures.frame.index))
    frame = frame[~frame.index.duplicated()].reindex(given).set_axis(stored)
    return offer._replace(
        measures=offer.measures._replace(frame=frame.tz_convert(zone) if zone and stored.tz else frame)
    )


def zone_of(dates: pd.DatetimeIndex) -> str | None:
    """A name that pandas can read back."""
    if dates.tz is None:
        return None
    try:
        return str(pd.Timestamp(0, tz=str(dates.tz)).tz)
    except (KeyError, ValueError):
        return "UTC"


def note_period(ledger: Ledger, new: pd.DatetimeIndex) -> None:
    stored = ledger.recent.index
    if ledger.kind == "events" or len(stored) < RECENT_ROWS or new.empty:
        return
    usual, shortest = stored.diff()[1:].median(), stored[-1:].append(new).diff()[1:].min()
    if shortest < usual / 3:
        warn(f"{ledger.series}: It is stored by the {period_of(stored)}, but the new rows come faster.", serious=True)


def check_dates(dates: pd.DatetimeIndex, kind: str, first_new: int = 1) -> None:
    """A leap into the future is a mistyped date. Once stored, it would make every later row a restatement."""
    if len(dates) > 1 and dates[-1] > (today := pd.Timestamp.now(dates.tz)):
        gaps = (dates[1:] - dates[:-1]).days.to_numpy()
        usual = 122 if kind == "events" else max(11, np.median(gaps) if gaps.size > 2 else 0)
        leaps = dates[first_new:][((gaps > 3 * usual) & (dates[1:] > today))[first_new - 1 :]]
        if len(leaps):
            raise InputError(f"{label(leaps[0])} lies in the future, long after the date before it. Correct that date.")
