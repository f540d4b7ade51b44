"""Which estimator gets ES 0.999 right? Run as `python -m benchmarks.reduced_bias`."""

import numpy as np
import pandas as pd
from scipy import signal, stats

import tsrisk
from benchmarks.common import burr, markdown, simulate_garch, true_es, unit_t

P = 0.001
SIZES = {1000: 1000, 5000: 500, 20_000: 400}  # and the number of samples of each
RIVALS = ("ctm", "pot", "upot", "blend")  # they get every fourth sample


def _independent(law):
    return lambda rng, n: law.rvs(n, random_state=rng), lambda: true_es(law.isf, P)


def _dependent(draw, days=5_000_000):
    """The truth is the mean of the largest values of one very long series."""
    return draw, lambda: np.sort(draw(np.random.default_rng(0), days))[-round(days * P) :].mean()


# Burr(c, d) has γ = 1/(cd) and ρ = -1/d.
LAWS = {
    "t(3)": _independent(stats.t(3)),
    "t(4)": _independent(stats.t(4)),
    "t(6)": _independent(stats.t(6)),
    "Fréchet(2)": _independent(stats.invweibull(2)),
    "Fréchet(4)": _independent(stats.invweibull(4)),
    "Burr(2, 1)": _independent(burr(2, 1)),
    "Burr(1.5, 2)": _independent(burr(1.5, 2)),
    "Burr(1, 3)": _independent(burr(1, 3)),
    "Burr(0.67, 2.25)": _independent(burr(0.67, 2.25)),
    "Burr(0.38, 4)": _independent(burr(0.38, 4)),
    "Lognormal": _independent(stats.lognorm(1)),
    "Normal": _independent(stats.norm()),
    "AR(0.7), t(3)": _dependent(lambda rng, n: signal.lfilter([1], [1, -0.7], rng.standard_t(3, n + 500))[500:]),
    "GARCH(0.08, 0.9), t(5)": _dependent(lambda rng, n: simulate_garch(unit_t(rng, 5, n + 500))[0]),
}


def study(name, sizes=SIZES, rivals=RIVALS):
    """By n and method: the median of ES over the truth, and the coverage at 95%."""
    (draw, truth), rows = LAWS[name], []
    truth = truth()
    for n, samples in sizes.items():
        rng = np.random.default_rng([list(LAWS).index(name), n])
        for turn in range(samples):
            x = draw(rng, n)
            for method in ("uctm", *rivals * (turn % 4 == 0)):
                es = tsrisk.fit_tail(x, method).es(1 - P)
                rows.append((n, method, es.value / truth, es.lower <= truth <= es.upper))
    groups = pd.DataFrame(rows, columns=["n", "method", "ratio", "covers"]).groupby(["n", "method"])
    return groups.agg({"ratio": "median", "covers": "mean"})


if __name__ == "__main__":
    table = pd.concat({name: study(name) for name in LAWS}, names=["Law"])
    cells = table.apply(lambda row: f"{row.ratio:.2f} ({row.covers:.2f})", axis=1)
    own = cells.xs("uctm", level="method").unstack().reindex(list(LAWS))
    others = cells.xs(5000, level="n").unstack()[["ctm", "pot"]].add_suffix(", 5000")
    markdown(own.join(others), "Median ES over the truth (coverage)")
    table["within"], table["covering"] = (table["ratio"] - 1).abs() <= 0.1, table["covers"] >= 0.88
    summary = table.groupby("method").agg({"within": "sum", "covering": "sum"})
    markdown(summary, f"Of {len(LAWS) * len(SIZES)} cases")
