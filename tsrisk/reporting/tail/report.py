"""The HTML report of a tail."""

from collections.abc import Callable
from functools import partial
from os import PathLike
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from tsrisk.errors import InputError
from tsrisk.reporting.shared.page import (
    Block,
    Section,
    chart,
    explained,
    risk_cards,
    table,
    text,
    verdict_box,
    write_page,
)
from tsrisk.reporting.shared.plain import flag_cautions, with_cautions
from tsrisk.reporting.shared.plots import titled
from tsrisk.reporting.shared.source import subject
from tsrisk.reporting.shared.words import listed_settings, params_table, percent, rho_setting
from tsrisk.reporting.tail import plots, words
from tsrisk.reporting.tail.study import TailStudy

_DEFAULT_K = {
    "ctm": "es-fit",
    "uctm": "m^0.75 of the m positive values",
    "pot": "forward-stop",
    "upot": "forward-stop",
    "blend": "es-fit for ctm, forward-stop for upot",
    "mcneil-frey": "the top tenth",
}
_GAMMA_GUIDE = (
    "The extreme value index gamma measures how heavy a tail is: a loss ten times rarer is 10^gamma times larger. "
    "Daily returns usually have 0.2 to 0.4, and insurance or operational losses 0.5 or more."
)
_CORRIDOR_GUIDE = (
    "The shaded corridor should hold the true VaR along its whole length. It allows for sampling error "
    "and not for a wrong model: the dots should follow the line."
)
_HILL_GUIDE = (
    "A small k gives a noisy estimate and a large one a biased estimate. Trust a stretch where the curve is flat; "
    "if there is none, the tail is not yet Pareto."
)
_SHAPE_GUIDE = (
    "For a Pareto-type tail, the first plot ends in a straight line and the second rises in a straight line. "
    "A flat mean excess means an exponential tail, and a falling one a lighter tail still."
)


def write_tail(study: TailStudy, path: str | PathLike[str]) -> None:
    tail = study.tail
    hill = partial(plots.plot_hill, tail, selectors=study.selectors, confidence=study.confidence)
    selectors = [*_chart("Hill's estimate against k", hill, height=4.6), text(_HILL_GUIDE, small=True)]
    selectors += [table(words.selectors_table(study)), *_notes(study.selectors, study.selectors["selector"].tolist())]
    shape = partial(plots.plot_pareto_quantiles, tail), partial(plots.plot_mean_excess, tail)
    checks = [table(words.checks_table(study)), *_chart("Pareto quantile and mean excess plots", *shape, height=3.4)]
    flags = explained(words.flags_of(study, study.moments, study.comparison, study.selectors, study.categories))
    sections = [
        Section("Verdict", [verdict_box(words.verdict(study))]),
        Section(f"How large could a {'single ' * tail.facts.is_register}loss be?", _return_levels(study)),
        *([Section("By category", _categories(study))] if study.has_categories else []),
        Section("The fit", _fit(study), folded=True),
        Section("Do the assumptions hold?", [*checks, text(_SHAPE_GUIDE, small=True)], folded=True),
        Section("How much depends on the estimator?", _comparison(study), folded=True),
        Section("How much depends on k, the number of losses in the tail?", selectors, folded=True),
        Section("Flags", flags or [text("Nothing was flagged.")], folded=True),
    ]
    title = f"The largest losses: {subject(tail.facts)}"
    write_page(path, title, tail.facts, sections, _settings(study), words.terms(study))


def _chart(description: str, *panels: Callable[[Axes], Any], height: float) -> list[Block]:
    try:
        return [chart(description, *panels, height=height)]
    except InputError as error:
        return [text(f"{description}: not drawn. {error}", small=True)]


def _notes(frame: pd.DataFrame, names: list[str]) -> list[Block]:
    return [text(note, small=True) for note in words.notes(frame, names)]


def _return_levels(study: TailStudy) -> list[Block]:
    draw = partial(plots.plot_return_levels, study.tail, confidence=study.confidence)
    levels = {row["Level"]: row for row in words.estimates_table(study).to_dict("records")}
    ranges = f"VaR and ES{words.of_what(study)}, each above its range at {percent(study.confidence)} confidence."
    blocks = [risk_cards(levels), text(ranges, small=True)]
    for level, row in levels.items():  # the verdict has those of the whole fit
        doubts = flag_cautions(flag for flag in row["Flags"].split(", ") if flag not in study.tail.flags)
        blocks += [text(f"At {level}: {' '.join(doubts)}")] if doubts else []
    if len(study.chances):
        blocks.append(table(with_cautions(words.chances_table(study)), "How rare is a given loss?"))
    picture = _chart("VaR and ES by return period", titled(draw, "The rarer, the larger"), height=3.8)
    return [*blocks, *picture, text(_CORRIDOR_GUIDE, small=True)]


def _categories(study: TailStudy) -> list[Block]:
    guide = "A level counts losses and not years, so the same level is rarer in a category with fewer of them."
    cells = with_cautions(words.categories_table(study).drop(columns="gamma"))
    return [table(cells, f"A single loss at {percent(study.levels[-1])}"), text(guide, small=True)]


def _fit(study: TailStudy) -> list[Block]:
    blocks = [*map(text, words.about_the_fit(study)), text(_GAMMA_GUIDE, small=True)]
    if (levels := words.estimates_table(study))["Flags"].any():
        blocks.append(table(levels[["Level", "Flags"]], "The flags of each level"))
    if len(study.moments):
        caption = f"The losses beyond VaR at {percent(study.levels[-1])}, with intervals that hold jointly"
        blocks.append(table(words.moments_table(study), caption))
    if study.has_categories:
        blocks.append(table(words.categories_table(study)[["Category", "gamma", "Flags"]], "By category"))
    return blocks


def _comparison(study: TailStudy) -> list[Block]:
    level, own = study.levels[-1], study.estimates.iloc[-1]
    rows = study.comparison[study.comparison["level"] == level]
    panels = [partial(plots.plot_comparison, study.tail, rows, own[name], name) for name in ("VaR", "ES")]
    return [
        text(f"Each estimator at {percent(level)}, with its interval. The red line is {study.tail._name()}."),
        chart("VaR and ES by each estimator", *panels, height=1 + 0.23 * len(rows)),
        table(words.comparison_table(study, level)),
        *_notes(rows, words.method_names(rows)),
    ]


def _settings(study: TailStudy) -> list[Block]:
    tail, options, hac = study.tail, study.tail._options, study.tail._intervals.hac
    intervals = {
        "hac": f"HAC variance, {hac.kernel} kernel, bandwidth {tail.bandwidth:,}",
        "published": "the paper's own variance",
        "bootstrap": f"block bootstrap, blocks of {tail._intervals.bootstrap.block:,}",
    }
    given = options.k if options.threshold is None else f"those above {options.threshold:g}"
    rows = {
        "Method": tail._name(),
        "k": str(given or _DEFAULT_K.get(tail.method, "none")),
        "Shift": f"{options.shift:g}",
        "rho": rho_setting(options.rho, options.guard),
        "Intervals": f"{percent(study.confidence)}, {intervals[tail.variance]}; seed {options.seed}",
    }
    settings = table(listed_settings(rows))
    return [settings, *([table(params_table(study.params), "Fitted parameters")] if study.params else [])]
