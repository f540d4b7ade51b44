"""A year's total in plain words."""

from math import inf, isnan

from tsrisk._words import count, joined, label
from tsrisk.reporting.annual.study import AnnualStudy
from tsrisk.reporting.shared import plain
from tsrisk.reporting.shared.source import qualified
from tsrisk.reporting.shared.words import Verdict, in_words, p_value, percent, span_in_words
from tsrisk.results import Estimate

CAUSES = {"frequency": "the number of losses", "scale": "their usual size", "gamma": "the weight of the tail"}
_HARMLESS = {"tied_threshold", "mostly_no_loss"}
_SIGNIFICANCE = 0.05


def one_in(level: float) -> str:
    return f"one year in {in_words(1 / (1 - level))}"


def terms(study: AnnualStudy) -> str:
    return f"{plain.terms(study.level, 'year', size='total')} {plain.TAIL}"


def verdict(study: AnnualStudy) -> Verdict:
    var, result = study.var, study.result
    if var.value > 0:
        headline = f"By this model, the losses of {one_in(study.level)} add up to more than {in_words(var.value)}."
    else:
        headline = f"By this model, at least {percent(study.level)} of years have no loss at all, so the figure is 0."
    details = [_reach(study), *_doubts(study), _beside_the_record(study), *_today(study), *_categories(study)]
    return qualified(Verdict(headline, details, "caution" if set(var.flags) - _HARMLESS else "plain"), result.facts)


def _doubts(study: AnnualStudy) -> list[str]:
    result, doubts = study.result, []
    if "not_pareto" in result.flags:
        doubts.append(plain.NOT_PARETO)
    if "short_record" in result.flags:
        doubts.append(
            f"Only {result.frequency.years:.1f} years were observed, too few to show how much years differ. The range "
            "does not allow for that."
        )
    if "capped" in result.flags:
        doubts.append("Several losses equal the largest, as under a policy limit. If that is one, give it as the cap.")
    return doubts + _extrapolation(study)


def _bounds(estimate: Estimate) -> str:
    return "" if isnan(estimate.upper) else f" ({span_in_words(estimate.lower, estimate.upper)})"


def _reach(study: AnnualStudy) -> str:
    var, settings = study.var, study.result.settings
    text = f"That is the {percent(study.level)} value at risk (VaR) of a year's total"
    if isnan(var.upper):
        text += ". The data are too few or too coarse to give it a range."
    elif var.upper == 0:
        text += ". Ask for a higher level, or go by ES."
    else:
        text += f", and the data allow {span_in_words(var.lower, var.upper)} ({percent(study.confidence)} confidence)."
    if settings.minimum is not None:
        text += f" It leaves out single losses under {in_words(settings.minimum, 6)}."
    return text + (
        "" if settings.cap is None else f" It counts no single loss at more than {in_words(settings.cap, 6)}."
    )


def _beside_the_record(study: AnnualStudy) -> str:
    result, mean = study.result, study.result.mean
    text = f"The model's average year has {in_words(result.frequency.rate)} losses"
    if inf in (mean.value, mean.upper):  # near γ = 1, a mean can exceed the total of 99 years in 100
        text += f", and every second year totals over {in_words(result.var(0.5).value)}."
    else:
        text += f" that total {in_words(mean.value)}."
    largest = f"largest single loss on record was {in_words(result.losses.max())}"
    if not result.record["complete"].any():
        return f"{text} The {largest}."
    totals = result.record["total"]
    return f"{text} The {largest}, and the worst year, {totals.idxmax()}, totalled {in_words(totals.max())}."


def _extrapolation(study: AnnualStudy) -> list[str]:
    result, largest = study.result, study.result.losses.max()
    if "extrapolated" not in result.flags or (result.settings.cap or inf) <= largest or study.var.value == 0:
        return []
    heavy = "is so heavy" if result.gamma.value >= 0.7 else "may be so heavy"
    text = f"The figure rests on extrapolation: the tail {heavy} that losses far beyond any seen decide it."
    under = [f"{in_words(row.VaR)} under {in_words(row.cap)}" for row in study.caps.itertuples()]
    under[0] = under[0].replace(" under ", " under a cap of ")
    return [f"{text} If single losses were capped, it would be {joined(under)}."]


def today_span(study: AnnualStudy) -> str:
    first, last = study.result._drift.dates_of(-1)
    return f"{label(first.normalize())} to {label(last.normalize())}"


