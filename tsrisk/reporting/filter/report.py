"""The HTML report of a filter."""

from functools import partial
from os import PathLike

import pandas as pd

from tsrisk._words import count
from tsrisk.filters import FilterFit
from tsrisk.reporting.filter import plots, words
from tsrisk.reporting.shared.page import Block, Section, chart, explained, table, text, verdict_box, write_page
from tsrisk.reporting.shared.plots import titled
from tsrisk.reporting.shared.source import subject
from tsrisk.reporting.shared.words import fixed, p_value, params_table, significant

_GUIDE = "A residual is a loss less its expected value, divided by the volatility at its time."


def write_filter(fit: FilterFit, path: str | PathLike[str]) -> None:
    picture = chart("Volatility over time", titled(fit.plot, "Estimated volatility"))
    checks = [text(f"The model: {fit.model}, with {count(len(fit.residuals), 'residual')}."), text(_GUIDE, small=True)]
    sections = [
        Section("Verdict", [verdict_box(words.verdict(fit)), *[picture] * (fit.engine != "none")]),
        Section("Checks of the volatility model", [*checks, *explained(fit.flags), *diagnostics(fit)], folded=True),
    ]
    write_page(path, f"Volatility: {subject(fit.facts)}", fit.facts, sections, terms=words.terms(fit))


def diagnostics(fit: FilterFit) -> list[Block]:
    panels = partial(plots.plot_normal_quantiles, fit), partial(plots.plot_autocorrelation, fit)
    blocks = [table(_checks_table(fit)), chart("Residual quantiles and autocorrelation", *panels)]
    return blocks + (
        [table(params_table(fit.params.to_dict()), "Parameters, fitted to losses")] if len(fit.params) else []
    )


def _checks_table(fit: FilterFit) -> pd.DataFrame:
    questions = {
        "ljung_box": "Ljung-Box: are the residuals autocorrelated?",
        "ljung_box_squares": "Ljung-Box: are their squares autocorrelated?",
        "arch_lm": "ARCH-LM: is volatility clustering left?",
        "persistence": "Persistence of a volatility shock",
    }
    return pd.DataFrame(
        {
            "Check": questions[row.test],
            "Lags": fixed(row.lags, 0),
            "Statistic": significant(row.statistic),
            "p-value": p_value(row.p_value),
            "Answer": "" if pd.isna(row.p_value) else "yes" if row.p_value < words.SIGNIFICANCE else "no sign of it",
        }
        for row in fit.diagnostics.itertuples()
    )
