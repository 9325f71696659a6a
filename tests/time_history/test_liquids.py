"""Liquid dampers, against their own equations, and their fixed mass in every solver."""

from dataclasses import replace

import numpy as np
import pytest
import skfem
from reference import liquid_columns
from scipy.linalg import eigh
from skfem.models import poisson

import tmdnb
from tmdnb import Damper, Force, Ground, InputError, Load, Probe, simulate
from tmdnb.harmonic_balance import steady_states
from tmdnb.loads import time_axis

STOREYS = np.full(4, 1.0), np.full(4, 1e3), np.full(4, 1e4)
BUILDING = tmdnb.shear_building(*STOREYS, 4, 0.02)
TANKS = [Damper.sloshing_tank(600, 8, 0.9, 0.08, 4.0), Damper.sloshing_tank(900, 2, 0.4, 0.05, 2.0)]


@pytest.mark.parametrize("source", [Force(3.0), Ground()])
def test_columns_agree_with_their_own_equations(source):
    columns, time = [(300, 17.0, 0.7, 8.0, 4.0), (500, 2.1, 0.5, 20.0, 1.5)], time_axis(30, 0.005)
    size = 0.1 if isinstance(source, Ground) else 300

    def history(t):
        return size * (np.cos(1.05 * t) + np.sin(3.1 * t))

    dampers = [Damper.liquid_column(*column) for column in columns]
    load, probes = Load.single(source, history(time), 0.005), [Probe(4.0), Probe(2.0, "acceleration")]
    ours = simulate(BUILDING, dampers, load, probes, keep_histories=True).histories
    ground, modal = history if isinstance(source, Ground) else lambda t: 0 * t, source.modal(BUILDING)
    q, ddq, travel, force = liquid_columns(BUILDING, columns, lambda t: modal * history(t), time, ground)
    top, middle = BUILDING.shapes([4.0, 2.0])
    exact = np.vstack([top @ q, middle @ ddq + ground(time), travel, force])
    found = np.vstack([ours.probes[0], [[0.7], [0.5]] * ours.strokes[0], ours.forces[0]])
    assert (abs(found - exact).max(axis=1) < 0.003 * abs(exact).max(axis=1)).all()


def test_the_fixed_mass_couples_the_modes_as_it_would_on_the_storeys_themselves():
    heights, masses, stiffness = STOREYS
    loaded = masses + np.array([0, TANKS[1].fixed_mass, 0, TANKS[0].fixed_mass])
    heavier = tmdnb.shear_building(heights, loaded, stiffness, 4, 0.0)
    plain = [replace(tank, fixed_mass=0.0) for tank in TANKS]
    undamped, omega = replace(BUILDING, damping_ratio=0.0), np.linspace(0.3, 7, 30)
    ours, theirs = tmdnb.complex_modes(undamped, TANKS), tmdnb.complex_modes(heavier, plain)
    assert ours.omega == pytest.approx(theirs.omega) and ours.damping_ratio == pytest.approx(
        theirs.damping_ratio
    )
    probes = [Probe(3.0), Probe(4.0, "acceleration")]
    for source in (Force(1.0), Ground()):
        ours, theirs = (
            tmdnb.frequency_response(*system, source, probes, omega)
            for system in ((undamped, TANKS), (heavier, plain))
        )
        assert ours.probes == pytest.approx(theirs.probes) and ours.strokes == pytest.approx(theirs.strokes)
        ours, theirs = (
            tmdnb.stationary_variances(*system, [source], probes)
            for system in ((undamped, TANKS), (heavier, plain))
        )
        assert ours.probes == pytest.approx(theirs.probes) and ours.strokes == pytest.approx(theirs.strokes)


def test_every_solver_gives_one_steady_state_with_a_tank():
    tank, time, source, probes = TANKS[0], time_axis(400, 0.01), Force(3.0), [Probe(4.0)]
    expected = tmdnb.frequency_response(BUILDING, [tank], source, probes, 1.1)
    expected = abs(expected.probes.item()), abs(expected.strokes.item())
    stepped = simulate(BUILDING, [tank], Load.single(source, np.sin(1.1 * time), 0.01), probes, discard=350)
    assert (stepped.peak.item(), stepped.peak_stroke.item()) == pytest.approx(expected, rel=1e-3)
    balanced = steady_states(BUILDING, tank, source, 1.0, 1.1)
    assert (balanced["displacement"].item(), balanced["stroke"].item()) == pytest.approx(expected)


def test_the_index_takes_a_tank_and_a_design_refuses_it():
    energies = [
        tmdnb.stationary_variances(BUILDING, dampers, [Force(3.0)]).modal_energy.sum()
        for dampers in (TANKS, [])
    ]
    assert tmdnb.Index(BUILDING, [3.0]).ratio(TANKS) == pytest.approx(energies[0] / energies[1])
    with pytest.raises(InputError, match="fixed_mass"):
        tmdnb.Design.of(BUILDING, TANKS)


def test_a_shallow_tank_is_the_shallow_water_equations():
    """A chain of water columns, each joined to the next by the pressure of the level between them."""
    count, length, depth = 400, 10.0, 0.01
    chain = 2 * np.eye(count - 1) - np.eye(count - 1, k=1) - np.eye(count - 1, k=-1)
    values, vectors = eigh(9.80665 * depth * (count / length) ** 2 * chain)
    tank = Damper.sloshing_tank(1.0, length, depth, 0.0)
    assert (tank.omega, tank.mass) == pytest.approx(
        (values[0] ** 0.5, vectors[:, 0].sum() ** 2 / count), 1e-4
    )
    assert tank.mass + tank.fixed_mass == pytest.approx(1)


@pytest.mark.parametrize("depth", [1.0, 3.0, 10.0])
def test_a_deep_tank_is_potential_flow_by_finite_elements(depth):
    """The velocity potential obeys Laplace's equation, and at the surface its slope is ω² / g
    times itself.
    """
    length = 10.0
    mesh = skfem.MeshQuad.init_tensor(np.linspace(0, length, 13), np.linspace(-depth, 0, 13))
    liquid = skfem.Basis(mesh, skfem.ElementQuad2())
    surface = liquid.boundary(lambda x: np.isclose(x[1], 0))
    inside = poisson.laplace.assemble(liquid).toarray()
    on_top = poisson.mass.assemble(surface).toarray()
    values, vectors = eigh(on_top, inside + on_top)  # the largest belongs to a potential that is constant
    omega_squared = 9.80665 * (1 / values[-2] - 1)
    wave = vectors[:, -2]
    moment = liquid.doflocs[0] @ on_top @ wave
    moving_area = omega_squared / 9.80665 * moment**2 / (wave @ on_top @ wave)
    tank = Damper.sloshing_tank(length * depth, length, depth, 0.0)
    assert (tank.omega**2, tank.mass) == pytest.approx((omega_squared, moving_area), rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ((0, 10, 0.8, 5), "liquid mass"),
        ((1, -10, 0.8, 5), "column length"),
        ((1, 10, 80, 5), "horizontal_share.*write 0.8"),
        ((1, 10, 0, 5), "horizontal_share"),
        ((1, 10, 0.8, -5), "head_loss"),
    ],
)
def test_an_impossible_column_is_refused(arguments, named):
    with pytest.raises(InputError, match=named):
        Damper.liquid_column(*arguments)
