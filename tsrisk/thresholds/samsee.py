"""The smooth estimate of the mean squared error of Hill's estimator (Schneider et al. 2021, section 3)."""

from math import log

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.evt.index import FROM_MOMENTS, log_moments
from tsrisk.thresholds.rule import Choice, Search, lowest, positive_part, second_order

MAX_OTHER_RHO = 20_000  # positive values: AD takes quadratic time unless ρ = -1
_STEP = 0.3


@kernel
def _window_sums(hills: Array, gaps: Array, rates: Array, weights: Array) -> Array:
    """For each K, three sums over k <= K: of the mean b of hills[k..K], of b², and of gaps[k] × b.

    The window's length m enters through 1/m = Σ weight × exp(-rate × m) and its derivative, so for each
    rate the sums obey a recursion. That takes linear time and, unlike a convolution, cancels nothing.
    """
    out, size = np.empty((3, hills.size)), rates.size
    decays, ones, totals, squares = np.exp(-rates), np.zeros(size), np.zeros(size), np.zeros(size)
    gap_ones, gap_totals = np.zeros(size), np.zeros(size)
    for last in range(hills.size):
        hill, gap = hills[last], gaps[last]
        means = mean_squares = products = 0.0
        for j in range(size):
            one, gap_one = ones[j] + 1.0, gap_ones[j] + gap
            squares[j] = decays[j] * (squares[j] + hill * (2.0 * totals[j] + hill * one))
            totals[j] = decays[j] * (totals[j] + hill * one)
            gap_totals[j] = decays[j] * (gap_totals[j] + hill * gap_one)
            ones[j], gap_ones[j] = decays[j] * one, decays[j] * gap_one
            means += weights[j] * totals[j]
            mean_squares += weights[j] * rates[j] * squares[j]
            products += weights[j] * gap_totals[j]
        out[0, last], out[1, last], out[2, last] = means, mean_squares, products
    return out


def deviations(hills: Array, gaps: Array) -> Array:
    """AD(K) of (17) for K = 1, 2, ..., from Hill's estimates and de Vries' less those."""
    counts, hills = np.arange(1, hills.size + 1), hills - hills.mean()
    # The trapezoid rule for 1/m = ∫ exp(s - m e^s) ds. The last node, at rate 0, stands for all the lower ones.
    rates = np.exp(np.arange(3.6, log(1e-7 / hills.size), -_STEP))
    weights = _STEP * np.append(rates, rates[-1] / np.expm1(_STEP))
    means, squares, products = _window_sums(hills, gaps, np.append(rates, 0.0), weights)
    overall = np.cumsum(hills) / counts
    total = np.cumsum(gaps**2) + 2 * products + squares - 2 * overall * (np.cumsum(gaps) + means)
    return total / counts + overall**2


def _bias(sums: Array, upper: int, rho: float) -> Array:
    """b(k, K) / δ(k/K) for k = 1, ..., K = `upper`. `sums` holds the running sums of Hill's estimates from 0."""
    bias = (sums[upper] - sums[:upper]) / np.arange(upper, 0, -1) - sums[upper] / upper
    if rho != -1:
        logs = np.log(upper / np.arange(1, upper))
        bias[:-1] *= -rho * np.expm1(logs) / np.expm1(-rho * logs)
    return bias


def samsee(descending: Array, search: Search) -> Choice:
    """(18) picks the range K* over which the bias is estimated, and (19) or (21) picks k within it."""
    positive, k_min = positive_part(descending, search, None if search.rho in (None, -1) else MAX_OTHER_RHO)
    rho, flags = second_order(positive, search)
    hills, squares = log_moments(positive, positive.size - 1)
    gaps = np.divide(squares, 2 * hills, out=np.zeros(hills.size), where=hills > 0) - hills
    sums = np.append(0.0, np.cumsum(hills))
    if rho == -1:
        ad = deviations(hills, gaps)
    else:
        ad = np.array([np.mean((gaps[:upper] + _bias(sums, upper, rho)) ** 2) for upper in range(1, hills.size + 1)])

    places = np.arange(k_min, ad.size - 2)  # K - 1, for every K above k_min with two neighbours on each side
    slopes = np.sum([np.abs(ad[places] - ad[places + i]) / abs(i) for i in (-2, -1, 1, 2)], axis=0)
    upper = int(places[slopes.argmin()]) + 1
    gamma = FROM_MOMENTS["jackknife"](hills[upper - 1], squares[upper - 1])
    ks = np.arange(k_min, upper)
    return lowest(ks, gamma**2 / ks + ((1 - rho) / rho * _bias(sums, upper, rho)[ks - 1]) ** 2, flags)
