"""The speed of UPOT, and how the selectors grow with the sample. Run as `python -m benchmarks.growth`."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import tsrisk
from benchmarks.common import markdown, peak_megabytes, seconds
from tsrisk.thresholds.select import SELECTORS

LAWS = {"Fréchet(2)": stats.invweibull(2), "t(4)": stats.t(4), "Burr(0.38, 4)": stats.burr12(0.38, 4)}


def upot_against_scipy(law):
    """A whole fit with its ES and interval, against the 20 fits that its choice of threshold needs."""
    x = law.rvs(50_000, random_state=np.random.default_rng(0))
    excesses = [x[x > u] - u for u in np.quantile(x, np.arange(79, 99) / 100)]
    ours = seconds(lambda: tsrisk.fit_tail(x, "upot").es(0.998))
    theirs = seconds(lambda: [stats.genpareto.fit(y, floc=0) for y in excesses], 1)
    return {"tsrisk, ms": 1000 * ours, "SciPy, ms": 1000 * theirs, "Ratio": theirs / ours}


def growth(selector, law):
    samples = [law.rvs(n, random_state=np.random.default_rng(0)) for n in (100_000, 1_000_000)]
    small, large = (partial(tsrisk.select_k, x, selector) for x in samples)
    try:
        took, peak = seconds(large, 2), peak_megabytes(large)
    except tsrisk.InputError:
        return {"Seconds at a million": "refused"}
    ratios = {"Time ratio": took / seconds(small), "Memory ratio": peak / peak_megabytes(small)}
    return {"Seconds at a million": took, "Peak MB": peak} | ratios


if __name__ == "__main__":
    markdown(
        pd.DataFrame({name: upot_against_scipy(law) for name, law in LAWS.items()}).T.rename_axis("Law"),
        "UPOT at n = 50,000",
    )
    cases = [(s, law) for s in SELECTORS for law in LAWS if law == "Fréchet(2)" or s in list(SELECTORS)[:4]]
    table = pd.DataFrame({(selector, name): growth(selector, LAWS[name]) for selector, name in cases}).T
    markdown(table.fillna("").rename_axis(["Selector", "Law"]), "From n = 100,000 to a million")
