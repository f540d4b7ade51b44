"""The HTML report of a trend."""

from functools import partial
from os import PathLike

from tsrisk.reporting.shared.page import Block, Section, chart, table, text, verdict_box, write_page
from tsrisk.reporting.shared.source import subject
from tsrisk.reporting.shared.words import listed_settings
from tsrisk.reporting.trend import tables, words
from tsrisk.reporting.trend.plots import plot_trend
from tsrisk.reporting.trend.units import is_dated, rate_unit
from tsrisk.trends import Trend

MAX_PANELS = 24
_GAMMA_GUIDE = (
    "At a weight of 0.3, a loss that is ten times rarer is twice as large; at 0.7 five times, and at 1 ten times. "
    "Multiplying all losses by one factor leaves the weight alone. The curve averages over time, so a sudden change "
    "looks gradual."
)
_RAW_GUIDE = " Each date's estimate has its own number of losses, so the line jumps: go by the bands."
_FREQUENCY_GUIDE = (
    "The largest tenth of the losses count as large. A change in what gets reported looks the same as a change in what "
    "happens, and the latest losses may not all be reported yet."
)
_TEST_GUIDE = (
    "The p-value is how often chance alone would give as much change, and a star marks one of 5% or less. The verdict "
    "rests on the first test and the third. If the change was a single step, it lies in the span with 95% confidence."
)
_CATEGORY_GUIDE = (
    "A loss counts as large within its own category. In brackets is how often chance alone would give as much change "
    "(0.050 is 5 times in 100), allowing for the number of categories by Holm's method."
)
_QUANTILE_GUIDE = "Above its threshold, each window's losses should follow its straight line. γ is the tail's weight."


def write_trend(trend: Trend, path: str | PathLike[str]) -> None:
    def picture(description: str, *kinds: str, height: float = 2.7) -> Block:
        return chart(description, *(partial(plot_trend, trend, kind=kind) for kind in kinds), height=height)

    guide = _GAMMA_GUIDE + _RAW_GUIDE * (not trend.settings.steady)
    weight = [picture("The tail's weight over time, with its bands", "gamma", height=3.2), text(guide, small=True)]
    frequency = [picture("The frequency of large losses", "frequency"), text(_FREQUENCY_GUIDE, small=True)]
    sizes = [picture(f"The size of a {words.one_loss(trend)} over time", "VaR"), table(tables.size_table(trend))]
    tests = [table(tables.tests_table(trend)), text(_TEST_GUIDE, small=True)]
    tests += [text(line, small=True) for line in tables.unrun_tests(trend)]
    windows = [partial(plot_trend, trend, kind="pareto-quantile", shares=(share,)) for share in (0.15, 0.5, 0.85)]
    fit = [
        table(tables.weight_table(trend)),
        *([picture("The number of losses over time", "counts")] if is_dated(trend) else []),
        picture("Losses over time", "losses", height=3.2),
        picture("k and the threshold over time", "k", "threshold"),
    ]
    fit += [chart("Pareto quantile plots of three windows", *windows, height=2.9), text(_QUANTILE_GUIDE, small=True)]
    flags = [text(line, small=True) for line in tables.flag_lines(trend)]
    sections = [
        Section("Verdict", [verdict_box(words.verdict(trend))]),
        Section("Is the tail heavier?", weight),
        Section("Do large losses come more often?", frequency),
        Section(f"How large could a {words.one_loss(trend)} be?", sizes),
        *([Section("By category", _categories(trend))] if trend.categories else []),
        Section("The tests", tests, folded=True),
        Section("The losses and the fit", fit, folded=True),
        Section("Flags", flags or [text("Nothing was flagged.")], folded=True),
    ]
    settings = [table(listed_settings(tables.settings_rows(trend)))]
    write_page(path, f"Trend in the tail: {subject(trend.facts)}", trend.facts, sections, settings, words.terms(trend))


def _categories(trend: Trend) -> list[Block]:
    cells = tables.categories_table(trend)
    untested = (cells[["Tail", "Large losses"]] == tables.NOT_TESTED).all(axis=1)
    blocks = [] if untested.all() else [table(cells[~untested]), text(_CATEGORY_GUIDE, small=True)]
    if untested.any():
        small = "; ".join(f"{row.Category} ({row.Losses})" for row in cells[untested].itertuples())
        blocks.append(text(f"Too few losses to test: {small}.", small=True))
    fitted = [(name, own) for name, own in trend.categories.items() if own.frame["gamma"].notna().any()]
    for name, own in fitted[:MAX_PANELS]:
        gamma = partial(plot_trend, own, kind="gamma", title=f"{name}: tail weight")
        other = partial(plot_trend, own, kind="frequency", title=f"Its large losses {rate_unit(own)[1]}")
        blocks.append(
            chart(f"The tail's weight and the frequency of large losses for {name}", gamma, other, height=1.9)
        )
    if (undrawn := len(trend.categories) - len(fitted[:MAX_PANELS])) > 0:
        blocks.append(text(f"The other {undrawn}, with fewer losses, have no panel.", small=True))
    return blocks
