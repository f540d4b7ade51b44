"""The table of forecast methods. Each is a filter, and a law for its residuals."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from tsrisk.filters.base import Days, Filter
from tsrisk.filters.model import FilterSpec
from tsrisk.filters.pooled import PooledWindow
from tsrisk.filters.riskmetrics import RiskMetrics
from tsrisk.filters.window import FilteredWindow, repeat_flags
from tsrisk.tails.baselines import SkewedLaw
from tsrisk.tails.law import Law, Sample
from tsrisk.tails.methods import METHODS as TAILS

Plain = Callable[[], FilteredWindow]  # the window's fit of one model, which the methods share


def _plain(days: Days, spec: FilterSpec, plain: Plain) -> Filter:
    return plain()


def _pooled(days: Days, spec: FilterSpec, plain: Plain) -> Filter:
    unfiltered = spec.volatility is None or "constant_window" in repeat_flags(days.losses)
    return plain() if unfiltered else PooledWindow(days, spec, plain)


def _riskmetrics(days: Days, spec: FilterSpec, plain: Plain) -> Filter:
    return plain() if "constant_window" in repeat_flags(days.losses) else RiskMetrics(days.losses)


def _as_fitted(sample: Sample, law: Law, window: Filter) -> Law:
    return law


def _of_the_likelihood(sample: Sample, law: Law, window: Filter) -> Law:
    """The last resort has no shape, and keeps the normal `law`."""
    model = window.model
    return law if model is None or not model.shape[0] else SkewedLaw(sample, model.shape, model.influence[-2:])


class Method(NamedTuple):
    tail: str  # a key of `tails.METHODS`
    fixes: Mapping[str, Any] = {}  # the filter's options that are not the user's to choose
    filter: Callable[[Days, FilterSpec, Plain], Filter] = _plain
    adjust: Callable[[Sample, Law, Filter], Law] = _as_fitted  # turns the fitted tail into the forecast's law
    takes_realized: bool = False
    predictive: bool = False

    def predicts(self, window: Filter) -> bool:
        """Whether its law is read further out: see `tails.predictive`."""
        return self.predictive and window.model is not None


_GARCH = {"volatility": "garch", "lags": 1, "distribution": "normal"}
METHODS = {name: Method(name) for name, tail in TAILS.items() if tail.takes_k} | {
    "blend": Method("blend", filter=_pooled, takes_realized=True, predictive=True),
    "mcneil-frey": Method("mcneil-frey", _GARCH),
    "fhs": Method("empirical"),
    "normal": Method("normal"),
    "student": Method("student"),
    "historical": Method("empirical", {"volatility": None}),
    "skewt": Method("normal", {"volatility": "gjr", "lags": 1, "distribution": "skewt"}, adjust=_of_the_likelihood),
    "ewma": Method("normal", _GARCH, filter=_riskmetrics),
    "kernel": Method("kernel"),
    "trimmed": Method("trimmed"),
    "brute-force": Method("brute-force", {"volatility": None}),
}
BASELINES = ("mcneil-frey", "fhs", "normal", "student", "historical", "skewt", "ewma")


def any_takes_realized(methods: Iterable[str], volatility: str | None) -> bool:
    return volatility is not None and any(name in METHODS and METHODS[name].takes_realized for name in methods)
