"""Processes and clusters give what one job gives, or an error that says why not. Clusters are on loopback."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import tsrisk
from benchmarks.book import simulated_book
from tsrisk import _cores
from tsrisk.forecasting import processes, workers
from tsrisk.forecasting.workers import Workers
from tsrisk.reporting import entry

OPTIONS = {"window": 150, "levels": 0.99}
UNGUARDED = """
import os, sys, threading, tsrisk
from benchmarks.book import simulated_book
from tsrisk.forecasting import workers

print("begun", flush=True)
workers.cores, book = lambda: 2, simulated_book(1, 400)["s0"]
expected = tsrisk.roll(book, window=150).frame
for store in ("alone.db", "beside a thread.db"):
    assert tsrisk.roll(book, window=150, jobs=2).frame.equals(expected)
    assert not tsrisk.Monitor(store, window=150).update(book, "losses", jobs=2).failures
    threading.Thread(target=threading.Event().wait, daemon=True).start()
print("ended")
"""


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    monkeypatch.setattr(workers, "cores", lambda: 3)


@pytest.fixture
def cluster():
    from distributed import LocalCluster

    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(processes=False, protocol="tcp://", **options) as own:
        yield own


def test_a_script_without_a_guard_runs_once_even_while_it_holds_a_store(root, tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED)
    environment = os.environ | {"PYTHONPATH": str(root)}
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=environment, capture_output=True, timeout=600
    )
    assert done.stdout.split() == [b"begun", b"ended"], done.stderr.decode()


def test_a_new_interpreter_takes_tasks_and_gives_back_the_one_that_ends_it(monkeypatch):
    monkeypatch.setattr(processes, "_can_fork", lambda: False)
    pool = processes.Processes()
    pool.grow(1)
    try:
        pid = pool.submit(os.getpid).result(120)
        assert pid != os.getpid()
        assert pool.submit(print, "noise").result(120) is None
        with pytest.raises(processes.GivenBack):
            pool.submit(os._exit, 1).result(120)
    finally:
        pool.close()


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_5000_jobs_are_one_for_each_core_and_survive_the_death_of_the_others(monkeypatch):
    monkeypatch.setattr(processes, "_can_fork", lambda: True)
    slow_pid, pids = "__import__('time').sleep(0.02) or __import__('os').getpid()", set()
    with Workers(5000, None, False) as team:
        deadline = time.monotonic() + 120
        while len(pids) < 3 and time.monotonic() < deadline:
            pids |= set(team.map(eval, [(slow_pid, {}) for _ in range(12)]))  # eval fills its dict with builtins
        assert (len(pids), len(team._processes._children)) == (3, 2)
        for pid in pids - {os.getpid()}:
            os.kill(pid, 9)
        assert list(team.map(abs, [(-n,) for n in range(99)])) == list(range(99))
    with pytest.raises(ZeroDivisionError), Workers(2, None, False) as team:
        list(team.map(divmod, [(1, 1), (1, 1), (1, 0), (1, 0)]))


@pytest.mark.parametrize(("quota", "expected"), [("150000 100000", 2), ("50000 100000", 1), ("max 100000", 64)])
def test_a_container_has_only_the_cores_of_its_quota(tmp_path, monkeypatch, quota, expected):
    (tmp_path / "cpu.max").write_text(quota)
    monkeypatch.setattr(_cores, "_GROUP", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert _cores.cores() == expected


def test_any_executor_gives_the_same_numbers():
    book = simulated_book(2, 170)
    with ThreadPoolExecutor(2) as pool:
        assert tsrisk.roll(book, executor=pool, **OPTIONS).frame.equals(tsrisk.roll(book, **OPTIONS).frame)


def test_a_worker_with_another_tsrisk_or_none_is_refused():
    from distributed import Client, LocalCluster

    def alter():
        import tsrisk.forecasting.remote

        tsrisk.forecasting.remote.SOURCE = "9.9 (code 0)"

    def remove():
        sys.modules.update(dict.fromkeys([name for name in sys.modules if name.startswith("tsrisk")]))

    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as own, Client(own) as client:
        for change, message in ((alter, r"has tsrisk 9\.9"), (remove, "older version, or not at all")):
            client.run(change)
            with pytest.raises(tsrisk.TsriskError, match=message):
                tsrisk.roll(simulated_book(1, 170), executor=client, **OPTIONS)


def test_a_lost_scheduler_is_named_and_the_finished_series_are_kept(cluster, tmp_path, monkeypatch):
    from distributed import Client

    book, write = simulated_book(6, 200), entry.write_frame

    def write_and_lose_the_scheduler(frame, path):
        write(frame, path)
        cluster.close()
        time.sleep(0.2)

    with monkeypatch.context() as patch, Client(cluster.scheduler_address, timeout=2) as client:
        patch.setattr(entry, "write_frame", write_and_lose_the_scheduler)
        patch.setattr(workers, "_IN_FLIGHT", 2)
        with pytest.raises(tsrisk.TsriskError, match="scheduler or its workers were lost"):
            tsrisk.roll(book, executor=client, output=tmp_path, **OPTIONS)
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    resumed = tsrisk.roll(book, output=tmp_path, **OPTIONS)
    assert 0 < len(kept) < 6
    assert kept == {path: path.stat().st_mtime_ns for path in kept}
    pd.testing.assert_frame_equal(resumed.frame, tsrisk.roll(book, **OPTIONS).frame, check_exact=True)
