"""A compiled optimiser of the likelihood of `filters.garch`, under arch's constraints."""

from functools import cache
from math import inf, log, pi
from typing import NamedTuple

import numpy as np

from tsrisk._kernel import Array, inner, kernel, short_loops
from tsrisk.evt.numerics import row_times, total
from tsrisk.filters import garch
from tsrisk.filters.constrained import constrained_step
from tsrisk.filters.density import expected_curvature, log_density
from tsrisk.filters.garch import ALPHA, BETA, CONST, DELTA, GAMMA, INVERSE_NU, OMEGA, PHI, SKEW, ZETA, Data, Work
from tsrisk.filters.influence import information

# (alpha, beta) to start from: the usual market, then very long, very short and long memory.
_STARTS = ((0.08, 0.9), (0.003, 0.996), (0.2, 0.1), (0.02, 0.975))
# Rival local maxima arise where clustering is weak. A fit that beats constant variance by this much
# log-likelihood is taken without trying the other starts.
_CLEAR_GAIN = 50.0
# Where a fit reacts less than this to news, a variance that only drifts from its start is a rival. Its maximum is
# too narrow to be reached from any start, unless the weights on news are first held at 0.
_WEAK_REACTION, _DRIFT_BETA = 0.03, 0.997
# A climb ends when a step promises less log-likelihood than this. The rough one is for a fit that is only a start.
_TOLERANCE, _ROUGH = 1e-7, 0.05
MEAN_SIZE = {2: 1.0, 1: 0.7}  # of a standardised shock to the power; for 1, that of heavy tails


class Form(NamedTuple):
    """Which parameters are estimated. The others are 0, but for 1/ν: this is its start, or the value it is held at."""

    free: tuple[int, ...]
    power: int = 2
    inverse_nu: float = 0.0
    measured: bool = False

    @property
    def places(self) -> tuple[int, ...]:
        return (*range(ZETA + 1 if self.measured else DELTA), INVERSE_NU, SKEW)


class Region(NamedTuple):
    """`free` is 1 at the estimated parameters, and ``normals @ params >= floors``."""

    free: Array
    normals: Array
    floors: Array


@cache
def region(form: Form) -> Region:
    size = MEAN_SIZE[form.power]
    rules: list[tuple[int, dict[int, float], float]] = [  # the parameter that brings a rule, its weights, its floor
        (OMEGA, {OMEGA: 1}, 1e-8),
        (ALPHA, {ALPHA: 1}, 0),
        (BETA, {BETA: 1}, 0),
        (BETA, {ALPHA: -size, DELTA: -size, GAMMA: -size / 2, ZETA: -size / 2, BETA: -1}, -1),  # persistence
        (GAMMA, {ALPHA: 1, GAMMA: 1}, 0),
        (GAMMA, {ALPHA: -1}, -1),
        (DELTA, {DELTA: 1}, 0),
        (ZETA, {DELTA: 1, ZETA: 1}, 0),
        (INVERSE_NU, {INVERSE_NU: 1}, 1 / 300 if SKEW in form.free else 1 / 500),
        (INVERSE_NU, {INVERSE_NU: -1}, -1 / 2.05),
        (SKEW, {SKEW: 1}, -0.999),
        (SKEW, {SKEW: -1}, -0.999),
    ]
    rules = [rule for rule in rules if rule[0] in form.free]
    places = form.places
    return Region(
        np.array([place in form.free for place in places], dtype=float),
        np.array([[weights.get(place, 0) for place in places] for _, weights, _ in rules], dtype=float),
        np.array([floor for _, _, floor in rules], dtype=float),
    )


class Maximum(NamedTuple):
    """`work` holds the path at `params`, from the `backcast`. The log-likelihood is -inf if no climb converged."""

    loglikelihood: float
    params: Array
    backcast: float
    work: Work


@inner
def _learn_curvature(curvature: Array, step: Array, score: Array, new_score: Array) -> bool:
    """The BFGS update, in place. False if the likelihood is not concave along `step`."""
    short_loops()
    size, found, modelled = step.size, 0.0, 0.0
    fall, expected = np.empty(size), np.empty(size)
    for i in range(size):
        fall[i], expected[i] = score[i] - new_score[i], row_times(curvature, i, step)
        found, modelled = found + fall[i] * step[i], modelled + expected[i] * step[i]
    if not found > 1e-3 * modelled:
        return False
    for i in range(size):
        gained, lost = fall[i] / found, expected[i] / modelled
        for j in range(size):
            curvature[i, j] += gained * fall[j] - lost * expected[j]
    return True


