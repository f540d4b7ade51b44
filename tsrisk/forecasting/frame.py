"""The tidy frame of forecasts."""

import numpy as np
import pandas as pd

from tsrisk._kernel import Array
from tsrisk.evt.hac import critical_value
from tsrisk.forecasting.engine import FIELDS, Rows
from tsrisk.forecasting.settings import Settings
from tsrisk.results import interval


def build_frame(losses: pd.Series, days: range, settings: Settings, rows: Rows) -> pd.DataFrame:
    """A row for each day, method and level. A day past the end of `losses` has no date and no loss."""
    raw = dict(zip(FIELDS, rows[0].T, strict=True))
    position = np.repeat(np.array(days), len(settings.methods) * len(settings.levels))
    # An unfiltered forecast has no mean and volatility: its residuals are the losses.
    shift, stretch = np.nan_to_num(raw["mean"], nan=0.0), np.nan_to_num(raw["volatility"], nan=1.0)
    _, first, which = np.unique(raw["n"], return_index=True, return_inverse=True)
    critical = critical_value(settings.confidence, raw["n"][first], raw["bandwidth"][first])[which]

    def measure(name: str) -> dict[str, Array]:
        lower, upper = interval(raw[name], raw[f"{name}_se"], critical)
        residual = {name: raw[name], f"{name}_lower": lower, f"{name}_upper": upper}
        return {column: shift + stretch * values for column, values in residual.items()}

    labels = pd.Series(losses.index.to_flat_index())
    if days.stop > len(losses) and labels.dtype.kind in "iu":  # plain integers have no missing value
        labels = labels.astype("Int64")
    return pd.DataFrame(
        {
            "date": labels.reindex(position).array,
            "origin": losses.index.to_flat_index().take(position - 1),
            "series": "losses" if losses.name is None else str(losses.name),
            "method": np.tile(np.repeat(settings.methods, len(settings.levels)), len(days)),
            "level": np.tile(settings.levels, len(days) * len(settings.methods)),
            "horizon": settings.horizon,
            "loss": np.append(settings.position_losses(losses), np.nan)[position],
            **measure("VaR"),
            **measure("ES"),
            "mean": raw["mean"],
            "volatility": raw["volatility"],
            "gamma": raw["gamma"],
            "k": pd.array(raw["k"], dtype="Int64"),
            "pit": raw["pit"],
            "flags": rows[1],
        }
    )