def _today(study: AnnualStudy) -> list[str]:
    if study.today is None:
        return []
    now, effects = study.var_of(study.today), study.changes["whole"]["effect"]
    moves = [
        f"{words} {'adds' if effects[cause] >= 0 else 'takes off'} {in_words(abs(effects[cause]), 2)}"
        for cause, words in CAUSES.items()
    ]
    text = f"At today's conditions, those of {today_span(study)}, the figure is {in_words(now.value)}{_bounds(now)}. "
    text += f"Against the whole period, {joined(moves)}."
    if not _p_values(study)["constant_gamma"] <= _SIGNIFICANCE:
        text += " The tests do not establish a change in the tail's weight, so that part may be chance."
    if "extrapolated" in set(now.flags) - set(study.result.flags):
        text += " Today's figure rests on extrapolation."
    return [text]


def _categories(study: AnnualStudy) -> list[str]:
    result = study.result
    if len(result.categories) < 2:
        return []
    figures = {name: study.var_of(own).value for name, own in result.categories.items()}
    top = max(figures, key=figures.__getitem__)
    summed, independent = study.var_of(result.summed).value, study.var_of(result.independent).value
    text = (
        f"Fitted one by one, the {len(figures)} categories give {in_words(summed)} if their bad years coincide, and "
        f"{in_words(independent)} if they are independent. The largest is {top}, with {in_words(figures[top])}"
    )
    if result.categories[top].tail is None:
        text += f", from only {count(len(result.categories[top].losses), 'event')} and the tail of the whole register"
    if independent > 1.01 * summed:
        text += ". With tails this heavy, independence can give more than the sum"
    if min(summed, independent) > 2 * study.var.value:
        text += ". Both are far above the figure for all events as one, since the heaviest fitted tail decides them"
    return [f"{text}."]


def _p_values(study: AnnualStudy) -> dict[str, float]:
    return study.result.trend.tests.set_index("test")["p_value"].to_dict()


def about_the_trend(study: AnnualStudy) -> str:
    tests, drift = _p_values(study), study.result._drift
    found = [
        f"{'a' if tests[name] <= _SIGNIFICANCE else 'no clear'} change in {what} (p-value {p_value(tests[name])})"
        for name, what in (("constant_rate", "how often losses come"), ("constant_gamma", "γ"))
        if not isnan(tests[name])
    ]
    tested = f"Over the whole record, the trend's tests find {joined(found)}. " if found else ""
    return (
        f"{tested}The trend's own γ(t) is {drift.frame['gamma'].iloc[-1]:.2f} today and {drift.mean_gamma:.2f} on "
        f"average. With the trend taken out, this model's tail has γ = {drift.steady_gamma:.2f}, which moves in that "
        "proportion. The effect of γ is that of the tail's whole shape: how far large losses stand above the scale."
    )


def incomplete_end(study: AnnualStudy) -> list[str]:
    record = study.result.record
    if not len(record) or record["complete"].iloc[-1]:
        return []
    return [
        f"{record.index[-1]} is incomplete: {record['observed'].iloc[-1]:.0%} of it was observed. It counts towards "
        "the rate for that share only."
    ]


def model_rows(study: AnnualStudy) -> dict[str, str]:
    result, frequency, tail = study.result, study.result.frequency, study.result.tail
    counts = f"{'Negative binomial' if frequency.mixing else 'Poisson'}, {in_words(frequency.rate, 4)} a year, from "
    counts += f"{count(len(result.losses), 'event')} in {frequency.years:.1f} years"
    if not isnan(frequency.dispersion):
        counts += f". The variance of the counts of {frequency.whole_years} whole years is {frequency.dispersion:.1f} "
        counts += f"times their mean (p-value {p_value(frequency.p_value)})"
    sizes = "The whole register's, rescaled"
    if tail is not None:
        sizes = f"As on record up to {in_words(tail.threshold, 4)}; the {tail.k:,} above it by {tail._name()}"
    gamma = result.gamma
    bounds = "" if isnan(gamma.upper) else f" ({gamma.lower:.2f} to {gamma.upper:.2f})"
    return {
        "Frequency": counts,
        "Single losses": f"{sizes}, with γ = {gamma.value:.2f}{bounds}",
        "Sum": f"Tilted FFT, with a grid error of at most {100 * max(study.summary['grid_error'].max(), 1e-5):.2g}%",
        "Ranges": f"{percent(study.confidence)}, from resamples of the rate, the losses and the threshold; "
        f"seed {result.settings.seed}",
    }
