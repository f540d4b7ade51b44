"""Standard errors against closed forms, and against the spread of the estimates over many samples."""

import numpy as np
import pytest

import tsrisk


def test_independent_data_give_the_textbook_errors():
    """γ/√k for Hill, (1+ξ)/√k for the GPD shape, and γ √(1 - k/n + ln² ratio)/√k for ln Weissman."""
    x, k = np.random.default_rng(0).random(200_000) ** -0.25, 20_000
    ctm, pot = (tsrisk.fit_tail(x, method, k=k, bandwidth=1) for method in ("ctm", "pot"))
    assert ctm.gamma.se == pytest.approx(0.25 / k**0.5, rel=0.03)
    assert pot.gamma.se == pytest.approx(1.25 / k**0.5, rel=0.04)
    var = ctm.var(0.99)
    assert var.se / var.value == pytest.approx(0.25 * np.sqrt((0.9 + np.log(10) ** 2) / k), rel=0.03)
    assert var.lower * var.upper == pytest.approx(var.value**2)  # symmetric on a log scale


@pytest.mark.parametrize(
    ("method", "options", "level"),
    [
        ("ctm", {"k": 600}, 0.995),
        ("ctm", {"k": 100}, 0.9),
        ("pot", {"k": 600}, 0.995),
        ("upot", {"k": 4000, "rho": -0.6, "guard": False}, 0.995),
        ("blend", {"k": 4000, "rho": -0.6}, 0.995),
        ("empirical", {}, 0.975),
        ("student", {}, 0.99),
    ],
)
def test_errors_match_the_sampling_deviation(method, options, level):
    rng = np.random.default_rng(1)
    tails = [tsrisk.fit_tail(rng.standard_t(2.8, 40_000), method, **options) for _ in range(200)]
    for estimates in ([tail.var(level) for tail in tails], [tail.es(level) for tail in tails]):
        assert np.mean([e.se / e.value for e in estimates]) == pytest.approx(
            np.log([e.value for e in estimates]).std(), rel=0.15
        )


@pytest.mark.parametrize("method", ["ctm", "pot"])
def test_repeating_each_observation_adds_no_information(method):
    """Four copies in a row: the HAC error stays, and one that assumed independence would halve."""
    x = np.random.default_rng(2).random(20_000) ** -0.3
    once = tsrisk.fit_tail(x, method, k=2000, bandwidth=1).es(0.99).se
    assert tsrisk.fit_tail(x.repeat(4), method, k=8000).es(0.99).se == pytest.approx(once, rel=0.12)
    assert tsrisk.fit_tail(x.repeat(4), method, k=8000, bandwidth=1).es(0.99).se == pytest.approx(once / 2)
