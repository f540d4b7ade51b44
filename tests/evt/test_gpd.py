import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import genpareto, goodness_of_fit

from tsrisk.evt import anderson_darling, gpd


def draw(shape, size, seed, scale=1.0):
    return genpareto.isf(np.sort(np.random.default_rng(seed).random(size)), shape, scale=scale)


def excesses_over(danish, threshold):
    return np.sort(danish[danish > threshold])[::-1] - threshold


@pytest.mark.parametrize("scale", [1e-6, 1e-3, 1.0, 1e3, 1e9])
@pytest.mark.parametrize("shape", [-0.4, 0.0, 0.3, 1.2])
def test_likelihood_is_at_least_scipys_at_any_scale(shape, scale):
    excesses = draw(shape, 150, 3, scale)
    ours, theirs = gpd.fit_mle(excesses), genpareto.fit(excesses, floc=0)
    reached = genpareto.logpdf(excesses, ours[0], scale=ours[1]).sum()
    assert reached >= genpareto.logpdf(excesses, *theirs).sum() - 1e-9


@given(st.floats(-0.8, 3), st.integers(8, 120), st.integers(0, 10_000))
def test_fit_finds_the_best_interior_maximum(shape, size, seed):
    """Expected: a grid search of the profile likelihood."""
    excesses = draw(shape, size, seed)
    thetas = np.expm1(np.linspace(-12, 35, 3000)) / excesses[0]
    shapes = np.log1p(thetas[:, None] * excesses).mean(axis=1)
    profile = -np.log(shapes / thetas) - shapes - 1
    peaks = profile[1:-1][(profile[1:-1] > profile[:-2]) & (profile[1:-1] > profile[2:])]
    fitted, scale = gpd.fit_mle(excesses)
    if peaks.size:
        assert genpareto.logpdf(excesses, fitted, scale=scale).mean() >= peaks.max() - 1e-9
    else:
        assert (fitted, scale) == (-1, excesses[0])


def test_a_maximum_at_shape_zero_is_found():
    """Closed form: the score vanishes at shape 0 when the mean square is twice the squared mean."""
    body = draw(0.0, 200, 1)[1:]
    largest = np.roots([1 - 2 / 200, -4 * body.sum() / 200, (body**2).sum() - 2 * body.sum() ** 2 / 200]).max()
    excesses = np.sort(np.append(body, largest))[::-1].copy()
    assert gpd.fit_mle(excesses) == pytest.approx((0, excesses.mean()), abs=1e-8)


@pytest.mark.parametrize("shape", [0.0, 1e-15, -1e-15])
def test_shape_zero_is_the_exponential_limit(shape):
    assert gpd.quantile_factor(shape, 20.0) == pytest.approx((np.log(20), np.log(20) ** 2 / 2), rel=1e-13)
    assert gpd.shortfall_factor(shape, 20.0)[0] == pytest.approx(1 + np.log(20), rel=1e-13)
    assert gpd.cumulative_hazard(3.0, shape, 2.0) == pytest.approx(1.5, rel=1e-13)


@pytest.mark.parametrize("shape", [-0.4, -1e-5, 2e-5, 1e-3, 0.6])
def test_factors_and_slopes_match_scipy(shape):
    def beyond(t, shape):
        return genpareto.isf(np.exp(-t) / 20, shape) * np.exp(-t)

    def factors(shape):
        var = genpareto.isf(1 / 20, shape)
        return np.array([var, quad(beyond, 0, 200, args=(shape,), epsabs=1e-11)[0]])

    values, slopes = np.array([gpd.quantile_factor(shape, 20.0), gpd.shortfall_factor(shape, 20.0)]).T
    assert values == pytest.approx(factors(shape), rel=1e-7)
    assert slopes == pytest.approx((factors(shape + 5e-4) - factors(shape - 5e-4)) / 1e-3, rel=1e-4)


def test_anderson_darling_matches_scipy_on_danish(danish, danish_values):
    entry = danish_values["anderson_darling"]["statistic_at_true_threshold"]
    for i, threshold in enumerate(entry["arguments"]["u"]):
        excesses = excesses_over(danish, threshold)
        fit = gpd.fit_mle(excesses)
        expected = [entry["value"][name][i] for name in ("xi", "sigma", "statistic")]
        assert [*fit, anderson_darling.statistic(excesses, *fit)] == pytest.approx(expected, rel=1e-6)


def test_anderson_darling_matches_scipy_for_a_bounded_tail():
    excesses = draw(-0.3, 80, 5)
    known = {"c": -0.25, "loc": 0, "scale": 1.1}
    expected = goodness_of_fit(genpareto, excesses, known_params=known, n_mc_samples=1).statistic
    assert anderson_darling.statistic(excesses, -0.25, 1.1) == pytest.approx(expected)


def test_p_values_are_close_to_evas(danish_values):
    """eva's table is simulated too, and lies 4% to 8% above ours throughout; the next test checks our size."""
    entry = danish_values["anderson_darling"]["gpdAd"]["value"]
    table = anderson_darling.null_table()
    ours = [anderson_darling.p_value(*pair, table) for pair in zip(entry["statistic"], entry["xi"], strict=True)]
    assert ours == pytest.approx(entry["p_value"], rel=0.09)


@pytest.mark.parametrize("shape", [-0.45, 0.05, 0.65])
def test_p_values_are_uniform_under_the_null(shape):
    """New seeds, another size, and shapes between the table's rows. The bound is 3.5 binomial deviations."""
    table, levels = anderson_darling.null_table(), np.array([0.01, 0.1, 0.5, 0.9])
    samples = genpareto.isf(np.sort(np.random.default_rng(7).random((4000, 300))), shape)
    fits = [gpd.fit_mle(excesses) for excesses in samples]
    statistics = [anderson_darling.statistic(excesses, *fit) for excesses, fit in zip(samples, fits, strict=True)]
    p_values = np.array([anderson_darling.p_value(a, fit[0], table) for a, fit in zip(statistics, fits, strict=True)])
    assert np.all(
        np.abs((p_values[:, None] < levels).mean(axis=0) - levels) < 3.5 * np.sqrt(levels * (1 - levels) / 4000)
    )


def test_p_values_keep_falling_past_the_table():
    p_values = [anderson_darling.p_value(a, -0.9, anderson_darling.null_table()) for a in (0.01, 0.3, 3, 30, np.inf)]
    assert 1 > p_values[0] > p_values[1] > p_values[2] > p_values[3] > p_values[4] == 0
