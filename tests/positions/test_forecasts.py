"""Expected losses are worked out from the prices, and expected forecasts are those of a lone series of them."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import tsrisk
from tsrisk import InputError, TsriskWarning
from tsrisk.forecasting.positions import book_risk

pytestmark = pytest.mark.filterwarnings("ignore::tsrisk.TsriskWarning")
FIGURES = ["VaR", "VaR_lower", "VaR_upper", "ES", "ES_lower", "ES_upper"]
MONEY = {"a": 3e6, "b": -1e6}


def forecast(losses, positions, **options):
    return tsrisk.forecast(losses, positions=positions, window=250, **options)


def roll(losses, positions, **options):
    return tsrisk.roll(losses, positions=positions, window=250, **options)


def lost(prices, money):
    return -(prices.ffill().pct_change().iloc[1:][list(money)] @ pd.Series(money))


def daily(result):
    return result.frame[result.frame["level"] == 0.99].set_index("date")


def notes(result):
    return " ".join(note.text for note in result.facts.notes)


@pytest.mark.parametrize("options", [{}, {"refit_every": 7}, {"horizon": 3, "paths": 1000}, {"position": "short"}])
def test_fixed_money_is_the_lone_series_of_its_true_losses(prices, losses, options):
    prices, losses = prices.iloc[:275], {name: own[: prices.index[274]] for name, own in losses.items()}
    options = options | {"methods": ("fhs", "historical")}
    ours, lone = roll(losses, MONEY, **options), tsrisk.roll(lost(prices, MONEY), window=250, **options)
    for one, other in ((ours.frame, lone.frame), (ours.upcoming, lone.upcoming)):
        assert_frame_equal(one.drop(columns="series"), other.drop(columns="series"), rtol=1e-4)
    assert ours.facts.unit == "money"


def test_a_day_has_the_positions_of_the_evening_before(prices, losses, trades):
    rows = daily(roll(losses, trades))
    assert rows.index[0] == prices.index[261]
    for place, book in ((261, 0), (289, 0), (290, 1), (310, 1), (311, 2), (329, 2)):  # 290 is the Monday
        day, history = prices.index[place], lost(prices, trades.iloc[book].to_dict())
        assert rows.loc[day, "loss"] == pytest.approx(history[day])
        expected = tsrisk.forecast(history[:day].iloc[:-1], window=250).upcoming
        assert rows.loc[day, "ES"] == pytest.approx(expected["ES"][1], rel=1e-4)


def test_quantities_lose_their_price_changes_whatever_the_span(prices, losses):
    held = pd.DataFrame({"ticker": ["a", "b"], "qty": [100, -4], "multiplier": [None, 10]})
    rows = daily(roll(losses, held, start="2020-03"))
    changes = prices.ffill().diff()
    np.testing.assert_allclose(rows["loss"], (40 * changes["b"] - 100 * changes["a"])[rows.index], atol=1e-8)
    last = prices.ffill().iloc[-1]
    in_money = forecast(losses, {"a": 100 * last["a"], "b": -40 * last["b"]})
    np.testing.assert_allclose(forecast(losses, held).upcoming[FIGURES], in_money.upcoming[FIGURES], rtol=1e-4)


@settings(max_examples=4)
@given(st.integers(270, 325), st.floats(-1e7, 1e7), st.sampled_from([1, 5]))
def test_a_later_position_or_price_changes_no_earlier_forecast(prices, losses, trades, place, size, refit_every):
    """The later trade even brings in a series that trades on every day of the week."""
    day, dates = prices.index[place], pd.date_range(prices.index[0], prices.index[-1])
    coin = pd.Series(np.random.default_rng(1).normal(0, 0.03, len(dates)), dates)
    changed = trades[trades.index < day].assign(coin=0.0)
    changed.loc[day] = [size, 1e6, -size, 1e5]
    before = roll(losses, trades, refit_every=refit_every, end=day).frame
    after = roll(losses | {"coin": coin}, changed, refit_every=refit_every).frame
    assert_frame_equal(after[after["date"] <= day], before, check_exact=True)


@pytest.mark.parametrize("options", [{}, {"refit_every": 4}, {"expanding": True}, {"horizon": 2, "paths": 1000}])
@pytest.mark.parametrize("measure", ["money", "quantity"])
def test_one_day_alone_is_that_day_of_a_roll(prices, losses, trades, measure, options):
    positions = tsrisk.read_positions(trades.iloc[1:], measure)
    rolled = roll(losses, positions, **options)
    for place in (290, 309, 311, 317):
        day = prices.index[place]
        risk = book_risk(losses, positions.on(day - pd.Timedelta(days=1)), rolled.settings, day)
        expected = rolled.frame[rolled.frame["origin"] == prices.index[place - 1]].reset_index(drop=True)
        assert_frame_equal(risk.rows, expected, check_exact=True)
        assert risk.loss == expected["loss"][0]
    assert_frame_equal(book_risk(losses, positions, rolled.settings).rows, rolled.upcoming, check_exact=True)


def test_doubling_doubles_every_figure(losses, trades):
    one, two = forecast(losses, trades), forecast(losses, 2 * trades)
    amounts = {"upcoming": FIGURES, "change": ["before", "markets", "now"], "stressed": ["ES"], "worst_days": ["loss"]}
    amounts["contributions"] = ["value", "VaR", "ES", "VaR_alone", "ES_alone", "VaR_without", "ES_without"]
    for name, columns in amounts.items():
        np.testing.assert_allclose(getattr(two, name)[columns], 2 * getattr(one, name)[columns], rtol=1e-9)


def test_a_perfect_hedge_has_no_risk_and_still_a_report(prices, losses, tmp_path):
    twins = {"a": losses["a"], "twin": tsrisk.to_losses(3.7 * prices["a"])}
    desks = pd.DataFrame({"series": "a", "value": [1e6, -1e6], "desk": ["x", "y"]})
    for result in (forecast(twins, {"a": 1e6, "twin": -1e6}), roll(losses, desks, by="desk")):
        assert not result.frame[["VaR", "ES"]].to_numpy().any()
        assert not result.contributions[["VaR", "ES"]].to_numpy().any()
        assert (result.contributions["ES_alone"] > 1e4).all()
        result.to_html(tmp_path / "hedge.html")
        assert "offset each other" in (tmp_path / "hedge.html").read_text(encoding="utf-8")


def test_an_empty_book_has_no_past_forecast_and_no_risk(prices, losses, tmp_path):
    held = pd.DataFrame({"a": [1e6, 0, 1e6, np.nan]}, prices.index[[280, 290, 300, 320]])
    result = roll(losses, held)
    assert list(daily(result).index) == [*prices.index[281:291], *prices.index[301:321]]
    assert "no forecast for 19 days" in notes(result)
    assert not result.upcoming["ES"].any() and result.contributions.empty
    result.to_html(tmp_path / "empty.html")


def test_a_young_part_is_not_covered_and_shortens_nothing(prices, losses):
    young = losses | {"new": tsrisk.to_losses(prices["c"].dropna().iloc[-100:])}
    with pytest.warns(TsriskWarning) as said:
        result = roll(young, MONEY | {"new": 7e5})
    assert any("new (700,000) is not covered" in str(own.message) for own in said)
    assert_frame_equal(result.frame.drop(columns="flags"), roll(losses, MONEY).frame.drop(columns="flags"))
    assert result.frame["flags"].str.contains("not_covered").all()
    assert result.uncovered[["part", "value"]].to_numpy().tolist() == [["new", 7e5]]
    assert any(note.serious for note in tsrisk.backtest(result).facts.notes)


def test_a_part_is_covered_once_it_has_a_window_and_until_its_prices_end(prices, losses):
    series = {"a": losses["a"], "late": losses["a"].iloc[30:] * 2, "gone": losses["a"].iloc[:299] * 3}
    late = daily(roll(series, {"a": 1e6, "late": 1e6}))["flags"].str.contains("not_covered")
    assert late[: prices.index[280]].all() and not late[prices.index[281] :].any()
    assert "no price for gone" in notes(forecast(series, {"a": 1e6, "gone": 1e6}, end=prices.index[303]))
    result = roll(series, {"a": 1e6, "gone": 1e6})
    gone = daily(result)["flags"].str.contains("not_covered")
    assert not gone[: prices.index[310]].any() and gone[prices.index[311] :].all()
    assert result.uncovered["reason"][0] == f"it has no price after {prices.index[299].date()}"


def test_a_proxy_stands_in_only_before_the_part_begins(prices, losses):
    new = losses["a"].iloc[-100:] * 1.5
    result = forecast(losses | {"new": new}, {"b": -1e6, "new": 2e6}, proxies={"new": "a"})
    spliced = forecast(losses | {"new": pd.concat([losses["a"].iloc[:-100], new])}, {"b": -1e6, "new": 2e6})
    assert_frame_equal(result.upcoming[FIGURES], spliced.upcoming[FIGURES])
    assert result.upcoming["flags"].str.contains("proxied").all() and result.uncovered.empty
    assert not forecast(losses, MONEY, proxies={"a": "c"}).upcoming["flags"].str.contains("proxied").any()


def test_a_weekend_counts_with_monday_unless_all_parts_trade(prices, losses):
    dates = pd.date_range(prices.index[0], prices.index[-1])
    coin = pd.Series(100 * np.exp(np.random.default_rng(2).normal(0, 0.03, len(dates)).cumsum()), dates)
    series, money = losses | {"coin": tsrisk.to_losses(coin)}, {"a": 1e6, "coin": 1e6}
    rows = daily(roll(series, money))
    np.testing.assert_allclose(rows["loss"], lost(prices.assign(coin=coin), money).iloc[250:])
    assert len(daily(roll(series, {"coin": 1e6}, refit_every=100))) == len(dates) - 251


@pytest.mark.parametrize(
    ("scale", "change"), [(1, "difference"), (0.01, "difference"), (100, "difference"), (1, "log")]
)
def test_a_long_bond_loses_its_dv01_for_each_point_however_the_yield_is_quoted(prices, scale, change):
    points = pd.Series(np.random.default_rng(3).normal(0, 5, len(prices)), prices.index)
    percent = (0.1 if change == "difference" else 6) + points.cumsum() / 100
    series = {"ten": tsrisk.to_losses(scale * percent, change=change)}
    for held in ({"ten": {"dv01": 800}}, {"ten": {"sensitivity": -800}}):
        result = roll(series, held, refit_every=100)
        np.testing.assert_allclose(daily(result)["loss"], 800 * points.iloc[251:], atol=1e-6)
        assert "ten loses 800" in notes(result)


def test_a_doubtful_quote_is_asked_for(prices):
    series = {"y": tsrisk.to_losses(prices["a"] / 5, change="difference")}
    with pytest.raises(InputError, match="column quote"):
        forecast(series, {"y": {"dv01": 1}})
    result = forecast(series, {"y": {"dv01": 1, "quote": "percent"}})
    np.testing.assert_allclose(result.losses, 20 * prices["a"].diff().iloc[1:])


def test_a_price_below_zero_takes_a_quantity(prices):
    oil = prices["a"] - prices["a"].median()
    series = {"oil": tsrisk.to_losses(oil, change="difference")}
    np.testing.assert_allclose(forecast(series, {"oil": {"quantity": 1000}}).losses, -1000 * oil.diff().iloc[1:])
    with pytest.raises(InputError, match="needs prices above zero"):
        forecast(series, {"oil": 1e6})


def test_positions_after_the_last_price_wait_for_it(prices, losses):
    friday, expected = prices.index[-1], forecast(losses, MONEY).upcoming
    saturday, monday = (friday + pd.Timedelta(days=days) for days in (1, 3))
    assert_frame_equal(forecast(losses, {friday: {"a": 1.0}, saturday: MONEY}).upcoming, expected)
    for held, words in (({friday: MONEY, monday: {"a": 1.0}}, "wait for later prices"), ({monday: MONEY}, "valued at")):
        result = forecast(losses, held)
        assert_frame_equal(result.upcoming, expected)
        assert any(note.serious and words in note.text for note in result.facts.notes)
    with pytest.raises(InputError, match="no day to judge"):
        roll(losses, {friday: MONEY})


@pytest.mark.parametrize(
    ("dates", "traded", "first"),
    [
        (pd.date_range("2015-01-02", periods=270, freq="W-FRI"), "2019-12-18", "2019-12-27"),  # a Wednesday
        (pd.date_range("2020-01-01", periods=270, freq="h", tz="UTC"), "2020-01-11 15:30Z", "2020-01-11 17:00Z"),
        (pd.date_range("2020-01-01", periods=270, freq="h"), "2020-01-11", "2020-01-12 00:00"),
        (
            pd.bdate_range("2020-01-01 16:00", periods=270, normalize=False, tz="Asia/Tokyo"),
            "2020-12-29",
            "2020-12-30 16:00+09:00",
        ),
    ],
)
def test_a_trade_never_reaches_back_into_a_period_that_had_begun(dates, traded, first):
    series = pd.Series(np.random.default_rng(4).normal(0, 0.01, 270), dates, name="a")
    assert roll(series, {pd.Timestamp(traded): {"a": 1e6}}).frame["date"][0] == pd.Timestamp(first)


def test_rows_without_dates(losses):
    table = pd.DataFrame({"a": losses["a"].to_numpy()})
    result = roll(table, pd.DataFrame({"a": [1e6, 2e6]}, [300, 310]))
    assert daily(result)["loss"][[310, 311]].tolist() == pytest.approx(-np.expm1(-table["a"][[310, 311]]) * [1e6, 2e6])
    assert_frame_equal(forecast(table["a"].to_numpy(), 2e6).upcoming, result.upcoming)


def test_workers_a_folder_and_a_pickle_give_the_same(losses, trades, tmp_path):
    plain = roll(losses, trades)
    with ThreadPoolExecutor(2) as executor:
        assert_frame_equal(roll(losses, trades, executor=executor).frame, plain.frame, check_exact=True)
    for _ in range(2):
        assert_frame_equal(roll(losses, trades, output=tmp_path / "out").frame, plain.frame, check_dtype=False)
    with pytest.raises(InputError, match="not of this run"):
        roll(losses, 2 * trades, output=tmp_path / "out")
    assert_frame_equal(pickle.loads(pickle.dumps(plain)).contributions, plain.contributions)


def test_what_cannot_be_priced_is_refused(prices, losses):
    quantity = {"a": {"quantity": 10}}
    cases = [
        (losses, {"A": 1e6}, {}, "no prices for 'A'.*Did you mean 'a'"),
        (losses | {"d": losses["a"] * np.nan}, {"d": 1e6}, {}, "no prices for 'd'"),
        (losses, MONEY, {"proxies": {"a": "z"}}, "no prices for 'z'"),
        ({"a": losses["a"].iloc[10:]}, quantity, {}, "prices are not known"),
        ({"a": losses["a"].iloc[10:]}, {"a": {"dv01": 10}}, {}, "needs its changes"),
        (prices, MONEY, {}, "too large to be losses"),
        ({"a": 100 * losses["a"]}, {"a": 1e6}, {}, "divide percentages"),
        (losses, MONEY, {"weights": [1, 1, 1]}, "not both"),
        (losses, MONEY, {"by": "desk"}, "no column 'desk'"),
        (losses, MONEY, {"start": "2021"}, "smaller window"),
        (losses, None, {"by": "desk"}, "belong to positions"),
        ({"a": losses["a"].reset_index(drop=True)}, {"2020-12-01": {"a": 1.0}}, {}, "Give both their dates"),
    ]
    for series, positions, options, words in cases:
        with pytest.raises(InputError, match=words):
            forecast(series, positions, **options)
