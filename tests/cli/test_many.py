import io
import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import tsrisk
from benchmarks.book import simulated_book
from tsrisk.cli.app import app

PRICES = (100 * np.exp(-simulated_book(5, 420).cumsum())).round(4)


def run(*arguments, code=0):
    result = CliRunner().invoke(app, [*map(str, arguments), "--window", "150"], catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def table(*arguments):
    return pd.read_csv(io.StringIO(run(*arguments, "--format", "csv").stdout))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PRICES.to_csv("wide.csv")
    PRICES.stack().rename("Close").rename_axis(["Date", "Ticker"]).to_csv("long.csv")
    for name in PRICES:
        PRICES[name].rename("Close").to_csv(f"{name}.csv")


@pytest.mark.parametrize("names", [["wide"], ["long"], list(PRICES)])
def test_a_wide_file_a_long_file_and_several_files_agree_with_the_library(names):
    expected = tsrisk.forecast({name: tsrisk.to_losses(PRICES[name]) for name in PRICES}, window=150).frame
    found = table("forecast", *(f"{name}.csv" for name in names))
    assert found["series"].tolist() == expected["series"].tolist()
    assert found["ES"].tolist() == pytest.approx(expected["ES"].tolist())


def test_the_worst_series_comes_first_and_a_missing_file_stops_no_other(tmp_path):
    jumps = np.where(np.arange(420) % 12 == 0, 0.04 * 1.01 ** np.arange(420), 0)
    (PRICES["s3"] * np.exp(-jumps.cumsum())).rename("Close").to_csv("s3.csv")
    outputs = "--report", "book.html", "--output", "out.parquet", "--format", "json", "--method", "normal"
    result = run("backtest", *(f"s{i}.csv" for i in range(6)), *outputs, code=2)
    assert list(json.loads(result.stdout)["failures"]) == ["s5"]
    assert sorted(pd.read_parquet("out.parquet")["series"].unique()) == list(PRICES)
    page = (tmp_path / "book.html").read_text(encoding="utf-8").partition("Every series")[2]
    assert page.index(">s3<") == min(page.index(f">{name}<") for name in PRICES)


def test_weights_make_one_portfolio():
    assert table("forecast", "wide.csv", "--weights", "s0=1,s1=0")["ES"].tolist() == pytest.approx(
        table("forecast", "s0.csv")["ES"].tolist()
    )
    assert "twice" in run("forecast", "wide.csv", "--weights", "s0=0.5,s0=0.3", code=2).stderr


def test_a_scheduler_runs_the_same_work():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        remote = table("forecast", "wide.csv", "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks >= 5
    pd.testing.assert_frame_equal(remote, table("forecast", "wide.csv"))
