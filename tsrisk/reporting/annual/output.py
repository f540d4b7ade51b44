"""A year's total for a terminal, as JSON and as CSV."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from tsrisk.annual import AnnualLoss, YearTotal
from tsrisk.reporting.annual import tables, words
from tsrisk.reporting.annual.study import AnnualStudy
from tsrisk.reporting.shared.export import about, dump, record, records
from tsrisk.reporting.shared.terminal import print_table, print_verdict, write
from tsrisk.reporting.shared.words import percent
from tsrisk.results import Estimate


def show(study: AnnualStudy) -> None:
    level = percent(study.level)
    write(words.terms(study), style="dim")
    print_verdict(words.verdict(study))
    print_table(f"A year's total, with {percent(study.confidence)} ranges", tables.figures(study, study.result))
    if len(study.caps):
        print_table(f"At {level}, if no single loss can exceed a cap", tables.caps(study))
    if study.today is not None:
        print_table(f"At today's conditions ({words.today_span(study)})", tables.figures(study, study.today))
        print_table(f"From the whole period to today, at {level}", tables.change(study, "whole"))
        print_table("From the start to today", tables.change(study, "start"))
    if study.result.categories:
        print_table(f"By category, at {level}", tables.categories(study))
    trend = f"No figure for today. {study.why_no_trend}" if study.today is None else words.about_the_trend(study)
    model = [f"{name}: {text}." for name, text in words.model_rows(study).items()]
    write("\n".join(["", trend, *words.incomplete_end(study), *model, *tables.flag_lines(study)]), style="dim")


def _bounded(name: str, estimate: Estimate) -> dict[str, float]:
    return {name: estimate.value, f"{name}_lower": estimate.lower, f"{name}_upper": estimate.upper}


def _total(study: AnnualStudy, total: YearTotal) -> dict[str, Any]:
    mean = record(_bounded("mean", total._mean(study.confidence)))
    return mean | {"estimates": records(total.estimates(study.levels, study.confidence))}


def _fit(study: AnnualStudy, result: AnnualLoss) -> dict[str, Any]:
    severity: dict[str, Any] = {"n": len(result.losses), **_bounded("gamma", result.gamma)}
    if (tail := result.tail) is not None:
        severity |= {"method": tail.method, "estimator": tail.estimator, "k": tail.k, "threshold": tail.threshold}
        severity["params"] = record(tail.params)
    frequency = record({"law": result.frequency.law} | asdict(result.frequency))
    parts = {"frequency": frequency, "severity": record(severity), **_total(study, result)}
    return parts | {"record": records(result.record.reset_index())}


def to_json(study: AnnualStudy) -> str:
    result = study.result
    document: dict[str, Any] = {
        "settings": asdict(result.settings) | {"levels": study.levels, "confidence": study.confidence}
    }
    document |= {"verdict": words.verdict(study).headline, **_fit(study, result), "caps": records(study.caps)}
    document |= {"today": study.today and _total(study, study.today), "why_no_trend": study.why_no_trend}
    document["change"] = {since: records(frame.reset_index()) for since, frame in study.changes.items()}
    document["path"] = records(study.path.reset_index()) if study.today else []
    document["categories"] = {name: _fit(study, own) for name, own in result.categories.items()}
    for name in ("summed", "independent"):
        document[name] = _total(study, getattr(result, name)) if result.categories else None
    return dump(about(result.facts), document)


def rows(study: AnnualStudy) -> pd.DataFrame:
    """The summary, and below it the figures for "(today)"."""
    if study.today is None:
        return study.summary
    now, drift = study.changes["whole"]["after"], study.result._drift
    today = study.today.estimates(study.levels, study.confidence).assign(
        category="(today)",
        events=drift.frame["n"].iloc[-1],
        per_year=now["frequency"],
        gamma=now["gamma"],
        mean=study.today.mean.value,
    )
    return pd.concat([study.summary, today], ignore_index=True)
