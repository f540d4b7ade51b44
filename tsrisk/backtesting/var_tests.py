"""Tests of VaR, from arch. It takes returns, so losses are negated."""

from tsrisk.backtesting.case import Case, Outcome

BASEL_DAYS = 250


def kupiec(case: Case) -> Outcome:
    """Is the share of exceedances 1 - level? Two-sided."""
    from arch.univariate import kupiec_pof

    test = kupiec_pof(-case.loss, case.var, case.p)
    return Outcome(test.stat, test.pval)


def independence(case: Case) -> Outcome:
    """Christoffersen: is an exceedance as likely on the day after one as on any other day?"""
    from arch.univariate import christoffersen_independence

    before = case.hits[:-1]
    if before.all() or not before.any():
        return Outcome(note="needs a day that follows an exceedance and a day that follows none")
    test = christoffersen_independence(-case.loss, case.var)
    return Outcome(test.stat, test.pval)


def conditional_coverage(case: Case) -> Outcome:
    """Christoffersen: `kupiec` and `independence` together."""
    from arch.univariate import christoffersen_conditional_coverage

    if case.loss.size < 2:
        return Outcome(note="needs at least 2 days")
    test = christoffersen_conditional_coverage(-case.loss, case.var, case.p)
    return Outcome(test.stat, test.pval)


def traffic_light(case: Case) -> Outcome:
    """Basel's zone for the last 250 days: their exceedances, and the chance of as many or more."""
    from arch.univariate import traffic_light as basel

    if case.loss.size < BASEL_DAYS:
        return Outcome(note=f"needs {BASEL_DAYS} days, and there are {case.loss.size}")
    light = basel(-case.loss, case.var, case.p, BASEL_DAYS)
    # At extreme levels Basel's rule would call even zero exceedances yellow.
    zone = light.zone if light.exceptions else "green"
    return Outcome(light.exceptions, light.type1_error, f"last {BASEL_DAYS} days", zone)
