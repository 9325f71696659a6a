"""The closed-form rules against their aims, on two masses written out here."""

import numpy as np
import pytest
from scipy.optimize import minimize

from tmdnb import tuning
from tmdnb.structures import benchmark_76

R = np.tan(np.linspace(0, np.pi / 2, 6001)[:-1])


def response(mu, gamma, zeta, ground, r=R):
    """By Cramer's rule."""
    link, force_on_damper = mu * (gamma**2 + 2j * zeta * gamma * r), mu * ground
    a, d = 1 - r**2 + link, link - mu * r**2
    return abs((d + link * force_on_damper) / (a * d - link**2))


def peak(*case):
    return response(*case, r=np.linspace(0.5, 1.3, 8001)).max()


def area(*case):
    return np.mean(response(*case) ** 2 * (1 + R**2))


@pytest.mark.parametrize("mu", [0.02, 0.2])
@pytest.mark.parametrize(
    ("rule", "aim", "ground"), [("h_infinity", peak, 0), ("h2", area, 0), ("h2_base", area, 1)]
)
def test_an_exact_rule_is_the_optimum(rule, aim, ground, mu):
    found = minimize(lambda p: aim(mu, *p, ground), [1, 0.2], method="Nelder-Mead", tol=1e-6)
    assert list(vars(tuning.tune(mu, rule)).values()) == pytest.approx(abs(found.x), rel=1e-3)


@pytest.mark.parametrize("mu", [0.02, 0.2])
@pytest.mark.parametrize(("rule", "ground"), [("den_hartog", 0), ("warburton_base", 1)])
def test_a_fixed_point_rule_levels_the_points_and_takes_their_mean_damping(rule, ground, mu):
    gamma, zeta = vars(tuning.tune(mu, rule)).values()
    r = np.linspace(0.5, 1.3, 200_001)
    points = r[:-1][np.diff(response(mu, gamma, 0.05, ground, r) > response(mu, gamma, 0.5, ground, r))]
    low, high = response(mu, gamma, zeta, ground, points)
    assert low == pytest.approx(high, rel=1e-4)
    zetas = np.linspace(0.7, 1.3, 6001)[:, None] * zeta
    slopes = response(mu, gamma, zetas, ground, points + 1e-6) - response(mu, gamma, zetas, ground, points)
    assert np.mean(zetas[abs(slopes).argmin(axis=0)] ** 2) == pytest.approx(zeta**2, rel=2e-3)


def test_a_damper_is_sized_and_tuned_on_the_mode_and_floor_asked_for():
    building = benchmark_76()
    heights, masses = building.levels.positions, building.levels.masses
    shape = building.shapes(heights)[:, 1]
    damper = tuning.design_damper(building, 0.02, heights[39], mode=1, nonlinear_coefficient=0.1)
    assert damper.mass * shape[39] ** 2 / (masses @ shape**2) == pytest.approx(0.02)
    assert damper.omega * 1.02 == pytest.approx(building.omega[1])
    assert damper.cubic_stiffness == pytest.approx(0.1 * damper.stiffness)
