"""How a store's forecasts are compared with others."""

import pandas as pd


def assert_same_rows(stored, expected, **tolerances):
    """The store's dates are in microseconds, and those that pandas 2 makes in nanoseconds."""
    dates = {name: expected[name].dt.as_unit("us") for name in ("date", "origin")}
    pd.testing.assert_frame_equal(stored, expected.assign(**dates), check_dtype=False, **tolerances)


def with_upcoming(rolled):
    return pd.concat([rolled.frame, rolled.upcoming], ignore_index=True)
