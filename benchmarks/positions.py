"""The risk of positions: `python -m benchmarks.positions [FOLDER]`, where FOLDER has daily bars of real markets."""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

import tsrisk
from benchmarks.common import markdown, peak_megabytes, real_series, unit_t

LEVELS = (0.975, 0.99)
NAMES = list("abcde")
MONEY = np.array([4e6, 3e6, -2e6, 1e6, -1.5e6])
DEVIATIONS = np.array([0.01, 0.015, 0.012, 0.02, 0.008])
CORRELATION = 0.35 + 0.65 * np.eye(5)


def as_losses(returns, names=NAMES):
    """Of simple returns, with a column for each part."""
    dates = pd.bdate_range("2001-01-01", periods=len(returns))
    return {
        name: tsrisk.to_losses(pd.Series(own, dates), "returns") for name, own in zip(names, returns.T, strict=True)
    }


def true_shares(deviations):
    """For elliptical returns, of VaR and of ES alike: w(i) (Σw)(i) / w'Σw. And the book's deviation."""
    exposures = MONEY * deviations
    parts = exposures * (CORRELATION @ exposures)
    return parts / parts.sum(), np.sqrt(parts.sum())


def shares_of(result, level, measure="ES"):
    rows = result.contributions[result.contributions["level"] == level]
    return rows.set_index("part")[f"{measure}_share"][NAMES].to_numpy()


def normal_study(samples=100, method="blend"):
    """By level: the mean ES over the closed form's, and the errors of the parts' shares."""
    rng, (shares, deviation) = np.random.default_rng(1), true_shares(DEVIATIONS)
    returns = DEVIATIONS * rng.multivariate_normal(np.zeros(5), CORRELATION, (samples, 1000))
    results = [tsrisk.forecast(as_losses(own), positions=MONEY, methods=method) for own in returns]
    rows = {}
    for place, level in enumerate(LEVELS):
        es = np.mean([own.upcoming["ES"][place] for own in results])
        errors = {name: np.array([shares_of(own, level, name) for own in results]) - shares for name in ("VaR", "ES")}
        rows[level] = {
            "Mean ES / true": es / (deviation * norm.pdf(norm.ppf(level)) / (1 - level)),
            "Largest bias of an ES share": np.abs(errors["ES"].mean(axis=0)).max(),
            "of a VaR share": np.abs(errors["VaR"].mean(axis=0)).max(),
            "Mean error of one ES share": np.abs(errors["ES"]).mean(),
        }
    return pd.DataFrame(rows).T.rename_axis("Level")


def garch_parts(rng, days=1000, burn=300):
    """Each part has a GARCH of its own, with multivariate t(6) shocks. The returns and the next deviations."""
    shocks = rng.multivariate_normal(np.zeros(5), CORRELATION, days + burn) * np.sqrt(
        4 / rng.chisquare(6, (days + burn, 1))
    )
    variance, returns = np.ones(5), np.empty(shocks.shape)
    for day, shock in enumerate(shocks):
        returns[day] = np.sqrt(variance) * shock
        variance = 0.01 + 0.09 * returns[day] ** 2 + 0.9 * variance
    return 0.5 * DEVIATIONS * returns[burn:], 0.5 * DEVIATIONS * np.sqrt(variance)


def garch_study(samples=100):
    """By level: the mean distance of the ES shares from the true conditional ones."""
    rng, errors = np.random.default_rng(2), {level: [] for level in LEVELS}
    for _ in range(samples):
        returns, deviations = garch_parts(rng)
        result, losses, truth = (
            tsrisk.forecast(as_losses(returns), positions=MONEY),
            -returns * MONEY,
            true_shares(deviations)[0],
        )
        for level in LEVELS:
            worst = losses[np.argsort(-losses.sum(axis=1))[: round(len(losses) * (1 - level))]]
            errors[level].append(
                [np.abs(own - truth).mean() for own in (shares_of(result, level), worst.sum(axis=0) / worst.sum())]
            )
    rows = {
        level: {
            "Error of a share": own[:, 0].mean(),
            "Unfiltered": own[:, 1].mean(),
            "Nearer in": np.mean(own[:, 0] < own[:, 1]),
        }
        for level, own in zip(LEVELS, map(np.array, errors.values()), strict=True)
    }
    return pd.DataFrame(rows).T.rename_axis("Level")


def real_markets(folder):
    """Each series' losses and prices. Oil went below zero, so it goes by differences and is held as a quantity."""
    losses, prices = {}, {}
    for path in sorted(Path(folder).glob("*.csv")):
        table = pd.read_csv(path, index_col="date", parse_dates=True)
        prices[path.stem] = own = table.get("adj_close", table["close"]).dropna()
        losses[path.stem] = tsrisk.to_losses(own, change="log" if own.min() > 0 else "difference")
    return losses, prices


