"""What a reader must know of one evening's book."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tsrisk._words import count, label, listing
from tsrisk.errors import warn
from tsrisk.forecasting.positions.rows import first_read
from tsrisk.forecasting.settings import Settings
from tsrisk.series.joining import check_in_step
from tsrisk.series.market import Holding, Market

_CHECKED = 12  # the largest parts, which are checked for closing a day apart
_QUIET = 4  # days without a price, which few holidays explain


def note_cover(uncovered: pd.DataFrame, proxies: Mapping[str, str]) -> None:
    for own in uncovered.itertuples():
        unit = {"money": "", "quantity": " units", "sensitivity": " per basis point"}[own.measure]
        worth = f", worth {own.value:,.0f}" if own.measure == "quantity" and np.isfinite(own.value) else ""
        cure = " Name a proxy for it (proxies=, --proxy)." * ("begins" in own.reason)
        warn(f"{own.part} ({own.amount:,.13g}{unit}{worth}) is not covered: {own.reason}.{cure}", serious=True)
    for name, proxy in proxies.items():
        warn(f"{proxy} stands in for {name}, move for move, on the days that {name} lacks.")


def note_sensitivities(per_bp: pd.Series) -> None:
    """Their sign is written both ways, so what was understood is said."""
    if each := [
        f"{name} {'gains' if size > 0 else 'loses'} {abs(size):,.10g}" for name, size in per_bp.items() if size
    ]:
        warn(f"When its series rises by a basis point, the position in {listing(each)}.")


def note_calendar(market: Market, holding: Holding, settings: Settings) -> None:
    calendar, day, start = holding.calendar, holding.day, holding.day - settings.window
    if 0 < calendar.start == first_read(holding, day, settings) < start:
        first = label(market.labels[calendar.days[calendar.start]])
        warn(f"Beyond the window, the fit reads back only to {first}, from when all the positions have a history.")
    rows = calendar.rows[calendar.bounds[start] : calendar.bounds[day]]
    if rows.size > 1.05 * settings.window:
        warn("Only some of the positions trade at weekends, so a weekend's moves count with Monday's.")
    if (quiet := calendar.legs[market.is_quiet(calendar, day, _QUIET)]).size:
        names = listing(list(dict.fromkeys(market.legs[leg].series for leg in quiet)))
        days = count(_QUIET, market.step)
        warn(
            f"There is no price for {names} in the last {days} or more. That counts as no move, which lowers the risk.",
            True,
        )
    if calendar.legs.size > 1:
        sizes = np.abs(holding.exposures) * market.moves(calendar, start, day).std(axis=1)
        check_in_step(market.table(calendar.legs[np.argsort(-sizes, kind="stable")[:_CHECKED]], rows), refuse=False)
