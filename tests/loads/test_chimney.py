from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

import tmdnb
from tmdnb.loads.chimney import Chimney

STACK = Chimney(height=60, diameter=2, frequency_hz=0.8, mass_per_height=340, log_decrement=0.125)


def test_the_amplitude_is_that_of_a_parabolic_mode_at_resonance():
    force_per_height = 0.5 * 1.25 * (2 * 0.8 / 0.18) ** 2 * 2 * 0.2
    modal_force = quad(lambda z: force_per_height * (z / 60) ** 2, 60 - 6 * 2, 60)[0]
    modal_mass = quad(lambda z: 340 * (z / 60) ** 4, 0, 60)[0]
    omega = 2 * np.pi * 0.8
    mode = tmdnb.single_mode(modal_mass, omega, 0.125 / (2 * np.pi))
    response = tmdnb.frequency_response(mode, [], tmdnb.Force(), [tmdnb.Probe()], omega)
    rounding = 0.13 / (5 / (12 * np.pi))  # the standard rounds K
    assert STACK.amplitude() == pytest.approx(rounding * modal_force * abs(response.probes.item()))


def test_the_iteration_settles_where_the_correlation_length_varies():
    tall = replace(STACK, height=120, log_decrement=0.01)
    ratio = tall.amplitude() / 2
    assert 0.1 < ratio < 0.6
    r = (4.8 + 12 * ratio) * 2 / 120
    assert ratio == pytest.approx(0.13 * 3 * r * (1 - r + r**2 / 3) * 0.2 / (0.18**2 * tall.scruton_number))


def test_the_correlation_factor_is_capped_even_for_a_stub():
    assert STACK.correlation_factor(5.0) == replace(STACK, height=3).correlation_factor(0.0) == 0.6


@pytest.mark.parametrize(
    ("reynolds", "coefficient"), [(1e4, 0.7), (15e10**0.5, 0.45), (1e6, 0.2), (5e13**0.5, 0.25), (1e8, 0.3)]
)
def test_the_force_follows_the_reynolds_number(reynolds, coefficient):
    chimney = replace(STACK, frequency_hz=reynolds * 15e-6 * 0.18 / 4)
    assert chimney.lateral_coefficient == pytest.approx(coefficient)


def test_a_chimney_without_damping_is_refused():
    with pytest.raises(tmdnb.InputError, match="log_decrement"):
        replace(STACK, log_decrement=0)
