"""Forecasts of holdings: each is that of one series, the losses that its positions would have had."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsrisk._kernel import Array
from tsrisk.errors import Flags, InputError
from tsrisk.filters.base import Days
from tsrisk.forecasting.engine import FIELDS, forecast_days
from tsrisk.forecasting.frame import build_frame
from tsrisk.forecasting.settings import Settings
from tsrisk.forecasting.workers import Workers
from tsrisk.series.market import Holding, Market, Places

NAME = "portfolio"


class Run(NamedTuple):
    """So many `days` in a row with the exposures of the `first`. The fit for that one is made at place `refit`."""

    first: Holding
    days: int
    refit: int


def side(settings: Settings) -> float:
    """A short position in a book is the opposite of each of its lines."""
    return -1.0 if settings.position == "short" else 1.0


def _runs(market: Market, holdings: Sequence[Holding], settings: Settings) -> list[Run]:
    """Refits keep the rhythm that they have for a lone series. A book whose exposures drift is new every day."""
    runs: list[Run] = []
    for own in holdings:
        if market.drifts(own.calendar.legs).any():
            runs.append(Run(own, 1, own.day))
        elif runs and _goes_on(runs[-1], own):
            runs[-1] = runs[-1]._replace(days=runs[-1].days + 1)
        else:
            since = (own.day - own.calendar.start - settings.window) % settings.refit_every
            runs.append(Run(own, 1, own.day - since))
    return runs


def _goes_on(run: Run, holding: Holding) -> bool:
    return (
        holding.day == run.first.day + run.days
        and np.array_equal(holding.calendar.legs, run.first.calendar.legs)
        and np.array_equal(holding.exposures, run.first.exposures)
    )


def first_read(holding: Holding, day: int, settings: Settings) -> int:
    """The first place in its calendar that a fit for `day` reads."""
    return holding.calendar.start + settings.first_read(day - holding.calendar.start)


def proxied(market: Market, holding: Holding, settings: Settings) -> Places:
    """The legs for which a proxy stands in on some of the days that are read."""
    legs, oldest = holding.calendar.legs, holding.calendar.days[first_read(holding, holding.day, settings)]
    return np.array([leg for leg in legs[market.own_first[legs] > oldest] if market.legs[leg].proxy], dtype=np.intp)


def _flags(market: Market, holding: Holding, settings: Settings) -> Flags:
    return ("proxied",) * bool(proxied(market, holding, settings).size) + ("not_covered",) * bool(holding.uncovered)


def _task(market: Market, run: Run, settings: Settings) -> tuple[Days, range]:
    """The losses that the run reads, and its days among them."""
    start, stop = first_read(run.first, run.refit, settings), run.first.day + run.days
    losses = 0.0 + side(settings) * market.losses(run.first, start, stop + settings.horizon - 1)
    return Days(losses), range(run.refit - start, stop - start)


def forecast_rows(market: Market, holdings: Sequence[Holding], settings: Settings, workers: Workers) -> pd.DataFrame:
    """The rows of `Forecasts.frame` for the day to come of each holding, with its loss if that is known."""
    runs, horizon = _runs(market, holdings, settings), settings.horizon
    width = len(settings.methods) * len(settings.levels)
    outcomes: list[Array] = []

    def tasks() -> Iterator[tuple[Days, range]]:
        for run in runs:
            data, days = _task(market, run, settings)
            ahead = np.append(data.losses[days.stop - run.days :], np.full(horizon, np.nan))
            outcomes.append(sum((ahead[step : step + run.days] for step in range(horizon)), np.zeros(run.days)))
            yield data, days

    workers.expect(sum(run.first.day + run.days - run.refit for run in runs))
    numbers, flags = [], []
    for run, rows in zip(runs, workers.forecast(tasks(), settings), strict=True):
        if isinstance(rows, InputError):
            raise rows
        numbers.append(rows[0][-run.days * width :])
        flags += rows[1][-run.days * width :]
    more = [_flags(market, own, settings) for own in holdings]
    flags = [own + more[row // width] for row, own in enumerate(flags)]

    # No one series has these days, so the frame is built on a blank one, and then told its dates and losses.
    blank = pd.Series(0.0, range(len(holdings) + horizon), name=NAME)
    frame = build_frame(blank, range(1, len(holdings) + 1), settings, (np.concatenate(numbers), flags))
    origins = [own.calendar.days[own.day - 1] for own in holdings]
    ends = [next(iter(own.calendar.days[own.day + horizon - 1 :]), -1) for own in holdings]
    labels = pd.Series(market.labels.to_flat_index())
    if -1 in ends and labels.dtype.kind in "iu":  # plain integers have no missing value
        labels = labels.astype("Int64")
    return frame.assign(
        date=labels.reindex(np.repeat(ends, width)).array,
        origin=market.labels.to_flat_index().take(np.repeat(origins, width)),
        loss=np.repeat(np.concatenate(outcomes), width),
    )


def figures(rows: pd.DataFrame, settings: Settings) -> Array:
    """Of one day's rows: VaR and ES by the first method, with a row for each level."""
    return rows[["VaR", "ES"]].to_numpy(float)[: len(settings.levels)]


def last_figures(data: Days, days: range, settings: Settings) -> Array:
    """The same for the last of these days, without the other methods and without a frame."""
    with suppress(InputError):  # an option may belong only to another method
        settings = replace(settings, methods=settings.methods[:1])
    numbers = forecast_days(data, days, settings)[0][-len(settings.methods) * len(settings.levels) :]
    raw = dict(zip(FIELDS, numbers[: len(settings.levels)].T, strict=True))
    return np.column_stack([raw["origin"] + raw["unit"] * raw[name] for name in ("VaR", "ES")])


def holding_figures(market: Market, holding: Holding, settings: Settings) -> Array:
    (run,) = _runs(market, [holding], settings)
    return last_figures(*_task(market, run, settings), settings)
