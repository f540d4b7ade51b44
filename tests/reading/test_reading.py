"""Guesses, their overrides, notes and refusals."""

import gzip
import io
from itertools import pairwise

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import tsrisk
from tsrisk.reading import limits
from tsrisk.series.facts import facts_of

STEPS = np.random.default_rng(0).normal(0, 0.01, 1200)
WALK = pd.Series(100 * np.exp(STEPS.cumsum()), pd.bdate_range("2015-01-01", periods=1200, name="date"), name="close")
TWO = "date,close\n2020-01-02,100\n2020-01-03,80\n"


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("x", STEPS, "returns"),
        ("x", WALK, "prices"),
        ("x", WALK[:25], "prices"),
        ("x", WALK.where(np.arange(1200) != 50, 1e6), "prices"),
        ("x", STEPS.cumsum(), "prices"),
        ("Daily P&L", STEPS, "returns"),
        ("logReturn", STEPS, "returns"),
        ("profit/loss", STEPS, "returns"),
        ("close", STEPS, "returns"),
        ("Verlust", STEPS, "losses"),
        ("loss", np.sort(np.abs(STEPS)), "losses"),
        ("x", np.sort(np.abs(STEPS)), None),
        ("x", np.abs(STEPS), None),
        ("x", 1 + STEPS, None),
        ("Total Return", WALK, None),
    ],
)
def test_the_kind_comes_from_the_name_and_the_values_or_the_user_is_asked(read, name, values, kind):
    text = pd.DataFrame({name: values}).to_csv(index=False)
    if kind is None:
        with pytest.raises(tsrisk.InputError, match="--kind"):
            read(text)
        assert read(text, kind="losses").to_list() == list(values)
    else:
        assert facts_of(read(text, change="difference" if kind == "prices" else "log")).kind == kind


def test_options_override_the_guesses(read):
    text = "junk,1\nopen,close,ret,traded,settled\n1,2,0.5,2020-01-02,2020-01-06\n3,5,-0.25,2020-01-03,2020-01-07\n"
    assert (
        read(text, column="OPEN", kind="returns").to_list()
        == read(text, column=0, kind="returns").to_list()
        == [-1, -3]
    )
    assert read(text, kind="returns").name == "ret"
    assert "Took the dates from column 'traded'" in read.notes
    assert read(text, date_column="settled").index[0] == pd.Timestamp("2020-01-07")
    assert read(text, date_column="none", skip_rows=1).index.to_list() == [1]
    assert read.notes == ""
    assert (
        read("d~close\n2020+3+1~2\n2020+4+1~1\n", separator="~", date_column="d", date_format="%Y+%d+%m").index[0].day
        == 4
    )
    assert read("date,ціна\n2020-01-02,1\n".encode("koi8_u"), encoding="koi8_u", kind="losses").name == "ціна"


def test_open_files_are_read_too():
    for file in (io.StringIO(TWO), io.BytesIO(TWO.encode())):
        assert tsrisk.read_losses(file, change="simple").to_list() == [0.2]


def test_an_ambiguous_date_names_both_readings_and_the_option(read):
    text = "date,close\n01/02/2020,100\n01/03/2020,80\n"
    with pytest.raises(
        tsrisk.InputError, match=r"Row 2 .*ambiguous.*2020-02-01 \(day first.*2020-01-02 .*--date-format"
    ):
        read(text)
    assert [str(read(text, date_format=order).index[0].date()) for order in ("dmy", "mdy")] == [
        "2020-03-01",
        "2020-01-03",
    ]


def test_the_first_of_each_month_is_ambiguous_however_long(read):
    monthly = WALK[:60].set_axis(pd.date_range("2015", periods=60, freq="MS", name="date"))
    with pytest.raises(tsrisk.InputError, match="ambiguous"):
        read(monthly.to_csv(date_format="%d/%m/%Y"))
    for pattern in ("%Y-%m", "%b %Y", "%Y%m"):
        assert read(monthly.to_csv(date_format=pattern)).index.to_list() == monthly.index[1:].to_list()


def test_an_ambiguous_number_is_settled_by_the_option_or_by_another_column(read):
    rows = ["2020-01-02;1.250", "2020-01-03;1.125"]
    with pytest.raises(tsrisk.InputError, match=r"'1\.250'.*ambiguous.*--decimal"):
        read("\n".join(["date;close", *rows]))
    assert [read("\n".join(["date;close", *rows]), decimal=mark, change="difference").item() for mark in ".,"] == [
        0.125,
        125,
    ]
    assert read("\n".join(["date;close;chg", *(f"{row};0,5%" for row in rows)]), change="difference").item() == 125


