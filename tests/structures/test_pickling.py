"""Every structure that the package makes can be sent to another process."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pytest

import tmdnb
from tmdnb.readers import EXAMPLES
from tmdnb.structures import from_matrices
from tmdnb.structures.floors import Floor
from tmdnb.structures.sampled import from_points


def scattered():
    points = np.random.default_rng(0).uniform(0, 1, (80, 2))
    return from_points("deck", np.ones(2), np.zeros(2), np.ones(2), points, np.sin(3 * points))


MAKERS = {
    "single mode": tmdnb.single_mode,
    "torsional tower": lambda: tmdnb.torsional_tower(1, 2, 1, 1.2, 0.01),
    "simple beam": lambda: tmdnb.simple_beam(3, 0.01),
    "span": lambda: tmdnb.simple_span(30, 2.0, 0.005, 15e3, 2),
    "cantilever": lambda: tmdnb.spring_supported_cantilever(3, 0.01),
    "shear building": lambda: tmdnb.shear_building(np.ones(3), np.ones(3), np.ones(3), 2, 0.01),
    "benchmark": tmdnb.benchmark_76,
    "Canton Tower": tmdnb.canton_tower,
    "floor": lambda: Floor(mesh_size=5).modes(1e9),
    "matrices": lambda: from_matrices([1, 1], [[2, -1], [-1, 1]], [0, 1], 0.01),
    "scattered points": scattered,
    "read_storeys": lambda: tmdnb.read_storeys(EXAMPLES / "storeys.csv").structure(3, 0.02),
    "read_modes": lambda: tmdnb.read_modes(EXAMPLES / "modes.csv", EXAMPLES / "shapes.csv").structure,
    "read_modes, on a line": lambda: (
        tmdnb.read_modes(EXAMPLES / "bridge_modes.csv", EXAMPLES / "bridge_shapes.csv").structure
    ),
}


@pytest.mark.parametrize("name", MAKERS)
def test_a_structure_and_a_part_of_it_pickle(name):
    whole = MAKERS[name]()
    points = whole.spread(20) if np.isfinite(whole.extent).all() else [-1.0, 2.0]
    for structure in (whole, whole.only([-1])):
        copy = pickle.loads(pickle.dumps(structure))
        assert np.array_equal(copy.omega, structure.omega)
        assert np.array_equal(copy.shapes(points), structure.shapes(points))
        assert np.array_equal(copy.slopes(points), structure.slopes(points))


def test_a_fresh_process_simulates_what_it_is_sent():
    load = tmdnb.Load.single(tmdnb.Ground(), np.sin(0.02 * np.arange(500)), 0.02)
    run = partial(tmdnb.simulate, tmdnb.benchmark_76(2), load=load, probes=[tmdnb.Probe(300.0)])
    dampers = [tmdnb.Damper.liquid_column(5e5, 20, 0.7, 10, 300.0).with_friction(1e3)]
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        assert np.array_equal(pool.submit(run, dampers).result().peak, run(dampers).peak)
