import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tsrisk
from benchmarks import trend as study
from tsrisk.trends.ties import spread_ties


def events(n=1500, seed=0, gamma=0.7, days=2000, times=None):
    rng = np.random.default_rng(seed)
    times = np.sort(rng.integers(0, days, n)) if times is None else times
    return pd.Series(1000 * rng.random(len(times)) ** -gamma, pd.Timestamp("2010-01-01") + pd.to_timedelta(times, "D"))


def p_values(trend):
    return trend.tests.set_index("test")["p_value"]


def test_each_raw_row_is_the_single_fit_to_its_window():
    x = events()
    for date, row in tsrisk.fit_trend(x, "170D", "goegebeur", points=7, steady=False).frame.iterrows():
        window = x[abs(x.index - date) <= pd.Timedelta("170D")]
        tail = tsrisk.fit_tail(window, k="goegebeur")
        expected = [len(window), tail.k, tail.threshold, tail.gamma.value, tail.var(0.99).value, tail.es(0.99).value]
        assert row[["n", "k", "threshold", "gamma", "VaR", "ES"]].tolist() == pytest.approx(expected)
        assert row["band_lower"] < row["gamma_lower"] < row["gamma"] < row["gamma_upper"] < row["band_upper"]
        assert row["per_year"] == pytest.approx(1500 / 2000 * 365.25, rel=0.2)


def test_a_global_k_gives_equation_22():
    x = events().to_numpy()
    frame = tsrisk.fit_trend(x, 0.1, 300, points=5).frame
    for position, gamma in frame["gamma"].items():
        window = np.sort(x[max(position - 150, 0) : position + 151])[::-1]
        k = round(window.size * 300 / 1500)
        assert gamma == pytest.approx(np.log(window[:k] / window[k]).mean())
    assert frame["n"].tolist() == [151, 301, 301, 301, 151]


@pytest.mark.parametrize("bandwidth", ["200D", 0.2, None, "returns"])
def test_a_trailing_window_never_sees_the_future(bandwidth, sp500):
    x = sp500.iloc[:1100] if bandwidth == "returns" else events(900)
    options = {"bandwidth": "1Y" if bandwidth == "returns" else bandwidth, "window": "trailing", "k": "top-tenth"}
    whole, short = (tsrisk.fit_trend(part, **options).frame for part in (x, x[: x.index[700]]))
    assert short["gamma"].notna().sum() > 10
    pd.testing.assert_frame_equal(short.iloc[:-1], whole.iloc[: len(short) - 1], check_exact=True)
    assert whole.index[-1] == x.index[-1]


@settings(max_examples=4)
@given(st.sampled_from([1e-6, 1e9]), st.integers(0, 50))
def test_units_change_the_amounts_alone(factor, seed):
    x = events(600, seed).round(-2)
    plain, scaled = (tsrisk.fit_trend(c * x, points=5) for c in (1, factor))
    pd.testing.assert_frame_equal(scaled.tests, plain.tests)
    assert scaled.frame["VaR_upper"].tolist() == pytest.approx((factor * plain.frame["VaR_upper"]).tolist())
    assert scaled.frame["k"].tolist() == plain.frame["k"].tolist()


def test_a_gap_is_flagged_and_not_filled():
    x = events()
    with pytest.warns(tsrisk.TsriskWarning, match="a hole in the records"):
        frame = tsrisk.fit_trend(x.drop(x["2012":"2013"].index), "100D", points=21).frame
    inside = frame.loc["2012-06":"2013-06"]
    assert len(inside) > 2
    assert inside[["gamma", "per_year"]].isna().all(axis=None) and (inside["flags"] == "thin_window").all()
    with pytest.warns(tsrisk.TsriskWarning, match="Widen the bandwidth"):
        tsrisk.fit_trend(x, "2D", points=5)