@pytest.mark.parametrize(
    ("cells", "first"), [("1.500|750|12.345", 1500), ('"1,500"|750|"2,345"', 1500), ('"1,234"|"2,345"', 1234)]
)
def test_a_likely_reading_is_taken_with_a_note(read, cells, first):
    text = "date,amount\n" + "".join(f"2020-01-02,{cell}\n" for cell in cells.split("|"))
    assert read(text, tsrisk.read_events).iloc[0] == first
    assert "--decimal" in read.notes


def test_times_and_zones(read):
    text = "date,close\n2020-03-06 16:00-05:00,1\n2020-03-09 {},2\n"
    assert str(read(text.format("16:00-05:00")).index[0]) == "2020-03-09 16:00:00-05:00"
    assert str(read(text.format("16:00-04:00")).index[0]) == "2020-03-09 16:00:00"
    assert str(read(text.format("3:30 PM EDT")).index[0]) == "2020-03-09 19:30:00+00:00"
    assert str(read("2020.03.06,09:30,1\n2020.03.06,10:30,2\n", kind="prices").index[0]) == "2020-03-06 10:30:00"
    assert str(read("<DATE>,<TIME>,<CLOSE>\n20200306,093000,1\n20200306,103000,2\n").index[0]) == "2020-03-06 10:30:00"


@pytest.mark.parametrize("mark", ["", "NA", "null", ".", "#N/A", "-", " n/a ", "NaN"])
@pytest.mark.parametrize(
    "template", ["close\n100\n{}\n80\n\n", "date;close\n2020-01-02;100,0\n2020-01-03;{}\n2020-01-06;80,0\n"]
)
def test_a_missing_price_is_bridged_with_a_note(read, template, mark):
    assert read(template.format(mark), change="simple").to_list() == [0.2]
    assert "1 missing value" in read.notes


def test_events_keep_repeats_zeros_and_their_order(read):
    text = 'id,date,amount,what\n7,2020-01-03,5,a\n8,2020-01-02,9,"two\nlines"\n9,2020-01-02,9,c\n10,2020-01-02,0,d\n'
    assert read(text, tsrisk.read_events).to_list() == [9, 9, 0, 5]
    assert "1 event with an amount of zero" in read.notes
    assert read("date,amount\n2020-01-02,(5.50)\n2020-01-02,(7)\n", tsrisk.read_events).to_list() == [5.5, 7]
    assert "negated" in read.notes
    with pytest.raises(tsrisk.InputError, match="Row 7 has 'x'"):
        read(text + "11,2020-01-04,x,e\n", tsrisk.read_events)
    with pytest.raises(tsrisk.InputError, match="several columns"):
        read("date,a,b\n2020-01-02,1,2\n", tsrisk.read_events)


