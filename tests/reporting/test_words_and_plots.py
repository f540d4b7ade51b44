import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import tsrisk
from tsrisk.reporting.backtest import words
from tsrisk.reporting.shared import words as formats


def verdict_of(hit_days, n=1000):
    loss = np.zeros(n)
    loss[hit_days] = np.linspace(1.5, 2.5, len(hit_days))
    return words.verdict(tsrisk.backtest(pd.DataFrame({"loss": loss, "VaR": 1.0, "ES": 2.0, "level": 0.99})), "losses")


@pytest.mark.parametrize(
    ("days", "n", "tone", "headline", "detail"),
    [
        (
            [90, 130, 310, 330, 400, 590, 640, 700, 880, 990],
            1000,
            "pass",
            "pass the backtest at 99%.",
            "10 of 1,000 days, where 10.0 were expected",
        ),
        (
            range(0, 750, 25),
            1000,
            "reject",
            "fail the backtest",
            "too many exceedances (by chance, less than once in 1,000)",
        ),
        ([500], 1000, "reject", "fail the backtest", "too few exceedances"),
        (range(10), 1000, "reject", "fail the backtest", "Spread over time? No: the exceedances come in clusters"),
        ([90, 310, 400, 590, 760, 770, 830, 850, 930, 990], 1000, "caution", "yellow zone", "had 6 exceedances"),
        (range(760, 1000, 20), 1000, "reject", "fail the backtest", "the red zone"),
        ([], 10, "caution", "cannot be judged at 99%.", "0 of 10 days"),
    ],
)
def test_the_verdict_says_what_happened(days, n, tone, headline, detail):
    verdict = verdict_of(list(days), n)
    assert verdict.tone == tone
    assert headline in verdict.headline
    assert detail in verdict.details[0]


def test_the_plot_marks_the_exceedances_on_the_given_axes(rolled):
    ax = Figure().subplots()
    assert tsrisk.backtest(rolled).plot(ax, method="normal", level=0.975) is ax
    rows = rolled.frame.query("method == 'normal' and level == 0.975")
    assert list(ax.lines[-1].get_ydata()) == rows.query("loss > VaR")["loss"].to_list()
    assert "blend at 99%" in rolled.plot().get_title("left")
    with pytest.raises(tsrisk.InputError, match=r"Choose from 0\.975, 0\.99"):
        rolled.plot(level=0.9)


def test_the_legend_names_no_es_where_there_is_none():
    frame = pd.DataFrame({"loss": np.linspace(0, 1.1, 50), "VaR": 1.0, "ES": np.nan, "level": 0.99})
    ax = tsrisk.backtest(frame).plot(Figure().subplots())
    assert [line.get_label() for line in ax.lines] == ["Loss", "VaR", "Exceedances (5)"]


@pytest.mark.parametrize(
    ("value", "text"), [(1234567.8, "1,234,568"), (0.000123456, "0.0001235"), (0, "0"), (np.inf, "inf")]
)
def test_numbers_keep_four_digits(value, text):
    assert formats.significant(value) == text


def test_a_share_is_never_rounded_to_none_or_all():
    assert [formats.share(part, 4030) for part in (1, 168, 4029, 4030)] == ["<0.1%", "4.2%", ">99.9%", "100.0%"]
