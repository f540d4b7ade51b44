"""The compiled recursions of GARCH and its kin, with their slopes.

    y(t) = const + phi y(t-1) + e(t)
    s(t) = omega + (alpha + gamma [e(t-1) < 0]) |e(t-1)|^power + (delta + zeta [y(t-1) < 0]) x(t-1) + beta s(t-1)

s is the volatility to the `power`: 2 gives GARCH and GJR as arch has them, and 1 the threshold model in deviations.
x is a realized measure to the same power. zeta turns on the sign of y, not of e, so that the likelihood is continuous.
The series has unit variance.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from tsrisk._kernel import Array, inlined, inner, kernel
from tsrisk.evt.numerics import accumulate, dot, sum_of_logs

# The places in `params`, which has delta and zeta only if there is a measure. It ends with the shape of the
# shocks' law: see `filters.density`.
CONST, PHI, OMEGA, ALPHA, BETA, GAMMA, DELTA, ZETA = range(8)
INVERSE_NU, SKEW = -2, -1


class Data(NamedTuple):
    """What the recursions read. `lagged` has one more entry, for tomorrow, and `backcast` stands for s(0).

    Without a measure, `x` is any finite series.
    """

    y: Array
    lagged: Array
    x: Array
    power: int
    backcast: float


class Work(NamedTuple):
    """What they write. All but the standardised residuals end with tomorrow. See `filters.influence` for the slopes."""

    residuals: Array
    volatility: Array
    mean_slopes: Array
    slopes: Array


class Vector(NamedTuple):
    """The parameters, or a slope in each of them."""

    const: float
    phi: float
    omega: float
    alpha: float
    beta: float
    gamma: float
    delta: float
    zeta: float


@inner
def least_squares(y: Array, lagged: Array) -> tuple[float, float, float, float]:
    """const and phi, the variance of their residuals, and arch's backcast of the first variance."""
    n = y.size
    before = after = 0.0
    for t in range(n):
        before += lagged[t]
        after += y[t]
    before, after = before / n, after / n
    variation = dot(lagged, lagged, n) - n * before * before
    phi = (dot(lagged, y, n) - n * before * after) / variation if variation > 0.0 else 0.0
    const = after - phi * before
    variance = 0.0
    for t in range(n):
        variance += (y[t] - const - phi * lagged[t]) ** 2
    backcast, weight, weights = 0.0, 1.0, 0.0
    for t in range(min(75, n)):
        backcast += weight * (y[t] - const - phi * lagged[t]) ** 2
        weights += weight
        weight *= 0.94
    return const, phi, variance / n, backcast / weights


@inner
def workspace(n: int, params: Array) -> Work:
    return Work(np.empty(n), np.empty(n + 1), np.empty((2, n + 1)), np.empty((params.size - 2, n + 1)))


@inlined
def _named(params: Array) -> Vector:
    delta, zeta = (params[DELTA], params[ZETA]) if params.size + INVERSE_NU > DELTA else (0.0, 0.0)
    return Vector(params[CONST], params[PHI], params[OMEGA], params[ALPHA], params[BETA], params[GAMMA], delta, zeta)


@inlined
def _plus(a: Vector, weight: float, b: Vector) -> Vector:
    """a + weight × b."""
    return Vector(
        a.const + weight * b.const,
        a.phi + weight * b.phi,
        a.omega + weight * b.omega,
        a.alpha + weight * b.alpha,
        a.beta + weight * b.beta,
        a.gamma + weight * b.gamma,
        a.delta + weight * b.delta,
        a.zeta + weight * b.zeta,
    )


@inlined
def _lowered(size: float, power: int) -> float:
    """size^(power - 1), without a branch."""
    return (power - 1.0) * size + (2.0 - power)


@inlined
def _first_impacts(backcast: float) -> Vector:
    return Vector(0.0, 0.0, 1.0, backcast, backcast, 0.5 * backcast, backcast, 0.5 * backcast)


