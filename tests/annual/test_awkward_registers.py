"""Registers that once gave a plausible wrong number. Expected values are worked out by hand, or simulated."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import tsrisk
from benchmarks.annual import register
from tsrisk.annual import amounts

pytestmark = pytest.mark.filterwarnings("ignore::tsrisk.TsriskWarning")

LEDGER = """Event ID,Date,Type,Amount
A,2019-12-10,Fraud,1000
A,2020-01-10,Fraud,200
B,2020-02-10,Systems,500
C,2020-04-10,Other,80
A,2020-05-10,Fraud,-300
B,2021-06-10,Systems,-90
D,2021-07-10,Fraud,70
"""


@pytest.fixture(autouse=True)
def few_resamples(monkeypatch):
    monkeypatch.setattr(amounts, "RESAMPLES", 19)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "events.csv").write_text(text)
        return tsrisk.read_events(tmp_path / "events.csv", **options)

    return read


def steady(first, last, step="5D"):
    dates = pd.date_range(first, last, freq=step)
    return pd.Series(np.random.default_rng(0).random(len(dates)) ** -0.4, dates, name="loss")


def serious(result):
    return " ".join(note.text for note in result.facts.notes if note.serious)


def test_a_span_takes_whole_events_by_their_first_loss(read):
    events = read(LEDGER, start="2020", end="2020", by="Type")
    assert events.to_numpy().tolist() == [[410, "Systems"], [80, "Other"]]


def test_rows_that_are_not_joined_stay_within_the_span(read):
    unnetted = "".join(line for line in LEDGER.splitlines(True) if ",-" not in line)
    assert read(unnetted, start="2020", end="2020").tolist() == [200, 500, 80]
    assert read(LEDGER, start="2020", end="2020", recoveries="gross").tolist() == [200, 500, 80, -300]


def test_gross_rows_of_one_event_are_named(read):
    with pytest.warns(tsrisk.TsriskWarning, match="1 row with the same 'Event ID'"):
        read(LEDGER, recoveries="gross")


def test_ids_that_restart_each_year_reach_the_verdict(read):
    rows = [f"{own},{year}-0{own}-15,{100 * own + year}" for year in (2020, 2021) for own in range(1, 9)]
    events = read("\n".join(["Event ID,Date,Amount", *rows, "1,2021-12-01,-5"]))
    assert "ids are reused" in serious(tsrisk.fit_tail(events, "ctm", k=5))


def test_a_net_column_is_net_and_does_not_pass_for_gross(read):
    text = "Date,Net loss,Recovery\n2020-01-10,600,400\n2020-02-10,500,0\n2020-03-10,70,10\n"
    assert read(text, recoveries="net").tolist() == [600, 500, 70]
    with pytest.warns(tsrisk.TsriskWarning, match="'Net loss' is net"):
        read(text, recoveries="gross")


def test_a_price_index_is_bridged_across_the_years_that_it_lacks():
    events = pd.Series(100.0, pd.to_datetime([f"{year}-06-01" for year in range(2010, 2015)]))
    with pytest.warns(tsrisk.TsriskWarning, match="no value for 2 events"):
        restated = tsrisk.restate(events, price_index=pd.Series([100, 110, 146.41], [2010, 2011, 2014]))
    assert restated.tolist() == pytest.approx([146.41, 133.1, 121, 110, 100])


@pytest.mark.parametrize(
    ("levels", "doubted"),
    [
        ([2.1, 2.4, 2.0, 1.8, 2.2], True),
        ([102.1, 102.4, 102.0, 101.8, 102.2], True),
        ([115, 120, 100, 103, 106], True),
        ([100, 103, 102.5, 105, 108], False),
    ],
)
def test_rates_of_change_or_a_new_base_do_not_pass_for_an_index(levels, doubted):
    events = tsrisk.restate(steady("2010", "2014-12"), price_index=pd.Series(levels, range(2010, 2015)))
    assert ("price index falls" in serious(tsrisk.fit_tail(events, "ctm", k=30))) == doubted


def test_the_prices_are_those_of_the_end_of_the_index():
    with pytest.warns(tsrisk.TsriskWarning, match="prices of 2011-12-31"):
        tsrisk.restate(steady("2010", "2012-06"), price_index=pd.Series([100, 110], [2010, 2011]))


def test_late_recoveries_do_not_dilute_the_rate():
    events = pd.concat([steady("2010", "2015"), -0.1 * steady("2015-01-09", "2017", "15D")])
    assert tsrisk.annual_loss(events).frequency.rate == pytest.approx(365.25 / 5)


def test_what_was_left_out_does_not_become_time_observed_again(read):
    events = read(steady("2010", "2019-12-31").rename_axis("date").to_csv(), start="2014", incomplete="2019")
    frequency = tsrisk.annual_loss(events, start="2010", end="2019").frequency
    assert (frequency.years, frequency.rate) == pytest.approx((5, 365.25 / 5), rel=0.005)


def test_a_category_that_begins_late_is_named():
    events = steady("2010", "2020")
    turn = np.arange(len(events))
    labels = np.where((events.index.year >= 2018) & (turn % 2 == 0), "cyber", np.where(turn % 250 == 99, "rare", "old"))
    note = serious(tsrisk.annual_loss(events, by=labels))
    assert "'cyber' (2018-" in note and "'old'" not in note and "'rare'" not in note


def test_years_without_a_loss_have_no_conditions_of_today():
    with pytest.raises(tsrisk.FitError, match=r"no loss in the last 2\.0 years"):
        _ = tsrisk.annual_loss(steady("2010", "2015"), end="2016").today


def test_a_cap_at_the_largest_loss_leaves_nothing_to_extrapolate():
    events = steady("2010", "2015") ** 3
    assert "extrapolated" in tsrisk.annual_loss(events).flags
    assert "extrapolated" not in tsrisk.annual_loss(events, cap=events.max()).flags


def test_rounded_amounts_keep_their_heavy_tail():
    """A Pareto law with γ = 0.5, rounded to whole numbers. As they stand, these samples give a median γ near 0.2."""
    rng, gammas = np.random.default_rng(0), []
    for _ in range(15):
        events = register(rng, lambda p: np.round(p**-0.5), 200, 10)
        gammas.append(tsrisk.annual_loss(events).gamma.value)
    assert np.median(gammas) == pytest.approx(0.5, abs=0.09)


@given(st.lists(st.integers(1, 12), min_size=30, max_size=200))
def test_spreading_keeps_the_total_the_order_and_the_largest(counts):
    values = np.array(counts, dtype=float)
    spread = amounts.ungrouped(values)
    assert (spread.sum(), spread.max()) == pytest.approx((values.sum(), values.max()))
    assert spread.min() > 0 and (np.diff(values[spread.argsort()]) >= 0).all()


@pytest.mark.parametrize(
    ("last", "month_ends", "marked"),
    [
        ("2014-12-31", False, False),
        ("2014-11-10", False, True),
        ("2014-12-31", True, False),
        ("2014-11-25", True, True),
    ],
)
def test_the_chart_of_counts_marks_a_partial_quarter(last, month_ends, marked):
    events = steady("2010", last)
    events = events.set_axis(events.index + pd.offsets.MonthEnd(0)) if month_ends else events
    ax = tsrisk.fit_trend(events, 0.3, 40, points=5).plot(Figure().subplots(), "counts")
    assert ("Part of a quarter" in ax.get_legend_handles_labels()[1]) == marked


def test_the_span_is_the_time_observed_even_if_the_dates_look_weekly():
    events = steady("2010", "2014-12-31", "7D")
    assert tsrisk.annual_loss(events, start="2010", end="2019").frequency.rate == pytest.approx(26.1, rel=0.001)


def test_coarse_amounts_flag_the_figure_for_today_and_very_coarse_ones_give_none():
    events = register(np.random.default_rng(0), lambda p: p**-0.6, 100, 10)
    assert "coarse_amounts" in tsrisk.annual_loss(events.round()).today.flags
    with pytest.raises(tsrisk.FitError, match="are one amount"):
        _ = tsrisk.annual_loss(np.ceil(events / 5)).today
