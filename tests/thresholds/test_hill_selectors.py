"""The selectors of Schneider et al., against R's packages on the Danish data and against plain, slow versions."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import make_smoothing_spline

import tsrisk
from tsrisk.evt.smoothing import smooth
from tsrisk.thresholds import samsee
from tsrisk.thresholds.select import SELECTORS

FRECHET = np.random.default_rng(0).exponential(size=400) ** -0.5


def slow_paths(x):
    """Hill's and de Vries' estimates for k = 1, ..., n - 1."""
    logs = np.log(np.sort(x[x > 0])[::-1])
    first, second = (np.array([((logs[:k] - logs[k]) ** j).mean() for k in range(1, logs.size)]) for j in (1, 2))
    return first, second / (2 * first)


def slow_bias(hills, upper, rho):
    c = np.arange(1, upper) / upper
    delta = np.append((c**rho - 1) / (-rho * (1 / c - 1)), 1)
    return (hills[:upper][::-1].cumsum()[::-1] / np.arange(upper, 0, -1) - hills[:upper].mean()) / delta


def slow_samsee(x, rho):
    """Equations 17 to 21."""
    hills, vries = slow_paths(x)
    ad = {K: np.mean((vries[:K] + slow_bias(hills, K, rho) - hills[:K]) ** 2) for K in range(1, hills.size + 1)}
    upper = min(range(3, hills.size - 1), key=lambda K: sum(abs((ad[K] - ad[K + i]) / i) for i in (-2, -1, 1, 2)))
    gamma, bias = 2 * vries[upper - 1] - hills[upper - 1], slow_bias(hills, upper, rho) * (1 - rho) / rho
    return min(range(2, upper), key=lambda k: gamma**2 / k + bias[k - 1] ** 2)


def test_every_k_matches_its_reference_on_danish(danish, danish_values):
    peers, second_opinions = danish_values["selectors"], danish_values["not_from_a_peer"]
    expected = {
        "samsee": peers["SAMSEE_mev"]["value"]["k0"],
        "guillou-hall": peers["GH_evstat"]["value"]["k"],
        "goegebeur": peers["GO_lewis_mev"]["value"]["k0"],
        "reiss-thomas": peers["RT_tea_kmin10"]["value"]["k0"][0] + 9,  # tea leaves out its own offset
        "clauset": peers["Clauset_poweRlaw"]["value"]["ntail"] - 1,  # its tail includes the threshold
        "drees-kaufmann": second_opinions["DK_rho_minus1"]["k"],
        "beirlant": second_opinions["Beirlant2002"]["k"],
        "northrop-coleman": (
            danish > second_opinions["NC_alpha0.2_positive_losses"]["threshold_all_higher_pass"]
        ).sum(),
        "top-tenth": 216,
        "sqrt": 46,
    }
    assert {name: tsrisk.select_k(danish, name).k for name in expected} == expected
    seeds = second_opinions["double_bootstrap_6_seeds_R500"]
    ours = [tsrisk.select_k(danish, "double-bootstrap", seed=seed).k for seed in range(3)]
    assert len(set(ours)) > 1
    assert min(seeds) <= np.median(ours) <= max(seeds)


def test_the_curves_match_their_references_on_danish(danish, danish_values):
    hall, clauset = (danish_values["selectors"][name]["value"] for name in ("GH_evstat", "Clauset_poweRlaw"))
    assert tsrisk.select_k(danish, "guillou-hall").curve[hall["Q_at_k"]].tolist() == pytest.approx(hall["Q"], rel=1e-6)
    assert tsrisk.select_k(danish, "clauset").curve.min() == pytest.approx(clauset["gof"], abs=1e-7)
    tests, curve = danish_values["northrop_coleman"]["all"]["value"], tsrisk.select_k(danish, "northrop-coleman").curve
    assert curve[tests["n_exceed"][:-1]].tolist() == pytest.approx(tests["p_value"], rel=2e-5)


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.sampled_from([1, 6]), st.sampled_from([-1, -1, -0.4, -2]))
def test_samsee_chooses_what_the_direct_formulas_do(seed, nu, rho):
    x = np.random.default_rng(seed).standard_t(nu, 400)
    assert tsrisk.select_k(x, "samsee", rho=rho).k == slow_samsee(x, rho)


def test_the_fast_deviations_keep_their_tiny_differences_in_a_long_sample():
    logs = np.sort(np.log(np.random.default_rng(1).exponential(size=200_000) ** -0.5))[::-1]
    ks = np.arange(1, logs.size)
    hills = logs.cumsum()[:-1] / ks - logs[1:]
    gaps = 0.3 * (0.5 - hills)
    fast = samsee.deviations(hills, gaps)
    for upper in (5, 3000, 150_000):
        exact = [np.mean((gaps[:K] + slow_bias(hills.astype(np.longdouble), K, -1)) ** 2) for K in (upper, upper + 1)]
        assert fast[upper] - fast[upper - 1] == pytest.approx(float(exact[1] - exact[0]), rel=1e-4, abs=0)


def test_ihs_and_reiss_thomas_and_drees_kaufmann_draw_their_definitions():
    hills, ks = slow_paths(FRECHET)[0], np.arange(2, 400)
    assert tsrisk.select_k(FRECHET, "ihs").curve.tolist() == pytest.approx((4 - ks) / (2 * ks * hills[1:]))
    assert tsrisk.select_k(FRECHET, "ihs-negative").curve.tolist() == pytest.approx((4 + ks) / (2 * ks * hills[1:]))
    distances = [np.abs(hills[:k] - np.median(hills[:k])).mean() for k in range(10, 400)]
    assert tsrisk.select_k(FRECHET, "reiss-thomas").curve.tolist() == pytest.approx(distances)
    fluctuation = max(i**0.5 * abs(hills[i - 1] - hills[398]) for i in range(2, 400))
    assert tsrisk.select_k(FRECHET, "drees-kaufmann").curve[399] == pytest.approx(fluctuation)


def test_the_smoother_is_not_fooled_by_correlated_errors():
    """SciPy's spline, which takes the errors to be independent, follows them."""
    rng, grid, errors = np.random.default_rng(2), np.linspace(0, 1, 600), [0.0]
    for shock in rng.normal(0, 0.1, 599):
        errors.append(0.8 * errors[-1] + shock)
    truth = np.sin(5 * grid)
    naive = make_smoothing_spline(grid, truth + errors)(grid)
    assert np.std(smooth(truth + errors) - truth) < 0.5 * np.std(naive - truth)