@inlined
def _impacts(p: Vector, power: int, y: float, lagged: float, x: float, volatility: float) -> Vector:
    """The slopes of tomorrow's s, with today's held."""
    shock = y - p.const - p.phi * lagged
    negative, gained = 0.5 - np.copysign(0.5, shock), 0.5 - np.copysign(0.5, y)  # 1 or 0
    lowered = _lowered(abs(shock), power)
    size, s = abs(shock) * lowered, volatility * _lowered(volatility, power)
    response = (p.alpha + p.gamma * negative) * power * np.copysign(lowered, -shock)
    return Vector(response, response * lagged, 1.0, size, s, size * negative, x, x * gained)


@inlined
def _next_s(p: Vector, of: Vector) -> float:
    return p.omega + p.alpha * of.alpha + p.gamma * of.gamma + p.delta * of.delta + p.zeta * of.zeta + p.beta * of.beta


@inlined
def _per_s(precision: float, power: int) -> float:
    """The slope of ln volatility in s."""
    return precision * _lowered(0.5 * precision, power)


@kernel
def run(data: Data, params: Array, work: Work) -> float:
    """Fill in the residuals, the volatility and the first of the mean's slopes. Return Σ ln volatility."""
    y, lagged, x, power, backcast = data
    p, n, residuals, s, precision = _named(params), y.size, work.residuals, work.volatility, work.mean_slopes[0]
    s[0] = _next_s(p, _first_impacts(backcast))
    for t in range(n):
        s[t + 1] = _next_s(p, _impacts(p, power, y[t], lagged[t], x[t], 0.0))
    accumulate(s, p.beta)
    logs = sum_of_logs(s[:n]) / power
    for t in range(n + 1):
        work.volatility[t] = volatility = sqrt(s[t]) if power == 2 else s[t]
        precision[t] = 1.0 / volatility
    for t in range(n):
        residuals[t] = (y[t] - p.const - p.phi * lagged[t]) * precision[t]
    return logs


@kernel
def differentiate(data: Data, params: Array, work: Work) -> None:
    """After `run`, fill in the other slopes. Those of s follow s's own recursion."""
    y, lagged, x, power, backcast = data
    _, volatility, mean_slopes, slopes = work
    p, n, first, per_s = _named(params), y.size, _first_impacts(backcast), np.empty(y.size + 1)
    for t in range(n + 1):
        per_s[t], mean_slopes[1, t] = _per_s(mean_slopes[0, t], power), lagged[t] * mean_slopes[0, t]
    for t in range(n):
        impacts = _impacts(p, power, y[t], lagged[t], x[t], volatility[t])
        for i in range(DELTA):
            slopes[i, t + 1] = impacts[i]
    for t in range(n if slopes.shape[0] > DELTA else 0):
        impacts = _impacts(p, power, y[t], lagged[t], x[t], volatility[t])
        slopes[DELTA, t + 1], slopes[ZETA, t + 1] = impacts.delta, impacts.zeta
    for i in range(slopes.shape[0]):
        slopes[i, 0] = first[i]
        accumulate(slopes[i], p.beta)
        for t in range(n + 1):
            slopes[i, t] *= per_s[t]


@inner
def gradient(data: Data, params: Array, work: Work, scores: Array) -> Vector:
    """After `run`: Σ (each day's slopes × its `scores` of location and log scale), with no need of the slopes.

    One recursion backwards gives what each day's s is worth to that day and all later ones.
    """
    y, lagged, x, power, backcast = data
    p, n, precision = _named(params), y.size, work.mean_slopes[0]
    worth, by_const, by_phi = np.empty(n), 0.0, 0.0
    for t in range(n):
        worth[t] = scores[1, t] * _per_s(precision[t], power)
        by_const += scores[0, t] * precision[t]
        by_phi += scores[0, t] * precision[t] * lagged[t]
    accumulate(worth[::-1], p.beta)
    total = _plus(Vector(by_const, by_phi, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), worth[0], _first_impacts(backcast))
    for t in range(n - 1):
        total = _plus(total, worth[t + 1], _impacts(p, power, y[t], lagged[t], x[t], work.volatility[t]))
    return total
