"""Alerts on the first method's forecasts: each loss against its own, the traffic light, the bets and the limit."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsrisk._kernel import Array
from tsrisk.backtesting.e_tests import MEMORY, e_values, log_gains
from tsrisk.backtesting.traffic_light import BASEL_DAYS, zone
from tsrisk.errors import FLAGS
from tsrisk.monitoring.alerts.watch import Watch
from tsrisk.monitoring.ledger import Ledger, to_dates
from tsrisk.series.calendar import period_of

E_THRESHOLD, SUSPECT_MOVE = 40.0, 12.0
EXCEEDANCES = ("var_exceedance", "es_exceedance")
_FAILED = ("filter_fallback", "tail_fallback", "no_forecast", "constant_window")
_ZONES = {"green": "info", "yellow": "warning", "red": "critical"}
_E_OPEN = pd.Timedelta(days=90)


class _Issued(NamedTuple):
    """A row for each origin. `var` and `es` have a column for each level; the rest is of the highest."""

    origins: Any
    made: list[str]
    flags: list[str]
    var: Array
    es: Array
    loss: Array  # over the horizon
    next_loss: Array
    moves: Array  # of the next period, in volatilities


def _issued(ledger: Ledger, first: int) -> _Issued:
    levels = ledger.settings.levels
    rows = ledger.forecasts(first, len(levels), "VaR, ES, mean, volatility, flags")
    top = slice(levels.index(max(levels)), None, len(levels))
    var, es = (rows[name].reshape(-1, len(levels)) for name in ("VaR", "ES"))
    with np.errstate(all="ignore"):
        moves = (rows["next_loss"][top] - rows["mean"][top]) / rows["volatility"][top]
    made, flags = rows["made"][top].tolist(), rows["flags"][top].tolist()
    return _Issued(rows["origin"][top], made, flags, var, es, rows["loss"][top], rows["next_loss"][top], moves)


def watch_forecasts(watch: Watch, first: int, limit: float | None) -> None:
    """On each observation from position `first` on: the forecast that it completes, and then the one made from it."""
    settings = watch.ledger.settings
    levels, horizon, level = settings.levels, settings.horizon, max(settings.levels)
    rows, top = _issued(watch.ledger, first - horizon * (MEMORY + 1)), levels.index(level)
    if not rows.origins.size:
        return
    counts = pd.Series(rows.loss > rows.var[:, top]).rolling(BASEL_DAYS).sum().to_numpy()
    daily = horizon == 1 and period_of(to_dates(rows.made, None)) == "day"
    gains = _bets(rows, levels, horizon)
    for today in np.flatnonzero(rows.origins >= first).tolist():
        date, judged = rows.made[today], today - horizon
        if judged >= 0:
            _watch_exceedance(watch, date, float(rows.loss[judged]), rows.var[judged], rows.es[judged])
            if daily:
                _watch_zone(watch, date, counts[judged], level)
            if judged in gains:
                _watch_evidence(watch, date, gains[judged], levels)
        if today:
            _watch_move(watch, date, int(rows.origins[today]), rows.next_loss[today - 1], rows.moves[today - 1])
        _watch_fit(watch, date, rows.flags[today])
        watch_limit(watch, date, float(rows.es[today, top]), limit)


def _bets(rows: _Issued, levels: tuple[float, ...], horizon: int) -> dict[int, Array]:
    """By row, the log gains against VaR and ES at each level. Only periods that do not overlap are bet on."""
    used = np.flatnonzero((rows.origins % horizon == 0) & np.isfinite(rows.loss))
    loss, var, es = rows.loss[used], rows.var[used], rows.es[used]
    gains = [
        log_gains(e_values(loss, var[:, j], own, level)) for j, level in enumerate(levels) for own in (None, es[:, j])
    ]
    return dict(zip(used.tolist(), np.transpose(gains), strict=True))


def _watch_exceedance(watch: Watch, date: str, loss: float, var: Array, es: Array) -> None:
    """One alert for the day, for the highest level whose VaR was passed.

    Over several periods one bad day is in several losses, so only a graver exceedance follows an open one.
    """
    levels, horizon = watch.ledger.settings.levels, watch.ledger.settings.horizon
    passed = [(level, float(v), float(e)) for level, v, e in zip(levels, var, es, strict=True) if loss > v]
    earlier = [own for kind in EXCEEDANCES for own in watch.open(kind)]
    if passed:
        level, own_var, own_es = max(passed)
        beyond = loss > own_es
        gravity = [(own.figures["level"], own.kind == "es_exceedance") for own in earlier]
        if horizon > 1 and gravity and max(gravity) >= (level, beyond):
            return
    for alert in earlier:
        watch.close_one(alert, date)
    if not passed:
        return
    what = "loss" if horizon == 1 else f"loss over {horizon} periods"
    message = f"The {what} of {watch.amount(loss)} passed the {100 * level:g}% VaR of {watch.amount(own_var)}"
    message += f" and the ES of {watch.amount(own_es)}." if beyond else "."
    severity = "info" if level < max(levels) else "critical" if beyond else "warning"
    watch.add(EXCEEDANCES[beyond], date, severity, message, level=level, loss=loss, VaR=own_var, ES=own_es)


def _watch_move(watch: Watch, date: str, position: int, loss: float, move: float) -> None:
    """Each wild value has an alert, which stays open for as long as any fit reads that value."""
    ledger, settings = watch.ledger, watch.ledger.settings
    reach = np.inf if settings.expanding else (settings.tail_window or settings.window) + settings.refit_every - 1
    for alert in watch.open("suspect_data"):
        if position >= ledger.position_of(to_dates([alert.date], ledger.zone)[0]) + reach:
            watch.close_one(alert, date)
    if abs(move) > SUSPECT_MOVE:
        what = f"{'loss' if loss > 0 else 'gain'} of {watch.amount(abs(loss))}"
        message = f"The {what} is {abs(move):.0f} volatilities from its forecast. Check the data: it counts in the "
        message += "forecasts until it is corrected or leaves the window."
        watch.add("suspect_data", date, "warning", message, loss=loss, volatilities=move)


def _watch_fit(watch: Watch, date: str, flags: str) -> None:
    failed = [flag for flag in flags.split(";") if flag in _FAILED]
    watch.condition("failed_fit", date, bool(failed), "warning", " ".join(FLAGS[flag] for flag in failed), flags=failed)


def watch_limit(watch: Watch, date: str, es: float, limit: float | None) -> None:
    level, limit = max(watch.ledger.settings.levels), limit or np.inf
    message = f"The next {100 * level:g}% ES, {watch.amount(es)}, is over the limit of {watch.amount(limit)}."
    watch.condition("es_limit", date, es > limit, "critical", message, level=level, ES=es, limit=limit)


def _watch_zone(watch: Watch, date: str, count: float, level: float) -> None:
    if np.isnan(count):
        return
    state, now = watch.ledger.state, zone(int(count), level)
    before = state.get("zone") or "green"
    state |= {"zone": now, "exceedances": int(count)}
    if now != before:
        severity = _ZONES[now] if before != "red" else "info"
        message = f"The traffic light went from {before} to {now}: "
        message += f"{count:.0f} exceedances of the {100 * level:g}% VaR in 250 days."
        watch.alert(
            "zone_change", date, severity, message, level=level, exceedances=int(count), zone=now, before=before
        )
    elif now == "green":
        watch.close("zone_change", date)


def _watch_evidence(watch: Watch, date: str, gains: Any, levels: tuple[float, ...]) -> None:
    """The mean of the capitals of the bets against VaR and ES at each level. After an alert they start again."""
    logs = np.add(watch.ledger.state.get("log_capitals", 0.0), gains)
    for alert in watch.open("e_backtest"):
        if pd.Timestamp(date) - pd.Timestamp(alert.date) > _E_OPEN:
            watch.close_one(alert, date)
    if (evidence := float(np.exp(np.minimum(logs, 700)).mean())) >= E_THRESHOLD:
        measure, level = ("VaR", "ES")[logs.argmax() % 2], levels[logs.argmax() // 2]
        message = f"The e-backtest has reached {evidence:,.0f}, past {E_THRESHOLD:g}: "
        message += f"the {100 * level:g}% {measure} has been too low."
        if not watch.open("e_backtest"):
            watch.alert("e_backtest", date, "critical", message, e_value=evidence, level=level, measure=measure)
        logs = np.zeros(logs.size)
    watch.ledger.state["log_capitals"] = logs.tolist()
