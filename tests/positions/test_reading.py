import io

import numpy as np
import pandas as pd
import pytest

import tsrisk
from tsrisk import InputError, TsriskWarning

pytestmark = pytest.mark.filterwarnings("ignore::tsrisk.TsriskWarning")
MONEY = [["a", "money", 1_500_000.0], ["b", "money", -2000.5]]
DATES = pd.to_datetime(["2024-01-31", "2024-02-29"])
WIDE = pd.DataFrame({"a": [1.0, 3.0], "b": [2.0, 4.0]}, DATES)


def read(source, *more, **options):
    return tsrisk.read_positions(io.StringIO(source) if isinstance(source, str) else source, *more, **options)


def lines(source, *more, **options):
    return read(source, *more, **options).frame[["series", "measure", "amount"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "source",
    [
        {"a": 1.5e6, "b": -2000.5},
        pd.Series({"a": 1.5e6, "b": -2000.5}),
        pd.DataFrame({"value": [1.5e6, -2000.5]}, ["a", "b"]),
        pd.DataFrame({"a": [1.5e6], "b": [-2000.5]}),
        [{"ticker": "a", "amount": 1.5e6}, {"ticker": "b", "amount": -2000.5}],
        "a,1500000\nb,-2000.5\n",
        ",series,position\n0,a,1500000\n1,b,-2000.5\n",
        'Book at close\n\nName,Ticker,Qty,Price,Market Value,Weight\nA Inc,a,10,5,"$1,500,000",0.6\n'
        'B Inc,b,5,2,"($2,000.50)",0.4\nTotal,,,,"$1,497,999.50",1\n',
        "Wertpapier;Marktwert;Währung\na;1.500.000,00;EUR\nb;-2.000,50;EUR\n",
        "Asset class,Symbol,Side,Notional,Maturity\nbond,a,Long,1.5m,2030-01-01\nbond,b,Short,2000.5,2031-01-01\n",
        "desk,series,value\nx,a,1500000\nx Total,,1500000\ny,b,-2000.5\ny Total,,-2000.5\n",
    ],
)
def test_the_forms_of_a_fixed_book(source):
    assert lines(source) == MONEY
    assert read(source).dates is None


@pytest.mark.parametrize(
    "source",
    [
        WIDE,
        WIDE.iloc[::-1],
        WIDE.stack(),
        WIDE.to_period("M"),
        WIDE.to_dict("index"),
        dict(WIDE.items()),
        WIDE.rename_axis("date").reset_index().melt("date", var_name="part"),
        WIDE.to_csv(),
        "As of,Instrument,Exposure\n20240131,a,1\n20240131,b,2\n20240229,a,3\n20240229,b,4\n",
        "Date,a,b,Total\n31/01/2024,1,2,3\n29/02/2024,3,4,7\n",
    ],
)
def test_the_forms_of_a_dated_book(source):
    held = read(source)
    assert list(read(source, end="2024-01").dates) == [DATES[0]]
    assert held.frame.pivot(index="date", columns="series", values="amount").to_dict() == WIDE.to_dict()
    assert [held.on(day).frame["amount"].sum() for day in ("2024-01-30", "2024-01-31", "2024-03-09")] == [0, 3, 7]


def test_each_row_has_its_own_measure():
    text = "series,quantity,contract size,value,DV01\nfuture,-2,50,,\nshare,,,900,0\nbond,,,1000000,850\n7203,5,,,\n"
    expected = [["future", "quantity", -100], ["share", "money", 900], ["bond", "sensitivity", -850]]
    assert lines(text) == [*expected, ["7203", "quantity", 5]]
    assert lines(read(text).frame) == lines(text)
    assert lines(pd.Series({"a": 3}, name="shares")) == lines({"a": 3}, "quantity") == [["a", "quantity", 3]]
    assert [own[0] for own in lines("series,value\nNA,1\nSUM,2\nMAX,4\n\nSource: us\n")] == ["NA", "SUM", "MAX"]
    assert lines("ticker,value\n7203,5\n6758,6\n") == [["7203", "money", 5], ["6758", "money", 6]]


def test_a_series_may_have_the_name_of_a_role():
    for names in (["stock", "bond"], ["value", "stock"], ["3 month", "USD"]):
        assert read(WIDE.set_axis(names, axis=1)).names == sorted(names)
    assert read({"BP": 5.0, "Total": 7.0}).names == ["BP", "Total"]
    assert read(WIDE.assign(comment=["new year", "sold"])).names == ["a", "b"]


def test_a_series_own_dates_stand_until_its_next():
    held = read({"a": pd.Series([1.0, 3.0], DATES), "b": pd.Series([2.0], DATES[:1])})
    assert held.on("2024-03-01").frame["amount"].tolist() == [3, 2]


def test_a_list_of_changes_is_doubted():
    with pytest.warns(TsriskWarning, match="b is not listed on 2024-02-29"):
        held = read("date,series,value\n2024-01-31,a,1\n2024-01-31,b,2\n2024-02-29,a,3\n")
    assert held.notes[-1].serious and len(held.on("2024-02-29").frame) == 1


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("series,value,ccy\na,1,USD\nb,2,EUR\n", "several currencies: USD, EUR. Convert"),
        ("series,value\na,$1\nb,€2\n", "several currencies"),
        ("date,a,b\n2024-01-31,$1,£2\n", "several currencies"),
        ("series,value (USD),currency\na,1,JPY\n", "several currencies"),
        ("series,weight\na,0.6\nb,0.4\n", "use weights="),
        ("series,position,price\na,10,5.5\n", "money or a quantity"),
        ("series,long value,short value\na,1,2\n", "several columns of money"),
        ("series,value\na,1\nb,\nc,3\n", "Row 3 has 'b'.*no size"),
        ("series,value\na,1\nb,\n", "Row 3 has 'b'.*no size"),
        ("series,value\na,1\n,5\nc,3\n", "names no series"),
        ("series,side,value\na,long,-1\nb,short,-2\n", "other sign"),
        ("series,dv01,cs01\na,1,2\n", "another sensitivity"),
        ("date,a\n2024-01-31,1\n2024-01-31,2\n", "two rows for 2024-01-31"),
        ("series,dv01,quote\na,1,pips\n", "quote must be one of"),
        ({"a": np.nan}, "no size|no column"),
        ({"a": np.inf}, "not a finite number"),
        ({"a": "much"}, "not a number|size of each|Cannot tell"),
        ({}, "no positions"),
        ([1.0, 2.0], "money by the name of each series"),
    ],
)
def test_what_is_doubtful_is_refused(source, words):
    with pytest.raises(InputError, match=words):
        read(source)
