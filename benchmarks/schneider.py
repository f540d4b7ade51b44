"""Tables 1 to 3 of Schneider et al. (2021) at n = 500. Run as `python -m benchmarks.schneider`.

On the law with a negative bias, `sihs` is `sihs-negative`, as the paper advises. It names the older selectors without
defining them, which is the likely cause where ours differ:

- `beirlant` has the constant that we can derive; half its k would match the table.
- `guillou-hall` gives the k of R's evstat on the Danish losses, and the paper's variant is unknown.
- `double-bootstrap` depends on an unstated rule for the resamples' size, and `reiss-thomas` on an unstated least k.
- `drees-kaufmann` differs on the two laws with ρ = 0, probably by its starting and retry rules, which are unchecked.
- `northrop-coleman` has large Monte Carlo errors on t(6), and its stopping rule is our reading.
"""

import numpy as np
import pandas as pd
from scipy import optimize, stats

import tsrisk
from benchmarks.common import markdown, rmse

N, P = 500, 0.001
SELECTORS = (
    *("samsee", "guillou-hall", "drees-kaufmann", "goegebeur", "double-bootstrap"),
    *("beirlant", "reiss-thomas", "clauset", "northrop-coleman", "sihs"),
)


def _perturbed(u):
    return 1 / (u * -np.log(u))


def _perturbed_quantile():
    """The function has a pole at both ends of (0, 1)."""

    def beyond(x):
        low, high = (optimize.brentq(lambda u: _perturbed(u) - x, *ends) for ends in ((1e-12, 0.3), (0.4, 1 - 1e-12)))
        return low + 1 - high

    return optimize.brentq(lambda x: beyond(x) - P, 10, 1e5)


def _from_scipy(law, gamma):
    return lambda rng, size: law.rvs(size, random_state=rng), gamma, law.isf(P)


# A sampler, γ, and the true quantile.
LAWS = {
    "t(6)": _from_scipy(stats.t(6), 1 / 6),
    "Fréchet(2)": _from_scipy(stats.invweibull(2), 0.5),
    "Cauchy": _from_scipy(stats.cauchy(), 1.0),
    "Log-gamma": (lambda rng, size: np.exp(rng.gamma(2, size=size)), 1.0, np.exp(stats.gamma(2).isf(P))),
    "Burr(2, 1)": _from_scipy(stats.burr12(0.5, 1), 2.0),
    "Negative bias": (lambda rng, size: _perturbed(rng.random(size)), 1.0, _perturbed_quantile()),
}
# The true ρ; then the mean and the RMSE with it, with ρ = -1, and with ρ estimated.
TABLE_1 = {
    "t(6)": (-1 / 3, (0.21, 0.09), (0.26, 0.12), (0.28, 0.14)),
    "Fréchet(2)": (-1, (0.51, 0.07), (0.51, 0.07), (0.51, 0.08)),
    "Cauchy": (-2, (1.01, 0.13), (0.97, 0.17), (0.99, 0.16)),
    "Burr(2, 1)": (-1, (2.05, 0.34), (2.05, 0.34), (2.03, 0.40)),
}
TABLE_2 = (
    (1.35, 2.20, 1.50, 1.86, 1.29, 1.05, 1.13, 2.36, 3.98, 1.55),
    (1.14, 1.21, 1.12, 1.19, 1.29, 1.48, 1.90, 1.44, 1.93, 1.24),
    (1.29, 1.13, 1.20, 1.17, 1.46, 1.73, 2.01, 1.32, 1.84, 1.41),
    (1.07, 1.19, 1.46, 1.29, 1.18, 1.05, 1.50, 1.48, 1.50, 0.72),
    (1.13, 1.51, 1.31, 1.25, 1.43, 1.47, 1.94, 1.50, 2.69, 1.11),
    (1.03, 1.16, 1.61, 1.18, 1.16, 1.12, 1.83, 1.36, 1.64, 1.06),
)
TABLE_3 = (
    (1.09, 2.03, 1.15, 1.45, 1.29, 1.05, 1.11, 2.32, 7.15, 1.13),
    (1.10, 1.13, 1.11, 1.17, 1.33, 1.32, 1.77, 1.40, 1.81, 1.15),
    (1.20, 1.15, 1.17, 1.17, 1.40, 1.39, 1.66, 1.31, 1.61, 1.19),
    (1.06, 1.21, 1.85, 1.34, 1.22, 1.10, 1.61, 2.07, 1.97, 0.88),
    (1.00, 1.64, 1.17, 1.14, 1.10, 1.07, 1.21, 2.05, 8.49, 0.93),
    (1.04, 1.02, 1.07, 1.08, 0.96, 1.17, 1.33, 1.11, 1.21, 1.25),
)


