import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq, sp500

import tsrisk
from tsrisk.io import writing
from tsrisk.io.losses import source_of

STEPS = np.random.default_rng(0).normal(0, 0.01, 300)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "input.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return tsrisk.read_losses(path, **options)

    return read


@pytest.mark.parametrize(("name", "source"), [("sp500", sp500), ("nasdaq", nasdaq)])
def test_the_bundled_files_are_archs_data(root, name, source):
    prices, losses = source.load()["Adj Close"], tsrisk.read_losses(root / "data" / f"{name}.csv")
    assert losses.name == "Adj Close"
    assert losses.index.to_list() == prices.index[1:].to_list()
    np.testing.assert_allclose(losses, -np.diff(np.log(prices)), atol=1e-14)


def test_a_byte_order_mark_padding_and_blank_lines_do_no_harm(read):
    losses = read("\ufeffDate , Close\r\n\r\n2020-01-02, 100\r\n2020-01-03,80 \r\n,\r\n", change="simple")
    assert losses.to_dict() == {pd.Timestamp("2020-01-03"): 0.2}


def test_options_override_the_guesses(read):
    assert read("open,close\n1,2\n3,5\n", column="OPEN", kind="returns").to_list() == [-1, -3]


def test_an_empty_line_in_a_single_column_is_a_missing_value(read):
    with pytest.warns(tsrisk.TsriskWarning, match="1 missing value"):
        assert read("close\n100\n\n80\n\n", change="simple").to_list() == [0.2]


def test_time_zones_are_kept_and_changing_offsets_become_utc(read):
    text = "date,close\n2020-03-06 16:00-05:00,1\n2020-03-09 16:00-0{}:00,2\n"
    assert str(read(text.format(5)).index[0]) == "2020-03-09 16:00:00-05:00"
    assert str(read(text.format(4)).index[0]) == "2020-03-09 20:00:00+00:00"


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("x", STEPS, "returns"),
        ("x", np.exp(STEPS.cumsum()), "prices"),
        ("x", STEPS.cumsum(), "prices"),
        ("Daily P&L", STEPS, "returns"),
        ("logReturn", STEPS, "returns"),
        ("profit/loss", STEPS, "returns"),
        ("loss", STEPS, "losses"),
        ("x", np.abs(STEPS), None),
        ("Total Return", np.exp(STEPS.cumsum()), None),
        ("close", STEPS, None),
    ],
)
def test_the_kind_comes_from_the_name_and_the_values_or_the_user_is_asked(read, name, values, kind):
    text = pd.DataFrame({name: values}).to_csv(index=False)
    if kind is None:
        with pytest.raises(tsrisk.InputError, match="--kind"):
            read(text)
    else:
        assert source_of(read(text, change="difference" if kind == "prices" else "log")).kind == kind


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("date,close\n2020-01-02,1\n2020-01-03,1O\n", "Line 3 has '1O' in column 'close', not a number"),
        ("date,close\n01/02/2020,1\n01/03/2020,2\n", "Line 2 has '01/02/2020' in column 'date', not a date"),
        ("Datum,close\n03.01.2020,1\n02.01.2020,2\n", "not a date"),
        (",close\n20200103,1\n20200102,2\n", "not a date"),
        ("date,close\n2020-01-02,1\n2020-02-30,2\n", "Line 3"),
        ("date,close\n2020-01-02,1,5\n", "Line 2 .* has 3 cells, not 2"),
        ("date;close\n2020-01-02;1\n", "commas"),
        ("2020-01-02,1\n2020-01-03,2\n", "Add a header"),
        ("date,a,b\n2020-01-02,1,2\n", r"several columns \(a, b\)"),
        ("date,close\n2020-01-02,1\n2020-01-02,2\n", "more than once"),
        ("date,close\n2020-01-02,1\n".encode("utf-16"), "not UTF-8"),
    ],
)
def test_what_could_be_misread_is_refused(read, content, message):
    with pytest.raises(tsrisk.InputError, match=message):
        read(content)


def test_a_path_must_be_a_path():
    with pytest.raises(tsrisk.InputError, match="use to_losses"):
        tsrisk.read_losses(pd.DataFrame({"close": [1, 2]}))
    with pytest.raises(tsrisk.InputError, match="got NoneType"), writing.atomic(None):
        pass


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(tsrisk.InputError, match="No space"), writing.atomic(path) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_series_name_cannot_become_a_formula():
    assert writing.to_csv(pd.DataFrame({"series": ["=1+1", "a"], "loss": [-1, 2]})) == "series,loss\n'=1+1,-1\na,2\n"
