"""Positions in the monitor. Expected: `roll` on the whole history, and the P&L worked out from the prices."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import tsrisk
from tests.monitoring.comparing import assert_same_rows, with_upcoming
from tsrisk.cli.app import app

pytestmark = pytest.mark.filterwarnings("ignore::tsrisk.TsriskWarning")
OPTIONS = {"window": 100, "methods": "normal", "levels": 0.99}
DAYS = pd.bdate_range("2024-01-01", periods=130)
PRICES = pd.DataFrame(50 * np.exp(np.random.default_rng(6).normal(0, 0.01, (130, 3)).cumsum(0)), DAYS, list("ABC"))
PRICES.iloc[[30, 113], 1] = np.nan
FIRST, TRADED = {"A": 1e6, "B": -4e5}, {"A": 5e5, "C": 7e5}


def dated(measure="value", **books):
    rows = [(DAYS[int(day[1:])], *line) for day, book in books.items() for line in book.items()]
    return pd.DataFrame(rows, columns=["date", "series", measure])


def assert_is_roll(monitor, prices, positions, **options):
    losses = {name: tsrisk.to_losses(own) for name, own in prices.items()}
    rolled, stored = tsrisk.roll(losses, positions=positions, **OPTIONS | options), monitor.forecasts()
    stored = pd.concat([stored.dropna(subset="date"), stored.tail(1)], ignore_index=True)
    expected = with_upcoming(rolled)
    assert_same_rows(stored, expected, rtol=1e-9)
    return rolled


@pytest.fixture
def monitor(tmp_path):
    return tsrisk.Monitor(tmp_path / "risk.db", **OPTIONS)


def test_a_trade_is_no_restatement_and_each_forecast_keeps_its_positions(monitor):
    monitor.update(PRICES[["A", "B"]][:110], "prices", positions=FIRST)
    monitor.update(PRICES[["A", "B"]][108:112])
    update = monitor.update(PRICES[:115], "prices", positions=TRADED)
    assert (update.added, update.changes, update.status["series"].tolist()) == ({"portfolio": 3}, (), ["portfolio"])
    monitor.update(PRICES[113:118])
    rolled = assert_is_roll(monitor, PRICES[:118], dated(d0=FIRST, d114=TRADED))
    pd.testing.assert_frame_equal(monitor.contributions().drop(columns="book"), rolled.contributions)
    held = monitor.positions().groupby("origin").apply(lambda own: dict(zip(own["series"], own["amount"], strict=True)))
    assert (held[DAYS[113]], held[DAYS[114]]) == (FIRST, TRADED)
    gain = PRICES.iloc[115] / PRICES.iloc[114] - 1
    assert monitor.forecasts().set_index("date").loc[DAYS[115], "loss"] == pytest.approx(
        -5e5 * gain["A"] - 7e5 * gain["C"]
    )


@pytest.mark.parametrize("options", [{"refit_every": 4, "position": "short"}, {"horizon": 3, "paths": 1000}])
def test_dated_positions_in_any_batches_give_the_forecasts_of_roll(tmp_path, options):
    monitor, book = (
        tsrisk.Monitor(tmp_path / "risk.db", **OPTIONS, **options),
        dated(d102=FIRST, d110=TRADED, d116=FIRST),
    )
    for stop in (104, 105, 111, 113, 120):
        assert monitor.update(PRICES[:stop], "prices", positions=book[book["date"] < DAYS[stop]]).changes == ()
    assert_is_roll(monitor, PRICES[:120], book, **options)


def test_a_trade_after_the_forecast_reissues_it_and_the_first_stays_listed(monitor):
    first = monitor.update(PRICES[:110], "prices", positions=FIRST).status["ES"].item()
    assert monitor.update(PRICES[:110], positions=dict(reversed(FIRST.items()))).run is None
    update = monitor.update(PRICES[:110], "prices", positions=TRADED)
    monitor.update(PRICES[:111])
    issued = monitor.forecasts(as_issued=True)
    assert issued["ES"].tolist()[:2] == [first, update.status["ES"].item()]
    assert (issued["superseded"].tolist(), issued["loss"].notna().tolist()) == (
        [True, False, False],
        [False, True, False],
    )
    assert_is_roll(monitor, PRICES[:111], dated(d0=FIRST, d109=TRADED))


def test_other_past_positions_are_noted_and_taken_only_by_a_revision(monitor):
    book, corrected = dated(d102=FIRST), dated(d102=FIRST, d105=TRADED)
    monitor.update(PRICES[:110], "prices", positions=book)
    with pytest.warns(tsrisk.TsriskWarning, match="differ on 5 past evenings"):
        monitor.update(PRICES[:111], "prices", positions=corrected)
    assert_is_roll(monitor, PRICES[:111], dated(d102=FIRST, d110=TRADED))
    monitor.update(PRICES[:111], positions=corrected, revise=True)
    assert_is_roll(monitor, PRICES[:111], corrected)


def test_late_corrected_and_lengthened_prices_and_a_new_model_reach_the_book(monitor):
    book, prices = FIRST | {"C": 2e5}, PRICES.copy()
    short = prices[:110].assign(B=prices["B"][:109], C=prices["C"][105:])
    assert "leave out C" in " ".join(monitor.update(short, "prices", positions=book).alerts["message"])
    assert "came late" in monitor.update(prices[["A", "B"]][107:110]).changes[0]
    monitor.update(prices[:111])
    assert_is_roll(monitor, prices[:111], book)
    assert "not_covered" not in monitor.alerts().query("closed.isna()")["kind"].tolist()
    prices.iloc[108, 0] += 1
    with pytest.raises(tsrisk.InputError, match="A: The past was restated"):
        monitor.update(prices[105:112])
    monitor.update(prices[105:112], revise=True)
    tsrisk.Monitor(monitor.path, window=102).update(prices["A"].rename("other"), "prices", revise=True)
    stored = tsrisk.Monitor(monitor.path).forecasts("portfolio")
    losses = {name: tsrisk.to_losses(own[:112]) for name, own in prices.items()}
    expected = tsrisk.roll(losses, positions=book, **OPTIONS | {"window": 102}).frame
    assert stored["ES"][:-1].tolist() == pytest.approx(expected["ES"].tolist())


def test_a_split_leaves_the_money_alone_and_asks_for_the_new_quantity(monitor):
    shares = tsrisk.read_positions({"A": 1000, "B": 300}, "quantity")
    monitor.update(PRICES[:110], "prices", positions=shares)
    split = PRICES.assign(A=PRICES["A"] / 2)
    assert "stale_quantity" in monitor.update(split[107:111]).alerts["kind"].tolist()
    monitor.update(split[107:111], positions=tsrisk.read_positions({"A": 2000, "B": 300}, "quantity"))
    assert_is_roll(monitor, PRICES[:111], shares)
    assert "stale_quantity" not in monitor.alerts().query("closed.isna()")["kind"].tolist()


def test_losses_in_memory_and_an_empty_book(monitor):
    losses = {name: tsrisk.to_losses(own) for name, own in PRICES.items()}
    monitor.update({name: own[: DAYS[109]] for name, own in losses.items()}, positions=FIRST)
    assert_is_roll(monitor, PRICES[:110], FIRST)
    assert (
        monitor.update({name: own[: DAYS[110]] for name, own in losses.items()}, positions={"A": 0}).status["ES"].item()
        == 0
    )
    monitor.update({name: own[: DAYS[112]] for name, own in losses.items()}, positions=FIRST)
    assert monitor.forecasts()["loss"].tolist()[-3:-1] == [0, 0]
    with pytest.raises(tsrisk.InputError, match="no prices for 'Z'"):
        monitor.update(losses, positions={"Z": 1})


def test_the_command_and_its_dashboard_lead_with_money(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "book.csv").write_text("ticker,desk,value,currency\nA,Core,3400000,EUR\nB,Hedges,-900000,EUR\n")
    (tmp_path / "risk.toml").write_text('store = "risk.db"\npositions = "book.csv"\nby = "desk"\nwindow = 100\n')
    for rows, flags in ((PRICES[:104], ()), (PRICES[102:105], ("--es-limit", "1000", "--report", "board.html"))):
        rows.rename_axis("date").to_csv("today.csv")
        result = CliRunner().invoke(app, ["monitor", "today.csv", "--config", "risk.toml", "--format", "json", *flags])
    assert (result.exit_code, json.loads(result.stdout)["added"]) == (3, {"portfolio": 1})
    page = (tmp_path / "board.html").read_text(encoding="utf-8")
    assert (
        page.index("EUR")
        < page.index("Where it comes from")
        < page.index("worst past days")
        < page.index("The worst first")
    )
    assert "Hedges" in CliRunner().invoke(app, ["history", "--store", "risk.db", "--what", "positions"]).stdout


def test_a_crash_whose_price_comes_late_is_news(monitor):
    prices = PRICES.copy()
    prices.iloc[110:, 0] *= 0.9
    monitor.update(prices[:110], "prices", positions=FIRST)
    assert not monitor.update(prices[108:111].assign(A=prices["A"][:110])).needs_attention
    alerts = monitor.update(prices[108:112]).alerts
    assert alerts.query("kind == 'es_exceedance'")["date"].tolist() == [DAYS[110]]


def shares(**quantities):
    return tsrisk.read_positions(quantities, "quantity")


@pytest.mark.parametrize("route", ["losses", "longer file", "adjusted late", "then lengthened"])
def test_a_split_changes_no_money_by_any_route(monitor, route):
    """A is split four for one on day 110, and the new quantity is given that evening."""
    adjusted, after = PRICES.assign(A=PRICES["A"] / 4), shares(A=4000, B=300)

    def losses(prices):
        return {name: tsrisk.to_losses(own) for name, own in prices.items()}

    if route == "losses":
        monitor.update(losses(PRICES[:110]), positions=shares(A=1000, B=300))
        monitor.update(losses(adjusted[:111]), positions=after)
    else:
        monitor.update(PRICES[2:110], "prices", positions=shares(A=1000, B=300))
        if route == "adjusted late":
            monitor.update(pd.concat([PRICES[108:110], adjusted[110:111]]), positions=after)
        monitor.update(adjusted[0 if route == "longer file" else 106 : 111], positions=after, revise=True)
    monitor.update(losses(adjusted[:112]) if route == "losses" else adjusted[0 if "leng" in route else 108 : 112])
    moves = -PRICES.diff() @ pd.Series({"A": 1000, "B": 300, "C": 0})
    stored = monitor.forecasts().dropna(subset="date")
    assert stored["loss"].tolist() == pytest.approx(moves[stored["date"]].tolist())
    assert "stale_quantity" not in monitor.alerts()["kind"].tolist()


def test_a_stale_quantity_outlives_a_revision_and_each_part_has_its_own_alert(monitor):
    monitor.update(PRICES[:110], "prices", positions=shares(A=1000, B=300, C=5))
    split = PRICES / [2, 2, 1]
    raised = monitor.update(split[107:111], positions=shares(A=1000, B=300, C=5)).alerts.query(
        "kind == 'stale_quantity'"
    )
    monitor.acknowledge(raised["id"], "seen")
    assert monitor.update(split[107:111], positions=shares(A=1000, B=300, C=6)).alerts.empty
    still_open = monitor.alerts().query("kind == 'stale_quantity' and closed.isna()")
    assert (raised["id"].nunique(), still_open["comment"].tolist()) == (2, ["seen", "seen"])


def test_a_part_that_leaves_the_input_and_an_old_positions_file_are_noticed(monitor):
    monitor.update(PRICES[:108], "prices", positions=dated(d102=FIRST, d105=TRADED))
    with pytest.warns(tsrisk.TsriskWarning, match="The input has no C"):
        assert monitor.update(PRICES[["A"]][106:111]).alerts.query("kind == 'missing_part'")["figures"].tolist() == [
            {"part": "C"}
        ]
    with pytest.warns(tsrisk.TsriskWarning, match="before the last stored trade"):
        monitor.update(PRICES[:112], positions=dated(d102=FIRST))
    assert_is_roll(monitor, PRICES[:112], dated(d102=FIRST, d105=TRADED))


def test_a_new_book_inherits_neither_a_short_position_nor_a_limit_in_percent(monitor):
    tsrisk.Monitor(monitor.path, **OPTIONS, position="short", es_limit="5%").update(PRICES["C"][:110], "prices")
    status = monitor.update(PRICES[:110], "prices", positions=FIRST).status.set_index("series")
    assert (status.loc["portfolio", "position"], status["es_limit"].dropna().to_dict()) == ("long", {"C": 0.05})
