"""The law of one loss: atoms for its body, and a table of quantiles for its tail.

Between two entries of the table, and beyond the last, the tail is Pareto. So any tail method will do, nothing is cut
off, and the limited mean L(x) = E min(X, x), which is all that the sum needs, has a closed form.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from tsrisk._kernel import Array

_DEPTHS = 40 * np.linspace(0, 1, 256) ** 3  # -ln P(X > x | the tail), dense where a quantile function bends most
_CHANCES = np.exp(-_DEPTHS)
_MAX_ATOMS = 500


class _Pieces(NamedTuple):
    """From each entry of the table on: the tail's local index, and its limited mean so far."""

    gammas: Array
    means: Array


@dataclass(frozen=True, eq=False)
class Severity:
    """`body` ascends and has these `weights`. The tail has the rest, its `share`. No loss exceeds the `cap`."""

    body: Array
    weights: Array
    share: float
    tail: Array
    cap: float = inf

    @classmethod
    def spliced(cls, body: Array, share: float, quantile: Callable[[float], float]) -> "Severity":
        """Equally likely values below a tail. `quantile` gives the loss that is exceeded with a probability."""
        tail = np.maximum.accumulate([quantile(p) for p in (share * _CHANCES).tolist()])
        return cls(*_atoms(body, 1 - share), share, np.maximum(tail, 1e-12 * tail[tail > 0][0]))

    def above(self, body: Array, share: float) -> "Severity":
        """With this law for the top `share` of the losses, and equally likely smaller values for the others."""
        atoms, weights = _atoms(body, 1 - share)
        joined = np.append(atoms, self.body), np.append(weights, share * self.weights)
        return Severity(*joined, share * self.share, self.tail, self.cap)

    def stretched(self, scale: float, power: float = 1.0) -> "Severity":
        """Of scale × X^power, whose extreme value index is `power` times as large."""
        with np.errstate(over="ignore"):
            return replace(self, body=scale * self.body**power, tail=np.minimum(scale * self.tail**power, 1e300))

    def heavier(self, extra: float, depth: float) -> "Severity":
        """With `extra` added to the index, for losses e^`depth` times rarer than the threshold and beyond."""
        with np.errstate(over="ignore"):
            return replace(self, tail=np.minimum(self.tail * np.exp(extra * np.maximum(_DEPTHS - depth, 0)), 1e300))

    @cached_property
    def _pieces(self) -> _Pieces:
        rises = np.diff(np.log(self.tail))
        gammas = np.maximum(rises / np.diff(_DEPTHS), 1e-12)
        parts = _CHANCES[:-1] * self.tail[:-1] * rises * exprel(rises * (1 - 1 / gammas))
        return _Pieces(np.append(gammas, gammas[-1]), self.tail[0] + np.append(0.0, parts.cumsum()))

    @property
    def far_gamma(self) -> float:
        """The index of the furthest tail, which decides whether there is a mean."""
        return float(self._pieces.gammas[-1])

    def limited_mean(self, x: Array) -> Array:
        x = np.minimum(x, self.cap)
        below = self.body.searchsorted(x)
        sums, weights = np.append(0.0, (self.body * self.weights).cumsum()), np.append(0.0, self.weights.cumsum())
        of_body = sums[below] + x * (weights[-1] - weights[below])

        piece = np.maximum(self.tail.searchsorted(x, "right") - 1, 0)
        start, (gammas, means) = self.tail[piece], self._pieces
        rise = np.log(np.maximum(x / start, 1.0))
        of_tail = means[piece] + _CHANCES[piece] * start * rise * exprel(rise * (1 - 1 / gammas[piece]))
        return of_body + self.share * np.minimum(of_tail, x)

    @property
    def mean(self) -> float:
        if self.cap < inf:
            return float(self.limited_mean(np.array([self.cap]))[0])
        if (gamma := self.far_gamma) > 1 - 1e-9:
            return inf
        of_tail = self._pieces.means[-1] + _CHANCES[-1] * self.tail[-1] * gamma / (1 - gamma)
        return float(self.body @ self.weights + self.share * of_tail)

    def rough_quantile(self, p: float) -> float:
        """The entry of the table next beyond the loss that is exceeded with probability `p`."""
        place = min(int(_DEPTHS.searchsorted(np.log(self.share / p))), _DEPTHS.size - 1)
        return min(float(self.tail[place]), self.cap)


def _atoms(values: Array, weight: float) -> tuple[Array, Array]:
    """In ascending order. Of very many, neighbours are merged into their mean."""
    values = np.sort(values)
    starts = np.linspace(0, values.size, min(values.size, _MAX_ATOMS), endpoint=False).astype(int)
    sizes = np.diff(starts, append=values.size)
    return np.add.reduceat(values, starts) / sizes, weight * sizes / max(values.size, 1)
