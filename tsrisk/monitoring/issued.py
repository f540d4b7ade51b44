"""What was really forecast each morning, across the revisions of a series."""

from collections import defaultdict

import numpy as np
import pandas as pd

from tsrisk.monitoring import history
from tsrisk.monitoring.books.holdings import evenings
from tsrisk.monitoring.ledger import POSITIONS, Ledger, query, to_dates


def as_issued(ledgers: list[Ledger]) -> list[pd.DataFrame]:
    """For each series and revision, the forecasts that were made before any of their loss was known.

    One is `superseded` if a later run forecast the same period again, still in time.
    """
    by_series, found = defaultdict(list), []
    for ledger in ledgers:
        by_series[ledger.series].append(ledger)
    for revisions in by_series.values():
        frames = [_judged(_live(own), own, revisions) for own in revisions]
        latest = {origin: place for place, frame in enumerate(frames) for origin in frame["origin"]}
        for place, frame in enumerate(frames):
            found.append(frame.assign(superseded=[latest[origin] > place for origin in frame["origin"]]))
    return found


def _live(ledger: Ledger) -> pd.DataFrame:
    """Version 0.1.0 could leave a forecast unmarked although the same run stored its loss."""
    sql = """SELECT DISTINCT f.origin, made.date FROM forecasts f
        JOIN observations made ON made.revision = f.revision AND made.position = f.origin
        LEFT JOIN observations later ON later.revision = f.revision AND later.position = f.origin + 1
        WHERE f.revision = ? AND NOT f.backfilled AND later.run IS NOT f.run ORDER BY f.origin"""
    live = query(ledger.db, sql, ledger.id)
    frame = history.forecasts(ledger, int(live["origin"].iloc[0]) if len(live) else ledger.size)
    return frame[frame["origin"].isin(to_dates(live["date"], ledger.zone))]


def _judged(frame: pd.DataFrame, ledger: Ledger, revisions: list[Ledger]) -> pd.DataFrame:
    """With the losses as they were last known. A pit holds only for the loss that its own revision had."""

    def meaning(own: Ledger) -> tuple[object, ...]:
        return own.kind, own.change, own.zone, own.weights

    newest = [own for own in revisions if meaning(own) == meaning(ledger)][-1]
    if newest is ledger or frame.empty:
        return frame
    known, horizon = newest.observations(newest.position_of(frame["origin"].iloc[0]))["loss"], ledger.settings.horizon
    at = known.index.searchsorted(frame["origin"], side="right")
    losses = np.append(ledger.settings.position_losses(known), np.full(horizon, np.nan))
    loss = sum(losses[at + day] for day in range(horizon))
    dates = pd.Series(known.index).reindex(at + horizon - 1).array
    if ledger.kind == POSITIONS:
        same = _keys(ledger).reindex(frame["origin"]).to_numpy() == _keys(newest).reindex(frame["origin"]).to_numpy()
        loss = np.where(same & (horizon == 1), loss, frame["loss"])
    return frame.assign(date=dates, loss=loss, pit=frame["pit"].where(np.isclose(frame["loss"], loss, 1e-9, 0)))


def _keys(book: Ledger) -> pd.Series:
    """By origin. Another revision's loss serves only where its positions were the same."""
    return pd.Series([own.held.key for own in evenings(book)], book.observations().index)
