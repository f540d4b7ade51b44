"""What a release offered and stored still works. Expected: what that release itself recorded, by make.py."""

import gzip
import json
import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import tsrisk
from tests.released import make

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
pytestmark = pytest.mark.filterwarnings("ignore::tsrisk.TsriskWarning")


@pytest.fixture(autouse=True, params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path, monkeypatch):
    shutil.copytree(request.param, tmp_path / "copy")
    monkeypatch.chdir(tmp_path / "copy")
    monkeypatch.setattr("tsrisk.tails.bootstrap.RESAMPLES", 10)


def without_the_guard(frame):
    """blend no longer carries the flag of UPOT's guard. On these series, its numbers have not changed."""
    flags = frame["flags"].fillna("").str.replace(";?upot_guarded", "", regex=True).str.lstrip(";")
    return frame.assign(flags=frame["flags"].where(frame["method"] != "blend", flags))


def assert_same(frame, name):
    dates = [column for column in ("date", "origin", "closed") if column in frame]
    frame.to_csv("now.csv", index=False)
    now, then = (pd.read_csv(path, parse_dates=dates) for path in ("now.csv", name))
    pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-6)


def lost(then, now, path=()):
    """What `then` has and `now` lacks, or has otherwise."""
    if not isinstance(then, dict) or not isinstance(now, dict):
        return [] if then == now else [(*path, then, now)]
    return [item for key, own in then.items() for item in lost(own, now.get(key), (*path, key))]


@pytest.mark.parametrize("part", ["library", "flags", "outputs"])
def test_no_name_argument_default_flag_key_or_column_has_gone(part):
    recorded = json.loads(Path("interface.json").read_text())
    then = {key.partition(" ")[2]: own for key, own in recorded.items() if key.startswith(part)}
    assert then
    if part == "flags":  # --help now names the default that applied before
        then["monitor"]["--severity"] = "warning"
        then["tail"]["--method"] = "None"  # uctm leads, unless an option asks for ctm
        for command in ("backtest", "forecast", "monitor"):
            then[command]["--jobs"] = "None"  # every core, which changes no number
    assert lost(then, getattr(make, part)()) == []


def test_roll_gives_the_same_forecasts():
    forecasts = tsrisk.roll(tsrisk.read_losses("prices.csv", "A"), window=100, levels=0.975, methods=make.METHODS)
    without_the_guard(pd.read_csv("forecasts.csv")).to_csv("forecasts.csv", index=False)
    assert_same(forecasts.frame, "forecasts.csv")


def test_the_store_opens_whole_and_takes_new_days():
    Path("store.db").write_bytes(gzip.decompress(Path("store.db.gz").read_bytes()))
    monitor = tsrisk.Monitor("store.db")
    assert_same(monitor.forecasts(audit=True), "store_forecasts.csv")
    assert_same(monitor.alerts(), "store_alerts.csv")
    assert [(own.name, own.kind, own.count) for own in monitor.facts.parts] == [(name, "prices", 109) for name in "AB"]
    assert monitor.update("prices.csv").added == {"A": 6, "B": 6}
    expected = tsrisk.roll(tsrisk.read_losses("prices.csv"), window=100).frame
    assert monitor.forecasts().dropna(subset="loss")["ES"].tolist() == pytest.approx(expected["ES"].tolist())


def test_the_parquet_folder_loads_and_is_never_mixed_with_another_version():
    book, files = tsrisk.read_losses("prices.csv"), sorted(Path("folder.parquet").iterdir())
    stored = without_the_guard(pd.read_parquet("folder.parquet")).sort_values(
        ["series", "date", "level"], ignore_index=True
    )
    pd.testing.assert_frame_equal(stored, tsrisk.roll(book, window=100).frame, rtol=1e-6, check_dtype=False)
    with pytest.raises(tsrisk.InputError, match="the version differ"):
        tsrisk.roll(book, window=100, output="folder.parquet")
    assert sorted(Path("folder.parquet").iterdir()) == files


@pytest.mark.skipif(pd.__version__ < "3", reason="pandas 2 cannot read what pandas 3 pickled")
def test_every_pickled_result_prints_as_it_did_and_can_be_shown():
    results, printed = pickle.loads(gzip.decompress(Path("results.pickle.gz").read_bytes()))
    for name, result in results.items():
        assert repr(result).splitlines()[1:] == printed[name].splitlines()[1:]
        if hasattr(result, "plot"):
            assert result.plot(Figure().subplots()).lines
        if hasattr(result, "to_html"):
            result.to_html("report.html")
            assert "What was read" in Path("report.html").read_text(encoding="utf-8")
    facts = results["backtest"].facts
    assert (facts.file, facts.column, facts.unit, facts.count) == ("prices.csv", "A", "fraction", 115)
    assert results["book"]["B"].facts.column == "B"
