import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

import tsrisk
from benchmarks import ten_days


def test_without_a_filter_a_normal_law_follows_the_square_root_rule():
    x = np.random.default_rng(0).normal(0.1, 2, 1000)
    row = tsrisk.forecast(x, methods="normal", volatility=None, horizon=9, levels=0.99).frame.iloc[0]
    law = stats.norm(9 * x.mean(), 3 * x.std())
    assert row["VaR"] == pytest.approx(law.ppf(0.99), abs=3 * row["VaR_mc_error"])
    assert row["ES"] == pytest.approx(law.expect(lb=law.ppf(0.99), conditional=True), abs=3 * row["ES_mc_error"])
    assert row["VaR_mc_error"] == pytest.approx(np.sqrt(0.0099 / 20_000) / law.pdf(law.ppf(0.99)), rel=0.3)


@pytest.mark.parametrize(("volatility", "lags"), [("gjr", 1), ("garch", 2), ("egarch", 1), ("aparch", 0)])
def test_paths_agree_with_archs_own_simulation(sp500, volatility, lags):
    x = 100 * sp500.iloc[1600:2600]
    params = tsrisk.fit_filter(x, volatility, lags=lags).params
    process = {"vol": "GARCH" if volatility == "gjr" else volatility, "o": int(volatility != "garch")}
    fixed = arch_model(x.to_numpy(), mean="AR", lags=lags, **process).fix(params.to_numpy())
    paths = fixed.forecast(
        horizon=5, method="simulation", simulations=60_000, rng=np.random.default_rng(0).standard_normal
    )
    ours = tsrisk.forecast(x, methods="normal", volatility=volatility, lags=lags, horizon=5, levels=0.975, paths=60_000)
    assert ours.frame["VaR"].item() == pytest.approx(
        np.quantile(paths.simulations.values[0].sum(axis=1), 0.975), rel=0.025
    )


def test_a_row_spans_its_horizon_and_sees_nothing_of_it(sp500):
    x, options = sp500.iloc[:1012], {"horizon": 10, "levels": 0.99, "paths": 2000}
    rolled = tsrisk.roll(x, **options)
    assert rolled.frame["origin"].tolist() == x.index[999:1002].tolist()
    assert rolled.frame["date"].tolist() == x.index[1009:].tolist()
    assert rolled.frame["loss"].tolist() == pytest.approx(x.rolling(10).sum().iloc[1009:].tolist())
    risk = ["VaR", "ES", "ES_upper", "VaR_mc_error"]
    assert rolled.frame.loc[1, risk].tolist() == tsrisk.forecast(x[:1001], **options).frame.loc[0, risk].tolist()
    pd.testing.assert_frame_equal(rolled.upcoming, tsrisk.forecast(x, **options).frame)
    assert tsrisk.forecast(100 * x, **options).frame["ES"].item() == pytest.approx(100 * rolled.upcoming["ES"].item())


def test_a_heavy_tail_does_not_blow_the_paths_up():
    """The sum of h such losses has a tail about h^γ times one day's."""
    x = np.random.default_rng(1).standard_t(1.6, 1000)
    one, many = (tsrisk.forecast(x, methods="ctm", horizon=h, levels=0.99).frame["VaR"].item() for h in (1, 20))
    assert 3 < many / one < 40
    assert (
        tsrisk.forecast(np.random.default_rng(0).random(1000) ** -1.5, volatility=None, horizon=2).frame["ES"][0]
        == np.inf
    )


def test_small_study_of_ten_days():
    assert ten_days.ratios(40, 30_000)[:, 0].mean(axis=0) == pytest.approx([1, 1], abs=0.05)


def test_too_few_paths_for_the_level_are_refused(sp500):
    with pytest.raises(tsrisk.InputError, match="needs at least 100,000 paths"):
        tsrisk.forecast(sp500, horizon=10, levels=0.9999)


def test_simple_losses_are_not_added_up(root):
    with pytest.raises(tsrisk.InputError, match="do not add up"):
        tsrisk.forecast(tsrisk.read_losses(root / "data" / "sp500.csv", change="simple"), horizon=10)
