"""Accuracy, coverage, size, power and speed of `fit_trend`. Run as `python -m benchmarks.trend`."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal, stats

import tsrisk
from benchmarks.common import markdown, rmse, seconds, simulate_garch, unit_t
from tsrisk.trends import constancy
from tsrisk.trends.timeline import Timeline

N = 5000
SHAPES = {
    "Sine": lambda s: 1 + np.sin(2 * np.pi * s) / 4,  # Schneider et al. (2021), section 5.1
    "Step": lambda s: np.where(s < 0.5, 0.75, 1.25),
    "Constant": np.ones_like,
    "Fast sine": lambda s: 1 + np.sin(6 * np.pi * s) / 3,
}
FITS = {
    "global k = 200, h = 0.025": {"bandwidth": 0.025, "k": 200},
    "Raw, h = 0.025": {"bandwidth": 0.025, "steady": False},
    "Raw, h chosen": {"steady": False},
    "Default": {},
}


def frechet(rng, shape="Constant", n=N):
    return rng.exponential(size=n) ** -SHAPES[shape](np.arange(1, n + 1) / n)


def clustered(rng, shape="Constant", n=N):
    """Fréchet margins on a Gaussian AR(0.7)."""
    normal = signal.lfilter([np.sqrt(1 - 0.49)], [1, -0.7], rng.standard_normal(n + 100))[100:]
    return (-stats.norm.logcdf(normal)) ** -SHAPES[shape](np.arange(1, n + 1) / n)


def moving_maximum(rng):
    """Fréchet margins, with an extremal index of 1/3."""
    return np.lib.stride_tricks.sliding_window_view(frechet(rng, n=N + 2), 3).max(axis=1) / 3


DOUBLING = 2 ** np.linspace(0, 1, N)
DESIGNS = {
    "Independent": frechet,
    "Clustered: AR(0.7) copula": clustered,
    "Clustered: moving maximum": moving_maximum,
    "Clustered: GARCH, t(5), unfiltered": lambda rng: simulate_garch(unit_t(rng, 5, N + 500))[0],
    "Scale doubles": lambda rng: frechet(rng) * DOUBLING,
    "Scale doubles, t(4)": lambda rng: rng.standard_t(4, N) * DOUBLING,
    "Scale doubles, rounded to whole units": lambda rng: np.round(3 * frechet(rng) * DOUBLING),
    "Sine": partial(frechet, shape="Sine"),
    "Step": partial(frechet, shape="Step"),
}


def accuracy(shape, samples, draw=frechet, points=200, stream=11, **options):
    """Over s from 0.15 to 0.85. The method's constants were tuned on streams from 900 up."""
    rng, rows = np.random.default_rng([stream, list(SHAPES).index(shape)]), []
    for _ in range(samples):
        trend = tsrisk.fit_trend(draw(rng, shape), points=points, **options)
        frame = trend.frame.loc[0.15 * N - 1 : 0.85 * N]
        truth = SHAPES[shape]((frame.index.to_numpy() + 1) / N)
        inside = [(frame[f"{name}_lower"] <= truth) & (truth <= frame[f"{name}_upper"]) for name in ("gamma", "band")]
        width = (frame["gamma_upper"] - frame["gamma_lower"]).median()
        rows.append((rmse(frame["gamma"] - truth)[0], inside[0].mean(), inside[1].all(), width, trend.bandwidth.size))
    errors, pointwise, jointly, width, chosen = np.array(rows).T
    return {
        "RMSE": rmse(errors)[0],
        "Its error": rmse(errors)[1],
        "Pointwise": pointwise.mean(),
        "Simultaneous": jointly.mean(),
        "Width": width.mean(),
        "Median h": np.median(chosen),
    }


def rejections(design, samples):
    """The share of samples in which each test rejects at 5%."""
    rng, timeline, rows = np.random.default_rng([12, list(DESIGNS).index(design)]), Timeline(pd.RangeIndex(N)), []
    for seed in range(samples):
        x = DESIGNS[design](rng)
        large = timeline.times[x > constancy.large_threshold(x)]
        outcomes = constancy.gamma_tests(x, timeline.times, seed) | constancy.frequency_tests(large, timeline, seed)
        rows.append({name: outcome.p_value <= 0.05 for name, outcome in outcomes.items()})
    return pd.DataFrame(rows).mean()


def danish_step(**options):
    """The largest move of γ between neighbouring times."""
    fires = tsrisk.read_events(Path(__file__).parents[1] / "data" / "danish_fire.csv")
    return tsrisk.fit_trend(fires, **options).frame["gamma"].diff().abs().max()


def speed():
    rng = np.random.default_rng(13)

    def events(n):
        days = pd.to_timedelta(np.sort(rng.integers(0, 3468, n)), "D")
        return pd.Series(2000 * frechet(rng, n=n), pd.Timestamp("2005-01-01") + days).round()

    small, large = (seconds(partial(tsrisk.fit_trend, events(n)), 2) for n in (16_000, 160_000))
    samples = stats.genpareto(0.5).rvs((500, 1000), random_state=rng)
    scipy = seconds(lambda: [stats.genpareto.fit(x, floc=0) for x in samples], 1)
    return {"16,000 events, s": small, "Over 500 SciPy fits": small / scipy, "160,000 over 16,000": large / small}


if __name__ == "__main__":
    markdown(pd.DataFrame([speed()]), "Speed")
    markdown(pd.DataFrame([{"Default": danish_step(), "Raw": danish_step(steady=False)}]), "Largest Danish step")
    table = {("Sine", fit): accuracy("Sine", 50 if options else 400, **options) for fit, options in FITS.items()}
    table |= {(shape, "Default"): accuracy(shape, 100) for shape in ("Constant", "Step", "Fast sine")}
    table["Sine, clustered", "Default"] = accuracy("Sine", 100, clustered)
    markdown(pd.DataFrame(table).T.map("{:.3f}".format).rename_axis(["γ(s)", "Fit"]), "Accuracy, and 95% bands")
    shares = pd.DataFrame({design: rejections(design, 1000) for design in DESIGNS}).T
    markdown(shares.map("{:.3f}".format).rename_axis("Data"), "Rejections at 5%")
