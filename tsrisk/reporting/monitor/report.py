"""A monitor's store as one HTML page."""

import sqlite3
from collections.abc import Iterable
from functools import partial
from os import PathLike

import pandas as pd

from tsrisk._words import count, label, listing
from tsrisk.errors import InputError, quietly
from tsrisk.monitoring import history
from tsrisk.monitoring.alerts.calibration import TRACKS
from tsrisk.monitoring.books.parts import parts_of
from tsrisk.monitoring.books.update import open_risk
from tsrisk.monitoring.ledger import POSITIONS, Ledger
from tsrisk.monitoring.measures import in_words, is_used, source_of
from tsrisk.reporting.forecast.plots import plot_losses
from tsrisk.reporting.monitor import plots
from tsrisk.reporting.monitor.words import alerts_table, changes_table, revisions_table, status_table, terms, verdict
from tsrisk.reporting.positions.sections import contributions_section, total_section, worst_days_section
from tsrisk.reporting.shared.page import Block, Section, chart, table, text, verdict_box, write_page
from tsrisk.reporting.shared.plots import plain_axes, titled
from tsrisk.reporting.shared.words import percent
from tsrisk.trends import fit_trend

_DAYS_SHOWN, _DAYS_TRACED, _EVENTS_SHOWN, _ALERTS_SHOWN, _CHANGES_SHOWN = 250, 1250, 1000, 8, 10
_UNFOLDED = 3  # the first series, beside any with an open alert


def write_dashboard(db: sqlite3.Connection, ledgers: list[Ledger], name: str, path: str | PathLike[str]) -> None:
    status, runs, by_name = history.status(db, ledgers), history.runs(db), {ledger.series: ledger for ledger in ledgers}
    facts, revisions = history.facts(ledgers), history.revisions(Ledger.all(db, latest=False))
    anchors = [f"series-{place}" for place in range(len(status))]
    overview = _overview(status, runs, anchors)
    if retired := [own.series for own in ledgers if own.retired]:
        overview.append(text(f"Retired, and no longer watched: {listing(retired)}.", small=True))
    books = [by_name[series] for series in status["series"] if by_name[series].kind == POSITIONS]
    sections = [Section("Verdict", [verdict_box(verdict(status, runs, facts))])]
    sections += [section for ledger in books for section in _book_sections(ledger)]
    sections.append(Section("The worst first", overview))
    sections += [
        Section(
            series,
            _details(by_name[series], parts_of(series, by_name).values(), revisions[revisions["series"] == series]),
            anchors[place],
            folded=place >= _UNFOLDED and not alerts,
        )
        for place, (series, alerts) in enumerate(zip(status["series"], status["open_alerts"], strict=True))
    ]
    if len(noted := runs[runs["note"] != ""].tail(_CHANGES_SHOWN)):
        sections.append(
            Section("The latest changes to the store", [table(changes_table(noted.iloc[::-1]))], folded=True)
        )
    write_page(path, f"Risk monitor: {name}", facts, sections, terms=terms(status, facts))


def _book_sections(ledger: Ledger) -> list[Section]:
    risk = open_risk(ledger)
    total = total_section(risk, f"{ledger.series}: the risk after {label(ledger.recent.index[-1])}")
    return (
        [total]
        if risk.held.frame.empty
        else [total, contributions_section(risk.contributions), worst_days_section(risk)]
    )


def _overview(status: pd.DataFrame, runs: pd.DataFrame, anchors: list[str]) -> list[Block]:
    notes = []
    if status["ES"].notna().any():
        notes.append("VaR and ES are for the time after the date shown. The change is from the forecast before.")
        notes += ["The zone is Basel's traffic light for the last 250 days."] * bool(status["zone"].any())
    if len(runs):
        notes.append(f"The last change was at {runs['time'].iloc[-1][:16].replace('T', ' ')} UTC.")
    return [table(status_table(status), links=anchors), text(" ".join(notes), small=True)]


def _details(ledger: Ledger, parts: Iterable[Ledger], revisions: pd.DataFrame) -> list[Block]:
    measure = f", with {in_words(source_of(ledger))}" * is_used(source_of(ledger))
    short = ", held short" * (ledger.form.side == "short" and ledger.kind != "events")
    about = f"Revision {ledger.revision}: {count(ledger.size, 'observation')} of {ledger.kind}{measure}{short}."
    blocks = [text(about, small=True)]
    keys = [ledger.id, *(own.id for own in parts)]
    alerts = history.alerts(ledger.db, f"a.revision IN ({', '.join(map(str, keys))})").astype(
        {"series": str, "message": str}
    )
    alerts["message"] = (alerts["series"] + ": ").where(alerts["series"] != ledger.series, "") + alerts["message"]
    if len(shown := alerts[alerts["closed"].isna() | (alerts.index >= len(alerts) - _ALERTS_SHOWN)]):
        blocks.append(table(alerts_table(shown.iloc[::-1]), "Open and recent alerts"))
    blocks += _event_charts(ledger) if ledger.kind == "events" else _charts(ledger)
    if len(revisions) > 1:
        cells = revisions_table(revisions).drop(columns="Series")
        blocks.append(table(cells.iloc[::-1].head(_CHANGES_SHOWN), "Revisions"))
    return blocks


def _charts(ledger: Ledger) -> list[Block]:
    frame, settings = history.forecasts(ledger, ledger.size - _DAYS_TRACED), ledger.settings
    own = frame[(frame["method"] == settings.methods[0]) & (frame["level"] == max(settings.levels))]
    if (judged := own.dropna(subset="loss").tail(_DAYS_SHOWN)).empty:
        return []
    title = f"Losses against VaR and ES at {percent(max(settings.levels))}"
    draw = titled(lambda ax: plot_losses(judged, ledger.is_fraction, plain_axes(ax)), title)
    losses = chart(title, draw, height=2.6)
    return [losses, *_change_chart(ledger, own.set_index("origin")["gamma"], own["origin"].iloc[0])]


def _event_charts(ledger: Ledger) -> list[Block]:
    losses = ledger.observations()["loss"]
    latest = losses.tail(_EVENTS_SHOWN)
    panels = partial(plots.plot_events, latest), partial(plots.plot_months, latest)
    first = chart("The latest losses, and their number by month", *panels, height=2.4)
    return [first, *_change_chart(ledger, _trailing_gamma(losses, ledger.model.minimum), losses.index[0])]


def _trailing_gamma(losses: pd.Series, minimum: float | None) -> pd.Series:
    try:
        with quietly():
            trend = fit_trend(losses, window="trailing", minimum=minimum, volatility=None)
    except InputError:  # too few losses for a tail
        return pd.Series(dtype=float)
    return trend.frame["gamma"]


def _change_chart(ledger: Ledger, gamma: pd.Series, start: pd.Timestamp) -> list[Block]:
    by_track = {track: own[own.index >= start] for track in TRACKS if len(own := ledger.evidence(track)) > 1}
    panels = [partial(plots.plot_evidence, by_track)] if by_track else []
    panels += [partial(plots.plot_gamma, gamma)] if gamma.count() > 1 else []
    return [chart("The evidence of a change, and the weight of the tail", *panels, height=2.5)] if panels else []
