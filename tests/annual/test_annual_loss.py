import pickle

import numpy as np
import pandas as pd
import pytest

import tsrisk
from benchmarks import annual as study
from tsrisk.annual import amounts

pytestmark = pytest.mark.filterwarnings("ignore::tsrisk.TsriskWarning")


@pytest.fixture(autouse=True)
def few_resamples(monkeypatch):
    monkeypatch.setattr(amounts, "RESAMPLES", 39)


@pytest.fixture(scope="module")
def fires():
    return tsrisk.read_events(study.DANISH)


def pareto(gamma, rate, years=10, seed=0):
    return study.register(np.random.default_rng(seed), lambda p: p**-gamma, rate, years)


def notes(result):
    return " ".join(note.text for note in result.facts.notes)


def test_the_danish_quantiles_and_a_simulation_of_them(fires):
    result = tsrisk.annual_loss(fires, threshold=10, frequency="poisson")
    for level, known in study.DANISH_QUANTILES.items():
        assert result.var(level).value == pytest.approx(known, rel=0.002)
    totals = study.simulate_years(fires.to_numpy(), 197, 10, *result.tail.params.values(), 30_000)
    assert result.mean.value == pytest.approx(totals.mean(), rel=0.005)
    assert result.es(0.9).value == pytest.approx(np.sort(totals)[-3000:].mean(), rel=0.02)
    assert "understates a busy year" in notes(result)
    assert tsrisk.annual_loss(fires).frequency.dispersion == pytest.approx(
        fires.groupby(fires.index.year).size().var() / 197
    )


def test_the_interval_costs_less_than_a_million_simulated_years(fires, monkeypatch):
    """In work and not in seconds: a simulation draws 197 million losses."""
    monkeypatch.undo()
    sizes, distribution = [], study.compound.distribution
    monkeypatch.setattr(study.compound, "distribution", lambda *args: sizes.append(args[2]) or distribution(*args))
    assert np.isfinite(tsrisk.annual_loss(fires, threshold=10, frequency="poisson").var(0.999).upper)
    assert 300 * 1024 <= sum(sizes) < 1e6


@pytest.mark.parametrize(("rate", "gamma", "point_runs"), [(30, 0.7, 1200), (300, 0.4, 30)])
def test_estimates_centre_on_the_truth_and_intervals_hold_it(rate, gamma, point_runs):
    """With enough runs for a median to have an error of under 5%."""
    medians, coverage = study.accuracy(study.DESIGNS["Lognormal, then GPD"](gamma), rate, 20, point_runs)
    assert medians == pytest.approx(1, abs=0.15)
    assert coverage.min() >= 0.85


def test_units_and_the_order_within_a_date_change_nothing():
    events = pareto(0.5, 200, 3)
    one, other = tsrisk.annual_loss(events).var(0.999), tsrisk.annual_loss(1e6 * events[::-1]).var(0.999)
    assert np.divide([other.value, other.lower, other.upper], 1e6) == pytest.approx([one.value, one.lower, one.upper])


@pytest.mark.parametrize("method", amounts.TAILS)
def test_a_rare_total_is_a_rare_loss_on_top_of_an_average_year(fires, method):
    """The single-loss approximation with its mean correction, from the tail's own quantile."""
    result = tsrisk.annual_loss(fires, method, frequency="poisson")
    single = tsrisk.fit_tail(fires, method).var(1 - 1e-5 / result.frequency.rate).value
    assert result.var(1 - 1e-5).value == pytest.approx(single + result.mean.value, rel=0.01)


def test_a_tail_with_no_mean_is_flagged_and_shown_under_caps():
    result = tsrisk.annual_loss(events := pareto(1.3, 100), "ctm", 300)
    assert (result.mean.value, result.es(0.99).value) == (np.inf, np.inf)
    assert {"extrapolated", "infinite_es"} <= set(result.es(0.99).flags)
    caps = result.under_caps()
    assert caps["VaR"].is_monotonic_increasing and caps["cap"][0] >= events.max()
    capped = tsrisk.annual_loss(events, "ctm", 300, cap=caps["cap"][0])
    assert capped.var(0.999).value == caps["VaR"][0]
    low = tsrisk.annual_loss(events, "ctm", 300, cap=3)
    assert low.mean.value == pytest.approx(events.clip(upper=3).mean() * low.frequency.rate, rel=1e-3)
    assert "lies below" in notes(low)


