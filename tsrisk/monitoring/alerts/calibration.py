"""The alert `calibration_shift`: the detectors' findings, in words and figures."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsrisk._kernel import Array
from tsrisk._words import count, label
from tsrisk.monitoring.alerts.watch import Watch
from tsrisk.monitoring.detection import events, pits
from tsrisk.monitoring.detection.evidence import Detector, Hypotheses, Reading, Steps
from tsrisk.monitoring.ledger import to_dates, to_text

KIND = "calibration_shift"
TRACKS = {"forecasts": pits.HYPOTHESES, "sizes": events.SIZES, "rate": events.RATE}
_MONDAY = np.datetime64("1970-01-05")
_HARMLESS = (pits.TOO_HIGH, events.SMALLER, events.FEWER)
_LOOKS = {
    pits.HEAVIER: "a heavier tail, with more calm periods beside rare large moves",
    pits.TOO_LOW: "forecasts that are too low",
    pits.TOO_HIGH: "forecasts that are too high",
    pits.CLUSTERING: "clustering, with large moves that follow each other",
}


class _Told(NamedTuple):
    since: pd.Timestamp
    message: str
    figures: dict[str, Any]


class _Track(NamedTuple):
    """One detector's new steps. For each: the `positions` and `dates` of the observations that completed them."""

    name: str
    steps: Steps
    positions: Iterable[int]
    dates: Iterable[str]
    tell: Callable[[Reading], _Told]


def watch_calibration(watch: Watch, first: int) -> None:
    """Up to the last observation. A store from before this alert catches up, and its closed past is backfilled."""
    ledger = watch.ledger
    for track in _event_tracks(watch) if ledger.kind == "events" else _forecast_tracks(watch):
        detector = Detector.resume(TRACKS[track.name], ledger.state.get(track.name, {}))
        path = {}
        for reading, position, date in zip(detector.read(track.steps), track.positions, track.dates, strict=True):
            path[position] = reading.evidence
            if reading.settled or reading.finding:
                _end_episode(watch, track.name, date, backfilled=position < first)
            if reading.finding:
                _raise(watch, track, detector.hypotheses, reading, date)
        ledger.add_evidence(track.name, path)
        ledger.state[track.name] = detector.state()


def _end_episode(watch: Watch, track: str, date: str, backfilled: bool) -> None:
    for alert in watch.open(KIND):
        if alert.figures["track"] == track:
            watch.close_one(alert, date)
            watch.ledger.mark_backfilled([alert.key] * backfilled)


def _raise(watch: Watch, track: _Track, hypotheses: Hypotheses, reading: Reading, date: str) -> None:
    told = track.tell(reading)
    figures = {"track": track.name, "finding": reading.finding, "since": label(told.since), **told.figures}
    severity = "info" if reading.finding in _HARMLESS else "warning"
    watch.add(KIND, date, severity, told.message, **figures, evidence=reading.evidence, threshold=hypotheses.threshold)


def _forecast_tracks(watch: Watch) -> list[_Track]:
    """A step is a judged forecast, known by its origin. Over several periods, only those that do not overlap."""
    ledger, settings = watch.ledger, watch.ledger.settings
    horizon, done = settings.horizon, ledger.state.get("forecasts", {}).get("last", -1)
    rows = ledger.forecasts(done - horizon * pits.memory(settings.window, horizon), 1, "pit")
    used = (rows["origin"] % horizon == 0) & (rows["date"] != "NaT")
    origins, made, dates = (rows[name][used] for name in ("origin", "made", "date"))
    if not (new := origins > done).any():
        return []
    days = (dates[new].astype("datetime64[us]") - made[new].astype("datetime64[us]")) / np.timedelta64(1, "D")
    steps = Steps(origins[new].tolist(), days, pits.log_ratios(rows["pit"][used], settings.window, horizon)[new])
    return [_Track("forecasts", steps, (origins[new] + horizon).tolist(), dates[new], lambda own: _misfit(watch, own))]


