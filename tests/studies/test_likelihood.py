"""The likelihood test, on searches whose true model is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tmdnb.loads import wind
from tmdnb.structures import torsional_tower
from tmdnb.studies import likelihood, regret, torsion

STORM = torsion.Storm(wind.Spectrum(), 27340, 0.033, 30, 5, duration=300, start_up=0, step=0.3, surplus=300)
TOWER = torsional_tower(2.5e6, 2.5e6, 0.75, 0.96, 0.01)
STUDY = torsion.TorsionStudy(TOWER, STORM, 0.01, 1, 40, single_precision=True)
GRID = np.arange(2, 11) / 100
TUNINGS = [1.225, 1.25, 1.275, 1.3]


def test_the_probability_of_winning_is_that_of_a_normal_mean():
    """Of two dampings, the second wins if the mean of 30 differences is negative."""
    differences = stats.norm.ppf((np.arange(1000) + 0.5) / 1000, loc=0.1)
    ratios = np.array([[np.zeros(1000), differences]])
    found = likelihood.winning_probabilities(ratios, np.random.default_rng(0))
    assert found[0, 1] == pytest.approx(stats.norm.cdf(-0.1 * np.sqrt(30)), abs=0.03)


def test_z_has_zero_mean_and_unit_variance_if_the_probabilities_are_right():
    random = np.random.default_rng(0)
    probabilities = random.dirichlet(np.ones(6), 40)
    tables = random.multinomial(1, probabilities, (4000, 40)).argmax(axis=2)
    scores = [likelihood.z_score(probabilities, table) for table in tables]
    assert [np.mean(scores), np.std(scores)] == pytest.approx([0, 1], abs=0.05)
    assert likelihood.z_score(np.ones((3, 1)), [0, 0, 0]) == 0


@pytest.fixture(scope="module")
def winners():
    """A table like the paper's: 40 searches over both tuning and damping, each on 30 storms of its own."""
    case = {"response": ["twist"], "correlation": [0.5], "dashpot": ["viscous"], "system": [2]}
    designs = torsion.grid(**case, frequency_ratio=TUNINGS, damping_ratio=GRID)
    means = regret.ratios_on(STUDY, designs, 10_000, 40 * 30).reshape(len(designs), 40, 30).mean(axis=2)
    return designs.iloc[means.argmin(axis=0)]


@pytest.fixture(scope="module")
def repeated(winners):
    return likelihood.repeat_search(STUDY, winners, GRID, 0, 768)


def test_the_true_model_is_accepted(repeated):
    assert abs(repeated.z) < 3
    table = repeated.table
    assert table["expected_damping"].mean() == pytest.approx(table["damping_ratio"].mean(), abs=0.005)


def test_the_standard_error_of_z_is_its_scatter_over_other_storms(winners):
    repeats = [likelihood.repeat_search(STUDY, winners, GRID, 384 * n, 384) for n in range(12)]
    scatter = np.std([each.z for each in repeats], ddof=1)
    assert 0.5 < np.mean([each.z_error for each in repeats]) / scatter < 2  # 12 repeats fix it only roughly


@pytest.mark.parametrize("steps", [-2, 2])
def test_a_wrong_damping_is_rejected(repeated, steps):
    assert repeated.moved(steps).z < -6


@pytest.mark.parametrize("offset", [0.7, 1.4])
def test_a_wrong_offset_is_rejected(winners, offset):
    assert likelihood.repeat_search(replace(STUDY, offset=offset), winners, GRID, 0, 384).z < -3


@pytest.mark.parametrize("factor", [0.75, 1.25])
def test_a_wrong_mass_is_rejected(winners, factor):
    """The paper prints dashpot coefficients, so a heavier damper has a smaller damping ratio."""
    same_dashpots = winners.assign(damping_ratio=winners["damping_ratio"] / factor)
    wrong = replace(STUDY, mass_ratio=0.01 * factor)
    assert likelihood.repeat_search(wrong, same_dashpots, GRID / factor, 0, 384).z < -3


def test_parts_join_into_the_whole(repeated):
    parts = [repeated.where("frequency_ratio < 1.26"), repeated.where("frequency_ratio > 1.26")]
    whole = likelihood.join(parts)
    assert all(len(part.designs) for part in parts)
    assert [whole.z, whole.z_error] == pytest.approx([repeated.z, repeated.z_error])
    pd.testing.assert_frame_equal(whole.table, pd.concat([part.table for part in parts], ignore_index=True))
