"""Moments of a loss that is known to exceed `start`, where its excess is a GPD with `shape` and `scale`."""

from math import exp, inf, log, sqrt

from scipy.special import exprel


def conditional_moment(order: float, start: float, shape: float, scale: float) -> float:
    """E[X^order | X > start], for start > 0. A Pareto tail has scale = shape × start, and Hoga's (10) follows."""
    from scipy.integrate import quad

    rate = 1 - order * max(shape, 0.0)
    if rate <= 0:
        return inf

    # With the excess at cumulative hazard h, X/start grows like exp(h max(shape, 0)). That factor is taken out.
    def integrand(time: float) -> float:
        hazard = time / rate
        rest = exp(-max(shape, 0.0) * hazard) + scale / start * hazard * exprel(-abs(shape) * hazard)
        return exp(min(order * log(rest) - time, 700.0))

    try:
        return start**order * quad(integrand, 0, inf, epsabs=0, epsrel=1e-11, limit=200, full_output=True)[0] / rate
    except OverflowError:
        return inf


def conditional_variance(start: float, shape: float, scale: float) -> float:
    return scale**2 / ((1 - shape) ** 2 * (1 - 2 * shape)) if shape < 1 / 2 else inf


def conditional_skewness(start: float, shape: float, scale: float) -> float:
    """The third central moment over the variance to the power 3/2."""
    return 2 * (1 + shape) * sqrt(1 - 2 * shape) / (1 - 3 * shape) if shape < 1 / 3 else inf
