import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tsrisk
from tsrisk.evt import hill


def test_hill_matches_reins(danish, danish_values):
    entry = danish_values["tail_index"]["hill"]
    ks, expected = entry["arguments"]["k"], entry["value"]["gamma"]
    path = hill.hill_path(np.sort(danish)[::-1].copy(), max(ks))
    assert path[np.array(ks) - 1] == pytest.approx(expected, rel=1e-12)
    assert [tsrisk.fit_tail(danish, k=k).gamma.value for k in ks] == pytest.approx(expected, rel=1e-12)


def test_weissman_matches_reins_given_its_ratio(danish, danish_values):
    """ReIns extrapolates by (k+1)/((n+1)p) and Hoga by k/(np), so we ask at the level that has its ratio."""
    entry, n = danish_values["tail_index"]["weissman"], danish.size
    for k, expected in zip(entry["arguments"]["k"], entry["value"]["quantile"], strict=True):
        p = entry["arguments"]["p"] * (n + 1) / (k + 1) * k / n
        assert tsrisk.fit_tail(danish, k=k).var(1 - p).value == pytest.approx(expected, rel=1e-9)


@given(st.lists(st.integers(1, 12), min_size=6, max_size=60), st.data())
def test_hill_is_the_mean_log_excess_even_with_ties(numbers, data):
    """Expected: the definition, written out."""
    values = np.array(numbers, dtype=float)
    k = data.draw(st.integers(1, values.size - 1))
    descending = np.sort(values)[::-1].copy()
    expected = np.log(descending[:k] / descending[k]).mean()
    logs, marks = hill.log_excesses(values, descending[k], k)
    assert marks.sum() == k
    assert logs.sum() / k == pytest.approx(expected)
    assert hill.hill_path(descending, k)[-1] == pytest.approx(expected)
