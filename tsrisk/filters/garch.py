"""A compiled optimiser of arch's Gaussian likelihood for AR(1)-GARCH(1,1) and AR(1)-GJR-GARCH(1,1).

    y(t) = const + phi y(t-1) + e(t)
    h(t) = omega + (alpha + gamma [e(t-1) < 0]) e(t-1)² + beta h(t-1)

`params` is (const, phi, omega, alpha, beta), followed by gamma for GJR. The series has unit variance.
"""

from math import inf, log, pi, sqrt

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.evt.numerics import dot, sum_of_logs
from tsrisk.filters.constrained import constrained_step
from tsrisk.filters.influence import gaussian_information

# arch's constraints, as rows of _NORMALS @ params >= floors. The last two are for GJR alone.
_NORMALS = np.array(
    [
        [0, 0, 1, 0, 0, 0],  # omega >= 1e-8 × residual variance
        [0, 0, 0, 1, 0, 0],  # alpha >= 0
        [0, 0, 0, 0, 1, 0],  # beta >= 0
        [0, 0, 0, -1, -1, -0.5],  # persistence <= 1
        [0, 0, 0, 1, 0, 1],  # alpha + gamma >= 0
        [0, 0, 0, -1, 0, 0],  # alpha <= 1
    ]
)

# (alpha, beta) to start from: the usual market, then very long, very short and long memory.
_STARTS = ((0.08, 0.9), (0.003, 0.996), (0.2, 0.1), (0.02, 0.975))
# Rival local maxima arise where clustering is weak. A fit that beats constant variance by this much
# log-likelihood is taken without trying the other starts.
_CLEAR_GAIN = 50.0


@kernel
def least_squares(y: Array) -> tuple[float, float, float, float]:
    """The AR(1) const and phi, the variance of their residuals, and arch's backcast of h(0)."""
    n = y.size - 1
    before = after = 0.0
    for t in range(n):
        before += y[t] / n
        after += y[t + 1] / n
    phi = (dot(y, y[1:], n) - n * before * after) / (dot(y, y, n) - n * before * before)
    const = after - phi * before
    variance = 0.0
    for t in range(n):
        variance += (y[t + 1] - const - phi * y[t]) ** 2 / n
    backcast, weight, weights = 0.0, 1.0, 0.0
    for t in range(min(75, n)):
        backcast += weight * (y[t + 1] - const - phi * y[t]) ** 2
        weights += weight
        weight *= 0.94
    return const, phi, variance, backcast / weights


@kernel
def workspace(n: int) -> tuple[Array, Array, Array, Array]:
    """Room for what `run` computes from `n` values."""
    return np.empty(n - 1), np.empty(n), np.empty((2, n)), np.empty((6, n))


@kernel
def run(y: Array, params: Array, backcast: float, work: tuple[Array, Array, Array, Array]) -> float:
    """Filter `y` and return the log-likelihood.

    `work` is filled with the standardised residuals, and with the volatility and the slopes a and b (see
    `filters.influence`) of days 1 to n. The last of these is tomorrow.
    """
    residuals, volatility, mean_slopes, slopes = work
    n = y.size - 1
    const, phi, omega, alpha, beta = params[0], params[1], params[2], params[3], params[4]
    gamma = params[5] if params.size == 6 else 0.0

    variance = omega + (alpha + 0.5 * gamma + beta) * backcast
    by_const, by_phi, by_omega, by_alpha, by_beta, by_gamma = 0.0, 0.0, 1.0, backcast, backcast, 0.5 * backcast
    for t in range(n + 1):
        volatility[t] = variance
        slopes[0, t], slopes[1, t], slopes[2, t] = by_const, by_phi, by_omega
        slopes[3, t], slopes[4, t], slopes[5, t] = by_alpha, by_beta, by_gamma
        if t < n:
            shock = y[t + 1] - const - phi * y[t]
            negative = min(shock, 0.0)
            response = alpha * shock + gamma * negative
            residuals[t] = shock
            by_const = beta * by_const - 2.0 * response
            by_phi = beta * by_phi - 2.0 * response * y[t]
            by_omega = beta * by_omega + 1.0
            by_alpha = beta * by_alpha + shock * shock
            by_beta = beta * by_beta + variance
            by_gamma = beta * by_gamma + negative * negative
            variance = beta * variance + (omega + response * shock)

    log_variances = sum_of_logs(volatility[:n])
    precision = mean_slopes[0]
    for t in range(n + 1):
        volatility[t] = sqrt(volatility[t])
    for t in range(n + 1):
        precision[t] = 1.0 / volatility[t]
    for t in range(n + 1):
        mean_slopes[1, t] = y[t] * precision[t]
    for t in range(n):
        residuals[t] *= precision[t]
    for i in range(params.size):
        for t in range(n + 1):
            slopes[i, t] *= 0.5 * precision[t] * precision[t]
    return -0.5 * (n * log(2.0 * pi) + log_variances + dot(residuals, residuals, n))


