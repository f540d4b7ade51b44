"""A tail for a terminal, as JSON and as CSV."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from tsrisk.errors import FLAGS
from tsrisk.reporting.shared.export import about, dump, record, records
from tsrisk.reporting.shared.terminal import print_flags, print_table, print_verdict, write
from tsrisk.reporting.shared.words import percent
from tsrisk.reporting.tail import words
from tsrisk.reporting.tail.study import TailStudy


def show(study: TailStudy) -> None:
    level = study.levels[-1]
    write(words.terms(study), style="dim")
    print_verdict(words.verdict(study))
    write("\n".join(words.about_the_fit(study)), style="dim")
    title = f"VaR and ES{words.of_what(study)}, with {percent(study.confidence)} intervals"
    print_table(title, words.estimates_table(study).drop(columns="Flags"))
    if len(study.chances):
        print_table("How rare is a given loss?", words.chances_table(study).drop(columns="Flags"))
    for flag in words.flags_of(study):
        write(f"Flag {flag}: {FLAGS[flag]}", style="dim")
    if study.has_categories:
        cells = words.categories_table(study)
        print_table(f"A single loss at {percent(level)}, by category", cells.drop(columns="Flags"))
        print_flags(cells.rename(columns={"Category": "Method"}))
    print_table("Assumptions", words.checks_table(study))
    cells = words.comparison_table(study, level)
    print_table(
        f"Every estimator at {percent(level)}{words.of_what(study)}", cells.drop(columns=["Flags", "ES interval"])
    )
    own = study.comparison[study.comparison["level"] == level]
    for note in words.notes(own, words.method_names(own)):
        write(note, style="dim")
    print_flags(cells)


def to_json(study: TailStudy) -> str:
    tail, options = study.tail, asdict(study.tail._options)
    del options["max_probability"]
    settings = (
        {"method": tail.method, "position": tail.facts.position}
        | options
        | {"estimator": tail.estimator, "variance": tail.variance}
    )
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
        "categories": study.categories,
    }
    parts = {"settings": settings, "fit": record(fit), "params": record(study.params)}
    return dump(about(tail.facts), parts | {name: records(frame) for name, frame in frames.items()})


def rows(study: TailStudy) -> pd.DataFrame:
    """Every estimator, and below them each category by the method that was asked for."""
    if not len(study.categories):
        return study.comparison
    own = study.categories.assign(method=study.tail.method, estimator=study.tail.estimator)
    together = pd.concat([study.comparison.assign(category="(all)"), own], ignore_index=True)
    return together[["category", *study.comparison.columns]]