@pytest.mark.parametrize("row", [0, 1, 700, 1199])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda date, price: f"{date},1O1.5", "has '1O1.5' in column 'close'"),
        (lambda date, price: f"{date},about 100", "has 'about 100' in column 'close'"),
        (lambda date, price: f"{date},#DIV/0!", "has '#DIV/0!'"),
        (lambda date, price: f"{date},inf", "has 'inf'"),
        (lambda date, price: f'{date},"101,5"', "has '101,5' .* decimal mark is '.'"),
        (lambda date, price: f"{date},1,100.5", "has 3 cells"),
        (lambda date, price: f"2015-02-30,{price}", "has '2015-02-30' in column 'date'"),
        (lambda date, price: f"2015-O2-03,{price}", "has '2015-O2-03'"),
        (lambda date, price: f",{price}", "has '' in column 'date', so its value has no date"),
    ],
)
def test_an_unreadable_cell_is_named_by_row_and_content_wherever_it_is(read, row, spoil, message):
    lines = WALK.to_csv().splitlines()
    lines[row + 1] = spoil(*lines[row + 1].split(","))
    with pytest.raises(tsrisk.InputError, match=f"Row {row + 2} {message}"):
        read("\n".join(lines))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("date,close\n", "no rows"),
        ("date,close\n2020-01-02,\n2020-01-03,\n", "'close' has no values"),
        ("close\n1O0\n101\n102\n", "Row 2 has '1O0'"),
        ("date,close\n2020-01-02,1\n2020-01-03,2\nQ2 2020,3\n", "Row 4 has 'Q2 2020'"),
        ("date,close\nQ1,1\nQ2,2\n", "Row 2 has 'Q1' in column 'date'"),
        ("date,close\n13/01/2020,1\n01/14/2020,2\n15/01/2020,3\n", "Row 3 has '01/14/2020'"),
        ("date,close\n2020-01-02,$1\n2020-01-03,€2\n", "one currency"),
        ("date,return\n2020-01-02,1%\n2020-01-03,0.02\n", "percent sign"),
        ('date,close,note\n2020-01-02,1,"a\n2020-01-03,2,b\n2020-01-04,3,c\n', "Row 2 opens a quote"),
        ("date,close,close\n2020-01-02,1,2\n2020-01-03,2,3\n", r"by position \(1, 2\)"),
        ("<!DOCTYPE html><p>404</p>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "neither text"),
        (gzip.compress(TWO.encode(), mtime=0)[:-9], "cut short"),
        (b"PK\x03\x04broken", "damaged"),
        (b"\xd0\xcf\x11\xe0broken", "as a workbook"),
        (b"PAR1broken", "as Parquet"),
    ],
)
def test_what_cannot_be_read_is_refused(read, content, message):
    with pytest.raises(tsrisk.InputError, match=message):
        read(content)


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(
        st.lists(
            st.sampled_from(
                [
                    "date",
                    "close",
                    "ticker",
                    "Total",
                    "2020-01-02",
                    "3/1/20",
                    "20200104",
                    "1",
                    "2.5",
                    "1,234",
                    "-3",
                    "",
                    "NA",
                    '"',
                    "9:30",
                    "x",
                ]
            ),
            max_size=4,
        ),
        max_size=7,
    ),
    st.sampled_from(",;\t "),
    st.sampled_from([tsrisk.read_losses, tsrisk.read_events]),
)
def test_any_table_gives_finite_numbers_or_our_error(read, rows, separator, reader):
    try:
        result = read("\n".join(map(separator.join, rows)), reader)
    except tsrisk.TsriskError:
        return
    assert len(result)
    assert not np.isinf(result).any(axis=None)


@pytest.mark.parametrize(
    ("spoil", "note"),
    [
        (lambda p: p, ""),
        (lambda p: p.drop(p.index[100:130]), "1 gap in the dates, the longest from 2015-05-20 to 2015-07-02"),
        (
            lambda p: p.mask(p.index.isin(p.index[100:112])).ffill(),
            "unchanged prices, the longest being 12 from 2015-05-21",
        ),
        (lambda p: p * np.where(np.arange(1200) == 100, 10, 1), "1 jump reversed on the next day"),
        (lambda p: p / np.where(np.arange(1200) >= 100, 4, 1), "split, the largest being 4-for-1 at 2015-05-21"),
        (lambda p: p * np.where(np.arange(1200) >= 100, 10, 1), "1-for-10"),
        (lambda p: p * np.where(np.arange(1200) >= 100, 0.8, 1), ""),
        (lambda p: p.pct_change().fillna(-99.99).rename("return"), "Took -99.99 for a code"),
        (lambda p: p.pct_change().fillna(-3.7).rename("return"), "-3.7 at 2015-01-01 is impossible"),
    ],
)
def test_each_flaw_gets_its_own_note_and_no_other(read, spoil, note):
    read(spoil(WALK).to_csv())
    assert note in read.notes
    assert len(read.notes) < (140 if note else 1)


@pytest.mark.parametrize(
    ("limit", "size"), [("bytes", 20_000), ("rows", 100), ("rows", 1100), ("columns", 1), ("cells", 2000)]
)
@pytest.mark.parametrize("form", ["text", "gzip", "parquet"])
def test_limits_are_enforced(read, monkeypatch, limit, size, form):
    content = WALK.to_frame().to_parquet() if form == "parquet" else WALK.to_csv().encode()
    monkeypatch.setitem(limits.LIMITS, limit, size)
    with pytest.raises(tsrisk.InputError, match=f"more than {size:,} {limit}"):
        read(gzip.compress(content) if form == "gzip" else content)


def test_a_sheet_with_a_stray_far_cell_is_refused_before_it_is_loaded(read):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD20000"] = 1
    book.save(buffer)
    with pytest.raises(tsrisk.InputError, match="100,000,000 cells"):
        read(buffer.getvalue())


