"""Bring one series up to date: extend its revision, begin a new one, or refuse."""

from typing import Any

import pandas as pd

from tsrisk._words import count, label, listing
from tsrisk.errors import InputError, warn
from tsrisk.monitoring import dating
from tsrisk.monitoring.issuing import Revision, begin, extend
from tsrisk.monitoring.ledger import LOG_PORTFOLIO, PORTFOLIO, Form, Ledger, to_text
from tsrisk.monitoring.measures import reason_to_revise
from tsrisk.monitoring.reconcile import Comparison, as_rows, compare_events, compare_series, lacking_at_the_end
from tsrisk.monitoring.run import REVISE, Given, Run
from tsrisk.series.values import warn_if_prices


def update_series(run: Run, given: Given, ledger: Ledger | None) -> int:
    """Returns the number of observations added. Raises `InputError` if the past differs and may not be revised."""
    given = dating.as_stored(given, ledger)
    values, kind = given.values, given.facts.kind
    form = Form(kind, given.facts.change, dating.zone_of(values.index), given.side)
    if ledger is None:
        dating.check_dates(values.index, kind)
        if kind == "losses":
            warn_if_prices(values)
        return begin(run, given.name, _afresh(given, form, "first run"), None)
    settings = changed_settings(run, ledger, given.side)
    weights = given.state.get("recipe", {}).get("weights", {})
    was, now = _described(ledger.form, ledger.weights), _described(form, weights)
    if was == now:
        return _go_on(run, given, ledger, settings)
    if not run.revise or (kind != "events" and len(values) < min(ledger.size, run.window)):
        raise InputError(f"It is stored as {was}, and given as {now}. Give the whole history. {REVISE}")
    return begin(run, given.name, _afresh(given, form, "; ".join([f"{was} became {now}", *settings]), ledger), ledger)


def changed_settings(run: Run, ledger: Ledger, side: str) -> list[str]:
    """A new model was agreed for the whole store when it was entered. Another side is agreed here."""
    if ledger.part_of:
        return []
    if side != ledger.form.side and not run.revise:
        raise InputError(f"The settings differ: its position is {side!r}, not {ledger.form.side!r}. {REVISE}")
    return run.model_for(side).differences(ledger.model)


def recompute(run: Run, ledger: Ledger, side: str) -> bool:
    """Revise a series that has no new input, if its settings have changed."""
    if reasons := changed_settings(run, ledger, side):
        form = ledger.form._replace(side=side)
        begin(
            run, ledger.series, Revision(form, ledger.observations(), "; ".join(reasons), ledger.lasting_state), ledger
        )
    return bool(reasons)


def _afresh(given: Given, form: Form, reason: str, old: Ledger | None = None) -> Revision:
    state: dict[str, Any] = {"measure": given.offer.source, **given.state}
    state |= {"rescalings": old.state["rescalings"]} if old is not None and "rescalings" in old.state else {}
    return Revision(form, as_rows(given.values, form.kind, form.change), reason, state, given.offer)


def _described(form: Form, weights: dict[str, float]) -> str:
    shares = "".join(f", {name}={share:.10g}" for name, share in sorted(weights.items()))
    return f"{form.kind} ({form.change}{shares}, {'with' if form.zone else 'no'} time zone)"


def _go_on(run: Run, given: Given, ledger: Ledger, settings: list[str]) -> int:
    """With values of the form in which the series is stored."""
    values = given.values if ledger.zone is None else given.values.tz_convert(ledger.zone)
    start = max(ledger.position_of(values.index[0]) - 1, 0)
    stored = ledger.observations(start)
    if ledger.part_of and values.index[0] < stored.index[0]:
        return _lengthen(run, given, ledger, stored, values)
    if start == 0:
        values = _from_the_first_stored(given.name, values, stored.index[0])
    found = _compared(ledger, stored, values)
    if found.restated.empty:
        found = _with_the_last_day_checked(
            run, ledger, stored, values, found, start == 0 and values.index[0] == stored.index[0]
        )
    dating.check_dates(stored.index.append(found.new.index), ledger.kind, len(stored))
    dating.note_period(ledger, found.new.index)
    remeasured = reason_to_revise(ledger, given.offer, run.revise, run.window)
    reasons, rows = [*settings, *filter(None, [remeasured])], None
    if len(found.restated):
        rows, reason = _corrected(run, ledger, stored, values, found, whole=start == 0)
        reasons, rows = [reason, *reasons], pd.concat([ledger.observations().iloc[:start], rows])
    if ledger.kind == "prices":
        _take_its_scale(run, ledger, values, found, (stored if rows is None else rows).index[-1])
    if not reasons:
        extend(run, ledger, found.new, given.offer)
        return len(found.new)
    rows = pd.concat([ledger.observations(), found.new]) if rows is None else rows
    state = ledger.lasting_state | ({"measure": given.offer.source} if remeasured else {})
    form, restated = ledger.form._replace(side=given.side), to_text(pd.DatetimeIndex(found.restated))
    return begin(run, given.name, Revision(form, rows, "; ".join(reasons), state, given.offer, restated), ledger)


