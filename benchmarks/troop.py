"""Tables 1 and 2 of Troop et al., and what the guard costs and saves. Run as `python -m benchmarks.troop`.

The paper's figures are from its preprint's appendix D. In reading the tables:

- The sample average has an infinite variance where γ ≥ 1/2, so one sample can decide its RMSE, ours or theirs.
- POT's RMSE on Burr(3.33, 0.45) is 23% above the paper's, which is within two Monte Carlo errors.
- A sample with no threshold whose shape is under 0.9 is a failure and is left out, as in the paper. That happens on
  Burr(0.38, 4), where ρ = −1/4 also makes the correction very sensitive to its estimate.
"""

import numpy as np
import pandas as pd
from scipy import stats

import tsrisk
from benchmarks.common import burr, markdown, point_fit, rmse, true_es

P = 0.002
# From the preprint's appendix D: the means of UPOT, POT and the sample average, the threshold's percentile,
# the coverage, and the three RMSEs.
PAPER = {
    ("Burr", 0.38, 4.0): (89.83, 235.70, 121.03, 0.96, 0.73, 48.56, 134.15, 64.04),
    ("Burr", 0.5, 3.0): (135.62, 245.74, 163.39, 0.92, 0.87, 47.71, 121.18, 124.71),
    ("Burr", 0.67, 2.25): (140.53, 219.55, 173.19, 0.84, 0.88, 48.88, 58.97, 81.34),
    ("Burr", 2.0, 0.75): (191.48, 180.22, 190.34, 0.80, 0.94, 17.48, 22.27, 88.48),
    ("Burr", 3.33, 0.45): (189.71, 187.26, 192.83, 0.80, 0.95, 13.83, 19.40, 128.88),
    ("Fréchet", 1.5): (188.94, 182.11, 181.76, 0.80, 0.89, 19.47, 21.31, 69.35),
    ("Fréchet", 1.75): (81.88, 78.91, 81.97, 0.80, 0.93, 6.10, 7.07, 24.25),
    ("Fréchet", 2.0): (44.76, 43.25, 44.52, 0.80, 0.94, 2.71, 3.36, 7.45),
    ("Fréchet", 2.25): (28.66, 27.75, 28.45, 0.80, 0.95, 1.50, 1.90, 3.21),
    ("Fréchet", 2.5): (20.07, 19.49, 19.94, 0.80, 0.95, 0.92, 1.18, 1.69),
    ("half-t", 1.5): (159.92, 145.89, 175.91, 0.81, 0.94, 16.78, 22.68, 765.05),
    ("half-t", 1.75): (75.40, 69.49, 74.02, 0.82, 0.94, 6.11, 8.72, 16.40),
    ("half-t", 2.0): (45.36, 42.29, 44.50, 0.83, 0.94, 3.58, 4.92, 7.62),
    ("half-t", 2.25): (31.27, 29.26, 30.68, 0.84, 0.95, 2.07, 2.78, 3.49),
    ("half-t", 2.5): (23.34, 22.15, 23.12, 0.85, 0.94, 1.44, 1.88, 2.06),
}
FAMILIES = {"Burr": burr, "Fréchet": stats.invweibull, "half-t": stats.t}
METHODS = ("UPOT", "POT", "SA")


def simulate(key, samples, n=50_000):
    """The true ES, and a row of estimates for each sample."""
    law, rng, rows = FAMILIES[key[0]](*key[1:]), np.random.default_rng([1, list(PAPER).index(key)]), []
    truth = true_es(law.isf, P / 2 if key[0] == "half-t" else P)
    for _ in range(samples):
        x = np.abs(law.rvs(n, random_state=rng))
        law_fitted = point_fit(x, "upot", guard=False)
        if "selector_fallback" in law_fitted.flags:  # no shape under 0.9: the paper counts a failure and goes on
            continue
        es, k, error = law_fitted.risk(P).es, law_fitted.k, law_fitted.published_errors(P, "bartlett")[1]
        guarded = point_fit(x, "upot", k=k, rho=law_fitted.params()["rho"]).risk(P).es
        plain, average = point_fit(x, "pot", k=k).risk(P).es, np.partition(x, -round(n * P))[-round(n * P) :].mean()
        rows.append((es, plain, average, guarded, 1 - k / n, abs(es - truth) <= 1.96 * error))
    return truth, pd.DataFrame(rows, columns=[*METHODS, "guarded", "percentile", "covered"])


def tables(samples):
    first, second = {}, {}
    for key, paper in PAPER.items():
        (truth, runs), name = simulate(key, samples), f"{key[0]}({', '.join(f'{v:g}' for v in key[1:])})"
        first[name] = {"True ES": truth}
        for column, printed in zip((*METHODS, "percentile", "covered"), paper[:5], strict=True):
            error = f" ± {runs[column].sem():.2f}" * (column != "percentile")
            first[name][column] = f"{runs[column].mean():.2f}{error} ({printed:.2f})"
        errors = {column: rmse(runs[column] - truth) for column in (*METHODS, "guarded")}
        second[name] = {
            method: "{:.2f} ± {:.2f} ({:.2f})".format(*errors[method], printed)
            for method, printed in zip(METHODS, paper[5:], strict=True)
        }
        second[name] |= {
            "Guarded / unguarded": errors["guarded"][0] / errors["UPOT"][0],
            "Failures": samples - len(runs),
        }
    return pd.DataFrame(first).T.rename_axis("Law"), pd.DataFrame(second).T.rename_axis("Law")


def light_tails(samples, degrees=(3, 4, 6, 10), sizes=(1000, 5000)):
    """The RMSE of guarded UPOT over plain POT's, how often the guard acts, and how often it must."""
    rows = {}
    for nu in degrees:
        for n in sizes:
            rng, runs = np.random.default_rng([2, nu, n]), []
            for _ in range(samples):
                x = rng.standard_t(nu, n)
                guarded, plain = point_fit(x, "upot"), point_fit(x, "pot")
                try:
                    var, es, *_ = point_fit(x, "upot", guard=False).risk(P)
                except tsrisk.FitError:
                    var = es = np.nan
                estimates = [law.risk(p).es for p in (P, 0.025) for law in (guarded, plain)]
                runs.append((*estimates, estimates[0] == estimates[1], not var < es < np.inf))
            runs, row = np.array(runs), {}
            for column, p in ((0, P), (2, 0.025)):
                errors = runs[:, column : column + 2] - true_es(stats.t(nu).isf, p)
                row[f"ES {1 - p}"] = rmse(errors[:, 0])[0] / rmse(errors[:, 1])[0]
            rows[f"t({nu}), n = {n:,}"] = row | {"Guard acts": runs[:, 4].mean(), "Unusable without": runs[:, 5].mean()}
    return pd.DataFrame(rows).T.rename_axis("Data")


if __name__ == "__main__":
    markdown(light_tails(2000), "Guarded UPOT over POT")
    for table, title in zip(tables(1000), ("Means", "RMSE"), strict=True):
        markdown(table, f"{title}: ours ± Monte Carlo error (paper)")
