"""A Newton step that respects linear constraints."""

import numpy as np

from tsrisk._kernel import Array, kernel
from tsrisk.evt.numerics import dot, invert


@kernel
def constrained_step(curvature: Array, score: Array, normals: Array, slack: Array) -> Array:
    """The d that maximises score'd - d' curvature d / 2 subject to ``normals @ d + slack >= 0``.

    A primal active-set method, which starts from d = 0 and so needs `slack` >= 0. It walks towards the
    best point on the constraints that it holds, takes hold of one that blocks the way, and lets go of
    one whose multiplier is negative. Every point on the way is feasible and better than the last.
    """
    size, count = score.size, slack.size
    inverse = invert(curvature)
    free, pushes = np.empty(size), np.empty((count, size))  # the plain Newton step; each multiplier's effect
    for i in range(size):
        free[i] = dot(inverse[i], score, size)
        for c in range(count):
            pushes[c, i] = dot(inverse[i], normals[c], size)

    step, held, direction = np.zeros(size), np.zeros(count), np.empty(size)
    coupling, shortfall = np.empty((count, count)), np.empty(count)
    for _ in range(4 * count):
        for c in range(count):
            shortfall[c] = -held[c] * (dot(normals[c], free, size) + slack[c])
            for d in range(count):
                coupling[c, d] = held[c] * held[d] * dot(normals[c], pushes[d], size)
        decoupling = invert(coupling)
        for i in range(size):
            direction[i] = free[i] - step[i]
        weakest, lowest = -1, 0.0
        for c in range(count):
            multiplier = dot(decoupling[c], shortfall, count)
            for i in range(size):
                direction[i] += multiplier * pushes[c, i]
            if multiplier < lowest:
                weakest, lowest = c, multiplier

        blocking, length = -1, 1.0
        for c in range(count):
            approach = -dot(normals[c], direction, size)
            room = max(dot(normals[c], step, size) + slack[c], 0.0)
            if held[c] == 0.0 and approach * length > room:
                blocking, length = c, room / approach
        for i in range(size):
            step[i] += length * direction[i]
        if blocking >= 0:
            held[blocking] = 1.0
        elif weakest >= 0:
            held[weakest] = 0.0
        else:
            break
    return step
