"""A filter's findings in plain words."""

from tsrisk._words import label
from tsrisk.filters import FilterFit
from tsrisk.reporting.shared.plain import flag_cautions
from tsrisk.reporting.shared.source import qualified
from tsrisk.reporting.shared.words import Verdict, amount, as_amount, digits_apart

SIGNIFICANCE = 0.05


def terms(fit: FilterFit) -> str:
    return f"Volatility is the usual size of one {fit.facts.step}'s gain or loss: its standard deviation."


def verdict(fit: FilterFit) -> Verdict:
    doubts = flag_cautions(fit.flags)
    if fit.engine == "none":
        return qualified(
            Verdict("No model of volatility was fitted.", doubts, "caution" if doubts else "plain"), fit.facts
        )
    path, facts = fit.volatility, fit.facts
    figures = fit.next_volatility, path.median(), path.min(), path.max()
    digits = digits_apart(figures, as_amount(facts.is_fraction), most=5)
    upcoming, median, low, high = (amount(own, facts.is_fraction, digits) for own in figures)
    headline = f"By this model, the volatility of the {facts.step} after {label(path.index[-1])} is {upcoming}."
    past = (
        f"In the past it was below {median} half of the time, and ranged from {low} to {high} ({label(path.idxmax())})."
    )
    tests = fit.diagnostics.set_index("test")["p_value"][["ljung_box_squares", "arch_lm"]]
    left = bool((tests < SIGNIFICANCE).any())
    fits = "still come in bursts, which the model misses" if left else "show no clear sign of coming in bursts"
    checked = [f"Once that volatility is allowed for, large moves {fits}."] * bool(tests.notna().any())
    return qualified(Verdict(headline, [*doubts, past, *checked], "caution" if doubts or left else "plain"), facts)
