import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import tsrisk
from tsrisk.cli.app import app
from tsrisk.tails import bootstrap


@pytest.fixture(autouse=True)
def few_resamples(monkeypatch):
    monkeypatch.setattr(bootstrap, "RESAMPLES", 10)


def run(*arguments):
    return CliRunner().invoke(app, ["tail", *map(str, arguments)])


def test_the_danish_losses_in_words(root):
    """The figures are those of evir at a threshold of 10."""
    result = run(root / "data" / "danish_fire.csv", "--method", "pot", "--threshold", 10, "--loss", 94.34)
    words = " ".join(result.stdout.split())
    assert "The tail is heavy." in words and "By pot, gamma is 0.50" in words
    assert "ten times rarer is 3.1 times as large" in words  # 10 ** 0.497
    assert "One loss in 1,000, or one in 5.1 years, exceeds 94.34" in words
    assert re.search(r"94\.34 0\.0010+ 5\.0[78]", words)


def test_json_is_strict_and_agrees_with_the_library(short_file):
    result = run(short_file, "--format", "json", "--position", "short", "--k", "samsee", "--rho", -2, "--shift", 0.01)
    document = json.loads(result.stdout, parse_constant=pytest.fail)
    tail = tsrisk.fit_tail(-tsrisk.read_losses(short_file), k="samsee", rho=-2, shift=0.01)
    assert document["estimates"][-1]["ES_upper"] == tail.es(0.999).upper
    assert document["settings"]["position"] == "short"
    assert {row["selector"]: row["k"] for row in document["selectors"]}["samsee"] == tail.k


def test_a_list_of_events_is_recognised_and_every_estimator_is_a_row(tmp_path):
    rng = np.random.default_rng(0)
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.sort(rng.integers(0, 200, 600)), "D")
    amounts = (1000 * rng.random(600) ** -1.3).round()
    events = pd.DataFrame(
        {"date": days, "line": rng.choice(["a", "b"], 600), "staff": rng.integers(1, 9, 600), "cost": amounts}
    )
    events.to_csv(tmp_path / "events.csv", index=False)
    result = run(tmp_path / "events.csv", "--format", "csv", "--level", 0.999, "--report", tmp_path / "tail.html")
    rows = pd.read_csv(io.StringIO(result.stdout)).fillna({"estimator": ""}).set_index(["method", "estimator"])
    assert rows.loc[("ctm", "hill"), "VaR"] == pytest.approx(tsrisk.fit_tail(amounts).var(0.999).value)
    assert rows.loc[("ctm", "hill"), "ES"] == np.inf
    assert "cannot see beyond the sample" in rows.loc[("empirical", ""), "note"]
    assert "no finite mean" in (tmp_path / "tail.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--estimator", "wnls"], "belongs to the method 'pot'"), (["--level", 99], "use 0.99"), (["--rho", "x"], "rho")],
)
def test_mistakes_exit_with_2(short_file, arguments, message):
    result = run(short_file, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_uctm_leads_unless_an_option_is_one_of_the_published_method(root, monkeypatch):
    monkeypatch.setattr("tsrisk.tails.brute_force.DAYS", 20_000)
    path = root / "data" / "sp500.csv"
    text = " ".join(run(path).stdout.split())
    ctm, pot = (tsrisk.fit_tail(tsrisk.read_losses(path), method).es(0.999).value for method in ("ctm", "pot"))
    assert "By uctm" in text
    assert f"either side of uctm, with {ctm:.1%} by ctm and {pot:.2%} by pot" in text
    assert "upot (plain pot)" in text
    assert "By ctm" in run(root / "data" / "danish_fire.csv", "--k", 100).stdout
