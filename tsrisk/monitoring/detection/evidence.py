"""Evidence that something has changed at some time: Shiryaev and Roberts's statistic, over many alternatives.

With L the likelihood ratio of one step under alternative j, w its weight, and d the step's length in decades,

    R_j <- (R_j + w_j d) L_j,    evidence = sum of R_j.

While nothing changes each L has a mean of 1, so the evidence less the decades that have passed is a martingale. By
Doob's inequality it reaches c within one decade with a chance of at most 1/c, whatever the steps' length.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tsrisk._kernel import Array

_HEADROOM = 100  # times the threshold. Above that, evidence could not fall for years after a change has ended
_SETTLED = 1.0
_CLEAR_LEAD = 0.95
_DAYS_A_DECADE = 3652.5


class Alternative(NamedTuple):
    finding: str
    weight: float


class Hypotheses(NamedTuple):
    """The weights add up to 1. A store keeps a sum for each alternative, by its place here."""

    alternatives: tuple[Alternative, ...]
    threshold: float


class Steps(NamedTuple):
    """For each step: its number, its length in days, and the log likelihood ratio of each alternative."""

    numbers: Sequence[int]
    days: Array
    log_ratios: Array


class Reading(NamedTuple):
    """A `finding` is given once in an episode, with the step `since` which it most likely holds."""

    step: int
    evidence: float
    finding: str | None = None
    since: int = 0
    settled: bool = False  # the episode has ended


@dataclass
class Detector:
    """Page's CUSUM of each alternative runs beside its sum: where it last left zero is the likeliest start."""

    hypotheses: Hypotheses
    sums: Array
    cusums: Array
    starts: Any
    reported: list[str]
    last: int | None

    @classmethod
    def resume(cls, hypotheses: Hypotheses, state: dict[str, Any]) -> "Detector":
        """From `state()`, or afresh from an empty one."""
        zeros = [0] * len(hypotheses.alternatives)
        sums, cusums = (np.array(state.get(name, zeros), dtype=float) for name in ("sums", "cusums"))
        starts = np.array(state.get("starts", zeros))
        return cls(hypotheses, sums, cusums, starts, state.get("reported", []), state.get("last"))

    def state(self) -> dict[str, Any]:
        arrays = {"sums": self.sums, "cusums": self.cusums, "starts": self.starts}
        return {name: own.tolist() for name, own in arrays.items()} | {"reported": self.reported, "last": self.last}

    def read(self, steps: Steps) -> Iterator[Reading]:
        weights = np.array([own.weight for own in self.hypotheses.alternatives])
        ceiling = _HEADROOM * self.hypotheses.threshold
        for step, days, log_ratios in zip(*steps, strict=True):
            self.last = step
            self.starts[self.cusums <= 0] = step
            self.cusums = np.maximum(self.cusums + log_ratios, 0)
            self.sums = (self.sums + weights * days / _DAYS_A_DECADE) * np.exp(np.minimum(log_ratios, 600))
            evidence = float(self.sums.sum())
            if evidence > ceiling:
                self.sums, evidence = self.sums * (ceiling / evidence), ceiling
            if evidence >= self.hypotheses.threshold:
                yield self._judged(step, evidence)
            elif evidence < _SETTLED and self.reported:
                self.reported = []
                yield Reading(step, evidence, settled=True)
            else:
                yield Reading(step, evidence)

    def _judged(self, step: int, evidence: float) -> Reading:
        """A second finding in one episode must hold nearly all of the evidence."""
        names = np.array([own.finding for own in self.hypotheses.alternatives])
        shares = {name: self.sums[names == name].sum() / evidence for name in dict.fromkeys(names.tolist())}
        leader = max(shares, key=shares.__getitem__)
        if leader in self.reported or (self.reported and shares[leader] < _CLEAR_LEAD):
            return Reading(step, evidence)
        self.reported = [*self.reported, leader]
        likeliest = int(np.argmax(self.sums * (names == leader)))
        return Reading(step, evidence, leader, int(self.starts[likeliest]))
