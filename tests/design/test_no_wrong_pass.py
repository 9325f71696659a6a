"""Structures on which a verdict could pass wrongly, because the load that governs is easy to leave out."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tmdnb
import tmdnb.comfort
import tmdnb.loads.footfall
from tmdnb import (
    Building,
    Check,
    Damper,
    Footfall,
    Housing,
    InputError,
    Limits,
    Sizing,
    Target,
    Tower,
    Trial,
    Variation,
    Wind,
    check_building,
    check_footfall,
    check_pendulum,
    check_wind,
    simple_span,
)
from tmdnb.design.verdict import outcome_of
from tmdnb.readers import EXAMPLES, Record
from tmdnb.readers.spectrum import LoadSpectrum

SAMPLES = Path(__file__).parent / "samples"
STOCKY = Tower(150, 1.2e8, 0.3, 30)  # it passes with no damper
BUILDING = Building(tmdnb.read_storeys(EXAMPLES / "storeys.csv"))
QUAKE = tmdnb.read_record(EXAMPLES / "ground_motion.csv")


def sample(name, variant="", **options):
    return tmdnb.read_modes(SAMPLES / f"{name}_modes{variant}.csv", SAMPLES / f"{name}_shapes.csv", **options)


def named(checks, name):
    return next(check for check in checks if check.name == name)


def test_the_whole_passes_only_if_every_check_was_made_and_passed():
    good = Check("a", "", 0.9, 1, "", "")
    others = {
        replace(good, response=1.1): "fails",
        replace(good, response=np.nan): "not assessed",
        replace(good, out_of_range="why"): "not assessed",
        replace(good, response=3, out_of_range="why"): "not assessed",
        replace(good, incomplete="why"): "not assessed",
        replace(good, response=3, incomplete="why"): "fails",
    }
    assert [outcome_of([good, other]) for other in others] == list(others.values())
    assert (outcome_of([good]), outcome_of([]), outcome_of(list(others))) == (
        "passes",
        "not assessed",
        "fails",
    )


def test_a_slender_tower_that_is_comfortable_along_the_wind():
    verdict = check_wind(Tower(200, 4.7e7, 0.21, 28, structure_damping=0.012), Wind(26))
    along, across = verdict.bare_checks[:2]
    assert along.outcome == "passes" and across.response == pytest.approx(0.20, abs=0.01)
    assert verdict.bare_outcome == verdict.outcome == "not assessed" and not verdict
    assert "No damper is needed" not in str(verdict) and "What to order" not in str(verdict)
    assert "across_spectrum_file" in verdict.results["cautions"][0]


def test_a_damper_that_is_sized_along_the_wind_fails_across_it():
    verdict = check_wind(Tower(180, 3e7, 0.2, 30), dampers=[Damper(43_500, 68_500, 3660)])
    assert 0.35 < verdict.results["bare_across_acceleration"][0] < 0.40
    assert verdict.checks[0].outcome == "passes" and verdict.outcome == "fails"
    assert verdict.governing_check.name == "across the wind"


def test_a_force_measured_along_the_wind_does_not_settle_the_sway_across_it():
    slight = LoadSpectrum(np.array([0.0, 5.0]), np.full(2, 1e6))
    assert check_wind(STOCKY).outcome == "passes"
    verdict = check_wind(STOCKY, Wind(along=slight))
    assert verdict.outcome == "not assessed" and verdict.least_mass_kg is None
    assert check_wind(Tower(180, 3e7, 0.2, 30), Wind(along=slight), dampers=[]).outcome == "fails"
    assert check_wind(STOCKY, Wind(along=slight, across=slight)).outcome == "passes"


@pytest.mark.parametrize(
    ("tower", "words"),
    [
        (Tower(60, 20_400, 0.802, 2, structure_damping=0.002), "chimney"),
        (replace(STOCKY, plan_shape="circle"), "round tower"),
        (Tower(60, 5e7, 0.7, 40), "3 to 6 times"),
        (Tower(150, 4e8, 0.3, 20, 70), "depth from 0.2"),
        (Tower(220, 9e8, 0.3, 40), "up to 200 m"),
        (Tower(90, 6e7, 1.2, 20), "comfort curve"),
        (Tower(150, 2e9, 0.3, 30, across_frequency_hz=0.17), "Vortex shedding resonates"),
    ],
)
def test_a_tower_outside_a_methods_range_is_not_assessed(tower, words):
    verdict = check_wind(tower)
    assert verdict.outcome == "not assessed" and words in verdict.results["cautions"][0]


def test_the_wind_may_come_from_the_side():
    """The soft direction lies along the stated wind, where it passes. A quarter turn puts it across."""
    verdict = check_wind(Tower(150, 6e7, 0.25, 30, across_frequency_hz=0.7), dampers=[])
    assert [check.outcome for check in verdict.checks[:2]] == ["passes", "passes"]
    assert verdict.outcome == "fails" and verdict.governing_check.name == "across the wind, on the side face"


def test_a_bridge_in_the_best_comfort_class_that_locks_in():
    verdict = check_footfall(
        sample("swaying_span", direction="y"), Footfall("crowd", deck_width_m=4), dampers=[]
    )
    crowd, lock_in = verdict.checks
    assert crowd.outcome == "passes" and (round(lock_in.limit), lock_in.response) == (39, 288)
    assert verdict.outcome == "fails" and round(verdict.results["bare_lock_in_people"].item()) == 39


def test_a_damper_that_meets_the_acceleration_limit_must_also_prevent_lock_in():
    modes, crowd = sample("three_span", direction="y"), Footfall("crowd", crowd_density=1, person_mass_kg=0)
    light = check_footfall(modes, crowd, dampers=[Damper.tuned(1280, 5.6, 0.06, (60, 0))])
    assert named(light.checks, "lock-in").limit < 480 and light.outcome == "fails"
    sized = check_footfall(modes, crowd, sizing=Sizing(1))
    assert sized.passes and sized.results["damped_lock_in_people"].item() >= 480


def test_a_bridge_that_passes_under_a_crowd_names_the_jogger_and_fails_under_all():
    modes, file = sample("three_span", direction="z"), SAMPLES / "three_span_two_dampers.csv"
    verdict = check_footfall(modes, Footfall("crowd", person_mass_kg=0), dampers=file)
    assert verdict.passes and verdict.checks[0].response == pytest.approx(0.487, abs=0.003)
    assert named(verdict.other_loads, "jogger").usage > 3 and "ABOVE" in verdict.results["cautions"].iloc[0]
    everything = check_footfall(modes, Footfall("all", person_mass_kg=0), dampers=file)
    assert everything.outcome == "fails" and everything.governing_check.name == "jogger"


def test_a_stiff_floor_is_governed_by_the_impulse_of_each_step():
    verdict = check_footfall(sample("stiff_floor", "_11hz"), Footfall("walker"), dampers=[])
    assert [check.response for check in verdict.checks] == pytest.approx([5.4, 24.7], abs=0.15)
    assert verdict.outcome == "fails" and verdict.results["bare_response_factor"].item() > 24
    by_peak = check_footfall(sample("stiff_floor", "_11hz"), Footfall("walker"), Limits(0.15), dampers=[])
    assert [check.outcome for check in by_peak.checks] == ["passes", "fails"]


def test_a_floor_under_the_default_crowd_is_told_of_the_walker():
    verdict = check_footfall(sample("stiff_floor", "_11hz"), Footfall("crowd"))
    assert named(verdict.other_loads, "footstep impulses").usage > 3 and "as wide as a floor" in str(verdict)


def test_a_crowd_that_weighs_a_deck_down_into_its_own_pace():
    """Under 5% of the modal mass, but it takes the deck from where the load is 0 to where it is a fifth."""
    span = simple_span(40, 2.31, 0.004, 43_000)
    assert check_footfall(span, Footfall("crowd", person_mass_kg=0), dampers=[]).outcome == "passes"
    assert check_footfall(span, Footfall("crowd"), dampers=[]).outcome == "fails"


@pytest.mark.parametrize(
    ("frequency", "people", "words"),
    [
        (2.0, Footfall("crowd", crowd_density=2), "up to 1.5"),
        (2.0, Footfall("crowd", crowd_density=0.1), "15 people or more"),
        (2.5, Footfall("walker", "floor"), "from 3 Hz up"),
        (7.0, Footfall("rhythmic", jumper_count=200, jumping_area=[0, 30]), "up to 64"),
        (0.3, Footfall("crowd", direction="y"), "measured from 0.5 Hz"),
    ],
)
def test_a_load_outside_its_methods_range_is_not_assessed(frequency, people, words):
    verdict = check_footfall(simple_span(30, frequency, 0.02, 1e8), people)
    assert verdict.outcome == "not assessed" and words in verdict.results["cautions"].item()
    assert verdict.least_mass_kg is None and not verdict.results["passes"].item()


def test_sideways_modes_are_not_judged_as_vertical_ones():
    with pytest.raises(InputError, match="read in the direction y"):
        check_footfall(sample("swaying_span", direction="y"), Footfall(direction="z"))


def test_a_damper_that_would_strike_its_own_stops_fails():
    span, damper = simple_span(40, 1.9, 0.005, 40_000), Damper.tuned(3000, 11.2, 0.15, 20.0)
    assert check_footfall(span, dampers=[damper]).passes
    cramped = check_footfall(span, dampers=[damper.with_stops(0.002, 1e7)])
    assert cramped.outcome == "fails" and cramped.governing_check.name == "stroke"
    with pytest.raises(InputError, match="friction"):
        check_footfall(span, dampers=[damper.with_friction(50)])


def test_a_record_that_ends_before_the_peak_is_not_assessed():
    blow = Record(np.full(6, 1e6), 0.01, False, [])
    target = Target("displacement", 0.002)
    assert check_building(BUILDING, blow, target, dampers=[]).outcome == "not assessed"
    assert (
        check_building(BUILDING, tmdnb.Records([blow], ring_down=10), target, dampers=[]).outcome == "fails"
    )


def test_a_record_that_its_reader_doubts_is_not_assessed_and_sizes_nothing():
    doubted = replace(QUAKE, notes=["a.csv: WARNING: this is a structure's own motion."])
    verdict = check_building(BUILDING, doubted, trial=Trial(0.02))
    assert verdict.outcome == "not assessed" and verdict.least_mass_kg is None
    assert check_building(BUILDING, tmdnb.Records([doubted], trusted=True), dampers=verdict.dampers).passes


def test_a_pendulum_that_a_gust_leaves_on_its_stops_fails():
    pendulum = Damper.pendulum(377e3, 9.9, 0.06)
    verdict = check_pendulum(tmdnb.benchmark_76(), 0.5, Housing(1.0, stroke_share=1), dampers=[pendulum])
    assert [check.outcome for check in verdict.checks] == ["passes", "passes", "fails"]


@pytest.mark.parametrize(
    "call",
    [
        lambda: Target("Displacement", 1),
        lambda: Target("drift", 1, judged_by="average"),
        lambda: Footfall("Crowd"),
        lambda: Footfall(structure_kind="bridge"),
        lambda: Footfall(direction="Z"),
        lambda: Footfall(crowd_damping="both"),
        lambda: Limits(occupancy="hotel"),
        lambda: Wind(terrain="3"),
        lambda: replace(STOCKY, plan_shape="square"),
        lambda: replace(BUILDING, damping_model="rayleigh"),
        lambda: Trial(tuning_rule="hartog"),
        lambda: Sizing(identical_dampers="yes"),
        lambda: tmdnb.comfort.wind_limit(0.2, "Office"),
        lambda: tmdnb.comfort.footbridge_comfort(0.2, "vertical"),
        lambda: tmdnb.loads.footfall.pedestrian("up"),
    ],
)
def test_an_unknown_word_is_refused(call):
    with pytest.raises(InputError, match="is unknown"):
        call()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"footfall": Footfall("rhythmic", load_positions=[0])}, "lies on a support"),
        ({"footfall": Footfall("walker", walking_path=[10, 10.5])}, "further apart"),
        ({"footfall": Footfall("jogger", "floor")}, "load on a footbridge"),
        ({"sizing": Sizing(allowed_areas=[[50, 60]])}, "off the structure"),
        ({"sizing": Sizing(allowed_areas=[[0, 0, 5, 5]])}, r"\[x0, x1\]"),
        ({"sizing": Sizing(allowed_areas=[[0, 0.01]])}, "only supports"),
        ({"sizing": Sizing(total_mass_kg=9), "dampers": []}, "Give one of them"),
        ({"dampers": [Damper(9, 9, 9, 31.0)]}, "off the span"),
        ({"variation": Variation(damping_scale=500)}, "multiplies the ratios"),
    ],
)
def test_bad_input_names_its_cause(options, words):
    with pytest.raises(InputError, match=words):
        check_footfall(simple_span(30, 2.0, 0.005, 15_000), **options)


def test_a_very_slow_walker_reaches_the_steady_resonance():
    verdict = check_footfall(
        simple_span(30, 2.0, 0.005, 15_000), Footfall("walker", walking_speed=0.001), dampers=[]
    )
    assert verdict.checks[0].response == pytest.approx(280 / (2 * 0.005 * 15_000), rel=0.002)


def from_files(folder, frequencies, damping, masses, points, shapes):
    """Write a modal model as the two files that a user would give, and read them."""
    numbers = range(1, len(frequencies) + 1)
    modes = {"mode": numbers, "frequency_hz": frequencies, "damping_ratio": damping, "modal_mass_kg": masses}
    places = dict(zip(["x_m", "y_m"], points.reshape(len(points), -1).T, strict=False))
    columns = {f"mode_{number}": shape for number, shape in zip(numbers, shapes, strict=True)}
    pd.DataFrame(modes).to_csv(folder / "modes.csv", index=False)
    pd.DataFrame(places | columns).to_csv(folder / "shapes.csv", index=False)
    return tmdnb.read_modes(folder / "modes.csv", folder / "shapes.csv")


def grid(x, y):
    return np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)


def half_sine(x, start, end):
    return np.where((x >= start) & (x <= end), np.sin(np.pi * (x - start) / (end - start)), 0.0)


def test_quiet_spans_beside_a_lively_one_do_not_dilute_its_crowd(tmp_path):
    x = np.linspace(0, 240, 161)
    shapes = [half_sine(x, 30 * span, 30 * span + 30) for span in range(8)]
    frequencies = [1.8, *np.linspace(5.6, 6.2, 7)]
    verdict = check_footfall(from_files(tmp_path, frequencies, 0.01, 60e3, x, shapes), dampers=[])
    one_span = check_footfall(simple_span(30, 1.8, 0.01, 60e3), dampers=[])
    assert verdict.outcome == "fails"
    assert verdict.checks[0].response == pytest.approx(one_span.checks[0].response, rel=0.05)


def test_a_deck_that_lies_askew_in_plan_is_still_checked_for_a_crowd(tmp_path):
    along = grid(np.linspace(0, 40, 41), np.linspace(0, 3, 4))
    cosine, sine = np.cos(np.radians(10)), np.sin(np.radians(10))
    points = along @ np.array([[cosine, sine], [-sine, cosine]])
    deck = from_files(tmp_path, [3.5], 0.005, 60e3, points, [half_sine(along[:, 0], 0, 40)])
    assert check_footfall(deck, Footfall("crowd", crowd_density=1), dampers=[]).outcome == "fails"


@pytest.mark.parametrize("distant_hz", [5.7, 6.0])
def test_two_close_modes_are_struck_together_whatever_the_frequency_of_a_distant_bay(tmp_path, distant_hz):
    points = grid(np.linspace(0, 24, 49), np.linspace(0, 6, 13))
    x, across = points[:, 0], half_sine(points[:, 1], 0, 6)
    left, right, distant = (half_sine(x, *ends) * across for ends in [(0, 6), (6, 12), (12, 24)])
    shapes = [distant, left - right, left + right]
    floor = from_files(tmp_path, [distant_hz, 11.9, 12.1], 0.03, [60e3, 7000, 7000], points, shapes)
    assert check_footfall(floor, Footfall(structure_kind="floor"), dampers=[]).outcome == "fails"


def test_a_light_bay_above_32_hz_is_struck_too(tmp_path):
    points = grid(np.linspace(0, 12, 49), np.linspace(0, 6, 25))
    x, y = points.T
    shapes = [half_sine(x, 0, 9) * half_sine(y, 0, 6), half_sine(x, 9, 12) * half_sine(y, 0, 3)]
    floor = from_files(tmp_path, [9, 32.5], 0.03, [20e3, 350], points, shapes)
    assert check_footfall(floor, dampers=[]).outcome == "fails"


def test_a_span_that_fails_within_the_band_does_not_pass_over_the_band():
    span = simple_span(10, 4.58, 0.04, 1300)
    for variation in [Variation(frequency_scale=1.05), Variation(0.05)]:
        assert check_footfall(span, Footfall("walker"), dampers=[], variation=variation).outcome == "fails"


def test_a_vertical_damper_is_not_credited_against_sway(tmp_path):
    file = tmp_path / "dampers.csv"
    file.write_text("mass_kg,stiffness_N_per_m,dashpot_Ns_per_m,direction\n140000,1370000,76000,vertical\n")
    with pytest.raises(InputError, match="vertical"):
        check_building(BUILDING, QUAKE, Target("drift", 0.012), dampers=file)


def test_a_small_bay_is_not_lost_on_a_long_walk(tmp_path):
    x = np.linspace(0, 120, 481)
    floor = from_files(tmp_path, [8.4], 0.03, 10.5e3, x, [half_sine(x, 41, 44)])
    whole, short = (
        check_footfall(floor, Footfall("walker", "floor", walking_path=path), dampers=[]).checks[0].response
        for path in ([], [39, 46])
    )
    assert whole == pytest.approx(short, rel=0.02)


def test_the_verdict_says_how_much_a_joined_deck_dilutes_the_crowd_on_one_span(tmp_path):
    x = np.linspace(0, 120, 161)
    shapes = [half_sine(x, 0, 30), np.sin(np.pi * x / 30)]
    joined = check_footfall(from_files(tmp_path, [1.8, 6], 0.01, 600e3, x, shapes), dampers=[])
    alone = check_footfall(simple_span(30, 1.8, 0.01, 600e3), dampers=[])
    assert alone.checks[0].response / joined.checks[0].response == pytest.approx(2, rel=0.02)
    assert any("modes at 1.8 Hz" in words and "up to 2.0 times" in words for words in joined.cautions)
    assert not any("a part of the deck" in words for words in alone.cautions)


def test_a_deck_that_runs_along_y_can_lock_in_by_swaying_in_x(tmp_path):
    points = grid([0, 2, 4], np.linspace(0, 80, 41))
    sway = from_files(tmp_path, [0.9], 0.005, 80e3, points, [half_sine(points[:, 1], 0, 80)])
    verdict = check_footfall(sway, Footfall(direction="x"), dampers=[])
    assert named(verdict.checks, "lock-in").outcome == "fails"


def test_jumpers_on_two_bays_do_not_cancel_each_other(tmp_path):
    points = grid(np.linspace(0, 16, 33), np.linspace(0, 8, 17))
    x, y = points.T
    floor = from_files(tmp_path, [5.0], 0.03, 40e3, points, [np.sin(np.pi * x / 8) * half_sine(y, 0, 8)])
    both, one = (
        check_footfall(floor, Footfall("rhythmic", jumper_count=count, jumping_area=area), dampers=[])
        for count, area in [(20, [0, 0, 16, 8]), (10, [0, 0, 8, 8])]
    )
    assert both.checks[0].response == pytest.approx(one.checks[0].response, rel=0.02)


def test_a_narrow_balcony_is_held_to_the_response_factor_that_it_is_given():
    balcony = simple_span(10, 7.5, 0.02, 4000)
    verdict = check_footfall(balcony, Footfall("walker"), Limits(response_factor=4), dampers=[])
    assert (verdict.outcome, verdict.governing_check.limit) == ("fails", 4)


def test_a_damper_with_no_dashpot_is_judged_and_does_not_pass():
    absorber = Damper.tuned(600, 2 * np.pi * 1.96, 0, 15)
    assert check_footfall(simple_span(30, 2, 0.01, 30e3), dampers=[absorber]).outcome == "fails"
    in_wind = check_wind(STOCKY, dampers=[Damper.tuned(2e4, 2 * np.pi * 0.25, 0)])
    assert named(in_wind.checks, "stroke").outcome == "not assessed"


def test_a_pendulums_own_stops_do_not_lift_the_limit_on_its_swing():
    tower = tmdnb.single_mode(2e7, 2 * np.pi * 0.3, 0.01)
    free = Damper.tuned(1e5, 2 * np.pi * 0.3 / 1.005, 0.045)
    housing = Housing(room=1.0, swing_limit_degrees=5)
    without, with_stops = (
        named(check_pendulum(tower, 0.35, housing, dampers=[damper]).checks, "stroke")
        for damper in (free, free.with_stops(1.0, 4e7, 8e5))
    )
    assert with_stops.limit == without.limit < with_stops.response
