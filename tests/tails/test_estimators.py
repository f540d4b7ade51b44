"""Estimators other than Hill's and the MLE, against R's packages and against plain versions of their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import tsrisk
from benchmarks.common import point_fit, simulate_garch
from tsrisk.tails.methods import METHODS

HEAVY = stats.genpareto(0.4).rvs(3000, random_state=0)
PAIRS = [(method, estimator) for method in ("ctm", "pot") for estimator in METHODS[method].estimators]


@pytest.mark.parametrize("name", ["u_10", "u_20"])
def test_gpd_estimators_match_pot_and_mev_on_danish(danish, danish_values, name):
    entry = danish_values["gpd"][name]
    keys = {"pwm": "pwm_evir", "pwm-unbiased": "pwm_unbiased", "zhang": "zhang_2010", "medians": "med"}
    keys |= {"zhang-stephens": "zhang_stephens_2009", "moments": "moments", "pickands": "pickands", "lme": "lme"}
    for estimator, key in keys.items():
        ours, theirs = tsrisk.fit_tail(danish, "pot", threshold=entry["threshold"], estimator=estimator), entry[key]
        expected = {"shape": theirs["value"]["xi"], "scale": theirs["value"]["sigma"]}
        assert ours.params == pytest.approx(expected, rel=1e-3 if key == "med" else 1e-6), estimator


@pytest.mark.parametrize(
    ("estimator", "key"), [("de-vries", "de_vries"), ("jackknife", "generalized_jackknife"), ("dekkers", "moment")]
)
def test_indices_match_mev_on_danish(danish, danish_values, estimator, key):
    entry = danish_values["tail_index"][key]
    ours = [tsrisk.fit_tail(danish, k=k, estimator=estimator).gamma.value for k in entry["arguments"]["k"]]
    assert ours == pytest.approx(entry["value"]["gamma"], rel=1e-6)


@pytest.mark.parametrize(("estimator", "variance"), [("de-vries", 2), ("jackknife", 5), ("dekkers", 1 + 1 / 0.5**2)])
def test_indices_have_their_asymptotic_variances(estimator, variance):
    """In units of γ²/k: de Haan and Peng (1998), Gomes et al. (2000), Dekkers et al. (1989)."""
    x = np.random.default_rng(0).random(400_000) ** -0.5
    se = tsrisk.fit_tail(x, k=200_000, estimator=estimator, bandwidth=1).gamma.se
    assert se == pytest.approx(0.5 * np.sqrt(variance / 200_000), rel=0.06)


@pytest.mark.parametrize("estimator", ["nls", "wnls", "song"])
def test_least_squares_reach_the_minimum_that_nelder_mead_finds(estimator):
    """Park and Kim's (16), (19) and (14), with SciPy's distribution function."""
    n, k, ordered = HEAVY.size, 150, np.sort(HEAVY)[::-1]
    i, u = np.arange(1, k + 1), ordered[k]
    weights = 1 / (i * (n - i + 1)) if estimator == "wnls" else 1
    start, size = (0, n) if estimator == "song" else (u, k)

    def loss(point):
        return np.log(
            np.sum(weights * (1 - (i - 1) / size - stats.genpareto.cdf(ordered[:k], point[0], start, point[1])) ** 2)
        )

    shape, scale = optimize.minimize(loss, (0.4, 1 + 0.4 * start), method="Nelder-Mead", tol=1e-8).x
    expected = {"shape": shape, "scale": scale + shape * (u - start)}
    assert tsrisk.fit_tail(HEAVY, "pot", k, estimator=estimator).params == pytest.approx(expected, rel=1e-4)


@given(st.sampled_from(PAIRS), st.sampled_from([1e-6, 1e9]), st.integers(0, 100))
def test_every_estimator_is_consistent_and_in_the_units_of_the_sample(pair, factor, seed):
    method, estimator = pair
    x = stats.genpareto(0.2, 5 * (method == "ctm")).rvs(20_000, random_state=seed)
    plain, scaled = (point_fit(c * x, method, k=8000, estimator=estimator) for c in (1, factor))
    assert plain.gamma == pytest.approx(0.2, abs=0.13 if estimator in ("pickands", "medians") else 0.06)
    assert scaled.risk(0.001)[:2] == pytest.approx(factor * np.array(plain.risk(0.001)[:2]), rel=1e-5)


@pytest.mark.parametrize(("method", "estimator"), PAIRS)
def test_ties_and_tiny_tails_give_a_fit_or_a_fit_error(method, estimator):
    uniform, spike = np.linspace(1, 2, 50), np.append(np.linspace(1, 2, 49), 1e12)
    for x, k in ((HEAVY.round(), 40), (np.minimum(HEAVY, 8), 110), (HEAVY, 3), (uniform, 20), (spike, 5)):
        try:
            law = point_fit(x, method, k=k, estimator=estimator)
        except tsrisk.FitError:
            continue
        assert law.threshold < law.risk(0.0005).var <= law.risk(0.0005).es


def test_an_estimator_that_cannot_describe_the_sample_says_so():
    infinite_mean = np.random.default_rng(0).random(2000) ** -1.2
    for estimator in ("pwm", "moments"):
        assert "beyond_estimator" in tsrisk.fit_tail(infinite_mean, "pot", 200, estimator=estimator).flags
    outlier = np.append(5, np.linspace(0, 1, 200))
    assert "excludes_data" in tsrisk.fit_tail(outlier, "pot", 100, estimator="pickands").flags
    assert tsrisk.fit_tail(HEAVY, "pot", 300, estimator="song").flags == ()
    assert "not_gpd_from_zero" in tsrisk.fit_tail(HEAVY + 20, "pot", 300, estimator="song").flags


def test_the_bootstrap_agrees_with_the_influence_series_and_allows_for_dependence():
    """Zhang and Stephens' estimator is all but the MLE. Four copies of each value add no information."""
    hac = tsrisk.fit_tail(HEAVY[:2000], "pot", 400, bandwidth=1).var(0.99).se
    tail = tsrisk.fit_tail(HEAVY[:2000].repeat(4), "pot", 1600, estimator="zhang-stephens")
    assert tail.variance == "bootstrap"
    assert tail.var(0.99).se == pytest.approx(hac, rel=0.25)
    again, other = (tsrisk.fit_tail(HEAVY[:500], "pot", 90, variance="bootstrap", seed=s).es(0.99) for s in (0, 1))
    assert tsrisk.fit_tail(HEAVY[:500], "pot", 90, variance="bootstrap").es(0.99) == again != other


