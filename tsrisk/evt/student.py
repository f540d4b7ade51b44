"""Student's t with location and scale: its maximum-likelihood fit and its risk measures."""

from math import exp, inf, lgamma, log, log1p, pi, sqrt

import numpy as np
from scipy.special.cython_special import stdtrit  # of one number, and several times faster than the ufunc

from tsrisk._kernel import Array, kernel
from tsrisk.errors import FitError
from tsrisk.evt import elementary
from tsrisk.evt.numerics import combine, sum_of_logs

MIN_DEGREES, MAX_DEGREES = 0.5, 200.0


@kernel
def _mean_terms(values: Array, location: float, scale: float, degrees: float) -> tuple[float, float, float]:
    """With z the standardised value and r = 1 + z²/ν: the means of ln r, z/r and z²/r."""
    n = values.size
    work = np.empty(n)
    first = second = 0.0
    per_scale, per_degree = 1.0 / scale, 1.0 / degrees
    for t in range(n):
        z = (values[t] - location) * per_scale
        work[t] = 1.0 + z * z * per_degree
        damped = z / work[t]
        first += damped
        second += damped * z
    return sum_of_logs(work) / n, first / n, second / n


@kernel
def _terms(values: Array, location: float, scale: float, degrees: float) -> Array:
    """The three series whose means `_mean_terms` returns."""
    out, per_scale, per_degree = np.empty((3, values.size)), 1.0 / scale, 1.0 / degrees
    for t in range(values.size):
        z = (values[t] - location) * per_scale
        r = 1.0 + z * z * per_degree
        out[0, t], out[1, t], out[2, t] = elementary.log(r), z / r, z / r * z
    return out


def _log_constant(degrees: float) -> float:
    return lgamma((degrees + 1) / 2) - lgamma(degrees / 2) - log(degrees * pi) / 2


@kernel
def _gamma_gaps(x: float) -> tuple[float, float]:
    """ψ(x + ½) - ψ(x) and ψ'(x) - ψ'(x + ½), by their recurrences up to 12, and from there by their series."""
    first = second = 0.0
    while x < 12.0:
        first, second, x = first + 1 / x - 1 / (x + 0.5), second + 1 / (x * x) - 1 / ((x + 0.5) * (x + 0.5)), x + 1
    u = 1 / (x * x)
    first += 0.5 / x + u * (1 / 8 - u * (1 / 64 - u * (1 / 128 - u * (17 / 2048 - u * (31 / 2048 - u * 691 / 16384)))))
    rest = 1 / 4 - u * (1 / 16 - u * (3 / 64 - u * (17 / 256 - u * (155 / 1024 - u * 2073 / 4096))))
    return first, second + u * (0.5 + rest / x)


def _information(nu: float) -> tuple[float, float, float, float]:
    """Fisher's information for the location (in scales), ln scale, the pair (ln scale, ν), and ν."""
    trigamma_gap = _gamma_gaps(nu / 2)[1]
    pair = (nu + 1) * (nu + 3)
    return (nu + 1) / (nu + 3), 2 * nu / (nu + 3), -2 / pair, trigamma_gap / 4 - (nu + 5) / (2 * nu * pair)


def fit_mle(values: Array, descending: Array) -> tuple[float, float, float]:
    """Location, scale and degrees of freedom, by Fisher scoring in 1/ν from the quartiles."""
    n = values.size
    location, nu = float(descending[n // 2]), 7.0
    scale = float(descending[n // 4] - descending[3 * n // 4]) / 1.42
    best, last = -inf, (location, scale, nu)
    for _ in range(200 if scale > 0 else 0):
        logs, first, second = _mean_terms(values, location, scale, nu)
        loglikelihood = _log_constant(nu) - log(scale) - (nu + 1) / 2 * logs
        if not loglikelihood >= best - 1e-12:  # overshot: go half the way back
            location, scale, nu = (location + last[0]) / 2, sqrt(scale * last[1]), 2 / (1 / nu + 1 / last[2])
            continue
        best, last = loglikelihood, (location, scale, nu)
        scale_score = (nu + 1) / nu * second - 1
        nu_score = (_gamma_gaps(nu / 2)[0] - logs + scale_score / nu) / 2
        for_location, for_scale, cross, for_nu = _information(nu)
        nu_step = (nu_score - cross * scale_score / for_scale) / (for_nu - cross**2 / for_scale)
        inverse = min(max(1 / nu - nu_step / nu**2, 1 / MAX_DEGREES), 1 / MIN_DEGREES, 1 / nu + 0.25)
        nu_step = (1 / nu - inverse) * nu**2
        scale_step = (scale_score - cross * nu_step) / for_scale
        location_step = (nu + 1) / nu * first / for_location
        if max(abs(location_step), abs(scale_step), abs(inverse - 1 / nu)) < 1e-5:
            return last
        location += scale * min(max(location_step, -1.0), 1.0)
        scale, nu = scale * exp(min(max(scale_step, -1.0), 1.0)), 1 / inverse
    raise FitError("Student's t cannot be fitted: too many values are equal. Use method='empirical'.")


def influence(values: Array, location: float, scale: float, nu: float) -> Array:
    """Influence series of the location, ln scale and ν, up to constants. At a bound, ν counts as known."""
    for_location, for_scale, cross, for_nu = _information(nu)
    scale_score = np.array([0.0, 0.0, (nu + 1) / nu])  # as weights on the rows of `_terms`
    nu_row = np.zeros(3)
    if MIN_DEGREES * 1.001 < nu < MAX_DEGREES * 0.999:
        nu_score = np.array([-0.5, 0.0, (nu + 1) / (2 * nu**2)])
        nu_row = (nu_score - cross / for_scale * scale_score) / (for_nu - cross**2 / for_scale)
    location_row = [0.0, scale * (nu + 1) / nu / for_location, 0.0]
    weights = np.array([location_row, (scale_score - cross * nu_row) / for_scale, nu_row])
    return combine(weights, _terms(values, location, scale, nu))


def standard_risk(nu: float, p: float) -> tuple[float, float]:
    """VaR and ES at location 0 and scale 1. ES is infinite unless ν > 1."""
    var = -stdtrit(float(nu), p)
    density = exp(_log_constant(nu) - (nu + 1) / 2 * log1p(var * var / nu))
    return var, density * (nu + var * var) / ((nu - 1) * p) if nu > 1 else inf
