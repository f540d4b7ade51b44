"""`forecast` and `roll`, given positions."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from tsrisk.errors import taking_notes
from tsrisk.forecasting.folder import plan_files
from tsrisk.forecasting.positions.evenings import books_held, last_book, past_holdings
from tsrisk.forecasting.positions.risk import BookRisk
from tsrisk.forecasting.positions.rows import NAME, forecast_rows
from tsrisk.forecasting.result import Forecasts
from tsrisk.forecasting.settings import Settings
from tsrisk.forecasting.workers import Workers
from tsrisk.results import reporting
from tsrisk.series.calendar import last_date
from tsrisk.series.facts import attach, noting_its_end
from tsrisk.series.market import Market
from tsrisk.series.positions import Positions
from tsrisk.series.span import Span


class GivenBook(NamedTuple):
    series: dict[str, pd.Series]
    positions: Positions
    by: str | None


def run_book(
    given: GivenBook, span: Span, settings: Settings, workers: Workers, output: Any, rolling: bool
) -> Forecasts:
    positions = given.positions
    settings.check_memory(realized=False)
    market = Market(given.series, positions, span)
    books = books_held(market, positions)
    with taking_notes() as notes:
        held = positions._book(last_book(market, positions, books, cut=span.end is not None))
        risk = BookRisk(market, held, None, len(market.labels), settings, given.by)
        risk.check()
        holdings = past_holdings(market, positions, books, settings) if rolling else []
    before = int(books[risk.origin])
    risk = replace(risk, before=positions._book(before) if before >= 0 else None, notes=tuple(notes))

    frame: pd.DataFrame | Path
    if output is None:
        frame = forecast_rows(market, holdings, settings, workers) if rolling else risk.rows
    elif not (frame := _file(output, market, positions, settings)).exists():
        reporting().write_frame(forecast_rows(market, holdings, settings, workers), frame)
    losses, facts = risk.history(), risk.facts
    if span.end is None:
        facts = noting_its_end(facts, losses.index, last_date(given.series.values()))
    losses = attach(losses, replace(facts, position="long", parts=()))
    return Forecasts(risk.rows, losses, settings, {}, {NAME: frame}, _book=risk, facts=facts)


def _file(output: Any, market: Market, positions: Positions, settings: Settings) -> Path:
    """Named by a hash of the history and of every position."""
    lines = pd.util.hash_pandas_object(positions.frame.drop(columns=positions.groups)).to_numpy().tobytes()
    digest = hashlib.sha256(market.digest() + lines).hexdigest()
    return plan_files(output, {NAME: pd.Series([digest])}, {}, settings)[NAME]