def _draw(name, samples, stream):
    return -np.sort(-LAWS[name][0](np.random.default_rng([stream, list(LAWS).index(name)]), (samples, N)))


def _hill(ordered, k):
    return np.log(ordered[:k] / ordered[k]).mean()


def best_k(name):
    """The mean of 20 minimisers of the mean squared error, each over 1,000 samples."""
    minimisers = []
    for batch in _draw(name, 20_000, 5).reshape(20, 1000, N):
        logs = np.log(batch[:, (batch > 0).all(axis=0)])
        hills = logs.cumsum(axis=1)[:, :-1] / np.arange(1, logs.shape[1]) - logs[:, 1:]
        minimisers.append(((hills - LAWS[name][1]) ** 2).mean(axis=0).argmin() + 1)
    return round(np.mean(minimisers))


def samsee_estimates(name, rho, samples):
    return np.array([_hill(x, tsrisk.select_k(x, "samsee", rho=rho).k) for x in _draw(name, samples, 6)])


def efficiencies(name, samples, selectors=SELECTORS):
    """EFF of γ and of the quantile for each selector, and their Monte Carlo errors from resampling the samples."""
    (_, gamma, quantile), optimal, errors = LAWS[name], best_k(name), []
    if name == "Negative bias":  # as the paper advises for this case
        selectors = [selector.replace("sihs", "sihs-negative") for selector in selectors]
    for x in _draw(name, samples, 7):
        ks = np.array([optimal, *(tsrisk.select_k(x, selector).k for selector in selectors)])
        hills = np.array([_hill(x, k) for k in ks])
        errors.append(np.abs([hills - gamma, x[ks] * (ks / (N * P)) ** hills - quantile]))

    def ratios(rows):
        medians = np.median(rows, axis=0)
        return medians[:, 1:] / medians[:, :1]

    rng = np.random.default_rng(0)
    return ratios(errors), np.std([ratios(rng.choice(errors, samples)) for _ in range(100)], axis=0)


if __name__ == "__main__":
    table = {}
    for name, (true_rho, *printed) in TABLE_1.items():
        table[name] = {}
        for column, rho, paper in zip(
            ("True ρ", "ρ = −1", "Estimated ρ"), (true_rho, -1, "estimate"), printed, strict=True
        ):
            estimates = samsee_estimates(name, rho, 2000)
            error, noise = rmse(estimates - LAWS[name][1])
            table[name][column] = f"{estimates.mean():.2f}, {error:.2f} ± {noise:.3f} ({paper[0]:.2f}, {paper[1]:.2f})"
    markdown(pd.DataFrame(table).T.rename_axis("Law"), "Table 1: mean, RMSE ± Monte Carlo error (paper)")
    results = {name: efficiencies(name, 2000) for name in LAWS}
    for row, papers in enumerate((TABLE_2, TABLE_3)):
        table = {
            name: [f"{v:.2f} ± {e:.2f} ({p:.2f})" for v, e, p in zip(values[row], noise[row], paper, strict=True)]
            for (name, (values, noise)), paper in zip(results.items(), papers, strict=True)
        }
        markdown(pd.DataFrame(table, pd.Index(SELECTORS, name="Selector")), f"Table {row + 2}")
