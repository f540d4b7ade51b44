"""The cache of compiled kernels, which is never stale.

A kernel's machine code holds that of every kernel it calls, and the value of every constant they read, whereas Numba's
own cache watches only the kernel's file. This one is keyed on all of that code, as it stands in memory, so that an
upgrade under a running process cannot mislead it either. Each entry is one file, written whole, under a checksum of
key and content: one that is stale or damaged is compiled again and replaced.
"""

import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any
from uuid import uuid4

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_FOREIGN = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}  # their versions are in an entry's name


def _described(thing: Any, names: tuple[str, ...] = ()) -> Iterator[Any]:
    """All that the compiler can see of `thing`. Of a module, that is what the code `names`."""
    if hasattr(thing, "py_func"):
        yield _fingerprint(thing.py_func), sorted(map(_option, thing.targetoptions.items()))
    elif isinstance(function := getattr(thing, "__wrapped__", thing), FunctionType):
        yield _fingerprint(function)
    elif isinstance(thing, ModuleType):
        own = thing.__name__.partition(".")[0] not in _FOREIGN
        yield [list(_described(vars(thing)[name])) for name in names if name in vars(thing)] if own else thing.__name__
    elif isinstance(thing, CodeType):
        yield thing.co_code, thing.co_names, thing.co_varnames, list(_described(thing.co_consts))
    elif isinstance(thing, np.ndarray):
        yield thing.dtype.str, thing.shape, thing.tobytes()
    elif isinstance(thing, type) and hasattr(thing, "_fields"):
        yield thing, thing._fields, list(_described(tuple(thing.__annotations__.values())))
    elif isinstance(thing, tuple):
        yield getattr(thing, "_fields", ()), [list(_described(item)) for item in thing]
    else:
        yield thing


def _option(item: tuple[str, Any]) -> str:
    name, value = item
    return f"{name}={sorted(value) if isinstance(value, set) else value}"


def _names(code: CodeType) -> tuple[str, ...]:
    return sum((_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)), code.co_names)


@cache
def _fingerprint(function: FunctionType) -> str:
    """Of its code, its arguments' records, and whatever it reads or calls."""
    names = _names(function.__code__)
    reached = [function.__code__, function.__defaults__, *function.__annotations__.values()]
    reached += [cell.cell_contents for cell in function.__closure__ or ()]
    reached += [function.__globals__[name] for name in sorted({*names} & {*function.__globals__} - {function.__name__})]
    return sha256(repr([list(_described(thing, names)) for thing in reached]).encode()).hexdigest()


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Numba chooses the folder. A full disk or another user's files cost a compilation, and never the run."""

    def __init__(self, compiled: Any) -> None:
        super().__init__(compiled.py_func)
        self._compiled = compiled

    def _file(self, signature: Any, codegen: Any) -> Path:
        target = signature, codegen.magic_tuple(), sys.version, numba.__version__, np.__version__
        name = f"{self._py_func.__module__.rpartition('.')[2]}.{self._py_func.__name__.strip('<>')}"
        return Path(self.cache_path, f"{name}-{sha256(repr(target).encode()).hexdigest()[:16]}.nbc")

    def _checksum(self, content: bytes) -> bytes:
        return sha256(repr(list(_described(self._compiled))).encode() + content).digest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)  # and not the rest of the compiler, which takes half a second to load
        try:
            stored = self._file(sig, target_context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, content = stored[:32], stored[32:]
        if checksum != self._checksum(content):
            return None
        try:
            reduced = pickle.loads(content)
        except (ImportError, AttributeError):  # a record has moved to another module
            return None
        return self._impl.rebuild(target_context, reduced)

    def save_overload(self, sig: Any, data: Any) -> None:
        if not self._impl.check_cachable(data):
            return
        file, content = self._file(sig, data.codegen), dumps(self._impl.reduce(data))
        draft = file.with_suffix(f".{uuid4().hex[:12]}.tmp")
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(self._checksum(content) + content)
            os.replace(draft, file)
        except OSError:
            with suppress(OSError):
                draft.unlink()
