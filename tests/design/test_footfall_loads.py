"""Each footfall load against its worked example, and against a plain calculation that has a damper in it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from maintenance import made_up
from reference import integrate
from scipy.linalg import expm
from scipy.optimize import brentq

from tmdnb import (
    Damper,
    Design,
    Footfall,
    Force,
    Limits,
    Probe,
    Variation,
    check_footfall,
    comfort,
    simple_span,
)
from tmdnb.design.footfall import _judge_for
from tmdnb.loads import Modal, footfall
from tmdnb.papers import printed
from tmdnb.receptance import Receptance, state_matrix
from tmdnb.search.layouts import as_array, as_design
from tmdnb.studies.footfall import Walk
from tmdnb.system import assemble, frequency_response, frequency_responses

STATED = pd.concat([printed("worked_examples"), printed("more_worked_examples")]).set_index("quantity")


def response(structure, load, name, dampers=(), limits=None, **variation):
    judge = _judge_for(structure, load, limits or Limits())
    checks = judge(list(dampers), **variation).checks
    return next(check for check in checks if check.name == name)


def as_stated(quantity, rel=0.0):
    return pytest.approx(STATED["stated"][quantity], abs=STATED["digits_to"][quantity], rel=rel)


def some_dampers(structure, random, count=2):
    low, high = np.transpose(structure.extent)
    modes = random.integers(structure.mode_count, size=count)
    masses = structure.modal_mass[modes] * random.uniform(0.005, 0.05, count)
    omega = structure.omega[modes] * random.uniform(0.9, 1.05, count)
    points = low + (high - low) * random.uniform(0.2, 0.8, (count, len(low)))
    return Design(masses, omega, random.uniform(0.03, 0.2, count), points)


def state_space(structure, dampers):
    """A, and the rows that give the modal accelerations, written out from M, C and K."""
    system = assemble(structure, dampers)
    size = len(system.mass)
    lower = -np.linalg.solve(system.mass, np.hstack([system.stiffness, system.damping]))
    return np.vstack([np.eye(size, 2 * size, size), lower]), lower[: structure.mode_count]


@pytest.mark.parametrize("seed", range(4))
def test_the_quick_receptance_is_the_plain_frequency_response(seed):
    structure, random = made_up.problem(seed)[0], np.random.default_rng(seed)
    design, omega = some_dampers(structure, random, 3), structure.omega[0] * np.linspace(0.5, 2, 7)
    at, read = some_dampers(structure, random).points
    plain = frequency_response(structure, design.dampers(), Force(at), [Probe(read)], omega)
    motion, strokes = Receptance(structure, design, 1j * omega).motion(structure.shapes(at))
    assert motion[:, 0] @ structure.shapes(read)[0] == pytest.approx(plain.probes[:, 0], rel=1e-9, abs=0)
    assert strokes[:, 0] == pytest.approx(plain.strokes, rel=1e-9, abs=0)
    paired = Receptance(structure, design, 1j * omega[None]).paired(
        structure.shapes(at)[None], structure.shapes(read)
    )
    assert paired[0][0] == pytest.approx(plain.probes, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(4))
def test_the_quick_state_matrix_is_the_plain_one(seed):
    structure = made_up.problem(seed)[0]
    design = some_dampers(structure, np.random.default_rng(seed), 3)
    plain = state_space(structure, design.dampers())[0]
    assert state_matrix(structure, design) == pytest.approx(plain, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("stroke_limit", [1e-6, 1.0])
@pytest.mark.parametrize("seed", range(8))
def test_the_slopes_are_those_of_finite_differences(seed, stroke_limit):
    structure, load, limits = made_up.problem(seed)
    judge = _judge_for(structure, load, replace(limits, stroke=stroke_limit))
    design, shift = some_dampers(structure, np.random.default_rng(seed)), np.ones(structure.mode_count)
    for part in judge.parts:
        spots = judge.survey(part, shift, design).survey.spots
        assert_slopes(judge.watch(part, shift, spots), design, 0.05)


def assert_slopes(watch, design, rel):
    """Of the highest peak, along a random direction. The top of a peak is found to a parabola's accuracy."""
    array = as_array(design)
    direction = np.random.default_rng(0).standard_normal(array.shape) * [1, 0.1, 1, 1, 1][: array.shape[1]]
    found = watch.resonances(design)
    slopes = found.slopes[found.usages.argmax()] * direction
    ends = [watch.resonances(as_design(array + step * direction)).usages.max() for step in (-1e-5, 1e-5)]
    assert np.log(ends[1] / ends[0]) / 2e-5 == pytest.approx(slopes.sum(), abs=rel * abs(slopes).sum())


