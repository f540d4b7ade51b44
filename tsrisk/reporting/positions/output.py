"""The risk of a book for a terminal, and as JSON."""

from typing import Any

import pandas as pd

from tsrisk.forecasting.positions import BookRisk
from tsrisk.reporting.positions import words
from tsrisk.reporting.shared.export import records
from tsrisk.reporting.shared.terminal import print_table, write

_MOST_ROWS = 15
_WORST_DAYS = 3


def print_contributions(contributions: pd.DataFrame, spell: words.Spelling = words.money) -> None:
    (title, shares), (_, apart) = words.contribution_tables(contributions, spell, _MOST_ROWS).items()
    more = apart[["ES of it alone", "ES without it"]].set_axis(["Alone", "Without it"], axis=1)
    print_table(title, shares.join(more).fillna(""))


def print_book(risk: BookRisk) -> None:
    if risk.held.frame.empty:
        return
    print_contributions(risk.contributions)
    if len(risk.uncovered):
        print_table("Not covered by these figures", words.uncovered_table(risk))
    if len(risk.worst_days):
        print_table("The worst past days for this book", words.worst_days_table(risk).head(_WORST_DAYS))
    sentences = words.worst_days_note(risk), *words.stress_sentences(risk), words.change_sentence(risk)
    write("\n" + "\n".join(filter(None, sentences)))


def json_parts(risk: BookRisk) -> dict[str, Any]:
    held = risk.held
    about = {"file": held.file, "sha256": held.sha256, "currency": held.currency or None, "by": risk.by}
    parts: dict[str, Any] = {"positions": about | {"proxies": risk.proxies, "lines": records(held.frame)}}
    return parts | {
        name: records(getattr(risk, name))
        for name in ("contributions", "change", "stressed", "worst_days", "uncovered")
    }