def traded_book(rng, prices, start):
    """Four to ten series, about half of them short. Each month's end, every position moves towards a new draw.

    Every other book is in quantities, which drift between the trades. It ends when its first series does.
    """
    names = rng.choice(list(prices), rng.integers(4, 11), replace=False)
    end = min(prices[name].index[-1] for name in names)
    months, in_units = pd.date_range(start, end, freq="ME"), rng.random() < 0.5
    usual = np.resize([1.0, -1.0], len(names)) * rng.lognormal(0, 0.5, len(names))
    money, lines = usual.copy(), []
    for month in months:
        money = usual + 0.7 * (money - usual) + 0.4 * rng.standard_normal(len(names))
        for name, size in zip(names, 1e6 * money, strict=True):
            price = prices[name].asof(month)
            units = (in_units or prices[name].min() <= 0) and price > 0
            lines.append({"date": month, "series": name} | ({"quantity": size / price} if units else {"value": size}))
    return pd.DataFrame(lines), end


def real_study(folder, books=20, start="2014-08-31", end=None):
    """For each book and level: the days, the exceedances, and the FZ0 of blend and of historical simulation."""
    (losses, prices), rows = real_markets(folder), []
    for seed in range(books):
        positions, last = traded_book(np.random.default_rng(seed), prices, start)
        frame = tsrisk.roll(losses, positions=positions, end=end or last, methods=("blend", "pot", "historical")).frame
        tail, hit = 1 - frame["level"], frame["loss"] > frame["VaR"]
        excess = hit * (frame["loss"] - frame["VaR"])
        frame = frame.assign(
            hit=hit, expected=tail, FZ0=(excess / tail + frame["VaR"]) / frame["ES"] + np.log(frame["ES"]) - 1
        )
        each = frame.groupby(["method", "level"]).agg(
            days=("hit", "size"), hits=("hit", "sum"), expected=("expected", "sum"), FZ0=("FZ0", "mean")
        )
        rows.append(each.reset_index().assign(book=seed))
    return pd.concat(rows)


def real_summary(rows):
    ours, theirs = (rows[rows["method"] == name].set_index(["level", "book"]) for name in ("blend", "historical"))
    sums, gaps = (
        ours.groupby("level")[["days", "hits", "expected"]].sum(),
        (ours["FZ0"] - theirs["FZ0"]).groupby("level"),
    )
    table = {
        "Days": sums["days"],
        "Exceedances / expected": sums["hits"] / sums["expected"],
        **{
            f"By {name}": rows[rows["method"] == name].groupby("level")["hits"].sum() / sums["expected"]
            for name in ("pot", "historical")
        },
        "Books with a lower FZ0": gaps.agg(lambda own: int((own < 0).sum())),
        "Mean gap": gaps.mean(),
    }
    return pd.DataFrame(table).rename_axis("Level")


def many_parts(parts, days=1250):
    """Log losses with one common factor, clustered volatility and five calendars, and a long-short book of them."""
    rng = np.random.default_rng(3)
    volatility = 0.01 * np.exp(np.cumsum(rng.normal(0, 0.03, (days, parts)), axis=0))
    losses = volatility * (0.6 * unit_t(rng, 5, (days, 1)) + 0.8 * unit_t(rng, 5, (days, parts)))
    losses[(rng.random((days, 5)) < 0.03)[:, np.arange(parts) % 5]] = np.nan
    table = pd.DataFrame(losses, pd.bdate_range("2020-01-01", periods=days)).add_prefix("part ")
    return table, pd.Series(1e6 * rng.normal(0.3, 1, parts), table.columns)


def cpu_seconds(job, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def speed_study(sizes=(100, 300, 1000)):
    """Tomorrow's risk with contributions, beside 100 fits of arch's default model to 1,000 days of the S&P 500."""
    from arch import arch_model

    percent = 100 * real_series()["sp500"].to_numpy()
    windows = [percent[start : start + 1000] for start in range(0, 4000, 40)]
    arch = cpu_seconds(lambda: [arch_model(own).fit(disp="off") for own in windows])
    rows = {}
    for parts in sizes:
        table, money = many_parts(parts)

        def job(table=table, money=money):
            return tsrisk.forecast(table, positions=money).contributions

        seconds = cpu_seconds(job)
        rows[parts] = {"CPU seconds": seconds, "In fits by arch": 100 * seconds / arch, "Peak MB": peak_megabytes(job)}
    return pd.DataFrame(rows).T.rename_axis("Parts")


if __name__ == "__main__":
    warnings.simplefilter("ignore", tsrisk.TsriskWarning)
    for method in ("blend", "pot"):
        markdown(normal_study(method=method).map("{:.3f}".format).rename(str), f"Normal returns, by {method}")
    markdown(garch_study().map("{:.3f}".format).rename(str), "GARCH parts")
    markdown(speed_study(), "Speed")
    if len(sys.argv) > 1:
        markdown(real_summary(real_study(sys.argv[1])).rename(str), "Real books")
