"""A tower along the wind and across it, against a worked example, time steps and the one-direction study."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lsim

from tmdnb import (
    Damper,
    Limits,
    Sizing,
    Tower,
    Variation,
    Wind,
    check_wind,
    comfort,
    read_storeys,
    torsional_tower,
)
from tmdnb.design import TowerDamper
from tmdnb.loads.buffeting import Buffeting, peak_factor
from tmdnb.loads.shedding import Shedding, canadian_peak
from tmdnb.papers import printed
from tmdnb.readers import EXAMPLES, Record
from tmdnb.readers.spectrum import LoadSpectrum
from tmdnb.studies.tower_wind import WindStudy

TOWER = Tower(150, 4e7, 0.3, 30)


def test_the_canadian_worked_example():
    """Its formula is reproduced. The spectrum, fitted to other tests, must be near it and not below."""
    stated = printed("more_worked_examples").set_index("example").loc["across"]
    assert canadian_peak(Shedding(33, 183, 30.5, 30.5), 0.2, 0.015, 176) == pytest.approx(
        stated["stated"], abs=stated["digits_to"]
    )
    speed = 33 / float(Buffeting(0.75, "III", 183, 30.5).mean_speed(183))
    tower = Tower(183, 176 * 30.5**2 * 183, 0.2, 30.5, structure_damping=0.015)
    ours = check_wind(tower, Wind(speed), dampers=[]).results["bare_across_acceleration"].item()
    assert 1 < ours / stated["stated"] < 1.2


@pytest.mark.parametrize(("depth", "strouhal"), [(15, 0.12), (45, 0.09), (60, 0.06)])
def test_the_shedding_test_uses_the_frequency_across_and_the_plans_strouhal_number(depth, strouhal):
    slight = LoadSpectrum(np.array([0.0, 5.0]), np.full(2, 1e6))
    tower = replace(TOWER, depth_m=depth, across_frequency_hz=0.25)
    shedding = check_wind(tower, Wind(across=slight), dampers=[]).checks[2]
    assert shedding.limit == pytest.approx(30 * 0.25 / strouhal)


def test_the_sway_across_with_a_damper_agrees_with_time_steps():
    """One period of a sum of sines has exactly the spectrum's variance, so there is no sampling error."""
    tower, m, k, c = replace(TOWER, depth_m=40, across_frequency_hz=0.35), 2e5, 9.3e5, 5e4
    speed = float(Buffeting(21, "III", 150, 30).mean_speed(150))
    f = np.fft.rfftfreq(2**15, 0.04)[1:]
    amplitudes = np.sqrt(2 * f[0] * Shedding(speed, 150, 30, 40).force_density(f)) * (f < 3.5)
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(f)))
    force = np.tile(np.fft.irfft(np.r_[0, amplitudes * phases / 2], norm="forward"), 2)
    mass, omega = 4e7 / 3, 0.7 * np.pi
    tower_row = np.array([-mass * omega**2 - k, k, -0.02 * mass * omega - c, c]) / mass
    a = np.array([[0, 0, 1, 0], [0, 0, 0, 1], tower_row, np.array([k, -k, c, -c]) / m])
    system = a, [[0], [0], [1 / mass], [0]], [tower_row, [-1, 1, 0, 0]], [[1 / mass], [0]]
    acceleration, stroke = lsim(system, force, 0.04 * np.arange(len(force)))[1][2**15 :].std(axis=0)
    verdict = check_wind(tower, dampers=[Damper(m, k, c)])
    assert verdict.results["damped_across_acceleration"].item() == pytest.approx(
        peak_factor(0.35) * acceleration, rel=0.005
    )
    assert verdict.results["peak_stroke"].item() >= 0.995 * peak_factor(0.35) * stroke


