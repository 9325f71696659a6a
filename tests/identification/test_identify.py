"""`identify` on records whose modes are known. tests/bench/identification.py holds the full study."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal

from tests.identification import records
from tmdnb.checks import InputError
from tmdnb.identification import identify, measure

STEP = 0.01


def ringing(frequency, damping, seconds, noise=0.01, seed=0):
    time = np.arange(0, seconds, STEP)
    omega = 2 * np.pi * frequency
    decay = np.exp(-damping * omega * time) * np.sin(omega * np.sqrt(1 - damping**2) * time)
    return decay + noise * np.random.default_rng(seed).normal(size=len(time))


def swaying(frequency, damping, seconds, seed=0):
    """Ambient vibration from scipy's own solver, and so not from the filter in `records`."""
    random = np.random.default_rng(seed)
    omega = 2 * np.pi * frequency
    system = signal.cont2discrete(([omega**2], [1, 2 * damping * omega, omega**2]), STEP)
    motion = signal.lfilter(system[0][0], system[1], random.normal(size=round((seconds + 200) / STEP)))
    motion = motion[round(200 / STEP) :]
    return motion / motion.std() + 0.1 * random.normal(size=len(motion))


def agrees(mode, frequency, damping):
    return (
        abs(mode.frequency_hz - frequency) < 3.5 * mode.frequency_error_hz
        and abs(mode.damping_ratio - damping) < 3.5 * mode.damping_error
    )


def test_the_errors_are_neither_too_small_nor_too_large():
    scores = []
    for kind in records.QUICK:
        for seed in range(4):
            case = records.draw(kind, seed)
            scores.append(records.scores(case, measure(case.values, case.step, case.band).table))
    scores = pd.concat(scores)
    assert scores["found"].mean() > 0.9 and scores["right_kind"].mean() > 0.9
    for column in ("frequency_score", "damping_score"):
        size = scores[column].dropna().abs()
        assert (size < 2).mean() > 0.88 and 0.45 < size.median() < 0.85  # 0.954 and 0.67 for a normal law


def test_a_decay_is_fitted_as_well_as_by_least_squares_in_time():
    values = ringing(2.0, 0.01, 30, noise=0.05)

    def model(time, frequency, damping, size, phase):
        omega = 2 * np.pi * frequency
        return size * np.exp(-damping * omega * time) * np.sin(omega * np.sqrt(1 - damping**2) * time + phase)

    best, covariance = optimize.curve_fit(model, STEP * np.arange(len(values)), values, [2, 0.01, 1, 0])
    [mode] = identify(values, STEP, (1, 10)).itertuples()
    errors = np.sqrt(covariance.diagonal()[:2])
    assert np.all(abs([mode.frequency_hz, mode.damping_ratio] - best[:2]) < errors)
    assert [mode.frequency_error_hz, mode.damping_error] == pytest.approx(errors, rel=0.4)


def test_ambient_errors_are_near_the_least_that_theory_allows():
    found = measure(swaying(2.0, 0.01, 2000), STEP, (1, 10))
    [mode] = found.table.itertuples()
    least = 0.01 / np.sqrt(0.01 * 2 * np.pi * 2.0 * 2000)
    assert agrees(mode, 2.0, 0.01) and 0.9 < mode.damping_error / least < 1.4
    assert mode.excitation == "ambient" and "ambient vibration" in found.notes[0] and not found.warnings


def test_the_fitted_spectrum_has_the_records_variance():
    values = swaying(2.0, 0.01, 600)
    [spectrum] = measure(values, STEP, (1, 10)).spectra
    assert np.trapezoid(spectrum.to_numpy(), spectrum.index, axis=0) == pytest.approx(values.var(), rel=0.15)


def test_each_jump_is_found_and_the_quiet_before_them_is_left_out():
    jump = ringing(3.0, 0.01, 10, noise=0)
    values = np.r_[np.zeros(500), jump, -0.7 * jump, jump] + 0.01 * np.random.default_rng(0).normal(size=3500)
    found = measure(values, STEP, (1, 10))
    assert [piece.start * STEP for piece in found.pieces] == pytest.approx([5.3, 15.3, 25.3], abs=0.3)
    assert "3 free decays" in found.notes[0] and agrees(found.table.loc[1], 3.0, 0.01)


def test_a_time_span_leaves_out_the_rest():
    values = np.r_[ringing(5.0, 0.02, 10), ringing(3.0, 0.01, 10), np.nan]
    found = measure(values, STEP, (1, 10), time_span=(10, 20))
    [mode] = found.table.itertuples()
    assert agrees(mode, 3.0, 0.01) and found.pieces == [slice(1000, 2000)] and "10 to 20 s" in found.notes[0]


def test_decays_that_disagree_widen_the_error():
    def error(dampings):
        jumps = [ringing(3.0, damping, 15, seed=seed) for seed, damping in enumerate(dampings)]
        return identify(np.concatenate(jumps), STEP, (1, 10))["damping_error"].item()

    assert error([0.01] * 4) < 1e-4 and error([0.008, 0.012, 0.009, 0.013]) > 5e-4


def test_close_modes_in_a_record_with_no_noise():
    values = ringing(2.0, 0.01, 30, 0) + ringing(2.06, 0.015, 30, 0) + ringing(7.0, 0.02, 30, 0)
    table = identify(values, STEP, (1, 10))
    assert list(table["frequency_hz"]) == pytest.approx([2.0, 2.06, 7.0], rel=1e-4)
    assert list(table["damping_ratio"]) == pytest.approx([0.01, 0.015, 0.02], rel=1e-2)


