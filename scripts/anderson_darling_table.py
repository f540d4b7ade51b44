"""Simulate the null distribution of the Anderson-Darling statistic for a GPD fitted by maximum likelihood.

Run as `python scripts/anderson_darling_table.py`. It rewrites tsrisk/evt/anderson_darling.json.
"""

import json
from pathlib import Path

import numpy as np
from scipy.stats import genpareto

from tsrisk.evt import anderson_darling, gpd

SEED, SAMPLES, SIZE = 2021, 200_000, 500
SHAPES = np.round(np.arange(-0.5, 1.51, 0.1), 1)
P_VALUES = [0.999, 0.995, 0.99, 0.975, *np.round(np.arange(0.95, 0.09, -0.05), 2), 0.075, 0.05, 0.025, 0.01]
P_VALUES += [0.005, 0.001]


def critical_values(shape, samples=SAMPLES):
    """One row of the table. Every shape uses the same uniforms, so the table is smooth in the shape."""
    rng = np.random.default_rng(SEED)
    statistics = []
    for _ in range(samples // 1000):
        for excesses in genpareto.isf(np.sort(rng.random((1000, SIZE))), shape):
            statistics.append(anderson_darling.statistic(excesses, *gpd.fit_mle(excesses)))
    return np.quantile(statistics, 1 - np.array(P_VALUES)).round(4).tolist()


if __name__ == "__main__":
    rows = ",\n".join(f"  {json.dumps(critical_values(shape))}" for shape in SHAPES)
    Path(anderson_darling.__file__).with_name(anderson_darling.TABLE_FILE).write_text(
        f'{{"seed": {SEED}, "samples": {SAMPLES}, "size": {SIZE},\n'
        f' "shapes": {json.dumps(SHAPES.tolist())},\n'
        f' "p_values": {json.dumps(P_VALUES)},\n'
        f' "critical_values": [\n{rows}\n]}}\n'
    )
