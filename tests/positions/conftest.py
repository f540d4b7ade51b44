import numpy as np
import pandas as pd
import pytest

import tsrisk


@pytest.fixture(scope="session")
def prices():
    """Three correlated assets over 330 weekdays. b and c have holidays of their own, which are NaN."""
    rng = np.random.default_rng(0)
    returns = 0.01 * (rng.standard_t(5, (330, 3)) + rng.standard_t(5, (330, 1)))
    table = pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), pd.bdate_range("2020-01-06", periods=330), list("abc"))
    table.iloc[17::23, 1] = np.nan
    table.iloc[9::31, 2] = np.nan
    return table


@pytest.fixture(scope="session")
def losses(prices):
    return {name: tsrisk.to_losses(own.dropna()) for name, own in prices.items()}


@pytest.fixture(scope="session")
def trades(prices):
    """Money on three dates, of which the second is a Saturday."""
    dates = [prices.index[260], prices.index[289] + pd.Timedelta(days=1), prices.index[310]]
    return pd.DataFrame({"a": [3e6, 1e6, 2e6], "b": [-1e6, -2e6, 0], "c": [0, 0, 5e5]}, dates)
