"""Data and simulated series that benchmarks and tests share."""

import numpy as np
from arch.data import nasdaq, sp500, wti

import tsrisk


def real_series():
    """Log losses of the three price series that ship with arch."""
    prices = {"sp500": sp500.load()["Adj Close"], "nasdaq": nasdaq.load()["Adj Close"], "wti": wti.load().iloc[:, 0]}
    return {name: tsrisk.to_losses(series.dropna().rename(name)) for name, series in prices.items()}


def unit_t(rng, nu, size):
    """Student's t with unit variance."""
    return rng.standard_t(nu, size) * np.sqrt((nu - 2) / nu)


def simulate_garch(shocks, alpha=0.08, beta=0.9, phi=0.0, burn=500):
    """AR(1)-GARCH(1,1) with unit variance: the series, and the true next mean and volatility."""
    values, last, variance = [], 0.0, 1.0
    for shock in shocks.tolist():
        error = variance**0.5 * shock
        last = phi * last + error
        variance = 1 - alpha - beta + alpha * error**2 + beta * variance
        values.append(last)
    return np.array(values[burn:]), phi * last, variance**0.5
