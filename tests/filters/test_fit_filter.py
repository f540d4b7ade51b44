import pickle

import numpy as np
import pytest
from arch import arch_model
from arch.univariate.base import ARCHModel
from scipy import signal, stats

import tsrisk
from benchmarks.common import simulate_garch, unit_t
from tsrisk.filters import optimiser, window
from tsrisk.filters.influence import influence
from tsrisk.filters.model import FilterSpec


@pytest.fixture(scope="module")
def losses(sp500):
    return 100 * sp500.iloc[1500:2500]


@pytest.mark.parametrize(
    ("volatility", "lags", "distribution", "process"),
    [
        ("garch", 2, "normal", {}),
        ("gjr", 2, "t", {"o": 1}),
        ("egarch", 1, "skewt", {"vol": "EGARCH", "o": 1}),
        ("aparch", 1, "normal", {"vol": "APARCH", "o": 1}),
    ],
)
def test_every_model_matches_arch_in_the_units_of_the_input(losses, volatility, lags, distribution, process):
    fit = tsrisk.fit_filter(losses, volatility, lags=lags, distribution=distribution)
    model = arch_model(losses.to_numpy(), mean="AR", lags=lags, dist=distribution, **process)
    assert fit.loglikelihood > model.fit(disp="off").loglikelihood - 0.05
    fixed = model.fix(fit.params.to_numpy())
    ahead = fixed.forecast(horizon=1)
    assert (fit.engine, fit.flags) == ("arch", ())
    assert list(fit.params.index) == list(fixed.params.index)
    assert fit.residuals.index.equals(losses.index[lags:])
    assert fit.residuals.to_numpy() == pytest.approx(fixed.std_resid[lags - len(losses) :], abs=1e-6)
    assert fit.next_mean == pytest.approx(ahead.mean.iloc[-1, 0], abs=1e-9)
    assert fit.next_volatility**2 == pytest.approx(ahead.variance.iloc[-1, 0], rel=1e-6)
    assert 0.95 < fit.persistence < 1


@pytest.mark.parametrize("engine", ["auto", "arch"])
def test_a_tiny_ar_series_keeps_its_units(engine):
    x = 0.02 + signal.lfilter([1], [1, -0.5], np.random.default_rng(0).normal(0, 0.001, 3000))
    fit = tsrisk.fit_filter(x, engine=engine)
    assert fit.params["y[1]"] == pytest.approx(0.5, abs=0.04)
    assert fit.next_mean == pytest.approx(0.01 + 0.5 * x[-1], abs=1e-4)
    assert fit.next_volatility == pytest.approx(0.001, rel=0.1)


def test_the_lags_of_an_ar2_mean_count_neither_in_the_tail_nor_in_n(losses):
    fit = tsrisk.fit_filter(losses, lags=2)
    tail = tsrisk.fit_tail(fit.residuals, k=60)
    assert tail.n == 998
    var = tail.threshold * (60 / 9.98) ** tail.gamma.value
    frame = tsrisk.forecast(losses, lags=2, methods="ctm", levels=0.99, k=60).frame
    assert frame["VaR"].item() == pytest.approx(fit.next_mean + fit.next_volatility * var)


def test_no_filter_returns_the_losses(losses):
    fit = tsrisk.fit_filter(losses, None)
    assert fit.residuals.to_list() == losses.to_list()
    assert (fit.next_mean, fit.next_volatility) == (0, 1)
    assert fit.diagnostics.set_index("test").loc["arch_lm", "p_value"] < 1e-10