def test_categories_add_up_both_ways_and_a_tiny_one_borrows_its_tail():
    events = pareto(0.4, 100)
    names = np.where(np.arange(len(events)) % 3, "b", "a").astype(object)
    names[[400, 410, 420]] = "rare"
    result = tsrisk.annual_loss(events, by=names)
    parts, rare = result.categories.values(), result.categories["rare"]
    assert list(result.categories) == ["b", "a", "rare"]
    assert rare.frequency.rate == pytest.approx(0.3, rel=0.01)  # over the register's ten years, not its own two months
    assert "borrowed_tail" in rare.flags and rare.tail is None
    assert (rare.var(0.5).value, "mostly_no_loss" in rare.var(0.5).flags) == (0, True)
    assert result.summed.var(0.999).value == pytest.approx(sum(own.var(0.999).value for own in parts))
    assert result.independent.mean.value == pytest.approx(result.summed.mean.value)
    assert (
        max(own.var(0.99).value for own in parts) < result.independent.var(0.99).value < result.summed.var(0.99).value
    )
    assert pickle.loads(pickle.dumps(result)).summary().equals(result.summary())


def test_a_minimum_keeps_the_time_observed():
    events = pareto(0.5, 100)
    events.iloc[:200] = 1.0
    result = tsrisk.annual_loss(events, minimum=2)
    assert result.frequency.rate == pytest.approx((events >= 2).sum() / 10, rel=0.005)
    assert result.record["events"].iloc[0] == 0


@pytest.mark.parametrize("stamp", [None, "MS", "ME", "YS", "YE"])
def test_only_whole_years_show_how_counts_vary(stamp):
    events = pareto(0.5, 200, 5.25 if stamp is None else 5)
    events = events[: "2009" if stamp else None]
    if stamp:
        events.index = events.index.to_period(stamp[0]).to_timestamp(how=stamp[1].lower()).normalize()
    result = tsrisk.annual_loss(events)
    assert result.record["complete"].tolist() == [True] * 5 + [False] * (stamp is None)
    assert result.record["events"].sum() == len(events)
    assert result.frequency.law == "poisson"


def test_years_stand_in_for_dates_and_a_short_record_is_flagged():
    events = pareto(0.5, 400, 0.5)
    dated, bare = (
        tsrisk.annual_loss(events, start="2005-01-01", end="2005-07-02"),
        tsrisk.annual_loss(events.tolist(), years=0.5),
    )
    assert dated.var(0.99).value == pytest.approx(bare.var(0.99).value, rel=0.005)
    assert "short_record" in dated.flags and "6.0 months" in notes(dated)
    with pytest.raises(tsrisk.FitError, match="needs dates"):
        bare.today  # noqa: B018


EVENTS = pareto(0.5, 30)


@pytest.mark.parametrize(
    ("events", "options", "message"),
    [
        (EVENTS[:12], {}, "at least 30"),
        (EVENTS.to_numpy(), {}, "years="),
        (EVENTS.to_numpy(), {"years": 0}, "years must be positive"),
        (EVENTS.to_numpy(), {"years": 9, "frequency": "negative-binomial"}, "whole calendar years"),
        (EVENTS, {"years": 9}, "start and end"),
        (pareto(0.5, 3000, 0.02), {}, "less than a month"),
        (np.random.default_rng(0).normal(size=500), {"years": 2}, "returns"),
        (EVENTS, {"method": "normal"}, "method must be"),
        (EVENTS, {"cap": -1}, "cap must be positive"),
        (EVENTS, {"minimum": 1e9}, "No loss reaches"),
        (EVENTS, {"bandwidth": "soon"}, "half a window"),
    ],
)
def test_mistakes_are_named(events, options, message):
    with pytest.raises(tsrisk.InputError, match=message):
        tsrisk.annual_loss(events, **options)


@pytest.mark.parametrize(
    ("cause", "rate", "scale", "gamma"), [("frequency", 900, 1, 0.4), ("scale", 300, 2, 0.4), ("gamma", 300, 1, 0.7)]
)
def test_a_change_is_put_down_to_its_cause(cause, rate, scale, gamma):
    """Pareto losses, of which one parameter steps up after eight years of 16. The truth is the later law's."""
    later = scale * pareto(gamma, rate, 8, seed=1)
    events = pd.concat([pareto(0.4, 300, 8), later.set_axis(later.index + pd.DateOffset(years=8))])
    result = tsrisk.annual_loss(events, "ctm", len(events) // 5, bandwidth="4Y")
    truth, today = study.exact(lambda p: scale * p**-gamma, rate, 0.999).figures.var, result.today.var(0.999)
    assert today.lower < truth < today.upper
    assert abs(np.log(today.value / truth)) < (0.8 if cause == "gamma" else 0.2)
    since_start, since_whole = result.change(since="start"), result.change()
    assert since_start.loc[cause, "effect"] > 0.7 * since_start.loc["VaR", "effect"] > 0
    assert since_whole.loc["VaR", "before"] == pytest.approx(result.var(0.999).value, rel=1e-3)
    if cause == "scale":
        path = result.path()
        assert path["VaR"].iloc[[0, -1]].tolist() == pytest.approx(
            since_start.loc["VaR", ["before", "after"]].tolist(), 1e-3
        )
        assert path["VaR_upper"].iloc[-1] == today.upper
