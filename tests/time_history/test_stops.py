"""End stops and pendulums, against solve_ivp and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from reference import integrate
from scipy.integrate import solve_ivp
from scipy.special import ellipk

from tmdnb import (
    Damper,
    Force,
    Ground,
    InputError,
    Load,
    Probe,
    SolverError,
    State,
    frequency_response,
    simulate,
    single_mode,
)
from tmdnb.dampers import GRAVITY
from tmdnb.loads import time_axis
from tmdnb.time_history import simulate_designs

STRUCTURE, FREE = single_mode(1.0, 1.0, 0.01), Damper.tuned(0.02, 0.98, 0.08)


@pytest.mark.parametrize("step", [0.02, 0.1])
@pytest.mark.parametrize(("stiffer", "stop_zeta"), [(10, 0), (100, 0), (100, 0.3), (10_000, 0.1)])
def test_stops_agree_with_solve_ivp(stiffer, stop_zeta, step):
    k = stiffer * FREE.stiffness
    damper, time = FREE.with_stops(2.0, k, 2 * stop_zeta * np.sqrt(k * FREE.mass)), time_axis(40, step)
    force = 0.1 * np.sin(time)
    ours = simulate(STRUCTURE, [damper], Load.single(Force(), force, step), [Probe()], keep_histories=True)
    fine = np.linspace(0, time[-1], 200 * (len(time) - 1) + 1)
    q, _, z = integrate(
        STRUCTURE,
        [damper],
        lambda t: np.interp(t, time, force),
        fine,
        method="RK45",
        rtol=1e-7,
        atol=1e-9,
        max_step=0.02,
    )
    speed = np.maximum(np.gradient(abs(z[0]), fine), 0)
    impact = ((abs(z[0]) > 2) * (k * (abs(z[0]) - 2) + damper.stop_damping * speed)).max()
    assert abs(ours.histories.probes[0] - q[:, ::200]).max() < 0.01 * abs(q).max()
    assert ours.peak_stroke.item() - 2 == pytest.approx(abs(z).max() - 2, rel=0.01)
    assert ours.peak_stop_force.item() == pytest.approx(impact, rel=0.01) and impact > 0


@pytest.mark.parametrize("zeta", [0, 0.1, 0.3, 0.5])
def test_a_free_mass_rebounds_as_the_closed_form_says(zeta):
    damper = Damper(1.0, 1e-9, 0.0).with_stops(1.0, 400.0, 40 * zeta)
    quiet = Load.single(Force(), np.zeros(30), 0.05)
    out = simulate(
        single_mode(1e12),
        [damper],
        quiet,
        [],
        initial=State(stroke=0.013, stroke_velocity=1),
        keep_histories=True,
    )
    rebound = np.exp(-zeta * np.arccos(zeta) / np.sqrt(1 - zeta**2))
    assert -out.histories.stroke_velocities[0, 0, -1] == pytest.approx(rebound, rel=0.002)


def test_a_design_without_stops_is_not_changed_by_one_with_them():
    load = Load.single(Ground(), np.random.default_rng(0).normal(size=(12, 400)), 0.1)
    alone = simulate(STRUCTURE, [FREE], load, [Probe()])
    free, stopped = simulate_designs(STRUCTURE, [[FREE], [FREE.with_stops(1.0, 5.0)]], load, [Probe()])
    assert np.array_equal(free.peak, alone.peak) and not free.peak_stop_force.any()
    assert (stopped.peak_stroke < free.peak_stroke).all()


def test_a_pendulums_period_is_the_elliptic_integrals():
    quiet, angle = Load.single(Force(), np.zeros(20_000), 0.001), np.radians(20)
    out = simulate(
        single_mode(1e12),
        [Damper.pendulum(1, 2.0, 0)],
        quiet,
        [],
        initial=State(stroke=2 * angle),
        keep_histories=True,
    )
    crossings = quiet.time[np.flatnonzero(np.diff(np.sign(out.histories.strokes[0, 0])))]
    exact = 4 * np.sqrt(2.0 / GRAVITY) * ellipk(np.sin(angle / 2) ** 2)
    assert 2 * np.diff(crossings).mean() == pytest.approx(exact, rel=2e-4)  # the linear period is 0.8% less


def test_a_pendulum_on_a_structure_agrees_with_the_exact_one():
    damper, time = Damper.pendulum(0.02, length := 10.2, 0.08), time_axis(150, 0.02)

    def slope(t, state):
        x, angle, speed, rate = state
        mass = [[1.02, 0.02 * length * np.cos(angle)], [np.cos(angle), length]]
        forces = [
            0.05 * np.sin(t) - 0.02 * speed - x + 0.02 * length * rate**2 * np.sin(angle),
            -GRAVITY * np.sin(angle) - damper.damping / 0.02 * length * rate,
        ]
        return [speed, rate, *np.linalg.solve(mass, forces)]

    x, angle, *_ = solve_ivp(slope, (0, 150), np.zeros(4), t_eval=time, rtol=1e-8, atol=1e-10).y
    ours = simulate(STRUCTURE, [damper], Load.single(Force(), 0.05 * np.sin(time), 0.02), [Probe()])
    assert np.degrees(abs(angle).max()) > 10
    assert (ours.peak.item(), ours.peak_stroke.item()) == pytest.approx(
        (abs(x).max(), length * abs(angle).max()), rel=0.01
    )


def test_what_cannot_be_followed_is_refused():
    load = Load.single(Force(), 3 * np.sin(time_axis(60, 0.1)), 0.1)
    with pytest.raises(SolverError, match="too long for the end stops of damper 1"):
        simulate(STRUCTURE, [FREE.with_stops(1, 1e9)], load, [Probe()])
    with pytest.raises(SolverError, match="softening spring"):
        simulate(STRUCTURE, [Damper.pendulum(0.02, 10, 0.08)], load, [Probe()])
    with pytest.raises(InputError, match="end stops"):
        frequency_response(STRUCTURE, [FREE.with_stops(1, 1)], Force(), [Probe()], 1.0)
    for attempt in (
        lambda: FREE.with_stops(0, 1),
        lambda: FREE.with_stops(1, 0),
        lambda: replace(FREE, gap=-1),
    ):
        with pytest.raises(InputError, match="not positive"):
            attempt()