def table(header, *columns):
    """Sixty dated rows under `header`."""
    frame = pd.DataFrame({i: column[:60] for i, column in enumerate(map(np.asarray, columns))}, WALK.index[:60])
    return f"{header}\n{frame.to_csv(header=False)}"


@pytest.mark.parametrize("name", ["Gain/Loss", "Gain (Loss)", "Gewinn/Verlust", "Profit or Loss"])
def test_a_gain_beside_a_loss_in_the_header_is_pnl(read, name):
    assert read(table(f"date,{name}", STEPS)).to_list() == list(-STEPS[:60])


def test_signs_that_are_marks_are_not_taken_for_returns(read):
    with pytest.raises(tsrisk.InputError, match="minus sign as a mark"):
        read(table("date,PRC", WALK * np.where(np.arange(1200) % 7, 1, -1)))
    assert read(table("date,Loss", -np.abs(STEPS))).to_list() == list(np.abs(STEPS[:60]))


@pytest.mark.parametrize(
    ("header", "picked", "noted"),
    [
        ("Last Volume,Price", "Price", False),
        ("close_time,close", "close", False),
        ("Non-adjusted Close,Close", "Close", False),
        ("Schlusskurs Vortag,Kurs", "Kurs", False),
        ("Apple,T. Rowe Price", ["Apple", "T. Rowe Price"], False),
        ("LOW,AAPL", ["LOW", "AAPL"], False),
    ],
)
def test_one_word_does_not_mislead_the_choice(read, header, picked, noted):
    losses = read(table(f"date,{header}", WALK[::-1], WALK))
    assert (losses.name if losses.ndim == 1 else list(losses)) == picked
    assert ("Did not read" in read.notes) == noted


@pytest.mark.parametrize(
    "header", ["Claim,Amount", "Claim #,Incurred", "Recovery Amount,Gross Loss", "Fee,Loss (this year)"]
)
def test_the_amount_of_an_event_is_not_its_number(read, header):
    assert read(table(f"date,{header}", np.arange(1001, 1061), WALK), tsrisk.read_events).name == header.split(",")[1]


def test_a_column_of_mostly_text_is_refused_and_not_passed_over(read):
    with pytest.raises(tsrisk.InputError, match="Row 22 has 'open' in column 'Loss Amount'"):
        read(table("date,Loss Amount,Fee", [*WALK[:20], *["open"] * 40], WALK), tsrisk.read_events)


AMOUNTS = [10.5, 200, 35, 48, 5000, 61, 7.25]
REGISTER = "Type,Amount\n" + "".join(f"Fraud,{amount}\n" for amount in AMOUNTS)


@pytest.mark.parametrize(
    ("text", "amounts"),
    [
        (REGISTER + "Grand Total,9999", AMOUNTS),
        (REGISTER + "\n,5361.75", AMOUNTS),
        (REGISTER + "Total Q1,5361.75\nFire,1\nFire,2\nTotal Q2,3\nTotal of the year,5364.75", [*AMOUNTS, 1, 2]),
        (REGISTER + "Total loss,9000", [*AMOUNTS, 9000]),
        ("Date,Amount\n2020-01-02,1\nTotal January,1\n2020-02-03,5\n2020-02-04,6\n", [1, 5, 6]),
    ],
)
def test_totals_are_no_events_and_a_total_loss_is_one(read, text, amounts):
    assert read(text, tsrisk.read_events).to_list() == amounts
    assert "total" in read.notes.lower()


@pytest.mark.parametrize("word", ["Total", "Average", "MAX"])
def test_a_recurring_word_for_a_total_is_a_category_or_a_ticker(read, word):
    names = np.tile(["A", "B", word, "C", "D"], 12)
    assert len(read(table("date,type,amount", names, WALK), tsrisk.read_events)) == 60
    assert read(table("date,ticker,close", names, WALK))[word].count() == 11


def test_recurring_subtotals_that_add_up_are_skipped(read):
    text = REGISTER + "Subtotal,5361.75\nFire,1\nFire,2\nSubtotal,3\nFire,4"
    assert read(text, tsrisk.read_events).to_list() == [*AMOUNTS, 1, 2, 4]


def test_statistics_beside_an_undated_column_are_a_footer(read):
    text = ",return\n" + "".join(f",{step}\n" for step in STEPS[:60]) + "\nStd dev,0.01\nVaR,-0.02\n"
    assert len(read(text)) == len(read(text.replace("\n,", "\nday,"))) == 60


