"""Local processes that take tasks off this one. They never run the user's script again.

Where it is safe, they are forks, which start at once with every kernel loaded. Otherwise they are new interpreters,
which import tsrisk alone. They only ever save time: a task that one of them fails to finish is given back.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread
from typing import IO, Any, NamedTuple

from tsrisk.forecasting.remote import SOURCE

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _main; _main()"


class GivenBack(Exception):
    """The task failed or its process died. Run it here, for its result or its real error."""


class _Child(NamedTuple):
    tasks: IO[bytes]
    results: IO[bytes]
    kill: Callable[[], object]
    wait: Callable[[], object]


def _send(message: Any, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def _serve(reading: int, writing: int) -> None:
    """Work until the parent goes, or a task fails. Ctrl-C is the parent's to handle."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with open(reading, "rb") as tasks, open(writing, "wb") as results:
        _send(SOURCE, results)
        while True:
            function, arguments = pickle.load(tasks)
            _send(function(*arguments), results)


def _main() -> None:
    writing = os.dup(1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    _serve(0, writing)


def _launch() -> _Child:
    command, pipe = [sys.executable, "-c", _PROGRAM, *map(str, sys.path)], subprocess.PIPE
    process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
    assert process.stdin is not None and process.stdout is not None
    return _Child(process.stdin, process.stdout, process.kill, process.wait)


def _can_fork() -> bool:
    """Another thread may hold a lock, which a fork would wait on for ever. macOS's own libraries do not bear a fork."""
    return sys.platform == "linux" and len(sys._current_frames()) == 1 and os.path.isdir("/proc/self/fd")


def _fork() -> _Child:
    (reading, tasks), (results, writing) = os.pipe(), os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of BLAS's and Arrow's idle threads, which do bear it
        pid = os.fork()
    if pid == 0:
        try:
            gc.freeze()  # nothing of the parent's is finalised here, such as a store in mid-transaction
            nothing = os.open(os.devnull, os.O_RDWR)
            for inherited in {*map(int, os.listdir("/proc/self/fd"))} - {reading, writing, nothing}:
                os.dup2(nothing, inherited)  # nor is any of its files, locks or pipes kept open
            _serve(reading, writing)
        finally:
            os._exit(0)
    os.close(reading)
    os.close(writing)
    return _Child(
        open(tasks, "wb"),
        open(results, "rb"),
        lambda: os.kill(pid, signal.SIGKILL),
        lambda: os.waitpid(pid, 0),
    )


class Processes:
    """A task that is still queued may be cancelled, and must be, for there may be no process left to take it."""

    def __init__(self) -> None:
        self._queue: SimpleQueue[tuple[Future[Any], Any] | None] = SimpleQueue()
        self._children: list[_Child] = []
        self._feeders: list[Thread] = []

    def grow(self, count: int) -> None:
        """To `count` processes, or as many as the system allows."""
        if count <= len(self._children):
            return
        start = _fork if _can_fork() else _launch
        if start is _launch and (getattr(sys, "frozen", False) or not sys.executable):  # the program is no Python
            return
        with suppress(OSError, RuntimeError):
            while len(self._children) < count:
                self._children.append(start())
        with suppress(RuntimeError):
            for child in self._children[len(self._feeders) :]:
                feeder = Thread(target=self._feed, args=(child,), daemon=True)
                feeder.start()
                self._feeders.append(feeder)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._queue.put((future, (function, arguments)))
        return future

    def _feed(self, child: _Child) -> None:
        """A process gets no task before it is ready, so nobody waits for its imports."""
        future = None
        try:
            ready = child.results.read(len(greeting := pickle.dumps(SOURCE, pickle.HIGHEST_PROTOCOL))) == greeting
            while ready and (queued := self._queue.get()):
                if queued[0].set_running_or_notify_cancel():
                    future, task = queued
                    _send(task, child.tasks)
                    future.set_result(pickle.load(child.results))
        except Exception:
            if future is not None:
                future.set_exception(GivenBack())

    def close(self) -> None:
        for child in self._children:
            self._queue.put(None)
            with suppress(OSError):
                child.kill()
        for feeder in self._feeders:
            feeder.join()
        for child in self._children:
            for step in (child.tasks.close, child.results.close, child.wait):
                with suppress(OSError):
                    step()
        self._queue, self._children, self._feeders = SimpleQueue(), [], []
