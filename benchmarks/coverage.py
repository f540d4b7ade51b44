"""How often do 90% intervals cover the truth? Run as `python -m benchmarks.coverage`."""

import numpy as np
import pandas as pd
from scipy import signal, stats

import tsrisk
from benchmarks.common import simulate_garch, unit_t

DESIGNS = {
    "Pareto(3)": lambda rng, n: 1 + rng.pareto(3, n),
    "AR(0.7), t(3)": lambda rng, n: signal.lfilter([1], [1, -0.7], rng.standard_t(3, n + 500))[500:],
    "GARCH(0.3, 0.6), normal": lambda rng, n: simulate_garch(rng.standard_normal(n + 500), 0.3, 0.6)[0],
    "GARCH(0.08, 0.9), t(5)": lambda rng, n: simulate_garch(unit_t(rng, 5, n + 500))[0],
}
# Newey and West's usual lag is 4 (n/100)^(2/9), which is 7 at n = 2,000.
VARIANTS = {"published": {"variance": "published"}, "bandwidth 8": {"bandwidth": 8}, "default (58)": {}}


def unconditional(samples, n=2000, level=0.995):
    """VaR by "ctm". The truth is the quantile of one very long series."""
    rows = {}
    for name, draw in DESIGNS.items():
        rng = np.random.default_rng(1)
        truth, covered = np.quantile(draw(rng, 4_000_000), level), []
        for _ in range(samples):
            x = draw(rng, n)
            estimates = [tsrisk.fit_tail(x, **options).var(level, 0.9) for options in VARIANTS.values()]
            covered.append([e.lower <= truth <= e.upper for e in estimates])
        rows[name] = np.mean(covered, axis=0)
    return pd.DataFrame(rows, index=list(VARIANTS)).T


def conditional(samples, methods=("blend", "ctm", "pot", "fhs", "student"), nu=5):
    """VaR 0.99 and ES 0.975 of the next day, for AR(1)-GARCH with t shocks and a window of 1,000."""
    rng, law = np.random.default_rng(2), stats.t(nu, scale=np.sqrt((nu - 2) / nu))
    residual = {("VaR", 0.99): law.ppf(0.99), ("ES", 0.975): law.expect(lb=law.ppf(0.975), conditional=True)}
    covered = {key: [] for key in residual}
    for _ in range(samples):
        x, mean, volatility = simulate_garch(unit_t(rng, nu, 1500), phi=0.05)
        frame = tsrisk.forecast(x, methods=methods, confidence=0.9).frame
        for (name, level), value in residual.items():
            rows, truth = frame[frame["level"] == level], mean + volatility * value
            covered[name, level].append((rows[f"{name}_lower"] <= truth) & (truth <= rows[f"{name}_upper"]))
    shares = {f"{name} {level}": np.mean(hits, axis=0) for (name, level), hits in covered.items()}
    return pd.DataFrame(shares, index=methods)


if __name__ == "__main__":
    print(unconditional(1000).round(2), conditional(1000).round(2), sep="\n\n")
    print("\nThe Monte Carlo error of each share is about 0.01.")
