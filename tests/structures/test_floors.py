import numpy as np
import pytest

from tmdnb.checks import InputError
from tmdnb.structures.floors import Floor
from tmdnb.structures.sampled import from_points


def test_a_stiffened_plate_has_naviers_modes():
    floor = Floor(length=12, width=8, joist_spacing=4, mesh_size=0.5)
    plate = floor.modes(0.0, stiffening=3, mode_count=4)
    a, b = (np.pi * np.mgrid[1:5, 1:5].reshape(2, -1).T / (12, 8)).T
    exact = np.sqrt(floor.slab_rigidity / 360 * (3 * a**4 + 2 * a**2 * b**2 + b**4))
    assert plate.omega == pytest.approx(np.sort(exact)[:4], rel=1e-4)
    assert plate.modal_mass[0] == pytest.approx(floor.mass / 4, rel=1e-4)
    assert plate.shapes((2.2, 5.3))[0, 0] == pytest.approx(
        np.sin(np.pi * 2.2 / 12) * np.sin(np.pi * 5.3 / 8), 1e-4
    )


def test_joists_agree_with_a_sine_series():
    rigidity, slab, mass = 2e9, 30e9 * 0.15**3 / (12 * (1 - 0.2**2)), 2400 * 0.15
    a, b, joists = np.pi * np.arange(1, 200) / 50, np.pi / 20, np.arange(5, 50, 5)
    at_joists = np.sin(np.outer(a, joists))
    stiffness = np.diag(25 * slab * (a**2 + b**2) ** 2) + rigidity * b**4 * at_joists @ at_joists.T
    values, vectors = np.linalg.eigh(stiffness / (25 * mass))
    floor = Floor().modes(rigidity, damping_ratio=0.013)
    assert floor.omega == pytest.approx(values[:5] ** 0.5, 1e-4)
    assert floor.damping_ratio.tolist() == [0.013] * 5

    # φ(p) φ(q) / M does not depend on how a shape is scaled.
    x, y = (points := np.random.default_rng(0).uniform(0, (50, 20), (30, 2))).T
    series = np.sin(np.outer(x, a)) @ vectors[:, :5] * np.sin(b * y)[:, None]
    ours = floor.shapes(points) / np.sqrt(floor.modal_mass * 4 / (mass * 50 * 20))
    assert np.allclose(ours[:, None] * ours, series[:, None] * series, atol=5e-3)


@pytest.mark.parametrize(("size", "words"), [(0.7, "does not divide"), (0.1, "the limit is")])
def test_a_bad_mesh_is_refused(size, words):
    with pytest.raises(InputError, match=words):
        Floor(mesh_size=size)


@pytest.mark.parametrize("layout", ["grid", "scattered"])
def test_shapes_and_slopes_between_the_points(layout):
    random = np.random.default_rng(1)
    points = random.permutation(np.mgrid[0:3:31j, 0:2:21j].reshape(2, -1).T)
    if layout == "scattered":
        points += random.uniform(-0.03, 0.03, points.shape)
    one, shape = np.ones(1), np.sin(points[:, :1]) * np.cos(points[:, 1:])
    floor = from_points("floor", one, 0.01 * one, one, points, shape)
    x, y = (inside := random.uniform(0.2, 1.8, (30, 2))).T
    assert floor.shapes(inside)[:, 0] == pytest.approx(np.sin(x) * np.cos(y), abs=1e-3)
    assert floor.slopes(inside)[:, 1, 0] == pytest.approx(-np.sin(x) * np.sin(y), abs=0.02)
