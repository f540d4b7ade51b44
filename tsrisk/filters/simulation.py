"""Run a filter forward over several days."""

import numpy as np

from tsrisk._kernel import Array
from tsrisk.filters.window import FilteredWindow, Outlook


def total_losses(window: FilteredWindow, outlook: Outlook, values: Array, residuals: Array) -> Array:
    """The sum of the losses after `values` on each path. `residuals` has a row for each day and a column for each path.

    A heavy tail can have a variance far above 1, or none, and would blow the volatility up. So a residual moves
    the volatility as if it were no larger than the window's largest. The loss itself is not capped.
    """
    if outlook.model is None:
        return residuals.sum(axis=0)
    const, *weights = outlook.model.mean_weights()
    recent = list((values[::-1][: len(weights)] - window.centre) / window.spread)
    volatilities = [np.full(residuals.shape[1], start) for _, start in outlook.parts]
    cap, total = float(np.abs(window.residuals).max()), np.zeros(residuals.shape[1])
    for day, residual in enumerate(residuals, 1):
        volatility = sum(volatilities) / len(volatilities)
        loss = const + sum(weight * past for weight, past in zip(weights, recent, strict=False)) + volatility * residual
        total, recent = total + loss, [loss, *recent[: len(weights)]]
        if day < len(residuals):
            shock = volatility * np.clip(residual, -cap, cap)
            volatilities = [advance(own, shock) for (advance, _), own in zip(outlook.parts, volatilities, strict=True)]
    return len(residuals) * window.centre + window.spread * total
