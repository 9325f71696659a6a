import numpy as np
import pytest

from tmdnb.checks import InputError
from tmdnb.structures import benchmark_76, bending_cantilever, canton_tower, simple_beam, torsional_tower
from tmdnb.structures.buildings import check_values


def test_benchmarks_meet_their_check_values():
    building, tower = benchmark_76(), canton_tower()
    ours = [*building.frequency_hz, building.effective_mass(306.1) / 1e3]
    assert ours == pytest.approx(check_values(building).tolist(), rel=1e-3)
    assert tower.effective_mass(443.6) / 1e3 == pytest.approx(check_values(tower).item(), rel=1e-4)


def test_a_uniform_cantilever_has_the_textbook_frequencies():
    pieces = np.full(400, 1 / 400)
    beam = bending_cantilever(pieces, np.r_[pieces[1:], 1 / 800], np.ones(400), 3, 0.01)
    assert beam.omega == pytest.approx(np.array([1.875104, 4.694091, 7.854757]) ** 2, rel=1e-4)
    assert beam.modal_mass == pytest.approx([0.25] * 3, rel=1e-3)


@pytest.mark.parametrize(
    "structure", [simple_beam(4, 0.01), benchmark_76(), canton_tower(), torsional_tower(1, 1, 1, 1, 0)]
)
def test_slopes_are_the_derivatives_of_the_shapes(structure):
    top = min(structure.extent[0][1], 1e3)
    x, h = np.random.default_rng(0).uniform(0.01, 0.99, 20) * top, 1e-6 * top
    differences = (structure.shapes(x + h) - structure.shapes(x - h)) / (2 * h)
    assert np.allclose(structure.slopes(x)[:, 0], differences, atol=1e-7)


def test_impossible_requests_are_refused():
    with pytest.raises(InputError, match="node of mode 2"):
        simple_beam(2, 0.01).effective_mass(0.5, mode=1)
    with pytest.raises(InputError, match="mode_count = 7"):
        canton_tower(7)
    with pytest.raises(InputError, match="damping_ratio of mode 1 = 2"):
        simple_beam(2, 2)
    with pytest.raises(InputError, match="position = nan"):
        simple_beam(2, 0.01).shapes(float("nan"))
