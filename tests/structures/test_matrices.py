"""`from_matrices`, against the matrices themselves."""

import numpy as np
import pytest
from scipy import sparse
from test_structures import beam_elements

from tmdnb import Force, Ground, InputError, Probe, frequency_response, shear_building
from tmdnb.structures import from_matrices


def chain(springs):
    return sparse.diags_array(
        [springs + np.r_[springs[1:], 0], -springs[1:], -springs[1:]], offsets=[0, 1, -1]
    )


def cantilever(elements):
    """K, M and the positions, with NaN for the rotations."""
    nodes = np.linspace(0, 10, elements + 1)
    stiffness, mass = beam_elements(nodes, 1e6, 50.0)
    return stiffness[2:, 2:], mass[2:, 2:], np.column_stack([nodes[1:], np.full(elements, np.nan)]).ravel()


@pytest.mark.parametrize(("count", "modes"), [(2, 2), (12, 5), (3000, 4)])
def test_a_chain_is_the_shear_building(count, modes):
    masses, springs = np.random.default_rng(count).uniform(1, 3, (2, count)) * [[1e5], [1e8]]
    levels = 3.0 * np.arange(1, count + 1)
    ours = from_matrices(masses, chain(springs), levels, 0.02, modes)
    theirs = shear_building(np.full(count, 3.0), masses, springs, modes, 0.02)
    omega, probes = theirs.omega[0] * np.array([0.5, 1, 2.7]), [Probe(levels[-1]), Probe(3.0, "acceleration")]
    for source in (Force(6.0), Ground()):
        found, exact = (frequency_response(s, [], source, probes, omega).probes for s in (ours, theirs))
        assert found == pytest.approx(exact, rel=1e-5, abs=0)


@pytest.mark.parametrize("lumped", [False, True])
def test_all_the_modes_give_the_direct_solution_with_rotations_of_any_mass(lumped):
    k, m, positions = cantilever(6)
    placed = ~np.isnan(positions)
    m = np.diag(m.diagonal() * placed) if lumped else m
    beam = from_matrices(m, k, positions, 0.0)
    assert beam.mode_count == (6 if lumped else 12)
    for omega in (3.0, 50.0):
        exact = np.linalg.inv(k - omega**2 * m)[-2, 4]
        found = frequency_response(beam, [], Force(5.0), [Probe(10.0)], omega).probes.item()
        assert found == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize("modes", [3, 12])
def test_the_ground_loads_each_mode_as_a_consistent_mass_matrix_does(modes):
    k, m, positions = cantilever(6)
    beam = from_matrices(m, k, positions, 0.0, modes)
    values, vectors = np.linalg.eig(np.linalg.solve(k, m))
    vectors = vectors[:, np.argsort(-values)[:modes]]
    at_tip = -(~np.isnan(positions) @ m @ vectors) * vectors[-2] / np.diag(vectors.T @ m @ vectors)
    assert Ground().modal(beam) * beam.shapes(10.0)[0] / beam.modal_mass == pytest.approx(at_tip)
    assert Ground().modal(beam.only([2, 0])) == pytest.approx(Ground().modal(beam)[[2, 0]])


def test_a_large_beam_with_massless_rotations_has_the_cantilevers_frequencies():
    k, _, positions = cantilever(300)
    masses = 50 / 30 * ~np.isnan(positions)
    masses[-2] /= 2
    beam = from_matrices(masses, k, positions, [0.01, 0.02], 2)
    assert beam.omega == pytest.approx(np.array([3.5160, 22.0345]) * np.sqrt(1e6 / 50) / 100, rel=1e-4)
    assert beam.effective_mass(10.0) == pytest.approx(500 / 4, rel=1e-4)


def test_a_membrane_on_a_plan_in_any_order():
    line = 2 * np.eye(9) - np.eye(9, k=1) - np.eye(9, k=-1)
    k = np.kron(line, np.eye(9)) + 2 * np.kron(np.eye(9), line)
    points = np.indices((9, 9)).reshape(2, -1).T + 1.0
    order = np.random.default_rng(0).permutation(81)
    sheet = from_matrices(np.ones(81), k[np.ix_(order, order)], points[order], 0.01, 2)
    assert sheet.omega[0] ** 2 == pytest.approx(12 * np.sin(np.pi / 20) ** 2)
    assert sheet.shapes((2.5, 5.0))[0, 0] == pytest.approx(np.sin(np.pi / 4), rel=1e-3)
    assert Ground().modal(sheet)[0] == pytest.approx(-1 / np.tan(np.pi / 20) ** 2)


def test_one_degree_of_freedom():
    mode = from_matrices([[2.0]], [[8.0]], [5.0], 0.01, 1)
    assert (mode.omega.item(), mode.effective_mass(5.0), Ground().modal(mode).item()) == pytest.approx(
        (2, 2, -2)
    )


K = [[2, -1], [-1, 1]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 1], [[1, -1], [-1, 1]], [1, 2], 0.01), "can move without straining"),
        (([1, 1], 0.1 * np.array([[3, -3], [-3, 3 + 1e-15]]), [1, 2], 0.01), "can move without straining"),
        (
            (np.ones(900), chain(np.r_[0, np.ones(899)]), np.arange(900), 0.01, 2),
            "can move without straining",
        ),
        (([1, 1], [[2, -1], [0, 1]], [1, 2], 0.01), "not symmetric.*not one triangle"),
        (([1, 1], [2, 1], [1, 2], 0.01), "square matrix"),
        (([1, 1], [[2, np.nan], [np.nan, 1]], [1, 2], 0.01), "not a finite number"),
        (([1, 1], np.array(K) * (1 + 0.02j), [1, 2], 0.01), "real numbers"),
        (("mass.csv", K, [1, 2], 0.01), "real numbers"),
        (([1, -1], K, [1, 2], 0.01), "-1 on its diagonal, in row 2"),
        (([[1, 2], [2, 1]], K, [1, 2], 0.01), "negative kinetic energy"),
        (([[1, 1], [1, 1]], K, [1, 2], 0.01, 2), "only 1 modes have mass"),
        (([1, 1, 1], K, [1, 2], 0.01), "same degrees of freedom"),
        (([1, 1], K, [0, 1, 2], 0.01), "for each row"),
        (([1, 1], K, [1, 1], 0.01), "give NaN for the others"),
        (([1, 1], K, [np.nan, np.nan], 0.01), "all NaN"),
        (([1, 1], K, [np.nan, 1], 0.01), "two positions or more"),
        (([1, 1], K, [[1, 0], [2, 0]], 0.01), "on one line"),
        (([1, 1], K, [1, 2], 2), "write 0.02"),
        (([1, 1], K, [1, 2], 0.01, 3), "from 1 to 2"),
        ((np.ones(6000), chain(np.ones(6000)), np.arange(6000), 0.01), "mode_count of at most 1,500"),
    ],
)
def test_what_is_no_structure_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        from_matrices(*arguments)
