"""Check a realized measure of variance, such as the squared range, from one window alone, and mend and scale it."""

from math import inf, log, nan, sqrt
from typing import NamedTuple

import numpy as np

from tsrisk._kernel import Array, inner, kernel
from tsrisk.errors import Flags
from tsrisk.evt.numerics import accumulate, sum_of_logs, total
from tsrisk.filters.capping import Cap, Capped
from tsrisk.filters.compiled_model import FIXED_ALPHA, FIXED_BETA

_LEAK_SCORE = 3.0  # in standard deviations of a count
_LEAK_SPAN = 60  # the fewest last days that are tested; each further span is twice as long
_CLEARLY_WORSE = 10.0  # in log-likelihood
_FINDINGS: tuple[Flags, ...] = (), ("realized_mended",), ("realized_unused",), ("realized_leaks",)
_SOUND, _MENDED, _UNUSED, _LEAKS = range(4)


@inner
def smooth(squares: Array, target: float, alpha: float, beta: float) -> Array:
    """The volatility of a GARCH with fixed weights, which starts at `target` and is pulled to it, to a day ahead."""
    out, floor = np.empty(squares.size + 1), (max(1.0 - alpha - beta, 0.0) + 1e-12) * target
    out[0] = target
    for t in range(squares.size):
        out[t + 1] = floor + alpha * squares[t]
    accumulate(out, beta)
    for t in range(out.size):
        out[t] = sqrt(out[t])
    return out


@kernel
def _present(measure: Array) -> Array:
    """The measure, with 0 where it is missing, not positive, or has stood still for three days."""
    out, still = np.empty(measure.size), 0
    for t in range(measure.size):
        still = still + 1 if t > 0 and measure[t] == measure[t - 1] else 0
        out[t] = measure[t] if 0.0 < measure[t] < inf and still < 3 else 0.0
    return out


@inner
def _leak_score(squares: Array, measure: Array, bound: float) -> float:
    """How much more rarely the next day's square breaks `bound` × the measure than those of other near days do.

    A sound range is overshot by the next day's move about as often as by any other's. One that covers it never is.
    The score is the largest over the window's last 60, 120, ... days, since a feed can turn bad at any time.
    """
    span, stop = _LEAK_SPAN, squares.size - 5
    following = others = 0
    score = 0.0
    while stop > 0:
        start = max(squares.size - 5 - span, 0)
        near, own = squares[start:], measure[start + 2 :]  # own[i] is of the day of near[i + 2]
        for i in range(stop - start):
            limit = bound * own[i] if own[i] > 0.0 else inf
            following += near[i + 3] > limit
            others += (near[i] > limit) + (near[i + 1] > limit) + (near[i + 4] > limit) + (near[i + 5] > limit)
        score = max(score, 2.0 * (sqrt(0.25 * others + 0.375) - sqrt(following + 0.375)))
        span, stop = 2 * span, start
    return score


@inner
def _high(values: Array) -> float:
    """What a fiftieth of the values exceed: the root of a heap of the largest."""
    heap = np.empty(values.size // 50 + 1)
    for i in range(heap.size):
        heap[i] = -inf
    for t in range(values.size):
        if values[t] > heap[0]:
            place = 0
            while 2 * place + 1 < heap.size:
                left, right = 2 * place + 1, min(2 * place + 2, heap.size - 1)
                child = right if heap[right] < heap[left] else left
                if heap[child] >= values[t]:
                    break
                heap[place] = heap[child]
                place = child
            heap[place] = values[t]
    return heap[0]


@inner
def _leaks(losses: Array, measure: Array) -> bool:
    """The measure's unit is unknown. It is taken from the returns that it bounds best: its own, or the next."""
    squares, ratios, bound = _squares(losses, 0.0), np.empty(losses.size), inf
    for lag in range(2):
        count = 0
        for t in range(losses.size - 1):
            ratios[count] = squares[t + lag] / measure[t]
            count += measure[t] > 0.0
        bound = min(bound, _high(ratios[:count]))
    return _leak_score(squares, measure, 1.001 * bound) > _LEAK_SCORE


@kernel
def _squares(losses: Array, centre: float) -> Array:
    out = np.empty(losses.size)
    for t in range(losses.size):
        out[t] = (losses[t] - centre) ** 2
    return out


@kernel
def _mend(present: Array, rough: float, squares: Array, volatility: Array, size: float) -> tuple[Array, int]:
    """`rough` × the measure, and on how many days it was absent or beyond the cap.

    There, the mean of the day's square and its variance stands in.
    """
    out, mended = np.empty(present.size), 0
    for t in range(present.size):
        measure, limit = rough * present[t], (size * volatility[t]) ** 2
        sound = (measure > 0.0) & (measure <= limit)
        out[t] = measure if sound else (squares[t] + volatility[t] ** 2) / 2.0
        mended += (not sound) & (squares[t] < 0.999 * limit)  # a capped loss has its own flag
    return out, mended


@inner
def _fit_of(news: Array, squares: Array, variance: float) -> float:
    """Laplace's log-likelihood, less a constant, at the best multiple of a volatility that follows the `news`."""
    relative, sizes = smooth(news, variance, FIXED_ALPHA, FIXED_BETA)[:-1], 0.0
    for t in range(relative.size):
        relative[t] *= 1.0 / sqrt(variance)
        sizes += sqrt(squares[t]) / relative[t]
    return -sum_of_logs(relative) - relative.size * log(sizes)


@kernel
def _checked(
    measure: Array, losses: Array, capped: Array, volatility: Array, centre: float, size: float
) -> tuple[int, float, float, Array]:
    """A place in `_FINDINGS`, the two factors of a `Scale`, and the measure as it makes it."""
    n, present, squares = losses.size, _present(measure), _squares(capped, centre)
    days, usual, high, held = 0, 0.0, _high(present), 0.0
    for t in range(n):
        days += present[t] > 0.0
        usual += squares[t] * (present[t] > 0.0)
        held += min(present[t], high)
    if 2 * days < n or not usual > 0.0:
        return _UNUSED, nan, nan, present
    if _leaks(losses, present):
        return _LEAKS, nan, nan, present
    mended, count = _mend(present, usual / held, squares, volatility, size)
    variance = total(squares) / n
    exact = variance * n / total(mended)
    for t in range(n):
        mended[t] *= exact
    worse = _fit_of(mended, squares, variance) < _fit_of(squares, squares, variance) - _CLEARLY_WORSE
    return _UNUSED if worse else _MENDED if count else _SOUND, usual / held, exact, mended


class Scale(NamedTuple):
    """Turns the measure of a window that passed its checks, and of its later days, into a variance of the losses."""

    cap: Cap
    rough: float  # gives it the size of the squared losses, in spite of any wild value
    exact: float  # gives the mended measure their mean

    def apply(self, measure: Array, capped: Capped) -> tuple[Array, Flags]:
        squares = _squares(capped.losses, self.cap.centre)
        mended, count = _mend(_present(measure), self.rough, squares, capped.volatility, self.cap.size)
        return self.exact * mended, ("realized_mended",) * (count > 0)


class Checked(NamedTuple):
    """If the measure cannot be used, there are only the `flags`."""

    flags: Flags
    scale: Scale | None = None
    measure: Array | None = None


def check_measure(measure: Array, losses: Array, cap: Cap, capped: Capped) -> Checked:
    finding, rough, exact, mended = _checked(measure, losses, capped.losses, capped.volatility, cap.centre, cap.size)
    if finding in (_UNUSED, _LEAKS):
        return Checked(_FINDINGS[finding])
    return Checked(_FINDINGS[finding], Scale(cap, rough, exact), mended)
