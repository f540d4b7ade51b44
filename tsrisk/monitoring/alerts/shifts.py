"""Alerts on the tail's index and on the frequency of large losses, tested once a month."""

import numpy as np
import pandas as pd

from tsrisk.monitoring.alerts.watch import Watch
from tsrisk.monitoring.detection import shifts
from tsrisk.monitoring.ledger import to_dates, to_text
from tsrisk.series.values import neutral_order

RAISED, CLOSED = 0.0001, 0.05  # p-values


def watch_shifts(watch: Watch, first: int) -> None:
    """On the first observation of each month, from the months before it. For a series, on its forecasts' residuals."""
    ledger, minimum = watch.ledger, watch.ledger.model.minimum
    dates = ledger.observations(max(first - 1, 0)).index
    turns = dates[1:][np.diff(dates.year * 12 + dates.month) > 0]
    if turns.empty:
        return
    start = ledger.position_of(turns[0] - shifts.WHOLE - pd.Timedelta(days=31))
    if ledger.kind == "events":
        losses, what = ledger.observations(start)["loss"], "losses"
        losses = losses if minimum is None else losses[losses >= minimum]
        losses = losses.iloc[neutral_order(losses)]
    else:
        rows, what = ledger.forecasts(start - 1, 1, "mean, volatility"), "residuals"
        with np.errstate(all="ignore"):
            residuals = (rows["next_loss"] - np.nan_to_num(rows["mean"])) / np.nan_to_num(rows["volatility"], nan=1.0)
        losses = pd.Series(residuals[:-1], to_dates(rows["made"][1:], ledger.zone))
    for turn, date in zip(turns, to_text(turns), strict=True):
        end = turn - (turn.tz_localize(None) - pd.Timestamp(turn.year, turn.month, 1))
        if (known := losses[(losses.index < end) & (losses.index >= end - shifts.WHOLE)]).empty:
            continue
        if shift := shifts.gamma_shift(known, end):
            change = (
                f"The tail of the {what} has become {'heavier' if shift.recent > shift.before else 'lighter'}: gamma is"
            )
            _watch_shift(watch, "gamma_shift", date, shift, f"{change} {shift.recent:.2f}")
        if shift := shifts.frequency_shift(known, end, known.index[0]):
            size = watch.amount(shift.threshold) if ledger.kind == "events" else f"{shift.threshold:.3g}"
            _watch_shift(
                watch, "frequency_shift", date, shift, f"The {what} passed {size} {shift.recent:.1f} times a year"
            )


def _watch_shift(watch: Watch, kind: str, date: str, shift: shifts.Shift, words: str) -> None:
    holds = shift.p_value < (CLOSED if watch.open(kind) else RAISED)
    message = f"{words} in the last two years, against {shift.before:.{2 if kind == 'gamma_shift' else 1}f} before."
    watch.condition(kind, date, holds, "warning" if shift.recent > shift.before else "info", message, **shift._asdict())
