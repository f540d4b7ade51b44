"""Reading a clean CSV file, against pandas. Run as `python -m benchmarks.reading`."""

import csv
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import tsrisk
from benchmarks.common import peak_megabytes, seconds

# Columns, and row counts. Quotes force the reading row by row.
LAYOUTS = {
    "date and close": (["Close"], (100_000, 1_000_000, 5_000_000)),
    "seven columns": (["Open", "High", "Low", "Close", "Adj Close", "Volume"], (100_000, 1_000_000)),
    "quoted": (["Close"], (1_000_000,)),
}


def write(path, rows, columns, quoted):
    prices = 100 * np.exp(np.random.default_rng(0).uniform(-1e-3, 1e-3, rows).cumsum())
    dates = pd.date_range("2000-01-01", periods=rows, freq="min", name="Date")
    pd.DataFrame(dict.fromkeys(columns, prices.round(6)), dates).to_csv(
        path, quoting=csv.QUOTE_ALL if quoted else csv.QUOTE_MINIMAL
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "prices.csv")
        ours, theirs = partial(tsrisk.read_losses, path), partial(pd.read_csv, path, parse_dates=["Date"])
        for name, (columns, sizes) in LAYOUTS.items():
            for rows in sizes:
                write(path, rows, columns, quoted=name == "quoted")
                own, other = np.median([(seconds(ours, 1), seconds(theirs, 1)) for _ in range(3)], axis=0)
                print(
                    f"{name}, {rows:,} rows: {own:.2f} s, {own / other:.1f} times pandas, "
                    f"peak {peak_megabytes(ours):,.0f} MB"
                )
