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
from tsrisk.io.writing import to_csv
from tsrisk.monitoring import Update
from tsrisk.reporting.tail_study import TailStudy
from tsrisk.reporting.trend_words import verdict
from tsrisk.trends import Trend


def _strict(value: Any) -> Any:
    """Strict JSON has no NaN and no infinity. Both become null; a flag or a note tells them apart."""
    if isinstance(value, dict):
        return value
    if pd.isna(value) or (isinstance(value, float) and not isfinite(value)):
        return None
    return label(value) if isinstance(value, pd.Timestamp) else value


def _record(row: dict[str, Any]) -> dict[str, Any]:
    return {name: _strict(value) for name, value in row.items()}


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return [_record(row) for row in frame.to_dict("records")]


def _dump(parts: dict[str, Any]) -> str:
    return json.dumps({"version": __version__, **parts}, indent=2, allow_nan=False) + "\n"


def _about(losses: pd.Series) -> dict[str, Any]:
    source, (first, last) = source_of(losses), map(_strict, losses.index[[0, -1]].tolist())
    return (asdict(source) if source else {}) | {
        "column": losses.name,
        "first": first,
        "last": last,
        "count": len(losses),
    }


def _document(losses: Any, notes: list[str], parts: dict[str, Any]) -> str:
    about = (
        {"series": {name: _about(own) for name, own in losses.items()}} if isinstance(losses, dict) else _about(losses)
    )
    parts["settings"].setdefault("position", about.pop("position", "long"))
    return _dump({"input": about | {"notes": notes}, **parts})


def _judgement(result: Backtest) -> dict[str, Any]:
    frames = {"summary": result.summary, "tests": result.tests, "comparison": result.comparison}
    return {"significance": result.significance, "seed": result.seed} | {
        name: _records(f) for name, f in frames.items()
    }


def evaluation_to_json(result: Backtest, source: str, notes: list[str]) -> str:
    about = {"source": source, "count": len(result.frame), "notes": notes}
    return _dump({"input": about, "horizon": result.horizon} | _judgement(result))


def update_to_json(update: Update, notes: list[str]) -> str:
    outcome = {
        "run": update.run,
        "needs_attention": update.needs_attention,
        "added": update.added,
        "failures": update.failures,
    }
    return _dump(outcome | {"alerts": _records(update.alerts), "status": _records(update.status), "notes": notes})


def table_to_json(name: str, frame: pd.DataFrame) -> str:
    return _dump({name: _records(frame)})


def table_to_csv(frame: pd.DataFrame) -> str:
    """A cell that holds a mapping is written as JSON."""
    nested = [name for name in frame if len(frame) and isinstance(frame[name].iloc[0], dict)]
    return to_csv(frame.assign(**{name: frame[name].map(json.dumps) for name in nested}))


def to_json(forecasts: Forecasts, notes: list[str], result: Backtest | None = None) -> str:
    parts: dict[str, Any] = {"settings": asdict(forecasts.settings), "upcoming": _records(forecasts.upcoming)}
    parts["failures"] = forecasts.failures
    if result is not None:
        parts |= _judgement(result) | {"flags": forecasts.flag_counts.to_dict("index")}
    return _document(forecasts.losses, notes, parts)


def tail_to_json(study: TailStudy, notes: list[str]) -> str:
    tail, options = study.tail, asdict(study.tail._options)
    del options["max_probability"]
    settings = {"method": tail.method} | options | {"estimator": tail.estimator, "variance": tail.variance}
    settings |= {"kernel": tail._intervals.hac.kernel, "bandwidth": tail.bandwidth, "confidence": study.confidence}
    fit: dict[str, Any] = {
        "k": tail.k,
        "threshold": tail.threshold,
        "per_year": study.per_year,
        "gamma": study.gamma.value,
    }
    fit |= {"gamma_lower": study.gamma.lower, "gamma_upper": study.gamma.upper, "flags": ";".join(tail.flags)}
    frames = {
        "estimates": study.estimates,
        "losses": study.chances,
        "moments": study.moments,
        "checks": tail.checks.reset_index(),
        "comparison": study.comparison,
        "selectors": study.selectors,
    }
    parts = {"settings": settings, "fit": _record(fit), "params": _record(study.params)}
    return _document(tail.losses, notes, parts | {name: _records(frame) for name, frame in frames.items()})


def trend_to_json(trend: Trend, notes: list[str]) -> str:
    def parts(own: Trend) -> dict[str, Any]:
        fit = {
            "n": len(own.sample),
            "large_threshold": _strict(own.large_threshold),
            "bandwidth": own.bandwidth._asdict(),
        }
        frames = {"tests": own.tests, "frame": own.frame.reset_index(), "scedasis": own.scedasis.reset_index()}
        return fit | {name: _records(frame) for name, frame in frames.items()}

    given = trend.settings.bandwidth
    settings = asdict(trend.settings) | {"bandwidth": given and given._asdict()}
    document = {
        "settings": settings,
        "verdict": verdict(trend).headline,
        **parts(trend),
        "summary": _records(trend.summary),
    }
    return _document(
        trend.losses, notes, document | {"categories": {name: parts(own) for name, own in trend.categories.items()}}
    )


def trend_rows(trend: Trend) -> pd.DataFrame:
    """The frame, and below it those of the categories."""
    if not trend.categories:
        return trend.frame.reset_index()
    frames = {name: own.frame for name, own in (("(all)", trend), *trend.categories.items())}
    return pd.concat(frames, names=["category"]).reset_index()


def summary_with_p_values(result: Backtest) -> pd.DataFrame:
    p_values = result.tests.pivot(index=KEYS, columns="test", values="p_value")[result.tests["test"].unique()]
    return result.summary.join(p_values.add_suffix("_p"), on=KEYS)
