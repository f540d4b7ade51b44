"""The parametric baselines, and a longer history for the tail."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.univariate import SkewStudent
from scipy import stats

import tsrisk
from benchmarks.common import true_es


@pytest.mark.parametrize("level", [0.99, 0.55])
@pytest.mark.parametrize("sign", [1, -1])
def test_skewt_is_archs_forecast(sp500, level, sign):
    x = sign * 100 * sp500.to_numpy()[2000:3001]
    fit = arch_model(x[:-1], mean="AR", lags=1, o=1, dist="skewt").fit(disp="off")
    ahead, shape = fit.forecast(horizon=1), fit.params.to_numpy()[-2:]
    mean, volatility = ahead.mean.iloc[-1, 0], ahead.variance.iloc[-1, 0] ** 0.5

    def isf(p):
        return -SkewStudent().ppf(p, shape * [1, -1])

    row = tsrisk.roll(x, methods="skewt", levels=level).frame.iloc[0]
    expected = mean + volatility * np.array([isf(1 - level), true_es(isf, 1 - level)])
    assert row[["VaR", "ES"]].tolist() == pytest.approx(expected, abs=2e-3)
    assert row["pit"] == pytest.approx(SkewStudent().cdf((x[-1] - mean) / volatility, shape), abs=1e-3)


@pytest.mark.parametrize("refit_every", [1, 4])
def test_ewma_is_riskmetrics(sp500, refit_every):
    x = sp500.iloc[:1010]
    frame = tsrisk.roll(x, methods="ewma", levels=0.99, refit_every=refit_every).frame
    volatility = np.sqrt((x**2).ewm(alpha=0.06, adjust=False).mean()).to_numpy()[999:-1]
    assert frame["VaR"].to_numpy() == pytest.approx(volatility * stats.norm.ppf(0.99))
    assert frame["ES"].to_numpy() == pytest.approx(volatility * 2.665214)


@pytest.mark.parametrize("lags", [0, 1])
def test_a_longer_tail_has_the_earlier_days_filtered_with_the_windows_parameters(sp500, lags):
    """Expected: arch, held at those parameters. Its start differs, which moves a few residuals at most."""
    x = 100 * sp500.iloc[1000:4000]
    fit = tsrisk.fit_filter(x.iloc[-1000:], lags=lags)
    residuals = pd.Series(
        arch_model(x.to_numpy(), mean="AR", lags=lags, o=1).fix(fit.params.to_numpy()).std_resid
    ).dropna()
    tail = tsrisk.fit_tail(residuals, "pot", k=200)
    frame = tsrisk.forecast(100 * sp500.iloc[:4000], methods=("pot", "fhs"), k=200, tail_window=3000, lags=lags).frame
    assert frame["ES"][1] == pytest.approx(fit.next_mean + fit.next_volatility * tail.es(0.99).value, rel=0.01)
    plain = tsrisk.forecast(x, methods=("pot", "fhs"), k=66, lags=lags).frame
    pd.testing.assert_frame_equal(frame.iloc[2:], plain.iloc[2:])
    assert (frame["ES_upper"] / frame["ES"])[1] < (plain["ES_upper"] / plain["ES"])[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"window": 3000}, "at least 3,?000"), ({"expanding": True}, "whole past"), ({"methods": "fhs"}, "belongs to")],
)
def test_a_tail_window_that_cannot_apply_is_refused(sp500, options, message):
    with pytest.raises(tsrisk.InputError, match=message):
        tsrisk.forecast(sp500, tail_window=2000, **options)


def test_blend_does_not_carry_the_guards_flag(rolled):
    assert rolled.flag_counts.loc["upot_guarded", "upot"] > 250
    assert rolled.flag_counts.loc["upot_guarded", "blend"] == 0
