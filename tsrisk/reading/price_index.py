"""A price index, from a file of its own or from a column of the register."""

from os import PathLike
from pathlib import Path

import pandas as pd

from tsrisk._words import listing
from tsrisk.errors import InputError, quietly
from tsrisk.reading.dataset import Dataset
from tsrisk.reading.shape.columns import matching


def find_price_index(register: Dataset, given: str | PathLike[str] | pd.Series) -> pd.Series:
    if not isinstance(given, str | PathLike):
        return given
    with quietly():  # notes on its dates and rows would pass for the register's
        if columns := matching(register.candidates, str(given)):
            return register.load(columns[:1], [])[0][0].groupby(level=0).mean()
        if not Path(given).expanduser().exists():
            raise InputError(
                f"The price index {str(given)!r} is neither a file nor a column of numbers in {register.name}."
            )
        dataset = Dataset(given, {})
        if len(dataset.candidates) > 1 or not dataset.dates:
            raise InputError(
                f"The price index {dataset.name} needs a column of dates or years and one of numbers. It has "
                f"{listing([own.name for own in dataset.columns])}."
            )
        return dataset.load(dataset.candidates, [])[0][0]
