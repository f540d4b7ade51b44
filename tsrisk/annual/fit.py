"""`annual_loss`."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from datetime import timedelta
from math import inf, log
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsrisk._checks import check_choice, check_integer, check_positive
from tsrisk._kernel import Array
from tsrisk._words import count, label, listing
from tsrisk.annual import amounts
from tsrisk.annual.amounts import Fitted
from tsrisk.annual.compound import Source
from tsrisk.annual.frequency import LAWS, SIGNIFICANCE, fit_frequency
from tsrisk.annual.record import by_year, whole_counts
from tsrisk.annual.result import NEAR_ONE, AnnualLoss, AnnualSettings
from tsrisk.annual.total import Models, estimate_from
from tsrisk.errors import Flags, InputError, quietly, unique_flags, warn
from tsrisk.options import Moment
from tsrisk.results import keeps_notes
from tsrisk.series.calendar import timestamps
from tsrisk.series.exposure import DAYS_IN_A_YEAR, day_numbers, note_exposure
from tsrisk.series.facts import attach, facts_of
from tsrisk.series.register import MIN_EVENTS, Register, open_register
from tsrisk.series.span import Span
from tsrisk.series.values import Values, to_array, warn_if_prices
from tsrisk.tails import Tail, fit_tail
from tsrisk.trends.windows import parse_bandwidth

_SHORT = 3  # years
_SURPRISE = 10  # -ln of a chance
_FEW = 10  # events, which may all have one cause
_OF_SINGLE_LOSSES = ("es_may_not_exist", "upot_guarded")  # flags of a tail that say nothing of the total


class _TailChoice(NamedTuple):
    method: str | None
    k: int | str | None
    threshold: float | None
    estimator: str | None


class _Amounts(NamedTuple):
    """The fit comes first in `fits`, and then its draws."""

    tail: Tail | None
    fits: list[Fitted]
    flags: Flags


@keeps_notes
def annual_loss(
    events: Values,
    method: str | None = None,
    k: int | str | None = None,
    *,
    threshold: float | None = None,
    estimator: str | None = None,
    frequency: str = "auto",
    cap: float | None = None,
    minimum: float | None = None,
    by: str | pd.Series | np.ndarray | Sequence[Hashable] | None = None,
    years: float | None = None,
    bandwidth: str | float | timedelta | None = None,
    seed: int = 0,
    start: Moment = None,
    end: Moment = None,
) -> AnnualLoss:
    """Estimate the law of a year's total loss from single events: how often they come, and how large they are.

    Parameters
    ----------
    events : Series, array, list or DataFrame
        Loss amounts by date; dates may repeat. A DataFrame holds the amounts and the column `by`.
    method : str, optional
        The tail above the threshold: "pot", "ctm", "uctm", "upot", "blend" or "mcneil-frey". Below it, the losses
        are taken as they are. By default "pot".
    k, threshold, estimator
        As in `fit_tail`. If neither they nor `method` are given, the GPD is fitted by "zhang-stephens" to the top
        tenth, or to fewer if it does not fit that many.
    frequency : {"auto", "poisson", "negative-binomial"}
        "auto" is negative binomial if the counts of whole years vary more than Poisson's, at the 5% level.
    cap : float, optional
        The most that a single loss can cost.
    minimum : float, optional
        The reporting floor: smaller losses are left out, of the total too.
    by : str, Series or array, optional
        Each loss's category, or the name of that column. Each category gets a figure of its own.
    years : float, optional
        The time observed, for events without dates.
    bandwidth : str, timedelta or float, optional
        Of the trend behind `AnnualLoss.today`: see `fit_trend`.
    seed : int
        For the resamples behind the intervals.
    start, end : str or date, optional
        Use only the events in this span, which is then the time observed.
    """
    choice = _TailChoice(method and check_choice("method", method, amounts.TAILS), k, threshold, estimator)
    cap = None if cap is None else check_positive("cap", cap)
    law, seed = check_choice("frequency", frequency, LAWS), check_integer("seed", seed, 0)
    register = _counting(open_register(events, by, Span.of(start, end), minimum), years)
    if bandwidth is not None:
        parse_bandwidth(bandwidth, register.exposure is not None)
    if method == "upot":
        warn("upot corrects only the ES of a single loss, and no law has that ES. So the total is the one by pot.")
    settings, rng = AnnualSettings(law, cap, minimum, bandwidth, seed), np.random.default_rng(seed)

    pooled = _fit_amounts(register.part(), choice, seed, rng)
    whole = _assembled(register, None, pooled, settings, rng)
    _note_doubts(whole)
    _note_silences(register)
    parts, borrowers = {}, []
    for name in register.names:
        own = _of_a_category(register, name, choice, seed, rng)
        if own is None:
            fits = amounts.borrowed(to_array(register.part(name)), to_array(whole.losses), pooled.fits, rng)
            own = _Amounts(None, fits, (*pooled.flags, "borrowed_tail"))
            borrowers.append(f"{name!r} ({count(len(register.part(name)), 'event')})")
        parts[name] = _assembled(register, name, own, settings, rng)
    if borrowers:
        warn(f"Too few large losses for a tail of their own: {listing(borrowers)}. They get the register's, rescaled.")
    return replace(whole, categories=parts)


def _counting(register: Register, years: float | None) -> Register:
    """With the time observed, and with only the losses that add to a total."""
    values = to_array(register.losses)
    if register.facts.kind in ("prices", "returns") or (np.mean(values < 0) >= 0.25 and not register.facts.is_register):
        raise InputError(
            "A year's total is for a register of loss events, with losses as positive amounts. These look like "
            "returns or P&L: for their sum over many days, use forecast with a horizon."
        )
    warn_if_prices(register.losses)
    if (values < 0).any() and register.facts.file is None:  # a reader has said so already
        warn(
            f"Left out {count(int((values < 0).sum()), 'negative amount')}: the total is of gross losses.", serious=True
        )
    register = register._replace(counted=register.counted & (values > 0)).of_loss_events()
    if (events := int(register.counted.sum())) < MIN_EVENTS:
        raise InputError(
            f"A year's total needs at least {MIN_EVENTS} positive losses, and hundreds to be of use; there are "
            f"{events}. Use more data, or a lower minimum if you gave one."
        )
    if register.exposure is None:
        if years is None:
            raise InputError("These events have no dates. Say how many years they cover with years= (--years).")
        return register._replace(years=check_positive("years", years))
    if years is not None:
        raise InputError(
            "years is for events without dates. Set the time observed with start and end (--start, --end)."
        )
    if register.years is None:
        raise InputError(
            "The events span less than a month, which gives no yearly rate. If they were observed for longer, say so "
            "with start and end (--start, --end)."
        )
    note_exposure(register.exposure, register.losses, "set no rate; their amounts are used")
    return register


def _fit_amounts(losses: pd.Series, choice: _TailChoice, seed: int, rng: np.random.Generator) -> _Amounts:
    values, (method, k, threshold, estimator) = to_array(losses), choice
    if method is None and k is None and threshold is None:
        if (spread := amounts.ungrouped(values)) is not values:
            warn("Many large amounts are equal, as if rounded. For the fit, each is spread over its rounding step.")
            values, losses = spread, attach(pd.Series(spread, losses.index, name=losses.name), facts_of(losses))
        k, estimator = amounts.default_k(values), estimator or amounts.DEFAULT_ESTIMATOR
    with quietly():  # its notes on the data have been made
        tail = fit_tail(losses, method or "pot", k, threshold=threshold, estimator=estimator, seed=seed)
    assert tail.k is not None
    fits = amounts.with_draws(
        amounts.severity_of(tail._law, tail.method, estimator), values, tail.method, tail._options, tail.k, rng
    )
    return _Amounts(tail, fits, tuple(flag for flag in tail.flags if flag not in _OF_SINGLE_LOSSES))


def _of_a_category(
    register: Register, name: str, choice: _TailChoice, seed: int, rng: np.random.Generator
) -> _Amounts | None:
    """None if it cannot have a tail of its own."""
    losses = register.part(name)
    if len(losses) < MIN_EVENTS or (choice.threshold is not None and (losses > choice.threshold).sum() < 10):
        return None
    try:
        return _fit_amounts(losses, choice._replace(k=register.k_of(name, choice.k)), seed, rng)
    except InputError:
        return None


def _assembled(
    register: Register, name: str | None, sizes: _Amounts, settings: AnnualSettings, rng: np.random.Generator
) -> AnnualLoss:
    losses, rate = register.part(name), register.per_year(name)
    assert rate is not None and register.years is not None
    record = by_year(register.dated_part(name), register.exposure)
    frequency = fit_frequency(rate, register.years, whole_counts(record), settings.frequency)
    counts = [frequency.counts, *(frequency.draw(rng) for _ in sizes.fits[1:])]
    models = Models([[Source(own, fit.severity)] for own, fit in zip(counts, sizes.fits, strict=True)])
    gamma = estimate_from(np.array([fit.gamma for fit in sizes.fits]), 0.95)
    heavy = gamma.value >= NEAR_ONE or (gamma.value >= 0.5 and gamma.upper >= 1)
    flags = sizes.flags + ("extrapolated",) * (heavy and settings.reaches_beyond(losses))
    flags += ("short_record",) * (frequency.years < _SHORT - 0.1)
    return AnnualLoss(
        models.capped(settings.cap or inf),
        unique_flags(flags),
        losses,
        frequency,
        sizes.tail and replace(sizes.tail, _per_year=rate),
        gamma,
        record,
        settings,
        register,
        name,
        facts=register.facts_of(name),
    )


def _note_silences(register: Register) -> None:
    """Name the losses that begin long after the register does, or end long before it. Their rate is diluted."""
    if (exposure := register.exposure) is None:
        return
    found, everything = [], _ends(register.losses[~exposure.strays])
    for name in (None, *register.names):
        if len(own := register.dated_part(name)) < _FEW:
            continue
        (first, last), (start, stop) = exposure.observed(_ends(own)), exposure.observed(everything)
        silence, active = max(first - start, stop - last), last - first + max(exposure.step, 1)
        # Of a steady stream's n events, all miss a share s of the time with the chance (1 - s)^n.
        if silence > max(DAYS_IN_A_YEAR, 0.1 * active) and len(own) * log(1 + silence / active) > _SURPRISE:
            dates = " to ".join(label(date) for date in own.index[[0, -1]])
            found.append(f"{'those from the minimum up' if name is None else repr(name)} ({dates})")
    if found:
        warn(
            f"Some losses are on record for only part of the time: {listing(found)}. Their rates are averages over all "
            "of it. If they were not recorded in the rest, set start or end (--start, --end).",
            serious=True,
        )


def _ends(losses: pd.Series) -> Array:
    return day_numbers(timestamps(losses.index[[0, -1]]))


def _note_doubts(result: AnnualLoss) -> None:
    frequency = result.frequency
    if frequency.years < 0.95:
        warn(
            f"Only {12 * frequency.years:.1f} months were observed. Their rate is scaled up to a year, as if there "
            "were no seasons.",
            serious=True,
        )
    if not frequency.mixing and frequency.p_value < SIGNIFICANCE:
        warn(
            f"The yearly counts vary {frequency.dispersion:.1f} times as much as Poisson counts do, so "
            "frequency='poisson' understates a busy year and the error of the rate."
        )
    if result.tail is not None and result.tail.k == result.tail.n:
        smallest, middle = result.losses.min(), result.losses.median()
        if smallest - result.tail.threshold > 0.1 * (middle - smallest):
            warn(
                f"The threshold lies well below the smallest loss, {smallest:,.6g}, so its tail misfits.", serious=True
            )
    if (cap := result.settings.cap) is not None and (above := int((result.losses > cap).sum())):
        warn(f"The cap of {cap:,.10g} lies below {count(above, 'loss')} on record.", serious=True)
