"""The compiled reading of a window gives what the classes of `tails` give, which have their own references."""

import numpy as np
import pytest

import tsrisk
from benchmarks.common import simulate_garch, unit_t
from tsrisk.forecasting import express

METHODS = tuple(express.RECIPES)


def series(kind):
    rng = np.random.default_rng(3)
    clustered = simulate_garch(unit_t(rng, 5, 880))[0]
    return {"clustered": clustered, "ticks": np.round(4 * clustered), "heavy": rng.standard_t(1.5, 380)}[kind]


@pytest.mark.parametrize("volatility", ["gjr", None])
@pytest.mark.parametrize("kind", ["clustered", "ticks", "heavy"])
def test_it_agrees_with_the_classes(monkeypatch, kind, volatility):
    options = {"methods": METHODS, "window": 300, "levels": (0.92, 0.99, 0.9999), "volatility": volatility}
    real, taken = express.read, []
    monkeypatch.setattr(express, "read", lambda *given: taken.append(real(*given)) or taken[-1])
    quick = tsrisk.roll(series(kind), **options).frame
    monkeypatch.setattr(express, "read", lambda *_: None)
    slow = tsrisk.roll(series(kind), **options).frame

    assert np.mean([own is not None for own in taken]) > (0.5 if kind == "clustered" else 0.1)
    assert quick[["k", "flags"]].equals(slow[["k", "flags"]])
    numbers = quick.select_dtypes(float).columns
    np.testing.assert_allclose(quick[numbers], slow[numbers], rtol=1e-9, atol=1e-12)
