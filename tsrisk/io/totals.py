"""Find the rows among the data that are totals, which would otherwise pass for the largest losses."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tsrisk._kernel import Array
from tsrisk.errors import warn
from tsrisk.io.series import count
from tsrisk.io.vocabulary import SUMMARY_HINT, TOTAL, is_total_label, says

_MIN_ROWS = 6  # under which a last value may equal the sum of the rest by chance


def find_totals(
    values: Array, rows: pd.Index, labels: list[pd.Series], undated: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Mark, with a note, each row that is a total.

    A label of nothing but words for a total is enough, unless it recurs as a category or a ticker does. That,
    one such as Total Q1 or Total loss, and a last row without a date count only if the value is the sum of
    the rows above, or of those since the last total.
    """
    certain, labelled = np.zeros(values.size, dtype=bool), np.zeros(values.size, dtype=bool)
    for texts in labels:
        codes, distinct = pd.factorize(texts.to_numpy())
        hinted = {code: text for code, text in enumerate(distinct) if SUMMARY_HINT.search(text)}
        labelled |= np.isin(codes, [code for code, text in hinted.items() if says(text, TOTAL)])
        once = np.bincount(codes) == 1
        certain |= np.isin(codes, [code for code, text in hinted.items() if once[code] and is_total_label(text)])
    suspect = labelled | certain
    suspect[-1:] |= undated[-1:] & (values.size > _MIN_ROWS)

    totals, start, overall, since = np.zeros(values.size, dtype=bool), 0, 0.0, 0.0
    for row in np.flatnonzero(suspect).tolist():
        added = float(np.nansum(values[start:row]))
        overall, since, start = overall + added, since + added, row
        # Shown to the cent or to the unit, a large sum is off by its rounding.
        if certain[row] or (row > 1 and overall != 0 and np.isclose(values[row], [overall, since], 1e-5, 0).any()):
            totals[row], since, start = True, 0.0, row + 1
    if totals.any():
        first = int(totals.argmax())
        warn(f"Skipped {count(int(totals.sum()), 'total')}, the first being {values[first]:,.2f} in row {rows[first]}.")
    if (kept := labelled & ~totals).any():
        where = f"{count(int(kept.sum()), 'row')} with a word for a total, the first being row {rows[kept.argmax()]}"
        warn(f"Kept {where}: the value is not the sum of the rows above.")
    return totals
