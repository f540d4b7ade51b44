import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import tsrisk
from tsrisk.tails import methods

METHODS = [name for name in methods.METHODS if name != "brute-force"]  # slow: see test_estimators
T4 = np.random.default_rng(4).standard_t(4, 2000)
HEAVY = np.abs(np.random.default_rng(5).standard_t(2, 5000))


def pareto(gamma, seed, n=2000):
    return np.random.default_rng(seed).random(n) ** -gamma


@pytest.mark.parametrize("method", ["ctm", "pot", "upot", "blend", "empirical"])
def test_a_large_pareto_sample_gives_the_closed_form(method):
    tail = tsrisk.fit_tail(pareto(1 / 3, 0, 1_000_000), method, **({"rho": -1} if method in ("upot", "blend") else {}))
    assert tail.var(0.999).value == pytest.approx(10, rel=0.04)
    assert tail.es(0.999).value == pytest.approx(15, rel=0.06)


@given(st.sampled_from(list(METHODS)), st.sampled_from([1e-6, 0.01, 1e9]), st.booleans())
def test_results_are_in_the_units_of_the_sample(method, factor, heavy):
    x = HEAVY if heavy else T4
    plain, scaled = tsrisk.fit_tail(x, method), tsrisk.fit_tail(x * factor, method)
    assert (scaled.k, scaled.flags) == (plain.k, plain.flags)
    assert scaled.gamma.value == pytest.approx(plain.gamma.value, rel=1e-6, nan_ok=True)
    expected = np.array(dataclasses.astuple(plain.es(0.99))[:4]) * factor
    assert dataclasses.astuple(scaled.es(0.99))[:4] == pytest.approx(expected, rel=1e-5)


@given(st.sampled_from(list(METHODS)), st.floats(0.5, 0.999))
def test_survival_inverts_var_and_es_lies_above_it(method, level):
    tail = tsrisk.fit_tail(T4, method)
    var, es = tail.var(level), tail.es(level)
    assert tail._law.survival(var.value) == pytest.approx(1 - level, rel=1e-6)
    assert var.lower < var.value < var.upper
    assert var.value < es.value < es.upper


@pytest.mark.parametrize("level", [0.7, 0.99])
@pytest.mark.parametrize("method", ["ctm", "pot", "blend", "normal", "student"])
def test_es_is_the_mean_of_the_quantile_function(method, level):
    """By quadrature. Inside the threshold ES sums order statistics where the quantile interpolates them."""
    tail = tsrisk.fit_tail(T4, method)
    roots = np.linspace(1e-4, 1, 4000)  # p = (1 - level) root^4 tames the pole at 0
    quantiles = np.array([tail._law.quantile(p) for p in (1 - level) * roots**4])
    expected = integrate.simpson(quantiles * 4 * roots**3, x=roots)
    assert tail.es(level).value == pytest.approx(expected, rel=1e-6 if level == 0.99 else 1e-3)


def test_blend_is_the_mean_of_ctm_and_guarded_upot():
    blend, ctm, upot = (tsrisk.fit_tail(HEAVY, method) for method in ("blend", "ctm", "upot"))
    assert "upot_guarded" not in upot.flags
    assert blend.var(0.995).value == pytest.approx((ctm.var(0.995).value + upot.var(0.995).value) / 2)
    assert blend.es(0.995).value == pytest.approx((ctm.es(0.995).value + upot.es(0.995).value) / 2)
    assert (blend.k, blend.gamma.value, blend.gamma.se) == (ctm.k, ctm.gamma.value, ctm.gamma.se)


def test_the_guard_returns_plain_pot_on_a_light_tail_and_says_so():
    x = np.random.default_rng(0).standard_t(8, 1000)
    guarded, plain = tsrisk.fit_tail(x, "upot"), tsrisk.fit_tail(x, "pot")
    assert guarded.es(0.99) == dataclasses.replace(plain.es(0.99), flags=("upot_guarded",))


def test_the_guard_refuses_a_correction_that_is_small_by_luck(sp500):
    """Here ξ is close to -ρ, so |Â| is only 0.1, and yet the correction multiplies the error of ES."""
    raw, plain = tsrisk.fit_tail(sp500, "upot", guard=False), tsrisk.fit_tail(sp500, "pot")
    assert abs(raw.params["A"]) < 0.5
    assert raw.es(0.99).se > 5 * plain.es(0.99).se
    assert tsrisk.fit_tail(sp500, "upot").es(0.99).value == plain.es(0.99).value


def test_without_the_guard_a_bad_es_is_flagged_or_refused_and_with_it_there_is_none():
    seen = set()
    for seed in range(60):
        x = np.random.default_rng(seed).standard_t(5, 1000)
        guarded = tsrisk.fit_tail(x, "upot")
        assert guarded.var(0.99).value < guarded.es(0.99).value < np.inf
        try:
            tail = tsrisk.fit_tail(x, "upot", guard=False)
        except tsrisk.FitError:
            seen.add("refused")
            continue
        es = tail.es(0.99)
        assert ("es_below_var" in es.flags) == (es.value <= tail.var(0.99).value)
        assert ("infinite_es" in es.flags) == np.isinf(es.value)
        seen.update(es.flags)
    assert {"refused", "infinite_es"} <= seen


@pytest.mark.parametrize("method", ["ctm", "pot", "upot", "blend"])
def test_gamma_of_1_2_has_no_finite_es(method):
    """Where noise gives an index under 1 all the same, the ES must carry a warning."""
    estimates = [tsrisk.fit_tail(pareto(1.2, seed), method).es(0.99) for seed in range(30)]
    infinite = [e for e in estimates if e.value == np.inf]
    assert len(infinite) >= 27
    assert all("infinite_es" in e.flags and np.isnan(e.se) for e in infinite)
    assert all("es_may_not_exist" in e.flags for e in estimates if e.value < np.inf)


