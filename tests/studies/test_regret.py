from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tmdnb.loads import wind
from tmdnb.papers import printed
from tmdnb.structures import torsional_tower
from tmdnb.studies import regret, torsion
from tmdnb.studies.regret import CASE, DESIGN

STORM = torsion.Storm(
    wind.Spectrum(), 27340, 0.033, 30, seed=5, duration=300, start_up=0, step=0.25, surplus=300
)
STUDY = torsion.TorsionStudy(torsional_tower(2.5e6, 2.5e6, 0.75, 0.96, 0.01), STORM, 0.01, 1, 38)
DAMPINGS = [0.01, 0.03, 0.05, 0.07, 0.09]
AXES = {"frequency_ratio": [0.8, 1, 1.14, 1.28], "damping_ratio": DAMPINGS}
DESIGNS = torsion.grid(correlation=[0.0, 1.0], dashpot=["viscous"], system=[2, 3], **AXES)


@pytest.fixture(scope="module")
def found():
    return regret.search(STUDY, DESIGNS, judging_samples=64, finalists=4)


def plain_ratios(row, first, samples, **design):
    study = replace(STUDY, storm=replace(STORM, first_sample=first, samples=samples))
    one = pd.DataFrame([{**row[[*CASE[1:], *DESIGN]], **design}])
    return study.sample_ratios(one)[0, :, torsion.RESPONSES.index(row["response"])]


def test_the_winners_are_the_plain_searchs(found):
    plain = torsion.best(torsion.by_response(STUDY.mean_ratios(DESIGNS)), CASE).reset_index(drop=True)
    pd.testing.assert_frame_equal(found.winners.reset_index(drop=True), plain, atol=1e-4)


def test_regret_is_a_paired_difference_on_winds_that_chose_nothing(found):
    rows = regret.judge(found, found.optima.assign(frequency_ratio=1.14, damping_ratio=0.09))
    for _, row in rows.iterrows():
        best = {name: row[f"best_{name}"] for name in DESIGN}
        gap = plain_ratios(row, 64, 64) - plain_ratios(row, 64, 64, **best)
        error = gap.std(ddof=1) / 8
        expected = [gap.mean(), error, 3 * np.hypot(error, gap.std(ddof=1) / np.sqrt(30))]
        assert row[["regret", "standard_error", "tolerance"]].tolist() == pytest.approx(expected)


def test_the_optimum_passes_and_the_wrong_mode_fails(found):
    same = regret.judge(found, found.optima)
    assert same["passes"].all() and not same[["regret", "grid_steps"]].any(axis=None)
    modal = found.optima[found.optima["response"] != "acceleration"]
    swapped = regret.judge(
        found, modal.assign(frequency_ratio=np.where(modal["response"] == "twist", 1, 1.28))
    )
    assert not swapped["passes"].any() and (swapped["grid_steps"] == 2).all()


def test_correct_searches_pass_and_searches_on_too_few_winds_often_fail():
    random = np.random.default_rng(0)
    x = np.linspace(-4, 4, 81)[:, None]  # a valley whose floor tilts from wind to wind

    def share_failing(winds):
        winners = x[(0.1 * x**2 + x * random.normal(0, 0.2 / np.sqrt(winds), 4000)).argmin(axis=0)]
        gap = 0.1 * winners**2 + winners * random.normal(0, 0.2, (4000, 128))
        return np.mean(gap.mean(axis=1) > regret.tolerance(gap.std(axis=1, ddof=1), 128))

    assert share_failing(30) < 0.003 and share_failing(1) > 0.15


def test_chance_is_the_share_of_the_grid_that_passes_on_fresh_winds(found):
    shares = regret.judge(found, found.surfaces).groupby(CASE)[["passes", "chance"]].mean()
    assert 0.1 < shares["passes"].mean() == pytest.approx(shares["chance"].mean(), abs=0.06)
    assert shares.corr().iloc[0, 1] > 0.7