def test_spreading_undoes_rounding():
    """Expected: the estimate from the amounts before they were rounded."""
    x = 5 * np.random.default_rng(0).random(20_000) ** -0.5
    exact, rounded, spread = (
        np.array([tsrisk.fit_tail(v, k=k).gamma.value for k in range(5000, 7000, 200)])
        for v in (x, x.round(), spread_ties(x.round()))
    )
    assert abs(spread - exact).max() < 0.005 < 0.03 < abs(rounded - exact).max()
    assert np.mean(spread_ties(x) == x) > 0.999  # all but a few that differ by under 1e-8


def test_a_step_is_dated():
    x = events(4000)
    step = x.where(x.index < "2012", 1000 * (x / 1000) ** 1.8)
    test = tsrisk.fit_trend(step, 0.2, points=3).tests.iloc[0]
    assert test["change_lower"] <= pd.Timestamp("2012-01-01") <= test["change_upper"] < pd.Timestamp("2012-09-01")
    assert (test["before"], test["after"]) == pytest.approx((0.7, 1.26), rel=0.12)


def test_shuffling_agrees_with_the_brownian_bridge_on_independent_data():
    """The limits of de Haan and Zhou and of Einmahl et al. Taking the supremum over few blocks lowers it a little."""
    rows = [tsrisk.fit_trend(events(10_000, seed), 0.5, "sqrt", points=2).tests.set_index("test") for seed in range(25)]
    for name, law, tolerance in (("constant_gamma", stats.kstwobign, 0.15), ("constant_gamma_t4", stats.chi2(3), 0.06)):
        gaps = [abs(law.sf(tests.at[name, "statistic"]) - tests.at[name, "p_value"]) for tests in rows]
        assert np.median(gaps) < tolerance


def test_scedasis_is_the_density_of_the_times_of_large_losses():
    x = events(times=(2000 * np.linspace(0, 1, 20_000) ** 0.5).round())  # the density of s is 2s
    trend = tsrisk.fit_trend(x, 0.1, "sqrt", points=5)
    assert trend.scedasis.iloc[1:4].tolist() == pytest.approx([0.5, 1, 1.5], abs=0.15)
    assert trend.counts("Y").sum().tolist() == [20_000, 2000]


def test_a_category_is_the_trend_of_its_own_losses_and_follows_them_when_sorted():
    x = events(1200).tz_localize("America/Sao_Paulo", nonexistent="shift_forward")
    table = pd.DataFrame({"loss": x, "line": np.where(np.arange(1200) % 300 == 7, None, np.tile(["a", "b"], 600))})
    with pytest.warns(tsrisk.TsriskWarning, match="sorted"):
        trend = tsrisk.fit_trend(table.iloc[::-1], "2Y", by="line", minimum=1100, points=4)
    own = table.loc[(table["line"] == "a") & (table["loss"] >= 1100), "loss"]
    assert sorted(trend.categories["a"].sample) == sorted(own)
    assert trend.frame.index.tz == x.index.tz
    assert trend.categories["(none)"].tests["note"].str.startswith("needs").all()
    raw = sorted(p_values(trend.categories[name])["constant_gamma"] for name in "ab")
    assert trend.summary["gamma_p_value"].iloc[1:].min() == pytest.approx(min(2 * raw[0], 1))  # Holm
    assert "Trend in" in repr(pickle.loads(pickle.dumps(trend)))


