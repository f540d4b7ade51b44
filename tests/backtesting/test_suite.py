"""Each test against rugarch, GAS and esback on their case, or else against its plain definition."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch import univariate
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.multitest import multipletests

import tsrisk
from benchmarks import backtests
from tsrisk.backtesting import es_tests, pit_tests, var_tests
from tsrisk.backtesting.case import Case
from tsrisk.backtesting.comparison import diebold_mariano
from tsrisk.backtesting.suite import TESTS
from tsrisk.evt.joint import holm

ENTRIES = ["level_0.975", "level_0.99", "level_0.975_inflated"]

needs_archs_backtests = pytest.mark.skipif(not hasattr(univariate, "kupiec_pof"), reason="the peer is in arch 9")


def peer_case(table, name):
    var, es = (1.2, 1.35) if name.endswith("inflated") else (1, 1)
    level, var = (0.99, table["var99"]) if name == "level_0.99" else (0.975, var * table["var"])
    loss, var, es, volatility, pit = map(np.array, (table["loss"], var, es * table["es"], table["sigma"], table["pit"]))
    return Case(loss, var, level, es, volatility, pit)


def normal_frame(n=600, seed=0, level=0.975, stretch=1.0):
    rng = np.random.default_rng(seed)
    volatility, z, var = np.exp(rng.normal(0, 0.3, n)), stretch * rng.standard_normal(n), stats.norm.ppf(level)
    columns = {"loss": z, "VaR": var, "ES": stats.norm.pdf(var) / (1 - level), "volatility": 1}
    return pd.DataFrame({name: value * volatility for name, value in columns.items()}).assign(
        level=level, pit=stats.norm.cdf(z)
    )


def outcomes(frame):
    return tsrisk.backtest(frame).tests.set_index("test")


@pytest.mark.parametrize("name", ENTRIES)
def test_duration_and_dq_match_rugarch_and_gas(backtest_case, backtest_values, name):
    case, values = peer_case(backtest_case, name), backtest_values[name]
    duration, gas = values["VaRDurTest"]["value"], values["BacktestVaR"]["value"]
    assert var_tests.duration(case)[:2] == pytest.approx((duration["LR"], duration["LRp"]), rel=1e-6)
    assert var_tests.weibull_fit(case.observed, case.n)[0] == pytest.approx(duration["b"], abs=1e-4)
    for lags, expected in ((4, gas["DQ"]), (1, values["DQ_lags1"]["value"])):
        assert var_tests.dynamic_quantile(case, lags)[:2] == pytest.approx(
            (expected["stat"], expected["pvalue"]), rel=1e-6, abs=1e-15
        )
    row = tsrisk.backtest(pd.DataFrame({"loss": case.loss, "VaR": case.var, "level": case.level})).summary.iloc[0]
    ours = [row["exceedances"] / row["expected"], row["mean_excess"], row["max_excess"]]
    assert ours == pytest.approx([gas["AE"], *gas["AD"].values()])


@pytest.mark.parametrize("name", ENTRIES[::2])
def test_calibration_matches_esback(backtest_case, backtest_values, name):
    case = peer_case(backtest_case, name)
    hommel, bonferroni = (backtest_values[name][f"cc_backtest_{rule}"]["value"] for rule in ("hommel", "bonferroni"))
    for form, test in (("simple", "calibration"), ("general", "calibration_general")):
        assert TESTS[test](case)[:2] == pytest.approx(
            (hommel[f"stat_twosided_{form}"], hommel[f"pvalue_twosided_{form}"])
        )
        assert TESTS[f"{test}_one_sided"](case).p_value == pytest.approx(hommel[f"pvalue_onesided_{form}"])
        scores = es_tests.one_sided_scores(case, case.es, case.observed, form == "general").ravel()
        assert scores == pytest.approx(hommel[f"z_onesided_{form}"])
        assert scores.size * stats.norm.sf(scores.max()) == pytest.approx(bonferroni[f"pvalue_onesided_{form}"])
    unscaled = TESTS["mcneil_frey_es"](Case(case.loss, case.var, case.level, case.es))
    assert unscaled.p_asymptotic == pytest.approx(backtest_values[name]["ESTest"]["value"]["p.value"])


def test_berkowitz_matches_rugarch(backtest_case, backtest_values):
    case, density = peer_case(backtest_case, "level_0.975"), backtest_values["density"]
    clipped, exact, z = (
        density["Berkowitz_from_clipped_pit"]["value"],
        density["Berkowitz"]["value"],
        case.loss / case.volatility,
    )
    assert TESTS["berkowitz"](case)[:2] == pytest.approx((clipped["LR"], clipped["LRp"]))
    assert TESTS["jarque_bera"](case).statistic == pytest.approx(clipped["JB"])
    assert [pit_tests.autoregression_ratio(z), pit_tests.jarque_bera_statistic(z)] == pytest.approx(
        [exact["LR"], exact["JB"]]
    )
    # At 0.99 rugarch's own 198.2246 lies on its bound for the deviation; 198.3499 is the maximum without it.
    unclipped = {0.975: backtest_values["level_0.975"]["Berkowitz_tail"]["value"]["LR"], 0.99: 198.3499}
    for level, ratio in unclipped.items():
        expected = backtest_values[f"level_{level}"]["Berkowitz_tail_from_clipped_pit"]["value"]["LR"]
        assert TESTS["berkowitz_tail"](peer_case(backtest_case, f"level_{level}")).statistic == pytest.approx(expected)
        tail = z[z > stats.norm.ppf(level)]
        sums = np.array([[tail.size], [tail.sum()], [tail @ tail]])
        assert pit_tests.censored_ratio(*sums, z.size, stats.norm.ppf(level)) == pytest.approx(ratio)


@settings(max_examples=8)
@needs_archs_backtests
@given(st.integers(0, 1000))
def test_statistics_match_arch_and_their_plain_definitions(seed):
    """At level 0.8, so that exceedances follow each other and fall on the first and last days."""
    frame = normal_frame(100, seed, 0.8)
    loss, var, es, pit = (frame[name].to_numpy() for name in ("loss", "VaR", "ES", "pit"))
    hits, depth, wait = loss > var, np.maximum(pit - 0.8, 0) / 0.2 - 0.1, (loss > var).argmax() + 1
    covariances = np.array([np.mean(depth[j:] * depth[: 100 - j]) for j in range(6)])
    regressors = np.column_stack([np.ones(96), var[4:], loss[3:-1] ** 2, *(hits[4 - j : -j] for j in range(1, 5))])
    expected = {
        "kupiec": univariate.kupiec_pof(-loss, var, 0.2).stat,
        "independence": univariate.christoffersen_independence(-loss, var).stat,
        "conditional_coverage": univariate.christoffersen_conditional_coverage(-loss, var, 0.2).stat,
        "first_failure": 2 * (stats.geom.logpmf(wait, 1 / wait) - stats.geom.logpmf(wait, 0.2)),
        "dynamic_quantile": np.square(sm.OLS(hits[4:] - 0.2, regressors).fit().fittedvalues).sum() / 0.16,
        "acerbi_szekely_z1": 1 - np.mean((loss / es)[hits]),
        "acerbi_szekely_z2": 1 - np.mean(hits * loss / es) / 0.2,
        "du_escanciano": 10 * depth.mean() / np.sqrt(0.2 * (1 / 3 - 0.05)),
        "du_escanciano_conditional": 100 * np.sum((covariances[1:] / covariances[0]) ** 2),
    }
    case = Case(loss, var, 0.8, es, None, pit, simulations=999)
    assert {name: TESTS[name](case).statistic for name in expected} == pytest.approx(expected, abs=1e-6)


def test_simulated_p_values_agree_with_the_limit_laws_in_a_long_sample(monkeypatch):
    monkeypatch.setattr("tsrisk.backtesting.case.ENOUGH_OBSERVED", 10**9)
    tests = outcomes(normal_frame(4000, 1, 0.9)).dropna(subset="p_asymptotic")
    assert tests.at["duration", "p_asymptotic"] < 0.01 < tests.at["duration", "p_value"]  # waits are not continuous
    tests = tests.drop(["duration", "calibration_one_sided", "calibration_general_one_sided"])  # Hommel's is a bound
    assert len(tests) == 13
    assert tests["p_value"].tolist() == pytest.approx(tests["p_asymptotic"].tolist(), abs=0.1)


def test_a_test_that_lacks_an_input_says_which():
    notes = outcomes(normal_frame()[["loss", "VaR", "level"]])["note"]
    assert (notes["acerbi_szekely_z2"], notes["berkowitz"]) == ("needs an ES column", "needs a pit column")
    assert "volatility" in outcomes(normal_frame().drop(columns="volatility")).at["calibration_general", "note"]


def test_the_evidence_is_a_plain_bet_that_never_sees_its_own_day():
    frame = normal_frame(800, stretch=1.5)
    result, capital = tsrisk.backtest(frame), 1.0
    e = (np.maximum(frame["loss"] - frame["VaR"], 0) / 0.025 / (frame["ES"] - frame["VaR"])).to_numpy()
    for t in range(1, 800):
        past = e[max(t - 500, 0) : t] - 1
        capital *= 1 + np.clip(past.sum() / (past @ past), 0, 0.5) * (e[t] - 1)
    assert result.daily["e_es"].iloc[-1] == pytest.approx(capital)
    assert result.tests.set_index("test").at["e_es", "p_value"] == pytest.approx(1 / result.daily["e_es"].max())
    assert capital > 1000


@needs_archs_backtests
def test_the_traffic_light_of_every_day_is_archs_with_basels_multiplier():
    frame = normal_frame(700, 2, 0.99, 1.25)
    daily = tsrisk.backtest(frame).daily
    assert daily["zone"][:249].isna().all()
    for day in (249, 450, 699):
        light = univariate.traffic_light(-frame["loss"][: day + 1], frame["VaR"][: day + 1], 0.01, 250)
        assert daily.loc[day, ["exceedances", "zone"]].tolist() == [light.exceptions, light.zone]
    plus = daily.dropna(subset="zone").groupby("exceedances")["multiplier"].first() - 3
    assert plus[[6, 7, 8, 9]].tolist() == pytest.approx([0.5, 0.65, 0.75, 0.85])  # table 2 of the 1996 framework


@given(st.lists(st.floats(0, 1), min_size=1, max_size=8))
@settings(max_examples=5)
def test_holm_matches_statsmodels(p_values):
    assert holm([np.nan, *p_values])[1:] == pytest.approx(multipletests(p_values, method="holm")[1])


def test_diebold_mariano_matches_a_hac_regression():
    differences = 0.1 + np.random.default_rng(0).standard_normal(400)
    fit = sm.OLS(differences, np.ones(400)).fit(cov_type="HAC", cov_kwds={"maxlags": 25})
    assert diebold_mariano(differences, 1)[0] == pytest.approx(fit.tvalues[0])


def test_the_confidence_set_keeps_the_true_model_and_its_twin_and_drops_a_bad_one():
    true = normal_frame(1500)
    models = {"true": true, "twin": true, "low": true.assign(VaR=true["VaR"] / 2, ES=true["ES"] / 2)}
    table = tsrisk.backtest(pd.concat(own.assign(method=name) for name, own in models.items())).comparison
    assert table["score"].tolist() == ["FZ0"] * 3 + ["quantile"] * 3
    assert (table["mcs_p_value"] >= 0.05).tolist() == [True, True, False] * 2
    assert (table.loc[table["method"] == "low", "statistic"] > 3).all()


def test_overlapping_periods_do_not_count_as_clusters():
    sums = np.convolve(np.random.default_rng(0).standard_normal(3004), np.ones(5), "valid")
    frame = pd.DataFrame({"loss": sums, "VaR": 1.96 * 5**0.5, "level": 0.975})
    verdicts = [
        tsrisk.backtest(f).summary["verdict"].item()
        for f in (frame, frame.assign(horizon=5), frame.assign(horizon=5, VaR=3))
    ]
    assert verdicts == ["reject", "pass", "reject"]


def test_small_study_of_size_and_power():
    assert backtests.rejections(250, 0.975, backtests.T4, 25).mean() < 0.07
    assert backtests.rejections(1000, 0.99, backtests.NORMAL, 8)[["berkowitz_tail", "acerbi_szekely_z1"]].min() > 0.7