def test_only_entries_in_doubt_and_marked_get_more_winds(found):
    entries = found.surfaces.assign(settle=found.surfaces["correlation"] == 0)
    first, second = regret.judge(found, entries), regret.judge(found, entries, [96])
    again = first["settle"] & (abs(first["regret"] - first["tolerance"]) < 3 * first["standard_error"])
    assert again.any() and second["samples"].tolist() == np.where(again, 96, 64).tolist()
    pd.testing.assert_frame_equal(first[~again], second[~again])
    row = second[again].iloc[0]
    best = {name: row[f"best_{name}"] for name in DESIGN}
    assert row["regret"] == pytest.approx(
        np.mean(plain_ratios(row, 224, 96) - plain_ratios(row, 224, 96, **best))
    )


def test_each_resample_has_one_optimum_for_each_case(found):
    assert (found.resampled.groupby(["resample", *CASE]).size() == 1).all()
    assert len(found.resampled) == 20 * len(found.optima)
    assert len(found.optima) < len(found.resampled.drop_duplicates([*CASE, *DESIGN]))


@pytest.mark.parametrize(("response", "system"), [("displacement", 3), ("twist", 1), ("twist", 2)])
def test_the_textbook_design_is_near_the_least_exact_deviation(response, system):
    case = pd.DataFrame({"response": [response], "dashpot": "viscous", "system": system})
    tuning, damping = regret.textbook(STUDY, case)[DESIGN].iloc[0]

    def deviation(a, b):
        dampers = STUDY.dampers("viscous", system, a * tuning, b * damping)
        return STUDY.exact_deviations(dampers, 0)[torsion.RESPONSES.index(response)]

    assert deviation(1, 1) < min(deviation(0.97, 1), deviation(1.02, 1), deviation(1, 0.8), deviation(1, 1.3))


@pytest.mark.parametrize("exponent", [0.5, 2])
def test_the_textbook_power_law_damper_does_what_the_viscous_one_does(exponent):
    study = replace(STUDY, exponent=exponent, storm=replace(STORM, start_up=300))
    cases = torsion.grid(
        response=["displacement"], correlation=[0], dashpot=["viscous", "power_law"], system=[3]
    )
    rule = regret.textbook(study, cases)
    viscous, power_law = regret.ratios_on(study, rule, 0, 64).mean(axis=1)
    off = [rule[1:].assign(damping_ratio=factor * rule["damping_ratio"]) for factor in (0.4, 2.5)]
    assert power_law == pytest.approx(viscous, abs=0.02)
    assert power_law < regret.ratios_on(study, pd.concat(off), 0, 64).mean(axis=1).min()


def test_the_radius_decides_which_mode_the_acceleration_needs():
    case = pd.DataFrame({"response": ["acceleration"], "dashpot": "viscous", "system": 2})
    tunings = [regret.textbook(replace(STUDY, radius=r), case)["frequency_ratio"][0] for r in (30, 45)]
    assert tunings == pytest.approx([1, 1.28], abs=0.015)


def test_a_printed_damping_joins_the_grid_only_if_that_rounds_to_it():
    table = pd.DataFrame({"frequency_ratio": [1.27, 0.25, 0.95], "coefficient_ratio": [0.089, 0.013, 0.05]})
    assert regret.printed_designs(table, DAMPINGS)["damping_ratio"].tolist() == [0.07, 0.05, 0.05 / 0.95]


def test_the_controls_cover_every_case_and_differ_as_they_say(found):
    table = regret.printed_designs(printed("paper2_table_2"), DAMPINGS)
    entries = regret.controls(found, table, table)
    assert (entries.groupby(["entry", *CASE]).size() == 1).all() and len(entries) == 7 * len(found.optima)
    kinds = {name: rows.set_index(CASE).sort_index() for name, rows in entries.groupby("entry")}
    moved = kinds["the paper's, tuning 5% off"]["frequency_ratio"] / kinds["the paper"]["frequency_ratio"]
    assert abs(moved - 1).tolist() == pytest.approx([0.05] * len(moved))
    assert entries.loc[entries["settle"], "entry"].unique().tolist() == ["the paper"]
