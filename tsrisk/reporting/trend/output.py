"""A trend for a terminal, as JSON and as CSV."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from tsrisk.reporting.shared.export import about, dump, records, strict
from tsrisk.reporting.shared.terminal import print_table, print_verdict, write
from tsrisk.reporting.trend import tables, words
from tsrisk.trends import Trend


def show(trend: Trend) -> None:
    print_verdict(words.verdict(trend))
    print_table("Tests (* marks a change at 5%, and a single step would lie in the span)", tables.tests_table(trend))
    print_table("The tail's estimated weight, gamma", tables.weight_table(trend))
    print_table(f"A {words.one_loss(trend)} by the model: VaR and ES", tables.size_table(trend))
    settings = [f"{name}: {value}." for name, value in tables.settings_rows(trend).items()]
    write("\n".join([" ".join(settings), *tables.flag_lines(trend)]), style="dim")
    if trend.categories:
        print_table("By category (p-values adjusted by Holm's method)", tables.categories_table(trend))


def to_json(trend: Trend) -> str:
    def parts(own: Trend) -> dict[str, Any]:
        fit = {
            "n": len(own.sample),
            "large_threshold": strict(own.large_threshold),
            "bandwidth": own.bandwidth._asdict(),
        }
        frames = {"tests": own.tests, "frame": own.frame.reset_index(), "scedasis": own.scedasis.reset_index()}
        return fit | {name: records(frame) for name, frame in frames.items()}

    given = trend.settings.bandwidth
    settings = asdict(trend.settings) | {"bandwidth": given and given._asdict(), "position": trend.facts.position}
    document = {
        "settings": settings,
        "verdict": words.verdict(trend).headline,
        **parts(trend),
        "summary": records(trend.summary),
    }
    return dump(
        about(trend.facts), document | {"categories": {name: parts(own) for name, own in trend.categories.items()}}
    )


def rows(trend: Trend) -> pd.DataFrame:
    """The frame, and below it those of the categories."""
    if not trend.categories:
        return trend.frame.reset_index()
    frames = {name: own.frame for name, own in (("(all)", trend), *trend.categories.items())}
    return pd.concat(frames, names=["category"]).reset_index()
