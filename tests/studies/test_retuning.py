"""The two tall buildings, and the study that loads them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tmdnb import Load, Probe, benchmark_76, canton_tower, design_damper, frequency_response, simulate
from tmdnb.loads.wind import Spectrum
from tmdnb.studies import retuning

STUDY = retuning.TowerStudy(canton_tower(2, 0.02), 443.6, [618.0, 443.6], 2.0, 0.1, 300, 300, 8, 1)


@pytest.fixture(scope="module")
def runs():
    return STUDY.run_samples(0.02, 0.003, [0.0, 1.0])


def test_the_modal_masses_follow_from_the_floors_and_the_shapes():
    building, tower = benchmark_76(), canton_tower()
    shapes = building.shapes(building.levels.positions)
    products = shapes.T * building.levels.masses @ shapes
    assert np.allclose(products / building.modal_mass, np.eye(5), atol=1e-9)
    # The tower's come from its full model, with over 80% of each mode's energy along this axis.
    shares = tower.levels.masses @ tower.shapes(tower.levels.positions) ** 2 / tower.modal_mass
    assert ((shares > 0.8) & (shares < 1)).all()


def test_the_load_is_a_unit_force_whose_pressure_grows_with_height():
    pressure = STUDY.pattern.shares / STUDY.structure.levels.masses
    heights = STUDY.pattern.positions
    assert STUDY.pattern.shares.sum() == pytest.approx(1)
    assert pressure[-1] / pressure[10] == pytest.approx((heights[-1] / heights[10]) ** (2 * 0.22))


def test_each_load_gives_the_amplitude_that_f_stands_for(runs):
    """f = m ω² A / k, with A read from the time histories."""
    ideal, omega = design_damper(STUDY.structure, 0.02, 443.6), STUDY.structure.omega[0]
    table = retuning.means(runs).query("nonlinearity == 0 and level == 443.6").set_index(["load", "design"])
    for case in zip(retuning.LOADS, ("linear design", "bare", "linear design"), strict=True):
        amplitude = np.sqrt(2 * table["variance"][case])
        assert ideal.mass * omega**2 * amplitude / ideal.stiffness == pytest.approx(2.0, rel=0.01)


def test_the_winds_size_agrees_with_the_integral_of_its_spectrum():
    study, hz = replace(STUDY, samples=64), np.linspace(0.05, 0.5, 4000)
    ideal = [design_damper(study.structure, 0.02, 443.6)]
    gain = frequency_response(study.structure, ideal, study.pattern, [Probe(443.6)], 2 * np.pi * hz).probes
    variance = 0.45 * np.mean(abs(gain[:, 0]) ** 2 * Spectrum().density(hz))
    assert study.forces(0.02)["wind"] * np.sqrt(2 * variance) == pytest.approx(2 / 1.02**2, rel=0.05)


def test_the_shared_runs_equal_each_case_run_alone(runs):
    table = retuning.means(runs).query("nonlinearity == 1 and level == 618").set_index(["load", "design"])
    for name, load in STUDY.loads(0.02).items():
        for design, dampers in STUDY.designs(0.02, 0.003).items():
            alone = simulate(STUDY.structure, dampers, load, [Probe(618.0)], discard=load.time[-1] - 300)
            expected = alone.peak.mean(), alone.variance.mean(), alone.peak_stroke.sum(axis=1).mean()
            row = table.loc[(name, design), ["maximum", "variance", "peak_stroke"]]
            assert row.tolist() == pytest.approx(expected, rel=1e-4)


def test_paired_ratios_are_the_ratios_of_the_means(runs):
    keys = ["load", "nonlinearity", "level"]
    paired = retuning.paired_ratios(runs).set_index(keys)
    plain = retuning.ratios(retuning.means(runs)).set_index(keys)
    pd.testing.assert_frame_equal(paired[["maximum", "variance"]], plain[["maximum", "variance"]])
    assert ((paired["maximum_error"] > 0) == (paired.index.get_level_values("load") == "wind")).all()


def test_paired_errors_match_the_scatter_of_many_repeats():
    """Each level is a repeat. Most of the luck is shared, so unpaired errors would be far too large."""
    levels, samples, random = 2000, 32, np.random.default_rng(0)
    luck, own = (
        random.lognormal(0, 0.3, (2, levels, samples)),
        random.lognormal(0, 0.05, (2, 2, levels, samples)),
    )
    values = np.array([1.0, 0.7])[:, None, None] * own * luck[0]
    values[:, 1] *= luck[1] ** 0.3  # luck that the improved design has at both multiples
    index = pd.MultiIndex.from_product(
        [[1.0, 2.0], ["linear design", "improved design"], range(levels), range(samples)],
        names=["nonlinearity", "design", "level", "sample"],
    )
    runs = pd.DataFrame(
        {"maximum": values.ravel(), "variance": 1.0, "load": "wind", "mass_ratio": 0.02}, index
    )
    for base in (None, 1.0):
        found = retuning.paired_ratios(runs.reset_index(), less_that_at=base).query("nonlinearity == 2")
        assert found["maximum_error"].mean() == pytest.approx(found["maximum"].std(), rel=0.05)
    assert abs(found["maximum"].mean()) < 1e-3


def test_one_resonant_force_gives_the_usual_ratios_for_the_damper_that_it_was_sized_for(runs):
    force = STUDY.forces(0.02)["resonance, A with damper"]
    shared = STUDY.under_one_resonance({0.01: 0.002, 0.02: 0.003}, force).query("mass_ratio == 0.02")
    usual = retuning.paired_ratios(runs).query("load == 'resonance, A with damper' and nonlinearity == 1")
    columns = ["level", "maximum", "variance"]
    assert shared[columns].to_numpy() == pytest.approx(usual[columns].to_numpy(), rel=1e-4)


def test_each_row_of_the_map_of_sines_is_that_sine_run_alone():
    table = STUDY.under_sines({0.02: 0.003}, [1e7, 3e7], [0.9, 0.97, 1.05])
    row = table.query("force == 3e7 and frequency_ratio == 0.97 and level == 618").iloc[0]
    time = np.arange(3001) * 0.1
    sine = Load.single(STUDY.pattern, 3e7 * np.sin(0.97 * STUDY.structure.omega[0] * time), 0.1)
    designs = STUDY.designs(0.02, 0.003)
    linear = simulate(STUDY.structure, designs["linear design"], sine, [Probe(618.0)]).peak.item()
    improved = simulate(STUDY.structure, designs["improved design"], sine, [Probe(618.0)]).peak.item()
    assert len(table) == 12
    assert [row["linear_maximum"], row["maximum"]] == pytest.approx([linear, improved / linear], rel=1e-4)
