"""Signs that forecasts were handed over with the wrong sign, level or units."""

import numpy as np
from scipy.special import bdtr, bdtrc

from tsrisk.backtesting.case import Case

USUAL_LEVELS = (0.9, 0.95, 0.975, 0.99, 0.995, 0.999)


def _chance(hits: int, n: int, level: float) -> float:
    return 2 * float(min(bdtr(hits, n, 1 - level), bdtrc(hits - 1, n, 1 - level)))


def likely_mistake(case: Case) -> str:
    """Only where the count of exceedances is far off, and something simple would put it right. Otherwise empty."""
    hits, n = int(case.hits.sum()), case.n
    typical, spread = float(np.median(np.abs(case.var))), float(np.abs(case.loss).mean())
    if case.level >= 0.9 and np.mean(case.var < 0) > 0.9:
        return "VaR is negative, and losses count as positive here: negate VaR and ES?"
    if spread and typical and case.level >= 0.9 and not 0.1 < typical / spread < 60:
        return f"VaR is {typical / spread:.2g} times the mean size of the losses: are both in the same units?"
    if _chance(hits, n, case.level) > 1e-4:
        return ""
    # Markets fall harder than they rise, so a thin-tailed model with the right sign may fit the gains too.
    skew_explains = 1 < hits / (n * case.p) < 3
    if not skew_explains and _chance(int((-case.loss > case.var).sum()), n, case.level) > 0.2:
        return "the gains, and not the losses, exceed VaR as often as they should: is the sign of the losses wrong?"
    level = max(USUAL_LEVELS, key=lambda usual: _chance(hits, n, usual))
    if hits and _chance(hits, n, level) > 0.05:
        return f"{hits:,} exceedances would fit level {level:g}: is the model that poor, or the level wrong?"
    return ""
