"""Choose a bandwidth by how well the neighbours of a block predict its tail."""

from itertools import pairwise

import numpy as np

from tsrisk._kernel import Array
from tsrisk.evt.hill import top_mean
from tsrisk.trends.blocks import block_edges, block_estimates, tail_share
from tsrisk.trends.ties import spread_ties

FRACTIONS = 0.5 / np.sqrt(2) ** np.arange(10)
WIDEST = 0.25  # a window of more than half the sample could hide a change that the tests find
_MIN_K = 25  # in a whole window


def choose_fraction(values: Array, trailing: bool) -> float:
    """Each block is left out in turn, and its log excesses are scored as exponential with the window's γ.

    Whole blocks are left out so that a cluster cannot predict itself. The best score alone is a noisy guide, so
    the candidates are averaged with their predictive likelihoods as weights. A small sample gets the widest window.
    """
    positive = spread_ties(values[values > 0])
    share, logs, n = tail_share(positive), np.log(positive), positive.size
    if (edges := block_edges(n, share)).size == 0:
        return WIDEST
    own, k = block_estimates(logs, edges, share)
    scores = []
    for fraction in FRACTIONS[(2 * FRACTIONS * n * share >= _MIN_K) | (FRACTIONS[0] == FRACTIONS)]:
        predicted = []
        for start, stop in pairwise(edges.tolist()):
            reach = round(2 * fraction * start if trailing else fraction * n)
            others = np.append(logs[max(start - reach, 0) : start], logs[stop : stop + (0 if trailing else reach)])
            predicted.append(top_mean(others, max(round(share * others.size), 2)))
        with np.errstate(all="ignore"):
            losses = np.log(predicted) + own / predicted
        scores.append(
            k * np.nan_to_num(losses[own.size // 2 if trailing else 0 :], nan=1e6, posinf=1e6, neginf=1e6).sum()
        )
    weights = np.exp(min(scores) - np.array(scores))
    return min(round(float(np.exp(np.average(np.log(FRACTIONS[: weights.size]), weights=weights))), 3), WIDEST)
