"""A year's total loss: the sum against known quantiles, accuracy and coverage in simulation, and speed."""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import tsrisk
from benchmarks.common import markdown
from tsrisk.annual import amounts, compound
from tsrisk.annual.frequency import Counts
from tsrisk.annual.severity import Severity
from tsrisk.tails.law import TailOptions

DANISH = Path(__file__).parents[1] / "data" / "danish_fire.csv"
YEARS, LEVELS = 15, (0.99, 0.999)

# Each law is the loss that is exceeded with probability p. The first eight quantiles are by an independent FFT on 2²²
# points. The last is Schaller and Temnov's (2008), as the `aggregate` package quotes it.
LAWS = {
    "Lognormal(0, 2)": lambda p: np.exp(2 * stats.norm.isf(p)),
    "GPD(1, 1)": lambda p: 1 / p - 1,
    "7,000 + GPD(1, 12,000)": lambda p: 7000 + 12000 * (1 / p - 1),
}
KNOWN = [
    *(
        ("Lognormal(0, 2)", rate, 0.999, q)
        for rate, q in {0.1: 105.363, 10: 1779.16, 100: 5853.06, 1000: 21149.4}.items()
    ),
    *(("GPD(1, 1)", rate, 0.999, q) for rate, q in {0.1: 99.352, 10: 10081.1, 100: 101050, 1000: 1.0128e6}.items()),
    ("7,000 + GPD(1, 12,000)", 18, 0.9, 3_132_643),
]
# Poisson(197), the empirical law up to 10 and the likeliest GPD above it, by that FFT.
DANISH_QUANTILES = {0.5: 642, 0.99: 1127, 0.995: 1300, 0.999: 2037}


def exact(isf, rate, level):
    severity = Severity.spliced(np.empty(0), 1.0, isf)
    return compound.solve([compound.Source(Counts(rate), severity)], level)


def spliced(gamma, smooth):
    """Lognormal(0, 1) for nine losses in ten. Above: a Pareto tail, or a GPD that leaves no step in the density."""
    start = np.exp(stats.norm.isf(0.1))
    scale = 0.1 / stats.lognorm.pdf(start, 1) if smooth else gamma * start
    return lambda p: np.where(p > 0.1, np.exp(stats.norm.isf(p)), start + scale * ((0.1 / p) ** gamma - 1) / gamma)


DESIGNS = {
    "Lognormal, then Pareto": lambda gamma: spliced(gamma, False),
    "Lognormal, then GPD": lambda gamma: spliced(gamma, True),
    "Burr": lambda gamma: lambda p: (p**-0.5 - 1) ** (2 * gamma),
}


def register(rng, isf, rate, years=YEARS):
    days = np.sort(rng.integers(0, round(365.25 * years), rng.poisson(rate * years)))
    return pd.Series(isf(1 - rng.random(days.size)), pd.Timestamp("2005-01-01") + pd.to_timedelta(days, "D"))


def point_estimates(events):
    """The default fit with Poisson counts and no intervals, which is cheap enough to repeat until a median is sharp."""
    values = events.to_numpy().copy()
    fit = amounts.refit(values, "pot", TailOptions(estimator=amounts.DEFAULT_ESTIMATOR), amounts.default_k(values))
    return [compound.on_grid([compound.Source(Counts(values.size / YEARS), fit.severity)], q, 4096).var for q in LEVELS]


def accuracy(isf, rate, runs, point_runs, seed=0):
    """At each level: the median estimate over the truth, and the share of 95% intervals that hold the truth."""
    rng, truth = np.random.default_rng(seed), np.array([exact(isf, rate, level).figures.var for level in LEVELS])
    values, covered = [], []
    for _ in range(runs):
        result = tsrisk.annual_loss(register(rng, isf, rate))
        found = [result.var(level) for level in LEVELS]
        values.append([own.value for own in found])
        covered.append([own.lower <= true <= own.upper for own, true in zip(found, truth, strict=True)])
    values += [point_estimates(register(rng, isf, rate)) for _ in range(point_runs)]
    return np.median(values, axis=0) / truth, np.mean(covered or [[np.nan] * len(LEVELS)], axis=0)


def simulate_years(values, rate, threshold, shape, scale, years, seed=0):
    """The totals of so many years of the Danish model, in plain NumPy."""
    rng, totals = np.random.default_rng(seed), []
    for counts in np.array_split(rng.poisson(rate, years), max(years // 10_000, 1)):
        losses = rng.choice(values, counts.sum())
        large = losses > threshold
        losses[large] = threshold + scale * (rng.random(large.sum()) ** -shape - 1) / shape
        totals.append(np.add.reduceat(losses, counts.cumsum() - counts))
    return np.concatenate(totals)


def cpu_seconds(job):
    start = time.process_time()
    job()
    return time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="with intervals, in each cell")
    parser.add_argument("--point-runs", type=int, default=1900, help="more of them, for the medians")
    parser.add_argument("--design", choices=DESIGNS, action="append")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", tsrisk.TsriskWarning)

    fires = tsrisk.read_events(DANISH)
    danish = tsrisk.annual_loss(fires, threshold=10, frequency="poisson")
    rows = [(law, rate, level, known, exact(LAWS[law], rate, level).figures.var) for law, rate, level, known in KNOWN]
    rows += [("Danish", 197, level, known, danish.var(level).value) for level, known in DANISH_QUANTILES.items()]
    frame = pd.DataFrame(rows, columns=["Law", "Rate", "Level", "Known", "Ours"]).astype({"Level": str})
    markdown(
        frame.assign(Error=(frame["Ours"] / frame["Known"] - 1).map("{:+.3%}".format)).set_index("Law"), "Quantiles"
    )

    model = fires.to_numpy(), 197, 10, *danish.tail.params.values()
    jobs = {
        "A million years in NumPy": lambda: np.quantile(simulate_years(*model, 1_000_000), 0.999),
        "threshold=10": lambda: tsrisk.annual_loss(fires, threshold=10, frequency="poisson").var(0.999),
        "The defaults": lambda: tsrisk.annual_loss(fires).var(0.999),
    }
    seconds = {name: min(cpu_seconds(job) for _ in range(2)) for name, job in jobs.items()}
    markdown(pd.Series(seconds, name="CPU seconds").to_frame(), "The Danish 99.9% figure, ours with its interval")

    for design in arguments.design or DESIGNS:
        cells = {
            (rate, str(gamma)): np.concatenate(
                accuracy(
                    DESIGNS[design](gamma), rate, arguments.runs, arguments.point_runs, seed=rate + int(10 * gamma)
                )
            )
            for rate in (30, 300)
            for gamma in (0.4, 0.7)
        }
        columns = [f"{what} {level}" for what in ("Median", "Coverage") for level in LEVELS]
        markdown(pd.DataFrame(cells, columns).T.rename_axis(["A year", "γ"]), design)


if __name__ == "__main__":
    main()
