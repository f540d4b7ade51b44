"""Reports, opened in Chromium."""

import re

import numpy as np
import pandas as pd

import tsrisk

HOSTILE = '<script>document.title="x"</script><img src=x> $a_{b & "c" $ 株'


def test_the_backtest_report_opens_with_the_verdict_and_tomorrow(show, short_file):
    forecasts = tsrisk.roll(tsrisk.read_losses(short_file), methods=("blend", "upot", "historical"))
    result = tsrisk.backtest(forecasts)
    page = show(result)
    assert page.locator("h2").all_inner_texts() == [
        "Verdict",
        "Tomorrow's risk",
        "Losses against the forecasts",
        "The methods side by side",
        "Every test",
        "Is any method better?",
        "Day by day",
        "Exceptions",
        "Tomorrow's risk by each method",
        "The tail over time",
        "Checks of the volatility model",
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

    page.emulate_media(media="print")
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 9


def test_users_text_stays_text(show, rolled):
    page = show(tsrisk.backtest(tsrisk.roll(rolled.losses.iloc[:1030].rename(HOSTILE), levels=0.99)))
    assert page.title() == page.inner_text("h1") == f"Backtest of risk forecasts: {HOSTILE}"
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
    assert "do not fall off in the way that this method assumes" in page.inner_text(".verdict.caution")
    assert page.locator("img").count() == 6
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
    assert page.locator("img").count() == 10 + 2 * 2
    assert HOSTILE in page.locator("td").all_inner_texts()
    page.evaluate("document.querySelectorAll('details').forEach(own => own.open = false)")
    tests = page.locator("details table").first
    assert not tests.is_visible()
    page.emulate_media(media="print")
    assert tests.evaluate("table => table.checkVisibility()")
