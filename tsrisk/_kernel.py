"""The decorator for compiled loops."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import lower_builtin, register_jitable, type_callable
from numpy.typing import NDArray

from tsrisk._cache import KernelCache

Array = NDArray[np.float64]
_Function = TypeVar("_Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
    "no_cfunc_wrapper": True,
}


def kernel(function: _Function) -> _Function:
    """Compile `function` on first use, and cache the machine code if any place can be written.

    Sum into a local variable, never into an array's element: that loop is vectorised or not by where the arrays lie
    in memory, so its last bits would differ from one process to the next.
    """
    compiled = numba.njit(**_OPTIONS)(function)
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        with suppress(RuntimeError):  # neither the package's folder nor the user's cache is writable
            compiled._cache = KernelCache(compiled)
    return cast(_Function, compiled)


def inner(function: _Function) -> _Function:
    """A part of other kernels. It is quicker to compile than a `kernel`, since Python runs it as it stands."""
    return cast(_Function, register_jitable(**_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """An `inner` function of a few numbers. It is written into each loop that calls it, which then still vectorises."""
    return cast(_Function, register_jitable(**_OPTIONS, forceinline=True)(function))


def short_loops() -> None:
    """A kernel calls this if its loops take a handful of turns. Vectorised, they would run and compile more slowly."""


def _optimise_for_size(context: Any, builder: Any, *_: Any) -> Any:
    builder.function.attributes.add("optsize")
    return context.get_dummy_value()


type_callable(short_loops)(lambda _: lambda: numba.void)
lower_builtin(short_loops)(_optimise_for_size)
