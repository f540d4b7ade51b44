"""A register of loss events."""

from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tsrisk._checks import check_choice
from tsrisk._words import count, listing
from tsrisk.errors import InputError, quietly, taking_notes, warn
from tsrisk.options import EventOptions, RegisterOptions, spelled_out, with_defaults
from tsrisk.reading import netting
from tsrisk.reading import vocabulary as v
from tsrisk.reading.dataset import Dataset
from tsrisk.reading.formats.files import File
from tsrisk.reading.price_index import find_price_index
from tsrisk.reading.roles.amount_columns import amount_column, lists_events
from tsrisk.reading.roles.date_columns import note_delay
from tsrisk.reading.roles.signs import are_negative, marks_recoveries, note_others, signed
from tsrisk.reading.roles.value_columns import narrow
from tsrisk.reading.shape.columns import Column, no_such, no_values
from tsrisk.reading.vocabulary import says
from tsrisk.series.codes import without_codes
from tsrisk.series.facts import attach, recorded_facts
from tsrisk.series.losses import clean_values, from_clean_values
from tsrisk.series.restating import before_incomplete, restate
from tsrisk.series.span import Span
from tsrisk.series.values import in_step


@spelled_out
def read_events(
    path: File, column: str | int | None = None, *, by: str | int | None = None, **options: Unpack[EventOptions]
) -> pd.Series | pd.DataFrame:
    """Read a file of loss events. Dates may repeat.

    By default `column` is the one that is named like an amount, or else the only column of numbers. If the negative
    amounts are three quarters of the rows, or else clearly most of the total, all are negated. What is then negative
    is a recovery, and is netted against the loss with the same event id, where a column gives one.

    Returns
    -------
    Series or DataFrame
        The amounts, named after their column, in date order. Those of one date keep the file's order. With `by`,
        a column of categories, a DataFrame of the amounts and that column, for `by` in `fit_tail`, `fit_trend` and
        `annual_loss`.
    """
    amounts, categories = find_events(Dataset(path, options), column, by, options)
    if categories is None:
        return amounts
    frame = amounts.to_frame().assign(**{str(categories.name): categories.to_numpy()})
    frame.attrs = amounts.attrs
    return frame


class Sample(NamedTuple):
    losses: pd.Series
    categories: pd.Series | None = None


class _Rows(NamedTuple):
    """In time order, with losses positive."""

    amounts: pd.Series
    labels: dict[Column, pd.Series]
    negated: bool


def holds_events(dataset: Dataset, column: str | int | None) -> bool:
    columns, unmatched = narrow(dataset.columns, dataset.candidates, column)
    return unmatched is None and dataset.key is None and lists_events(columns, dataset.columns, dataset.evidence)


def find_events(
    dataset: Dataset, column: str | int | None, by: str | int | None, options: RegisterOptions | None = None
) -> Sample:
    """Without `options`, every row stays as it is: a monitor's past must not change when a recovery comes in."""
    if options is None:
        return _rows_or_events(dataset, column, by, None, None)
    options = with_defaults(RegisterOptions, options)
    recoveries = check_choice("recoveries", options["recoveries"], netting.RECOVERIES)
    losses, categories = _rows_or_events(dataset, column, by, recoveries, options["event_column"])
    if options["incomplete"] is not None:
        losses = before_incomplete(losses, options["incomplete"])
        categories = None if categories is None else categories.iloc[: len(losses)]
    elif dataset.dates and dataset.span.end is None:
        with taking_notes() as notes:
            note_delay(dataset.columns, dataset.dates[0])
        losses = attach(losses, recorded_facts(losses)._noting(notes))
    if options["inflation"] is not None or options["price_index"] is not None:
        index = None if options["price_index"] is None else find_price_index(dataset, options["price_index"])
        losses = restate(losses, inflation=options["inflation"], price_index=index)
    return Sample(losses, categories)