@pytest.mark.parametrize("name", SELECTORS)
def test_a_selection_ignores_units_and_order_and_plots_and_pickles(name):
    selection = tsrisk.select_k(FRECHET, name)
    assert tsrisk.select_k(1e7 * FRECHET[::-1], name).k == selection.k == tsrisk.fit_tail(FRECHET, k=name).k
    assert pickle.loads(pickle.dumps(selection)) == selection
    assert selection.threshold == np.sort(FRECHET)[-selection.k - 1]
    if name in ("es-fit", "quantile-fit", "samsee", "sihs", "goegebeur", "clauset"):
        assert selection.curve.idxmin() == selection.k
    if name in ("samsee", "forward-stop"):
        assert selection.plot().lines[0].get_ydata().tolist() == selection.curve.tolist()


@pytest.mark.parametrize("name", SELECTORS)
def test_capped_rounded_and_tiny_samples_give_a_k_or_a_clear_error(name):
    two_values = np.repeat([1.0, 2.0], 30)
    for x in (np.minimum(FRECHET, 2), FRECHET.round(), two_values, FRECHET[:22], FRECHET[:4], -FRECHET):
        try:
            assert 2 <= tsrisk.select_k(x, name).k < x.size
        except tsrisk.InputError as error:
            assert any(cure in str(error) for cure in ("ive k", "Check", "Use"))


@pytest.mark.parametrize(
    ("name", "options", "n", "limit"),
    [
        ("clauset", {}, 20_001, "20,000"),
        ("samsee", {"rho": -2}, 20_001, "20,000"),
        ("double-bootstrap", {}, 100_001, "100,000"),
    ],
)
def test_a_slow_selector_refuses_past_its_limit(name, options, n, limit):
    with pytest.raises(tsrisk.InputError, match=f"more than {limit} positive values"):
        tsrisk.select_k(np.arange(1.0, n + 1), name, **options)


def test_rho_is_refused_by_a_selector_that_has_none():
    with pytest.raises(tsrisk.InputError, match="rho belongs to 'samsee'"):
        tsrisk.select_k(FRECHET, "ihs", rho=-1)
