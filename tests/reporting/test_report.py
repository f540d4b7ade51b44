"""Reports, opened in Chromium."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import tsrisk

HOSTILE = '<script>document.title="x"</script><img src=x> $a_{b & "c" $ 株'


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def show(browser, tmp_path):
    """Open a result's report offline, and check what must hold for every report."""

    def show(result):
        path = tmp_path / "report.html"
        result.to_html(path)
        page, requests, problems = browser.new_context(offline=True).new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: problems.append(message.text))
        page.goto(path.as_uri())
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
        assert problems == []
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 500 && image.alt)")
        assert page.locator("img").count() > 0 == page.locator("script").count()
        assert not re.search(r"\bnan\b|<NA>|\bNaT\b|\bNone\b", page.inner_text("body"))
        return page

    return show


def test_the_backtest_report_opens_with_the_verdict_and_tomorrow(show, short_file):
    forecasts = tsrisk.roll(tsrisk.read_losses(short_file), methods=("blend", "upot", "historical"))
    result = tsrisk.backtest(forecasts)
    page = show(result)
    assert page.locator("h2").all_inner_texts() == [
        "Verdict",
        "Tomorrow's risk",
        "Losses against VaR and ES",
        "The methods side by side",
        "Every test",
        "Is any method better?",
        "Day by day",
        "Exceptions",
        "γ and k over time",
        "Residual diagnostics",
        "Flags",
        "What was read",
        "Settings",
    ]
    assert f"exceeded VaR on {result.summary['exceedances'][0]} of 299 days" in page.inner_text(".verdict")
    tomorrow = forecasts.upcoming[["VaR", "ES"]].to_numpy()[:2].ravel()
    assert page.locator(".card strong").all_inner_texts() == [f"{value:.2%}" for value in tomorrow]
    assert f"{forecasts.flag_counts.max(axis=None)} days" in page.inner_text("body")
    assert "upot is plain POT in" in page.inner_text("body")
    assert f"tsrisk {tsrisk.__version__}" in page.inner_text("section:last-child")

    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 inside its margins
    assert page.evaluate("[...document.querySelectorAll('table')].every(t => t.getBoundingClientRect().right <= 689)")
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 9


def test_users_text_stays_text(show, rolled):
    page = show(tsrisk.backtest(tsrisk.roll(rolled.losses.iloc[:1030].rename(HOSTILE), levels=0.99)))
    assert page.title() == page.inner_text("h1") == f"VaR and ES backtest: {HOSTILE}"
    frame = rolled.frame.query("method in ['blend', 'historical'] and level == 0.99")
    page = show(tsrisk.backtest(frame.assign(series=frame["method"] + HOSTILE, method=HOSTILE).drop(columns="ES")))
    assert page.locator(".verdict").count() == 2
    assert HOSTILE in page.locator("td").all_inner_texts()


def test_every_other_result_has_a_report(show, sp500):
    tomorrow = tsrisk.forecast(sp500)
    assert f"{tomorrow.frame['VaR'][1]:.2%}" in show(tomorrow).inner_text(".cards")
    assert "%" not in show(tsrisk.forecast(100 * sp500)).inner_text(".card strong")
    assert "Ljung-Box" in show(tsrisk.fit_filter(sp500)).inner_text("body")


def test_the_tail_report_has_its_charts_and_its_warning(show, sp500, monkeypatch):
    monkeypatch.setattr("tsrisk.tails.bootstrap.RESAMPLES", 10)
    page = show(tsrisk.fit_tail(sp500.rename(HOSTILE)))
    assert "does not look Pareto-type" in page.inner_text(".verdict.caution")
    assert page.locator("img").count() == 4
    assert {"samsee", "pot (wnls)", "brute-force (residuals)"} <= set(page.locator("td").all_inner_texts())


def test_degenerate_runs_still_give_a_report(show, sp500):
    halted = np.append(sp500.iloc[:130], np.zeros(110))
    assert "constant_window" in show(
        tsrisk.backtest(tsrisk.roll(halted, window=100, refit_every=20, levels=0.99))
    ).inner_text("body")
    heavy = pd.Series(np.random.default_rng(0).random(1001) ** -1.5)
    assert "inf" in show(tsrisk.backtest(tsrisk.roll(heavy, volatility=None, levels=0.99))).inner_text(".cards")


def test_the_trend_report_has_a_panel_for_each_category(show, root):
    fires = tsrisk.read_events(root / "data" / "danish_fire.csv")
    page = show(tsrisk.fit_trend(fires, by=np.where(np.arange(len(fires)) % 2, HOSTILE, "b"), points=9))
    assert "no clear sign that the tail" in page.inner_text(".verdict")
    assert page.locator("img").count() == 7 + 2
    assert HOSTILE in [cell.replace("\u200b", "") for cell in page.locator("td").all_inner_texts()]
    tests = page.locator("details table").first
    assert not tests.is_visible()
    page.emulate_media(media="print")
    assert tests.evaluate("table => table.checkVisibility()")
    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 400, "height": 800})
    page.evaluate("document.querySelectorAll('details').forEach(own => own.open = true)")
    assert page.evaluate("[...document.querySelectorAll('.table')].every(own => own.scrollWidth <= own.clientWidth)")
