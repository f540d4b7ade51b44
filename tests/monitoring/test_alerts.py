import numpy as np
import pandas as pd
import pytest

import tsrisk
from benchmarks import monitor as study

CALM = study.garch_losses(np.random.default_rng(1).standard_normal(1500)).rename("desk")


def alerts_of(tmp_path, losses, kind="losses", **settings):
    monitor = tsrisk.Monitor(tmp_path / "risk.db", **{"window": 200, "refit_every": 50} | settings)
    monitor.update(losses, kind)
    return monitor, monitor.alerts()


def test_exceedances_zones_and_evidence_agree_with_the_backtest(tmp_path):
    losses = CALM * np.where(np.arange(1000) < 500, 1, np.geomspace(1, 200, 1000) / 14)
    monitor, alerts = alerts_of(tmp_path, losses, volatility=None, methods="normal")
    frame = monitor.forecasts().dropna(subset="loss")
    daily, by_kind = (
        tsrisk.backtest(frame).daily,
        alerts.groupby(alerts["kind"].str.replace("es_exc", "var_exc"))["date"],
    )
    assert by_kind.get_group("var_exceedance").tolist() == frame.query("loss > VaR")["date"].unique().tolist()
    zones = daily.query("level == 0.99").set_index("date")["zone"].fillna("green")
    assert by_kind.get_group("zone_change").tolist() == zones.index[zones != zones.shift(fill_value="green")].tolist()
    evidence = daily.groupby("date")[["e_var", "e_es"]].mean().mean(axis=1)
    assert by_kind.get_group("e_backtest").iloc[0] == (evidence >= 40).idxmax()
    assert monitor.status().loc[0, ["zone", "severity"]].tolist() == ["red", "critical"]


def test_a_condition_is_raised_once_and_again_only_after_it_ended(tmp_path):
    monitor, _ = alerts_of(tmp_path, CALM[:300])
    es = monitor.status()["ES"].item()
    limited = [tsrisk.Monitor(monitor.path, es_limit=es * share) for share in (0.2, 0.2, 9, 0.2)]
    updates = [own.update(CALM[: 300 + day]) for day, own in enumerate(limited)]
    assert [update.alerts["kind"].tolist().count("es_limit") for update in updates] == [1, 0, 0, 1]
    assert updates[0].needs_attention
    assert updates[0].alerts["figures"].iloc[0] == {"level": 0.99, "ES": es, "limit": 0.2 * es}


def test_frozen_missing_wild_and_late_data_and_a_failed_fit_are_each_raised_once(tmp_path):
    losses = CALM[:700].copy()
    losses.iloc[250], losses.iloc[480:] = -0.5, 0.0
    _, alerts = alerts_of(tmp_path, losses.drop(losses.index[300:315]), refit_every=5, max_age=5)
    found = alerts.query("kind.str.contains('data|fit')")
    assert sorted(found["kind"].unique()) == ["data_gap", "failed_fit", "late_data", "stale_data", "suspect_data"]
    dates = found.groupby("kind")["date"].agg(list)
    assert (dates["suspect_data"], dates["data_gap"], dates["stale_data"]) == tuple(
        [losses.index[i]] for i in (250, 315, 484)
    )


@pytest.mark.parametrize(
    ("gamma", "rate", "kind"), [(1.2, 1, "gamma_shift"), (0.6, 2.5, "frequency_shift"), (0.6, 1, None)]
)
def test_loss_events_raise_the_trend_alerts(tmp_path, gamma, rate, kind):
    rng = np.random.default_rng(0)
    days = np.sort(np.append(rng.integers(0, 2190, 1200), rng.integers(2190, 2920, int(400 * rate))))
    amounts = (0.1 / rng.random(days.size)) ** np.where(days < 2190, 0.6, gamma)  # the same 90th percentile throughout
    _, alerts = alerts_of(
        tmp_path, pd.Series(amounts, pd.Timestamp("2010-01-01") + pd.to_timedelta(days, "D")), "events"
    )
    assert set(alerts["kind"]) == ({kind, "calibration_shift"} if kind else set())
    assert (alerts["date"] > "2016").all()
