"""Nothing changes the meaning of stored data in silence, and an auditor can see what was forecast and done."""

import numpy as np
import pandas as pd
import pytest

import tsrisk
from tests.monitoring.comparing import assert_same_rows, with_upcoming

OPTIONS = {"window": 100, "methods": "normal", "refit_every": 10}
BOOK = pd.DataFrame(
    80 * np.exp(np.random.default_rng(2).normal(0, 0.008, (240, 2)).cumsum(axis=0)),
    pd.bdate_range("2024-01-01", periods=240),
    ["A", "B"],
).round(2)


@pytest.fixture
def monitor(tmp_path):
    tsrisk.Monitor(tmp_path / "risk.db", **OPTIONS).update(BOOK[:120], "prices")
    return tsrisk.Monitor(tmp_path / "risk.db")


def with_settings(monitor, **settings):
    return tsrisk.Monitor(monitor.path, **settings)


def assert_is_roll(stored, prices, **options):
    rolled = tsrisk.roll(tsrisk.to_losses(prices, change=options.pop("change", "log")), **OPTIONS | options)
    expected = with_upcoming(rolled)
    assert_same_rows(stored, expected)


def test_a_wild_value_keeps_its_alert_open_until_it_is_corrected_or_leaves_the_window(monitor):
    wrong = BOOK["A"] * np.where(np.arange(240) < 120, 1, 0.1)
    (alert,) = monitor.update(wrong[118:122]).alerts.query("kind == 'suspect_data'").itertuples()
    assert pd.isna(alert.closed)
    monitor.update(wrong)
    assert monitor.alerts("A").set_index("id").loc[alert.id, "closed"] == BOOK.index[120 + 100 + 9]
    update = monitor.update(BOOK["A"][120:], revise=True)
    assert "restated on 120 dates" in update.changes[0]
    assert_is_roll(monitor.forecasts("A"), BOOK["A"])


def test_a_split_is_announced_and_logged_once(monitor):
    with pytest.warns(tsrisk.TsriskWarning, match="0.5 times"):
        update = monitor.update(BOOK["A"][117:120] / 2)
    assert "0.5 times" in repr(update) and monitor.runs()["note"].iloc[-1] == update.changes[0]
    assert monitor.update(BOOK["A"][:121] / 2).changes == ()


@pytest.mark.filterwarnings("ignore:The portfolio leaves out")
@pytest.mark.parametrize("late", [False, True])
def test_a_fall_on_a_day_when_one_part_is_blank_is_told_that_day_and_once(tmp_path, late):
    monitor, book = tsrisk.Monitor(tmp_path / "risk.db", **OPTIONS), BOOK.copy()
    monitor.update(book[:120], "prices", weights={"A": 0.9, "B": 0.1})
    book.iloc[120:, 0] *= 0.85
    blank = book.assign(B=book["B"].mask(book.index == book.index[120]))
    update = monitor.update(blank[117:121])
    (alert,) = update.alerts.itertuples()
    loss = -np.log(1 + 0.9 * (book["A"].iloc[120] / book["A"].iloc[119] - 1))
    assert (alert.kind, alert.date, update.needs_attention) == ("es_exceedance", book.index[120], True)
    assert alert.figures["loss"] == pytest.approx(loss) and "takes B as unchanged" in alert.message
    assert monitor.update(blank[117:121]).run is None
    update = monitor.update((book if late else blank)[117:122])
    assert update.added == {"portfolio": 2} and "es_exceedance" not in update.alerts["kind"].tolist()


@pytest.mark.filterwarnings("ignore::tsrisk.TsriskWarning")
def test_a_part_that_stays_away_raises_an_alert(tmp_path):
    monitor = tsrisk.Monitor(tmp_path / "risk.db", **OPTIONS)
    update = monitor.update(BOOK.assign(B=BOOK["B"][:120])[:130], "prices", weights=[0.5, 0.5])
    assert "B has had no value" in update.alerts.set_index("kind").loc["missing_part", "message"]
    monitor.update(BOOK[:131])
    assert monitor.alerts().query("kind == 'missing_part'")["closed"].notna().all()


