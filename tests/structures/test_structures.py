"""Each structure against a closed form or a model that shares no code with it."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import eigh

from tmdnb.checks import InputError
from tmdnb.structures import (
    benchmark_76,
    bending_cantilever,
    canton_tower,
    shear_building,
    simple_beam,
    single_mode,
    spring_supported_cantilever,
    torsional_tower,
)
from tmdnb.structures.buildings import DATA, check_values


def beam_elements(nodes, rigidity, mass_per_length=0.0):
    """Stiffness and mass matrices of Hermite elements, with a deflection and a slope at each node."""
    stiffness, mass = np.zeros((2, 2 * len(nodes), 2 * len(nodes)))
    bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    inertia = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420
    for i, (h, ei) in enumerate(np.broadcast(np.diff(nodes), rigidity)):
        span, scale = slice(2 * i, 2 * i + 4), np.outer([1, h, 1, h], [1, h, 1, h])
        stiffness[span, span] += ei / h**3 * bending * scale
        mass[span, span] += mass_per_length * h * inertia * scale
    return stiffness, mass


def lowest_modes(stiffness, mass, held, count):
    """Each ω, and the shapes for unit modal mass, which are zero where they are `held`."""
    free = np.delete(np.arange(len(mass)), held)
    values, vectors = eigh(mass[np.ix_(free, free)], stiffness[np.ix_(free, free)])
    omega, shapes = values[::-1][:count] ** -0.5, np.zeros((len(mass), count))
    shapes[free] = vectors[:, ::-1][:, :count] * omega
    return omega, shapes


def assert_same_modes(structure, positions, omega, shapes, tolerance):
    """φ(x) φ(y) / M is what a force at y does at x, so it is the same however the shapes are scaled."""
    assert structure.omega == pytest.approx(omega, rel=tolerance)
    for ours, mass, theirs in zip(structure.shapes(positions).T, structure.modal_mass, shapes.T, strict=True):
        expected = np.outer(theirs, theirs)
        assert abs(np.outer(ours, ours) / mass - expected).max() < tolerance * expected.max()


def test_the_simple_beam_agrees_with_finite_elements():
    nodes = np.linspace(0, 1, 61)
    omega, shapes = lowest_modes(*beam_elements(nodes, 1.0, 1.0), held=[0, 120], count=4)
    assert_same_modes(simple_beam(4, 0.01), nodes, omega, shapes[::2], 1e-4)


@pytest.mark.parametrize("spring", [(), (0.783, 0.0), (0.3, 900.0), (1.0, 25.0)])
def test_the_sprung_cantilever_agrees_with_finite_elements(spring):
    position, rate = spring or (0.783, 240.0)  # the defaults are paper 3's
    nodes = np.unique(np.r_[np.linspace(0, 1, 51).round(9), position])
    stiffness, mass = beam_elements(nodes, 1.0, 1.0)
    at = 2 * np.searchsorted(nodes, position)
    stiffness[at, at] += rate
    omega, shapes = lowest_modes(stiffness, mass, held=[0, 1], count=3)
    beam = spring_supported_cantilever(3, 0.01, *spring)
    assert_same_modes(beam, nodes, omega, shapes[::2], 5e-4)
    assert (beam.shapes(1.0) > 0).all()


@pytest.mark.parametrize("seed", range(3))
def test_an_uneven_cantilever_agrees_with_finite_elements(seed):
    heights, masses, rigidity = np.random.default_rng(seed).uniform(0.5, 2, (3, 7)) * [[3], [1e5], [1e11]]
    nodes = np.r_[0, heights.cumsum()].round(9)
    stiffness, mass = beam_elements(nodes, rigidity)
    mass[2::2, 2::2] = np.diag(masses)
    omega, shapes = lowest_modes(stiffness, mass, held=[0, 1], count=3)
    tower = bending_cantilever(heights, masses, rigidity, 3, 0.01)
    assert_same_modes(tower, nodes, omega, shapes[::2], 1e-6)
    assert tower.shapes(nodes[-1]) == pytest.approx(1) and tower.slopes(0.0) == pytest.approx(0)
    assert np.allclose([tower.levels.positions, tower.levels.masses], [nodes[1:], masses])


def test_a_uniform_cantilever_has_the_textbook_frequencies():
    pieces = np.full(400, 1 / 400)
    beam = bending_cantilever(pieces, np.r_[pieces[1:], 1 / 800], np.ones(400), 3, 0.01)
    assert beam.omega == pytest.approx(np.array([1.875104, 4.694091, 7.854757]) ** 2, rel=1e-4)
    assert beam.modal_mass == pytest.approx([0.25] * 3, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_shear_building_agrees_with_its_chain_of_springs(seed):
    heights, masses, springs = np.random.default_rng(seed).uniform(0.5, 2, (3, 6)) * [[3], [1e5], [1e8]]
    drifts, nodes = np.diff(np.eye(7), axis=0), np.r_[0, heights.cumsum()].round(9)
    omega, shapes = lowest_modes((drifts.T * springs) @ drifts, np.diag(np.r_[0, masses]), held=[0], count=4)
    building = shear_building(heights, masses, springs, 4, 0.01)
    assert_same_modes(building, nodes, omega, shapes, 1e-6)
    assert_same_modes(building, nodes[:-1] + heights / 4, omega, shapes[:-1] + drifts @ shapes / 4, 1e-6)


def test_the_76_storeys_agree_with_finite_elements_and_with_the_original_matrices():
    table, building = pd.read_csv(DATA / "benchmark_76_storeys.csv"), benchmark_76()
    nodes = np.r_[0, table["height_m"].cumsum()].round(9)
    stiffness, mass = beam_elements(nodes, 1e3 * table["bending_stiffness_kNm2"].to_numpy())
    mass[2::2, 2::2] = np.diag(1e3 * table["mass_t"])
    omega, shapes = lowest_modes(stiffness, mass, held=[0, 1], count=5)
    assert_same_modes(building, nodes, omega, shapes[::2], 1e-5)
    ours = [*building.frequency_hz, building.effective_mass(306.1) / 1e3]
    assert ours == pytest.approx(check_values(building).tolist(), rel=1e-3)


def test_the_canton_towers_modes_fit_its_masses():
    tower, modes = canton_tower(), pd.read_csv(DATA / "canton_tower_modes.csv")
    assert tower.effective_mass(443.6) / 1e3 == pytest.approx(check_values(tower).item(), rel=1e-4)
    assert 2 * np.pi / tower.omega == pytest.approx(1 / modes["frequency_hz"].to_numpy())
    assert tower.modal_mass / 1e3 == pytest.approx(modes["modal_mass_t"].to_numpy())
    assert tower.shapes(tower.extent[0][1]) == pytest.approx(1)
    shapes = tower.shapes(tower.levels.positions) / np.sqrt(tower.modal_mass)
    products = (shapes.T * tower.levels.masses) @ shapes
    # The modes have most of their kinetic energy in this direction, and are orthogonal.
    assert (np.diag(products) > 0.8).all() and (np.diag(products) < 1.05).all()
    assert abs(products - np.diag(np.diag(products))).max() < 0.15


def test_a_single_mode_is_the_mass_and_spring_that_it_was_given():
    mode = single_mode(mass=3.0, omega=2.0)
    assert_same_modes(mode, [-5.0, 0.0, 7.0], [2.0], np.full((3, 1), 3**-0.5), 1e-12)
    assert mode.frequency_hz == pytest.approx(1 / np.pi) and mode.levels.masses.tolist() == [3.0]


def test_a_force_off_centre_sways_and_twists_a_rigid_plan():
    tower, x = torsional_tower(5.0, 7.0, 2.0, 3.0, 0.01), np.array([-1.5, 0.0, 0.4, 2.0])
    shapes = tower.shapes(x)
    assert shapes == pytest.approx(np.column_stack([np.ones(4), x]))  # a positive twist advances positive x
    assert (shapes / tower.modal_mass) @ shapes.T == pytest.approx(1 / 5 + np.outer(x, x) / 7)
    flexibility = (shapes / (tower.modal_mass * tower.omega**2)) @ shapes.T
    assert flexibility == pytest.approx(1 / (5 * 2**2) + np.outer(x, x) / (7 * 3**2))
    assert tower.effective_mass(2.0, mode=1) == pytest.approx(7 / 4)


STOREYS = np.array([4.0, 3.0, 3.5]), np.array([2e5, 1e5, 1e5]), np.array([3e8, 2e8, 1e8])
EVERY = [
    simple_beam(4, 0.013),
    spring_supported_cantilever(3, 0.013),
    benchmark_76(damping_ratio=0.013),
    canton_tower(damping_ratio=0.013),
    shear_building(*STOREYS, 3, 0.013),
    bending_cantilever(*STOREYS, 3, 0.013),
    single_mode(1, 1, 0.013),
    torsional_tower(1, 1, 1, 1, 0.013),
]


@pytest.mark.parametrize("structure", EVERY, ids=lambda structure: structure.name)
def test_slopes_are_the_derivatives_of_the_shapes_and_damping_is_as_given(structure):
    top = min(structure.extent[0][1], 1e3)
    x, h = np.random.default_rng(0).uniform(0.01, 0.99, 20) * top, 1e-6 * top
    differences = (structure.shapes(x + h) - structure.shapes(x - h)) / (2 * h)
    assert np.allclose(structure.slopes(x)[:, 0], differences, atol=1e-7)
    assert structure.damping_ratio.tolist() == [0.013] * structure.mode_count


def test_impossible_requests_are_refused():
    with pytest.raises(InputError, match="node of mode 2"):
        simple_beam(2, 0.01).effective_mass(0.5, mode=1)
    with pytest.raises(InputError, match="mode_count = 7"):
        canton_tower(7)
    with pytest.raises(InputError, match="damping_ratio of mode 1 = 2"):
        simple_beam(2, 2)
    with pytest.raises(InputError, match="position = nan"):
        simple_beam(2, 0.01).shapes(float("nan"))


def test_the_antinodes_are_the_highest_crests():
    assert simple_beam(3, 0.01).antinodes().ravel() == pytest.approx([1 / 2, 1 / 4, 1 / 2], abs=1e-3)
    assert benchmark_76(2).antinodes()[0] == pytest.approx(306.1)
    with pytest.raises(InputError, match="no edges"):
        single_mode().antinodes()