def test_two_channels_part_modes_of_nearly_one_frequency():
    east, north = swaying(2.0, 0.01, 1200, seed=1), swaying(2.01, 0.02, 1200, seed=2)
    table = identify(np.c_[east + 0.3 * north, north - 0.3 * east], STEP, (1, 10)).set_index("channel")
    assert agrees(table.loc[1], 2.0, 0.01) and agrees(table.loc[2], 2.01, 0.02)


def test_a_weak_mode_beside_the_notch_that_one_force_makes():
    """One force drives both modes, so their responses cancel at a frequency near the weak one."""
    random = np.random.default_rng(0)
    frequency, damping = np.array([2.0, 4.0]), np.array([0.01, 0.02])
    modal = records.ambient_response(random, frequency, damping, 0.04, 100_000, one_force=True)
    table = identify(modal @ [1, 0.2] + 0.01 * random.normal(size=len(modal)), 0.04, (1, 10))
    assert len(table) == 2 and agrees(table.loc[1], 2.0, 0.01) and agrees(table.loc[2], 4.0, 0.02)


def test_friction_is_not_taken_for_two_modes():
    time = np.arange(0, 30, STEP)
    values = np.maximum(1 - time / 20, 0) * np.sin(4 * np.pi * time)
    values += 0.01 * np.random.default_rng(0).normal(size=len(time))
    assert list(identify(values, STEP, (1, 10))["frequency_hz"]) == pytest.approx([2.0], rel=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_noise_gives_no_mode(seed):
    case = records.draw("noise alone", seed)
    table = identify(case.values, case.step, case.band)
    assert table.empty and "damping_error" in table and "No mode" in table.attrs["notes"][0]


@pytest.mark.parametrize("wander", [0, 0.01])
def test_a_harmonic_is_named_and_left_out(wander):
    values = swaying(3.0, 0.01, 600)
    pace = 1.9 * (1 + wander * np.sin(np.arange(len(values)) * STEP / 9))
    found = measure(values + np.sin(2 * np.pi * STEP * pace.cumsum()), STEP, (1, 10))
    [mode] = found.table.itertuples()
    assert agrees(mode, 3.0, 0.01) and re.search(r"1\.(9|89|91) Hz does not die away", found.notes[1])


def test_a_mode_is_found_under_a_harmonic_beside_it():
    values = swaying(2.0, 0.02, 600)
    found = measure(values + 2 * np.sin(2 * np.pi * 2.0508 * STEP * np.arange(len(values))), STEP, (1, 10))
    [mode] = found.table.itertuples()
    assert agrees(mode, 2.0, 0.02) and "2.05 Hz does not die away" in found.notes[1]


def test_a_decay_that_is_cut_off_early_among_many_lines():
    [mode] = identify(ringing(15.0, 0.0005, 30), STEP, (1, 40)).itertuples()
    assert agrees(mode, 15.0, 0.0005) and mode.damping_error < 2e-6


def test_a_short_record_says_how_long_it_should_be_and_that_is_enough():
    with pytest.warns(UserWarning, match="too short") as caught:
        identify(swaying(1.0, 0.005, 250), STEP, (0.5, 3))
    minutes = int(re.search(r"about (\d+) minutes", str(caught[0].message))[1])
    tables = [measure(swaying(1.0, 0.005, 60 * minutes, seed), STEP, (0.5, 3)).table for seed in range(1, 6)]
    assert 0.1 < pd.concat(tables)["damping_error"].median() / 0.005 < 0.3


def test_a_record_too_short_to_show_any_decay_says_so():
    with pytest.warns(UserWarning, match=r"too short.* \d+ minutes"):
        identify(swaying(1.0, 0.003, 15), STEP, (0.5, 3))


def test_clipping_is_noticed():
    assert "clipped" in measure(ringing(3.0, 0.01, 20).clip(-0.5, 0.5), STEP, (1, 5)).warnings[0]
    assert not measure(np.round(20 * ringing(3.0, 0.01, 20)), STEP, (1, 5)).warnings


def test_units_offsets_and_idle_channels_do_not_matter():
    values = ringing(3.0, 0.01, 20)
    plain = identify(values, STEP, (1, 10)).iloc[0, :2].to_list()
    for same in (1e-9 * values, 1e6 * values + 9.81e6, np.c_[0 * values, values, values], list(values)):
        assert identify(same, STEP, (1, 10)).iloc[0, :2].to_list() == pytest.approx(plain, rel=2e-3)
    for band in (None, (0, 1000), (2.995, 3.005)):
        assert identify(values, STEP, band).iloc[0, :2].to_list() == pytest.approx(plain, rel=5e-3)
    assert identify(values, STEP, (3.101, 3.102)).empty


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": np.ones((3, 2000))}, "transpose"),
        ({"values": np.ones((40, 2, 2))}, "shape"),
        ({"values": []}, "shape"),
        ({"values": ["a"] * 50}, "real numbers"),
        ({"values": np.ones(50) * 1j}, "real numbers"),
        ({"values": np.arange(10)}, "too short"),
        ({"values": np.r_[np.ones(50), np.nan]}, "Sample 51 of channel 1 is nan"),
        ({"values": 9.81 + 0.1 * np.arange(500)}, "straight line"),
        ({"time_span": (25, 30)}, "from 0 to 20 s"),
        ({"time_span": 5}, "two times"),
        ({"step": 0}, "step"),
        ({"step": 100}, "not the sampling rate"),
        ({"band_hz": 3}, "two frequencies"),
        ({"band_hz": (5, 1)}, "lower frequency first"),
        ({"band_hz": (-1, 5)}, "negative"),
        ({"band_hz": (0.05, 0.2)}, "too short.* 160 s of free decay"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        identify(**({"values": ringing(3.0, 0.01, 20), "step": STEP, "band_hz": (1, 10)} | change))
