"""Does the compiled fit reach arch's likelihood on every window? Run as `python -m benchmarks.likelihood`.

arch needs about an hour for all windows. `--every 20` samples them, and `--cache DIR` keeps arch's side.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model

import tsrisk
from benchmarks.common import real_series

WINDOW = 1000


def arch_loglikelihood(window, volatility):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = arch_model(window, mean="AR", lags=1, o=int(volatility == "gjr"), rescale=False)
        return model.fit(disp="off").loglikelihood


def shortfalls(losses, volatility, every=1, cache=None):
    """By each window's last day: our log-likelihood less arch's, and our engine. arch is given percent."""
    values, ends = 100 * losses.to_numpy(), np.arange(WINDOW, len(losses) + 1, every)
    stored = cache / f"{losses.name}-{volatility}-{every}.npy" if cache else None
    if stored and stored.exists():
        theirs = np.load(stored)
    else:
        theirs = np.array([arch_loglikelihood(values[end - WINDOW : end], volatility) for end in ends])
        if stored:
            cache.mkdir(parents=True, exist_ok=True)
            np.save(stored, theirs)
    fits = (tsrisk.fit_filter(values[end - WINDOW : end], volatility) for end in ends)
    ours = pd.DataFrame([(fit.loglikelihood, fit.engine) for fit in fits], losses.index[ends - 1], ["gap", "engine"])
    return ours.assign(gap=ours["gap"] - theirs)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--cache", type=Path)
    arguments = parser.parse_args()
    for name, losses in real_series().items():
        for volatility in ("gjr", "garch"):
            table = shortfalls(losses, volatility, arguments.every, arguments.cache)
            below = table[table["gap"] < -0.01]
            print(
                f"{name} {volatility}: {len(table):,} windows, {len(below)} more than 0.01 below arch, "
                f"{(table['gap'] > 0.01).sum()} more than 0.01 above (by up to {table['gap'].max():.2f}), "
                f"{(table['engine'] != 'compiled').sum()} fallbacks"
            )
            if len(below):
                print(below.to_string())
