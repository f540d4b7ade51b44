"""Rules that look for a trend in the scaled log spacings Z(j) = j ln(X(j)/X(j+1)), which a Pareto tail lacks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsrisk._kernel import Array
from tsrisk.errors import FitError
from tsrisk.thresholds.rule import Choice, Search, clipped, lowest, positive_part, second_order

GUILLOU_HALL_CRITICAL = 1.25


def hill_and_trend(positive: Array) -> tuple[NDArray[Any], Array, Array]:
    """For k = 1, ..., n - 1: k, Hill's estimate, and W(k) = mean of (j/(k+1) - 1/2) Z(j)."""
    ks = np.arange(1, positive.size)
    spacings = ks * np.log(positive[:-1] / positive[1:])
    hills = np.cumsum(spacings) / ks
    return ks, hills, np.cumsum(ks * spacings) / ks / (ks + 1) - hills / 2


def guillou_hall(descending: Array, search: Search) -> Choice:
    """Guillou and Hall (2001): the k from which the local root mean square of the trend test stays over 1.25."""
    positive, k_min = positive_part(descending, search)
    ks, hills, trends = hill_and_trend(positive)
    tests = np.divide(12 * (ks + 1.0) ** 2 / ks * trends**2, hills**2, out=np.zeros(ks.size), where=hills > 0)
    sums, ks = np.append(0.0, np.cumsum(tests)), ks[ks + ks // 2 < positive.size]
    local = np.sqrt((sums[ks + ks // 2] - sums[ks - ks // 2 - 1]) / (2 * (ks // 2) + 1))
    k = int(ks[local <= GUILLOU_HALL_CRITICAL].max(initial=0)) + 1
    return Choice(*clipped(k, k_min, max(int(ks[-1]), k_min)), lambda: (ks, local))


def goegebeur(descending: Array, search: Search) -> Choice:
    """Goegebeur, Beirlant and de Wet (2008): the relative mean squared error, by the Lewis kernel."""
    positive, k_min = positive_part(descending, search)
    rho, flags = second_order(positive, search)
    ks, hills, trends = (part[max(k_min, 10) - 1 : -1] for part in hill_and_trend(positive))
    return lowest(ks, 1 / ks + (2 * (2 - rho) / rho * trends / hills) ** 2, flags)


def beirlant(descending: Array, search: Search) -> Choice:
    """Beirlant et al. (2002), with ρ = -1: the median of the best k by regressions on 3 to n/2 spacings."""
    positive, k_min = positive_part(descending, search)
    ks, hills, trends = (part[2 : positive.size // 2] for part in hill_and_trend(positive))
    with np.errstate(all="ignore"):
        best = np.cbrt(2 * (ks * (hills / (12 * trends) - 0.5)) ** 2)
    if np.isnan(best).all():
        raise FitError("The largest half of the values are all equal, so they have no Pareto tail. Check for a cap.")
    return Choice(*clipped(float(np.nanmedian(best)), k_min, positive.size - 1), lambda: (ks, best))