def test_pickands_ctm_is_hogas_formula():
    x = np.sort(HEAVY)[::-1]
    gamma = np.log2((x[299] - x[600]) / (x[600] - x[1201]))
    es = point_fit(HEAVY, "ctm", k=1202, estimator="pickands").risk(0.001).es
    assert es == pytest.approx(x[1202] * (1202 / 3) ** gamma / (1 - gamma))


def test_kernel_es_is_scaillets():
    tail = tsrisk.fit_tail(HEAVY, "kernel")
    weights = stats.norm.cdf(HEAVY, tail.var(0.99).value, tail.params["width"])
    assert (weights.mean(), (HEAVY * weights).mean() / 0.01) == pytest.approx((0.01, tail.es(0.99).value))


def test_trimmed_es_replaces_the_largest_values():
    x = np.sort(HEAVY)[::-1]
    m = 52  # 0.25 n^(2/3)
    gammas = np.array([np.log(x[:k] / x[k]).mean() for k in range(2, int(3000**0.9) + 1)])
    candidates = (x[m:150].sum() + m * x[m - 1] / (1 - gammas[gammas < 1])) / 150
    expected = candidates[np.abs(candidates - x[:150].mean()).argmin()]
    assert tsrisk.fit_tail(HEAVY, "trimmed").es(0.95).value == pytest.approx(expected)


@pytest.mark.parametrize("shocks", ["normal", "residuals"])
def test_brute_force_recovers_the_law_of_a_long_garch_series(shocks):
    x = 3 + 2 * simulate_garch(np.random.default_rng(0).standard_normal(200_500), 0.1, 0.8, 0.3)[0]
    simulated, observed = point_fit(x, "brute-force", estimator=shocks), point_fit(x, "empirical")
    assert simulated.risk(0.01)[:2] == pytest.approx(observed.risk(0.01)[:2], rel=0.01)
    assert simulated.survival(simulated.quantile(0.01)) == pytest.approx(0.01)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "pot", "estimator": "pwm", "k": "samsee", "rho": -2, "seed": 3},
        {"method": "ctm", "estimator": "de-vries", "k": "goegebeur", "shift": 1.5, "kernel": "parzen"},
        {"method": "trimmed", "kernel": "quadratic-spectral"},
    ],
)
def test_a_forecast_without_a_filter_is_the_single_fit(options):
    tail, shared = tsrisk.fit_tail(HEAVY[:1000], **options), {k: v for k, v in options.items() if k != "method"}
    row = tsrisk.roll(HEAVY[:1001], methods=options["method"], levels=0.99, volatility=None, **shared).frame.iloc[0]
    es = tail.es(0.99)
    assert row[["ES", "ES_lower", "ES_upper"]].tolist() == pytest.approx([es.value, es.lower, es.upper])


def test_in_a_forecast_the_estimator_leaves_blend_alone(sp500):
    usual, other = (
        tsrisk.forecast(sp500, methods=("ctm", "blend"), levels=0.99, estimator=e).frame["ES"]
        for e in (None, "de-vries")
    )
    assert (usual == other).tolist() == [False, True]


@pytest.mark.parametrize("selector", ["ihs", "beirlant", "sqrt", "northrop-coleman", "double-bootstrap"])
def test_in_a_forecast_every_selector_keeps_k_above_the_level(sp500, selector):
    row = tsrisk.forecast(sp500, methods="ctm", levels=0.95, k=selector).frame.iloc[0]
    assert row["k"] >= 50
    assert "inside_threshold" not in row["flags"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": "wnls"}, "belongs to the method 'pot', not to 'ctm'"),
        ({"method": "pot", "estimator": "wlns"}, "Did you mean 'wnls'"),
        ({"method": "upot", "estimator": "wnls"}, "belongs to the method 'pot'"),
        ({"method": "pot", "estimator": "wnls", "variance": "published"}, "No paper"),
        ({"method": "empirical", "shift": 1}, "takes no shift"),
        ({"kernel": "gauss"}, "'bartlett', 'parzen'"),
        ({"k": "samsee", "rho": "auto"}, "'estimate'"),
    ],
)
def test_bad_options_name_the_cure(options, message):
    with pytest.raises(tsrisk.InputError, match=message):
        tsrisk.fit_tail(HEAVY, **options)
