"""`backtest`."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import pandas as pd

from tsrisk._checks import check_choice, check_integer, check_number
from tsrisk._words import count
from tsrisk.backtesting.inputs import clean_frame, frame_facts
from tsrisk.backtesting.judging import USED, Terms, judge
from tsrisk.backtesting.missing import absent_dates, rows_due
from tsrisk.backtesting.result import Backtest
from tsrisk.errors import InputError, Note, warn
from tsrisk.forecasting import Forecasts
from tsrisk.forecasting.remote import DaskClient
from tsrisk.forecasting.workers import Workers
from tsrisk.options import Moment
from tsrisk.results import keeps_notes
from tsrisk.series.span import Span

RULES = ("frtb",)


@keeps_notes
def backtest(
    forecasts: Forecasts | pd.DataFrame,
    *,
    significance: float = 0.05,
    seed: int = 0,
    rules: str | None = None,
    start: Moment = None,
    end: Moment = None,
    jobs: int = 1,
    executor: Executor | DaskClient | None = None,
) -> Backtest:
    """Judge VaR and ES forecasts against the losses that followed.

    Parameters
    ----------
    forecasts : Forecasts or DataFrame
        The result of `roll`, or a frame with the columns `loss`, `VaR` and `level`, losses being positive.
        `ES`, `volatility`, `pit`, `date`, `method`, `series` and `horizon` are used where present. Without
        dates, the rows must be in time order. A row with no loss or no VaR is missing, and counts as an exception.
        With a horizon above 1, each row is taken to begin one day after the last.
    significance : float
        A test rejects when its p-value is below this. It is also the most that a correct method's chance of
        being rejected may be, over all its questions and levels.
    seed : int
        For the simulated p-values of the single tests and the bootstraps. No verdict depends on it.
    rules : {"frtb"}, optional
        Also apply Basel's rules for trading desks, which gives `Backtest.desks`. They use the columns `desk`,
        `hypothetical_loss`, `actual_loss` and `theoretical_loss` where present.
    start, end : str or date, optional
        Judge only the forecasts for the dates in this span.
    jobs, executor
        Share the series, or the methods of one, among processes: see `roll`.
    """
    check_options(significance, seed, rules)
    ours, span = forecasts if isinstance(forecasts, Forecasts) else None, Span.of(start, end)
    if ours is not None and span.is_open:  # one series at a time, as they may be on disk
        frame, facts = None, ours.facts
        frames: Iterable[pd.DataFrame] = (clean_frame(ours[name].frame, in_order=True) for name in ours.names)
    else:
        frame = clean_frame(forecasts, span=span) if ours is None else clean_frame(ours.frame, True, span)
        facts = span.noted_in(frame_facts(frame, forecasts) if ours is None else ours.facts)
        frames = (own for _, own in frame.groupby("series", sort=False))
    several = bool(ours and len(ours.names) > 1) if frame is None else frame["series"].nunique() > 1
    notes: dict[str, list[Note]] = {}
    kept: list[pd.DataFrame] = []
    others = None if ours else _share_with_each_date(frame)

    def tasks() -> Iterator[tuple[pd.DataFrame, Terms]]:
        """Notes are made here, since a worker's would be lost."""
        for own in frames:
            name = own["series"].iloc[0]
            horizon = ours.settings.horizon if ours else int(own["horizon"].iloc[0]) if "horizon" in own else 1
            terms = Terms(significance, seed, horizon, ours is None, facts.of(name).step)
            own, found = rows_due(own, horizon, terms.foreign)
            if terms.foreign and terms.step == "day" and len(own):
                found += absent_dates(own["date"], others)
            notes[name] = _named(found + _pointed_out(own), name, several)
            for note in notes[name]:
                warn(*note)
            kept.extend([own] * (frame is not None))
            used = own[own.columns.intersection(USED)]
            if ours is not None and not several:  # a lone series is shared out by method
                yield from ((rows, terms) for _, rows in used.groupby("method", sort=False))
            elif len(used):
                yield used, terms

    with Workers(jobs, executor, progress=False) as workers:
        summaries, tests = zip(*workers.map(judge, tasks()), strict=True)
    summary, table = (pd.concat(parts, ignore_index=True) for parts in (summaries, tests))
    for row in summary[summary["note"].str.contains("?", regex=False)].itertuples():
        text = f"For {row.method} at {row.level:g}, {row.note.partition(';')[0]}"
        notes[row.series] += _named([Note(text)], row.series, several)
    facts = replace(facts, parts=tuple(own._noting(notes.get(own.name, ())) for own in facts.parts))
    facts = facts._noting(note for own in notes.values() for note in own)
    rows = None if frame is None else _joined(kept, frame)
    result = Backtest(summary, table, significance, seed, int(summary["horizon"].min()), ours, rows, rules, facts=facts)
    if rules and result.desks.empty:
        raise InputError(
            "Basel's desk rules are for one-day forecasts of daily P&L, and there are none. Leave rules= (--rules) out."
        )
    return result


def check_options(significance: float, seed: int, rules: str | None = None) -> None:
    if not 0 < check_number("significance", significance) < 0.5:
        raise InputError(f"significance must lie between 0 and 0.5, such as 0.05; got {significance:g}.")
    check_integer("seed", seed, 0)
    if rules is not None:
        check_choice("rules", rules, RULES)


def _share_with_each_date(frame: pd.DataFrame) -> pd.Series | None:
    """For each date, the share of the other desks that have it, as seen by one that does not."""
    pairs = frame[["desk" if "desk" in frame else "series", "date"]].drop_duplicates()
    others = pairs.iloc[:, 0].nunique() - 1
    return pairs["date"].value_counts().sort_index() / others if others > 0 else None


def _joined(parts: list[pd.DataFrame], frame: pd.DataFrame) -> pd.DataFrame:
    rows = pd.concat(parts, ignore_index=True)
    rows.attrs = frame.attrs
    return rows.sort_values("date", kind="stable") if rows["date"].dtype.kind == "M" else rows


def _named(notes: list[Note], series: str, several: bool) -> list[Note]:
    """Among several series, a note says whose it is."""
    if several:
        notes = [note._replace(text=f"{series}: {note.text}") for note in notes]
    return list(dict.fromkeys(notes))


def _pointed_out(frame: pd.DataFrame) -> list[Note]:
    texts = []
    for (method, level), rows in frame.groupby(["method", "level"], sort=False):
        if level >= 0.9 and np.mean(rows["VaR"] < 0) > 0.9:
            texts.append(f"The VaR of {method!r} is negative. Losses count as positive here: negate VaR and ES?")
        elif "ES" in rows and (below := int((rows["ES"] < rows["VaR"]).sum())):
            texts.append(f"The ES of {method!r} is below its VaR on {count(below, 'row')}. Are the columns swapped?")
    return [Note(text, serious=True) for text in texts]
