"""The forecasts for a span of days. Each is a pure function of its window and the settings.

On a refit day, each method's filter and tail are fitted to the window. On every day, the filter looks ahead, and the
tail is read at each level.
"""

from collections.abc import Iterator
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from tsrisk._kernel import Array
from tsrisk.errors import Flags
from tsrisk.filters.base import Days, Filter, Outlook
from tsrisk.forecasting import express
from tsrisk.forecasting.fits import Fitter, Task, plan
from tsrisk.forecasting.horizon import SeveralDays
from tsrisk.forecasting.one_day import Figures, Fit, OneDay, frame_of, lengthened
from tsrisk.forecasting.settings import Settings


class Context(NamedTuple):
    """What the levels of one fit share. A loss is `origin` + `unit` × a number in `Figures`."""

    origin: float
    unit: float
    mean: float
    volatility: float
    gamma: float
    k: float
    pit: float
    n: float
    bandwidth: float


FIELDS = Figures._fields + Context._fields
Row = tuple[tuple[float, ...], Flags]
Rows = tuple[Array, list[Flags]]  # those fields and the flags, by day, then method, then level


def forecast_days(data: Days, days: range, settings: Settings) -> Rows:
    """Forecast the period that begins at each position in `days`, the first of which must be a refit day.

    ``data.losses[day:]`` is read for the pit alone, and need not exist.
    """
    tasks, step = plan(settings), settings.refit_every
    rows = [row for start in range(0, len(days), step) for row in _cycle(data, days[start:][:step], tasks, settings)]
    return np.array([numbers for numbers, _ in rows]), [flags for _, flags in rows]


def _cycle(data: Days, days: range, tasks: list[Task], settings: Settings) -> list[Row]:
    """One refit, and the days until the next."""
    first = 0 if settings.expanding else days.start - settings.window
    history = data.at(slice(settings.first_read(days.start), days.start))
    fitter = Fitter(data.at(slice(first, days.start)), history, settings.kernel)
    windows = [fitter.filter(task) for task in tasks]
    rows: list[Row] = []
    for day in days:
        past, ahead = data.at(slice(first, day)), data.losses[day : day + settings.horizon]
        loss = sum(ahead.tolist()) if ahead.size == settings.horizon else nan
        outlooks = {window: window.outlook(past) for window in dict.fromkeys(windows)}
        for task, window in zip(tasks, windows, strict=True):
            quick = _at_once(fitter, task, window, outlooks[window], loss) if day == days.start else None
            rows += quick or _levels(task, fitter.fit(window, task), outlooks[window], past, loss, settings)
    return rows


def _at_once(fitter: Fitter, task: Task, window: Filter, outlook: Outlook, loss: float) -> list[Row] | None:
    """The rows of a refit day from `express`, unless it declines."""
    if task.recipe is None or window.constant:
        return None
    sample, (origin, unit) = fitter.sample(window, task), frame_of(outlook)
    bandwidth = fitter.hac(window, sample.n).bandwidth
    errors, x = (lengthened(outlook.net_errors, sample.n), outlook.other_error, bandwidth), (loss - origin) / unit
    law = express.read(sample, task.recipe, task.probabilities, task.method.predicts(window), errors, x)
    if law is None:
        return None
    pit, flags = 1 - law.survival, window.flags + outlook.flags
    context = Context(origin, unit, outlook.mean, outlook.volatility, law.gamma, law.k, pit, sample.n, bandwidth)
    return [((*figures, *context), flags + own) for figures, own in zip(law.figures, law.flags, strict=True)]


def _levels(task: Task, fit: Fit, outlook: Outlook, past: Days, loss: float, settings: Settings) -> Iterator[Row]:
    law, one_day = fit.law, OneDay(fit, outlook)
    period = one_day if settings.horizon == 1 else SeveralDays(one_day, past.losses, settings)
    context = Context(
        origin=period.origin,
        unit=period.unit,
        mean=outlook.mean,
        volatility=outlook.volatility,
        gamma=law.gamma,
        k=nan if law.k is None else law.k,
        pit=nan if isnan(loss) else 1 - period.survival(loss),
        n=law.n,
        bandwidth=fit.hac.bandwidth,
    )
    for p in task.probabilities:
        figures, flags = period.figures(p)
        yield figures + context, fit.flags + outlook.flags + flags
