from dataclasses import replace

import numpy as np
import pytest

from tmdnb import duffing, tuning
from tmdnb.checks import InputError
from tmdnb.dampers import Damper
from tmdnb.harmonic_balance import steady_states
from tmdnb.loads import Force, Load, fade_in, time_axis
from tmdnb.probes import Probe
from tmdnb.structures import simple_beam, single_mode
from tmdnb.system import frequency_response
from tmdnb.time_history import simulate


@pytest.mark.parametrize("seed", range(20))
def test_the_critical_coefficient_lands_on_the_threshold(seed):
    mu, zeta, f, threshold = np.random.default_rng(seed).uniform([0.001, 0, 0.01, 0.5], [0.3, 0.9, 20, 0.99])
    alpha = duffing.critical_coefficient(mu, zeta, f, threshold, "den_hartog")
    assert duffing.improved_frequency_ratio(alpha, zeta, f) * (1 + mu) == pytest.approx(threshold)


def test_the_two_retunings_reach_one_frequency_by_different_means():
    linear = tuning.design_damper(single_mode(5.0, 2.0), 0.02, nonlinear_coefficient=0.01)
    heavier, softer = duffing.improved_damper(linear, 2.0, 1.0), duffing.retuned_damper(linear, 2.0, 1.0)
    assert heavier.omega == pytest.approx(softer.omega) and heavier.omega < linear.omega
    assert replace(heavier, mass=linear.mass) == linear
    assert (softer.mass, softer.damping_ratio) == pytest.approx((linear.mass, linear.damping_ratio))


def test_balance_with_a_linear_spring_is_the_frequency_response():
    beam, damper, omega = simple_beam(3, 0.01), Damper.tuned(0.01, 10, 0.1, 0.4), np.linspace(5, 95, 40)
    exact = frequency_response(beam, [damper], Force(0.2), [Probe(0.4)], omega)
    states = steady_states(beam, damper, Force(0.2), 2.0, omega)
    assert np.allclose(states["displacement"], 2 * abs(exact.probes[:, 0])) and states["stable"].all()
    assert np.allclose(states["stroke"], 2 * abs(exact.strokes[:, 0]))


def test_time_stepping_settles_on_a_stable_branch_and_the_middle_one_is_unstable():
    table, damper = single_mode(1e6, 1e-2, 0.5), Damper.tuned(1.0, 1.0, 0.03, nonlinear_coefficient=0.005)
    states = steady_states(table, damper, Force(), 1e6, 1.16)
    assert states["stable"].tolist() == [True, False, True]
    time = time_axis(3000, 0.02)
    load = Load.single(Force(), 1e6 * fade_in(time, 1000) * np.cos(1.16 * time), 0.02)
    stroke = simulate(table, [damper], load, [], discard=2800).peak_stroke.item()
    assert stroke == pytest.approx(states["stroke"][0], rel=0.005)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: tuning.tune(5), "for 5%, write 0.05"),
        (lambda: tuning.tune(0.02, "hartog"), "den_hartog"),
        (lambda: Damper(-1, 1, 1), "mass = -1 is not positive"),
        (lambda: Damper(1, float("nan"), 1), "stiffness = nan"),
        (lambda: Damper(1, 1, 1, exponent=9), "exponent = 9"),
        (lambda: duffing.improved_frequency_ratio(-0.1, 0.1, 1), "nonlinear_coefficient = -0.1"),
    ],
)
def test_bad_values_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
