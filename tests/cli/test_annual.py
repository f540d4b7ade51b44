import io
import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import tsrisk
from benchmarks.annual import DANISH, register
from tsrisk.cli.app import app
from tsrisk.reporting.shared.words import in_words, span_in_words


@pytest.fixture(autouse=True)
def few_resamples(monkeypatch):
    monkeypatch.setattr("tsrisk.annual.amounts.RESAMPLES", 9)
    monkeypatch.setattr("tsrisk.tails.bootstrap.RESAMPLES", 10)
    monkeypatch.setattr("tsrisk.tails.brute_force.DAYS", 20_000)


@pytest.fixture(scope="module")
def heavy(tmp_path_factory):
    events = register(np.random.default_rng(0), lambda p: 1e4 * p**-1.2, 80, 6.2).round()
    table = events.rename("Amount").rename_axis("Date").reset_index()
    table["Type"] = np.where(table.index < 3, "<b>rare", np.where(table.index % 2, "Fraud", "Systems"))
    table.to_csv(path := tmp_path_factory.mktemp("annual") / "events.csv", index=False)
    return path


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def test_the_danish_figure_in_words():
    """2,037 is by an independent FFT; 1989's total and the largest loss are the file's."""
    words = " ".join(run("annual", DANISH, "--threshold", 10, "--frequency", "poisson").split())
    assert "By this model, the losses of one year in 1,000 add up to more than 2,040." in words
    assert "largest single loss on record was 263, and the worst year, 1989, totalled 904" in words
    assert "At today's conditions" in words


def test_json_csv_and_the_report_agree_with_the_library(heavy, tmp_path):
    flags = "annual", heavy, "--by", "Type", "--level", 0.995
    document = json.loads(run(*flags, "--format", "json", "--report", tmp_path / "r.html"), parse_constant=pytest.fail)
    with pytest.warns(tsrisk.TsriskWarning, match="tail of their own"):
        result = tsrisk.annual_loss(tsrisk.read_events(heavy, by="Type"), by="Type")
    rows = pd.read_csv(io.StringIO(run(*flags, "--format", "csv"))).set_index("category")
    for name, part, total in (
        ("(all)", document, result),
        ("Fraud", document["categories"]["Fraud"], result.categories["Fraud"]),
        ("(sum)", document["summed"], result.summed),
        ("(independent)", document["independent"], result.independent),
        ("(today)", document["today"], result.today),
    ):
        assert part["estimates"][0]["VaR"] == total.var(0.995).value == pytest.approx(rows.loc[name, "VaR"])
    assert len(document["caps"]) == 3 and not document["record"][-1]["complete"]
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "rests on extrapolation" in page and "2011 is incomplete" in page and "<b>" not in page
    assert in_words(result.var(0.995).value) in page
    bars = result.plot(Figure().subplots(), "counts").patches
    assert sum(bar.get_height() for bar in bars) == len(result.losses) and bars[-1].get_hatch()


def test_a_report_without_dates_says_why_it_has_no_trend(heavy, tmp_path):
    run("annual", heavy, "--date-column", "none", "--column", "Amount", "--years", 6, "--report", tmp_path / "r.html")
    assert "A trend needs dates" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_tail_takes_a_minimum_and_categories_and_speaks_of_single_losses(heavy):
    flags = "tail", heavy, "--by", "Type", "--minimum", 15_000, "--k", 100
    table = pd.read_csv(heavy).query("Amount >= 15_000")
    own = np.sort(table.query("Type == 'Fraud'")["Amount"])[::-1]
    document = json.loads(run(*flags, "--format", "json"))
    fraud = next(row for row in document["categories"] if row["category"] == "Fraud")
    assert document["fit"]["per_year"] == pytest.approx(len(table) / 6.2, rel=0.02)
    assert fraud["k"] == round(100 * own.size / len(table))
    assert fraud["gamma"] == pytest.approx(np.log(own[: fraud["k"]] / own[fraud["k"]]).mean())
    assert "No tail for '<b>rare'" in " ".join(document["input"]["notes"])
    words = " ".join(run(*flags).split())
    assert "VaR and ES of a single loss" in words and "It is not a year's total" in words and "million" in words


def test_amounts_in_words():
    values = 0, 0.0456, 812_957, 999_600, 3_420_000, -2e9, np.inf
    assert list(map(in_words, values)) == [
        "0",
        "0.0456",
        "813,000",
        "1 million",
        "3.42 million",
        "-2 billion",
        "infinite",
    ]
    assert (span_in_words(1.2e6, 9.8e6), span_in_words(9e5, 2e6)) == ("1.2 to 9.8 million", "900,000 to 2 million")