@pytest.mark.parametrize(
    ("quantity", "mass", "damping", "density"),
    [
        ("heavy deck, 0.5 people/m²", 6000, 0.015, 0.5),
        ("light deck, 0.5 people/m²", 2000, 0.005, 0.5),
        ("light deck, 1 person/m²", 2000, 0.005, 1.0),
    ],
)
def test_the_crowds_worked_examples(quantity, mass, damping, density):
    found = response(
        simple_span(40, 1.9, damping, 20 * mass), Footfall("crowd", crowd_density=density), "crowd"
    )
    assert found.response == as_stated(quantity, rel=0.001)


@pytest.mark.parametrize("counts_dampers", [False, True])
def test_a_crowd_with_its_own_mass_and_a_damper(counts_dampers):
    """One person/m² on 2,000 kg/m lowers the frequency by 4.9%.

    Here it is half as many, and the full deck is worse.
    """
    damper, people, rates = Damper.tuned(300, 14.3, 0.05, 20.0), 60, np.linspace(1.25, 4.6, 20_001)
    heavier = 1 + people * 70 / (40 * 2000)
    peaks = []
    for factor in (1, heavier):
        deck = simple_span(40, 2.28 / np.sqrt(factor), 0.005, 40_000 * factor)
        forces = 2 / np.pi * footfall.pedestrian().harmonics(rates)
        units = [
            frequency_response(deck, d, Force(20), [Probe(20, "acceleration")], 2 * np.pi * rates)
            for d in ([], [damper])
        ]
        bare, damped = (abs(forces * unit.probes).max() for unit in units)
        peaks.append(damped * 10.8 * np.sqrt(people * 0.005 * (bare / damped if counts_dampers else 1)))
    load = Footfall("crowd", crowd_damping="damped" if counts_dampers else "bare")
    found = response(simple_span(40, 2.28, 0.005, 40_000), load, "crowd", [damper])
    assert peaks[1] > 1.2 * peaks[0] and found.response == pytest.approx(peaks[1], rel=0.003)
    assert "own mass" in found.remark
    dense = _judge_for(simple_span(40, 2.28, 0.005, 40_000), Footfall(crowd_density=1), Limits()).loads
    assert 100 * (1 - dense.occupancies[1].item() ** -0.5) == as_stated("frequency lost to a crowd (%)")


def test_the_walkers_and_the_joggers_worked_examples():
    walker = response(simple_span(30, 2.0, 0.005, 15_000), Footfall("walker"), "walker")
    assert walker.response == as_stated("one walker", rel=0.002)
    jogger = response(simple_span(30, 2.5, 0.005, 15_000), Footfall("jogger"), "jogger")
    assert jogger.response == as_stated("one jogger", rel=0.002)


def test_a_jogger_with_a_damper_agrees_with_solve_ivp():
    span, damper = simple_span(30, 2.5, 0.005, 15_000, 2), Damper.tuned(200, 15.0, 0.06, 13.0)
    found = _judge_for(span, Footfall("jogger", walking_path=[0, 30]), Limits())([damper])
    worst, time = found.details.findings[0].survey, np.linspace(0, 10, 5000)
    force = footfall.joggers().harmonics(np.array([worst.rate_hz])).item()

    def modal(t):
        return force * np.sin(2 * np.pi * worst.rate_hz * t) * span.shape_at(np.array([[3 * t]]))[0]

    _, rate, strokes = integrate(span, [damper], modal, time, rtol=1e-7)
    assert worst.response == pytest.approx(
        abs(np.gradient(span.shapes(worst.point)[0] @ rate, time)).max(), rel=0.005
    )
    assert abs(strokes).max() <= 1.005 * found.strokes[0] < 1.3 * abs(strokes).max()


