"""A register as it is kept. Each expected amount is worked out by hand from the rows."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import tsrisk
from benchmarks.annual import register
from tsrisk.cli.app import app
from tsrisk.reading.netting import by_event

pytestmark = pytest.mark.filterwarnings("ignore::tsrisk.TsriskWarning")

LEDGER = """Event ID,Date,Type,Amount
A,2020-01-10,Fraud,1000
B,2020-02-10,Systems,500
A,2020-03-10,Fraud,200
C,2020-04-10,Systems,80
A,2021-05-10,Other,-300
C,2020-06-10,Systems,-90
Z,2020-07-10,Fraud,-40
,2020-08-10,Fraud,700
,2020-09-10,Other,600
"""
DATED = """Loss booking date,Date of discovery,Occurrence date,Gross loss,Insurance recovery,CPI
2020-09-01,2020-06-01,2020-01-01,1000,400,100
2021-09-01,2021-06-01,2021-01-01,2000,,110
2022-09-01,2022-06-01,2022-01-01,3000,500,121
"""


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "events.csv").write_text(text)
        return tsrisk.read_events(tmp_path / "events.csv", **options)

    return read


def notes(losses):
    return " ".join(note[0] for note in json.loads(losses.attrs["tsrisk"]["facts"])["notes"])


def test_rows_of_one_event_are_netted_under_its_first_date_and_category(read):
    events = read(LEDGER, by="Type")
    assert events.to_numpy().tolist() == [[900, "Fraud"], [500, "Systems"], [700, "Fraud"], [600, "Other"]]
    assert events.index.month.tolist() == [1, 2, 8, 9]
    assert all(words in notes(events) for words in ("Netted 2 rows", "1 event recovered in full", "matches no loss"))
    assert len(read(LEDGER, recoveries="gross")) == 9
    assert read(LEDGER, recoveries="gross", event_column="Event ID").tolist() == [1200, 500, 80, 700, 600]


def test_an_id_of_something_else_nets_nothing_unless_it_is_named(read):
    text = LEDGER.replace("Event ID", "Policy ID")
    assert len(read(text)) == 9
    assert read(text, event_column="Policy ID").tolist() == [900, 500, 700, 600]
    with pytest.raises(tsrisk.InputError, match="event_column"):
        read(text, recoveries="net")


def test_repeated_ids_without_recoveries_stay_apart_with_a_note(read):
    events = read("".join(LEDGER.splitlines(keepends=True)[:5]))
    assert events.tolist() == [1000, 500, 200, 80] and "each counts as an event" in notes(events)


@given(st.lists(st.tuples(st.sampled_from("abcdef"), st.integers(-50, 100).filter(bool)), max_size=30))
def test_netting_gives_each_events_positive_balance(rows):
    table = pd.DataFrame([("first", 5), *rows], columns=["id", "amount"])
    netted, kept = by_event(table["amount"].astype(float), table["id"], net=True)
    balances = table.groupby("id")["amount"].sum()
    assert dict(zip(table["id"].iloc[kept], netted, strict=True)) == balances[balances > 0].to_dict()


def test_a_column_of_recoveries_is_taken_off_gross_amounts_only(read):
    assert read(DATED).tolist() == [600, 2000, 2500]
    assert read(DATED, column="Gross loss").tolist() == read(DATED, recoveries="gross").tolist() == [1000, 2000, 3000]
    unsure = DATED.replace("Gross loss", "Amount")
    assert read(unsure).tolist() == [1000, 2000, 3000] and "not taken off" in notes(read(unsure))
    assert read(unsure, recoveries="net").tolist() == [600, 2000, 2500]


@pytest.mark.parametrize(("role", "month"), [(None, 1), ("occurrence", 1), ("Discovery", 6), ("accounting", 9)])
def test_dates_are_chosen_by_their_role(read, role, month):
    events = read(DATED, date_column=role)
    assert set(events.index.month) == {month}
    assert ("may still be missing" in notes(events)) == (month < 9)


@pytest.mark.parametrize(
    "index",
    [
        "Year,CPI\n2020,100\n2021,110\n2022,121\n2023,200\n",
        "Date;Index\n31.12.2020;100,0\n31.12.2021;110,0\n31.12.2022;121,0\n",
        pd.Series([100, 110, 121], [2020, 2021, 2022]),
        "CPI",
    ],
    ids=["years", "year-ends", "series", "column"],
)
def test_amounts_are_restated_in_the_last_prices(read, tmp_path, index):
    if isinstance(index, str) and "\n" in index:
        (path := tmp_path / "cpi.csv").write_text(index)
        index = path
    assert read(DATED, recoveries="gross", price_index=index).tolist() == pytest.approx([1210, 2200, 3000])


def test_a_yearly_rate_compounds(read):
    assert tsrisk.restate(read(DATED), inflation=0.1).tolist() == pytest.approx([726, 2200, 2500], rel=2e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inflation": 3}, "use 0.03"),
        ({"inflation": 0.03, "price_index": "CPI"}, "either"),
        ({"price_index": "nothing"}, "neither a file nor a column"),
        ({"price_index": pd.Series([110, 121], [2021, 2022])}, "begins on 2021-01-01"),
        ({"price_index": pd.Series([3.1, 1.2, 2.5], [2020, 2021, 2022])}, "rates of change"),
        ({"inflation": 0.03, "date_column": "none", "column": "Gross loss"}, "needs dates"),
        ({"incomplete": "lately"}, "such as 6M"),
        ({"incomplete": 2019}, "must begin in between"),
        ({"recoveries": "netted"}, "Did you mean 'net'"),
    ],
)
def test_mistakes_are_named(read, options, message):
    with pytest.raises(tsrisk.InputError, match=message):
        read(DATED, **options)


@pytest.mark.parametrize("command", ["tail", "trend", "annual"])
def test_every_command_notes_a_thin_end_and_can_leave_it_out(tmp_path, monkeypatch, command):
    monkeypatch.setattr("tsrisk.annual.amounts.RESAMPLES", 3)
    monkeypatch.setattr("tsrisk.tails.bootstrap.RESAMPLES", 3)
    monkeypatch.setattr("tsrisk.tails.brute_force.DAYS", 20_000)
    events = register(np.random.default_rng(0), lambda p: p**-0.5, 150, 4).rename("Amount").rename_axis("Date")
    events[(events.index < "2008-07") | (np.arange(len(events)) % 6 == 0)].to_csv(tmp_path / "e.csv")

    def facts(*flags):
        return json.loads(
            CliRunner().invoke(app, [command, str(tmp_path / "e.csv"), "--format", "json", *flags]).stdout
        )["input"]

    assert "--incomplete 6M" in " ".join(facts()["cautions"])
    cut = facts("--incomplete", "2008-07", "--inflation", "0.02")
    assert (cut["count"], cut["end"], cut["cautions"]) == (len(events[:"2008-06"]), "2008-06-30", [])
    assert "by 2% a year" in " ".join(cut["notes"])
