"""The hand formulas against the Lyapunov equation, which makes none of their approximations."""

import numpy as np
import pytest

import tmdnb
from tmdnb import absorber, tuning


def exact(mu, zeta, zeta_1):
    """The equivalent damping and the stroke ratio."""
    damper = tmdnb.Damper.tuned(mu, tuning.h2(mu).frequency_ratio, zeta)
    structure = tmdnb.single_mode(damping_ratio=zeta_1)
    variances = tmdnb.stationary_variances(structure, [damper], [tmdnb.Force()], [tmdnb.Probe()])
    return np.pi / (2 * variances.probes[0]), np.sqrt(variances.strokes[0] / variances.probes[0])


def test_the_errors_are_of_the_order_of_the_mass_ratio():
    random = np.random.default_rng(1)
    for _ in range(100):
        mu = 10 ** random.uniform(-4, -1)
        zeta = np.sqrt(mu) * random.uniform(0.05, 2)
        zeta_1 = np.sqrt(mu) * random.uniform(0, 0.3)
        by_hand = absorber.equivalent_damping(mu, zeta, zeta_1), absorber.stroke_ratio(mu, zeta, zeta_1)
        assert by_hand == pytest.approx(exact(mu, zeta, zeta_1), rel=1.5 * mu)


def test_three_quarters_of_the_structures_damping_counts():
    mu, small = 1e-3, 1e-5
    zeta = absorber.best_damping_ratio(mu)
    slope = (exact(mu, zeta, small)[0] - exact(mu, zeta, 0)[0]) / small
    assert slope == pytest.approx(0.75, abs=0.002)


@pytest.mark.parametrize("zeta_1", [0, 0.01, 0.05])
def test_no_nearby_dashpot_is_better(zeta_1):
    best = absorber.best_damping_ratio(0.01)
    low, middle, high = (exact(0.01, factor * best, zeta_1)[0] for factor in (0.95, 1, 1.05))
    assert middle > max(low, high)


@pytest.mark.parametrize(("target", "own"), [(0.04, 0.01), (0.02, 0), (0.051, 0.05)])
def test_the_mass_for_a_target_reaches_it(target, own):
    mu = absorber.mass_ratio_for(target, own)
    assert absorber.equivalent_damping(mu, absorber.best_damping_ratio(mu), own) == pytest.approx(target)


def test_targets_that_need_no_damper_or_an_absurd_one():
    assert absorber.mass_ratio_for(0.01, 0.02) == 0
    with pytest.raises(tmdnb.InputError, match="as heavy as the structure"):
        absorber.mass_ratio_for(0.5, 0.01)
