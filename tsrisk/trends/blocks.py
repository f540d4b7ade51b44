"""Hill's estimates in consecutive blocks, each above its own threshold, so that a drift in scale leaves them alone."""

from contextlib import suppress
from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsrisk._kernel import Array
from tsrisk.errors import FitError
from tsrisk.evt.hill import top_mean
from tsrisk.trends.local import choose_k

MIN_BLOCKS, MAX_BLOCKS, MIN_IN_A_BLOCK = 8, 50, 5
MIN_SHARE, MAX_SHARE = 0.05, 0.25


def tail_share(positive: Array) -> float:
    """The share of the positive values that counts as tail: the median of SAMSEE's in up to eight parts.

    It is raised if need be to fill the fewest blocks, as far as `MAX_SHARE`.
    """
    shares = []
    for part in np.array_split(positive, min(max(positive.size // 250, 1), 8)):
        with suppress(FitError):
            shares.append(choose_k(np.sort(part)[::-1].copy(), "samsee", 0)[0] / part.size)
    needed = MIN_BLOCKS * MIN_IN_A_BLOCK / max(positive.size, 1)
    return min(max(float(np.median(shares or [MAX_SHARE])), MIN_SHARE, needed), MAX_SHARE)


def block_edges(n: int, share: float) -> NDArray[Any]:
    """Blocks of about 2√n observations, long enough to hold a cluster. Empty if too few would have a tail."""
    count = min(max(round(sqrt(n) / 2), MIN_BLOCKS), MAX_BLOCKS, int(n * share / MIN_IN_A_BLOCK + 1e-9))
    return np.linspace(0, n, count + 1 if count >= MIN_BLOCKS else 0).round().astype(int)


def block_estimates(logs: Array, edges: NDArray[Any], share: float) -> tuple[Array, int]:
    """The estimates, and the k that each has."""
    k = round(share * logs.size / (edges.size - 1))
    return np.array([top_mean(block, k) for block in np.split(logs, edges[1:-1])]), k
