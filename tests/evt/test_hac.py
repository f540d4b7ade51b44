import numpy as np
import pytest
from arch.covariance.kernel import Bartlett, Parzen, QuadraticSpectral, TukeyHanning
from hypothesis import given
from hypothesis import strategies as st

from tsrisk.evt import hac, numerics


@pytest.mark.parametrize("bandwidth", [1, 2, 41, 299])
def test_long_run_variance_matches_arch(bandwidth):
    """arch's bandwidth is the last lag with a weight, one less than ours."""
    series = 5 + np.random.default_rng(0).standard_t(4, 300).cumsum()
    expected = Bartlett(series, bandwidth=bandwidth - 1).cov.long_run.item()
    assert hac.long_run_variance(series, float(bandwidth)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("name", "theirs", "bandwidth"),
    [("parzen", Parzen, 21), ("quadratic-spectral", QuadraticSpectral, 20), ("tukey-hanning", TukeyHanning, 21)],
)
def test_the_other_kernels_match_arch(name, theirs, bandwidth):
    series = np.random.default_rng(0).standard_t(4, 300).cumsum()
    expected = theirs(series, bandwidth=20).cov.long_run.item()
    assert hac.long_run_variance(series, bandwidth, name) == pytest.approx(expected, rel=1e-9)
    weight, squared = hac.KERNELS[name]
    assert 2 * (weight(np.arange(0.0005, 50, 0.001)) ** 2).sum() * 0.001 == pytest.approx(squared, rel=1e-4)


@given(st.lists(st.floats(-100, 100), min_size=2, max_size=40), st.floats(1, 50))
def test_any_bandwidth_matches_the_double_sum(numbers, bandwidth):
    series = np.array(numbers)
    centred, days = series - series.mean(), np.arange(series.size)
    weights = np.maximum(1 - np.abs(days[:, None] - days) / bandwidth, 0)
    expected = centred @ weights @ centred / series.size
    assert hac.long_run_variance(series, bandwidth) == pytest.approx(expected, abs=1e-8)


@given(st.lists(st.floats(-80, 80), max_size=100))
def test_sum_of_logs_matches_numpy(logs):
    assert numerics.sum_of_logs(np.exp(logs)) == pytest.approx(sum(logs), abs=1e-9)


def test_invert_matches_numpy_on_a_badly_scaled_matrix():
    columns = np.random.default_rng(0).standard_normal((30, 4)) * [1e-6, 1, 1e3, 1e8]
    scale = np.outer(*[np.linalg.norm(columns, axis=0)] * 2)
    matrix = columns.T @ columns
    assert numerics.invert(matrix) * scale == pytest.approx(np.linalg.inv(matrix / scale), rel=1e-7)
