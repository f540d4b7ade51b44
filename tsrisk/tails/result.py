"""A fitted tail."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, isfinite, isnan, nan
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tsrisk._checks import check_level, check_number, check_positive, distinct
from tsrisk.errors import FLAGS, FitError, Flags, InputError, unique_flags
from tsrisk.results import Estimate, Printable, reporting
from tsrisk.series.exposure import exposure_of
from tsrisk.series.values import sorted_by_size
from tsrisk.tails.checks import Check, check_tail, doubts
from tsrisk.tails.comparison import compare_methods, compare_selectors
from tsrisk.tails.intervals import Intervals, risk_columns
from tsrisk.tails.law import Law, TailOptions
from tsrisk.tails.measures import Gamma, Measure, RiskMeasure, TailMoment
from tsrisk.tails.methods import METHODS
from tsrisk.tails.upot import CorrectedGpdLaw

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Levels = float | Iterable[float]


@dataclass(frozen=True, repr=False, eq=False)
class Tail(Printable):
    """What `fit_tail` returns. VaR, ES and the threshold are in the units of `losses`, the sample."""

    method: str
    losses: pd.Series
    _options: TailOptions
    _intervals: Intervals
    _per_year: float | None = None  # of a part of a register, which shares the time observed with the rest
    _categories: Mapping[str, "Tail"] | None = None

    @property
    def _law(self) -> Law:
        return self._intervals.law

    @property
    def categories(self) -> Mapping[str, "Tail"]:
        """With `by`, the tail of each category that has 30 losses or more, the one with most first."""
        return self._categories or {}

    @property
    def estimator(self) -> str | None:
        """None if the method offers no choice."""
        return self._options.estimator or next(iter(METHODS[self.method].estimators), None)

    @property
    def variance(self) -> str:
        """Where the intervals come from: "hac", "published" or "bootstrap"."""
        return self._intervals.variance

    @property
    def bandwidth(self) -> int:
        """Of the long-run variance, in observations."""
        return int(self._intervals.hac.bandwidth)

    @property
    def n(self) -> int:
        """The number of observations, gains too."""
        return self._law.n

    @property
    def k(self) -> int | None:
        """The number of observations above the threshold, or None if the method has no threshold."""
        return self._law.k

    @property
    def threshold(self) -> float:
        """X(k+1), or the one that was given. NaN if the method has none."""
        return self._law.threshold

    @cached_property
    def per_year(self) -> float | None:
        """The number of observations in a year of the time observed, for `return_period`. None without dates."""
        if self._per_year is not None:
            return self._per_year
        exposure = exposure_of(self.losses, self.facts)
        return None if exposure is None else exposure.per_year

    @cached_property
    def _checks(self) -> dict[str, Check]:
        return check_tail(self._law, self._options.shift, not sorted_by_size(self.losses))

    @cached_property
    def flags(self) -> Flags:
        """The doubts about this fit: keys of `FLAGS`."""
        checked = self.k is None or self._law.positive_gamma or self._law.needs_a_tail  # a GPD assumes none of it
        return unique_flags(self._law.flags + (doubts(self._law, self._checks) if checked else ()))

    @property
    def params(self) -> dict[str, float]:
        """The fitted parameters. For UPOT they include the uncorrected MLE, "rho" and "A", applied or not."""
        return self._law.params()

    @property
    def checks(self) -> pd.DataFrame:
        """Whether the tail is heavy, whether it has Pareto's shape, and whether extremes come in clusters.

        The rows `heavy_tail`, `pareto_shape` and `clustering` each have a `p_value` and an `answer`. Their
        `estimate` is the GPD shape, Hill's γ and the extremal index.
        """
        return pd.DataFrame(self._checks.values(), pd.Index(self._checks, name="check"))

    @property
    def extremal_index(self) -> float:
        """Ferro and Segers' estimate at the threshold: one over the mean size of a cluster of extremes."""
        return self._checks["clustering"].estimate

    @property
    def gamma(self) -> Estimate:
        """The extreme value index (the shape, for a GPD) with a 95% interval. NaN without a threshold."""
        return self._estimates([Gamma()], 0.95)[0]

    def var(self, level: float, confidence: float = 0.95) -> Estimate:
        """Value at risk: the loss that is exceeded with probability 1 - `level`."""
        return self._estimates([RiskMeasure(0, 1 - check_level(level))], confidence)[0]

    def es(self, level: float, confidence: float = 0.95) -> Estimate:
        """Expected shortfall: the mean loss beyond VaR. It is `inf`, and flagged, if the tail has no mean."""
        return self._estimates([RiskMeasure(1, 1 - check_level(level))], confidence)[0]

    def moment(self, order: float, level: float, confidence: float = 0.95) -> Estimate:
        """E[loss^order | loss > VaR], for "ctm", "uctm" and "pot". It is `inf`, and flagged, unless order × γ < 1."""
        return self._estimates([TailMoment.raw(check_positive("order", order), 1 - check_level(level))], confidence)[0]

    def tail_variance(self, level: float, confidence: float = 0.95) -> Estimate:
        """The variance of the losses beyond VaR, which needs γ < 1/2."""
        return self._estimates([TailMoment.variance(1 - check_level(level))], confidence)[0]

    def tail_skewness(self, level: float, confidence: float = 0.95) -> Estimate:
        """The skewness of the losses beyond VaR, about their mean, which needs γ < 1/3."""
        return self._estimates([TailMoment.skewness(1 - check_level(level))], confidence)[0]

    def moments(self, level: float, orders: float | Iterable[float] = (), confidence: float = 0.95) -> pd.DataFrame:
        """VaR, ES, the tail variance and skewness, and the moments of `orders`, with intervals that hold jointly."""
        p = 1 - check_level(level)
        measures: dict[str, Measure] = {"VaR": RiskMeasure(0, p), "ES": RiskMeasure(1, p)}
        measures |= {"tail_variance": TailMoment.variance(p), "tail_skewness": TailMoment.skewness(p)}
        for order in distinct("orders", orders, may_be_empty=True):
            measures[f"moment_{check_positive('order', order):g}"] = TailMoment.raw(float(order), p)
        estimates = self._estimates(list(measures.values()), confidence, joint=True)
        rows = [(e.value, e.se, e.lower, e.upper, ";".join(e.flags)) for e in estimates]
        return pd.DataFrame(rows, pd.Index(measures, name="measure"), ["value", "se", "lower", "upper", "flags"])

    def corridor(self, levels: Levels, confidence: float = 0.95) -> pd.DataFrame:
        """VaR and ES at each of `levels`, with bounds that hold for both and at all of them at once."""
        return self._at_levels(levels, confidence, joint=True)

    def probability(self, loss: float, confidence: float = 0.95) -> Estimate:
        """The chance that one observation exceeds `loss`. Its bounds come from those of VaR at that level."""
        p = self._law.survival(check_number("loss", loss))
        if METHODS[self.method].within_sample and not round(self.n * p, 9) >= 1:
            raise FitError(f"The method {self.method!r} cannot see as far as a loss of {loss:g}. Use 'ctm' or 'pot'.")
        if p < 1e-29:
            flags = unique_flags((*self.flags, "far_extrapolation", "no_interval"))
            return Estimate(p, nan, nan, nan, check_level(confidence, "confidence"), flags)
        var = self._estimates([RiskMeasure(0, inner := min(p, 1 - 1 / self.n))], confidence)[0]
        flags = tuple(flag for flag in var.flags if flag not in ("infinite_es", "es_may_not_exist"))
        if isnan(var.upper):
            return Estimate(p, nan, nan, nan, var.confidence, flags)
        step = 0.1 * min(inner, 1 - inner)
        density = 2 * step / max(self._law.quantile(inner - step) - self._law.quantile(inner + step), 1e-300)
        lower, upper = self._law.survival(var.upper), self._law.survival(var.lower)
        return Estimate(p, var.se * density, min(lower, p), max(upper, p), var.confidence, flags)

    def return_period(self, loss: float, confidence: float = 0.95, *, per_year: float | None = None) -> Estimate:
        """The mean wait between losses above `loss`: in observations or, given how many a year has, in years."""
        chance = self.probability(loss, confidence)
        unit = 1.0 if per_year is None else check_positive("per_year", per_year)
        value, lower, upper = (1 / (p * unit) if p else inf for p in (chance.value, chance.upper, chance.lower))
        se = chance.se * value / chance.value if isfinite(value) else nan
        return replace(chance, value=value, se=se, lower=lower, upper=upper)

    def approximation_error(self, level: float) -> float:
        """For "upot": by how much a GPD overstates ES at this level, σ̂ Â K̂. NaN where the guard refused."""
        if not isinstance(self._law, CorrectedGpdLaw):
            raise InputError(f"The approximation error belongs to method='upot', not to {self.method!r}.")
        return self._law.approximation_error(1 - check_level(level))

    def compare(self, levels: Levels = (0.99, 0.999), confidence: float = 0.95) -> pd.DataFrame:
        """VaR and ES by every method and estimator, with this fit's options. `note` says why a row is empty."""
        checked, confidence = _checked(levels), check_level(confidence, "confidence")
        return compare_methods(self._law.values, self._options, checked, confidence, self._intervals.hac)

    def compare_selectors(self) -> pd.DataFrame:
        """The k of every selector, with its threshold and Hill's estimate. `note` says why a row is empty."""
        return compare_selectors(self._law, self._options)

    def _estimates(self, measures: list[Measure], confidence: float, joint: bool = False) -> list[Estimate]:
        estimates = self._intervals.estimates(measures, confidence, joint)
        return [replace(estimate, flags=unique_flags(self.flags + estimate.flags)) for estimate in estimates]

    def _at_levels(self, levels: Levels, confidence: float, joint: bool = False) -> pd.DataFrame:
        checked = _checked(levels)
        both = self._estimates([RiskMeasure(row, 1 - level) for level in checked for row in (0, 1)], confidence, joint)
        return pd.DataFrame(
            {"level": level} | risk_columns(*both[2 * i : 2 * i + 2]) for i, level in enumerate(checked)
        )

    def _reachable(self, levels: Iterable[float]) -> list[float]:
        """Those of `levels` at which this method and variance have an answer."""
        lowest = 1 / self.n if METHODS[self.method].within_sample else 1e-6 if self.method == "brute-force" else 0.0
        highest = (self.k or 0) / self.n if self.variance == "published" else inf
        return [level for level in levels if np.round(lowest, 9) <= np.round(1 - level, 9) < highest]

    def _name(self) -> str:
        if "upot_guarded" in self._law.flags:
            return "upot (plain pot here)"
        return f"{self.method} ({self._options.estimator})" if self._options.estimator else self.method

    def _heading(self) -> str:
        text = f"Tail by {self._name()} of {self.n:,} observations"
        if self.k is not None:
            text += f": k = {self.k:,}, threshold {self.threshold:.6g}, gamma {self.gamma}"
        return f"{text}. {FLAGS['not_pareto']}" if "not_pareto" in self.flags else text

    def _table(self) -> pd.DataFrame:
        levels = self._reachable((0.975, 0.99, 0.999))
        return self._at_levels(levels, 0.95) if levels else pd.DataFrame()

    def plot(self, ax: "Axes | None" = None, kind: str = "return-level") -> "Axes":
        """One of "return-level" (with the corridor), "hill", "pareto-quantile" and "mean-excess"."""
        return reporting().plot_tail(self, ax, kind)

    def to_html(
        self, path: str | PathLike[str], levels: Levels | None = None, *, loss: float | Iterable[float] = ()
    ) -> None:
        """Write a one-file report, with VaR and ES at `levels` and the return period of each `loss`."""
        reporting().TailStudy(self, levels, loss).to_html(path)


def _checked(levels: Levels) -> list[float]:
    return [check_level(level) for level in distinct("levels", levels)]
