"""What a backtest takes (a `Case`) and what it gives (an `Outcome`)."""

from dataclasses import dataclass
from math import nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsrisk._kernel import Array


@dataclass(frozen=True)
class Case:
    """One method's forecasts of one series at one level, in time order. `loss` and `var` have no NaN."""

    loss: Array
    var: Array
    level: float
    es: Array | None = None
    volatility: Array | None = None
    seed: int = 0

    @property
    def hits(self) -> NDArray[np.bool_]:
        return self.loss > self.var

    @property
    def p(self) -> float:
        return 1 - self.level


class Outcome(NamedTuple):
    """A test that could not be run has no p-value, and says why in `note`."""

    statistic: float = nan
    p_value: float = nan
    note: str = ""
    verdict: str | None = None  # for a test with verdicts of its own
