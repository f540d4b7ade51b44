"""However the data come, the store holds what `roll` gives, and no issued forecast changes."""

import numpy as np
import pandas as pd
import pytest

import tsrisk
from tests.monitoring.comparing import assert_same_rows, with_upcoming

OPTIONS = {"window": 150, "methods": ("blend", "fhs")}


@pytest.fixture(scope="module")
def prices(root):
    return pd.read_csv(root / "data" / "sp500.csv", index_col=0, parse_dates=True)["Close"].iloc[2250:2470].round(2)


@pytest.fixture
def monitor(tmp_path, prices):
    monitor = tsrisk.Monitor(tmp_path / "risk.db", **OPTIONS)
    monitor.update(prices.iloc[:200], "prices")
    return monitor


def assert_is_roll(monitor, prices, exact=True, **options):
    rolled = tsrisk.roll(tsrisk.to_losses(prices), **OPTIONS, **options)
    expected = with_upcoming(rolled)
    assert_same_rows(monitor.forecasts(), expected, check_exact=exact, atol=1e-3)


@pytest.mark.filterwarnings("ignore:.*No forecast yet")
@pytest.mark.parametrize(
    ("cuts", "overlap", "options"),
    [
        ([1, 2, 149, 150, 151, 152, 153, *range(205, 220)], 0, {}),
        ([160, 163, 190, 191], 1000, {"refit_every": 7, "position": "short"}),
        ([170, 200], 3, {"expanding": True}),
    ],
)
def test_any_batches_give_the_forecasts_of_roll_and_the_same_alerts(tmp_path, prices, cuts, overlap, options):
    prices = prices.tz_localize("Asia/Tokyo") if overlap == 3 else prices
    parts, whole = (tsrisk.Monitor(tmp_path / name, **OPTIONS, **options, es_limit=0.05) for name in "ab")
    for start, stop in zip([0, *cuts], [*cuts, 220], strict=True):
        assert parts.update(prices.iloc[max(start - overlap, 0) : stop], "prices").added == {"Close": stop - start}
    whole.update(prices, "prices")
    assert_is_roll(parts, prices, **options)
    assert_is_roll(whole, prices, **options)
    pd.testing.assert_frame_equal(*(own.alerts().drop(columns=["run", "backfilled"]) for own in (parts, whole)))
    assert len(whole.alerts()) > 2


def test_only_a_forecast_made_before_its_loss_is_not_backfilled(monitor, prices):
    monitor.update(prices.iloc[:203])
    live = monitor.forecasts(audit=True).query("not backfilled").drop_duplicates("origin")
    assert live[["origin", "run"]].to_numpy().tolist() == [[prices.index[199], 1], [prices.index[202], 2]]


def test_running_twice_or_on_an_old_file_changes_nothing(monitor, prices):
    before = monitor.path.read_bytes()
    for part in (prices.iloc[:200], prices.iloc[199:200], prices.iloc[50:90]):
        update = tsrisk.Monitor(monitor.path).update(part)
        assert (update.run, len(update.alerts)) == (None, 0)
    assert monitor.path.read_bytes() == before


@pytest.mark.parametrize("factor", [0.25, 0.9937, 0.9999])
def test_a_rescaled_history_is_no_restatement(monitor, prices, factor):
    adjusted = (prices * factor).round(2)
    with pytest.warns(tsrisk.TsriskWarning, match="times the stored ones"):
        monitor.update(adjusted.iloc[:200])
    monitor.update(adjusted.iloc[200:210])
    monitor.update(adjusted)
    assert_is_roll(monitor, prices, exact=False)
    assert monitor.forecasts(audit=True)["revision"].max() == 1