def test_an_unbounded_or_irregular_likelihood_is_flagged():
    five = tsrisk.fit_tail([0, 1, 2, 3, 4, 5], "pot", threshold=0)
    assert five.flags == ("few_exceedances", "irregular_fit")
    assert np.isnan(five.var(0.99).se)
    for seed in range(10):
        assert "irregular_fit" in tsrisk.fit_tail(np.random.default_rng(seed).random(1000), "pot").es(0.99).flags


def test_a_level_inside_the_threshold_is_the_sample_quantile_and_flagged():
    var = tsrisk.fit_tail(T4, "pot", k=50).var(0.9)
    assert (var.value, var.flags) == (np.sort(T4)[-201], ("inside_threshold",))


def test_ties_at_the_threshold_lower_k_for_a_gpd():
    x = T4.round(1)
    tail = tsrisk.fit_tail(x, "pot", k=100)
    assert tail.k == (x > tail.threshold).sum() < 100
    assert "tied_threshold" in tail.flags


@pytest.mark.parametrize("options", [{}, {"k": 100}, {"threshold": 0.05}])
def test_ticks_that_differ_by_rounding_alone_are_ties(options):
    """Expected: the same losses in whole cents, where ties are exact."""
    cents = 300 + (3 * T4).round().cumsum()
    in_cents = {name: 5 if name == "threshold" else value for name, value in options.items()}
    exact, noisy = (
        tsrisk.fit_tail(np.diff(cents), "pot", **in_cents),
        tsrisk.fit_tail(np.diff(cents / 100), "pot", **options),
    )
    assert noisy.k == exact.k
    assert 100 * noisy.es(0.99).value == pytest.approx(exact.es(0.99).value)


def test_baselines_match_numpy_and_scipy():
    empirical = tsrisk.fit_tail(T4, "empirical")
    assert empirical.var(0.99).value == np.quantile(T4, 0.99, method="inverted_cdf")
    assert empirical.es(0.99).value == pytest.approx(np.sort(T4)[-20:].mean())
    assert tsrisk.fit_tail(T4, "normal").var(0.99).value == pytest.approx(stats.norm.ppf(0.99, *stats.norm.fit(T4)))
    assert tsrisk.fit_tail(T4, "student").var(0.99).value == pytest.approx(
        stats.t.ppf(0.99, *stats.t.fit(T4)), rel=1e-3
    )


@pytest.mark.parametrize("nu", [0.8, 2.5, 8, 1000])
def test_student_reaches_scipys_likelihood(nu):
    """ν is capped at 200, which costs a little on data that are all but normal."""
    x = 3 + 2 * np.random.default_rng(1).standard_t(nu, 600)
    fitted = tsrisk.fit_tail(x, "student").params
    ours = stats.t.logpdf(x, fitted["nu"], fitted["location"], fitted["scale"]).sum()
    assert ours >= stats.t.logpdf(x, *stats.t.fit(x)).sum() - (0.3 if nu == 1000 else 1e-5)


def test_empirical_es_beyond_the_sample_is_refused():
    with pytest.raises(tsrisk.InputError, match=r"0\.999 needs at least 1,000 observations, and there are 50"):
        tsrisk.fit_tail(T4[:50], "empirical").es(0.999)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "from 2 to 1999; got 0"),
        ({"k": 2000}, "from 2 to 1999; got 2000"),
        ({"k": 50.5}, "whole number"),
        ({"k": 1500}, "positive threshold"),
        ({"threshold": 99}, r"leaves 0 of 2,000 values above it\. It must be below \d.* run from -\d"),
        ({"k": 50, "threshold": 2}, "not both"),
        ({"method": "CTM"}, "Did you mean 'ctm'"),
        ({"method": "normal", "k": 50}, "takes no k"),
        ({"method": "pot", "rho": -1}, "belong to 'upot'"),
        ({"method": "upot", "rho": 1}, "must be negative"),
        ({"method": "blend", "variance": "published"}, "No paper"),
    ],
)
def test_bad_options_name_the_cure(options, message):
    with pytest.raises(ValueError, match=message) as caught:
        tsrisk.fit_tail(T4, **options)
    assert isinstance(caught.value, tsrisk.TsriskError)


@pytest.mark.parametrize(("level", "hint"), [(0.01, "use 0.99"), (99, "use 0.99"), (1, "below 1"), (np.nan, "finite")])
def test_bad_levels_get_a_hint(level, hint):
    with pytest.raises(tsrisk.InputError, match=hint):
        tsrisk.fit_tail(T4).var(level)


def test_leading_missing_values_count_nowhere():
    with pytest.warns(tsrisk.TsriskWarning, match="2 missing values"):
        tail = tsrisk.fit_tail(pd.Series([np.nan, np.nan, *T4]))
    assert (tail.n, tail.es(0.99)) == (2000, tsrisk.fit_tail(T4).es(0.99))


@pytest.mark.parametrize("method", METHODS)
def test_results_are_frozen_and_print_and_pickle(method):
    tail = tsrisk.fit_tail(HEAVY, method)
    assert float(pickle.loads(pickle.dumps(tail)).es(0.99)) == tail.es(0.99).value
    assert f"{tail.es(0.99):.5g}"[:4] in repr(tail)
    assert "<table" in tail._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        tail.method = "other"