def _rows_or_events(
    dataset: Dataset,
    column: str | int | None,
    by: str | int | None,
    recoveries: str | None,
    event_column: str | int | None,
) -> Sample:
    grouping = [] if by is None else [dataset.find(by)]
    named = [] if event_column is None else [dataset.find(event_column)]
    with taking_notes() as notes:
        chosen = _amount_column(dataset, column, grouping, named)
        others = [other for other in dataset.columns if other not in (chosen, *dataset.dates)]
        offsets = netting.recovery_columns(others, chosen, column is not None, recoveries) if recoveries else []
        key = named[0] if named else netting.event_column(others) if recoveries else None
        joining = bool(named) or recoveries != "gross"
        wanted = [*grouping, *filter(None, [key])]
        amounts, labels, negated = _rows(dataset, chosen, offsets, wanted, key if joining else None)
        if grouping and grouping[0] not in labels:
            raise InputError("Tables that stand side by side have no one column of categories. Save one table alone.")
        rows, uses = np.arange(len(amounts)), [(own, "categories") for own in grouping]
        uses += [(own, "recoveries") for own in offsets]
        if key in labels and joining and (named or netting.ties_recoveries(amounts, labels[key])):
            amounts, rows = netting.by_event(amounts, labels[key], recoveries != "gross", guessed=not named)
            amounts, rows = _begun_inside(dataset.span, amounts, rows)
            uses.append((key, "events"))
        elif recoveries == "net" and not offsets and not says(chosen.field, v.NET):
            raise InputError(
                "Netting needs a column of recoveries, or rows of the other sign with a column that says whose they "
                "are: name it with event_column= (--event-column). Or leave recoveries out."
            )
        elif key in labels:
            inside = dataset.span.holds(amounts.index)
            amounts, rows = amounts[inside], rows[inside]
            netting.note_repeats(amounts, labels[key][inside])
        note_others(amounts, asked_for_gross=recoveries in (None, "gross"))
    facts = dataset.facts(chosen, "losses", "log", uses)
    losses = from_clean_values(amounts, replace(facts, period="event", negated=negated)._noting(notes))
    return Sample(losses, labels[grouping[0]].iloc[rows] if grouping else None)


def _begun_inside(span: Span, events: pd.Series, rows: NDArray[Any]) -> tuple[pd.Series, NDArray[Any]]:
    """An event lies where its first loss does, with all its rows."""
    with quietly():
        inside = span.holds(events.index)
    if not inside.all():
        warn(f"Left out {count(int((~inside).sum()), 'event')} with rows inside the span, but a first loss outside it.")
    return events[inside], rows[inside]


def _rows(dataset: Dataset, chosen: Column, offsets: list[Column], wanted: list[Column], ids: Column | None) -> _Rows:
    texts = [other for other in dataset.columns if other.type == "text" and other not in (chosen, *dataset.dates)]
    currencies = [other for other in texts if says(other.field, v.CURRENCY)]
    marking = [other for other in texts if marks_recoveries(other)][:1]
    labelled = list(dict.fromkeys(currencies + texts[:2] + marking + wanted))
    (values, *recovered), labels = dataset.load([chosen, *offsets], labelled, ids)
    for names_of in labels[: len(currencies)]:
        if len(found := set(names_of) - {""}) > 1:
            mixed = f"Column {names_of.name!r} has {listing(sorted(found))}."
            warn(f"{mixed} The amounts are read as if in one currency.", serious=True)
    if not values.count():
        raise no_values(chosen.full_name)
    values = without_codes(values, "losses")  # here already, so that signs and categories stay in step
    if marking and labels:
        values = signed(values, labels[labelled.index(marking[0])])
    amounts = clean_values(values.rename(chosen.full_name), "losses")
    if negated := are_negative(amounts):
        amounts = 0.0 - amounts
    if offsets:
        columns = {own.name: in_step(part.to_numpy(), values) for own, part in zip(offsets, recovered, strict=True)}
        amounts = netting.less_columns(amounts, pd.DataFrame(columns))
    in_order = {
        own: pd.Series(in_step(part.to_numpy(), values), amounts.index, name=own.name)
        for own, part in zip(labelled, labels, strict=False)
        if own in wanted
    }
    return _Rows(amounts, in_order, negated)


def _amount_column(dataset: Dataset, column: str | int | None, grouping: list[Column], key: list[Column]) -> Column:
    columns, unmatched = narrow(dataset.columns, [c for c in dataset.candidates if c not in grouping], column)
    columns = [own for own in columns if own not in key] or columns
    if not columns or set(grouping) & {*columns, *dataset.dates}:
        raise InputError(f"by={grouping[0].name!r} is the column of amounts or of dates. Name a column of categories.")
    if unmatched is not None:
        raise no_such("column", unmatched, [other.full_name for other in dataset.columns])
    return amount_column(columns, asked_for=column is not None)
