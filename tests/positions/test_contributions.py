from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import tsrisk
from benchmarks import positions as study
from tsrisk.filters.pooled import PooledWindow
from tsrisk.forecasting.engine import forecast_days
from tsrisk.forecasting.positions import rows, scenarios

pytestmark = pytest.mark.filterwarnings("ignore::tsrisk.TsriskWarning")
BOOK = pd.DataFrame({"series": list("abca"), "value": [3e6, -1e6, 2e6, -5e5], "Desk": list("xxyy")})
MEASURES = ["VaR", "ES"]


def forecast(losses, **options):
    return tsrisk.forecast(losses, window=250, **options)


def of(table, part, suffix=""):
    return table.loc[table["part"] == part, [name + suffix for name in MEASURES]].to_numpy()


@settings(max_examples=4)
@given(st.lists(st.integers(-9, 9).filter(bool), min_size=3, max_size=3), st.sampled_from(["long", "short"]))
def test_contributions_add_up(losses, sizes, position):
    for book in ({"positions": 1e6 * np.array(sizes)}, {"weights": np.array(sizes) / 10}):
        result = forecast(losses, position=position, **book)
        assert len(result.contributions) == 6
        np.testing.assert_allclose(result.contributions.groupby("level")[MEASURES].sum(), result.upcoming[MEASURES])


def test_alone_and_without_are_the_forecasts_of_those_books(losses):
    table = forecast(losses, positions=BOOK).contributions
    for suffix, lines in (("_alone", BOOK["series"] == "b"), ("_without", BOOK["series"] != "b")):
        np.testing.assert_allclose(of(table, "b", suffix), forecast(losses, positions=BOOK[lines]).upcoming[MEASURES])
    table = forecast(losses, weights={"a": 0.7, "b": 0.3}).contributions
    np.testing.assert_allclose(of(table, "b", "_alone"), forecast(losses, weights={"b": 0.3}).upcoming[MEASURES], 1e-5)
    np.testing.assert_allclose(
        of(table, "b", "_without"), forecast(losses, weights={"a": 0.7}).upcoming[MEASURES], 1e-5
    )


def test_the_small_parts_of_a_large_book_come_near_their_own_forecasts():
    table, money = study.many_parts(40)
    parts = tsrisk.forecast(table, positions=money).contributions
    small = parts.loc[~parts["refitted"], "part"].unique()
    assert len(small) == 15
    alone = [
        of(parts, name, "_alone") / tsrisk.forecast(table, positions=money[[name]]).upcoming[MEASURES] for name in small
    ]
    assert np.mean(alone) == pytest.approx(1, abs=0.1)
    without = tsrisk.forecast(table, positions=money.drop(small[0])).upcoming[MEASURES]
    np.testing.assert_allclose(of(parts, small[0], "_without"), without, rtol=0.1)


def test_a_further_part_costs_one_filter_and_no_forecast(monkeypatch):
    """Which is why time grows linearly, and slowly."""
    counts = []
    for parts in (30, 60):
        monkeypatch.setattr(scenarios, "PooledWindow", filters := Mock(wraps=PooledWindow))
        monkeypatch.setattr(rows, "forecast_days", forecasts := Mock(wraps=forecast_days))
        table, money = study.many_parts(parts, days=280)
        assert len(forecast(table, positions=money).contributions) == 2 * parts
        counts.append((filters.call_count, forecasts.call_count))
    assert counts == [(30, 50), (60, 50)]


def test_a_group_has_the_sum_of_its_lines(losses):
    result = forecast(losses, positions=BOOK)
    series, desks = result.contributions, result.contributions_by("desk")
    np.testing.assert_allclose(of(desks, "x"), of(series, "a") * 3 / 2.5 + of(series, "b"))
    assert desks.groupby("part")["value"].first().to_dict() == {"x": 2e6, "y": 1.5e6}
    assert_frame_equal(forecast(losses, positions=BOOK, by="desk").contributions, desks)


def test_a_short_position_is_the_opposite_book(losses):
    short = forecast(losses, positions=BOOK, position="short")
    opposite = forecast(losses, positions=BOOK.assign(value=-BOOK["value"]))
    for name in ("upcoming", "contributions", "stressed", "worst_days", "change"):
        assert_frame_equal(getattr(short, name), getattr(opposite, name))


def test_a_part_that_crashes_has_the_tail_and_not_just_its_variance():
    """One day in 100 it loses 6, which is half of the variance and nearly all of ES at 0.99."""
    calm = 0.6 * np.random.default_rng(0).standard_normal(2000)
    crashes = np.where(np.arange(2000) % 100 == 0, 6.0, 0.0)
    assert scenarios.unit_shares(np.array([calm, crashes - 0.06]), np.ones(2), (0.99,))[1, 0, 1] > 0.9


def test_the_change_is_markets_and_then_trades(prices, losses):
    old, new, (yesterday, today) = {"a": 1e6, "b": 1e6}, {"a": 3e6, "c": -1e6}, prices.index[-2:]
    change = forecast(losses, positions={prices.index[0]: old, today: new}).change
    before, untraded, now = (
        forecast(losses, positions=book, end=day).upcoming[MEASURES].to_numpy().ravel()
        for book, day in ((old, yesterday), (old, today), (new, today))
    )
    expected = np.column_stack([before, untraded - before, now - untraded, now])
    np.testing.assert_allclose(change[["before", "markets", "trades", "now"]], expected)
    assert not forecast(losses, positions={"a": {"quantity": 10}}).change["trades"].any()
    assert forecast(losses, positions={today: new}).change.empty


def test_the_stress_and_the_worst_days_are_those_of_2008(root):
    """By hand from the prices: ES at 0.99 of 250 days is the mean of the 2.5 largest losses."""
    prices = pd.read_csv(root / "data" / "sp500.csv", index_col=0, parse_dates=True)["Adj Close"]
    lost = -1e6 * prices.pct_change().dropna()
    series = {"old": tsrisk.to_losses(prices), "young": tsrisk.to_losses(prices["2012":])}
    result = tsrisk.forecast(series, positions={"old": 1e6, "young": 1.0})
    stress = result.stressed.iloc[-1]
    assert stress["ES"] == pytest.approx(lost.nlargest(3) @ [0.4, 0.4, 0.2])
    assert len(lost[stress["start"] : stress["end"]]) == 250 and stress["absent"] == "young"
    assert stress["start"] < pd.Timestamp("2008-09-29") < pd.Timestamp("2008-12-01") < stress["end"]
    assert result.worst_days["date"].tolist() == lost.nlargest(10).index.tolist()


def test_a_lone_series_has_no_contributions(losses):
    with pytest.raises(tsrisk.InputError, match="positions= or weights="):
        forecast(losses["a"]).contributions  # noqa: B018


def test_normal_returns_give_the_closed_form():
    """blend's tail is too heavy for them, by 4% at this level and by more beyond it."""
    found = study.normal_study(20)
    assert found.loc[0.975, "Mean ES / true"] == pytest.approx(1, abs=0.05)
    assert (found[["Largest bias of an ES share", "of a VaR share"]] < 0.03).all(axis=None)


def test_shares_follow_the_current_volatilities():
    found = study.garch_study(8)
    assert (found["Error of a share"] < found["Unfiltered"] / 2).all()


def test_real_books_beat_historical_simulation(reference):
    found = study.real_summary(study.real_study(reference("bars"), books=2, start="2019-12-31", end="2020-09"))
    assert (found["Books with a lower FZ0"] == 2).all()
