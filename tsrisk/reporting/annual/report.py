"""The HTML report of a year's total."""

from functools import partial
from os import PathLike

from tsrisk.reporting.annual import tables, words
from tsrisk.reporting.annual.plots import plot_annual, plot_driver
from tsrisk.reporting.annual.study import AnnualStudy
from tsrisk.reporting.shared.page import Block, Section, chart, table, text, verdict_box, write_page
from tsrisk.reporting.shared.source import subject
from tsrisk.reporting.shared.words import in_words, listed_settings, percent, span_in_words

_FIGURES_GUIDE = (
    "The ranges allow for errors in the number of losses and in their sizes, but not for kinds of loss that the record "
    "lacks."
)
_CAPS_GUIDE = (
    "The data cannot say how large a single loss can get. What is at stake can: choose a cap from that, and give it "
    "with --cap."
)
_TREND_GUIDE = (
    "The scale is the size of a single loss at which the tail begins. γ is the tail's weight: a single loss ten times "
    "rarer is 10^γ times larger. Each date uses the losses on both its "
    "sides, and today only those before it. A change in prices or in what gets reported shows here too."
)
_CATEGORY_GUIDE = (
    "All as one fits a single model to every event. Sum adds the categories' figures, as if their bad years coincided. "
    "Independent lets each have its bad years apart."
)
_DRIVERS = {"per_year": "Losses a year", "scale": "Scale", "gamma": "γ"}


def write_annual(study: AnnualStudy, path: str | PathLike[str]) -> None:
    result = study.result
    figures = [table(tables.figures(study, result), f"Over the whole period, with {percent(study.confidence)} ranges")]
    figures += [text(_FIGURES_GUIDE, small=True), _picture(study, "A year's total by return period", "return-level")]
    sections = [
        Section("Verdict", [verdict_box(words.verdict(study)), _cards(study)]),
        Section("A year's total", figures),
        Section("How much rests on extrapolation?", _caps(study)),
        Section("Is the figure rising?", _trend(study)),
        Section("What moves the figure", _causes(study), folded=True),
        Section("By category", _categories(study)),
        Section("The years on record", _record(study), folded=True),
        Section(
            "Flags",
            [text(line, small=True) for line in tables.flag_lines(study) or ["Nothing was flagged."]],
            folded=True,
        ),
    ]
    title, settings = f"A year's total loss: {subject(result.facts)}", table(listed_settings(words.model_rows(study)))
    write_page(path, title, result.facts, [own for own in sections if own.blocks], [settings], words.terms(study))


def _picture(study: AnnualStudy, description: str, *kinds: str, height: float = 3.4) -> Block:
    return chart(description, *(partial(plot_annual, study, kind=kind) for kind in kinds), height=height)


def _cards(study: AnnualStudy) -> Block:
    bad_year = words.one_in(study.level).capitalize()
    shown = {"One year in 2": study.result.var(0.5, study.confidence), bad_year: study.var}
    if study.today is not None:
        shown[f"{bad_year}, today"] = study.var_of(study.today)
    cards = [
        {"name": name, "value": in_words(own.value), "interval": span_in_words(own.lower, own.upper)}
        for name, own in shown.items()
    ]
    return {"kind": "cards", "cards": cards}


def _caps(study: AnnualStudy) -> list[Block]:
    if not len(study.caps):
        return []
    caption = f"The whole period's total at {percent(study.level)}, if no single loss can exceed a cap"
    return [table(tables.caps(study), caption), text(_CAPS_GUIDE, small=True)]


def _trend(study: AnnualStudy) -> list[Block]:
    if study.today is None:
        return [text(f"No figure for today. {study.why_no_trend}")]
    return [
        _picture(study, "VaR of a year's total over time", "path"),
        table(tables.figures(study, study.today), f"At today's conditions ({words.today_span(study)})"),
    ]


def _causes(study: AnnualStudy) -> list[Block]:
    if study.today is None:
        return []
    drivers = [partial(plot_driver, study, column=column, title=title) for column, title in _DRIVERS.items()]
    return [
        text(_TREND_GUIDE, small=True),
        chart("The rate, the scale and γ over time", *drivers, height=2.6),
        text(words.about_the_trend(study)),
        table(tables.change(study, "whole"), f"From the whole period to today, at {percent(study.level)}"),
        table(tables.change(study, "start"), "From the start to today"),
    ]


def _categories(study: AnnualStudy) -> list[Block]:
    if not study.result.categories:
        return []
    borrowed = " † Too few large losses for a tail of its own: the register's is used, rescaled."
    guide = _CATEGORY_GUIDE + borrowed * ("borrowed_tail" in study.flags)
    cells = tables.categories(study).drop(columns="#").rename(columns={"γ": "Tail weight"})
    return [table(cells, f"A year's total at {percent(study.level)}"), text(guide, small=True)]


def _record(study: AnnualStudy) -> list[Block]:
    if not len(record := study.result.record):
        return []
    blocks = [_picture(study, "Totals and counts by year", "years", "counts", height=2.8), table(tables.record(study))]
    if not record["complete"].all():
        blocks.append(text(" ".join(["‡ Not observed in full.", *words.incomplete_end(study)]), small=True))
    return blocks
