import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import burr12

import tsrisk
from tsrisk.evt import anderson_darling, gpd


def slow_pareto_fit(x, shortfall):
    """Hoga's (17) and (18), with every candidate measured in full."""
    descending = np.sort(x)[::-1]
    k_max = min(int(x.size**0.9), (x > 0).sum() - 1)
    j, distances = np.arange(1, k_max + 1), {}
    for k in range(x.size // 20, k_max + 1):
        gamma = np.log(descending[:k] / descending[k]).mean()
        fitted = descending[k] * (k / j) ** gamma
        if not shortfall:
            distances[k] = np.abs(descending[j] - fitted).max()
        elif gamma < 1:
            distances[k] = np.abs(descending.cumsum()[j - 1] / j - fitted / (1 - gamma)).max()
    return min(distances, key=distances.get)


def slow_forward_stop(x):
    """Algorithm 2 of Troop et al., with all twenty tests run."""
    descending, ks, p_values = np.sort(x)[::-1], [], []
    for percent in range(79, 99):
        threshold = np.quantile(x, percent / 100 - 1e-12, method="inverted_cdf")
        excesses = descending[descending > threshold] - threshold
        shape, scale = gpd.fit_mle(excesses)
        if shape <= 0.9:
            ks.append(excesses.size)
            statistic = anderson_darling.statistic(excesses, shape, scale)
            p_values.append(anderson_darling.p_value(statistic, shape, anderson_darling.null_table()))
    rejected = np.flatnonzero(-np.log1p(-np.array(p_values)).cumsum() / np.arange(1, len(ks) + 1) <= 0.1)
    return ks[min(rejected[-1] + 1, len(ks) - 1)] if rejected.size else ks[0]


@pytest.mark.parametrize("selector", ["quantile-fit", "es-fit"])
def test_pareto_fits_match_the_reference_on_danish(danish, danish_values, selector):
    expected = danish_values["papers"]["selected_k"][selector.replace("-", "_")]
    selection = tsrisk.select_k(danish, selector)
    assert (selection.k, selection.threshold) == (expected, np.sort(danish)[-expected - 1])


@given(st.integers(0, 10_000), st.sampled_from([3, 5, 30]), st.booleans(), st.booleans())
def test_pruned_search_is_exact(seed, nu, folded, shortfall):
    x = np.random.default_rng(seed).standard_t(nu, 400)
    x = np.abs(x) if folded else x
    assert tsrisk.select_k(x, "es-fit" if shortfall else "quantile-fit").k == slow_pareto_fit(x, shortfall)


def test_forward_stop_ends_early_without_changing_its_answer():
    rng = np.random.default_rng(0)
    samples = [rng.standard_t(3, 999) for _ in range(25)] + [rng.standard_t(3, 1500).round(2) for _ in range(5)]
    samples += [np.append(rng.random(1700), 1 + rng.pareto(3, 300) * 3) for _ in range(5)]
    samples += [burr12.rvs(0.38, 4, size=50_000, random_state=rng) for _ in range(5)]
    expected = [slow_forward_stop(x) for x in samples]
    assert len(set(expected)) > 6
    assert [tsrisk.select_k(x, "forward-stop").k for x in samples] == expected


def test_forward_stop_says_when_nothing_fits():
    rng = np.random.default_rng(0)
    clumped = np.append(rng.random(990), 5 + rng.random(10) / 100)
    assert "no_threshold_fits" in tsrisk.select_k(clumped.repeat(3) + rng.random(3000) / 1e4, "forward-stop").flags


@pytest.mark.parametrize(
    ("x", "selector", "message"),
    [
        (-np.arange(200.0), "es-fit", "at least 11 positive values, and 0 of the 200"),
        (np.arange(30.0), "forward-stop", "at least 10 values above the 79th percentile"),
        (np.append(np.ones(190), np.zeros(10)), "quantile-fit", "all equal"),
        (np.arange(200.0), "esfit", "Did you mean 'es-fit'"),
    ],
)
def test_errors(x, selector, message):
    with pytest.raises(tsrisk.InputError, match=message):
        tsrisk.select_k(x, selector)


def test_noise_at_the_highest_threshold_does_not_lift_the_cap_on_the_shape():
    """Every lower threshold is rejected, and the top 20 happen to have a shape over 1."""
    rng = np.random.default_rng(0)
    x = np.concatenate([rng.random(790), 1 + rng.beta(3, 1, 190), 2 + 0.001 * rng.random(20) ** -1.5])
    assert tsrisk.fit_tail(x, "pot", 20).gamma.value > 1
    assert np.isfinite(tsrisk.fit_tail(x, "pot").es(0.99).value)
