"""Park and Kim's (2016) comparison of GPD estimators. Run as `python -m benchmarks.park_kim`.

They claim that pot-WNLS has the lowest RMSE for VaR at 0.999 and 0.9999. The parameters of the first four laws
are our own, and the results are not compared with their tables. As in the paper, an ES with a shape above 0.99 is left
out. `song` does best only because these laws are close to a GPD from zero up.
"""

import numpy as np
import pandas as pd
from scipy import linalg, optimize, stats

import tsrisk
from benchmarks.common import markdown, point_fit, rmse, true_es

N = 10_000
THEIRS = ("wnls", "nls", "zhang", "lme", "medians", "pickands")
ESTIMATORS = (*THEIRS, "mle", "song")
_START, _RATES = np.array([0.622, 0.378]), np.array([[-4.0, 3.564], [0.267, -1.813]])  # their section 5


def _log_phase_type_isf(p):
    """The survival function of ln X is a sum of two exponentials, which Newton's method inverts."""
    rates, vectors = linalg.eig(_RATES)
    rates, weights = rates.real, (_START @ vectors) * linalg.solve(vectors, np.ones(2))

    def survival(t, power=0):
        return sum(weight * rate**power * np.exp(rate * t) for weight, rate in zip(weights, rates, strict=True))

    start = np.log(p) / rates.max()
    return np.exp(optimize.newton(lambda t: np.log(survival(t) / p), start, lambda t: survival(t, 1) / survival(t)))


# Each law's inverse survival function, and its extreme value index.
LAWS = {
    "GPD(0.5)": (stats.genpareto(0.5).isf, 0.5),
    "GPD(1)": (stats.genpareto(1).isf, 1.0),
    "Cauchy": (stats.cauchy().isf, 1.0),
    "Log-gamma(2, 2)": (lambda p: np.exp(stats.gamma(2, scale=0.5).isf(p)), 0.5),
    "Pareto(1.5)": (stats.pareto(1.5).isf, 2 / 3),
    "LogPH": (_log_phase_type_isf, 0.69),
}
MEASURES = ("VaR 0.999", "VaR 0.9999", "ES 0.999")


def relative_errors(name, k, samples, estimators=ESTIMATORS):
    """By sample, estimator and measure. As in the paper, an ES whose shape is over 0.99 counts as a failure: NaN."""
    (isf, gamma), rng = LAWS[name], np.random.default_rng([8, list(LAWS).index(name), k])
    truth = np.array([isf(1e-3), isf(1e-4), true_es(isf, 1e-3) if gamma < 1 else np.nan])
    estimates = np.full((samples, len(estimators), 3), np.nan)
    for row in estimates:
        top = isf(np.sort(rng.random(N))[: k + 1])
        x = np.append(top, np.full(N - k - 1, top[-1] / 2))  # the rest only count
        for place, estimator in enumerate(estimators):
            try:
                law = point_fit(x, "pot", k=k, estimator=estimator)
            except tsrisk.FitError:
                continue
            row[place] = law.quantile(1e-3), law.quantile(1e-4), law.risk(1e-3).es if law.gamma <= 0.99 else np.nan
    return estimates / truth - 1


if __name__ == "__main__":
    table, wins = {}, []
    for name in LAWS:
        for k in (100, 200, 300):
            errors = relative_errors(name, k, 1500)
            for place, measure in enumerate(MEASURES[: 3 if LAWS[name][1] < 1 else 2]):
                columns = [column[~np.isnan(column)] for column in errors[:, :, place].T]
                scores = np.array([(*rmse(column), np.abs(column).mean()) for column in columns])
                best = scores[: len(THEIRS)].argmin(axis=0)
                wins.append((measure, best[0] == 0, best[2] == 0, scores[0, 0] < scores[ESTIMATORS.index("mle"), 0]))
                if k == 200:
                    table[name, measure] = [f"{value:.2f} ± {noise:.2f}" for value, noise, _ in scores]
                    table[name, measure].append(
                        f"{np.median(errors[:, 0, place][~np.isnan(errors[:, 0, place])]):+.2f}"
                    )
    frame = pd.DataFrame(table, [*ESTIMATORS, "Median error of wnls"]).T.rename_axis(["Law", "Measure"])
    markdown(frame, "Relative RMSE at k = 200")
    wins = pd.DataFrame(wins, columns=["Measure", "Lowest RMSE", "Lowest absolute error", "RMSE under MLE's"])
    markdown(wins.groupby("Measure").agg(lambda won: f"{won.sum()} of {won.size}"), "Cases that wnls wins")
