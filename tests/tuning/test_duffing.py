from dataclasses import replace

import numpy as np
import pytest

from tmdnb import duffing, tuning
from tmdnb.checks import InputError
from tmdnb.dampers import Damper
from tmdnb.harmonic_balance import steady_states, worst_amplitude
from tmdnb.loads import Force, Load, fade_in, time_axis
from tmdnb.papers import printed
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


@pytest.mark.parametrize("seed", range(5))
def test_the_retuning_rule_marks_the_jump_of_a_lightly_damped_damper(seed):
    alpha, f = np.random.default_rng(seed).uniform([0.002, 1], [0.02, 3])
    table, damper = single_mode(1e9, 1e-4), Damper.tuned(1.0, 1.0, 0.02, nonlinear_coefficient=alpha)
    states = steady_states(table, damper, Force(), 1e9 * f, np.arange(1, 2, 1e-4), stability=False)
    jump = states["omega"][states["omega"].duplicated()].min()
    assert 1 / jump == pytest.approx(duffing.improved_frequency_ratio(alpha, 0.02, f), rel=2e-4)


def test_the_critical_coefficient_gives_a_heavily_damped_printed_cell():
    cell = printed("paper1_tables_1_to_6").nlargest(1, "critical_coefficient").iloc[0]
    alpha = duffing.critical_coefficient(*cell[["mass_ratio", "damping_ratio", "static_displacement"]])
    assert 0 <= cell["critical_coefficient"] - alpha < 1e-4  # the tables are rounded up


@pytest.mark.parametrize("seed", range(8))
def test_balance_finds_every_root_of_the_amplitude_equation(seed):
    """Against a search for sign changes, from very weak springs to strong ones, that stiffen or soften."""
    random = np.random.default_rng(seed)
    alpha, zeta = (-1) ** seed * 10 ** random.uniform(-6, -1), random.uniform(0.005, 0.05)
    table, damper = single_mode(1e12, 1e-6), Damper.tuned(1.0, 1.0, zeta, nonlinear_coefficient=alpha)
    z = np.geomspace(0.1, 200, 40_000)
    for omega in np.linspace(0.5, 1.6, 12):
        excess = z**2 * ((1 + 0.75 * alpha * z**2 - omega**2) ** 2 + (2 * zeta * omega) ** 2) - 1
        strokes = steady_states(table, damper, Force(), 1e12, omega, stability=False)["stroke"]
        assert sorted(strokes) == pytest.approx(z[:-1][np.diff(excess > 0)], rel=3e-4)


@pytest.mark.parametrize("alpha", [0.3, -0.1])
def test_balance_agrees_with_time_stepping_on_several_modes(alpha):
    beam, time = simple_beam(2, 0.05), time_axis(60, 0.002)
    damper = Damper.tuned(0.03, 9.0, 0.15, 0.3, nonlinear_coefficient=alpha)
    load = Load.single(Force(0.8), 6 * fade_in(time, 20) * np.cos(9.5 * time), 0.002)
    response = simulate(beam, [damper], load, [Probe(0.3)], discard=50)
    state = steady_states(beam, damper, Force(0.8), 6, 9.5).squeeze()
    assert state["stable"] and state["displacement"] == worst_amplitude(beam, damper, Force(0.8), 6, 9.5)
    assert state["displacement"] == pytest.approx(response.peak.item(), rel=0.01)
    assert state["stroke"] == pytest.approx(response.peak_stroke.item(), rel=0.01)
    linear = worst_amplitude(beam, replace(damper, cubic_stiffness=0), Force(0.8), 6, 9.5)
    assert state["displacement"] != pytest.approx(linear, rel=0.02)


@pytest.mark.parametrize(("omega", "settles"), [(1.0, True), (1.035, False), (1.07, True)])
def test_a_single_steady_state_is_unstable_just_where_the_motion_beats(omega, settles):
    structure, time = single_mode(damping_ratio=0.01), time_axis(8000, 0.05)
    damper = duffing.improved_damper(tuning.design_damper(structure, 0.005, nonlinear_coefficient=3e-4), 1, 4)
    load = Load.single(Force(), 0.3 * np.cos(omega * time), 0.05)
    late = simulate(structure, [damper], load, [Probe()], discard=7000)
    assert steady_states(structure, damper, Force(), 0.3, omega)["stable"].tolist() == [settles]
    assert (late.peak.item() < 1.02 * np.sqrt(2 * late.variance.item())) == settles


def test_end_stops_are_refused_and_not_ignored():
    damper = Damper.tuned(0.02, 1.0, 0.1).with_stops(1.0, 10.0)
    with pytest.raises(InputError, match="has end stops"):
        steady_states(single_mode(), damper, Force(), 1.0, 0.9)
    with pytest.raises(InputError, match="has end stops"):
        duffing.retuned_damper(damper, 1.0, 1.0)