@kernel
def _score(work: tuple[Array, Array, Array, Array], size: int) -> Array:
    residuals, _, mean_slopes, slopes = work
    score = np.empty(size)
    for i in range(size):
        total = dot(mean_slopes[i], residuals, residuals.size) if i < 2 else 0.0
        for t in range(residuals.size):
            total += slopes[i, t] * (residuals[t] * residuals[t] - 1.0)
        score[i] = total
    return score


@kernel
def _learn_curvature(curvature: Array, step: Array, score: Array, new_score: Array) -> bool:
    """The BFGS update, in place. False if the likelihood is not concave along `step`."""
    size = step.size
    fall, expected = np.empty(size), np.empty(size)
    for i in range(size):
        fall[i], expected[i] = score[i] - new_score[i], dot(curvature[i], step, size)
    found, modelled = dot(fall, step, size), dot(expected, step, size)
    if not found > 1e-3 * modelled:
        return False
    for i in range(size):
        for j in range(size):
            curvature[i, j] += fall[i] * fall[j] / found - expected[i] * expected[j] / modelled
    return True


@kernel
def _climb(y: Array, params: Array, backcast: float, normals: Array, floors: Array) -> float:
    """Move `params` to a local maximum and return its log-likelihood, or -inf if there is no convergence.

    Fisher scoring brings it near. Under heavy tails the expected curvature is far from the observed one
    and scoring then crawls, so BFGS updates of that curvature finish the climb.
    """
    size, n = params.size, y.size - 1
    work = workspace(y.size)
    trial, slack = np.empty(size), np.empty(floors.size)
    best = run(y, params, backcast, work)
    score, curvature = _score(work, size), gaussian_information(work[2], work[3][:size], n)
    for _ in range(200):
        for c in range(floors.size):
            slack[c] = max(dot(normals[c], params, size) - floors[c], 0.0)
        step = constrained_step(curvature, score, normals, slack)
        gain = dot(score, step, size)
        if gain < 1e-7:
            return best if gain > -1e-4 else -inf
        for halvings in range(31):
            for i in range(size):
                trial[i] = params[i] + step[i]
            trial[2], trial[3], trial[4] = max(trial[2], floors[0]), max(trial[3], 0.0), max(trial[4], 0.0)
            reached = run(y, trial, backcast, work)
            if reached >= best + 0.1 * dot(score, step, size):
                break
            if halvings == 30:
                return best if gain < 1e-3 else -inf
            for i in range(size):
                step[i] *= 0.5
        new_score = _score(work, size)
        if reached - best > 0.5 or not _learn_curvature(curvature, step, score, new_score):
            curvature = gaussian_information(work[2], work[3][:size], n)
        best, score = reached, new_score
        for i in range(size):
            params[i] = trial[i]
    return -inf


def fit(y: Array, asymmetric: bool) -> Array | None:
    """The maximum-likelihood `params`, or None if no start converges. The starts depend on `y` alone."""
    size, count = (6, 6) if asymmetric else (5, 4)
    const, phi, variance, backcast = least_squares(y)
    if not variance > 1e-12:  # the mean explains everything
        return None
    normals = _NORMALS[:count, :size].copy()
    floors = np.array([1e-8 * variance, 0.0, 0.0, -1.0, 0.0, -1.0][:count])
    constant_variance = -0.5 * (y.size - 1) * (log(2 * pi * variance) + 1)
    best, best_params = -inf, None
    for turn, (alpha, beta) in enumerate(_STARTS):
        params = np.array([const, phi, variance * (1 - alpha - beta), alpha, beta, 0.0][:size])
        reached = _climb(y, params, backcast, normals, floors)
        if reached > best + 1e-5:  # the same maximum, found again, must not win by rounding
            best, best_params = reached, params
        if turn == 0 and best > constant_variance + _CLEAR_GAIN:
            break
    return best_params
