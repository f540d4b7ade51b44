"""The vectorised functions, against NumPy's and SciPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, special

from tsrisk._kernel import kernel
from tsrisk.evt import elementary, numerics, student


@kernel
def elementary_functions(x):
    out = np.empty((4, x.size))
    for i in range(x.size):
        out[0, i], out[1, i] = elementary.log(x[i]), elementary.log1p(x[i])
        out[2, i], out[3, i] = elementary.exp(x[i]), elementary.expm1(x[i])
    return out


def test_logs_and_exponentials_are_numpys():
    sizes = np.r_[np.geomspace(1e-300, 1e300, 5001), np.linspace(0, 40, 5001), np.inf, np.nan]
    x = np.r_[sizes, -sizes]
    found, usual = elementary_functions(x), ~(np.abs(x) > 40)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found[:2], [np.log(x), np.log1p(x)], rtol=1e-15)
    np.testing.assert_allclose(found[2:, usual], [np.exp(x[usual]), np.expm1(x[usual])], rtol=3e-15)
    assert (found[3, x < -40] == -1).all()
    assert (found[2, x > 707] > 1e307).all()


@given(st.integers(0, 10_000), st.integers(1, 400), st.sampled_from([0.1, 10.0]))
def test_the_shared_kernels_are_their_plain_formulas(seed, n, spread):
    rng = np.random.default_rng(seed)
    values, decay = rng.lognormal(spread, spread, n), rng.random()
    assert numerics.sum_of_logs(values) == pytest.approx(np.log(values).sum(), abs=1e-9)
    assert numerics.largest_size(values - 1) == np.abs(values - 1).max()
    weights, rows = rng.standard_normal((2, 1 + n % 8)), rng.standard_normal((1 + n % 8, n))
    np.testing.assert_allclose(numerics.combine(weights, rows), weights @ rows, atol=1e-12)
    expected = signal.lfilter([1], [1, -decay], values)
    numerics.accumulate(values, decay)
    np.testing.assert_allclose(values, expected, rtol=1e-12)


@given(st.floats(0.25, 100))
def test_the_gaps_of_digamma_and_trigamma_are_scipys(x):
    expected = special.psi(x + 0.5) - special.psi(x), special.zeta(2, x) - special.zeta(2, x + 0.5)
    assert student._gamma_gaps(x) == pytest.approx(expected, rel=1e-11)
