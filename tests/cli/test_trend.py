import io
import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import tsrisk
from tsrisk.cli.app import app


def run(*arguments):
    return CliRunner().invoke(app, ["trend", "--points", "9", *map(str, arguments)])


def test_json_is_strict_and_agrees_with_the_library(root):
    path = root / "data" / "danish_fire.csv"
    document = json.loads(run(path, "--bandwidth", "1Y", "--format", "json").stdout, parse_constant=pytest.fail)
    trend = tsrisk.fit_trend(tsrisk.read_events(path), "1Y", points=9)
    assert [row["gamma"] for row in document["frame"]] == trend.frame["gamma"].tolist()
    assert document["tests"][0]["p_value"] == trend.tests["p_value"][0]
    assert document["bandwidth"] == {"size": 365.25, "calendar": True}


def test_the_raw_curve_is_an_option(root):
    path = root / "data" / "danish_fire.csv"
    document = json.loads(run(path, "--no-steady", "--format", "json").stdout)
    raw = tsrisk.fit_trend(tsrisk.read_events(path), points=9, steady=False)
    assert ([row["k"] for row in document["frame"]], document["settings"]["steady"]) == (raw.frame["k"].tolist(), False)


def test_prices_are_filtered(short_file):
    assert "measured against the volatility" in " ".join(run(short_file).stdout.split())


def test_the_gas_incidents_by_system(reference):
    path = reference("losses") / "phmsa_gas.csv"
    result = run(path, "--column", "cost_usd_2021", "--minimum", 125000, "--by", "system", "--format", "csv")
    rows, table = pd.read_csv(io.StringIO(result.stdout)), pd.read_csv(path)
    assert set(rows["category"]) == {"(all)", *table["system"]}
    assert rows["threshold"].min() >= 125000 * 0.99
    assert rows.loc[rows["category"] == "(all)", "gamma"].between(0.7, 1.3).all()  # its source notes Hill's 1.06


def test_the_breaches_by_type(reference):
    words = " ".join(run(reference("losses") / "hhs_breaches.csv", "--by", "breach_type").stdout.split())
    assert "Large losses have become more frequent" in words
    assert "Hacking/IT Incident" in words


def test_categories_are_read_in_step_with_the_amounts(tmp_path):
    (tmp_path / "a.csv").write_text("date,unit,loss\n2020-03-01,7,30\n2020-01-01,8,10\n2020-02-01,9,\n2020-01-01,,20\n")
    with pytest.warns(tsrisk.TsriskWarning):
        table = tsrisk.read_events(tmp_path / "a.csv", by="unit")
    assert table.to_numpy().tolist() == [[10, "8"], [20, ""], [30, "7"]]
    result = run(tmp_path / "a.csv", "--by", "unti")
    assert (result.exit_code, "Did you mean 'unit'" in result.stderr) == (2, True)
