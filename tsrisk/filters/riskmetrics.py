"""RiskMetrics' filter: a mean of 0, and h(t) = 0.94 h(t-1) + 0.06 loss(t-1)²."""

from math import sqrt

import numpy as np

from tsrisk._kernel import Array
from tsrisk.evt.numerics import dot
from tsrisk.filters.base import Days, Filter, Outlook, Part, Process
from tsrisk.filters.compiled_model import fixed_model
from tsrisk.filters.window import repeat_flags

DECAY = 0.94
_FLOOR = 1e-14  # keeps the variance above 0 through any halt
# No parameter is estimated. This is the noise of such a mean of squared normal shocks, relative to the volatility.
_NOISE = sqrt((1 - DECAY) / (1 + DECAY) / 2)


class RiskMetrics(Filter):
    """Of a window that is not constant. The variance starts at the window's mean square."""

    def __init__(self, values: Array) -> None:
        self._spread, self.flags = sqrt(dot(values, values, values.size) / values.size), repeat_flags(values)
        self.model = self._model = fixed_model(values / self._spread, _FLOOR, 1 - DECAY, DECAY)
        self.residuals = self._model.path.residuals

    def residuals_of(self, days: Days) -> Array:
        return self._model.run(days.losses / self._spread).residuals

    def outlook(self, days: Days) -> Outlook:
        y, model, none = days.losses / self._spread, self._model, np.zeros((2, self.residuals.size))
        path = model.run(y) if y.size > model.path.volatility.size else model.path
        part = Part(1.0, float(path.volatility[-1]), model.advance, model.vector)
        process = Process(0.0, self._spread, y, model, path, (part,))
        return Outlook(0.0, self._spread * part.volatility, none, none, process=process, other_error=_NOISE)
