"""Ten-day VaR and ES against the truth, for a known GARCH-t(6). Run as `python -m benchmarks.ten_days`."""

import numpy as np
import pandas as pd

import tsrisk
from benchmarks.common import markdown, simulate_garch, unit_t

ALPHA, BETA, DAYS = 0.08, 0.9, 10


def truth(rng, volatility, paths):
    """VaR 0.99 and ES 0.975 by brute force, from the true model and tomorrow's true volatility."""
    variance, total = np.full(paths, volatility**2), 0
    for _ in range(DAYS):
        loss = np.sqrt(variance) * unit_t(rng, 6, paths)
        total, variance = total + loss, 1 - ALPHA - BETA + ALPHA * loss**2 + BETA * variance
    return np.array([np.quantile(total, 0.99), np.sort(total)[-paths // 40 :].mean()])


def ratios(samples, paths=200_000):
    """By sample and measure: the forecast and the √10 rule over the truth, coverage, and the Monte Carlo error."""
    rng, rows = np.random.default_rng(15), []
    for _ in range(samples):
        x, _, volatility = simulate_garch(unit_t(rng, 6, 1500), ALPHA, BETA)
        true = truth(rng, volatility, paths)
        ten, one = (tsrisk.forecast(x, horizon=days, confidence=0.9).frame for days in (DAYS, 1))
        value, lower, upper, noise = (
            np.array([ten[f"VaR{s}"][1], ten[f"ES{s}"][0]]) for s in ("", "_lower", "_upper", "_mc_error")
        )
        scaled = np.sqrt(DAYS) * np.array([one["VaR"][1], one["ES"][0]])
        rows.append([value / true, scaled / true, (lower <= true) & (true <= upper), noise / value])
    return np.array(rows)


if __name__ == "__main__":
    runs = ratios(500)
    cells = [[f"{own.mean():.3f} ± {own.std() / np.sqrt(own.size):.3f}" for own in runs[:, i].T] for i in range(4)]
    rows = ["Simulated / truth", "√10 rule / truth", "90% interval covers", "Relative Monte Carlo error"]
    markdown(pd.DataFrame(cells, rows, ["VaR 0.99", "ES 0.975"]))