@inner
def _climb(data: Data, params: Array, bounds: Region, variance: float, tolerance: float) -> Maximum:
    """Move `params` to a local maximum. The slopes of its path are left out.

    Fisher scoring brings it near. Under heavy tails the expected curvature is far from the observed one
    and scoring then crawls, so BFGS updates of that curvature finish the climb. A step that gains less than
    a tenth of what its slope promised is halved. The floor of omega is in units of `variance`.
    """
    short_loops()
    free, normals, floors = bounds
    n, size, shape = data.y.size, params.size, params[INVERSE_NU:]
    work, scores = garch.workspace(n, params), np.empty((2 + int(free[INVERSE_NU] + free[SKEW]), n))
    start, step, score, slack = np.empty(size), np.zeros(size), np.zeros(size), np.empty(floors.size)
    best, gain, share, steps, curvature = -inf, inf, 1.0, 0, np.empty((size, size))
    while True:
        reached = -garch.run(data, params, work)
        reached += log_density(work.residuals, shape, scores)
        if share == 0.0:  # no part of the step gained, and this is its start again
            best = best if gain < 1e-3 else -inf
            break
        if steps > 0 and not reached >= best + 0.1 * share * gain:
            share = 0.5 * share if share > 1e-9 else 0.0
        else:
            of_recursions, new_score = garch.gradient(data, params, work, scores), np.empty(size)
            for i in range(size):
                start[i], row = params[i], i - size + 4
                new_score[i] = (of_recursions[i] if row < 2 else total(scores[row])) if free[i] else 0.0
                step[i] *= share
            if steps == 0 or reached - best > 0.5 or not _learn_curvature(curvature, step, score, new_score):
                garch.differentiate(data, params, work)
                daily = expected_curvature(shape, scores)
                curvature = information(work.mean_slopes, work.slopes, daily, free, n)
            for c in range(floors.size):
                slack[c] = max(row_times(normals, c, params) - floors[c] * (1.0 if c else variance), 0.0)
            best, score, share, steps, gain = reached, new_score, 1.0, steps + 1, 0.0
            step = constrained_step(curvature, score, normals, slack)
            for i in range(size):
                gain += score[i] * step[i]
            if gain < tolerance or steps > 200:
                best = best if gain > -1e-4 and steps <= 200 else -inf
                break
        for i in range(size):
            params[i] = start[i] + share * step[i] if share else start[i]
        params[OMEGA] = max(params[OMEGA], floors[0] * variance)
        params[ALPHA], params[BETA] = max(params[ALPHA], 0.0), max(params[BETA], 0.0)
    return Maximum(best, params, data.backcast, work)


@inner
def reaction(params: Array) -> float:
    """The mean weight on a day's news."""
    of_measure = params[DELTA] + params[ZETA] / 2 if params.size + INVERSE_NU > DELTA else 0.0
    return params[ALPHA] + params[GAMMA] / 2 + of_measure


@inner
def _without_news(bounds: Region, memory: float) -> Region:
    """The weights on news are held, and beta too unless `memory` is 1."""
    short_loops()
    free = np.empty(bounds.free.size)
    for i in range(free.size):
        free[i] = memory if i == BETA else 0.0 if ALPHA <= i < free.size + INVERSE_NU else bounds.free[i]
    return Region(free, bounds.normals, bounds.floors)


@inner
def _start(steady: Array, alpha: float, beta: float) -> Array:
    short_loops()
    params = np.empty(steady.size)
    for i in range(params.size):
        params[i] = steady[i]
    params[OMEGA], params[ALPHA], params[BETA] = steady[OMEGA] * (1 - alpha - beta), alpha, beta
    return params


@kernel
def _best(given: Data, bounds: Region, inverse_nu: float) -> Maximum:
    short_loops()
    const, phi, variance, backcast = garch.least_squares(given.y, given.lagged)
    data = Data(given.y, given.lagged, given.x, given.power, backcast ** (given.power / 2))
    steady = np.zeros(bounds.free.size)  # the fit of a constant variance
    steady[CONST], steady[PHI], steady[OMEGA] = const, phi, variance ** (data.power / 2)
    steady[INVERSE_NU], to_beat = inverse_nu, -0.5 * data.y.size * (log(2 * pi * variance) + 1)
    best = Maximum(-inf, steady, data.backcast, garch.workspace(0, steady))
    if not variance > 1e-12:  # the mean explains everything
        return best
    if bounds.free[INVERSE_NU]:
        to_beat = max(to_beat, _climb(data, steady, _without_news(bounds, 0.0), variance, _ROUGH).loglikelihood)

    for turn in range(len(_STARTS)):
        reached = _climb(data, _start(steady, _STARTS[turn][0], _STARTS[turn][1]), bounds, variance, _TOLERANCE)
        if reached.loglikelihood > best.loglikelihood + 1e-5:  # the same maximum, found again, must not win by rounding
            best = reached
        if turn == 0 and best.loglikelihood > to_beat + _CLEAR_GAIN:
            break

    if reaction(best.params) < _WEAK_REACTION:
        drift = _climb(data, _start(steady, 0.0, _DRIFT_BETA), _without_news(bounds, 1.0), variance, _TOLERANCE)
        if drift.loglikelihood > best.loglikelihood - 1:
            reached = _climb(data, drift.params, bounds, variance, _TOLERANCE)
            best = reached if reached.loglikelihood > best.loglikelihood + 1e-5 else best
    if best.loglikelihood > -inf:
        garch.differentiate(data, best.params, best.work)
    return best


def fit(data: Data, form: Form) -> Maximum | None:
    """The best maximum, or None if no start converges. The starts and the backcast come from the data alone."""
    best = _best(data, region(form), form.inverse_nu)
    return best if best.loglikelihood > -inf else None
