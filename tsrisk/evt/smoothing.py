"""A penalised spline whose errors may be correlated."""

import numpy as np

from tsrisk._kernel import Array

KNOTS = 40
_CORRELATIONS = np.tanh(np.linspace(0, 4, 13))
_PENALTIES = np.exp(np.linspace(-20, 20, 81))


def smooth(series: Array) -> Array:
    """The mean of an evenly spaced series: a natural cubic spline with AR(1) errors.

    The penalty on its curvature and the correlation maximise the restricted likelihood, over a grid.
    """
    from scipy.interpolate import BSpline
    from scipy.linalg import eigh
    from scipy.sparse import csr_array

    n, centre = series.size, series.mean()
    knots, y = max(3, min(KNOTS, n // 4)), series - centre
    natural = np.pad(np.eye(knots), ((1, 1), (0, 0)), "reflect", reflect_type="odd")  # no curvature at the ends
    basis = BSpline.design_matrix(np.linspace(0, knots - 1, n), np.arange(-3.0, knots + 3), 3) @ csr_array(natural)
    curvatures = np.diff(np.eye(knots), 2, axis=0)  # at the inner knots; between them it is linear
    penalty = curvatures.T @ (4 * np.eye(knots - 2) + np.eye(knots - 2, k=1) + np.eye(knots - 2, k=-1)) @ curvatures

    # The precision of AR(1) errors is A + φB + φ²C, so three sets of cross products serve every φ.
    inner, lagged = basis[1:-1], (basis[1:].T @ basis[:-1]).toarray()
    grams = np.array([(basis.T @ basis).toarray(), -lagged - lagged.T, (inner.T @ inner).toarray()])
    crosses = np.array([basis.T @ y, -basis[1:].T @ y[:-1] - basis[:-1].T @ y[1:], inner.T @ y[1:-1]])
    squares = np.array([y @ y, -2 * y[1:] @ y[:-1], y[1:-1] @ y[1:-1]])

    best, coefficients = np.inf, np.zeros(knots)
    for phi in _CORRELATIONS:
        powers = phi ** np.arange(3)
        gram = np.tensordot(powers, grams, 1)
        roughness, directions = eigh(penalty, gram)
        roughness[:2] = 0  # straight lines are free
        scores, shrinkage = directions.T @ (powers @ crosses), 1 / (1 + _PENALTIES[:, None] * roughness)
        residual = np.maximum(powers @ squares - shrinkage @ scores**2, 1e-300)
        deviance = (n - 2) * np.log(residual) - np.log(shrinkage).sum(axis=1) - (knots - 2) * np.log(_PENALTIES)
        deviance += np.linalg.slogdet(gram)[1] - np.log1p(-phi * phi)
        if deviance.min() < best:
            best, coefficients = deviance.min(), directions @ (shrinkage[deviance.argmin()] * scores)
    return centre + basis @ coefficients
