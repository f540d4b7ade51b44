import json
import os
import shutil
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from hypothesis import settings

import tsrisk
from benchmarks.common import QUICK_METHODS

ROOT = Path(__file__).resolve().parents[1]

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def _reference(name):
    path = ROOT.parent / "shared" / "reference" / name
    if not path.exists():
        pytest.skip(f"{name} is third-party reference material, which is kept outside this repository")
    if path.is_dir():
        return path
    return json.loads(path.read_text(encoding="utf-8")) if path.suffix == ".json" else pd.read_csv(path)


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def reference():
    return _reference


@pytest.fixture(scope="session")
def danish():
    """Danish fire losses (Copenhagen Re; M. Rytgaard, A. McNeil), from R's evir."""
    return _reference("danish.csv")["loss"].to_numpy()


@pytest.fixture(scope="session")
def danish_values():
    """What R's packages and the papers' authors compute on them. Each entry names its origin."""
    return _reference("danish_values.json")


@pytest.fixture(scope="session")
def backtest_case():
    return _reference("backtest_case.csv")


@pytest.fixture(scope="session")
def backtest_values():
    """The verdicts of rugarch, GAS and esback on `backtest_case`."""
    return _reference("backtest_values.json")


@pytest.fixture(scope="session")
def sp500():
    return tsrisk.read_losses(ROOT / "data" / "sp500.csv")


@pytest.fixture(scope="session")
def rolled(sp500):
    """Every method over 300 days that include the autumn of 2008."""
    return tsrisk.roll(sp500.iloc[1300:2600], methods=QUICK_METHODS)


@pytest.fixture(scope="session")
def short_file(tmp_path_factory):
    """The first 1,300 prices of the S&P 500."""
    path = tmp_path_factory.mktemp("data") / "prices.csv"
    path.write_text("".join((ROOT / "data" / "sp500.csv").read_text().splitlines(keepends=True)[:1301]))
    return path


@pytest.fixture(scope="session")
def chromium():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    found = os.environ.get("CHROMIUM", found)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium on PATH, and CHROMIUM is not set")
    return found
