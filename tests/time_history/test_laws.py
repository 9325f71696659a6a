"""The compiled stepper against the plain one, on the built-in laws and on a user's own."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import tmdnb
from tmdnb import Damper, Force, Ground, InputError, Load, Probe, SolverError, State, simulate
from tmdnb.duffing import retuned_damper
from tmdnb.harmonic_balance import steady_states
from tmdnb.laws import Friction, Law
from tmdnb.loads import time_axis
from tmdnb.time_history import simulate_designs, simulate_plainly

BUILDING = tmdnb.shear_building(np.full(8, 1.0), np.full(8, 1.0), np.full(8, 30.0), 8, 0.02)
FREE = Damper.tuned(0.2, 0.95, 0.1, 8.0)
PROBES = [Probe(8.0, "acceleration"), Probe(8.0), Probe(3.0, "velocity")]


@dataclass(frozen=True)
class Smooth(Law):
    """Nearly friction, on which Newton's method alone would cycle."""

    strength: float
    speed: float

    def force(self, z, v):
        return self.strength * np.tanh(v / self.speed)


NONLINEAR = {
    "cubic spring": replace(FREE, cubic_stiffness=0.3),
    "power-law dashpot": replace(FREE, exponent=1.7),
    "exponent=0.4": replace(FREE, exponent=0.4),
    "end stops": FREE.with_stops(0.2, 3.0, 0.2),
    "friction": FREE.with_friction(0.06),
    "exponent=2": Damper.liquid_column(0.5, 20.0, 0.7, 30.0, 8.0),
    "Smooth": FREE.with_law(Smooth(0.06, 0.05)),
}


def assert_steppers_agree(structure, dampers, times=160, **options):
    time = 0.05 * np.arange(times)
    values = np.array([[0.2 * np.cos(time), np.sin(2.9 * time)], [0.05 * np.sin(1.1 * time), 0 * time]])
    load = Load([Ground(), Force(5.0)], values, 0.05)
    compiled = simulate(structure, dampers, load, PROBES, keep_histories=True, **options).histories
    plain = simulate_plainly(structure, dampers, load, PROBES, **options)
    for name in ("probes", "strokes", "stroke_velocities", "forces"):
        ours, theirs = getattr(compiled, name), getattr(plain, name)
        assert (abs(ours - theirs).max(axis=2) <= 2e-4 * abs(theirs).max(axis=2) + 1e-12).all(), name


@pytest.mark.parametrize("name", NONLINEAR)
def test_each_law_gives_the_same_in_both_steppers(name):
    assert_steppers_agree(BUILDING.only([0, 1, 2]), [NONLINEAR[name]])


def test_all_laws_at_once_from_a_moving_start():
    everything = replace(
        NONLINEAR["end stops"], exponent=0.6, friction=0.02, cubic_stiffness=0.1, fixed_mass=0.3, position=6.0
    )
    dampers = [everything.with_law(Smooth(0.01, 0.1)), NONLINEAR["friction"], NONLINEAR["exponent=2"], FREE]
    start = State([0.1, -0.02], [0.0, 0.1], [0.25, 0.1, 0.0, -0.1], [0.1, 0.0, 0.2, 0.0])
    assert_steppers_agree(BUILDING.only([0, 1]), dampers, times=60, initial=start)


def test_real_loops_over_many_modes_and_dampers_with_friction_and_fixed_mass():
    dampers = [replace(FREE, position=x, friction=0.005 * x, fixed_mass=0.05 * x) for x in range(1, 9)]
    assert_steppers_agree(BUILDING, dampers, times=40)


@pytest.mark.parametrize("speed", [1e-3, 1e-6])
def test_a_steep_law_converges_and_tends_to_friction(speed):
    load = Load.single(Force(8.0), 0.2 * np.sin(time_axis(30, 0.01)), 0.01)
    designs = [[FREE.with_law(Smooth(0.06, speed))], [NONLINEAR["friction"]]]
    smooth, friction = simulate_designs(BUILDING, designs, load, [Probe(8.0)])
    assert smooth.peak_stroke == pytest.approx(friction.peak_stroke, rel=0.01)


def test_the_manuals_new_law_runs_through_both_steppers(capsys):
    text = (Path(__file__).parents[2] / "docs/extending.md").read_text("utf-8")
    code, printed = re.search(r"force law\n.*?```python\n(.*?)```\n\nIt prints `(.*?)`", text, re.S).groups()
    names = {}
    exec(code, names)
    assert capsys.readouterr().out.strip() == printed and len(list(filter(None, code.splitlines()))) <= 20
    tower, damper, load = names["tower"], names["damper"], names["load"]
    compiled = simulate(tower, [damper], load, [Probe()], keep_histories=True).histories
    plain = simulate_plainly(tower, [damper], load, [Probe()])
    assert abs(compiled.strokes - plain.strokes).max() < 1e-5 * abs(plain.strokes).max()

    (law,) = damper.laws

    def slope(t, state):
        x, z, rate, v = state
        link = damper.stiffness * z + 2 * law.greatest * law.speed * v / (law.speed**2 + v**2)
        a = (1e4 * np.sin(t) + link) / 1e6 - 0.02 * rate - x
        return rate, v, a, -link / damper.mass - a

    exact = solve_ivp(slope, load.time[[0, -1]], np.zeros(4), t_eval=load.time, rtol=1e-8, atol=1e-10).y[1]
    assert abs(compiled.strokes[0, 0] - exact).max() < 0.01 * abs(exact).max()


