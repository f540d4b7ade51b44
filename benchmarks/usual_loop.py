"""What users write today, at its cheapest: plain GARCH on percent returns, with no forecast or interval.

As a script, it runs over a price file: `python benchmarks/usual_loop.py FILE [EVERY]`, on every window or on a sample.
"""

import sys

import numpy as np
import pandas as pd
from arch import arch_model
from scipy.stats import genpareto

WINDOW = 1000


def usual_loop(returns, days):
    for day in days:
        fit = arch_model(returns[day - WINDOW : day], mean="AR", lags=1).fit(disp="off")
        residuals = np.sort(-fit.std_resid[1:])
        genpareto.fit(residuals[-100:] - residuals[-101], floc=0)


if __name__ == "__main__":
    percent = 100 * np.diff(np.log(pd.read_csv(sys.argv[1])["Close"].to_numpy()))
    usual_loop(percent, range(WINDOW, percent.size, int(sys.argv[2]) if sys.argv[2:] else 1))
