"""Hoga's (2018) section 4. Run as `python -m benchmarks.volkswagen FILE`, with VOW.DE's prices up to 2008-10-29.

Our prices start two years later than his.
"""

import sys

import tsrisk

CRASH = "2008-10-29"


def findings(losses):
    """The tail up to 24 October 2008, shifted by 0.05, and the forecast for the day of the crash."""
    tail = tsrisk.fit_tail(losses[:"2008-10-24"], shift=0.05)
    before = losses[losses.index < CRASH]
    options = {"methods": "ctm", "levels": 0.99, "expanding": True}
    hoga = tsrisk.forecast(before, volatility="garch", shift=1.5, **options).frame.iloc[0]
    return {
        "loss": losses[CRASH],
        "gamma": tail.gamma.value,
        "k": tail.k,
        "40-year ES": tail.es(1 - 1 / (40 * 250)).value,
        "40-year ES, upper bound": tail.es(1 - 1 / (40 * 250)).upper,
        "conditional VaR 0.99, his model": hoga["VaR"],
        "conditional VaR 0.99, our default": tsrisk.forecast(before, levels=0.99).frame["VaR"].item(),
    }


if __name__ == "__main__":
    for name, value in findings(tsrisk.read_losses(sys.argv[1])).items():
        print(f"{name}: {value:.4g}")
