"""Checks of what the tail methods assume: a heavy tail, of Pareto shape, and extremes that come singly."""

from math import isnan, log, nan, sqrt

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr

from tsrisk._kernel import Array
from tsrisk.evt import gpd, hill
from tsrisk.evt.extremal_index import intervals_estimate
from tsrisk.evt.hac import Hac
from tsrisk.tails.law import Law

SIGNIFICANCE = 0.05
MIN_EXCESSES = 10


def check_tail(law: Law, shift: float) -> pd.DataFrame:
    """At the law's threshold, or else at the 90th percentile. Indexed by check: estimate, p_value, answer."""
    threshold = float(law.descending[law.n // 10]) if law.k is None else law.threshold
    excesses = law.descending[law.descending > threshold] - threshold
    k, theta = excesses.size, intervals_estimate(law.values, threshold)
    shape = gamma = heavy_p = pareto_p = cluster_p = nan
    if k >= MIN_EXCESSES:
        shape, scale = gpd.fit_mle(excesses)
        # Independent extremes have exponential gaps, and ln θ̂ then has a variance of about 1/k.
        cluster_p = float(ndtr(log(theta) * sqrt(k))) if theta < 1 else 1.0
        of_shape = gpd.influence(law.values, threshold, k, shape, scale)[0] if shape > -0.5 else np.zeros(law.n)
        heavy_p = float(ndtr(-shape * sqrt(k / _inflation(of_shape))))
        if (anchor := threshold + shift) > 0:
            logs, above = hill.log_excesses(law.values + shift, anchor, k)
            gamma = float(logs.sum()) / k
            # A Pareto tail is the GPD with scale = shape × threshold. Both mean log-likelihoods are -ln σ - ξ - 1.
            ratio = 2 * k * (log(gamma * anchor) + gamma - log(scale) - shape)
            of_gap = of_shape - (logs - gamma * above) * law.n / k
            pareto_p = float(chdtrc(1, max(ratio, 0) / _inflation(of_gap)))

    heavy = "yes" if heavy_p < SIGNIFICANCE else "unclear" if shape > 0 else "no"
    rows = {
        "heavy_tail": (shape, heavy_p, heavy),
        "pareto_shape": (gamma, pareto_p, "no" if pareto_p < SIGNIFICANCE else "yes"),
        "clustering": (theta, cluster_p, "yes" if cluster_p < SIGNIFICANCE else "no"),
    }
    rows = {name: (value, p, "not run" if isnan(p) else answer) for name, (value, p, answer) in rows.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "p_value", "answer"]).rename_axis("check")


def doubts_pareto(checks: pd.DataFrame) -> bool:
    return "no" in (checks.at["heavy_tail", "answer"], checks.at["pareto_shape", "answer"])


def _inflation(influence: Array) -> float:
    """By how much serial dependence multiplies the variance, and never by less than 1."""
    independent = float(influence.var()) / influence.size
    return max(1.0, Hac.default(influence.size).standard_error(influence) ** 2 / independent) if independent else 1.0