@pytest.mark.parametrize("row", [0, 3, 59])
def test_an_event_with_faulty_cells_is_never_a_header_or_a_footer(read, row):
    lines = table("Date,Type,Gross", ["Fraud"] * 60, WALK).splitlines()
    lines[row + 1] = "unknown,Fraud," + ("5" if row == 59 else "pending")
    with pytest.raises(tsrisk.InputError, match=f"Row {row + 2} has 'unknown'"):
        read("\n".join(lines), tsrisk.read_events)


def test_tables_side_by_side_keep_their_own_dates(read):
    left, right = WALK[:40].rename("SPX"), WALK[100:160][::-1].rename("NKY")
    losses = read(pd.concat([left.reset_index(), right.reset_index()], axis=1).to_csv(index=False), change="difference")
    assert losses["SPX"].dropna().to_dict() == (-left.diff().dropna()).to_dict()
    assert losses["NKY"].dropna().to_dict() == (-right[::-1].diff().dropna()).to_dict()


def test_stacked_series_are_not_spliced(read):
    assert read(table("date,PERMNO,RET", np.repeat([10001, 10002], 30), STEPS)).count().to_dict() == {
        "10001": 30,
        "10002": 30,
    }


def test_numbers_are_not_dates_without_a_reason_or_a_note(read):
    rows = "".join(f"{40_001 + 3 * i},{5 + i % 7}\n" for i in range(30))
    assert read(f"Policy,Amount\n{rows}", tsrisk.read_events).index[0] == 0
    assert read(f"Date,Amount\n{rows}", tsrisk.read_events).index[0] == pd.Timestamp("2009-07-07")
    assert "Excel's day numbers: 2009-07-07 to" in read.notes


def test_pandas_numbered_header_is_no_data(read):
    assert (
        len(read(pd.Series(STEPS).to_csv(index=False)))
        == len(read(pd.DataFrame({0: STEPS, 1: STEPS}).to_csv(index=False)))
        == 1200
    )


def test_periods_are_sorted_or_refused(read):
    assert read("Period,Close\n2020Q1,80\n2019Q4,100\n", change="simple").to_dict() == {pd.Timestamp("2020-01-01"): 0.2}
    assert read("Year,Month,Close\n2020,2,80\n2020,1,100\n", change="simple").to_dict() == {
        pd.Timestamp("2020-02-01"): 0.2
    }
    with pytest.raises(tsrisk.InputError, match="'Jan-20' in column 'Month'"):
        read("Month,Close\nJan-20,80\nDec-19,100\n")


def test_nested_parquet_columns_do_no_harm(read):
    assert len(read(WALK.to_frame().assign(tags=[[1, 2]] * 1200).to_parquet())) == 1199


def test_letters_are_missing_values(read):
    assert read(table("date,RET", ["C", *STEPS[1:30], "B", *STEPS[31:60]])).tolist() == list(
        -np.delete(STEPS[:60], [0, 30])
    )
    assert "Took B, C in column 'RET' for a code" in read.notes


@pytest.mark.parametrize(
    "pattern",
    ["{:%d.%m.%Y %H:%M} - {:%d.%m.%Y %H:%M}", "{:%Y-%m-%dT%H:%M}/{:%Y-%m-%dT%H:%M}", "{:%d.%m.%Y %H:%M} - {:%H:%M}"],
)
def test_an_interval_is_dated_by_its_start(read, pattern):
    hours = pd.date_range("2024-12-29", periods=61, freq="h")
    rows = (f"{pattern.format(*pair)},{price}\n" for pair, price in zip(pairwise(hours), WALK, strict=False))
    assert read("MTU (CET/CEST),Day-ahead Price [EUR/MWh]\n" + "".join(rows)).index.tolist() == hours[1:60].tolist()


@pytest.mark.parametrize("change", [10, 30, 50])
def test_an_epoch_may_change_its_unit(read, change):
    epochs = [int(day.timestamp()) * (1000 if row < change else 10**6) for row, day in enumerate(WALK.index[:60])]
    assert (
        read(WALK[:60].set_axis(epochs).rename_axis("open_time").to_csv()).index.tolist() == WALK.index[1:60].tolist()
    )


def test_a_far_cell_that_is_only_formatted_is_no_data(read):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as book:
        WALK[:60].to_excel(book, sheet_name="Data")
        book.sheets["Data"]["XFD200000"].number_format = "0.00"
    assert len(read(buffer.getvalue())) == 59