def test_diagnostics_match_their_definitions(losses):
    fit = tsrisk.fit_filter(losses)
    table, e = fit.diagnostics.set_index("test"), fit.residuals.to_numpy()

    def ljung_box(x, lags):
        x = x - x.mean()
        return e.size * (e.size + 2) * sum((x[j:] @ x[:-j] / (x @ x)) ** 2 / (e.size - j) for j in range(1, lags + 1))

    past = np.lib.stride_tricks.sliding_window_view(e**2, 11)
    unexplained = np.linalg.lstsq(np.c_[np.ones(len(past)), past[:, :10]], past[:, 10])[1].item()
    expected = [ljung_box(e, 11), ljung_box(e**2, 10), len(past) - unexplained / past[:, 10].var()]
    assert table["statistic"].iloc[:3].to_list() == pytest.approx(expected)
    assert table["p_value"].iloc[:3].to_list() == pytest.approx(stats.chi2.sf(expected, 10))
    alpha, gamma, beta = fit.params.iloc[3:]
    assert table.loc["persistence", "statistic"] == pytest.approx(alpha + gamma / 2 + beta)
    assert "beta[1]" in repr(pickle.loads(pickle.dumps(fit)))


def test_parameter_errors_are_close_to_archs_robust_ones():
    """On data from the model, where arch's observed curvature and our expected one agree."""
    x = simulate_garch(unit_t(np.random.default_rng(0), 10, 30_500), 0.1, 0.8, 0.1)[0]
    x = (x - x.mean()) / x.std()
    for distribution in ("normal", "t", "skewt"):
        errors = window.FilteredWindow(x, FilterSpec("garch", 1, distribution)).model.influence[:5]
        theirs = arch_model(x, mean="AR", lags=1, dist=distribution).fit(disp="off").std_err.to_numpy()[:5]
        assert errors.std(axis=1) / np.sqrt(x.size) == pytest.approx(theirs, rel=0.12)


def test_the_general_influence_reduces_to_the_gaussian_one(losses):
    path = window.FilteredWindow(losses.to_numpy().copy(), FilterSpec()).model.path
    residuals = (path.residuals - path.residuals.mean()) / path.residuals.std()
    series = path.mean_slopes, path.volatility_slopes, residuals
    free = np.array([1.0] * 6 + [0.0] * 2)
    general = influence(*series, np.array([1e-7, 0.0]), free)  # a t with ten million degrees of freedom
    assert general == pytest.approx(influence(*series, np.zeros(2), free), rel=1e-2, abs=1e-2)


def test_fallbacks_are_flagged_in_turn(losses, monkeypatch):
    expected = tsrisk.fit_filter(losses).next_volatility
    monkeypatch.setattr(optimiser, "fit", lambda *_: None)
    by_arch = tsrisk.fit_filter(losses)
    assert (by_arch.engine, by_arch.flags) == ("arch", ("arch_fallback",))
    assert by_arch.next_volatility == pytest.approx(expected, rel=1e-3)
    monkeypatch.setattr(window, "arch_fits", lambda *_: [])
    fixed = tsrisk.fit_filter(losses)
    assert (fixed.engine, fixed.flags) == ("fixed", ("filter_fallback",))
    assert fixed.next_volatility == pytest.approx(expected, rel=0.3)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.zeros(1000), {}, "All 1,000 losses equal 0"),
        (np.arange(40) % 3, {}, "at least 100 losses; got 40"),
        (np.arange(400) % 3, {"volatility": "figarch"}, "must be one of"),
        (np.arange(400) % 3, {"lags": -1}, "from 0 to 40"),
    ],
)
def test_errors(x, options, message):
    with pytest.raises(tsrisk.InputError, match=message):
        tsrisk.fit_filter(x, **options)


def test_a_second_start_rescues_an_egarch_fit(sp500, monkeypatch):
    real = ARCHModel.fit

    def fail_from_the_default_start(model, starting_values, **options):
        if starting_values is None:
            raise np.linalg.LinAlgError
        return real(model, starting_values=starting_values, **options)

    expected = tsrisk.fit_filter(sp500.iloc[-1000:], "egarch", distribution="skewt")
    monkeypatch.setattr(ARCHModel, "fit", fail_from_the_default_start)
    fit = tsrisk.fit_filter(sp500.iloc[-1000:], "egarch", distribution="skewt")
    assert (fit.engine, fit.flags) == ("arch", ())
    assert fit.loglikelihood == pytest.approx(expected.loglikelihood, abs=0.01)
