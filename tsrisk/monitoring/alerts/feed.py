"""Alerts on the data themselves: frozen, missing or late."""

import numpy as np
import pandas as pd

from tsrisk._words import label
from tsrisk.monitoring.alerts.watch import Watch
from tsrisk.monitoring.ledger import Ledger, to_text
from tsrisk.monitoring.options import Policy

STALE_RUN, SUSPECT_GAP, LAG = 5, 10, 7


def watch_data(watch: Watch, first: int) -> None:
    """Runs of losses that repeat, and gaps between dates, from position `first` on."""
    start = max(first - 20, 0)
    rows = watch.ledger.observations(start)
    losses, dates, steps = rows["loss"].to_numpy(), to_text(rows.index), rows.index.to_series().diff().dt.days
    gaps = ((steps > SUSPECT_GAP) & (steps > 3 * steps.shift().rolling(10, min_periods=1).median())).to_numpy()
    for i in range(first - start, len(rows)):
        stale = i >= STALE_RUN and bool((losses[i - STALE_RUN + 1 : i + 1] == losses[i]).all())
        message = f"The last {STALE_RUN} losses all equal {watch.amount(losses[i])}. Is the feed frozen?"
        watch.condition("stale_data", dates[i], stale, "warning", message, loss=losses[i])
        days = int(steps.iloc[i]) if gaps[i] else 0
        watch.condition(
            "data_gap", dates[i], days > 0, "warning", f"No data came for {days} days. Are rows missing?", days=days
        )


def watch_age(watch: Watch, last: pd.Timestamp, policy: Policy) -> None:
    age = (pd.Timestamp.now(last.tz).date() - last.date()).days
    message = f"The last observation, of {label(last)}, is more than {policy.max_age} days old."
    late = policy.max_age is not None and age > policy.max_age
    watch.condition("late_data", to_text(pd.DatetimeIndex([last]))[0], late, "warning", message, days=age)


def watch_lag(ledgers: list[Ledger], run: int) -> None:
    """A series that stands still while the others go on."""
    dated = [(ledger, ledger.last_days(6)) for ledger in ledgers if ledger.kind != "events"]
    newest = max((days[-1] for _, days in dated), default=None)
    for ledger, days in dated:
        lag, usual = int((newest - days[-1]).astype(int)), np.diff(days).astype(int).max(initial=0)
        message = (
            f"The last observation, of {days[-1]}, is {lag} days behind the other series. Is it still in the input?"
        )
        Watch(ledger, run).condition(
            "lagging_data", str(days[-1]), lag > max(LAG, 2 * usual), "warning", message, days=lag
        )
