"""The loads and limits, and the studies of footfall and wind that are kept for compatibility."""

from dataclasses import replace

import numpy as np
import pytest
from reference import integrate
from scipy.optimize import minimize

from tmdnb import Damper, InputError, Probe, comfort, simple_beam, single_mode, torsional_tower, tuning
from tmdnb.loads import footfall
from tmdnb.loads.buffeting import Buffeting, peak_factor
from tmdnb.readers import EXAMPLES, read_modes
from tmdnb.readers.spectrum import read_spectrum
from tmdnb.structures.crests import Crests
from tmdnb.structures.sampled import from_points
from tmdnb.studies.footfall import Crowd, FootfallStudy, Walk
from tmdnb.studies.tower_wind import WindStudy

BRIDGE = read_modes(EXAMPLES / "bridge_modes.csv", EXAMPLES / "bridge_shapes.csv").structure.only([0, 1])


@pytest.mark.parametrize("contact", [1 / 3, 1 / 2, 2 / 3])
def test_a_jumpers_harmonics_are_those_of_half_sine_pulses(contact):
    t = np.arange(6000) / 6000
    pulses = np.pi / (2 * contact) * np.sin(np.pi * t / contact) * (t < contact)
    exact = 2 * abs(np.fft.rfft(pulses, norm="forward")[1:5])
    assert footfall.jumpers(1, contact, 1.0).harmonics(np.array([2.0]))[0] == pytest.approx(exact, abs=1e-5)


def test_a_walker_crossing_two_spans_agrees_with_solve_ivp():
    dampers, walk = [Damper.tuned(500, 12.4, 0.07, 18.0)], Walk(np.array([[5.0], [60.0], [50.0]]), 3.0)
    time = np.linspace(0, 65 / 3, 8000)

    def force(t):
        return np.sin(4 * np.pi * t) * BRIDGE.shape_at(np.array([[60 - abs(3 * t - 55)]]))[0]

    _, rate, strokes = integrate(BRIDGE, dampers, force, time, rtol=1e-6, atol=1e-12)
    exact = abs(np.gradient(BRIDGE.shapes(25.0)[0] @ rate, time)).max(), abs(strokes).max()
    ours = walk.unit_peaks(BRIDGE, dampers, [Probe(25.0, "acceleration")], np.array([2.0]))
    assert [x.item() for x in ours] == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize(
    ("gait", "acts", "limit"),
    [
        (footfall.pedestrian(), Crowd(1.0, 210), 1.0),
        (footfall.pedestrian(), Walk(np.array([[0.0], [70.0]]), 1.7), 0.1),
        (footfall.jumpers(2), np.array([[18.0], [55.0]]), 0.8),
    ],
)
def test_the_least_mass_passes_and_less_does_not(gait, acts, limit):
    study = FootfallStudy(BRIDGE, gait, acts, BRIDGE.spread(20), limit)
    sizer = study.sizer(2)
    least = sizer.least(5000)
    enough, less = (sizer.at(mass).design for mass in (least, 0.95 * least))
    assert enough.mass.sum() == pytest.approx(least) and enough.mass.max() > 1.5 * enough.mass.min()
    assert (
        study.response(enough.dampers()).probes.max() <= limit < study.response(less.dampers()).probes.max()
    )
    assert replace(study, stroke_limit=1e-4).sizer(1).least(5000) is None


def test_tuning_for_the_peak_is_within_a_percent_of_a_plain_minimax():
    beam = replace(simple_beam(1, 0.005), omega=2 * np.pi * 1.9, modal_mass=40_000)
    study = FootfallStudy(beam, footfall.pedestrian(), np.array([[0.3]]), beam.spread(1), 1.0)

    def peak(p):
        return study.response([Damper.tuned(400, *p, 0.5)]).probes.max()

    assert study.sizer(1).at(400).usage == pytest.approx(
        minimize(peak, [11, 0.1], method="Nelder-Mead").fun, rel=0.01
    )


def test_a_damped_crowd_lies_between_the_bare_count_and_a_dense_ones():
    damper = [Damper.tuned(1500, 12.3, 0.12, 18.3)]
    crowds = Crowd(0.5, 210, False), Crowd(0.5, 210), Crowd(1.0, 105)
    first = BRIDGE.only([0])
    few, more, dense = (
        FootfallStudy(first, footfall.pedestrian(), c, first.spread(5), 1).response(damper).probes.max()
        for c in crowds
    )
    assert 2 * few < more == pytest.approx(dense)


def test_the_winds_integral_is_the_standards_closed_form():
    """Annex B's σ = cf ρ b I v² R K / m, with K = 1.5 for a straight mode."""
    wind, n, mass, heights = Buffeting(20, "III", 150, 30), 46 / 150, 270e3, np.linspace(0, 150, 401)
    zeta = 0.01 + wind.air_damping(n, mass)
    squared = np.pi * wind.spectrum(n) * wind.admittance(n, 150) * wind.admittance(n, 30) / (4 * zeta)
    sigma = 1.3 * 1.25 * 30 * wind.intensity * wind.mean_speed() ** 2 * np.sqrt(squared) * 1.5 / mass
    tower = single_mode(mass * 50, 2 * np.pi * n, zeta)
    study = WindStudy(
        tower, lambda f: wind.force_density(f, heights, heights / 150), (0.005, 3), 30, 30, 0.03
    )
    assert study.peaks([]).centre == study.peaks([]).corner == pytest.approx(peak_factor(n) * sigma, rel=0.01)
    assert peak_factor(n) * sigma == pytest.approx(0.0484, abs=5e-5)  # worked by hand from the same formulas
    found = study.sizer(0).at(0.01 * mass * 50).design
    assert found.damping_ratio[0] == pytest.approx(tuning.h2(0.01).damping_ratio, rel=0.06)