@pytest.mark.parametrize(
    ("restate", "day"),
    [
        (lambda p: p.mask(p.index == p.index[180], p + 0.05), 180),
        (lambda p: p.mask(p.index == p.index[180], p + 9).iloc[180:], 180),
        (lambda p: p.mask(p.index == p.index[199], p + 9).iloc[199:], 199),
        (lambda p: p.drop(p.index[170]), 170),
        (lambda p: p.mask(p.index == p.index[100], p + 9).iloc[90:101], 100),
    ],
)
def test_a_restatement_is_named_and_refused_and_on_request_becomes_a_revision(monitor, prices, restate, day):
    given, before, issued = restate(prices), monitor.path.read_bytes(), monitor.forecasts()
    with pytest.raises(tsrisk.InputError, match=f"restated on 1 date: {prices.index[day].date()}.*--revise"):
        monitor.update(given)
    assert monitor.path.read_bytes() == before
    monitor.update(given, revise=True)
    stored = prices.iloc[:200]
    assert_is_roll(
        monitor, pd.concat([stored[stored.index < given.index[0]], given, stored[stored.index > given.index[-1]]])
    )
    pd.testing.assert_frame_equal(monitor.forecasts(revision=1), issued)
    assert "restated" in monitor.runs()["revised"].iloc[-1]["Close"]


@pytest.mark.parametrize("factor", [0.5, 0.97])
@pytest.mark.parametrize(("start", "day", "stop"), [(200, 201, 205), (200, 200, 205), (190, 194, 195), (197, 198, 200)])
def test_a_revision_after_a_rescaling_invents_no_loss(monitor, prices, factor, start, day, stop):
    adjusted = (prices * factor).round(4)
    with pytest.warns(tsrisk.TsriskWarning, match="times the stored ones"):
        monitor.update(adjusted[:203])
    adjusted.iloc[day] += 3
    monitor.update(adjusted[start:stop], revise=True)
    monitor.update(adjusted[max(stop, 203) :])
    assert_is_roll(monitor, adjusted, exact=False)
    stored = monitor.forecasts().dropna(subset="loss").drop_duplicates("date").set_index("date")["loss"]
    assert (stored - tsrisk.to_losses(adjusted)).abs().max() < 1e-6


def test_a_revision_raises_the_alerts_of_new_days_and_repeats_none(tmp_path, prices):
    monitor, given = tsrisk.Monitor(tmp_path / "risk.db", **OPTIONS), prices[:172].copy()
    given.iloc[170:] *= 0.9
    monitor.update(given[:170], "prices")
    given.iloc[50] += 1
    alerts = monitor.update(given, revise=True).alerts
    assert alerts.query("kind == 'es_exceedance'")["date"].tolist() == [given.index[170]]
    given[prices.index[172]] = 0.7 * given.iloc[-1]
    assert monitor.update(given).needs_attention
    given.iloc[50] += 1
    assert monitor.update(given, revise=True).alerts.empty


def test_a_first_run_reports_what_is_still_open(tmp_path, prices):
    update = tsrisk.Monitor(tmp_path / "risk.db", **OPTIONS, es_limit=0.001).update(prices[:170], "prices")
    assert "es_limit" in update.alerts["kind"].tolist()


def test_a_revision_does_not_drop_the_rows_between_a_correction_and_today(monitor, prices):
    with pytest.raises(tsrisk.InputError, match="lacks 99 stored rows"):
        monitor.update(prices.iloc[[100, 200]] + 1, revise=True)


def test_a_mistyped_date_is_refused_or_can_be_revised_away(monitor, prices):
    with pytest.raises(tsrisk.InputError, match="2208-10-01 lies in the future"):
        monitor.update(pd.Series([1100.0], [pd.Timestamp("2208-10-01")], name="Close"))
    monitor.update(pd.Series([1100.0], [pd.Timestamp("2018-10-01")], name="Close"))
    monitor.update(prices, revise=True)
    assert_is_roll(monitor, prices)


