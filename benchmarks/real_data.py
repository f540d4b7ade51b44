"""The EVT methods on arch's three price series. Run as `python -m benchmarks.real_data`."""

import numpy as np

import tsrisk
from benchmarks.common import real_series


def judge(losses):
    """The backtest's summary, with counts of unsound forecasts and fallbacks, and the share of guarded days."""
    forecasts = tsrisk.roll(losses, methods=("blend", "ctm", "upot", "pot", "mcneil-frey"))
    frame, keys = forecasts.frame, ["method", "level"]
    sound = np.isfinite(frame["ES"]) & (frame["ES"] > frame["VaR"]) & (frame["VaR"] > 0)
    flagged = {
        "guarded": frame["flags"].str.contains("upot_guarded"),
        "fallbacks": frame["flags"].str.contains("_fallback"),
    }
    groups = frame.assign(unsound=~sound, **flagged).groupby(keys)
    summary = tsrisk.backtest(forecasts).summary.set_index(keys)
    columns = ["days", "exceedances", "expected", "loss_to_ES", "FZ0", "rejected_by"]
    return summary[columns].join(groups.agg({"unsound": "sum", "fallbacks": "sum", "guarded": "mean"}))


if __name__ == "__main__":
    for name, losses in real_series().items():
        print(name, judge(losses).round(4).to_string(), "", sep="\n")