@pytest.mark.parametrize("seed", [3, 7, 11])
def test_a_floors_crossings_agree_with_time_steps(seed):
    """The reference steps a bent path through time, at 41 rates, and reads 300 points."""
    structure = made_up.problem(seed)[0]
    dampers = some_dampers(structure, np.random.default_rng(seed)).dampers()
    path = np.array(structure.extent)[:, 1] * [[0.1, 0], [0.4, 0.6], [1, 0.5]]
    probes, rates = (
        [Probe(tuple(x), "acceleration") for x in structure.spread(300)],
        np.linspace(1.8, 2.2, 41),
    )
    squares = 0
    for number, force in enumerate(footfall.floor_walker().harmonics(rates).T, start=1):
        unit = Walk(path, 1.7).unit_peaks(structure, dampers, probes, number * rates)[0][:, 0]
        squares += ((force * comfort.floor_weighting(number * rates))[:, None] * unit) ** 2 / 2
    found = response(structure, Footfall("walker", walking_path=path), "walker", dampers)
    assert found.response == pytest.approx(np.sqrt(squares.max()) / 0.005, rel=0.015)


def test_the_impulses_worked_example():
    """SCI P354's D.2 weights by 0.59, where our curve gives 1, and its shortcut leaves the damping out."""
    assert footfall.step_impulse(13.6) == as_stated("impulse of a step (N·s)")
    load = Footfall("walker", "floor")
    for damping, quantity in ((1e-5, "stiff floor, undamped"), (0.03, "stiff floor, 3% damping")):
        found = response(simple_span(6, 13.6, damping, 1181.26), load, "footstep impulses")
        assert 0.59 * found.response == as_stated(quantity, rel=0.005)


