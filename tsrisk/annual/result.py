"""What `annual_loss` returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property
from math import ceil, floor, inf, log10
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tsrisk._checks import check_choice, check_positive, distinct
from tsrisk._words import count, label
from tsrisk.annual.drift import CAUSES, Drift
from tsrisk.annual.frequency import Frequency, mixing_around_a_trend
from tsrisk.annual.record import whole_counts
from tsrisk.annual.total import LEVELS, Levels, Models, Summed, YearTotal, checked_level, estimate_from
from tsrisk.errors import FitError, InputError, quietly, unique_flags
from tsrisk.results import Estimate, reporting
from tsrisk.series.exposure import DAYS_IN_A_YEAR, day_numbers
from tsrisk.series.register import Register
from tsrisk.tails import Tail
from tsrisk.trends import Trend, fit_trend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NEAR_ONE = 0.8
TREND_EVENTS, TREND_YEARS = 160, 2
_RECENT, _MISSED = 0.5, 10  # a last silence of more years, in which more losses were due, is no chance
_MOSTLY = 0.6  # with more equal amounts, γ(t) follows the choice of k and not the losses
_OF_A_WINDOW = ("few_exceedances", "coarse_amounts")
_PATH_POINTS, _PATH_DRAWS = 25, 119


@dataclass(frozen=True)
class AnnualSettings:
    """See `annual_loss`."""

    frequency: str
    cap: float | None
    minimum: float | None
    bandwidth: str | float | timedelta | None
    seed: int

    def reaches_beyond(self, losses: pd.Series) -> bool:
        """Whether the cap allows a loss above those on record."""
        return self.cap is None or bool(self.cap > losses.max())


@dataclass(frozen=True, repr=False, eq=False)
class AnnualLoss(YearTotal):
    """What `annual_loss` returns: a `YearTotal` for the whole period, with what it rests on.

    Attributes
    ----------
    losses : Series
        The events that count: positive, and from the minimum up.
    frequency
        Its `law`, the `rate` a year, the `years` observed, and the yearly counts' `dispersion` with its `p_value`.
    tail : Tail or None
        The fit to single losses. None for a category that borrows the register's.
    gamma : Estimate
        The tail's extreme value index, with a 95% interval from the same resamples as the total's.
    record : DataFrame
        By calendar year: `events`, their `total`, the `largest`, the share `observed`, and whether it is `complete`.
    categories : mapping
        With `by`, an `AnnualLoss` for each category, the one with most events first.
    """

    _draws: Models
    losses: pd.Series
    frequency: Frequency
    tail: Tail | None
    gamma: Estimate
    record: pd.DataFrame
    settings: AnnualSettings
    _register: Register
    _category: str | None = None
    categories: Mapping[str, "AnnualLoss"] = field(default_factory=dict)

    @cached_property
    def summed(self) -> YearTotal:
        """The sum of the categories' figures, as if all had their bad years together."""
        return self._of_categories(Summed(self._parts()))

    @cached_property
    def independent(self) -> YearTotal:
        """The total of independent categories. Where γ is above 1, its VaR can exceed the sum of theirs."""
        return self._of_categories(Models.independent(self._parts()))

    def _parts(self) -> list[Models]:
        if not self.categories:
            raise InputError("There are no categories to add up. Give annual_loss by=.")
        return [own._draws for own in self.categories.values()]

    def _of_categories(self, draws: Models | Summed) -> YearTotal:
        flags = unique_flags(flag for own in self.categories.values() for flag in own.flags)
        return YearTotal(draws, flags, facts=self.facts)

    def summary(self, levels: Levels = LEVELS, confidence: float = 0.95) -> pd.DataFrame:
        """The `estimates` of "(all)" events as one, of each category, and of their "(sum)" and "(independent)" sum.

        Each row also has its `events`, their number `per_year`, `gamma` and the `mean`.
        """
        totals: list[tuple[str, YearTotal]] = [("(all)", self), *self.categories.items()]
        if self.categories:
            totals += [("(sum)", self.summed), ("(independent)", self.independent)]
        rows = []
        for name, own in totals:
            fit = own if isinstance(own, AnnualLoss) else self
            about = {"category": name, "events": len(fit.losses), "per_year": fit.frequency.rate}
            about |= {"gamma": fit.gamma.value if fit is own else np.nan, "mean": own.mean.value}
            rows += [about | row for row in own.estimates(levels, confidence).to_dict("records")]
        return pd.DataFrame(rows)

    def under_caps(
        self, level: float = 0.999, caps: float | Iterable[float] | None = None, confidence: float = 0.95
    ) -> pd.DataFrame:
        """The mean, VaR and ES with single losses under each `cap`: by default about 1, 10 and 100 × the largest."""
        if caps is None:
            unit = 10.0 ** floor(log10(self.losses.max()))
            caps = [ceil(self.losses.max() / unit) * unit * times for times in (1, 10, 100)]
        rows = []
        for cap in sorted(check_positive("cap", own) for own in distinct("caps", caps)):
            total = YearTotal(self._draws.capped(cap), ())
            rows.append({"cap": cap, "mean": total.mean.value} | total.estimates(level, confidence).iloc[0].to_dict())
        return pd.DataFrame(rows)

    @cached_property
    def trend(self) -> Trend:
        """The `Trend` of these losses, on which `today`, `path` and `change` rest."""
        register, years = self._register, self.frequency.years
        if register.exposure is None:
            raise FitError("A trend needs dates, and these events have none.")
        if len(self.losses) < TREND_EVENTS or years < TREND_YEARS:
            raise FitError(
                f"A trend in a year's total needs {TREND_EVENTS} events and {TREND_YEARS} years; there are "
                f"{count(len(self.losses), 'event')} in {years:.1f} years."
            )
        if (share := self.losses.value_counts(normalize=True).iloc[0]) > _MOSTLY:
            raise FitError(f"{share:.0%} of the losses are one amount, which is too coarse for a trend in their tail.")
        by = None if self._category is None else np.where(register.labels == self._category, "own", "others")
        least, settings = float(register.losses[register.counted].min()), self.settings
        with quietly():  # its notes on the data have been made
            trend = fit_trend(register.losses, settings.bandwidth, minimum=least, by=by, seed=settings.seed)
        return trend.categories.get("own", trend)

    @cached_property
    def _drift(self) -> Drift:
        trend, mixing = self.trend, min(self.frequency.mixing, mixing_around_a_trend(whole_counts(self.record)))
        assert self.tail is not None
        return Drift(trend, self.tail, self.frequency, mixing, self.settings.cap or inf)

    @cached_property
    def today(self) -> YearTotal:
        """At the rate, scale and γ(t) of the trend's last window."""
        drift = self._drift
        if drift.frame.index[-1] != self.trend.frame.index[-1]:
            raise FitError("The trend has no estimate for the last date: too few recent losses, or capped ones.")
        self._check_recent(drift)
        flags = tuple(flag for flag in self.flags if flag != "extrapolated" or drift.power(-1) >= 1)
        flags += ("extrapolated",) * (drift.gamma(-1) >= NEAR_ONE and self.settings.reaches_beyond(self.losses))
        flags += tuple(flag for flag in _OF_A_WINDOW if flag in drift.frame["flags"].iloc[-1].split(";"))
        return YearTotal(drift.models(-1), unique_flags(flags), facts=self.facts)

    def _check_recent(self, drift: Drift) -> None:
        """A window that is a share of the losses ends on the last one, however long ago that was."""
        exposure, last = self._register.exposure, drift.dates_of(-1)[1]
        assert exposure is not None
        days = exposure.observed(exposure.stop) - exposure.observed(day_numbers(last) + exposure.step)
        years = days / DAYS_IN_A_YEAR
        if years > _RECENT and years * drift.frame["per_year"].iloc[-1] > _MISSED:
            raise FitError(
                f"There is no loss in the last {years:.1f} years observed, after {label(last.normalize())}, so none "
                "tells today's conditions. For those of that time, end the span there (end, --end)."
            )

    def path(self, level: float = 0.999, confidence: float = 0.95) -> pd.DataFrame:
        """By date: `VaR` with its bounds, at that time's rate `per_year`, `scale` and `gamma`.

        `scale` is the loss at which the tail begins. `gamma` is that of the tail used, and `trend_gamma` the trend's
        own γ(t), in proportion to which it moves. Windows are centred, so a row depends on later losses too.
        """
        level, drift, rows = checked_level(level), self._drift, []
        last = len(drift.frame) - 1
        places = np.unique(np.linspace(0, last, _PATH_POINTS).round().astype(int)).tolist()
        for row in places:
            state, models = drift.state(row), drift.models(row, None if row == last else _PATH_DRAWS)
            var = estimate_from(models.at(level).var, confidence)
            rows.append(
                {"VaR": var.value, "VaR_lower": var.lower, "VaR_upper": var.upper, "per_year": state.frequency.rate}
                | {
                    "scale": drift.scale(state),
                    "gamma": drift.gamma(row),
                    "trend_gamma": drift.frame["gamma"].iloc[row],
                }
            )
        return pd.DataFrame(rows, drift.frame.index[places])

    def change(self, level: float = 0.999, since: str = "whole") -> pd.DataFrame:
        """Why today's VaR differs from that of the "whole" period, or from that at its "start".

        The rows `frequency`, `scale` and `gamma` have their values `before` and `after`, and their `effect` on VaR.
        The effects add up to that of the last row, `VaR`.
        """
        today, drift = self.today.var(level).value, self._drift
        if check_choice("since", since, ("whole", "start")) == "whole":
            before, gamma = drift.whole, self.gamma.value
        else:
            before, gamma = drift.state(0), drift.gamma(0)
        after = drift.state(-1)
        effects = drift.causes(before, after, level)
        columns = {
            "before": [before.frequency.rate, drift.scale(before), gamma, today - sum(effects)],
            "after": [after.frequency.rate, drift.scale(after), drift.gamma(-1), today],
            "effect": [*effects, sum(effects)],
        }
        return pd.DataFrame(columns, pd.Index([*CAUSES, "VaR"], name="cause"))

    def _heading(self) -> str:
        return (
            f"A year's total of {self.frequency.rate:,.4g} losses ({self.frequency.law}), from {len(self.losses):,} in "
            f"{self.frequency.years:.1f} years: gamma {self.gamma}, mean {self.mean}"
        )

    def _table(self) -> pd.DataFrame:
        return self.summary(LEVELS[-1]).drop(columns="grid_error") if self.categories else super()._table()

    def plot(self, ax: "Axes | None" = None, kind: str = "return-level", level: float = 0.999) -> "Axes":
        """One of "return-level", "years", "counts" and "path", which is of VaR at `level`."""
        return reporting().plot_annual(reporting().AnnualStudy(self, level), ax, kind)

    def to_html(self, path: str | PathLike[str], levels: Levels = LEVELS, confidence: float = 0.95) -> None:
        """Write a one-file report, whose verdict is on the highest of `levels`."""
        reporting().AnnualStudy(self, levels, confidence).to_html(path)
