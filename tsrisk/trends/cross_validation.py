"""Choose a bandwidth by how well the neighbours of a block predict its tail."""

import numpy as np

from tsrisk._kernel import Array
from tsrisk.trends.blocks import block_edges, block_estimates, tail_share
from tsrisk.trends.ties import spread_ties

FRACTIONS = 0.5 / 2 ** (np.arange(19) / 4)
WIDEST = 0.25  # a window of more than half the sample could hide a change that the tests find
_MIN_K = 25  # in a whole window
_PRIOR_POWER = 3  # a window half as wide must predict eight times as well to count as much


def choose_fraction(values: Array, trailing: bool, tapered: bool) -> float:
    """Each block is left out in turn, and its log excesses are scored as exponential with its neighbours' γ.

    Whole blocks are left out so that a cluster cannot predict itself. The best score alone is a noisy guide, and errs
    towards narrow windows. So the candidates are averaged, each weighted by its predictive likelihood. A `tapered`
    estimate bears a wide window well, and gets a prior that favours one. A small sample gets the widest window.
    """
    positive = spread_ties(values[values > 0])
    share, n = tail_share(positive), positive.size
    if (edges := block_edges(n, share)).size == 0:
        return WIDEST
    own, k = block_estimates(np.log(positive), edges, share)
    usable = (FRACTIONS * own.size > 1) & (2 * FRACTIONS * n * share >= _MIN_K)
    fractions = FRACTIONS[usable | (FRACTIONS[0] == FRACTIONS)]
    scores = np.array([k * _score(own, fraction, trailing, tapered) for fraction in fractions])
    weights = np.exp(scores.min() - scores) * fractions ** (_PRIOR_POWER if tapered else 0)
    return min(round(float(np.exp(np.average(np.log(fractions), weights=weights))), 3), WIDEST)


def _score(gammas: Array, fraction: float, trailing: bool, tapered: bool) -> float:
    """The negative log likelihood of one excess from each block. Trailing windows are scored on the later half."""
    scored = np.arange(gammas.size // 2 if trailing else 0, gammas.size)[:, None]
    lags = scored - np.arange(gammas.size)
    reach = (2 * fraction * scored if trailing else fraction * gammas.size) + 0.5
    nearness = np.maximum(1 - (lags / reach) ** 2, 0)
    weights = (nearness if tapered else np.sign(nearness)) * (lags > 0 if trailing else lags != 0)
    with np.errstate(all="ignore"):
        predicted = weights @ gammas / weights.sum(axis=1)
        losses = np.log(predicted) + gammas[scored[:, 0]] / predicted
    return float(np.nan_to_num(losses, nan=1e6, posinf=1e6, neginf=1e6).sum())
