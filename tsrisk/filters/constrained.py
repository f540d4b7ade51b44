"""A Newton step that respects linear constraints."""

import numpy as np

from tsrisk._kernel import Array, inner, short_loops
from tsrisk.evt.numerics import invert, row_times


@inner
def constrained_step(curvature: Array, score: Array, normals: Array, slack: Array) -> Array:
    """The d that maximises score'd - d' curvature d / 2 subject to ``normals @ d + slack >= 0``.

    A primal active-set method, which starts from d = 0 and so needs `slack` >= 0. It walks towards the
    best point on the constraints that it holds, takes hold of one that blocks the way, and lets go of
    one whose multiplier is negative. Every point on the way is feasible and better than the last.
    """
    short_loops()
    size, count = score.size, slack.size
    inverse = invert(curvature)
    free, pushes = np.empty(size), np.empty((count, size))  # the plain Newton step; a held multiplier's effect
    for i in range(size):
        free[i] = row_times(inverse, i, score)

    step, direction, held = np.zeros(size), np.empty(size), np.zeros(count)
    for turn in range(4 * count):
        for i in range(size):
            direction[i] = free[i] - step[i]
        weakest, lowest = -1, 0.0
        if turn > 0:
            coupling, shortfall = np.zeros((count, count)), np.zeros(count)
            for c in range(count):
                if held[c]:
                    shortfall[c], push = -(row_times(normals, c, free) + slack[c]), pushes[c]
                    for d in range(count):
                        coupling[d, c] = row_times(normals, d, push) if held[d] else 0.0
            decoupling = invert(coupling)
            for c in range(count):
                if held[c]:
                    multiplier = row_times(decoupling, c, shortfall)
                    for i in range(size):
                        direction[i] += multiplier * pushes[c, i]
                    if multiplier < lowest:
                        weakest, lowest = c, multiplier

        blocking, length = -1, 1.0
        for c in range(count):
            approach = -row_times(normals, c, direction)
            room = max(row_times(normals, c, step) + slack[c], 0.0)
            if held[c] == 0.0 and approach * length > room:
                blocking, length = c, room / approach
        for i in range(size):
            step[i] += length * direction[i]
        if blocking >= 0:
            held[blocking], normal = 1.0, normals[blocking]
            for i in range(size):
                pushes[blocking, i] = row_times(inverse, i, normal)
        elif weakest >= 0:
            held[weakest] = 0.0
        else:
            break
    return step