def test_another_model_is_refused_or_revised_and_another_policy_is_logged(monitor, prices):
    other = tsrisk.Monitor(monitor.path, volatility="garch")
    with pytest.raises(tsrisk.InputError, match="volatility is 'garch', not 'gjr'"):
        other.update(prices)
    other.update(prices, revise=True)
    assert_is_roll(other, prices, volatility="garch")
    tsrisk.Monitor(monitor.path, severity="critical").update(prices)
    runs = monitor.runs()
    assert [(m["volatility"], p["severity"]) for m, p in zip(runs["model"], runs["policy"], strict=True)] == [
        ("gjr", "warning"),
        ("garch", "warning"),
        ("garch", "critical"),
    ]


def test_one_bad_series_does_not_stop_the_others(tmp_path, prices):
    book = pd.DataFrame(
        {"good": prices, "negative": prices.mask(prices.index == prices.index[9], -3.5), "late": prices[30:]}
    )
    update = tsrisk.Monitor(tmp_path / "risk.db", **OPTIONS).update(book, "prices")
    assert update.added == {"good": 220, "late": 190}
    assert "positive prices" in update.failures["negative"]


def test_a_portfolio_is_one_series(tmp_path, prices):
    book, monitor = (
        pd.DataFrame({"a": prices, "b": prices[::-1].to_numpy()}),
        tsrisk.Monitor(tmp_path / "p.db", **OPTIONS),
    )
    monitor.update(book[:200], "prices", weights=[0.3, 0.7])
    with pytest.raises(tsrisk.InputError, match="repeat its last two"):
        monitor.update(book[200:], "prices", weights=[0.3, 0.7])
    for revise in (False, True):
        with pytest.raises(tsrisk.InputError, match=r"a=0\.3, b=0\.7.*a=0\.9, b=0\.1.*whole history"):
            monitor.update(book[198:], "prices", weights=[0.9, 0.1], revise=revise)
    assert monitor.update(book[198:]).added == {"portfolio": 20}
    assert '"a": 0.3' in monitor.runs()["input"].iloc[-1]
    assert_is_roll(monitor, (1 + book.pct_change().fillna(0) @ [0.3, 0.7]).cumprod().rename("portfolio"), exact=False)


def test_events_may_come_late_on_the_last_day_but_not_on_an_earlier_one(tmp_path):
    def events(*pairs):
        return pd.Series(
            [float(amount) for _, amount in pairs], pd.to_datetime([f"2020-01-0{day}" for day, _ in pairs])
        )

    monitor, first = tsrisk.Monitor(tmp_path / "events.db"), [(1, 5), (2, 7), (2, 7), (3, 9)]
    assert monitor.update(events(*first), "events").added == {"losses": 4}
    assert monitor.update(events(*first, (3, 9), (4, 1))).added == {"losses": 2}
    assert monitor.update(events((4, 2), (5, 3))).added == {"losses": 2}
    late = events((1, 5), (2, 7), (2, 7), (2, 8), (3, 9), (3, 9), (4, 1), (4, 2), (5, 3), (5, 4))
    with pytest.raises(tsrisk.InputError, match="1 date: 2020-01-02"):
        monitor.update(late)
    assert monitor.update(late, revise=True).added == {"losses": 2}
    assert monitor.update(late).run is None


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda m, p: tsrisk.Monitor(m.path, windw=5), "Did you mean 'window'"),
        (lambda m, p: m.update(np.arange(5.0)), "needs dates"),
        (lambda m, p: m.update(p[200:].rename("Last")), "the store has only Close"),
        (lambda m, p: m.update(p, "returns"), "stored as prices"),
        (lambda m, p: m.forecasts("Clsoe"), "Did you mean 'Close'"),
        (lambda m, p: tsrisk.Monitor(m.path.with_name("other.db")).runs(), "no store"),
    ],
)
def test_mistakes_name_the_cure(monitor, prices, action, message):
    with pytest.raises(tsrisk.InputError, match=message):
        action(monitor, prices)
