"""Table 2 of Hoga (2018) and his comparison of ES estimators. Run as `python -m benchmarks.hoga`.

The paper gives that comparison as figures only. Samples with no finite ES are left out of it: under 1%, but up to 8%
for Pickands' estimator on light tails.
"""

import numpy as np
import pandas as pd
from scipy import signal, stats

import tsrisk
from benchmarks.common import markdown, point_fit, simulate_garch, true_es, unit_t

N = 2000
# Each law with Table 2's uniform and pointwise coverage, and mean k by (17) and by (18).
INDEPENDENT = {
    "Burr(1, 1, 1.5)": (stats.burr12(1.5, 1), (85.7, 89.1, 216, 194)),
    "Burr(1, 0.25, 6)": (stats.burr12(6, 0.25), (90.9, 92.4, 310, 310)),
    "Pareto(3)": (stats.pareto(3), (91.3, 92.3, 315, 321)),
    "Pareto(1.5)": (stats.pareto(1.5), (90.4, 92.3, 318, 330)),
    "Normal": (stats.norm(), (0, 97.6, 107, 105)),
    "t(10)": (stats.t(10), (7.3, 96.3, 107, 107)),
}
DEPENDENT = {
    "GARCH, normal": lambda rng, n: simulate_garch(rng.standard_normal(n + 500), 0.3, 0.6)[0],
    "GARCH, t(2.5)": lambda rng, n: simulate_garch(unit_t(rng, 2.5, n + 500), 0.3, 0.6)[0],
    "AR-GARCH, normal": lambda rng, n: simulate_garch(rng.standard_normal(n + 500), 0.3, 0.6, 0.7)[0],
    "AR-GARCH, t(2.5)": lambda rng, n: simulate_garch(unit_t(rng, 2.5, n + 500), 0.3, 0.6, 0.7)[0],
    "AR, normal": lambda rng, n: signal.lfilter([1], [1, -0.7], rng.standard_normal(n + 500))[500:],
    "AR, t(10)": lambda rng, n: signal.lfilter([1], [1, -0.7], rng.standard_t(10, n + 500))[500:],
}
RIVALS = {
    "Empirical": ("empirical", {}),
    "Kernel": ("kernel", {}),
    "Trimmed": ("trimmed", {}),
    "POT": ("mcneil-frey", {}),
    "Pickands": ("ctm", {"estimator": "pickands"}),
}
PROBABILITIES = (0.001, 0.05)


def coverage(name, samples):
    """For each sample: whether the 90% corridor holds VaR from level 0.99 up to three limits, and both k."""
    law, rng, rows = INDEPENDENT[name][0], np.random.default_rng([3, list(INDEPENDENT).index(name)]), []
    levels = 1 - np.geomspace(0.01, 0.0001, 9)
    truth = law.ppf(levels)
    for _ in range(samples):
        x = law.rvs(N, random_state=rng)
        tail = tsrisk.fit_tail(x, k="quantile-fit", variance="published")
        corridor = tail.corridor(levels, 0.9)
        inside = (corridor["VaR_lower"] <= truth) & (truth <= corridor["VaR_upper"])
        rows.append((100 * inside[:5].all(), 100 * inside.all(), 100 * inside[0], tail.k, point_fit(x, "ctm").k))
    return pd.DataFrame(rows, columns=["Up to 0.999", "Up to 0.9999", "At 0.99", "k by quantile-fit", "k by es-fit"])


def deviations(name, samples, rivals=RIVALS, truth_days=20_000_000):
    """Absolute errors of ES by sample, method (CTM first) and probability."""
    rng = np.random.default_rng([4, [*INDEPENDENT, *DEPENDENT].index(name)])
    if name in INDEPENDENT:
        law = INDEPENDENT[name][0]
        draw, truth = (lambda rng, n: law.rvs(n, random_state=rng)), [true_es(law.isf, p) for p in PROBABILITIES]
    else:
        draw = DEPENDENT[name]
        ordered = np.sort(np.concatenate([draw(rng, truth_days // 20) for _ in range(20)]))
        truth = [ordered[-int(p * truth_days) :].mean() for p in PROBABILITIES]
    errors = np.full((samples, 1 + len(rivals), len(PROBABILITIES)), np.inf)
    for row in errors:
        x = draw(rng, N)
        for place, (method, options) in enumerate([("ctm", {}), *rivals.values()]):
            try:
                law_fitted = point_fit(x, method, **options)
            except tsrisk.FitError:
                continue
            row[place] = np.abs([law_fitted.risk(p).es - value for p, value in zip(PROBABILITIES, truth, strict=True)])
    return errors


def mad_ratio(errors, rival, place):
    """A rival's mean absolute deviation over CTM's, with its Monte Carlo error, where both have a finite ES."""
    pair = errors[:, [rival, 0], place]
    theirs, ours = pair[np.isfinite(pair).all(axis=1)].T
    ratio = theirs.mean() / ours.mean()
    return ratio, (theirs - ratio * ours).std() / ours.mean() / np.sqrt(ours.size)


def mad_table(names, samples, rivals=RIVALS):
    rows = {}
    for name in names:
        errors = deviations(name, samples, rivals)
        for place in (0, 1):
            ratios = {
                rival: "{:.2f} ± {:.2f}".format(*mad_ratio(errors, i, place)) for i, rival in enumerate(rivals, 1)
            }
            rows[name, str(PROBABILITIES[place])] = ratios
        print(name, "has no finite ES in", np.isinf(errors[:, :, 0]).mean(axis=0).round(3), "of samples")
    return pd.DataFrame(rows).T.rename_axis(["Data", "p"])


if __name__ == "__main__":
    table = {}
    for name, (_, paper) in INDEPENDENT.items():
        runs = coverage(name, 3000)
        table[name] = {
            c: f"{runs[c].mean():.1f} ± {runs[c].sem():.1f} ({v})"
            for c, v in zip(runs, (paper[0], *paper), strict=True)
        }
    markdown(pd.DataFrame(table).T.rename_axis("Law"), "Table 2: ours ± Monte Carlo error (paper)")
    markdown(mad_table([*INDEPENDENT, *DEPENDENT], 2000), "Mean absolute deviation of ES, over that of CTM")
    brute_force = {"Brute force": ("brute-force", {"estimator": "normal"})}
    markdown(mad_table(["GARCH, normal"], 600, brute_force), "The paper has 0.66 and 0.78")