def test_position_change_and_limit_belong_to_each_series(monitor):
    short = with_settings(monitor, position="short")
    with pytest.raises(tsrisk.InputError, match="position is 'short', not 'long'"):
        short.update(BOOK["B"][118:121])
    (change,) = short.update(BOOK["B"][118:121], revise=True).changes
    assert change.startswith("B: Revision 2: position is 'short', not 'long'.")
    with_settings(monitor, es_limit=0.2).update(BOOK[:121])
    with_settings(monitor, es_limit="5%").update(BOOK["B"][:121])
    monitor.update(BOOK[:122], change={"A": "simple"}, revise=True)
    status = monitor.status().set_index("series").sort_index()
    assert status[["position", "es_limit"]].to_numpy().tolist() == [["long", 0.2], ["short", 0.05]]
    assert_is_roll(monitor.forecasts("A"), BOOK["A"][:122], change="simple")
    assert_is_roll(monitor.forecasts("B"), BOOK["B"][:122], position="short")
    assert monitor.runs()["model"].iloc[-1]["position"] == {"A": "long", "B": "short"}
    with_settings(monitor, position={"A": "short"}, es_limit={"B": None}).update(BOOK["B"][:122], revise=True)
    assert monitor.status().set_index("series").loc["A", "position"] == "short"
    assert monitor.runs()["policy"].iloc[-1]["es_limit"] == {"*": 0.2, "B": None}


@pytest.mark.parametrize(
    ("limit", "change", "words"),
    [(3, "log", "write 3% or 0.03"), ("3%", "difference", "not fractions"), ("three", "log", "takes 0.03, 3%")],
)
def test_a_limit_in_the_wrong_unit_is_asked_about(tmp_path, limit, change, words):
    with pytest.raises(tsrisk.InputError, match=words):
        tsrisk.Monitor(tmp_path / "risk.db", **OPTIONS, es_limit=limit).update(BOOK[:120], "prices", change=change)


def test_a_limit_far_above_the_risk_is_noted(monitor):
    with pytest.warns(tsrisk.TsriskWarning, match="times its ES"):
        with_settings(monitor, es_limit=0.9).update(BOOK[:120])


def test_forecasts_as_issued_survive_a_new_model_and_a_correction(monitor):
    mornings = [monitor.status().set_index("series").loc["A", "ES"]]
    corrected = BOOK.mask(np.tile((np.arange(240) == 121)[:, None], 2), BOOK + 0.3)
    for watcher, data in (
        (monitor, BOOK[:121]),
        (with_settings(monitor, window=110), BOOK[:123]),
        (monitor, corrected[:123]),
    ):
        mornings.append(watcher.update(data, revise=True).status.set_index("series").loc["A", "ES"])
    issued = monitor.forecasts("A", as_issued=True).query("level == 0.99")
    assert issued["ES"].tolist() == mornings
    assert issued["origin"].tolist() == BOOK.index[[119, 120, 122, 122]].tolist()
    assert issued[["revision", "superseded"]].to_numpy().tolist() == [[1, False], [1, False], [2, True], [3, False]]
    assert issued["loss"].tolist()[:2] == pytest.approx(tsrisk.to_losses(corrected["A"])[119:121].tolist())
    assert monitor.forecasts("A", revision=2, audit=True).query("not backfilled")["origin"].nunique() == 1
    revisions = monitor.revisions("A")
    assert [own["window"] for own in revisions["settings"]] == [100, 110, 110]
    assert revisions["reason"].tolist()[:2] == ["first run", "window is 110, not 100"]


