"""VaR and ES of the next day's loss, with their standard errors."""

from math import hypot, isfinite, nan, sqrt
from typing import NamedTuple

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.errors import FitError, Flags
from tsrisk.evt.hac import Hac, bartlett
from tsrisk.filters.base import Filter, Outlook
from tsrisk.tails.bootstrap import Bootstrap, standard_error
from tsrisk.tails.law import Law
from tsrisk.tails.measures import RiskMeasure


class Fit(NamedTuple):
    filter: Filter
    law: Law
    flags: Flags
    hac: Hac
    bootstrap: Bootstrap | None  # for a law with no influence series


class Figures(NamedTuple):
    VaR: float
    ES: float
    VaR_se: float
    ES_se: float
    VaR_mc_error: float = 0.0
    ES_mc_error: float = 0.0


NO_FORECAST: tuple[Figures, Flags] = Figures(nan, nan, nan, nan, nan, nan), ("no_forecast",)


@kernel
def _with_filter_error(influence: Array, value: float, filter_errors: Array) -> Array:
    """The influence series, in volatilities, of a forecast whose residual VaR or ES is `value`."""
    total = np.empty(influence.size)
    for t in range(influence.size):
        total[t] = influence[t] + filter_errors[0, t] + value * filter_errors[1, t]
    return total


@kernel
def bartlett_errors(influence: Array, var: float, es: float, errors: Array, bandwidth: float) -> tuple[float, float]:
    """The sampling errors of VaR and ES, with the filter's `errors`."""
    of_var = bartlett(_with_filter_error(influence[0], var, errors), bandwidth)
    of_es = bartlett(_with_filter_error(influence[1], es, errors), bandwidth)
    return sqrt(of_var / influence.shape[1]), sqrt(of_es / influence.shape[1])


def lengthened(influence: Array, n: int) -> Array:
    """The influence series of an estimate from the last of `n` days, as one over them all."""
    own = influence.shape[-1]
    if own >= n:
        return influence if own == n else influence[..., -n:]
    return np.concatenate([np.zeros((*influence.shape[:-1], n - own)), influence * (n / own)], axis=-1)


def frame_of(outlook: Outlook) -> tuple[float, float]:
    """The origin and the unit that turn a residual into a loss."""
    return (0.0, 1.0) if outlook.process is None else (outlook.mean, outlook.volatility)


class OneDay:
    """Its figures are those of the residuals. `errors` are the filter's, as in an `Outlook`."""

    def __init__(self, fit: Fit, outlook: Outlook) -> None:
        self.fit, self.outlook = fit, outlook
        self.origin, self.unit = frame_of(outlook)
        self.errors = lengthened(outlook.net_errors if fit.law.fitted else outlook.errors, fit.law.n)

    def survival(self, loss: float) -> float:
        return self.fit.law.survival((loss - self.origin) / self.unit)

    def figures(self, p: float, errors: Array | None = None) -> tuple[Figures, Flags]:
        """The errors of a bootstrap, of the choice of k and of the choice of filter are added as if independent."""
        fit, errors = self.fit, self.errors if errors is None else errors
        try:
            var, es, influence, flags = fit.law.risk(p)
        except FitError:  # the empirical fallback, at a level beyond the window
            return NO_FORECAST
        influence = np.zeros((2, fit.law.n)) if influence is None else influence
        others = fit.law.choice_errors(p)
        if fit.bootstrap is not None:
            draws = fit.bootstrap.draws([RiskMeasure(0, p), RiskMeasure(1, p)])
            others = standard_error(draws[0], var, True), standard_error(draws[1], es, True)

        if fit.hac.kernel == "bartlett":
            of_var, of_es = bartlett_errors(influence, var, es, errors, fit.hac.bandwidth)
        else:
            rows = zip(influence, (var, es), strict=True)
            of_var, of_es = (fit.hac.standard_error(_with_filter_error(own, value, errors)) for own, value in rows)
        var_se = hypot(of_var, others[0], self.outlook.other_error * var) if isfinite(var) else nan
        es_se = hypot(of_es, others[1], self.outlook.other_error * es) if isfinite(es) else nan
        return Figures(var, es, var_se, es_se), flags
