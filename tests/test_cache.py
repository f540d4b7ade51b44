"""Compiled code is never stale. Expected values are those of the kernels' source, worked out by hand."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

INNER = """
from tsrisk._kernel import kernel
from little.constants import Pair, STEP

@kernel
def inner(pair: Pair):
    return pair.first + STEP
"""
OUTER = """
from tsrisk._kernel import kernel
from little import inner

@kernel
def outer(pair):
    return 2 * inner.inner(pair)
"""
CONSTANTS = """
from typing import NamedTuple
STEP = 1

class Pair(NamedTuple):
    first: int
    second: int
"""


@pytest.fixture
def little(tmp_path, monkeypatch):
    """A package in which one file's kernel calls another's, which reads a third's constant."""
    folder = tmp_path / "little"
    folder.mkdir()
    for name, text in {"inner": INNER, "outer": OUTER, "constants": CONSTANTS}.items():
        (folder / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    return folder


def load():
    for name in [name for name in sys.modules if name.partition(".")[0] == "little"]:
        del sys.modules[name]
    return importlib.import_module("little.outer").outer, importlib.import_module("little.constants").Pair


def run(loaded=None):
    """The result, and whether it came from the cache."""
    outer, pair = loaded or load()
    return outer(pair(10, 20)), bool(outer.stats.cache_hits)


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_a_change_to_anything_that_a_kernel_reaches_renews_it(little):
    assert [run(), run()] == [(22, False), (22, True)]
    edit(little / "inner.py", "+", "-")
    assert run() == (18, False)
    edit(little / "constants.py", "STEP = 1", "STEP = 3")
    assert run() == (14, False)
    edit(little / "constants.py", "first: int\n    second", "second: int\n    first")
    assert [run(), run()] == [(34, False), (34, True)]
    assert len(list(little.rglob("*.nbc"))) == 2


def test_a_process_that_outlives_an_upgrade_leaves_no_old_code_for_the_next(little):
    old = load()
    edit(little / "inner.py", "+", "-")
    assert [run(old), run()] == [(22, False), (18, False)]


def test_a_damaged_cache_is_rebuilt(little):
    run()
    for damage in (lambda _: b"", lambda own: own[:-99], lambda own: own[:999] + bytes([own[999] ^ 1]) + own[1000:]):
        for path in little.rglob("*.nbc"):
            path.write_bytes(damage(path.read_bytes()))
        assert [run(), run()] == [(22, False), (22, True)]


def test_a_full_disk_costs_only_the_cache(little, monkeypatch):
    def refuse(path, _):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert run() == (22, False)
    assert not list(little.glob("__pycache__/*"))


def test_two_first_runs_at_once_both_work(little, root):
    script = (
        "from little import outer, constants as c; import sys; print(outer.outer(c.Pair(*map(eval, sys.argv[1:]))))"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(root), str(little.parent)]), "NUMBA_CACHE_DIR": ""}
    runs = [
        subprocess.Popen([sys.executable, "-c", script, first, "20"], env=environment, stdout=subprocess.PIPE)
        for first in ("10", "0.25")
    ]
    assert [float(own.communicate()[0]) for own in runs] == [22, 2.5]
    assert run() == (22, True)
