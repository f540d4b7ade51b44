"""The table of tests, and `backtest`."""

from collections.abc import Callable
from math import isnan, nan
from typing import Any

import numpy as np
import pandas as pd

from tsrisk._checks import check_integer, check_number
from tsrisk.backtesting import es_tests, var_tests
from tsrisk.backtesting.case import Case, Outcome
from tsrisk.backtesting.inputs import KEYS, clean_frame
from tsrisk.backtesting.result import Backtest
from tsrisk.backtesting.scores import fz0_score, quantile_score
from tsrisk.errors import InputError, warn
from tsrisk.forecasting import Forecasts
from tsrisk.io.series import count
from tsrisk.tails.law import expected_count

MIN_EXPECTED = 2.5  # as in Basel's year at 0.99; with fewer expected exceedances, no rejection is no evidence

TESTS: dict[str, Callable[[Case], Outcome]] = {
    "kupiec": var_tests.kupiec,
    "independence": var_tests.independence,
    "conditional_coverage": var_tests.conditional_coverage,
    "mcneil_frey_es": es_tests.mcneil_frey,
    "traffic_light": var_tests.traffic_light,
}


def backtest(forecasts: Forecasts | pd.DataFrame, *, significance: float = 0.05, seed: int = 0) -> Backtest:
    """Judge one-period VaR and ES forecasts against the losses that followed.

    Parameters
    ----------
    forecasts : Forecasts or DataFrame
        The result of `roll`, or a frame with the columns `loss`, `VaR` and `level`, losses being positive.
        `ES`, `volatility`, `date`, `method` and `series` are used where present. Without dates, the rows
        must be in time order. Rows with no loss or no VaR are left out with a `TsriskWarning`.
    significance : float
        A test rejects when its p-value is below this.
    seed : int
        For the bootstrap of the ES test.
    """
    check_options(significance, seed)
    ours = forecasts if isinstance(forecasts, Forecasts) else None
    frame = clean_frame(forecasts) if ours is None else clean_frame(ours.frame, in_order=True)
    summary, tests = [], []
    for key, rows in frame.groupby(KEYS, sort=False):
        names = dict(zip(KEYS, key, strict=True))
        case = _case(rows, names, seed)
        verdicts = {}
        for test, run in TESTS.items():
            statistic, p_value, note, verdict = run(case)
            verdicts[test] = verdict or (
                "not run" if isnan(p_value) else "reject" if p_value < significance else "pass"
            )
            outcome = {"statistic": statistic, "p_value": p_value, "verdict": verdicts[test], "note": note}
            tests.append(names | {"test": test} | outcome)
        summary.append(names | _summarise(case, verdicts))
    return Backtest(pd.DataFrame(summary), pd.DataFrame(tests), significance, seed, frame, ours)


def check_options(significance: float, seed: int) -> None:
    if not 0 < check_number("significance", significance) < 0.5:
        raise InputError(f"significance must lie between 0 and 0.5, such as 0.05; got {significance:g}.")
    check_integer("seed", seed, 0)


def _case(rows: pd.DataFrame, names: dict[str, Any], seed: int) -> Case:
    loss, var, es, volatility = (
        rows[name].to_numpy() if name in rows and rows[name].notna().any() else None
        for name in ("loss", "VaR", "ES", "volatility")
    )
    assert loss is not None and var is not None
    if names["level"] >= 0.9 and np.mean(var < 0) > 0.9:
        warn(f"The VaR of {names['method']!r} is negative. Losses count as positive here: negate VaR and ES?")
    elif es is not None and (below := int((es < var).sum())):
        warn(f"The ES of {names['method']!r} is below its VaR on {count(below, 'day')}. Are the columns swapped?")
    return Case(loss, var, names["level"], es, volatility, seed)


def _summarise(case: Case, verdicts: dict[str, str]) -> dict[str, Any]:
    hits, es = case.hits, np.full(case.loss.size, nan) if case.es is None else case.es
    positive = es > 0
    notes = []
    if not hits.any():
        notes.append("no exceedance, so no loss_to_ES")
    if case.es is None:
        notes.append("no ES, so no loss_to_ES or FZ0")
    elif not positive.all():
        notes.append(f"ES is missing or not positive on {(~positive).sum():,} of the days, so no FZ0")
    if infinite := int(np.isinf(es).sum()):
        notes.append(f"ES is infinite on {infinite:,} of the days, which makes FZ0 so and is left out of loss_to_ES")
    usable, expected = hits & ~np.isinf(es), expected_count(case.loss.size, case.p)
    failed = [test for test, verdict in verdicts.items() if verdict in ("reject", "red")]
    return {
        "days": case.loss.size,
        "exceedances": int(hits.sum()),
        "expected": expected,
        "loss_to_ES": float(np.mean(case.loss[usable] / es[usable]))
        if usable.any() and positive[usable].all()
        else nan,
        "quantile_score": float(quantile_score(case.loss, case.var, case.level).mean()),
        "FZ0": float(fz0_score(case.loss, case.var, es, case.level).mean()),
        "zone": verdicts["traffic_light"],
        "verdict": "reject" if failed else "pass" if expected >= MIN_EXPECTED else "inconclusive",
        "rejected_by": ";".join(failed),
        "note": "; ".join(notes),
    }
