"""A forecast is a pure function of its window and the settings. Comparisons are to the last bit."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tsrisk
from benchmarks.common import QUICK_METHODS

OUTCOMES = ["date", "loss", "pit"]


def assert_same(left, right, ignore=()):
    left, right = (frame.drop(columns=list(ignore)).reset_index(drop=True) for frame in (left, right))
    pd.testing.assert_frame_equal(left, right, check_exact=True)


@pytest.mark.parametrize(
    "options", [{}, {"refit_every": 7}, {"expanding": True}, {"volatility": "egarch", "refit_every": 9}]
)
def test_a_crash_leaves_its_own_day_alone_and_moves_the_next(sp500, options):
    calm = sp500.iloc[1000:2012]
    crash, day = calm.copy(), calm.index[1005]
    crash[day] = 0.2
    before, after = (tsrisk.roll(x, methods=QUICK_METHODS, **options).frame for x in (calm, crash))
    assert_same(before[before["date"] <= day], after[after["date"] <= day], ignore=["loss", "pit"])
    following = (before["origin"] == day) & (before["method"] != "historical")
    assert (after.loc[following, "VaR"] > 2 * before.loc[following, "VaR"]).all()


@settings(max_examples=8)
@given(st.integers(251, 370), st.sampled_from([1, 3, 150]), st.booleans())
def test_a_series_cut_short_keeps_every_earlier_forecast(sp500, cut, refit_every, expanding):
    options = {"window": 250, "refit_every": refit_every, "expanding": expanding, "methods": ("blend", "student")}
    whole, short = tsrisk.roll(sp500.iloc[:372], **options).frame, tsrisk.roll(sp500.iloc[:cut], **options)
    assert_same(whole.iloc[: len(short.frame)], short.frame)
    assert_same(whole[whole["date"] == sp500.index[cut]], short.upcoming, OUTCOMES)


@pytest.mark.parametrize("day", [2300, 2401, 2599])
def test_each_rolling_forecast_is_the_single_forecast_from_its_window(sp500, rolled, day):
    single = tsrisk.forecast(sp500.iloc[day - 1000 : day], methods=QUICK_METHODS).frame
    assert single[OUTCOMES].isna().all(axis=None)
    assert_same(rolled.frame[rolled.frame["date"] == sp500.index[day]], single, OUTCOMES)


def test_a_forecast_does_not_depend_on_the_other_methods_and_levels(rolled):
    alone, frame = tsrisk.roll(rolled.losses, methods="upot", levels=0.99).frame, rolled.frame
    assert_same(frame[(frame["method"] == "upot") & (frame["level"] == 0.99)], alone)
    with_low_levels = tsrisk.roll(rolled.losses, methods="upot", levels=(0.75, 0.9, 0.99)).frame
    assert_same(with_low_levels[with_low_levels["level"] == 0.99], alone)


def test_two_processes_give_the_same_numbers(rolled):
    assert_same(tsrisk.roll(rolled.losses, methods=QUICK_METHODS, jobs=2).frame, rolled.frame)


@pytest.mark.parametrize(("factor", "methods"), [(0.01, QUICK_METHODS), (1e6, ("blend", "student"))])
def test_units_scale_var_and_es_and_nothing_else(sp500, factor, methods):
    rolled, scaled = (tsrisk.roll(sp500.iloc[1400:2500] * own, methods=methods) for own in (1, factor))
    for column in ("VaR", "VaR_lower", "ES", "ES_upper", "volatility"):
        np.testing.assert_allclose(scaled.frame[column], factor * rolled.frame[column], rtol=1e-6)
    np.testing.assert_allclose(scaled.frame["gamma"], rolled.frame["gamma"], atol=1e-6)
    assert_same(scaled.frame[["k", "flags"]], rolled.frame[["k", "flags"]])
    assert_same(*(tsrisk.backtest(forecasts).tests[["test", "verdict"]] for forecasts in (scaled, rolled)))


def test_units_scale_through_arch_too(sp500):
    frames = [tsrisk.forecast(sp500 * c, volatility="aparch", distribution="t").frame for c in (0.01, 1e6)]
    np.testing.assert_allclose(frames[0]["ES"] * 1e8, frames[1]["ES"], rtol=1e-9)
