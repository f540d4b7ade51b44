"""How often the checks of a tail sound, and its other intervals cover. Run as `python -m benchmarks.tail_checks`."""

import numpy as np
import pandas as pd
from scipy import stats

import tsrisk
from benchmarks.common import markdown, simulate_garch, unit_t

N = 2000
DESIGNS = {
    "Pareto(3)": lambda rng: 1 + rng.pareto(3, N),
    "Fréchet(2)": lambda rng: rng.exponential(size=N) ** -0.5,
    "t(4)": lambda rng: rng.standard_t(4, N),
    "GARCH, t(5)": lambda rng: simulate_garch(unit_t(rng, 5, N + 500))[0],
    "t(10)": lambda rng: rng.standard_t(10, N),
    "Exponential": lambda rng: rng.exponential(size=N),
    "Normal": lambda rng: rng.standard_normal(N),
}


def alarms(name, samples):
    rng = np.random.default_rng(9)
    tails = [tsrisk.fit_tail(DESIGNS[name](rng)) for _ in range(samples)]
    shares = {"not_pareto": np.mean(["not_pareto" in tail.flags for tail in tails])}
    return shares | {
        c: np.mean([t.checks.at[c, "answer"] == "yes" for t in tails]) for c in ("heavy_tail", "clustering")
    }


def covered(samples, **options):
    """Of 90% intervals on Pareto(5) data with k = 200."""
    rng, law, levels, hits = np.random.default_rng(10), stats.pareto(5), np.array([0.95, 0.99, 0.999]), []
    for _ in range(samples):
        tail = tsrisk.fit_tail(law.rvs(N, random_state=rng), k=200, **options)
        corridor, var = tail.corridor(levels, 0.9), law.ppf(0.99)
        truths = {"VaR": law.ppf(levels), "ES": law.ppf(levels) * 5 / 4}
        jointly = all(((corridor[f"{m}_lower"] <= v) & (v <= corridor[f"{m}_upper"])).all() for m, v in truths.items())
        singles = [(tail.var(0.99, 0.9), var), (tail.probability(var, 0.9), 0.01)]
        singles.append((tail.tail_variance(0.99, 0.9), var**2 * law.var()))
        hits.append([*(e.lower <= truth <= e.upper for e, truth in singles), jointly])
    return dict(zip(("VaR 0.99", "Its probability", "Tail variance", "Corridor"), np.mean(hits, axis=0), strict=True))


if __name__ == "__main__":
    markdown(pd.DataFrame({name: alarms(name, 1000) for name in DESIGNS}).T.rename_axis("Data"), "Share of samples")
    fits = {"ctm": {}, "pot": {"method": "pot"}} | {
        f"pot ({e})": {"method": "pot", "estimator": e} for e in ("zhang", "wnls")
    }
    table = {name: covered(200 if "estimator" in options else 1000, **options) for name, options in fits.items()}
    markdown(pd.DataFrame(table).T.rename_axis("Method"), "Coverage of 90% intervals")