def test_returns_are_filtered_unless_told_otherwise(sp500):
    filtered, raw = (tsrisk.fit_trend(sp500, points=3, volatility=v) for v in ("auto", None))
    pd.testing.assert_series_equal(filtered.sample, tsrisk.fit_filter(sp500).residuals)
    assert raw.scedasis.max() > 1.2 * filtered.scedasis.max()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bandwidth": 170}, "such as '170D'"),
        ({"bandwidth": "5 parsecs"}, "such as '170D'"),
        ({"minimum": 1e9}, "there are 0. Use more data, or a lower minimum"),
        ({"k": 100, "window": "trailing"}, "Use a selector"),
        ({"k": "samse"}, "Did you mean 'samsee'"),
        ({"steady": "no"}, "steady must be True or False"),
        ({"by": "line"}, "needs a DataFrame"),
        ({"by": ["a", "b"]}, "one category for each of the 1,500"),
        ({"events": events().to_numpy(), "bandwidth": "170D"}, "needs dates"),
        ({"events": np.arange(1.0, 100)}, "sorted by size"),
    ],
)
def test_bad_input_names_the_cure(options, message):
    with pytest.raises(tsrisk.InputError, match=message):
        tsrisk.fit_trend(**{"events": events()} | options)


def test_small_study_of_accuracy_and_coverage():
    """The paper's figure 8, and the targets of the full study with room for the noise of so few samples."""
    fixed, raw = (study.accuracy("Sine", 6, points=15, **study.FITS[name]) for name in list(study.FITS)[:2])
    default = study.accuracy("Sine", 30, points=15)
    assert fixed["RMSE"] > 0.25 > 0.21 > raw["RMSE"] > 0.14 > 0.1 > default["RMSE"]
    assert min(raw["Pointwise"], default["Pointwise"], default["Simultaneous"]) > 0.85


@pytest.mark.parametrize(
    ("design", "low", "high"), [("Clustered: moving maximum", 0, 0.15), ("Scale doubles", 0, 0.15), ("Sine", 0.8, 1)]
)
def test_small_study_of_size_and_power(design, low, high):
    assert low <= study.rejections(design, 40)["constant_gamma"] <= high


def by_year(counts, gammas, seed=0):
    dates = pd.to_datetime(np.repeat(2010 + np.arange(len(counts)), counts).astype(str))
    return pd.Series(np.random.default_rng(seed).random(len(dates)) ** -np.repeat(gammas, counts), dates)


def test_events_dated_by_year_alone_have_the_right_rates():
    trend = tsrisk.fit_trend(by_year([80] * 5 + [320] * 5, [0.7] * 10), "1Y", points=2)
    rate = trend.tests.set_index("test").loc["constant_rate"]
    assert [*trend.frame["per_year"], rate["before"], rate["after"]] == pytest.approx([80, 320, 80, 320], rel=1e-3)
    assert (rate["change"], p_values(trend)["constant_frequency"] < 0.05) == (pd.Timestamp("2015"), True)


def test_the_order_within_a_date_does_not_matter():
    x = by_year([200] * 10, [0.5] * 5 + [1] * 5)
    one, other = (tsrisk.fit_trend(own, 0.25, points=3) for own in (x, x.sort_values().sort_index(kind="stable")))
    pd.testing.assert_frame_equal(one.frame, other.frame)
    assert p_values(one)["constant_gamma"] == p_values(other)["constant_gamma"] < 0.01


def test_a_category_has_no_estimate_before_it_began():
    x = events(2000, days=3650)
    late = tsrisk.fit_trend(x, 0.2, by=np.where(x.index.year >= 2018, "cyber", "old"), points=21).categories["cyber"]
    assert set(late.frame.loc[:"2017-09", "flags"]) == {"thin_window"}
    assert late.frame.loc["2018-02":, "gamma"].notna().all()


def test_losses_at_a_policy_limit_give_no_light_tail():
    with pytest.warns(tsrisk.TsriskWarning, match="policy limit"):
        frame = tsrisk.fit_trend(events(3000).clip(upper=10_000), 0.1, points=10).frame
    assert not (frame["gamma"] < 0.5).any()


def test_three_round_amounts_in_an_early_window_are_no_policy_limit():
    x = events()
    x.iloc[[35, 45, 55]] = x.iloc[:100].max() * 1.1
    trend = tsrisk.fit_trend(x, window="trailing")
    assert "capped" in set(trend.frame["flags"]) and not trend.facts.notes
