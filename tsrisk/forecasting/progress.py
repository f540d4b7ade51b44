"""A progress bar on stderr, which also says when the wait is for the compiler."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from time import monotonic
from typing import Any

from numba.core import event
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Numba raises this event when it compiles, and not when it loads from its cache."""

    def __init__(self, console: Console) -> None:
        self._console, self._said = console, False

    def on_start(self, _: Any) -> None:
        if not self._said:
            self._said = True
            notice = (
                "Compiling the numerical kernels (under a minute; later runs reuse them where a cache can be written)."
            )
            self._console.print(notice, highlight=False, soft_wrap=True)

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def compile_notice(console: Console | None = None) -> Iterator[None]:
    with event.install_listener("numba:compile", _CompileNotice(console or Console(stderr=True))):
        yield


@contextmanager
def progress_bar(shown: bool) -> Iterator[tuple[Callable[[int], None], Callable[[int], None]]]:
    """Yield functions that add days to do, and days done. Outside a terminal or a notebook, no bar is drawn."""
    if not shown:
        yield lambda _: None, lambda _: None
        return
    console = Console(stderr=True)
    drawn = console.is_terminal or console.is_jupyter
    columns = "Forecasting", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    # It is redrawn as work comes in, and not by a thread, which would rule out a fork: see `processes`.
    bar = Progress(*columns, console=console, transient=True, disable=not drawn, auto_refresh=False)
    with bar if drawn else nullcontext(), compile_notice(console):  # an older rich would print a blank line
        task, due = bar.add_task("", total=0), 0.0

        def advance(days: int) -> None:
            nonlocal due
            bar.advance(task, days)
            if monotonic() >= due:
                bar.refresh()
                due = monotonic() + 0.25

        yield lambda days: bar.update(task, total=(bar.tasks[0].total or 0) + days, refresh=True), advance
