"""The search under footfall: properties that a least mass must have, and cases that are hard for it.

The search's stated accuracy is 3% of the mass. `run.py optimum` compares it with differential evolution.
"""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from maintenance import made_up
from scipy.optimize import linprog, minimize

import tmdnb
from tmdnb import Damper, Footfall, Limits, Sizing, Variation, check_footfall, simple_span
from tmdnb.design._progress import Stages
from tmdnb.design.footfall import FootfallCase, _judge_for
from tmdnb.readers import EXAMPLES
from tmdnb.search import on_one_thread
from tmdnb.search.lightening import _linear_programme
from tmdnb.structures.sampled import from_points

SAMPLES = Path(__file__).parent / "samples"
ACCURACY = 1.03
SEEDS = [0, 1, 2, 4, 5, 6, 9, 11]
problem = cache(made_up.problem)


def sample(name, variant="", **options):
    return tmdnb.read_modes(SAMPLES / f"{name}_modes{variant}.csv", SAMPLES / f"{name}_shapes.csv", **options)


@on_one_thread
def lightest(structure, load, limits=Limits(), tolerance=0.0, **sizing):  # noqa: B008
    """Only the search, without the rest of a verdict."""
    judge = _judge_for(structure, load, limits)
    return FootfallCase(judge, Sizing(**sizing), tolerance, Stages(lambda *_: None)).lightest(tolerance)


@cache
def least(seed, count=2, ceiling=0.2, looser=1.0):
    structure, load, limits = problem(seed)
    limits = replace(
        limits, acceleration=looser * limits.acceleration, response_factor=looser * limits.response_factor
    )
    found = lightest(structure, load, limits, damper_count=count, mass_ratio_limit=ceiling)
    for damper in found.dampers:
        assert abs(structure.shapes(damper.position)).max() > 0.2, "a damper stands where nothing moves"
    return found.mass if found.usage <= 1 else np.inf


@pytest.mark.parametrize("seed", SEEDS)
def test_the_least_mass_does_not_depend_on_the_ceiling(seed):
    tight = 1.1 * least(seed) / problem(seed)[0].modal_mass[0]
    assert least(seed, ceiling=tight) == pytest.approx(least(seed), rel=ACCURACY - 1)
    assert least(seed, ceiling=0.6) == pytest.approx(least(seed), rel=ACCURACY - 1)


@pytest.mark.parametrize("seed", SEEDS)
def test_another_damper_never_raises_the_least_mass(seed):
    assert least(seed, 3) <= ACCURACY * least(seed, 2) <= ACCURACY**2 * least(seed, 1)
    assert least(seed, 2) < np.inf


@pytest.mark.parametrize("seed", SEEDS)
def test_a_looser_limit_never_raises_the_least_mass(seed):
    assert least(seed, looser=1.03) <= least(seed)


@pytest.mark.parametrize("seed", range(5))
def test_the_linear_programme_is_scipys(seed):
    random = np.random.default_rng(seed)
    rows = np.vstack([random.standard_normal((30, 6)), np.eye(6), -np.eye(6)])
    costs, bounds = random.standard_normal(6), random.uniform(0.1, 1, 42)
    solution, prices = _linear_programme(costs, rows, bounds, 1e-4)
    exact = linprog(costs, rows, bounds, bounds=(None, None))
    assert solution == pytest.approx(exact.x, abs=1e-4) and prices == pytest.approx(
        -exact.ineqlin.marginals, abs=1e-2
    )


def test_one_damper_is_tuned_as_a_plain_minimax_would():
    span, load = simple_span(40, 1.9, 0.005, 40_000), Footfall("crowd", person_mass_kg=0)
    found, judge = lightest(span, load, damper_count=1), _judge_for(span, load, Limits())
    best = minimize(
        lambda x: judge([Damper.tuned(0.98 * found.mass, *x, 20.0)]).usage,
        [11, 0.1],
        method="Nelder-Mead",
        tol=1e-3,
    )
    assert found.usage <= 1 < best.fun


@pytest.mark.parametrize("ceiling", [0.05, 0.1, 0.2, 0.5])
def test_a_span_on_the_flank_of_the_load(ceiling):
    found = lightest(sample("one_span"), Footfall("crowd", person_mass_kg=0), mass_ratio_limit=ceiling)
    assert found.usage <= 1 and 17 < found.mass < 19


def test_three_spans_need_less_than_a_known_design():
    found = lightest(sample("three_span", direction="z"), Footfall("crowd", person_mass_kg=0))
    assert found.usage <= 1 and found.mass < 6570


