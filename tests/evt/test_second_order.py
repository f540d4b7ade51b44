from itertools import groupby

import numpy as np
import pytest
from scipy.integrate import quad

from tsrisk.evt import second_order


def slow_rho(descending, m, tau):
    """Equation (12) of Troop et al., as printed."""
    logs = np.log(descending[:m] / descending[m])
    moments = logs.mean(), (logs**2).mean() / 2, (logs**3).mean() / 6
    one, two, three = (x ** (tau / j) if tau else np.log(x) / j for j, x in enumerate(moments, 1))
    t = (one - two) / (two - three)
    return -abs(3 * (t - 1) / (t - 3))


@pytest.mark.parametrize("tau", [0, 1])
def test_rho_matches_mev(danish, danish_values, tau):
    """mev cuts a positive estimate to 0 where we negate it, so only its negative values compare."""
    entry = danish_values["rho"][f"fraga_alves_tau{tau}"]
    moments = second_order.log_moment_path(np.sort(danish)[::-1].copy())
    ours = [second_order.fraga_alves(moments, m, float(tau)) for m in entry["arguments"]["k"][2:]]
    assert ours == pytest.approx(entry["value"]["rho"][2:], rel=1e-9)


@pytest.mark.parametrize(("n", "step"), [(480, 9), (5300, 100)])
def test_adarho_matches_a_plain_coding_of_algorithm_1(n, step):
    descending = np.sort(np.abs(np.random.default_rng(n).standard_t(2, n)))[::-1].copy()
    grid, runs = [*range(step, n - 1, step), n - 1], []
    for tau in np.arange(-1.5, 1.6, 0.25):
        rounded = {m: round(slow_rho(descending, m, tau), 1) for m in grid}
        runs += [(tau, list(run)) for _, run in groupby(grid, rounded.get)]
    tau, run = max(runs, key=lambda pair: pair[1][-1] - pair[1][0])
    expected = np.median([slow_rho(descending, m, tau) for m in range(run[0], run[-1] + 1)])
    assert second_order.adaptive_rho(descending) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("shape", "rho"), [(0.5, -1), (0.5, -0.5), (0.5, 0), (0.5, -1e-9), (0, -1), (1e-15, 0), (-0.2, -2)]
)
def test_error_factor_matches_its_integral_at_the_poles_too(shape, rho):
    """K is minus the mean, beyond the level, of H(x) = ∫ s^(ξ-1) (s^ρ - 1)/ρ ds over 1..x."""
    ratio = 8.0

    def integrand(log_s):  # the order of integration is swapped: P(X > s) is min(1, ratio/s)
        growth = np.expm1(rho * log_s) / rho if rho else log_s
        return np.exp(shape * log_s) * growth * min(1, ratio * np.exp(-log_s))

    expected = -quad(integrand, 0, 120, points=[np.log(ratio), 10], epsabs=1e-11)[0]
    assert second_order.error_factor(float(shape), float(rho), ratio) == pytest.approx(expected, rel=1e-7)
