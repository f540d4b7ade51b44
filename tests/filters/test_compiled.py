"""The compiled optimiser, with arch as its reference."""

import numpy as np
import pytest
from arch import arch_model
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

import tsrisk
from benchmarks.common import real_series
from benchmarks.likelihood import shortfalls
from tsrisk._kernel import kernel
from tsrisk.filters import garch
from tsrisk.filters.compiled_model import fit_compiled
from tsrisk.filters.constrained import constrained_step
from tsrisk.filters.density import log_density
from tsrisk.filters.model import FilterSpec

gradient = kernel(garch.gradient)


@pytest.mark.parametrize("volatility", ["gjr", "garch"])
def test_likelihood_is_no_lower_than_archs(volatility):
    for losses in real_series().values():
        assert shortfalls(losses, volatility, every=800)["gap"].min() > -0.01


@pytest.mark.parametrize(("lags", "distribution", "window"), [(0, "normal", 500), (1, "t", 1000), (0, "skewt", 500)])
def test_other_likelihoods_are_no_lower_than_archs(sp500, lags, distribution, window):
    table = shortfalls(sp500, "gjr", 900, None, window, lags, distribution)
    assert table["gap"].min() > -0.01
    assert set(table["engine"]) == {"compiled"}


@pytest.mark.parametrize(
    ("volatility", "lags", "distribution"),
    [("gjr", 1, "normal"), ("garch", 1, "normal"), ("garch", 0, "t"), ("gjr", 1, "skewt")],
)
def test_at_our_parameters_arch_computes_the_same_model(sp500, volatility, lags, distribution):
    window = 100 * sp500.iloc[2000:3000]
    fit = tsrisk.fit_filter(window, volatility, lags=lags, distribution=distribution)
    model = arch_model(window.to_numpy(), mean="AR", lags=lags, o=int(volatility == "gjr"), dist=distribution)
    theirs = model.fit(disp="off")
    assert fit.engine == "compiled"
    assert fit.params.to_dict() == pytest.approx(theirs.params.to_dict(), abs=2e-3, rel=2e-3)
    assert fit.loglikelihood == pytest.approx(theirs.loglikelihood, abs=1e-3)
    fixed = model.fix(fit.params.to_numpy())
    assert fit.volatility.to_numpy() == pytest.approx(fixed.conditional_volatility[lags - 1000 :], rel=1e-10)
    assert fit.loglikelihood == pytest.approx(fixed.loglikelihood, rel=1e-12)


@pytest.mark.parametrize(("power", "shape"), [(2, (0.0, 0.0)), (2, (0.2, 0.3)), (1, (0.1, -0.2))])
def test_slopes_and_score_match_finite_differences(power, shape):
    rng, size = np.random.default_rng(0), 10 if shape[0] else 8
    y, params = rng.standard_t(6, 300), np.array([0.1, -0.1, 0.05, 0.1, 0.7, 0.07, 0.1, -0.03, *shape])
    data = garch.Data(y[1:], y, rng.exponential(size=299), power, 1.2)

    def run(params):
        work, scores = garch.workspace(299, params), np.empty((size - 6, 299))
        logs = garch.run(data, params, work)
        garch.differentiate(data, params, work)
        return log_density(work.residuals, params[-2:], scores) - logs, work, scores

    _, work, scores = run(params)
    score = [*gradient(data, params, work, scores), *scores[2:].sum(axis=1)]
    for i, step in enumerate(1e-6 * np.eye(10)[:size]):
        (higher, up, _), (lower, down, _) = run(params + step), run(params - step)
        assert score[i] == pytest.approx((higher - lower) / 2e-6, rel=1e-5)
        if i < 8:
            assert work.slopes[i] == pytest.approx(np.log(up.volatility / down.volatility) / 2e-6, abs=1e-6)


@given(st.integers(0, 10_000))
def test_constrained_step_meets_the_kuhn_tucker_conditions(seed):
    rng = np.random.default_rng(seed)
    root, score, normals = rng.standard_normal((12, 6)), 5 * rng.standard_normal(6), rng.standard_normal((5, 6))
    slack = np.maximum(rng.standard_normal(5), 0)
    step = constrained_step(root.T @ root, score, normals, slack)
    left = normals @ step + slack
    assert left.min() > -1e-7
    binding = np.vstack([normals[left < 1e-6], np.zeros(6)])
    assert nnls(binding.T, root.T @ root @ step - score)[1] < 1e-5


@given(st.integers(0, 10_000), st.sampled_from([0.0, 0.01, -0.01]), st.sampled_from([1.5, 3, 50]))
def test_awkward_series_stay_inside_archs_constraints(seed, growth, nu):
    y = np.random.default_rng(seed).standard_t(nu, 300) * np.exp(growth * np.arange(300))
    _, _, omega, alpha, beta, gamma = fit_compiled((y - y.mean()) / y.std(), None, FilterSpec()).vector
    assert omega > 0
    assert min(alpha, beta, alpha + gamma, 1 - alpha, 1 - alpha - beta - gamma / 2) > -1e-6


def test_a_rival_maximum_is_not_mistaken_for_the_best():
    """On this WTI window, the climb from the usual start ends more than 1 below the best maximum."""
    window = real_series()["wti"].to_numpy()[3090:4090] * 100
    model = arch_model(window, mean="AR", lags=1, rescale=False)
    starts = ([0, 0, 0.1, 0.02, 0.97], [0, 0, 6, 0.2, 0.1])
    theirs = sorted(model.fit(disp="off", starting_values=np.array(start)).loglikelihood for start in starts)
    assert theirs[1] - theirs[0] > 1
    assert tsrisk.fit_filter(window, "garch").loglikelihood > theirs[1] - 0.01


def test_a_variance_that_only_drifts_is_found_where_it_is_the_best(sp500):
    """On this window every start ends at alpha = 0.018, and arch finds a maximum 0.22 higher, at alpha = 0."""
    window = 100 * sp500.loc[:"2006-07-06"].iloc[-1000:]
    fit = tsrisk.fit_filter(window, "garch")
    assert fit.loglikelihood > arch_model(window, mean="AR", lags=1).fit(disp="off").loglikelihood - 0.01
    assert fit.params["alpha[1]"] < 1e-4
