"""The default curve: a steady k, and Hill's estimate for the window's date."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tsrisk
from benchmarks import trend as study
from tests.trends.test_fit_trend import events
from tsrisk.trends.cross_validation import choose_fraction


def test_the_danish_curve_has_no_jump_but_the_raw_one_has():
    assert study.danish_step() < 0.06 < 0.25 < study.danish_step(steady=False)


def test_k_stays_local():
    """Pareto throughout at first. Later only the top tenth is, above a uniform body."""
    rng = np.random.default_rng(2)
    x = rng.random(6000) ** -0.7
    x[3000:] = np.where(x[3000:] > 10**0.7, x[3000:], rng.uniform(0, 10**0.7, 3000))
    frame = tsrisk.fit_trend(x, 0.1, points=5).frame
    shares = (frame["k"] / frame["n"]).to_numpy(float)
    assert shares[:2].min() > 2 * shares[3:].max()


def test_a_row_is_the_weighted_mean_excess_of_the_manual():
    """Expected: the formula, worked through with no code of the package."""
    x = events().to_numpy()
    row = tsrisk.fit_trend(x[:1001], 0.2, points=3).frame.loc[500]
    logs, k, offsets = np.log(x[300:701]), row["k"], np.arange(-200, 201)
    earlier, later = (np.mean(sorted(half, reverse=True)[k // 4 : 3 * k // 4 + 1]) for half in (logs[:201], logs[201:]))
    level = logs - (later - earlier) * offsets / 200
    excesses, weights = level - sorted(level)[-k - 1], 1 - (offsets / 200.5) ** 2
    gamma = (weights * excesses)[excesses > 0].sum() / weights[excesses > 0].sum()
    threshold = sorted(x[300:701])[-k - 1]
    var = threshold * (k / 401 / 0.01) ** gamma
    assert row[["gamma", "threshold", "VaR", "ES"]].tolist() == pytest.approx(
        [gamma, threshold, var, var / (1 - gamma)]
    )


@pytest.mark.filterwarnings("ignore:These losses move like prices")
def test_a_drift_in_scale_does_not_read_as_a_heavier_tail():
    """Expected: the curve of the same losses without the drift."""
    x = np.random.default_rng(3).random(6000) ** -0.3

    def moved(steady):
        level, drifting = (
            tsrisk.fit_trend(own, 0.25, "top-tenth", points=5, steady=steady).frame["gamma"]
            for own in (x, x * np.geomspace(1, 100, 6000))
        )
        return abs(drifting - level).max()

    assert moved(True) < moved(False) / 2


def test_the_curve_does_not_depend_on_the_number_of_points():
    x, columns = events(1001).to_numpy(), ["gamma", "gamma_upper", "k", "VaR_upper"]
    few, many = (tsrisk.fit_trend(x, points=points).frame[columns] for points in (3, 11))
    pd.testing.assert_frame_equal(few, many.loc[few.index], check_exact=True)


@pytest.mark.parametrize("bandwidth", [None, 0.15, "200D"])
@settings(max_examples=2)
@given(st.integers(0, 50), st.integers(350, 600), st.booleans())
def test_later_losses_change_no_trailing_row(bandwidth, seed, known, steady):
    """The later losses get other amounts, other dates and another number."""
    x = events(700, seed, days=1000).round(-1)
    past = x[: x.index[known]]
    future = events(900, seed + 1, gamma=1.5, days=600).shift(freq=past.index[-1] - pd.Timestamp("2009-12-31"))
    one, other = (
        tsrisk.fit_trend(own, bandwidth, window="trailing", steady=steady or bandwidth is None).frame
        for own in (x, pd.concat([past, future]))
    )
    earlier = one[: past.index[-1]]
    assert earlier["gamma"].notna().sum() > 10 and other["gamma"].iloc[-1] > one["gamma"].iloc[-1]
    pd.testing.assert_frame_equal(earlier, other[: past.index[-1]], check_exact=True)


def test_the_bandwidth_narrows_when_gamma_moves_fast():
    rng = np.random.default_rng(4)
    still, fast = (
        np.median([choose_fraction(study.frechet(rng, shape), trailing=False, tapered=True) for _ in range(5)])
        for shape in ("Constant", "Fast sine")
    )
    assert fast < 0.1 < 0.2 < still
