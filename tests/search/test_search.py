"""The search starts from scratch. The printed indices are only what it must reach."""

from dataclasses import replace

import numpy as np
import pytest

from tmdnb import tuning
from tmdnb.checks import InputError
from tmdnb.dampers import Design
from tmdnb.index import Index
from tmdnb.papers import printed
from tmdnb.search import descend, find_minima, least_mass
from tmdnb.search.davidon import davidon_fletcher_powell
from tmdnb.structures import simple_beam, single_mode, spring_supported_cantilever
from tmdnb.structures.sampled import from_points
from tmdnb.studies.placement import dampers_per_mode

SEEDS = range(1, 6)
BEAM, CANTILEVER = simple_beam(3, 0.005), spring_supported_cantilever(2, 0.005)


@pytest.mark.parametrize("seed", SEEDS)
def test_table_1_is_reached(seed):
    index = Index(BEAM, [0.25])
    for row in printed("paper3_table_1").itertuples():
        group = row.mode_1, row.mode_2, row.mode_3
        minima = find_minima(index, 10, 0.01, seed, starts=20, moves=50, per_mode=group)
        least = min(m.ratio for m in minima if dampers_per_mode(BEAM, m.design) == group)
        assert least <= row.energy_ratio + 0.0002, row.group


@pytest.mark.parametrize("seed", SEEDS)
def test_table_3_is_reached(seed):
    for row in printed("paper3_table_3").itertuples():
        index = Index(CANTILEVER, [float(x) for x in row.load_positions.split()], combine="mean")
        assert find_minima(index, row.damper_count, 0.005, seed)[0].ratio <= row.energy_ratio + 0.001, (
            row.design
        )


@pytest.mark.parametrize("method", [descend, davidon_fletcher_powell])
def test_one_damper_finds_warburtons_tuning_at_the_antinode(method):
    beam, rule = simple_beam(1, 1e-6), tuning.h2(0.002)
    start = Design(np.array([0.001]), 1.03 * beam.omega, np.array([0.05]), np.array([[0.3]]))
    found = method(Index(beam, [0.4]), start).design
    assert found.points.item() == pytest.approx(0.5, abs=1e-3)
    assert found.damping_ratio.item() == pytest.approx(rule.damping_ratio, rel=0.01)
    assert found.omega.item() / beam.omega[0] == pytest.approx(rule.frequency_ratio, abs=1e-3)


def test_minima_are_distinct_ordered_and_repeatable():
    index = Index(BEAM, [0.25])
    first, second = (find_minima(index, 2, 0.01, seed=3) for _ in range(2))
    ratios = [m.ratio for m in first]
    assert len(ratios) > 1 and (np.diff(ratios) > 1e-6).all() and ratios == [m.ratio for m in second]
    assert all(index.ratio(m.design) == pytest.approx(m.ratio) for m in first)


def test_no_damper_stands_in_an_opening():
    points = np.random.default_rng(0).uniform(0, 10, (4000, 2))
    points = points[abs(points - 5).max(axis=1) > 2]  # the antinode is in the hole
    shape = np.sin(np.pi * points / 10).prod(axis=1, keepdims=True)
    floor = from_points("floor", np.array([30.0]), np.array([0.01]), np.array([1e4]), points, shape)
    with pytest.raises(InputError, match="outline"):
        floor.shapes((5, 5))
    design = find_minima(Index(floor, [(2, 2)]), 2, 100.0)[0].design
    assert (floor.shapes(design.points) > 0.78).all() and (abs(design.points - 5).max(axis=1) > 1.7).all()


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (
            lambda: Index(replace(BEAM, damping_ratio=np.array([0.01, 0, 0.01])), [0.3]),
            "Mode 2 .* no damping",
        ),
        (lambda: Index(BEAM, [1.0]), "node of every mode"),
        (lambda: Index(BEAM, [1.2]), "1.2 is off the simple beam"),
        (lambda: Index(BEAM, ["middle"]), "does not fit"),
        (lambda: find_minima(Index(BEAM, [0.3]), 500, 0.01), "limit of 200"),
        (lambda: find_minima(Index(single_mode(1, 1, 0.01), [0]), 1, 0.01), "no edges"),
    ],
)
def test_bad_input(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()


def test_the_warm_descent_ends_where_scipys_does():
    index = Index(CANTILEVER, [0.471])
    for found in find_minima(index, 4, 0.005, seed=2):
        assert descend(index, found.design).ratio == pytest.approx(found.ratio, rel=2e-5)


@pytest.mark.parametrize("need", [0.5, 37.0, 999.0])
def test_the_least_mass_passes_and_five_percent_less_does_not(need):
    mass = least_mass(lambda mass: mass >= need, 1, 1000)
    assert max(need, 1) <= mass <= 1.01 * max(need, 1)


def test_the_least_mass_when_more_is_not_always_better():
    assert least_mass(lambda mass: False, 1, 1000) is None
    mass = least_mass(lambda mass: mass >= 100 or 94 < mass < 96, 1, 1000)
    assert 94 < mass < 96


def test_screening_on_a_part_loses_little_against_moves_on_the_whole(monkeypatch):
    index, ticks = Index(simple_beam(16, 0.005), [0.2371]), []
    whole, starts_alone = (find_minima(index, 10, 0.01, moves=moves)[0].ratio for moves in (None, 0))
    monkeypatch.setattr("tmdnb.search.screening.LARGE", 9)
    screened = find_minima(index, 10, 0.01, progress=lambda *tick: ticks.append(tick))[0]
    assert screened.ratio == pytest.approx(index.ratio(screened.design)) and ticks[-1] == (1, 1)
    assert screened.ratio < 1.003 * whole < starts_alone
