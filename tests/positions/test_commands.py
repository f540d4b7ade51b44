import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import tsrisk
from tsrisk.cli.app import app
from tsrisk.reporting.positions.words import money


def run(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments), "--window", "250"], catch_exceptions=False)


@pytest.fixture(scope="module")
def files(prices, tmp_path_factory):
    """Shares, a young one, and a yield that goes below zero, in one file."""
    folder, rate = tmp_path_factory.mktemp("book"), np.random.default_rng(5).normal(0, 0.04, len(prices)).cumsum()
    prices.assign(bund=rate - rate.mean(), new=prices["a"].iloc[-50:] / 2).to_csv(folder / "prices.csv")
    text = "series,desk,value,quantity,dv01,ccy\na,<x>,3e7,,,EUR\nb,y,,-1000,,EUR\nbund,y,,,9000,EUR\nnew,y,2e6,,,EUR\n"
    (folder / "book.csv").write_text(text)
    return folder / "prices.csv", "--positions", folder / "book.csv"


def test_a_mixed_book_by_hand(files, tmp_path):
    result = run("forecast", *files, "--proxy", "new=a", "--format", "json", "--contributions", tmp_path / "parts.csv")
    found, table = json.loads(result.stdout), pd.read_csv(files[0], index_col=0).ffill()
    returns = table.pct_change()
    lost = 9e5 * table["bund"].diff() - 3.2e7 * returns["a"] + 1000 * table["b"].iloc[-1] * returns["b"]
    assert [own["loss"] for own in found["worst_days"]] == pytest.approx(lost.nlargest(10).tolist())
    assert found["positions"]["proxies"] == {"new": "a"} and found["input"]["unit"] == "money"
    parts = pd.read_csv(tmp_path / "parts.csv")
    assert parts.groupby("level")["ES"].sum().tolist() == pytest.approx([own["ES"] for own in found["upcoming"]])


@pytest.mark.parametrize("command", [("forecast",), ("backtest", "--method", "blend")])
def test_the_report_goes_from_the_total_to_its_parts_and_the_worst_days(files, tmp_path, command):
    result = run(*command, *files, "--by", "desk", "--report", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    order = ["chance of losing more than EUR", "Not covered by", "Where it comes from", "worst past days", "By desk"]
    assert result.exit_code == 0 and sorted(order, key=page.index) == order
    assert "<x>" not in page and "new (2,000,000) is not covered" in result.stderr


def test_weights_gain_contributions(files):
    found = json.loads(run("forecast", files[0], "--weights", "a=0.6,b=0.4", "--format", "json").stdout)
    assert sum(own["ES"] for own in found["contributions"][::2]) == pytest.approx(found["upcoming"][0]["ES"])


def test_a_position_without_prices_and_a_report_over_the_positions_are_errors(files, tmp_path):
    (path := tmp_path / "book.csv").write_text("series,value\na,1\nzz,2\n")
    assert "no prices for 'zz'" in run("forecast", files[0], "--positions", path).stderr
    assert "is the input" in run("forecast", *files, "--report", files[2]).stderr


@pytest.mark.filterwarnings("ignore::tsrisk.TsriskWarning")
def test_the_library_takes_a_path_and_the_prices_behind_read_losses(root):
    losses = {name: tsrisk.read_losses(root / "data" / f"{name}.csv") for name in ("sp500", "nasdaq")}
    parts = tsrisk.forecast(losses, positions=root / "data" / "positions.csv").contributions
    assert parts.groupby("part")["value"].first().to_dict() == pytest.approx(
        {"sp500": 5e7, "nasdaq": 5000 * 6635.279785}
    )


def test_money_reads_as_a_committee_says_it():
    values = 3_412_000, -127_400, 999_900, 2e9, 12.345, 0.0
    assert list(map(money, values)) == ["3.41 million", "-127,000", "1 million", "2 billion", "12.3", "0"]