@pytest.mark.parametrize("seed", [1, 3, 5, 7])
def test_the_impulses_with_dampers_agree_with_the_matrix_exponential(seed):
    structure = made_up.problem(seed)[0]
    dampers = some_dampers(structure, np.random.default_rng(seed)).dampers()
    a, accelerations = state_space(structure, dampers)
    shapes, f = structure.shapes(structure.spread(700)), structure.frequency_hz
    step, states = expm(a / 2.2 / 400), np.zeros((len(a), structure.mode_count))
    states[len(a) // 2 :][: structure.mode_count] = np.diag(footfall.step_impulse(f) / structure.modal_mass)
    states, modal = expm(a / 2.2 / 800) @ states, []
    for _ in range(400):
        modal.append(accelerations @ states)
        states = step @ states
    weighted = np.array(modal) * comfort.floor_weighting(f) @ shapes.T  # (times, modes, places struck)
    squares = np.einsum("pm,emn,pn->pe", shapes, np.einsum("tme,tne->emn", weighted, weighted), shapes) / 400
    factor = response(structure, Footfall("walker"), "footstep impulses", dampers)
    assert factor.response == pytest.approx(np.sqrt(squares.max()) / 0.005, rel=0.015)
    peak = response(structure, Footfall("walker"), "footstep impulses", dampers, Limits(acceleration=1))
    assert peak.response == pytest.approx(
        max(abs(shapes @ m @ shapes.T).max() for m in modal[:100]), rel=0.015
    )


def test_a_light_local_mode_far_above_the_first_is_struck_too():
    span = replace(simple_span(9, 4.9, 0.03, 1, 2), modal_mass=[2e5, 800])
    load = Footfall("walker", "floor")
    alone = response(span.only([1]), load, "footstep impulses").response
    assert response(span, load, "footstep impulses").response == pytest.approx(alone, rel=0.005) and alone > 8


def test_jumpers_who_fill_an_area():
    structure = made_up.problem(5)[0].only([0])
    dampers = some_dampers(structure, np.random.default_rng(0)).dampers()
    x, y = np.meshgrid(np.linspace(2.025, 5.975, 80), np.linspace(1.025, 4.975, 80))
    source = Modal(structure.shapes(np.c_[x.ravel(), y.ravel()]).mean(axis=0))
    probes, rates = (
        [Probe(tuple(x), "acceleration") for x in structure.spread(900)],
        np.linspace(1.5, 2.8, 1301),
    )
    peaks = 0
    for number, force in enumerate(footfall.jumpers(30).harmonics(rates).T, start=1):
        unit = frequency_responses(structure, dampers, [source], probes, 2 * np.pi * number * rates)
        peaks += force[:, None] * abs(unit.probes[:, 0])
    load = Footfall("rhythmic", jumper_count=30, jumping_area=[2, 1, 6, 5])
    found = response(structure, load, "jumping", dampers, Limits(acceleration=1))
    assert found.response == pytest.approx(peaks.max(), rel=0.005)


def test_lock_in_of_a_bare_deck_is_the_closed_form():
    found = response(simple_span(100, 0.8, 0.005, 150e3), Footfall("crowd", direction="y"), "lock-in")
    assert found.limit == pytest.approx(8 * np.pi * 0.005 * 0.8 * 150e3 / 300, rel=1e-4)
    assert found.limit == as_stated("people at lock-in") and found.outcome == "fails"


def test_lock_in_with_a_damper_is_where_a_free_motion_begins_to_grow():
    """The reference has the crowd as a negative damping ratio of the deck, and integrates a free motion."""
    deck, damper = simple_span(100, 0.8, 0.005, 150e3), Damper.tuned(1500, 4.9, 0.07, 45.0)
    load = Footfall("crowd", direction="y", person_mass_kg=0)
    ours, time = response(deck, load, "lock-in", [damper]).limit, np.linspace(0, 200, 4001)

    def growth(people):
        crowded = simple_span(100, 0.8, 0.005, 150e3)
        crowded.damping_ratio[0] -= people * 300 / 2 / (2 * 150e3 * deck.omega[0])
        sway = integrate(crowded, [damper], lambda t: 0, time, start=[1, 0, 0, 0], rtol=1e-6)[0][0]
        return np.log(abs(sway[-400:]).max() / abs(sway[1800:2200]).max())

    assert ours == pytest.approx(brentq(growth, 0.8 * ours, 1.2 * ours, rtol=1e-3), rel=0.005) and ours > 200
    model = _judge_for(deck, load, Limits()).lock_in(1.0, np.ones(1))
    assert_slopes(model, Design.of(deck, [damper]), 1e-4)


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 9])
def test_no_shift_within_the_band_is_worse_than_the_one_that_is_found(seed):
    structure, load, limits = made_up.problem(seed)
    random = np.random.default_rng(seed)
    dampers = some_dampers(structure, random).dampers()
    near = _judge_for(structure, load, limits)(dampers, 0.05).checks[0].response
    limits = Limits(acceleration=near) if limits.acceleration else Limits(response_factor=near)
    found = _judge_for(structure, load, limits)(dampers, 0.05).checks[0].response
    shifts = 1 + 0.05 * random.uniform(-1.4, 1.4, (12, structure.mode_count)).clip(-1, 1)
    shifted = [replace(structure, omega=shift * structure.omega) for shift in shifts]
    tried = [_judge_for(each, load, limits)(dampers).checks[0].response for each in shifted]
    assert 0.7 * found < max(tried) < 1.006 * found  # what a design keeps spare for this


def test_the_scales_multiply_the_structures_frequencies_and_damping():
    scales = Variation(frequency_scale=0.8, damping_scale=2)
    scaled = check_footfall(simple_span(30, 2.5, 0.0025, 15_000), dampers=[], variation=scales)
    plain = check_footfall(simple_span(30, 2.0, 0.005, 15_000), dampers=[])
    assert [c.response for c in scaled.checks] == pytest.approx([c.response for c in plain.checks])