def test_a_mode_just_above_the_loads_band_gets_a_damper_for_the_load():
    floor = tmdnb.read_modes(EXAMPLES / "modes.csv", EXAMPLES / "shapes.csv")
    found = lightest(floor, Footfall("crowd", person_mass_kg=0), Limits(0.05))
    assert found.usage <= 1 and found.mass < 83
    assert all(
        damper.frequency_hz < 4.6 and damper.position[1] == pytest.approx(6, abs=1)
        for damper in found.dampers
    )


def test_where_nothing_passes_it_says_what_limits_the_best_that_it_reached():
    verdict = check_footfall(sample("stiff_floor", "_10hz"), Footfall("walker"))
    known = check_footfall(
        sample("stiff_floor", "_10hz"), Footfall("walker"), dampers=[Damper.tuned(25, 52.8, 0.05, (3, 3))]
    )
    assert (
        known.checks[0].outcome == "passes"
        and verdict.governing_check.usage < known.governing_check.usage / 1.5
    )
    assert (
        verdict.least_mass_kg is None
        and "none found" in verdict.advice[0]
        and "footstep impulses" in verdict.advice[0]
    )
    assert "What to order" not in str(verdict) and (abs(verdict.order[["x_m", "y_m"]] - 3) < 0.5).all(
        axis=None
    )


def test_an_office_floor_does_better_than_a_known_design():
    modes, walker, limits = sample("office_floor"), Footfall("walker"), Limits(response_factor=4)
    known = [Damper.tuned(1500, 2 * np.pi * 5.8, 0.3, (x, y)) for x in (9, 27) for y in (6, 18)]
    assert (
        lightest(modes, walker, limits, damper_count=4).usage < _judge_for(modes, walker, limits)(known).usage
    )


def test_identical_dampers_in_the_areas_that_have_room():
    bridge = tmdnb.read_modes(EXAMPLES / "bridge_modes.csv", EXAMPLES / "bridge_shapes.csv")
    found = lightest(
        bridge, Footfall("all"), damper_count=3, identical_dampers=True, allowed_areas=[[8, 14.004], [58, 66]]
    )
    assert found.usage <= 1 and len(found.checks) == 5 and len({damper.mass for damper in found.dampers}) == 1
    assert (
        all(8 <= d.position <= 14.004 or 58 <= d.position <= 66 for d in found.dampers)
        and len(found.dampers) > 1
    )


def test_a_damper_that_contributes_nothing_is_dropped():
    verdict = check_footfall(
        simple_span(30, 2.0, 0.005, 15_000), Footfall("walker"), Limits(0.8, stroke=0.005), sizing=Sizing(3)
    )
    assert verdict.passes and len(verdict.dampers) < 3 and "were dropped" in str(verdict)


@pytest.mark.parametrize("seed", [0, 1, 4, 10])
def test_a_design_for_a_band_passes_wherever_each_mode_lies_in_it(seed):
    structure, load, limits = problem(seed)
    found = lightest(structure, load, limits, 0.05, damper_count=3)
    assert found.usage <= 1 and found.mass > least(seed, 3)
    count = structure.mode_count
    inside = np.random.default_rng(seed).uniform(-1.4, 1.4, (15, count)).clip(-1, 1)
    for shift in 1 + 0.05 * np.vstack([inside, np.outer([-1, 0, 1], np.ones(count))]):
        assert (
            _judge_for(replace(structure, omega=shift * structure.omega), load, limits)(found.dampers).usage
            <= 1
        )


def test_a_mass_of_ones_own_is_shared_out_whole_and_the_guide_for_a_band_holds():
    span, load = simple_span(40, 1.9, 0.005, 40_000), Footfall("crowd")
    verdict = check_footfall(span, load, sizing=Sizing(2, total_mass_kg=2345.6))
    assert verdict.order["mass_kg"].sum() == pytest.approx(2345.6, rel=1e-12)
    assert verdict.passes and verdict.least_mass_kg < 2000 and verdict.governing_check.usage < 0.9
    banded = check_footfall(span, load, variation=Variation(0.05))
    assert (
        banded.least_mass_kg == banded.band_mass_kg == pytest.approx(verdict.band_mass_kg, rel=ACCURACY - 1)
    )


def test_it_says_so_when_one_damper_can_do_nothing_for_two_separate_spans():
    x = np.linspace(0, 60, 61)
    shapes = np.column_stack([np.sin(np.pi * x / 30) * span for span in (x <= 30, x >= 30)])
    spans = from_points("two spans", [4 * np.pi] * 2, [0.01] * 2, [30e3] * 2, x[:, None], shapes)
    one, two = (check_footfall(spans, Footfall("crowd"), sizing=Sizing(damper_count=n)) for n in (1, 2))
    assert one.outcome == "fails" and "are of no use" in one.advice[0]
    assert two.passes