def _misfit(watch: Watch, reading: Reading) -> _Told:
    ledger, horizon = watch.ledger, watch.ledger.settings.horizon
    rows = ledger.forecasts(reading.since, 1, "pit")
    used = (rows["origin"] <= reading.step) & (rows["origin"] % horizon == 0) & np.isfinite(rows["pit"])
    pit, since = rows["pit"][used], to_dates(rows["date"][:1], ledger.zone)[0]
    calm, passed = float(np.mean(np.abs(pit - 0.5) < 0.25)), int(np.sum(pit > 0.99))
    message = (
        f"The forecasts have not fitted the losses since about {label(since)}. It looks most like "
        f"{_LOOKS[reading.finding or '']}. Of the {pit.size:,} outcomes since, {calm:.0%} fell in the middle half of "
        f"their forecast (50% expected), and {passed} beyond its 99% point ({pit.size / 100:.1f} expected)."
    )
    return _Told(since, message, {"observations": pit.size, "middle_share": calm, "exceedances": passed})


def _weeks(dates: pd.DatetimeIndex) -> Any:
    return (dates.tz_localize(None).to_numpy().astype("datetime64[D]") - _MONDAY).astype(int) // 7


def _event_tracks(watch: Watch) -> list[_Track]:
    """A step is a whole week, which is complete once a later event has come. The first week may be a part of one."""
    ledger, minimum = watch.ledger, watch.ledger.model.minimum
    done = ledger.state.get("rate", {}).get("last")
    if done is not None and _weeks(ledger.recent.index)[-1] <= done + 1:
        return []
    losses = ledger.observations()["loss"]
    every = _weeks(losses.index)
    weeks = list(range((every[0] if done is None else done) + 1, every[-1]))
    if not weeks:
        return []
    kept = (losses > 0 if minimum is None else losses >= minimum).to_numpy()
    register = events.Register.of(losses.to_numpy()[kept], every[kept], every[0] + 1)
    positions = np.searchsorted(every, weeks, side="right")
    dates, days = to_text(losses.index[positions]), np.full(len(weeks), 7.0)
    sizes = Steps(weeks, days, np.array([register.size_ratios(week) for week in weeks]))
    rate = Steps(weeks, days, np.array([register.rate_ratios(week) for week in weeks]))
    return [
        _Track("sizes", sizes, positions.tolist(), dates, lambda own: _other_sizes(watch, register, own)),
        _Track("rate", rate, positions.tolist(), dates, lambda own: _other_rate(register, own)),
    ]


def _monday(week: int) -> pd.Timestamp:
    return pd.Timestamp(_MONDAY + 7 * week)


def _other_sizes(watch: Watch, register: events.Register, reading: Reading) -> _Told:
    def typical(amounts: Array) -> str:
        median, large = np.quantile(amounts, [0.5, 0.9]).tolist()
        return f"half passed {watch.amount(median)} and a tenth {watch.amount(large)}"

    recent = register.between(reading.since, reading.step + 1)
    before = register.between(register.origin, reading.since)[-events.PAST_EVENTS :]
    since, size = _monday(reading.since), "larger" if reading.finding == events.LARGER else "smaller"
    message = f"Single losses have been {size} since about {label(since)}. "
    message += f"Of the {count(recent.size, 'event')} since, {typical(recent)}."
    message += f" Before, {typical(before)}." if before.size else ""
    return _Told(since, message, {"observations": recent.size})


def _other_rate(register: events.Register, reading: Reading) -> _Told:
    def yearly(start: int, stop: int) -> float:
        return register.between(start, stop).size / (stop - start) * 365.25 / 7

    recent = yearly(reading.since, reading.step + 1)
    before = yearly(max(register.origin, reading.since - events.PAST_WEEKS), reading.since)
    since, often = _monday(reading.since), "more" if reading.finding == events.MORE else "less"
    message = f"Events have come {often} often since about {label(since)}: at {recent:,.0f} a year, against "
    message += f"{before:,.0f} before." + " Or they are reported late." * (reading.finding == events.FEWER)
    return _Told(since, message, {"before": before, "recent": recent})
