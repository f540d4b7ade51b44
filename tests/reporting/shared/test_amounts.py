import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsrisk.errors import FLAGS
from tsrisk.forecasting.methods import METHODS
from tsrisk.reporting.shared import plain
from tsrisk.reporting.shared.words import amount, digits_apart, in_words, risk_cells, span

SIZES = st.floats(1e-3, 9e14)
UNITS = {"": 1, "million": 1e6, "billion": 1e9, "trillion": 1e12}


def read(words):
    number, _, unit = words.partition(" ")
    return float(number.replace(",", "")) * UNITS[unit]


@pytest.mark.parametrize(
    ("value", "words"),
    [
        *((3_400_000, "3.4 million"), (-3_416_000, "-3.42 million"), (999_600, "1 million"), (813_457, "813,000")),
        *((999_700_000, "1 billion"), (100e6, "100 million"), (-0.0, "0"), (np.inf, "infinite"), (np.nan, "-")),
    ],
)
def test_money_reads_in_words(value, words):
    assert in_words(value) == words


@given(SIZES)
def test_words_read_back_to_three_digits(value):
    assert read(in_words(value)) == pytest.approx(value, rel=0.00501)
    assert read(amount(-value, False)) == pytest.approx(-value, rel=0.00501)


@given(SIZES, st.floats(1e-7, 1))
def test_figures_that_differ_look_different_and_keep_their_order(value, gap):
    larger = min(value * (1 + gap), 9.9e14)
    digits = digits_apart((value, larger))
    assert read(in_words(value, digits)) < read(in_words(larger, digits))


def test_a_row_takes_the_digits_that_it_needs():
    row = {"VaR": 3_401_000, "ES": 3_404_000, "flags": ""} | dict.fromkeys(("VaR_lower", "ES_lower"), 2e6)
    cells = risk_cells(row | {"VaR_upper": 5e9, "ES_upper": np.inf}, False)
    assert list(cells.values())[:4] == ["3.401 million", "2 million to 5 billion", "3.404 million", "2 million or more"]
    assert (span(1.2e6, 9.8e6, False), span(-1e6, 2e6, False)) == ("1.2 to 9.8 million", "-1 million to 2 million")


def test_every_method_has_plain_words_and_no_unknown_flag_is_dropped():
    assert not [method for method in METHODS if "is called" in plain.method_words(method)]
    assert "volatility" not in plain.method_words("ctm", filtered=False)
    assert plain.flag_cautions(["upot_guarded", "", "capped"]) == [FLAGS["capped"]]
