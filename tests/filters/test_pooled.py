import numpy as np
import pytest
from scipy import optimize

import tsrisk
from tsrisk.filters import garch
from tsrisk.filters.model import FilterSpec
from tsrisk.filters.pooled import _leverage
from tsrisk.filters.window import FilteredWindow


def test_blends_volatility_is_the_mean_of_the_fitted_and_the_fixed_one(sp500):
    fit = tsrisk.fit_filter(sp500.iloc[-1000:])
    squares = ((fit.residuals * fit.volatility) ** 2).to_numpy()
    variance = squares.mean()
    for square in squares:
        variance = 0.01 * squares.mean() + 0.06 * square + 0.93 * variance
    row = tsrisk.forecast(sp500).frame.iloc[0]
    assert (row["mean"], row["volatility"]) == pytest.approx((fit.next_mean, (fit.next_volatility + variance**0.5) / 2))


def test_leverage_is_what_a_refit_without_that_day_undoes(sp500):
    """The slow version: maximise the likelihood again, less the term of the day with the largest pull."""
    values = sp500.to_numpy()[2500:3500].copy()
    window = FilteredWindow(values, FilterSpec("garch"))
    model, y = window.model, (values - window.centre) / window.spread
    pulls = _leverage(model.path.volatility_slopes, model.influence)
    day = pulls.argmax()

    def path(params):
        work = garch.workspace(y.size - 1, np.zeros(8))
        garch.run(garch.Data(y[1:], y, y[1:], 2, model._backcast), np.append(params, np.zeros(3)), work)
        return work[0], np.log(work[1][:-1])

    def loss(params):
        residuals, logs = path(params)
        return np.delete(residuals**2 / 2 + logs, day).sum() if params[2:].min() > 0 else 1e9

    refit = optimize.minimize(loss, model.vector[:5], method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-8}).x
    moves = path(model.vector[:5])[1] - path(refit)[1]
    assert pulls[day] == pytest.approx(moves[day] - moves.mean(), rel=0.35)
