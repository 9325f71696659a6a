"""Friction that sticks, against Coulomb's closed form and an event-driven solve_ivp."""

from dataclasses import replace

import numpy as np
import pytest
from reference import stick_and_slip

from tmdnb import Damper, Force, Ground, InputError, Load, Probe, State, shear_building, simulate, single_mode
from tmdnb.loads import time_axis
from tmdnb.time_history import simulate_designs

BUILDING = shear_building(np.full(3, 1.0), np.full(3, 1.0), np.full(3, 5.0), 3, 0.02)


@pytest.mark.parametrize("step", [0.01, 0.1, 0.5])
@pytest.mark.parametrize("start", [1.0, -0.93, 0.62])
def test_a_coulomb_decay_loses_the_same_stroke_in_each_swing_and_then_sticks(start, step):
    offset, time = 0.06, time_axis(40, step)  # the friction over the stiffness
    quiet = Load.single(Force(), 0 * time, step)
    damper = Damper(2.0, 2.0, 0.0).with_friction(2.0 * offset)
    out = simulate(single_mode(1e12), [damper], quiet, [], initial=State(stroke=start), keep_histories=True)
    swings = np.ceil((abs(start) - offset) / (2 * offset))
    moving = np.minimum(time, swings * np.pi)
    done = np.minimum(moving // np.pi, swings - 1)
    exact = np.sign(start) * ((abs(start) - (2 * done + 1) * offset) * np.cos(moving) + (-1) ** done * offset)
    stroke, at_rest = out.histories.strokes[0, 0], time > swings * np.pi + 0.1
    assert abs(stroke - exact).max() < 0.004 * abs(start)
    assert np.ptp(stroke[at_rest]) == 0 and stroke[-1] == pytest.approx(exact[-1], abs=3e-4)
    assert abs(out.histories.forces[0, 0, at_rest]).max() < 1e-9  # friction balances the spring


@pytest.mark.parametrize("step", [0.01, 0.05])
@pytest.mark.parametrize("source", [Force(2.0), Ground()])
@pytest.mark.parametrize("friction", [0.01, 0.03])
def test_sticking_and_slipping_agree_with_solve_ivp(friction, source, step):
    damper, time = Damper.tuned(0.1, 0.95, 0.05, 3.0).with_friction(friction), time_axis(60, step)
    size = 0.04 if isinstance(source, Ground) else 0.12

    def history(t):
        return size * np.sin(0.97 * t) * np.sin(0.08 * t) ** 2

    probes = [Probe(3.0), Probe(3.0, "acceleration")]
    ours = simulate(BUILDING, [damper], Load.single(source, history(time), step), probes, keep_histories=True)
    ground = history if isinstance(source, Ground) else lambda t: 0 * t
    modal = source.modal(BUILDING)
    q, ddq, stroke, force, stuck = stick_and_slip(
        BUILDING, damper, lambda t: modal * history(t), time, ground
    )
    top, kept = BUILDING.shapes(3.0)[0], ours.histories
    assert 0.1 < stuck.mean() < 0.9 and np.count_nonzero(np.diff(stuck)) > 6
    assert np.mean((kept.stroke_velocities[0, 0] == 0) != stuck) < 0.02
    assert abs(kept.probes[0, 0] - top @ q).max() < 0.005 * abs(top @ q).max()
    assert abs(kept.strokes[0, 0] - stroke).max() < 0.01 * abs(stroke).max()
    # The force jumps at an event, so an instant next to one may fall on its other side.
    for found, exact in ((kept.forces[0, 0], force), (kept.probes[0, 1], top @ ddq + ground(time))):
        assert np.quantile(abs(found - exact), 0.98) < 0.01 * abs(exact).max()
        assert abs(found).max() == pytest.approx(abs(exact).max(), rel=0.02)


@pytest.mark.parametrize("single_precision", [False, True])
@pytest.mark.parametrize("exponent", [0.5, 1, 2])
def test_below_the_breakaway_force_dampers_are_only_dead_weight(exponent, single_precision):
    time = time_axis(50, 0.02)
    load = Load.single(Ground(), np.outer([0.01, 0.02, 0.0], np.cos(0.9 * time)), 0.02)
    dampers = [Damper.tuned(0.1, 0.95, 0.1, x, exponent=exponent).with_friction(0.1) for x in (2.0, 3.0)]
    probes = [Probe(3.0), Probe(3.0, "acceleration")]
    (stuck,) = simulate_designs(BUILDING, [dampers], load, probes, single_precision=single_precision)
    weights = [Damper(1e-12, 1e-12, 1e-12, x, fixed_mass=0.1) for x in (2.0, 3.0)]
    assert not stuck.peak_stroke.any()
    assert stuck.peak == pytest.approx(simulate(BUILDING, weights, load, probes).peak, rel=3e-4)


def test_friction_costs_most_in_a_light_wind():
    tower, free, time = single_mode(1.0, 1.0, 0.01), Damper.tuned(0.02, 0.98, 0.08), time_axis(600, 0.1)
    load = Load.single(Force(), np.outer([1e-4, 1e-1], np.sin(0.99 * time)), 0.1)
    designs = [[free], [free.with_friction(2e-4)]]
    ideal, real = simulate_designs(tower, designs, load, [Probe()], discard=500)
    light, strong = (real.peak / ideal.peak).ravel()
    assert light > 5 and strong == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("single_precision", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_random_dampers_with_friction_converge_and_add_no_energy(seed, single_precision):
    random = np.random.default_rng(seed)
    size = 10 ** random.uniform(-4, 1)
    dampers = []
    for exponent in random.choice([0.3, 0.5, 1, 1, 2, 2.7], 2):
        mass, zeta = 10 ** random.uniform(-3, -0.5), 10 ** random.uniform(-2, 0.3)
        damper = Damper.tuned(mass, random.uniform(0.3, 2), zeta, random.uniform(1, 3), exponent=exponent)
        damper = damper.with_friction(mass * size * 10 ** random.uniform(-3, 0.3))
        dampers.append(damper.with_stops(size, 50 * damper.stiffness, mass) if seed % 3 == 0 else damper)
    quiet, start = Load.single(Force(), np.zeros(1500), 0.1), State(modal_velocity=[size, 0, 0])
    (out,) = simulate_designs(
        BUILDING, [dampers], quiet, [Probe(3.0)], initial=start, single_precision=single_precision
    )
    assert 0.5 * size < out.peak.item() < 1.3 * size


def test_friction_is_checked_and_can_be_taken_away():
    damper = Damper.tuned(1, 1, 0.1)
    assert not damper.with_friction(1).is_linear and damper.with_friction(1).with_friction(0) == damper
    assert replace(damper.with_friction(3.0), damping=0).force([1, 1, 1], [-2, 0, 2]).tolist() == [-2, 1, 4]
    for force in (-1, np.nan, "3"):
        with pytest.raises(InputError, match="friction"):
            damper.with_friction(force)
