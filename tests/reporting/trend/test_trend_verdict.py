"""The verdict says what the charts show, in words that need no glossary."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import tsrisk
from tests.trends.test_fit_trend import by_year, events
from tsrisk.reporting.shared.words import chance
from tsrisk.reporting.trend.findings import on_gamma
from tsrisk.reporting.trend.units import size
from tsrisk.reporting.trend.words import verdict

STEADY = events(3000)
STEP = STEADY.where(STEADY.index < "2013", 1000 * (STEADY / 1000) ** 1.6)


def said(losses, bandwidth=0.2, points=9, **options):
    found = verdict(tsrisk.fit_trend(losses, bandwidth, points=points, **options))
    return " ".join([found.headline, *found.details])


@pytest.mark.parametrize(
    ("losses", "pattern"),
    [
        (STEADY, "no clear sign that the tail.*no clear sign that large"),
        (
            events(times=(2000 * np.linspace(0, 1, 3000) ** 0.6).round()),
            "^Large losses have become more frequent. There",
        ),
        (STEP, "^The tail has become heavier"),
        (STEP.set_axis(STEP.index[-1] - (STEP.index - STEP.index[0])).sort_index(), "^The tail has become lighter"),
        (by_year([100, 100, 100], [0.7] * 3), "too few dates to test"),
    ],
)
def test_more_often_is_told_from_heavier(losses, pattern):
    assert re.search(pattern, said(losses))


@pytest.mark.parametrize("window", ["centred", "trailing"])
def test_each_gamma_in_the_verdict_is_on_the_chart_at_its_date(window):
    trend = tsrisk.fit_trend(STEP, window=window, points=60)
    times, values = trend.plot(Figure().subplots()).lines[0].get_data()
    drawn = {(f"{value:.2f}", f"{time:%B %Y}") for time, value in zip(pd.DatetimeIndex(times), values, strict=True)}
    quoted = re.findall(r"(\d\.\d\d) in (\w+ \d{4})", verdict(trend).details[0])
    assert len(quoted) >= 2 and set(quoted) <= drawn


def test_a_step_is_dated_around_the_truth():
    start, end = on_gamma(tsrisk.fit_trend(STEP, points=60)).during
    assert pd.Timestamp("2012") < start < pd.Timestamp("2013") < end < pd.Timestamp("2014")


@pytest.mark.filterwarnings("ignore:Kept 7 events")
def test_the_gas_rise_is_dated_where_the_curve_rises(reference):
    """The test's likeliest step is in 2016, where the curve is flat, and its bounds span 31 years."""
    gas = tsrisk.read_events(reference("losses") / "phmsa_gas.csv", "cost_usd_2021")
    trend = tsrisk.fit_trend(gas, minimum=125_000, points=40)
    (start, end), gammas = on_gamma(trend).during, trend.frame["gamma"]
    assert gammas[end] - gammas[start] >= (gammas.iloc[-1] - gammas.iloc[0]) / 2 > 0.1
    assert end.year < 2010 and not re.search("2016|1.30", verdict(trend).details[0])


def test_what_turned_back_is_not_called_a_trend():
    x = np.random.default_rng(1).random(5000) ** -np.repeat([1.2, 0.4, 1.3], [2000, 2600, 400])
    assert "The tail has changed, but not in one direction" in said(x, 0.05)
    burst, hump = (
        by_year(counts, [0.7] * 20) for counts in ([50] * 8 + [350] * 4 + [50] * 8, [30] * 8 + [200] * 10 + [30] * 2)
    )
    assert re.search("come in bursts.*ranged from about .* a year in 20(19|20)", said(burst))
    assert re.search("large losses has changed, but not in one direction.*but lately about", said(hump))


def test_a_change_that_the_curve_hides_gets_no_figures_of_its_own():
    text = said(STEP, 1.0, k=300)  # every window is the whole sample
    assert "the curve does not show" in text and "stayed near" in text


@pytest.mark.parametrize(
    ("column", "growth", "inflation"), [("Cost", 2, True), ("People affected", 2, False), ("Cost", 0.5, False)]
)
def test_inflation_is_offered_only_for_money_that_grew(tmp_path, column, growth, inflation):
    (STEADY * np.geomspace(1, growth, 3000)).round().rename(column).to_csv(tmp_path / "a.csv", index_label="Date")
    text = said(tsrisk.read_events(tmp_path / "a.csv"))
    assert "across the board" in text and ("inflation" in text) == inflation


def test_a_model_and_a_single_loss_are_called_so(sp500):
    text = said(STEADY * 1000)
    assert re.search(
        r"By a model of the losses from .* a single loss has a 1 in 100 chance of exceeding [\d.]+ million", text
    )
    assert "a year's total" in text and not re.search(r"p [=<]|VaR|GARCH|\d,\d{3},\d{3}", text)
    assert re.search(r"single day's loss .* times the volatility", said(sp500, points=3))


def test_amounts_and_chances_in_words():
    trend = tsrisk.fit_trend(STEADY * 1000, 0.2, points=3)
    amounts = {3_412_345: "3.41 million", 3.4e6: "3.4 million", 999_700: "1 million", 2.5e9: "2.5 billion"}
    amounts |= {12_345: "12,300", 5.557: "5.56", 1e16: "1e+16", np.nan: "-"}
    assert {value: size(trend, value) for value in amounts} == amounts
    assert [chance(p) for p in (0.0002, 0.001, 0.021)] == ["less than once in 1,000", "once in 1,000", "2 times in 100"]
    assert trend.plot(Figure().subplots(), "VaR").yaxis.get_major_formatter()(2e7, 0) == "20 million"


def test_the_frequency_chart_is_in_losses_a_year():
    """300 large losses in 2,000 days."""
    curve, average = tsrisk.fit_trend(STEADY, 0.2, points=21).plot(Figure().subplots(), "frequency").lines
    assert [curve.get_ydata().mean(), average.get_ydata()[0]] == pytest.approx([300 / 2000 * 365.25] * 2, rel=0.03)
