"""The tidy frame of forecasts."""

from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tsrisk.errors import Flags, unique_flags
from tsrisk.evt.hac import critical_value
from tsrisk.forecasting.engine import FIELDS, Rows
from tsrisk.forecasting.settings import Settings
from tsrisk.results import interval


@lru_cache(maxsize=1024)
def _flag_text(flags: Flags) -> str:
    return ";".join(unique_flags(flags))


def _add_flag(flags: list[Flags], where: NDArray[np.bool_], flag: str) -> None:
    for row in np.flatnonzero(where):
        flags[row] += (flag,)


def build_frame(losses: pd.Series, days: range, settings: Settings, rows: Rows) -> pd.DataFrame:
    """A row for each day, method and level. A day past the end of `losses` has no date and no loss."""
    raw = dict(zip(FIELDS, rows[0].T, strict=True))
    position = np.repeat(np.array(days), len(settings.methods) * len(settings.levels))
    shift, stretch, last = raw["origin"], raw["unit"], position + settings.horizon - 1
    _, first, which = np.unique(raw["n"], return_index=True, return_inverse=True)
    critical = critical_value(settings.confidence, raw["n"][first], raw["bandwidth"][first], settings.kernel)[which]

    measures, flags = {}, rows[1].copy()
    for name in ("VaR", "ES"):
        lower, upper = interval(raw[name], raw[f"{name}_se"], critical)
        for suffix, values in (("", raw[name]), ("_lower", lower), ("_upper", upper)):
            measures[name + suffix] = shift + stretch * values
        _add_flag(flags, np.isfinite(raw[name]) & np.isnan(upper), "no_interval")
    levels = np.tile(settings.levels, len(days) * len(settings.methods))
    _add_flag(flags, (measures["VaR"] <= 0) & (levels >= 0.9), "negative_var")

    padded = np.append(settings.position_losses(losses), np.full(settings.horizon, np.nan))
    noise = {name: raw[name] for name in ("VaR_mc_error", "ES_mc_error") if settings.horizon > 1}
    labels = pd.Series(losses.index.to_flat_index())
    if last[-1] >= len(losses) and labels.dtype.kind in "iu":  # plain integers have no missing value
        labels = labels.astype("Int64")
    return pd.DataFrame(
        {
            "date": labels.reindex(last).array,
            "origin": losses.index.to_flat_index().take(position - 1),
            "series": "losses" if losses.name is None else str(losses.name),
            "method": np.tile(np.repeat(settings.methods, len(settings.levels)), len(days)),
            "level": levels,
            "horizon": settings.horizon,
            "loss": sum(padded[position + day] for day in range(settings.horizon)),
            **measures,
            **noise,
            "mean": raw["mean"],
            "volatility": raw["volatility"],
            "gamma": raw["gamma"],
            "k": pd.array(raw["k"], dtype="Int64"),
            "pit": raw["pit"],
            "flags": [_flag_text(row) for row in flags],
        }
    )