def test_designs_that_share_a_law_keep_their_own_constants():
    load = Load.single(Force(8.0), np.sin(time_axis(10, 0.05)), 0.05)
    designs = [[FREE.with_law(Smooth(strength, 0.1))] for strength in np.linspace(0.01, 0.2, 20)]
    together = [response.peak_stroke.item() for response in simulate_designs(BUILDING, designs, load, [])]
    assert together == [simulate(BUILDING, design, load, []).peak_stroke.item() for design in designs]
    assert len(set(together)) == 20


def test_a_law_that_reads_an_outer_variable_follows_its_changes():
    class Dashpot(Law):
        def force(self, z, v):
            return coefficient * v

    load = Load.single(Force(8.0), np.sin(time_axis(10, 0.05)), 0.05)
    for coefficient in (0.1, 0.3):
        ours = simulate(BUILDING, [replace(FREE, damping=0).with_law(Dashpot())], load, []).peak_stroke
        viscous = simulate(BUILDING, [replace(FREE, damping=coefficient)], load, []).peak_stroke
        assert ours == pytest.approx(viscous, rel=1e-5)


@pytest.mark.parametrize(
    ("formula", "error", "message"),
    [
        (lambda z, v: z if v > 0 else 0, InputError, "Mine cannot be compiled.*np.where"),
        (lambda z, v: np.arctan(v), InputError, "np.arctan does not compile"),
        (lambda z, v: None, InputError, "None does not compile"),
        (lambda z, v: np.sqrt(-abs(v)), SolverError, "did not converge"),
        (lambda z, v: np.sign(v), SolverError, "must be finite and continuous"),
        (lambda z, v: 1e3 * z, SolverError, "too long for damper 1 at its stroke"),
    ],
)
def test_a_law_that_cannot_be_followed_is_refused(formula, error, message):
    class Mine(Law):
        def force(self, z, v):
            return formula(z, v)

    with pytest.raises(error, match=message):
        simulate(BUILDING, [FREE.with_law(Mine())], Load.single(Force(8.0), np.ones(50), 0.05), [])


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (Smooth, "not a force law"),
        (Friction(1.0), "with_friction"),
        (Smooth(np.nan, 1), "Smooth.strength"),
        (Smooth([1], 1), "tuple of numbers"),
    ],
)
def test_what_is_no_extra_law_is_refused(law, message):
    with pytest.raises(InputError, match=message):
        FREE.with_law(law)


@pytest.mark.parametrize("name", NONLINEAR)
def test_the_linear_solvers_refuse_a_nonlinear_law_by_name(name):
    dampers, sources = [FREE, NONLINEAR[name]], [Force(8.0)]
    attempts = [
        lambda: tmdnb.frequency_response(BUILDING, dampers, sources[0], PROBES, 1.0),
        lambda: tmdnb.complex_modes(BUILDING, dampers),
        lambda: tmdnb.stationary_variances(BUILDING, dampers, sources),
        lambda: tmdnb.spectral_deviations(BUILDING, dampers, sources, PROBES, np.ones_like, (0.1, 1)),
        lambda: tmdnb.swept_peaks(BUILDING, dampers, sources, PROBES, (0.1, 1)),
        lambda: tmdnb.Index(BUILDING, [8.0]).ratio(dampers),
        lambda: tmdnb.Design.of(BUILDING, dampers),
    ]
    for attempt in attempts:
        with pytest.raises(InputError, match=f"Damper 2 has .*{name}"):
            attempt()
    if name != "cubic spring":
        with pytest.raises(InputError, match=name):
            steady_states(BUILDING, dampers[1], sources[0], 1.0, 1.0)
        with pytest.raises(InputError, match=name):
            retuned_damper(dampers[1], 1.0, 1.0)


def test_the_plain_stepper_refuses_a_law_that_is_not_finite():
    class Broken(Law):
        def force(self, z, v):
            return np.where(v == 0, 0, np.nan)

    with pytest.raises(SolverError, match="no solution"):
        simulate_plainly(BUILDING, [FREE.with_law(Broken())], Load.single(Force(8.0), np.ones(5), 0.05), [])


def test_a_starting_state_of_the_wrong_length_is_refused():
    with pytest.raises(InputError, match="stroke has 2 values, and the number of dampers is 1"):
        simulate(BUILDING, [FREE], Load.single(Force(), np.ones(5), 0.05), [], initial=State(stroke=[1, 2]))
