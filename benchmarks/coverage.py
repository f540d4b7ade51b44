"""How often do intervals cover the truth, and how wide are they? Run as `python -m benchmarks.coverage`."""

import numpy as np
import pandas as pd
from arch.univariate import SkewStudent
from scipy import signal, stats

import tsrisk
from benchmarks.common import markdown, simulate_garch, true_es, unit_t

DESIGNS = {
    "Pareto(3)": lambda rng, n: 1 + rng.pareto(3, n),
    "AR(0.7), t(3)": lambda rng, n: signal.lfilter([1], [1, -0.7], rng.standard_t(3, n + 500))[500:],
    "GARCH(0.3, 0.6), normal": lambda rng, n: simulate_garch(rng.standard_normal(n + 500), 0.3, 0.6)[0],
    "GARCH(0.08, 0.9), t(5)": lambda rng, n: simulate_garch(unit_t(rng, 5, n + 500))[0],
}
# Newey and West's usual lag is 4 (n/100)^(2/9), which is 7 at n = 2,000.
VARIANTS = {"Default": {}, "Bandwidth 8": {"bandwidth": 8}, "Published": {"variance": "published"}}
# The inverse survival functions of shocks with unit variance. The skewed t leans towards losses.
SHOCKS = {
    "t(4)": stats.t(4, scale=np.sqrt(2 / 4)).isf,
    "t(8)": stats.t(8, scale=np.sqrt(6 / 8)).isf,
    "skewed t(6)": lambda p: -SkewStudent().ppf(p, [6, -0.2]),
}
FILTERS = {"GARCH": {"alpha": 0.08}, "GJR": {"alpha": 0.07, "leverage": 0.06}}


def _scores(lower, upper, truth):
    """Whether each interval covers, which a withheld one does not, and its width relative to the truth."""
    return np.array([(lower <= truth) & (truth <= upper), (upper - lower) / truth], dtype=float)


def _summary(scores):
    return np.mean(scores, axis=0)[0], np.nanmedian(scores, axis=0)[1]


def unconditional(name, samples, variants=VARIANTS, n=2000, level=0.995, truth_days=4_000_000):
    """Coverages and widths of 90% intervals for VaR by "ctm". The truth is the quantile of one very long series."""
    rng, scores = np.random.default_rng(1), []
    truth = np.quantile(DESIGNS[name](rng, truth_days), level)
    for _ in range(samples):
        x = DESIGNS[name](rng, n)
        estimates = [tsrisk.fit_tail(x, **options).var(level, 0.9) for options in variants.values()]
        scores.append(_scores(*np.array([(e.lower, e.upper) for e in estimates]).T, truth))
    return _summary(scores)


def conditional(model, shocks, samples, methods=("blend", "ctm", "pot")):
    """The same for the next day's VaR 0.99 and ES 0.975 (the two columns) by each method, from 1,000 days."""
    rng, isf, scores = (
        np.random.default_rng([2, list(FILTERS).index(model), list(SHOCKS).index(shocks)]),
        SHOCKS[shocks],
        [],
    )
    residual = np.array([isf(0.01), true_es(isf, 0.025)])
    for _ in range(samples):
        x, mean, volatility = simulate_garch(isf(rng.random(1500)), phi=0.05, **FILTERS[model])
        frame = tsrisk.forecast(x, methods=methods, confidence=0.9).frame
        bounds = [np.c_[frame[f"VaR_{side}"][1::2], frame[f"ES_{side}"][::2]] for side in ("lower", "upper")]
        scores.append(_scores(*bounds, mean + volatility * residual))
    return _summary(scores)


def upot(samples, n=10_000):
    """The same for 95% intervals around UPOT's ES 0.998, by each kind of variance."""
    rng, law, scores = np.random.default_rng(3), stats.burr12(0.67, 2.25), []
    for _ in range(samples):
        x = law.rvs(n, random_state=rng)
        estimates = [tsrisk.fit_tail(x, "upot", variance=kind).es(0.998) for kind in ("bootstrap", "hac", "published")]
        scores.append(_scores(*np.array([(e.lower, e.upper) for e in estimates]).T, true_es(law.isf, 0.002)))
    return _summary(scores)


def _cells(summary):
    return [f"{share:.3f} ({width:.2f})" for share, width in zip(*map(np.ravel, summary), strict=True)]


if __name__ == "__main__":
    table = {name: _cells(unconditional(name, 2000)) for name in DESIGNS}
    markdown(pd.DataFrame(table, list(VARIANTS)).T.rename_axis("Data"), "Unconditional: coverage (median width)")
    table = {f"{model}, {shocks}": _cells(conditional(model, shocks, 1000)) for model in FILTERS for shocks in SHOCKS}
    columns = [f"{method} {measure}" for method in ("blend", "ctm", "pot") for measure in ("VaR", "ES")]
    markdown(pd.DataFrame(table, columns).T.rename_axis("Data"), "Conditional")
    markdown(pd.DataFrame({"Burr": _cells(upot(200))}, ["bootstrap", "hac", "published"]).T, "UPOT")
