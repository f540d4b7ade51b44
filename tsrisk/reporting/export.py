"""Results as JSON and CSV, for other programs."""

import json
from dataclasses import asdict
from math import isfinite
from typing import Any

import pandas as pd

from tsrisk._version import __version__
from tsrisk.backtesting import Backtest
from tsrisk.backtesting.inputs import KEYS
from tsrisk.forecasting import Forecasts
from tsrisk.io.losses import source_of
from tsrisk.io.series import label


def _strict(value: Any) -> Any:
    """Strict JSON has no NaN and no infinity. Both become null; a flag or a note tells them apart."""
    if pd.isna(value) or (isinstance(value, float) and not isfinite(value)):
        return None
    return label(value) if isinstance(value, pd.Timestamp) else value


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return [{name: _strict(value) for name, value in row.items()} for row in frame.to_dict("records")]


def to_json(forecasts: Forecasts, notes: list[str], result: Backtest | None = None) -> str:
    losses, source = forecasts.losses, source_of(forecasts.losses)
    first, last = map(_strict, losses.index[[0, -1]].tolist())
    about = {"column": losses.name, "first": first, "last": last, "count": len(losses), "notes": notes}
    document: dict[str, Any] = {
        "version": __version__,
        "input": (asdict(source) if source else {}) | about,
        "settings": asdict(forecasts.settings),
        "upcoming": _records(forecasts.upcoming),
    }
    if result is not None:
        document |= {"significance": result.significance, "seed": result.seed}
        document |= {"summary": _records(result.summary), "tests": _records(result.tests)}
        document["flags"] = forecasts.flag_counts.to_dict("index")
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def summary_with_p_values(result: Backtest) -> pd.DataFrame:
    p_values = result.tests.pivot(index=KEYS, columns="test", values="p_value")[result.tests["test"].unique()]
    return result.summary.join(p_values.add_suffix("_p"), on=KEYS)
