"""Every kind of report as a committee meets it. The `show` fixture checks the layout of each."""

import base64
import re
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import tsrisk
from tsrisk.errors import FLAGS
from tsrisk.reporting.shared.page import Section, chart, table, write_page
from tsrisk.reporting.tail.plots import plot_hill
from tsrisk.series.facts import Facts

METHODS = "blend|u?ctm|u?pot|fhs|ewma|skewt|mcneil-frey"
TERMS = "FZ0|GJR|GARCH|GPD|Hill|Pareto|gamma|γ|residuals?|p-values?|Spearman|Monte Carlo|clusters of|Flag"
JARGON = re.compile(rf"\b(?:{METHODS}|{TERMS}|{'|'.join(flag for flag in FLAGS if '_' in flag)})\b")
LONG_NUMBER = re.compile(r"\d{1,3}(?:,\d{3}){2}|\d{7}|\de\+\d")
DESKS = ["Equity derivatives, Europe and Asia", "Credit_flow_investment_grade_US", "FX", "Rates", "Munis"]
MONEY = 1.3e8
SIZES = (1e-4, 1, 3e4, 2.5e6, 7e9, 1e12)


def book(sp500, size):
    return pd.DataFrame({name: size * sp500.values[400 * i :][:330] for i, name in enumerate(DESKS)}, sp500.index[:330])


def desks(sp500):
    pnl = -book(sp500, MONEY).iloc[:260, :1].melt(var_name="desk", ignore_index=False).set_index("desk", append=True)
    frame = pnl["value"].rename("Hypothetical P&L").rename_axis(["Date", "Desk"]).reset_index()
    pnl = frame["Hypothetical P&L"]
    return frame.assign(**{"Actual P&L": pnl + 1e4, "Risk-theoretical P&L": 0.5 * pnl, "VaR 99": 4e6, "VaR 97.5": 3e6})


def fires(root):
    return 1e6 * tsrisk.read_events(root / "data" / "danish_fire.csv").iloc[:700]


@pytest.fixture
def results(sp500, root, tmp_path, monkeypatch):
    monkeypatch.setattr("tsrisk.tails.bootstrap.RESAMPLES", 10)
    short = partial(tsrisk.roll, window=300)

    def frtb():
        desks(sp500).to_csv(tmp_path / "desks.csv", index=False)
        return tsrisk.backtest(tsrisk.read_forecasts(tmp_path / "desks.csv"), rules="frtb")

    def monitor():
        watching = tsrisk.Monitor(tmp_path / "risk.db", window=300, es_limit=2e6)
        watching.update(book(sp500, MONEY).iloc[:, :2])
        return watching

    return {
        "backtest": lambda: tsrisk.backtest(short(sp500.iloc[:420], methods=("upot", "blend"))),
        "backtest of money": lambda: tsrisk.backtest(short(MONEY * sp500.iloc[:340], levels=0.99)),
        "backtest of many": lambda: tsrisk.backtest(short(book(sp500, MONEY), methods="ewma", levels=0.99)),
        "frtb": frtb,
        "forecast": lambda: tsrisk.forecast(sp500, methods=("upot", "ctm")),
        "forecast of many": lambda: tsrisk.forecast(book(sp500, MONEY), window=300),
        "weights": lambda: tsrisk.forecast(book(sp500, 1), weights=dict.fromkeys(DESKS, 0.2), window=300),
        "positions": lambda: tsrisk.forecast(book(sp500, 1), positions=dict.fromkeys(DESKS, -MONEY), window=300),
        "filter": lambda: tsrisk.fit_filter(MONEY * sp500),
        "tail": lambda: tsrisk.fit_tail(fires(root)),
        "trend": lambda: tsrisk.fit_trend(fires(root), points=9),
        "annual": lambda: tsrisk.annual_loss(fires(root).iloc[:300], "ctm", 40),
        "monitor": monitor,
    }


KINDS = ["backtest", "backtest of money", "backtest of many", "frtb", "forecast", "forecast of many", "weights"]
KINDS += ["positions", "filter", "tail", "trend", "annual", "monitor"]


@pytest.mark.filterwarnings("ignore::tsrisk.errors.TsriskWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_what_is_not_folded_away_needs_no_glossary(show, results, kind):
    page = show(results[kind]())
    page.evaluate("document.querySelectorAll('details').forEach(own => own.open = false)")
    words = page.evaluate(
        "[...document.querySelectorAll('header, section:not(:has(details))')].map(own => own.innerText).join(' ')"
    )
    assert JARGON.findall(words) == LONG_NUMBER.findall(words) == []
    for short, long in (("VaR", "Value at risk (VaR)"), ("ES", "Expected shortfall (ES)")):
        first = re.search(rf"\b{short}\b", words)
        assert first is None or words[: first.end() + 1].endswith(long)
    assert ("illion" in words) == (kind not in ("backtest", "forecast", "weights"))
    assert page.locator("details h2", has_text="What was read").count() == 1


def test_a_caution_is_on_the_first_screen_of_a_phone(show, sp500):
    stale = sp500.iloc[:1000].copy()
    stale.iloc[-12:] = 0.0
    page = show(tsrisk.forecast(stale))
    page.set_viewport_size({"width": 400, "height": 800})
    box = page.locator(".verdict.caution", has_text="may be stale").bounding_box()
    assert box["y"] + box["height"] < 800


def test_the_labels_within_the_hill_plot_fit_a_phone(browser, root):
    block = chart("Hill", partial(plot_hill, tsrisk.fit_tail(fires(root))), height=4.6)
    page = browser.new_page()
    page.set_content(base64.b64decode(block["panels"][0].images[-1]).decode())
    frame, boxes = page.locator("svg").bounding_box(), [own.bounding_box() for own in page.locator("text").all()]
    boxes.sort(key=lambda box: box["x"])
    assert len(boxes) > 10
    assert all(left["x"] + left["width"] <= right["x"] + 2 for left, right in pairwise(boxes))
    assert min(box["y"] for box in boxes) >= frame["y"]


class Stress:
    """Axes of every span of time and size of money, under names that are far too long."""

    def to_html(self, path):
        def draw(days, size, ax):
            ax.plot(pd.date_range("2015-01-01", periods=50, freq=f"{days * 1728}s"), np.linspace(-size, size, 50))
            ax.set_title(" ".join(DESKS), loc="left")
            ax.legend([*ax.lines] * 5, DESKS)

        panels = [partial(draw, days, size) for days, size in zip((1, 8, 60, 365, 1400, 7300), SIZES, strict=True)]
        wide = pd.DataFrame({"Series": DESKS, "Date": "2018-12-31"} | {str(i): "-123.45 million" for i in range(14)})
        blocks = [
            chart("One", panels[3]),
            chart("Two", *panels[:2]),
            chart("Three", *panels[3:]),
            chart("-", panels[2]),
        ]
        write_page(path, "Stress", Facts(), [Section("All", [*blocks, table(wide), table(wide.iloc[:, :4])])])


DAMAGES = {
    "overprints": ".x > div { display: block !important }",
    "cut off": "tr { display: flex !important } td { min-width: 20em }",
    "too small": ".chart { font-size: 7px !important }",
    "wraps": ".whole { display: block; width: 3em; white-space: normal }",
}


def test_awkward_content_fits_and_the_check_would_notice(show, layout_faults):
    page = show(Stress())
    page.add_style_tag(content=" ".join(DAMAGES.values()))
    found = " ".join(layout_faults(page))
    assert [fault for fault in DAMAGES if fault not in found] == []
