"""Tasks on the user's executor, such as Dask's, whose workers may have another tsrisk or be lost."""

import os
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from types import FunctionType
from typing import Any, Protocol, runtime_checkable

from tsrisk._version import __version__
from tsrisk.errors import InputError, TsriskError

_DASK_LOSSES = ("KilledWorker", "ClosedClientError", "CommClosedError")


@runtime_checkable
class DaskClient(Protocol):
    def get_executor(self, *, pure: bool) -> Executor: ...


def _source() -> str:
    """The version, and a hash of the code: two copies can differ under one version."""
    digest = sha256()
    for folder, folders, names in os.walk(Path(__file__).parents[1]):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__")))
        for name in sorted(name for name in names if name.endswith((".py", ".json")) and name[0] != "."):
            digest.update(Path(folder, name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} (code {digest.hexdigest()[:12]})"


SOURCE = _source()  # now, for an upgrade may later change the files under this process


def _checked(expected: str, task: bytes) -> tuple[str, Any]:
    """The worker's tsrisk and, if that is the `expected` one, the result. It must run where there is no tsrisk."""
    import pickle
    from importlib import import_module

    try:
        found = import_module("tsrisk.forecasting.remote").SOURCE
    except ImportError as error:
        found = f"in an older version, or not at all ({error})"
    if found != expected:
        return found, None
    function, arguments = pickle.loads(task)
    return found, function(*arguments)


class Remote:
    """Every task checks its worker, for one may join at any time."""

    def __init__(self, executor: Any) -> None:
        self._checked: Callable[[str, bytes], tuple[str, Any]] = _checked
        self._client = executor if isinstance(executor, DaskClient) else getattr(executor, "_client", None)
        if isinstance(self._client, DaskClient):
            self._checked = FunctionType(_checked.__code__, {"__name__": "__main__"})  # Dask sends a copy as its code
        self._executor = executor.get_executor(pure=False) if isinstance(executor, DaskClient) else executor
        if not isinstance(self._executor, Executor):
            raise InputError("executor must be a Dask Client or a concurrent.futures.Executor, and replaces jobs.")

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        with self._unless_lost():
            return self._executor.submit(self._checked, SOURCE, pickle.dumps((function, arguments)))

    def result(self, future: Future[Any]) -> Any:
        with self._unless_lost():
            while not future.done():
                try:
                    future.exception(timeout=1)
                except TimeoutError:
                    if self._closed():
                        raise CancelledError from None
            found, result = future.result()
        if found != SOURCE:
            raise TsriskError(
                f"A worker has tsrisk {found}, and this machine has {SOURCE}, so their numbers could differ. "
                "Install the same tsrisk on every machine, and restart the workers."
            )
        return result

    def _closed(self) -> bool:
        return getattr(self._client, "status", None) in ("closing", "closed")

    @contextmanager
    def _unless_lost(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            lost = isinstance(error, CancelledError | BrokenExecutor) or type(error).__name__ in _DASK_LOSSES
            if not lost and not self._closed():
                raise
            raise TsriskError(
                "The scheduler or its workers were lost before the work was done. Restart them, and run this again. "
                "A folder of forecasts (output=, --output) keeps each finished series, and the run goes on from there."
            ) from error
