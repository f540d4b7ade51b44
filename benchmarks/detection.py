"""A monitor's false alarms and delays. Run as `python -m benchmarks.detection [PART ...] [--bars FOLDER]`."""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from arch.univariate import SkewStudent

import tsrisk
from benchmarks.common import markdown, unit_t
from benchmarks.monitor import garch_losses

STATISTICAL = ["calibration_shift", "e_backtest", "gamma_shift", "frequency_shift"]
BURN, WINDOW, YEAR = 500, 1000, 261


def skewed(rng, size, nu, lean):
    return -SkewStudent().ppf(rng.random(size), [nu, -lean])


def with_bursts(rng, size):
    """Volatility of another kind: about once a month it is 2.5 times as high for four days, with no lasting effect."""
    scale = np.where(np.convolve(rng.random(size) < 0.04, np.ones(4), "same") > 0, 2.5, 1.0)
    return unit_t(rng, 8, size) * scale / np.sqrt(np.mean(scale**2))


STEADY = {
    "t(5)": lambda rng, size: unit_t(rng, 5, size),
    "t(8)": lambda rng, size: unit_t(rng, 8, size),
    "skewed t(6)": lambda rng, size: skewed(rng, size, 6, 0.2),
}
# The detector was tuned on the first alone.
CHANGED = {
    "t(3)": lambda rng, size: unit_t(rng, 3, size),
    "t(8), skewed to losses": lambda rng, size: skewed(rng, size, 8, 0.6),
    "t(8), in bursts": with_bursts,
}


def statistical_alerts(data, kind=None, **settings):
    with tempfile.TemporaryDirectory() as folder:
        monitor = tsrisk.Monitor(Path(folder) / "risk.db", **settings)
        monitor.update(data, kind)
        alerts = monitor.alerts()
    return alerts[alerts["kind"].isin(STATISTICAL)]


def _shares(found):
    """Of the runs with an alert of each kind, and with any."""
    table = pd.DataFrame([{kind: kind in set(own["kind"]) for kind in STATISTICAL} for own in found])
    return table.assign(any=table.any(axis=1)).mean()


def false_alarms(law, runs, refit_every, window=WINDOW):
    """In ten years of forecasts."""
    rng = np.random.default_rng([16, list(STEADY).index(law), refit_every, window])
    series = (garch_losses(STEADY[law](rng, BURN + window + 10 * YEAR)) for _ in range(runs))
    return _shares([statistical_alerts(own, refit_every=refit_every, window=window) for own in series])


def _noticed(alerts, change):
    """The first `calibration_shift` from the `change` on."""
    shifts = alerts[(alerts["kind"] == "calibration_shift") & (alerts["date"] >= change)]
    if shifts.empty:
        return {"date": pd.NaT, "finding": None, "since": pd.NaT}
    first = shifts.iloc[0]
    return {
        "date": first["date"],
        "finding": first["figures"]["finding"],
        "since": pd.Timestamp(first["figures"]["since"]),
    }


def _summary(found, change, days_between):
    """A run that does not notice within two years counts as the slowest."""
    found = pd.DataFrame(found)
    seen = found.dropna(subset="date")
    delays = [days_between(change, own) for own in seen["date"]] + [np.inf] * (len(found) - len(seen))
    findings = seen["finding"].value_counts(normalize=True)
    return {
        "Noticed in two years": len(seen) / len(found),
        "Median delay": np.median(delays),
        "Median error of since": np.median([abs(days_between(change, own)) for own in seen["since"]]),
        "Finding": ", ".join(f"{name} {share:.0%}" for name, share in findings.head(2).items()),
    }


def changes(law, runs, refit_every):
    """After half a year of forecasts, t(8) shocks take another law with the same variance. Days are business days."""
    rng, before, found = np.random.default_rng([27, list(CHANGED).index(law)]), WINDOW + YEAR // 2, []
    for _ in range(runs):
        losses = garch_losses(np.append(unit_t(rng, 8, BURN + before), CHANGED[law](rng, 2 * YEAR)))
        found.append(_noticed(statistical_alerts(losses, refit_every=refit_every), losses.index[before]))
    return _summary(found, losses.index[before], lambda one, other: np.busday_count(one.date(), other.date()))


def pareto_events(rng, first, years, per_year, gamma):
    days = np.sort(rng.integers(0, round(365.25 * years), rng.poisson(years * per_year)))
    return pd.Series(1000 * rng.random(days.size) ** -gamma, pd.Timestamp(first) + pd.to_timedelta(days, "D"))


def event_alarms(runs, per_year):
    rng = np.random.default_rng([18, per_year])
    return _shares([statistical_alerts(pareto_events(rng, "2010", 10, per_year, 0.5), "events") for _ in range(runs)])


def event_changes(runs, per_year, rate=1, gamma=0.5):
    """After five years of γ = 0.5. Days are calendar days."""
    rng, change, found = np.random.default_rng([19, per_year]), pd.Timestamp("2015"), []
    for _ in range(runs):
        parts = pareto_events(rng, "2010", 5, per_year, 0.5), pareto_events(rng, change, 2, rate * per_year, gamma)
        found.append(_noticed(statistical_alerts(pd.concat(parts), "events"), change))
    return _summary(found, change, lambda one, other: (other - one).days)


def real_alarms(folder, days=3000):
    """Alerts a year over the last `days` forecasts of each series, with the defaults."""
    counts, years, findings = {}, 0.0, []
    for path in sorted(Path(folder).glob("*.csv")):
        with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
            dates = tsrisk.read_losses(path).index[-days - WINDOW :]
            monitor = tsrisk.Monitor(Path(scratch) / "risk.db")
            monitor.update(path, start=dates[0].date())
            alerts = monitor.alerts()
        years += (dates[-1] - dates[WINDOW]).days / 365.25
        counts[path.stem] = alerts["kind"].value_counts()
        findings += [own["finding"] for own in alerts.loc[alerts["kind"] == "calibration_shift", "figures"]]
    table = pd.DataFrame(counts)
    _show(pd.DataFrame({"A year": table.sum(axis=1) / years, "Series": table.count(axis=1)}).T, f"{years:.0f} years")
    print(pd.Series(findings).value_counts())


def _show(columns, title):
    markdown(pd.DataFrame(columns).T.map(lambda own: own if isinstance(own, str) else f"{own:.3g}"), title)


def _alarms():
    for runs, every, window in ((200, 20, WINDOW), (40, 1, WINDOW)):
        shares = {law: false_alarms(law, runs, every, window) for law in STEADY}
        _show(shares, f"False alarms: {runs} runs, window {window}, refit every {every}")


def _changes():
    _show({law: changes(law, *((200, 1) if law == "t(3)" else (100, 20))) for law in CHANGED}, "Changes")


def _events():
    _show({per_year: event_alarms(200, per_year) for per_year in (30, 100, 1000)}, "False alarms, by events a year")
    cases = {"rate doubles": {"rate": 2}, "γ becomes 0.8": {"gamma": 0.8}}
    _show({f"{n}, {name}": event_changes(100, n, **own) for n in (30, 100) for name, own in cases.items()}, "Changes")


if __name__ == "__main__":
    parts = {"changes": _changes, "events": _events, "alarms": _alarms}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--bars", help="A folder of files of daily prices.")
    arguments = parser.parse_args()
    for part in arguments.parts or parts:
        parts[part]()
    if arguments.bars:
        real_alarms(arguments.bars)
