"""The sum, against published quantiles, closed forms and simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from benchmarks.annual import KNOWN, LAWS, exact
from tsrisk.annual import compound
from tsrisk.annual.compound import Source
from tsrisk.annual.frequency import Counts, fit_frequency, mixing_around_a_trend
from tsrisk.annual.severity import Severity

EXPONENTIAL = Severity.spliced(np.empty(0), 1.0, lambda p: -np.log(p))


@pytest.mark.parametrize(("law", "rate", "level", "known"), KNOWN)
def test_known_quantiles(law, rate, level, known):
    solution = exact(LAWS[law], rate, level)
    assert solution.figures.var == pytest.approx(known, rel=1e-3)
    assert solution.error < 1e-4


@pytest.mark.parametrize(("rate", "mixing"), [(0.3, 0), (20, 0), (20, 0.25), (20_000, 0)])
def test_exponential_losses_sum_to_a_mixture_of_gamma_laws(rate, mixing):
    law = stats.nbinom(1 / mixing, 1 / (1 + mixing * rate)) if mixing else stats.poisson(rate)
    n = np.arange(max(law.ppf(1e-13), 1), law.ppf(1 - 1e-13) + 1)
    var = optimize.brentq(lambda x: law.pmf(n) @ stats.gamma.sf(x, n) - 0.001, 1e-9, 1e5)
    es = law.pmf(n) @ (n * stats.gamma.sf(var, n + 1)) / 0.001
    assert compound.solve([Source(Counts(rate, mixing), EXPONENTIAL)], 0.999).figures == pytest.approx((var, es), 3e-4)


def test_independent_poisson_sources_are_one_with_the_sum_of_their_rates():
    apart = compound.solve([Source(Counts(3), EXPONENTIAL), Source(Counts(5), EXPONENTIAL)], 0.99).figures
    assert apart == pytest.approx(compound.solve([Source(Counts(8), EXPONENTIAL)], 0.99).figures, 2e-4)


def test_below_the_chance_of_no_loss_var_is_zero_and_es_holds_the_whole_mean():
    assert compound.solve([Source(Counts(0.1), EXPONENTIAL)], 0.9).figures == pytest.approx((0, 1), 1e-3)
    assert 0 < compound.solve([Source(Counts(0.1), EXPONENTIAL)], 0.905).figures.var < 0.01


def test_losses_that_all_reach_the_cap_sum_to_a_poisson_count():
    severity = Severity.spliced(np.empty(0), 1.0, lambda p: 10 / p)
    capped = Severity(severity.body, severity.weights, 1.0, severity.tail, cap=7.0)
    assert compound.solve([Source(Counts(4), capped)], 0.99).figures.var == pytest.approx(
        7 * stats.poisson.ppf(0.99, 4), 1e-3
    )


@given(st.floats(-0.5, 2), st.floats(0.1, 1000))
def test_the_limited_mean_is_the_integral_of_the_survival_function(shape, x):
    body, tail = np.array([0.5, 1, 2]), stats.genpareto(round(shape, 2), 3, 2)
    table = dict(zip((ps := 0.25 * np.exp(-40 * np.linspace(0, 1, 256) ** 3)).tolist(), tail.isf(4 * ps), strict=True))
    area = min(x, 3) + (integrate.quad(tail.sf, 3, min(x, tail.isf(1e-12)))[0] if x > 3 else 0)
    found = Severity.spliced(body, 0.25, table.__getitem__).limited_mean(np.array([x]))[0]
    assert found == pytest.approx(0.25 * (np.minimum(body, x).sum() + area), rel=5e-4)


@pytest.mark.parametrize(("gamma", "mean"), [(0.5, 2), (0.99, 100), (1, np.inf), (1.2, np.inf)])
def test_a_pareto_tail_is_never_cut_off(gamma, mean):
    assert Severity.spliced(np.empty(0), 1.0, lambda p: p**-gamma).mean == pytest.approx(mean)


def test_counts_are_negative_binomial_only_where_they_vary_too_much():
    """Mean 100 and variance 1,000, so c = 900 / 100². Fisher's statistic is 40 on 4 degrees of freedom."""
    busy = fit_frequency(100, 5, np.array([60.0, 80, 100, 120, 140]), "auto")
    assert (busy.law, busy.mixing, busy.p_value) == ("negative-binomial", 0.09, pytest.approx(stats.chi2.sf(40, 4)))
    assert fit_frequency(100, 5, np.array([85.0, 110, 100, 115, 90]), "auto").law == "poisson"


def test_a_slow_trend_or_a_jump_is_not_taken_for_variation_around_it():
    rng, rates = np.random.default_rng(0), np.linspace(100, 400, 2000)
    assert mixing_around_a_trend(rng.poisson(rates)) < 0.001
    assert mixing_around_a_trend(rng.poisson([300] * 8 + [900] * 8)) < 0.002
    assert mixing_around_a_trend(rng.poisson(rates * rng.gamma(10, 0.1, 2000))) == pytest.approx(0.1, rel=0.15)