def test_a_twisting_tower_with_dampers_agrees_with_the_one_direction_study():
    dampers = [Damper.tuned(2e5, 1.85, 0.07, 3.0), Damper.tuned(5e4, 2.2, 0.05, -12.0)]
    gusts, heights = Buffeting(21, "III", 150, 30), np.linspace(0, 150, 401)
    plain = torsional_tower(4e7 / 3, 4e7 / 3 * (900 + 1600) / 12, 0.6 * np.pi, 0.72 * np.pi, 0.01)
    plain = replace(plain, damping_ratio=[0.01 + gusts.air_damping(0.3, 4e7 / 150), 0.01])
    study = WindStudy(
        plain,
        lambda f: gusts.force_density(f, heights, heights / 150),
        (0.006, 3.6),
        30,
        40,
        comfort.wind_limit,
        1,
        3,
        0.6,
    )
    row = check_wind(
        replace(TOWER, depth_m=40, torsion_to_sway=1.2), Wind(correlation=0.6), dampers=dampers
    ).results.iloc[0]
    peaks = study.peaks(dampers)
    ours = row[["damped_peak_acceleration", "damped_centre_acceleration", "acceleration_limit"]].tolist()
    assert ours == pytest.approx([peaks.corner, peaks.centre, peaks.limit], rel=0.003)


def test_a_base_moment_is_the_force_on_a_straight_mode_times_the_height(tmp_path):
    f = np.geomspace(0.003, 4, 900)
    density = Shedding(float(Buffeting(21, "III", 150, 30).mean_speed(150)), 150, 30, 30).force_density(f)
    published = check_wind(TOWER, dampers=[]).checks[1].response
    for heading, values in {
        "density_kN2_per_hz": density / 1e6,
        "moment PSD (kN·m)²/Hz": density * 150**2 / 1e6,
    }.items():
        pd.DataFrame({"frequency_hz": f, heading: values}).to_csv(tmp_path / "s.csv", index=False)
        own = check_wind(TOWER, Wind(across=tmp_path / "s.csv"), dampers=[]).checks[1]
        assert own.response == pytest.approx(published, rel=0.002) and "measured" in own.source


def test_a_mode_that_bulges_takes_more_force_than_a_straight_one():
    shear = Tower(width_m=20, storeys=read_storeys(EXAMPLES / "storeys.csv"))
    straight = Tower(71, 3 * shear.mode.mass, shear.mode.frequency_hz, 20)
    ratio = np.divide(*(check_wind(tower, dampers=[]).checks[1].response for tower in (shear, straight)))
    assert 1.1 < ratio < 4 / np.pi  # which a quarter sine would give under an even load


def test_a_narrow_peak_in_a_wind_record_is_kept():
    """The reference steps the record itself."""
    random, time = np.random.default_rng(0), 0.25 * np.arange(16_000)
    force = 1e4 * np.sin(
        2 * np.pi * (np.outer(time, random.normal(0.2, 0.003, 200)) + random.random(200))
    ).sum(axis=1)
    verdict = check_wind(Tower(180, 3e7, 0.2, 30), Wind(along=Record(force, 0.25, False, [])), dampers=[])
    w = 0.4 * np.pi
    exact = peak_factor(0.2) * lsim(([1e-7, 0, 0], [1, 0.02 * w, w**2]), force, time)[1].std()
    assert verdict.checks[0].response == pytest.approx(exact, rel=0.1)


def test_one_mass_is_tuned_for_each_direction_and_survives_the_band(tmp_path):
    tower = replace(TOWER, building_mass_kg=5e7, depth_m=40, across_frequency_hz=0.36)
    verdict = check_wind(tower, variation=Variation(0.05))
    (damper,) = verdict.dampers
    assert verdict.passes and damper.across.omega / damper.along.omega == pytest.approx(1.2, rel=0.04)
    verdict.write(tmp_path)
    assert check_wind(tower, dampers=tmp_path / "dampers.csv").dampers == verdict.dampers
    for along, across in [(0.95, 1.05), (1.05, 0.95), (0.95, 0.95), (0.98, 1.01)]:
        as_built = replace(tower, frequency_hz=0.3 * along, across_frequency_hz=0.36 * across)
        assert check_wind(as_built, dampers=tmp_path / "dampers.csv").passes
    assert not check_wind(tower, dampers=[TowerDamper(None, damper.across)]).passes
    assert not check_wind(
        tower, sizing=Sizing(total_mass_kg=0.97 * damper.mass), variation=Variation(0.05)
    ).passes


def test_a_slow_twist_gets_dampers_of_its_own():
    verdict = check_wind(replace(TOWER, torsion_to_sway=0.7), Wind(eccentricity_share=0.25), Limits(0.1))
    assert verdict.passes and list(verdict.order["direction"]) == ["both", "along", "along"]
