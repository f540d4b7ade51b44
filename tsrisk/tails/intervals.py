"""Measures of a law become estimates with intervals, one at a time or jointly."""

from collections.abc import Sequence
from math import hypot, isfinite, isnan, nan

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tsrisk._checks import check_level
from tsrisk._kernel import Array
from tsrisk.errors import InputError, unique_flags
from tsrisk.evt.hac import Hac, critical_value
from tsrisk.evt.joint import pointwise_confidence
from tsrisk.results import Estimate, interval
from tsrisk.tails.bootstrap import Bootstrap, standard_error
from tsrisk.tails.law import Law, TailOptions
from tsrisk.tails.measures import Measure

VARIANCES = ("hac", "published", "bootstrap")


class Intervals:
    """`variance` is what is in fact used: "hac" becomes "bootstrap" for a law with no influence series."""

    def __init__(self, law: Law, method: str, options: TailOptions, variance: str, hac: Hac) -> None:
        if variance == "published" and law.published_gamma_error(hac.kernel) is None:
            which = f"estimator={options.estimator!r}" if options.estimator else f"method={method!r}"
            raise InputError(f"No paper gives a variance for {which}. Use variance='hac'.")
        self.law, self.hac, self._seed = law, hac, options.seed
        self.variance = variance if law.has_influence else "bootstrap"
        self.bootstrap = Bootstrap(law, method, options, int(hac.bandwidth), hold_k=variance != "bootstrap")

    def estimates(self, measures: Sequence[Measure], confidence: float, joint: bool = False) -> list[Estimate]:
        """With `joint`, the intervals all hold together with `confidence`. Hoga's do so as they are (Theorem 2)."""
        confidence, published = check_level(confidence, "confidence"), self.variance == "published"
        origins = [measure.origin(self.law, published) for measure in measures]
        values, errors, sketches = [], [], []
        for measure in measures:
            value, influence, flags = measure.of(self.law)
            values.append((value, flags))
            if published:
                errors.append(measure.published_error(self.law, self.hac.kernel))
            elif self.variance == "hac":
                errors.append(
                    nan
                    if influence is None
                    else hypot(self.hac.standard_error(influence), measure.choice_error(self.law))
                )
                if joint and influence is not None:
                    sketches.append(self.hac.sketch(influence))
        if self.variance == "bootstrap":
            for (value, _), origin, draws in zip(values, origins, self.bootstrap.draws(measures), strict=True):
                errors.append(standard_error(draws, value, origin is not None))
                sketches += [_normal_scores(draws)] * (joint and isfinite(value))

        each = pointwise_confidence(np.array(sketches), confidence, self._seed) if sketches else confidence
        critical = (
            ndtri(0.5 + each / 2)
            if published
            else critical_value(each, self.law.n, self.hac.bandwidth, self.hac.kernel)
        )
        estimates = []
        for (value, flags), se, origin in zip(values, errors, origins, strict=True):
            se, start = se if isfinite(value) else nan, origin or 0.0
            lower, upper = interval(value - start, se, critical, origin is not None)
            flags = self.law.flags + flags
            if isfinite(value) and isnan(upper):
                flags += ("no_interval",)
            estimates.append(
                Estimate(value, se, start + float(lower), start + float(upper), confidence, unique_flags(flags))
            )
        return estimates


def _normal_scores(draws: Array) -> Array:
    ranks = pd.Series(draws).rank()
    return np.nan_to_num(ndtri(ranks.to_numpy() / (ranks.count() + 1)))


def risk_columns(var: Estimate, es: Estimate) -> dict[str, float | str]:
    """VaR and ES at one level, under the names that they have in a forecast frame."""
    columns: dict[str, float | str] = {}
    for name, estimate in (("VaR", var), ("ES", es)):
        columns |= {name: estimate.value, f"{name}_lower": estimate.lower, f"{name}_upper": estimate.upper}
    return columns | {"flags": ";".join(unique_flags(var.flags + es.flags))}
