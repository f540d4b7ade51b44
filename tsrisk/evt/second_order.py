"""Second-order parameters and the bias correction of POT (Troop et al. 2021, sections 3 to 5)."""

from math import exp, inf, isfinite, log, nan

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.evt.gpd import shortfall_factor


@kernel
def log_moment_path(descending: Array) -> Array:
    """Row m holds ln M1, ln(M2/2)/2 and ln(M3/6)/3, where Mj = mean of ln(X(i)/X(m+1))^j over i <= m.

    `descending` must be positive. Lowering the threshold adds one spacing to every log excess, so the
    sums are updated by the binomial formula and nothing cancels.
    """
    out = np.full((descending.size, 3), nan)
    first = second = third = 0.0
    for m in range(1, descending.size):
        spacing = log(descending[m - 1] / descending[m])
        third += spacing * (3.0 * second + spacing * (3.0 * first + spacing * m))
        second += spacing * (2.0 * first + spacing * m)
        first += spacing * m
        out[m, 0], out[m, 1], out[m, 2] = log(first / m), log(second / (2 * m)) / 2, log(third / (6 * m)) / 3
    return out


@kernel
def fraga_alves(moments: Array, m: int, tau: float) -> float:
    """-|ρ̂| of equation (12), from row `m` of `log_moment_path`."""
    one, two, three = moments[m, 0], moments[m, 1], moments[m, 2]
    t = (one - two) / (two - three)
    if tau != 0.0:
        t = (exp(tau * (one - two)) - 1.0) / (1.0 - exp(tau * (three - two)))
    return -abs(3.0 * (t - 1.0) / (t - 3.0))


@kernel
def _most_stable_run(moments: Array, step: int) -> Array:
    """ρ̂ at every m of the longest run, over τ = -1.5, -1.25, ..., 1.5, that is equal to one decimal."""
    last = moments.shape[0] - 1
    best_tau, best_start, best_stop = 0.0, 0, -1
    for quarter in range(-6, 7):
        tau, start, previous = quarter / 4, 0, nan
        for grid in range(step, last + step, step):
            m = min(grid, last)
            rounded = np.rint(10.0 * fraga_alves(moments, m, tau))
            if rounded != previous:
                start, previous = m, rounded
            if isfinite(rounded) and m - start > best_stop - best_start:
                best_tau, best_start, best_stop = tau, start, m
    run = np.empty(best_stop - best_start + 1)
    for i in range(run.size):
        run[i] = fraga_alves(moments, best_start + i, best_tau)
    return run


def adaptive_rho(descending: Array) -> float:
    """ADARHO (preprint, algorithm 1) on positive values. NaN if ρ̂ exists nowhere on the grid.

    The paper's grid of m has steps of 100. Samples under 5,000 get a finer one, of about 50 points.
    """
    step = min(100, max(1, descending.size // 50))
    run = np.sort(_most_stable_run(log_moment_path(descending), step))
    return float(run[(run.size - 1) // 2] + run[run.size // 2]) / 2 if run.size else nan


@kernel
def correct_parameters(
    shape: float, scale: float, rho: float, first: float, second: float
) -> tuple[float, float, float]:
    """Â and the corrected shape and scale, (13) to (15), from the MLE and the log moments M1 and M2."""
    a = (shape + rho) * (1.0 - rho) ** 2 * (second - 2.0 * first * first) / (2.0 * shape * rho * first)
    bias = a / ((1.0 - rho) * (1.0 + shape - rho))
    return a, shape - bias * (1.0 + shape), scale * (1.0 + bias * rho)


@kernel
def error_factor(shape: float, rho: float, ratio: float) -> float:
    """K of Theorem 3.1, written as (d(ξ) - d(ξ+ρ)) / ρ. This form has no pole at ξ = 0 or ξ + ρ = 0."""
    if abs(rho) < 1e-5:
        return -shortfall_factor(shape + rho / 2.0, ratio)[1]
    return (shortfall_factor(shape, ratio)[0] - shortfall_factor(shape + rho, ratio)[0]) / rho


@kernel
def corrected_shortfall(shape: float, scale: float, rho: float, first: float, second: float, ratio: float) -> float:
    """UPOT's ES less the threshold, (16) to (19), as a function of the uncorrected estimates."""
    a, shape, scale = correct_parameters(shape, scale, rho, first, second)
    if shape >= 1.0:
        return inf
    return scale * (shortfall_factor(shape, ratio)[0] - a * error_factor(shape, rho, ratio))