def test_a_corner_under_an_eccentric_force():
    """With equal frequencies and one force, the twist is the sway times e M / I, instant by instant."""
    study = WindStudy(
        torsional_tower(1.0, 100.0, 1.0, 1.0, 0.01), np.ones_like, (0.01, 1), 20, 30, 1, np.inf, 2.0, 1.0
    )
    peaks = study.peaks([])
    assert peaks.corner / peaks.centre == pytest.approx(np.hypot(1 + 0.02 * 10, 0.02 * 15))


def test_a_twist_with_no_load_changes_no_verdict():
    towers = single_mode(1.0, 1.0, 0.01), torsional_tower(1.0, 100.0, 1.0, 3.0, 0.01)
    plain, twisting = (
        WindStudy(tower, np.ones_like, (0.01, 2), 20, 30, comfort.wind_limit, eccentricity=1e-3).peaks([])
        for tower in towers
    )
    assert (twisting.corner, twisting.limit) == pytest.approx((plain.corner, plain.limit), rel=1e-3)
    assert plain.limit == comfort.wind_limit(1 / (2 * np.pi))


def deck(*shapes):
    """24 by 6 m."""
    x, y = (axis.ravel() for axis in np.meshgrid(np.linspace(0, 24, 25), np.linspace(0, 6, 9)))
    values = np.transpose([shape(x / 24, y / 6) for shape in shapes])
    count = len(shapes)
    omega = 2 * np.pi * np.linspace(2, 3.6, count)
    return from_points("deck", omega, np.full(count, 0.01), np.full(count, 1e4), np.c_[x, y], values)


def test_every_crest_is_found_and_a_level_ridge_has_its_middle():
    bending, twist, second = (
        lambda x, y: np.sin(np.pi * x),
        lambda x, y: np.sin(np.pi * x) * (2 * y - 1),
        lambda x, y: np.sin(2 * np.pi * x) * np.sin(np.pi * y),
    )
    crests = Crests.of(deck(bending, twist, second))
    assert crests.middles[0] == pytest.approx([12, 3])
    for mode, places in {1: [[12, 0], [12, 6]], 2: [[6, 3], [18, 3]]}.items():
        assert np.array(sorted(crests.points[crests.modes == mode].tolist())) == pytest.approx(
            np.array(places)
        )


def test_a_damped_deck_is_judged_on_both_edges():
    structure = deck(lambda x, y: np.sin(np.pi * x), lambda x, y: np.sin(np.pi * x) * (2 * y - 1))
    study = FootfallStudy(structure, footfall.pedestrian(), Crowd(0.5, 144), structure.spread(20), 0.5)
    on_the_edges = replace(study, points=np.array([[12.0, 0.0], [12.0, 6.0]]))
    for y in (0.0, 6.0):
        dampers = [Damper.tuned(1500, 12, 0.12, (12, y)), Damper.tuned(100, 22, 0.06, (12, y))]
        edges = on_the_edges.response(dampers).probes[..., :2].max(axis=(0, 1))
        assert study.response(dampers).probes.max() == pytest.approx(edges.max()) and np.ptp(edges) > 0.1


def test_each_lane_is_a_walk_of_its_own():
    structure = deck(lambda x, y: np.sin(np.pi * x) * (2 * y - 1))
    path, probes = np.array([[0, 3.0], [24, 3.0]]), [Probe((12, 0), "acceleration")]
    lanes, edge = Walk(path, 1.7, np.array([[0, 0], [0, 3]])), Walk(path + np.array([0, 3]), 1.7)
    both, one = (walk.unit_peaks(structure, [], probes, np.array([2.0]))[0].ravel() for walk in (lanes, edge))
    assert both == pytest.approx([0, one.item()], abs=1e-9) and one > 1e-4
    on_the_node = FootfallStudy(structure, footfall.pedestrian(), Walk(path, 1.7), path, 1)
    assert on_the_node.reach() < 1e-6 and replace(on_the_node, acts=lanes).reach() > 0.99


def test_limits():
    assert [comfort.wind_limit(0.2, use) for use in ("residence", "office")] == pytest.approx(
        [0.0835, 0.1253], abs=5e-5
    )
    assert comfort.floor_weighting([1, 4, 8, 32]) == pytest.approx([0.4, 0.8, 1, 0.5])
    assert [comfort.footbridge_comfort(a).split()[0] for a in (0.5, 0.6, 2, 3)] == [
        "maximum",
        "medium",
        "minimum",
        "unacceptable",
    ]


def test_a_spectrum_file(tmp_path):
    (path := tmp_path / "s.csv").write_text(
        "Tunnel run 4\nFrequency (Hz);PSD (kN²/Hz)\n0,5;1,5\n0;2,25\n", "utf-16"
    )
    assert np.array(read_spectrum(path)[:2]) == pytest.approx(np.array([[0, 0.5], [2.25e6, 1.5e6]]))
    for text, words in {"0,1\n0,2": "given twice", "0,1\n1,-2": "negative", "0,0\n1,0": "only zeros"}.items():
        path.write_text(f"frequency_hz,density_N2_per_hz\n{text}\n")
        with pytest.raises(InputError, match=words):
            read_spectrum(path)
    path.write_text("frequency (rad/s),S (N2 s)\n0,1\n1,2\n")
    with pytest.raises(InputError, match="per Hz or per rad/s"):
        read_spectrum(path)
    path.write_text("frequency_hz,density\n0,1\n1,2\n")
    with pytest.raises(InputError, match="no unit"):
        read_spectrum(path)