def _lengthen(run: Run, given: Given, ledger: Ledger, stored: pd.DataFrame, values: pd.Series) -> int:
    """A part of a book may come with a few rows at first, and with its history later."""
    if values.index[-1] < stored.index[-1]:
        raise InputError(
            f"It begins before the stored rows, so it must also reach their end, {label(stored.index[-1])}."
        )
    later = values[values.index >= stored.index[0]]
    if len((found := _compared(ledger, stored, later)).restated):
        _corrected(run, ledger, stored, later, found, whole=True)  # which refuses, unless the run may revise
    if ledger.kind == "prices":
        _take_its_scale(run, ledger, later, found, stored.index[-1])
    reason = f"its history now begins on {label(values.index[0])}"
    return begin(run, given.name, _afresh(given._replace(values=values), ledger.form, reason, ledger), ledger)


def _from_the_first_stored(name: str, values: pd.Series, first: pd.Timestamp) -> pd.Series:
    earlier = int((values.index < first).sum())
    if earlier == len(values):
        raise InputError(f"It ends before the stored history begins, on {label(first)}. Is it the right file?")
    if earlier:
        warn(f"{name}: Left out {count(earlier, 'row')} from before the first stored one, {label(first)}.")
    return values.iloc[earlier:]


def _compared(ledger: Ledger, stored: pd.DataFrame, values: pd.Series) -> Comparison:
    if ledger.kind == "events":
        return compare_events(stored, values)
    if ledger.change in (PORTFOLIO, LOG_PORTFOLIO) and values.index[0] > stored.index[-1]:
        raise InputError(
            "A portfolio's input must repeat its last two stored days, and begin with a value for every part, so that "
            "no day or change of weights is missed. Give a few more days."
        )
    usual = float(ledger.recent["loss"].fillna(0).abs().median())
    return compare_series(stored, values, ledger.kind, ledger.change, ledger.state["last_value"], usual)


def _with_the_last_day_checked(
    run: Run, ledger: Ledger, stored: pd.DataFrame, values: pd.Series, found: Comparison, whole: bool
) -> Comparison:
    last = stored.index[-1]
    if not (lacking := lacking_at_the_end(stored, values, ledger.kind, whole)):
        return found
    if run.revise and values.index[0] < last:
        on_last = as_rows(values[values.index == last], "events", "")
        rows = pd.concat([stored[stored.index < last], on_last]) if len(on_last) else stored[stored.index < last]
        return found._replace(restated=stored.index[-1:], corrected=rows)
    warn(
        f"{ledger.series}: The input lacks {count(lacking, 'stored row')} of {label(last)}. What is stored stays. To "
        "remove or correct it, give the whole history and revise (--revise)."
    )
    return found


def _take_its_scale(run: Run, ledger: Ledger, prices: pd.Series, found: Comparison, last: pd.Timestamp) -> None:
    """An input that ends before the `last` row leaves the stored prices on their scale."""
    scales = found.scales
    if prices.index[-1] >= last:
        ledger.state["last_value"] = float(prices.iloc[-1])
        if scales.whole != 1:
            announce_rescaling(run, ledger, scales.whole, max(scales.until or last, prices.index[-2]))
    if len(found.restated) and scales.whole == 1 != scales.start and scales.until is not None:
        _keep_rescaling(ledger, scales.start, scales.until)


def _keep_rescaling(ledger: Ledger, factor: float, until: pd.Timestamp) -> None:
    """A book must know what the quantities of the evenings up to `until` were worth."""
    if ledger.part_of:
        ledger.state["rescalings"] = [
            *ledger.state.get("rescalings", []),
            [until.tz_localize(None).isoformat(), factor],
        ]


def announce_rescaling(run: Run, ledger: Ledger, factor: float, until: pd.Timestamp) -> None:
    _keep_rescaling(ledger, factor, until)
    change = f"{ledger.series}: The input's past prices are {factor:.6g} times the stored ones."
    change += " That was taken for a split or a dividend, and not for a loss or a gain."
    run.changes.append(change)
    warn(f"{change} If it corrects wrong prices, give the rows from a day before those, and revise (--revise).")


def _corrected(
    run: Run, ledger: Ledger, stored: pd.DataFrame, values: pd.Series, found: Comparison, whole: bool
) -> tuple[pd.DataFrame, str]:
    """The rows that replace the `stored` ones, which may be the `whole` history, and the reason for the log."""
    rows, end = found.corrected, values.index[-1]
    if whole and values.index[0] == stored.index[0] and end not in stored.index:
        rows = rows.loc[:end]  # a history that has gone another way
    absent, overlap = int((~stored.index.isin(rows.index)).sum()), int((values.index <= stored.index[-1]).sum())
    if absent > overlap:
        raise InputError(
            f"The input reaches back to {label(values.index[0])}, but lacks {count(absent, 'stored row')} since then. "
            f"To correct or add a past row, give every row from that date on. {REVISE}"
        )
    reason = f"restated on {count(len(found.restated), 'date')}: {listing([label(date) for date in found.restated])}"
    reason += f", which removes {count(absent, 'stored row')}" * (absent > 0)
    if not run.revise:
        lone = ledger.kind == "prices" and overlap == 1
        hint = " If the prices were rescaled instead, as for a split, repeat at least two stored days." * lone
        raise InputError(f"The past was {reason}.{hint} {REVISE}")
    return rows, reason
