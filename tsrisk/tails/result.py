"""A fitted tail."""

from dataclasses import dataclass, field
from math import inf, isinf, nan
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tsrisk._checks import check_level
from tsrisk._kernel import Array
from tsrisk.errors import Flags, unique_flags
from tsrisk.evt.hac import critical_value, standard_error
from tsrisk.results import Estimate, Printable, interval
from tsrisk.tails.law import Law

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Tail(Printable):
    """What `fit_tail` returns. VaR and ES are in the units of the sample."""

    method: str
    variance: str
    bandwidth: int
    _law: Law = field(repr=False)

    @property
    def n(self) -> int:
        return self._law.n

    @property
    def k(self) -> int | None:
        """The number of observations above the threshold, or None if the method has no threshold."""
        return self._law.k

    @property
    def threshold(self) -> float:
        return self._law.threshold

    @property
    def flags(self) -> Flags:
        return unique_flags(self._law.flags)

    @property
    def params(self) -> dict[str, float]:
        """The fitted parameters. Where UPOT corrects, they include "rho", "A" and the uncorrected MLE."""
        return self._law.params()

    @property
    def gamma(self) -> Estimate:
        """The extreme value index (the shape, for a GPD) with a 95% interval. NaN without a threshold."""
        influence = self._law.gamma_influence()
        se = self._law.published_gamma_error() if self.variance == "published" else None
        return self._estimate(self._law.gamma, influence, se, 0.95, self._law.positive_gamma, ())

    def var(self, level: float, confidence: float = 0.95) -> Estimate:
        """Value at risk: the loss that is exceeded with probability 1 - `level`."""
        return self._measure(0, level, confidence)

    def es(self, level: float, confidence: float = 0.95) -> Estimate:
        """Expected shortfall: the mean loss beyond VaR. It is `inf`, and flagged, if the tail has no mean."""
        return self._measure(1, level, confidence)

    def _measure(self, row: int, level: float, confidence: float) -> Estimate:
        p = 1 - check_level(level)
        risk = self._law.risk(p)
        published = self._law.published_errors(p) if self.variance == "published" else None
        log_scale = published is None or self._law.positive_gamma  # Troop's interval (21) is symmetric
        se = None if published is None else published[row]
        return self._estimate((risk.var, risk.es)[row], risk.influence[row], se, confidence, log_scale, risk.flags)

    def _estimate(
        self, value: float, influence: Array | None, se: float | None, confidence: float, log_scale: bool, flags: Flags
    ) -> Estimate:
        confidence = check_level(confidence, "confidence")
        if se is None:
            se = nan if influence is None else standard_error(influence, float(self.bandwidth))
            critical = critical_value(confidence, self.n, self.bandwidth)
        else:
            critical = ndtri(0.5 + confidence / 2)
        se = nan if isinf(value) else se
        lower, upper, too_wide = interval(value, se, critical, log_scale)
        if too_wide:
            flags += ("no_interval",)
        return Estimate(value, se, float(lower), float(upper), confidence, unique_flags(self.flags + flags))

    def _heading(self) -> str:
        text = f"Tail by {self.method} of {self.n:,} observations"
        if self.k is not None:
            text += f": k = {self.k:,}, threshold {self.threshold:.6g}, gamma {self.gamma}"
        return text

    def _table(self) -> pd.DataFrame:
        reach = 1 / self.n if self.method == "empirical" else 0.0
        start = (self.k or 0) / self.n if self.variance == "published" else inf
        rows: list[dict[str, Any]] = [
            {"measure": name, "level": level, "value": e.value, "lower": e.lower, "upper": e.upper}
            | {"flags": ", ".join(e.flags)}
            for level in (0.975, 0.99, 0.999)
            if reach <= np.round(1 - level, 9) < start
            for name, e in (("VaR", self.var(level)), ("ES", self.es(level)))
        ]
        return pd.DataFrame(rows)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The fitted quantiles against the sample's, by return period."""
        from tsrisk.reporting.plots import plot_tail

        return plot_tail(self, ax)

    def to_html(self, path: str | PathLike[str]) -> None:
        """Write a one-file report."""
        from tsrisk.reporting.report import write_tail

        write_tail(self, path)
