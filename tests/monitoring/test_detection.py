"""The detectors against their definitions, and small versions of the studies of `benchmarks.detection`."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import tsrisk
from benchmarks import detection as study
from tsrisk.monitoring.detection import events, pits
from tsrisk.monitoring.detection.evidence import Alternative, Detector, Hypotheses, Steps


def readings(hypotheses, ratios, days=1.4):
    return list(Detector.resume(hypotheses, {}).read(Steps(range(len(ratios)), np.full(len(ratios), days), ratios)))


@given(st.integers(0, 10_000), st.integers(1, 29))
def test_the_recursion_is_the_sum_over_every_start_and_resumes_anywhere(seed, cut):
    """Expected: the statistic's definition, written out."""
    ratios, weights = np.random.default_rng(seed).normal(0, 0.3, (30, 2)), (0.25, 0.75)
    hypotheses = Hypotheses(tuple(Alternative(str(own), own) for own in weights), 1e9)
    expected = sum(np.exp(ratios[start:].sum(axis=0)) @ weights for start in range(30)) * 7 / 3652.5
    detector = Detector.resume(hypotheses, {})
    list(detector.read(Steps(range(cut), np.full(cut, 7.0), ratios[:cut])))
    rest = Steps(range(cut, 30), np.full(30 - cut, 7.0), ratios[cut:])
    assert list(Detector.resume(hypotheses, detector.state()).read(rest))[-1].evidence == pytest.approx(expected)


def test_each_likelihood_ratio_has_a_mean_of_one_under_a_correct_forecast():
    """The last pit runs over a fine grid, with no past; then over the grid after a wild day, for the clustering."""
    grid = (np.arange(1000) + 0.5) / 1000
    alone = np.array([pits.log_ratios(np.array([pit]), 1000)[-1] for pit in grid])
    after = np.array([pits.log_ratios(np.array([0.999, pit]), 1000)[-1, -2:] for pit in grid])
    assert np.exp(np.hstack([alone, after])).mean(axis=0) == pytest.approx(1, abs=1e-9)


def test_the_ratios_of_events_are_those_of_ranks_and_of_the_binomial():
    weeks = np.repeat(np.arange(60), 2)
    register = events.Register.of(np.arange(1.0, 121), weeks, 0)
    expected = [stats.binom.logpmf(2, 120, c / (59 + c)) - stats.binom.logpmf(2, 120, 1 / 60) for c in events._RATES]
    assert register.rate_ratios(59) == pytest.approx(expected)
    every_rank = [events.Register.of(np.append(np.arange(30.0), own), np.arange(31), 0) for own in np.arange(31) - 0.5]
    assert np.mean([np.exp(own.size_ratios(30)) for own in every_rank], axis=0) == pytest.approx(1)


def clustered(rng, size):
    z = rng.standard_normal(size)
    for t in range(1, size):
        z[t] *= np.sqrt(0.5 + 0.5 * z[t - 1] ** 2)
    return z


@pytest.mark.parametrize(
    ("finding", "scores"),
    [
        ("too_low", lambda rng, size: 1.6 * rng.standard_normal(size)),
        ("too_high", lambda rng, size: 0.55 * rng.standard_normal(size)),
        ("heavier_tail", lambda rng, size: 0.68 * rng.standard_t(4, size)),
        ("clustering", clustered),
    ],
)
def test_it_says_which_change_it_saw_and_since_when_once_and_settles_afterwards(finding, scores):
    rng = np.random.default_rng(3)
    z = np.concatenate([rng.standard_normal(600), scores(rng, 600), rng.standard_normal(1500)])
    found = readings(pits.HYPOTHESES, pits.log_ratios(stats.norm.cdf(z), 1000))
    (alarm,) = [own for own in found if own.finding]
    assert (alarm.finding, 600 < alarm.step < 1200, abs(alarm.since - 600) < 200) == (finding, True, True)
    assert [own.step > 1200 for own in found if own.settled] == [True]


def test_small_studies():
    assert study.false_alarms("t(5)", 2, 100)["any"] == 0
    found = study.changes("t(3)", 5, 50)
    assert found["Noticed in two years"] >= 0.8 and found["Finding"].startswith("heavier_tail")
    assert study.event_alarms(3, 100)["any"] == 0
    assert study.event_changes(2, 100, rate=2)["Finding"] == "more_events 100%"
    assert study.event_changes(2, 100, gamma=0.8)["Finding"] == "larger_losses 100%"


def test_seasons_batches_rounding_and_a_file_sorted_by_size_are_no_change():
    rng, days = np.random.default_rng(4), pd.date_range("2010", "2018")
    counts = rng.poisson(rng.gamma(0.3, 1 / 0.3, len(days)) * (1 + 0.6 * np.cos(days.dayofyear / 58.1)))
    register = pd.Series(np.round(rng.random(counts.sum()) ** -0.6), days.repeat(counts))
    alerts = study.statistical_alerts(register.sort_values().sort_index(kind="stable"), "events")
    assert "calibration_shift" not in alerts["kind"].tolist()


@pytest.mark.parametrize("kind", ["events", "losses"])
def test_the_alert_does_not_depend_on_batches_and_its_figures_can_be_counted(tmp_path, kind):
    rng = np.random.default_rng(5)
    if kind == "events":
        data = pd.concat([study.pareto_events(rng, *own) for own in (("2010", 3, 100, 0.5), ("2013", 1, 300, 0.5))])
        cuts = [data.index.searchsorted(day) for day in ("2011-05-05", "2013-01-20", "2013-01-22", "2013-02-07")]
    else:
        data = pd.Series(rng.standard_normal(700) * np.repeat([1, 2], [600, 100]), pd.bdate_range("2010", periods=700))
        cuts = [450, 500, 501, 603, 604]
    settings = {"window": 500, "methods": "normal", "volatility": None}
    parts, whole = (tsrisk.Monitor(tmp_path / name, **settings) for name in "ab")
    with pytest.warns(tsrisk.TsriskWarning) if kind == "losses" else np.errstate():
        for stop in (*cuts, None):
            parts.update(data.iloc[:stop], kind)
    whole.update(data, kind)
    found = [own.alerts().query("kind == 'calibration_shift'").iloc[0] for own in (parts, whole)]
    assert (found[0]["id"], found[0]["message"]) == (found[1]["id"], found[1]["message"])
    figures, date = found[0]["figures"], found[0]["date"]
    assert figures == pytest.approx(found[1]["figures"])
    if kind == "events":
        sunday = date - pd.Timedelta(days=date.day_of_week + 1)
        since = data[figures["since"] : sunday]
        assert figures["recent"] == pytest.approx(
            365.25 * len(since) / ((sunday - pd.Timestamp(figures["since"])).days + 1)
        )
    else:
        since = whole.forecasts(start=figures["since"], end=date).query("level == 0.99")
        assert (figures["observations"], figures["exceedances"]) == (len(since), (since["loss"] > since["VaR"]).sum())
    whole.to_html(tmp_path / "board.html")
    assert "The evidence of a change" in (tmp_path / "board.html").read_text(encoding="utf-8")
