"""Run the same chunks of work here, in local processes or on any executor, such as Dask's."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Self, TypeVar

import numpy as np

from tsrisk._checks import check_integer
from tsrisk._cores import cores
from tsrisk._memory import free_bytes
from tsrisk.errors import InputError
from tsrisk.filters.base import Days
from tsrisk.filters.compiled_model import has_compiled_path
from tsrisk.forecasting import express
from tsrisk.forecasting.engine import Rows, forecast_days
from tsrisk.forecasting.methods import METHODS
from tsrisk.forecasting.processes import GivenBack, Processes
from tsrisk.forecasting.progress import progress_bar
from tsrisk.forecasting.remote import DaskClient, Remote
from tsrisk.forecasting.settings import Settings

__all__ = ["DaskClient", "Workers"]

_Result = TypeVar("_Result")
_Task = tuple[Any, ...]
_IN_FLIGHT = 256  # tasks: enough to keep a cluster busy, and few enough to bound the memory
_QUEUED = 8  # tasks for each local process
_PROCESS_BYTES = 300e6


def _attempt(data: Days, days: range, settings: Settings) -> Rows | InputError:
    try:
        return forecast_days(data, days, settings)
    except InputError as error:
        return error


def _compile_tails(data: Days, days: range, settings: Settings) -> None:
    """On a first run, one process fills the cache with the tails' kernels while another compiles the filters'."""
    methods = [name for name in settings.methods if not METHODS[name].fixes.get("volatility")]
    forecast_days(data, days[:1], replace(settings, volatility=None, methods=tuple(methods)))


def _chunks(data: Days, days: range, settings: Settings, length: Callable[[int], int]) -> Iterator[_Task]:
    """Whole refit cycles, each with only the losses that it reads. `length` is in days, from the days that are left."""
    fast = settings.volatility is None or has_compiled_path(settings.filter_spec())
    start, cycle = days.start, settings.refit_every
    while start < days.stop:
        size = cycle * max(1, (length(days.stop - start) if fast else 5) // cycle)
        first, stop = settings.first_read(start), min(start + size, days.stop)
        own = data.at(np.arange(first, min(stop + settings.horizon, data.losses.size)))
        yield own, range(start - first, stop - first), settings
        start = stop


@dataclass
class _Queued:
    task: _Task
    future: Future[Any]


def _finished(function: Callable[..., _Result], queued: _Queued) -> _Result:
    with suppress(GivenBack):
        return queued.future.result()
    return function(*queued.task)


class Workers:
    """A context that starts its processes only when there is work for them, and no more than there are cores."""

    def __init__(self, jobs: int, executor: Any, progress: bool) -> None:
        if check_integer("jobs", jobs, 1) > 1 and executor is not None:
            raise InputError("An executor (--scheduler) replaces jobs (--jobs). Give one of the two.")
        self._jobs, self._progress, self._stack = min(jobs, cores()), progress, ExitStack()
        self._remote = None if executor is None else Remote(executor)
        self._processes, self._helper = Processes(), Processes()
        self._warm, self._task_bytes = False, 0

    def __enter__(self) -> Self:
        self.expect, self._advance = self._stack.enter_context(progress_bar(self._progress))
        self._stack.callback(self._processes.close)
        self._stack.callback(self._helper.close)
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def map(self, function: Callable[..., _Result], tasks: Iterable[_Task]) -> Iterator[_Result]:
        """The results, in order."""
        if self._remote is not None:
            return self._remotely(self._remote, function, iter(tasks))
        return self._shared(function, iter(tasks)) if self._jobs > 1 else (function(*task) for task in tasks)

    def _remotely(self, remote: Remote, function: Callable[..., _Result], tasks: Iterator[_Task]) -> Iterator[_Result]:
        pending: deque[Future[Any]] = deque()
        try:
            for task in tasks:
                pending.append(remote.submit(function, *task))
                while len(pending) >= _IN_FLIGHT or (pending and pending[0].done()):
                    yield remote.result(pending.popleft())
            while pending:
                yield remote.result(pending.popleft())
        finally:
            for future in pending:
                future.cancel()

    def _shared(self, function: Callable[..., _Result], tasks: Iterator[_Task]) -> Iterator[_Result]:
        """This process is one of the `jobs`. While the next result is not ready, it takes a task from the queue."""
        if not self._warm:  # so the kernels are compiled or loaded once, and not by every process
            yield from (function(*task) for task in islice(tasks, 1))
            self._warm = True
            self._helper.close()
            self._jobs = int(min(self._jobs, 1 + max(free_bytes(), 0) / (_PROCESS_BYTES + self._task_bytes)))
        pending: deque[_Queued] = deque()
        try:
            while True:
                for task in islice(tasks, _QUEUED * self._jobs - len(pending)):
                    pending.append(_Queued(task, self._processes.submit(function, *task)))
                if not pending:
                    return
                self._processes.grow(min(self._jobs, len(pending)) - 1)
                if not pending[0].future.done() and (own := next((q for q in pending if q.future.cancel()), None)):
                    own.future = Future()
                    own.future.set_result(function(*own.task))
                else:
                    yield _finished(function, pending.popleft())
        finally:
            for queued in pending:
                queued.future.cancel()

    def _chunk_length(self, left: int) -> int:
        """A short first chunk lets the processes start soon, and short last ones let them end together."""
        if self._jobs == 1:
            return 250
        return 1 if not self._warm and left > 25 else min(max(left // (3 * self._jobs), 25), 250)

    def forecast(self, series: Iterable[tuple[Days, range]], settings: Settings) -> Iterator[Rows | InputError]:
        """For each series of losses, the forecasts of its days, or else why there are none."""
        spans: deque[tuple[int, bool]] = deque()  # each task's number of days, and whether it ends its series
        self._task_bytes = settings.simulation_bytes()

        def tasks() -> Iterator[_Task]:
            for data, days in series:
                left = len(days)
                for chunk in _chunks(data, days, settings, self._chunk_length):
                    if self._jobs > 1 and not self._warm and not express.is_loaded():
                        self._helper.grow(1)
                        self._helper.submit(_compile_tails, *chunk)
                    left -= len(chunk[1])
                    spans.append((len(chunk[1]), left == 0))
                    yield chunk

        parts: list[Any] = []
        for part in self.map(_attempt, tasks()):
            parts.append(part)
            days, last = spans.popleft()
            self._advance(days)
            if last:
                error = next((own for own in parts if isinstance(own, InputError)), None)
                yield error or (np.concatenate([own[0] for own in parts]), [row for own in parts for row in own[1]])
                parts = []
