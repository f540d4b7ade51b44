"""Errors, notes and the one list of flags."""

import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType, MappingProxyType
from typing import NamedTuple


class TsriskError(Exception):
    """Base class of every error that tsrisk raises."""


class InputError(TsriskError, ValueError):
    """The data or an option is not valid. The message names the cause and the cure."""


class FitError(InputError):
    """This sample cannot support the fit. A rolling run flags the window and falls back instead."""


class StoreError(TsriskError):
    """A monitor's store is foreign, too new or cannot be written. It was left as it was."""


class TsriskWarning(UserWarning):
    """A note about the input, such as rows that were skipped."""


_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Control characters, which could steer a terminal or break a chart, become spaces. Line breaks stay."""
    return _CONTROLS.sub(" ", text)


class Note(NamedTuple):
    """Something that was done to the data, or looks wrong in them. A `serious` one could change the conclusion."""

    text: str
    serious: bool = False


_listeners: ContextVar[tuple[list[Note], ...]] = ContextVar("listeners", default=())
_quiet: ContextVar[bool] = ContextVar("quiet", default=False)


@contextmanager
def taking_notes() -> Iterator[list[Note]]:
    """Yield a list that gets each note of this block."""
    notes: list[Note] = []
    token = _listeners.set((*_listeners.get(), notes))
    try:
        yield notes
    finally:
        _listeners.reset(token)


@contextmanager
def quietly() -> Iterator[None]:
    """No note is made in this block, which only looks at the data."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def warn(message: str, serious: bool = False) -> None:
    """Make a note, and issue it as a `TsriskWarning` that points at the first caller outside tsrisk."""
    if _quiet.get():
        return
    message = printable(message)
    for notes in _listeners.get():
        notes.append(Note(message, bool(serious)))
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("tsrisk."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, TsriskWarning, stacklevel=depth)


Flags = tuple[str, ...]

FLAGS: Mapping[str, str] = MappingProxyType(
    {
        "arch_fallback": "The compiled optimiser did not converge, so arch fitted this window.",
        "filter_fallback": "The filter's fit failed or was implausible; a GARCH with fixed weights was used.",
        "volatility_fallback": "The filter ignored a recent crash or went astray; a GARCH with fixed weights stood in.",
        "high_persistence": "Volatility persistence is 0.999 or more: shocks hardly die out.",
        "outlier": "One residual is over 14 times the size of the rest. It distorts the filter and the tail.",
        "capped_loss": "A loss or gain of over 10 volatilities counts as a smaller one in blend's fits.",
        "realized_mended": "On some days the range or realized measure was missing or impossible; the loss stood in.",
        "realized_unused": "The range or realized measure is mostly missing, or a worse guide than the losses: unused.",
        "realized_leaks": "The range or realized measure covers the next row's return, so it was refused.",
        "stale_data": "Over a fifth of the window, or its last ten days, repeat the day before.",
        "constant_window": "Every loss in the window is the same, so VaR and ES are that value.",
        "tail_fallback": "The tail could not be fitted; the empirical law of the residuals was used.",
        "no_forecast": "The tail fit failed at a level beyond the window, or the simulation overflowed: no VaR or ES.",
        "selector_fallback": "The rule for k found no tail with a finite mean, and chose k without that demand.",
        "no_threshold_fits": "The selector rejected the GPD up to its highest threshold, which was used.",
        "k_clipped": "The selector's k lay outside the range allowed, and was moved to its edge.",
        "rho_fallback": "The second-order parameter could not be estimated, so the selector took -1.",
        "false_minimum": "The double bootstrap chose a larger k for its smaller resamples, so its result is doubtful.",
        "correction_limited": "The bias found in Hill's estimate was too large to believe, and was cut back.",
        "not_pareto": "The tail does not look Pareto-type, so Hill's gamma misleads: try 'pot', a shift or a lower k.",
        "excludes_data": "The fitted tail ends below the largest observation.",
        "beyond_estimator": "The tail may be heavier than this estimator can ever report. Compare it with 'mle'.",
        "not_gpd_from_zero": "Song's estimator assumes one GPD from zero up, which fits badly here. Use 'wnls'.",
        "untrimmed": "There was nothing to trim, or no Pareto tail with a mean to put there: ES is the empirical one.",
        "tied_threshold": "Values tie at the threshold, so k was lowered to the number above it.",
        "few_exceedances": "Fewer than 20 observations lie above the threshold.",
        "irregular_fit": "The GPD shape is -0.5 or less, where the likelihood is irregular: no interval.",
        "upot_guarded": "UPOT's bias correction was not reliable here, so the estimate is plain POT.",
        "thin_window": "The window has under 30 positive losses, or a k under 2, so there is no estimate.",
        "no_tail": "No Pareto tail could be fitted in this window, so there is no estimate.",
        "coarse_amounts": "Many values tie at the threshold, so gamma depends on how they were rounded.",
        "capped": "Three or more losses equal the largest, as under a policy limit, which the fit ignores.",
        "inside_threshold": "The level lies inside the threshold, so VaR is an empirical quantile.",
        "infinite_es": "The fitted tail has no finite mean, so ES is infinite.",
        "es_may_not_exist": "The extreme value index may well be 1 or more, and then ES is infinite.",
        "too_light": "The sample's tail is heavy, so a normal law understates its large losses.",
        "infinite_moment": "The fitted tail has no finite moment of this order.",
        "moment_may_not_exist": "The extreme value index is within two standard errors of making this moment infinite.",
        "far_extrapolation": "So large a loss is expected less than once in ten samples of this length.",
        "no_interval": "The standard error is unknown, or too large beside the estimate for an interval to mean much.",
        "negative_var": "VaR is not positive, although the level is 0.9 or more: the model foresees no loss.",
        "proxied": "A position has too little history, so its proxy's moves stand in on the days before it begins.",
        "not_covered": "A position with too little history, or no recent price, is left out of VaR, ES and the loss.",
        "es_below_var": "The unguarded bias correction or the smoothing put ES at or below VaR: do not use this ES.",
        "extrapolated": "Gamma is near 1 or may be above it, so a year's total rests on losses far beyond any seen.",
        "borrowed_tail": "The category has too few large losses, so it has the whole register's law, rescaled.",
        "short_record": "Under three years were observed, too few to show how much one year differs from another.",
        "mostly_no_loss": "A year with no loss at all is at least as likely as the level, so VaR is 0.",
        "coarse_grid": "The finest grid still leaves an error of over 0.1% in the year's total.",
    }
)
"""Every flag that a result can carry, with its meaning."""


def unique_flags(flags: Iterable[str]) -> Flags:
    """Each flag once, in the order of `FLAGS`."""
    return tuple(sorted(set(flags), key=list(FLAGS).index))
