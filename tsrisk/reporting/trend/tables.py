"""A trend in tables of text."""

from math import isnan

import pandas as pd

from tsrisk._words import count, label
from tsrisk.errors import FLAGS
from tsrisk.reporting.shared.words import MISSING, fixed, in_words, p_value, percent
from tsrisk.reporting.trend.findings import SIGNIFICANCE, Finding, of_categories
from tsrisk.reporting.trend.units import is_dated, shortfall, size, when
from tsrisk.reporting.trend.words import odds, one_loss
from tsrisk.trends import Trend

_TESTS = {
    "constant_gamma": ("Tail weight", "de Haan-Zhou"),
    "constant_gamma_t4": ("Tail weight", "T4"),
    "constant_frequency": ("Large losses", "Supremum"),
    "constant_frequency_cvm": ("Large losses", "Mean square"),
    "constant_rate": ("All losses", "Supremum"),
}
_HISTORY_ROWS = 7
NOT_TESTED = "not tested"


def tests_table(trend: Trend) -> pd.DataFrame:
    rows = []
    for row in trend.tests.itertuples():
        (question, name), changed = _TESTS[row.test], row.p_value <= SIGNIFICANCE
        span = f"{when(trend, row.change_lower)} to {when(trend, row.change_upper)}" if changed else MISSING
        rows.append([question, f"{name}: {fixed(row.statistic, 2)}", p_value(row.p_value) + "*" * changed, span])
    return pd.DataFrame(rows, columns=["Constant?", "Test", "p-value", "Span"])


def unrun_tests(trend: Trend) -> list[str]:
    notes = {_TESTS[row.test][0]: row.note for row in trend.tests.itertuples() if row.note}
    return [f"{question}: not tested, since that {note}." for question, note in notes.items()]


def _history(trend: Trend) -> pd.DataFrame:
    """Rows at even steps, with their time in words under the heading that it will have."""
    frame = trend.frame
    shown = frame.iloc[sorted({round(i * (len(frame) - 1) / (_HISTORY_ROWS - 1)) for i in range(_HISTORY_ROWS)})]
    times = [label(time.round("s") if is_dated(trend) else time) for time in shown.index]
    return shown.set_axis(pd.Index(times, name="Date" if is_dated(trend) else "Position"))


def weight_table(trend: Trend) -> pd.DataFrame:
    shown = _history(trend)
    return pd.DataFrame(
        {
            shown.index.name: row.Index,
            "Tail weight": fixed(row.gamma, 2),
            "Interval": MISSING if isnan(row.gamma_upper) else f"{row.gamma_lower:.2f} to {row.gamma_upper:.2f}",
            "Losses in the tail": fixed(row.k, 0),
        }
        for row in shown.itertuples()
    )


def size_table(trend: Trend) -> pd.DataFrame:
    shown = _history(trend)
    return pd.DataFrame(
        {
            shown.index.name: row.Index,
            f"{one_loss(trend).capitalize()}, {odds(trend)}": size(trend, row.VaR),
            "Average beyond it": shortfall(trend, row.ES, row.flags),
        }
        | ({"Losses a year": fixed(row.per_year, int(row.per_year < 10))} if trend.facts.is_register else {})
        for row in shown.itertuples()
    )


def _cell(finding: Finding, rise: str, fall: str) -> str:
    if finding.kind == "untested":
        return NOT_TESTED
    words = {"rise": rise, "fall": fall, "turn": "up and down", "unseen": "changed", "bursts": "in bursts"}
    words |= {"weak rise": f"perhaps {rise}", "weak fall": f"perhaps {fall}", "weak turn": "perhaps changed"}
    return f"{words.get(finding.kind, 'no clear change')} ({p_value(finding.p_value)})"


def categories_table(trend: Trend) -> pd.DataFrame:
    rows = [
        [
            name,
            f"{len(trend.categories[name].sample):,}",
            _cell(weight, "heavier", "lighter"),
            _cell(rate, "more", "fewer"),
        ]
        for name, (weight, rate) in of_categories(trend).items()
    ]
    return pd.DataFrame(rows, columns=["Category", "Losses", "Tail", "Large losses"])


def flag_lines(trend: Trend) -> list[str]:
    found = pd.Series([flag for flags in trend.frame["flags"] for flag in flags.split(";")]).value_counts()
    windows = count(len(trend.frame), "window")
    return [f"Flag {flag} ({found[flag]} of {windows}): {meaning}" for flag, meaning in FLAGS.items() if flag in found]


def settings_rows(trend: Trend) -> dict[str, str]:
    settings, left_out = trend.settings, int((trend.losses < (trend.settings.minimum or 0)).sum())
    how = "given" if settings.bandwidth else "chosen by cross-validation"
    where = "steadied across neighbouring windows" if settings.steady else "in each window alone"
    rows = {
        "Bandwidth": f"{trend.bandwidth}, {how}; a {settings.window} window is twice as long",
        "k": f"by {settings.k}, {where}" if isinstance(settings.k, str) else f"a share of {settings.k:,} in all",
    }
    if settings.minimum is not None:
        rows["Minimum"] = f"{in_words(settings.minimum, 10)}, which leaves out {count(left_out, 'loss')}"
    return rows | {
        "Filter": settings.volatility or "none",
        "Intervals": f"{percent(settings.confidence)}; seed {settings.seed}",
    }
