"""Small versions of the studies in benchmarks/. Expected values are from the papers' tables, quoted there."""

import numpy as np
import pytest

import tsrisk
from benchmarks import hoga, park_kim, schneider, tail_checks, troop, volkswagen
from benchmarks.common import rmse


@pytest.mark.parametrize("law", [("Burr", 0.5, 3.0), ("Fréchet", 2.0)])
def test_troops_means_and_errors(law):
    (truth, runs), paper = troop.simulate(law, 40), troop.PAPER[law]
    for method, mean, error in zip(("UPOT", "POT"), paper[:2], paper[5:7], strict=True):
        assert runs[method].mean() == pytest.approx(mean, abs=3 * runs[method].sem())
        assert rmse(runs[method] - truth)[0] == pytest.approx(error, rel=0.35)
    assert rmse(runs["guarded"] - truth)[0] < 1.1 * rmse(runs["UPOT"] - truth)[0]


def test_the_guard_keeps_upot_near_pot_on_lighter_tails():
    table = troop.light_tails(100, degrees=(3, 6), sizes=(1000,))
    assert (table[["ES 0.998", "ES 0.975"]] < 1.25).all(axis=None)
    assert (table["Unusable without"] > 0.4).all()


def test_the_guard_accepts_a_large_a_that_a_very_negative_rho_makes_harmless():
    x = troop.FAMILIES["Burr"](3.33, 0.45).rvs(50_000, random_state=7)
    tail = tsrisk.fit_tail(x, "upot", 1000, rho=-12)
    assert abs(tail.params["A"]) > tail.params["shape_mle"]
    assert "upot_guarded" not in tail.flags


@pytest.mark.parametrize("law", ["Burr(1, 1, 1.5)", "t(10)"])
def test_hogas_coverage_and_k(law):
    runs = hoga.coverage(law, 120).iloc[:, 1:]
    assert (np.abs(runs.mean() - np.array(hoga.INDEPENDENT[law][1])) < 3 * runs.sem() + 1).all()


def test_ctm_wins_on_a_pareto_tail_and_loses_on_a_normal_one():
    ratios = [hoga.mad_ratio(hoga.deviations(law, 80), 1, 0)[0] for law in ("Pareto(3)", "Normal")]
    assert ratios[0] > 1.3 > 0.5 > ratios[1]


def test_schneiders_tables():
    _, (mean, error), *_ = schneider.TABLE_1["Cauchy"]
    estimates = schneider.samsee_estimates("Cauchy", -2, 60)
    assert (estimates.mean(), rmse(estimates - 1)[0]) == pytest.approx((mean, error), abs=0.05)
    values, noise = schneider.efficiencies("Log-gamma", 150, ("samsee", "sihs"))
    assert (np.abs(values - [schneider.TABLE_2[3][::9], schneider.TABLE_3[3][::9]]) < 0.15 + 2 * noise).all()


def test_weighted_least_squares_beat_the_unweighted_and_pickands():
    errors = park_kim.relative_errors("LogPH", 200, 80, ("wnls", "nls", "pickands"))[:, :, 1]
    assert np.argsort([rmse(column)[0] for column in errors.T]).tolist() == [0, 1, 2]


def test_the_checks_tell_a_pareto_tail_from_a_normal_one():
    pareto, normal = (tail_checks.alarms(name, 60) for name in ("Pareto(3)", "Normal"))
    assert max(pareto["not_pareto"], pareto["clustering"], normal["heavy_tail"]) < 0.12
    assert normal["not_pareto"] > 0.8


def test_corridors_and_moments_cover():
    assert all(0.78 < share < 0.98 for share in tail_checks.covered(80).values())


@pytest.mark.filterwarnings("ignore:.*jump reversed")
def test_hogas_volkswagen_finding(reference):
    prices = reference("volkswagen.csv").set_index("Date")["Adj Close"]
    found = volkswagen.findings(tsrisk.to_losses(prices.set_axis(prices.index.astype("datetime64[ns]"))))
    assert (found["loss"], found["gamma"]) == pytest.approx((0.603, 0.2), abs=0.01)
    assert found["40-year ES, upper bound"] < 0.603 < found["conditional VaR 0.99, his model"]
    assert found["conditional VaR 0.99, our default"] > 0.603