def test_start_and_end_filter_every_listing(monitor):
    june = monitor.forecasts(start="2024-06", end="2024-06-05")
    assert june["date"].unique().tolist() == pd.bdate_range("2024-06-03", "2024-06-05").tolist()
    assert monitor.forecasts(start=BOOK.index[120])["origin"].tolist() == [BOOK.index[119]] * 4
    alerts = monitor.alerts()
    assert len(monitor.alerts(end=alerts["date"].iloc[0])) == (alerts["date"] == alerts["date"].iloc[0]).sum()
    for listing in (monitor.runs, monitor.revisions, monitor.status, monitor.alerts, monitor.forecasts):
        assert len(listing(start=2020)) == len(listing()) > len(listing(end=2020)) == 0


def test_an_acknowledgement_is_kept_through_a_revision(monitor):
    limited = with_settings(monitor, es_limit={"A": 0.001})
    limited.update(BOOK[:120], revise=True)
    limited.update(BOOK["A"][:121] + (np.arange(121) == 3), revise=True)
    (alert,) = monitor.alerts().query("kind == 'es_limit'").itertuples()
    monitor.acknowledge(alert.id, "Approved by the committee")
    monitor.update(BOOK[:122], revise=True)
    kept = monitor.alerts().set_index("id").loc[alert.id]
    assert (kept["comment"], kept["revision"], pd.isna(kept["closed"])) == ("Approved by the committee", 3, True)
    assert monitor.status().set_index("series").loc["A", "acknowledged"] == 1
    assert "Approved by the committee" in monitor.runs()["note"].iloc[-2]
    for arguments, words in ((("a0", "x"), "No alert has the id"), ((alert.id, " "), "comment")):
        with pytest.raises(tsrisk.InputError, match=words):
            monitor.acknowledge(*arguments)


def test_a_retired_series_is_silent_and_comes_back_under_the_new_model(monitor):
    monitor.retire("B", "sold")
    with pytest.warns(tsrisk.TsriskWarning, match="Left out B: retired"):
        update = with_settings(monitor, window=110).update(BOOK[:140], revise=True)
    assert (update.added, update.status["series"].tolist()) == ({"A": 20}, ["A"])
    assert "lagging_data" not in monitor.alerts()["kind"].tolist()
    monitor.restore("B")
    assert "window is 110, not 100" in monitor.update(BOOK[:141]).changes[0]
    assert_is_roll(monitor.forecasts("B"), BOOK["B"][:141], window=110)
    assert monitor.runs()["input"].tolist()[1::2] == ["retire", "restore"]


def test_a_horizon_gives_the_forecasts_of_roll_and_one_alert_for_one_fall(tmp_path):
    options, prices = {"horizon": 5, "paths": 1000}, BOOK["A"][:130] * np.where(np.arange(130) < 118, 1, 0.88)
    monitor = tsrisk.Monitor(tmp_path / "risk.db", **OPTIONS, **options)
    for stop in (103, 104, 112, 119, 120, 130):
        monitor.update(prices[:stop], "prices")
    stored = monitor.forecasts()
    assert stored["loss"].isna().sum() == 2 * 5
    assert_is_roll(stored.drop(stored.index[-10:-2]).reset_index(drop=True), prices, **options)
    (alert,) = monitor.alerts().query("kind == 'es_exceedance' and severity == 'critical'").itertuples()
    assert alert.figures["loss"] == pytest.approx(np.log(prices.iloc[113] / prices.iloc[118]))


@pytest.mark.parametrize(("kind", "day"), [("prices", 120), ("events", 120), ("events", 119)])
def test_a_false_last_row_is_noted_when_it_is_withdrawn_and_removed_by_a_revision(tmp_path, kind, day):
    monitor, right = tsrisk.Monitor(tmp_path / "risk.db", **OPTIONS), BOOK["A"][:120]
    monitor.update(pd.concat([right, pd.Series([9.0], [BOOK.index[day]], name="A")]), kind)
    with pytest.warns(tsrisk.TsriskWarning, match="lacks 1 stored row"):
        assert monitor.update(right).run is None
    monitor.update(right, revise=True)
    assert monitor.update(BOOK["A"][120:122]).added == {"A": 2}
    assert monitor.revisions()["observations"].tolist() == [121, 122]
    if kind == "prices":
        assert_is_roll(monitor.forecasts(), BOOK["A"][:122])
