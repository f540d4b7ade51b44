import io
import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import tsrisk
from tsrisk.cli.app import app

NAMES = ["=cmd|' /C calc'!A0", '<img src=x onerror="alert(1)">', "o'); DROP TABLE runs;--"]


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.fixture
def prices(short_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "risk.toml").write_text('store = "risk.db"\nwindow = 500\nlevels = [0.99]\n')
    return pd.read_csv(short_file, index_col=0).iloc[:130]


def apart(prices, names):
    """Series of their own, made from the same closes."""
    steps = prices["Close"].pct_change().fillna(0).to_numpy()
    return pd.DataFrame(
        {name: 100 * np.cumprod(1 + np.roll(steps, 30 * i)) for i, name in enumerate(names)}, prices.index
    )


def morning(table, *arguments):
    table.to_csv("today.csv")
    return run("monitor", "today.csv", "--config", "risk.toml", "--window", 100, *arguments)


def test_a_week_of_mornings(prices):
    assert morning(prices.iloc[:-2]).exit_code == 0
    assert morning(prices.iloc[-2:-1]).exit_code == 0
    history = pd.read_csv(io.StringIO(run("history", "--store", "risk.db", "--format", "csv").stdout))
    prices.iloc[:-1].to_csv("whole.csv")
    losses, ranges = tsrisk.read_losses("whole.csv"), tsrisk.read_ranges("whole.csv")
    expected = tsrisk.roll(losses, realized=ranges, window=100, levels=0.99).frame
    assert list(history) == list(expected)
    assert history["ES"][:-1].tolist() == pytest.approx(expected["ES"].tolist())

    crash = morning(0.9 * prices.iloc[-1:], "--format", "json")
    (alert,) = json.loads(crash.stdout, parse_constant=pytest.fail)["alerts"]
    assert (crash.exit_code, alert["kind"], alert["severity"]) == (3, "es_exceedance", "critical")
    assert morning(0.9 * prices.iloc[-1:]).exit_code == 0
    restated = morning(prices)
    assert (restated.exit_code, f"restated on 1 date: {prices.index[-1]}" in restated.stderr) == (2, True)
    assert (
        len(json.loads(run("history", "--config", "risk.toml", "--what", "runs", "--format", "json").stdout)["runs"])
        == 3
    )
    for what, words in (
        ("alerts", "passed the 99% VaR"),
        ("runs", "today.csv"),
        ("status", "critical"),
        ("forecasts", "blend"),
    ):
        assert words in run("history", "--store", "risk.db", "--what", what).stdout


def test_the_exit_code_follows_the_severity(prices):
    frozen = prices.assign(**{"Adj Close": [*prices["Adj Close"][:-6], *[1300.0] * 6]})
    assert [
        morning(frozen, "--store", f"{name}.db", "--severity", name).exit_code for name in ("warning", "critical")
    ] == [3, 0]


def test_a_mistyped_key_is_named(prices, tmp_path):
    (tmp_path / "risk.toml").write_text("es_limt = 0.1\n")
    result = morning(prices, "--store", "risk.db")
    assert (result.exit_code, "'es_limt'" in result.stderr, "Did you mean 'es_limit'" in result.stderr) == (
        2,
        True,
        True,
    )


def test_names_stay_text_and_an_unreadable_series_stops_no_other(prices, tmp_path):
    table = apart(prices, [*NAMES, "broken"]).astype(object)
    table.iloc[50, 3] = "12x4"
    result = morning(table, "--kind", "prices", "--report", "board.html")
    assert (result.exit_code, "Error: broken" in result.stderr) == (2, True)
    assert sorted(tsrisk.Monitor("risk.db").status()["series"]) == sorted(NAMES)
    assert "'=cmd" in run("history", "--store", "risk.db", "--format", "csv").stdout
    page = (tmp_path / "board.html").read_text(encoding="utf-8")
    assert "<img src=x" not in page and "&lt;img src=x" in page
    assert all(f'href="#series-{i}"' in page and f'id="series-{i}"' in page for i in range(3))


@pytest.fixture
def book(prices):
    return apart(prices, ["AAA", "BBB", "CCC"])


def added(result):
    assert result.stdout, result.stderr
    return json.loads(result.stdout)["added"]


def test_a_long_file_of_one_day_or_one_ticker(book):
    def long(table):
        return table.stack().rename("Close").rename_axis(["Date", "Ticker"])

    morning(long(book[:-2]))
    assert added(morning(long(book[-2:-1]), "--format", "json")) == {"AAA": 1, "BBB": 1, "CCC": 1}
    assert added(morning(long(book[["BBB"]][-1:]), "--format", "json")) == {"BBB": 1}


def test_in_one_row_a_blank_is_a_holiday_and_a_word_is_a_failure(book):
    morning(book[:-2])
    holiday = morning(book[-2:-1].assign(BBB=None), "--format", "json")
    assert (holiday.exit_code, added(holiday)) == (0, {"AAA": 1, "CCC": 1})
    suspended = morning(book[-1:].assign(BBB="Suspended"))
    assert (suspended.exit_code, "Error: BBB" in suspended.stderr) == (2, True)


def test_a_series_that_left_the_input_is_reported_once(book):
    morning(book[:-20])
    results = [morning(book[["AAA", "BBB"]][:stop], "--format", "json") for stop in (-18, -5, -1)]
    lagging = [[a["series"] for a in json.loads(r.stdout)["alerts"] if a["kind"] == "lagging_data"] for r in results]
    assert lagging == [[], ["CCC"], []]


def test_a_file_keeps_its_name_when_it_comes_alone(prices):
    flags = "--config", "risk.toml", "--window", 100, "--format", "json"
    for name in "ab":
        prices[:-1].to_csv(f"{name}.csv")
    run("monitor", "a.csv", "b.csv", *flags)
    prices[-1:].to_csv("b.csv")
    assert added(run("monitor", "b.csv", *flags)) == {"b": 1}


def test_settings_by_series_actions_and_the_audit_listings(book):
    first = morning(book[:-2], "--position", "BBB=short", "--es-limit", "AAA=0.1%", "--change", "CCC=simple")
    (alert,) = tsrisk.Monitor("risk.db").alerts().query("kind == 'es_limit'")["id"]
    assert (first.exit_code, alert in first.stdout, "short" in first.stdout) == (3, True, True)
    assert morning(book[:-1], "--es-limit", 3).exit_code == 2
    assert "BBB: Revision 2: position is 'long'" in morning(book[["BBB"]], "--position", "long", "--revise").stdout
    for command in (("acknowledge", alert, "--comment", "seen by risk"), ("retire", "CCC"), ("restore", "CCC")):
        assert run(*command, "--config", "risk.toml").exit_code == 0
    assert run("restore", "CCC", "--store", "risk.db").exit_code == 2
    for flags, words in (
        (("--what", "alerts"), "seen by risk"),
        (("--what", "runs"), "CCC: Retired"),
        (("--what", "revisions"), "window 100; position short"),
        (("--series", "BBB", "--revision", 1), "first run"),
        (("--as-issued", "--start", book.index[-2]), "4 of 4 rows"),
        (("--what", "revisions", "--format", "json"), '"change": "simple"'),
        (("--what", "revisions", "--format", "csv", "--report", "board.html"), "BBB,2,"),
    ):
        assert words in " ".join(run("history", "--store", "risk.db", *flags).stdout.split())
