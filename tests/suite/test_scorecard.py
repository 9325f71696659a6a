from dataclasses import replace

import pandas as pd
import pytest

from tmdnb.checks import SolverError
from tmdnb.papers import printed
from tmdnb.suite import Report, begin
from tmdnb.suite.report import ScorecardFailure
from tmdnb.suite.scorecard import Row, judge

ROW = Row(1, "Table 9", "cell", 0.5, 0.5, 0.01, "reproduced", "", "13")
MISPRINT = Row(1, "Table 3", "zeta=0.125 f=1", 0.0116, 0.016, 5e-5, "reconstructed", "", "13")


@pytest.mark.parametrize(
    ("row", "at_most", "status"),
    [
        (replace(ROW, computed=0.51), False, "reproduced"),
        (replace(ROW, computed=0.511), False, "failed"),
        (replace(ROW, computed=0.1), False, "failed"),
        (replace(ROW, computed=0.1), True, "reproduced"),
        (replace(ROW, computed=float("nan")), True, "failed"),
        (MISPRINT, False, "misprint"),
        (replace(MISPRINT, computed=0.0161), False, "failed"),
    ],
)
def test_statuses(row, at_most, status):
    assert judge(row, at_most=at_most).status == status


def test_every_erratum_has_one_row_and_a_reason():
    errata = printed("errata")
    assert not errata.duplicated(["paper", "item", "key"]).any()
    assert set(errata["status"]) == {"misprint", "differs"} and errata["reason"].str.endswith(".").all()


def test_a_failed_row_is_written_before_it_raises(tmp_path):
    report = Report("13_critical_coefficient", set(), str(tmp_path))
    report.claim("Section 9", "always", [True, False])
    with pytest.raises(ScorecardFailure, match=r"printed 1, computed 0\.5"):
        report.finish(pd.DataFrame({"x": [1.0]}))
    assert pd.read_csv(tmp_path / "scorecard.csv")["status"].tolist() == ["failed"]


def test_nan_never_reaches_a_table(tmp_path):
    with pytest.raises(SolverError, match="peak is not a finite number"):
        Report("22_bare_tower", set(), str(tmp_path)).finish(pd.DataFrame({"peak": [1.0, float("nan")]}))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("margins", "in_general", "verdict"),
    [
        ([3.1, 9], False, "holds"),
        ([2.9, 9], False, "undecided"),
        ([-2.9, 9], False, "undecided"),
        ([-3.1, 9], False, "does not hold"),
        ([-9, 9, 9, 9], True, "holds"),
        ([-9, 0, 9, 9], True, "undecided"),
        ([-9, -9, 9, 9], True, "does not hold"),
        ([float("nan")], False, "undecided"),
    ],
)
def test_a_sampled_claim_is_decided_only_beyond_three_standard_errors(margins, in_general, verdict):
    report = Report("23_viscous_dampers", set(), "")
    report.sampled_claim("Section 9", "it is so", margins, 1.0, in_general=in_general)
    row = report.scorecard.iloc[0]
    assert (row["verdict"], row["status"]) == (verdict, "reproduced" if verdict == "holds" else "failed")


def test_a_claim_on_no_case_is_refused():
    with pytest.raises(ValueError, match="could not fail"):
        Report("23_viscous_dampers", set(), "").claim("Section 9", "it is so", [])


def test_a_findings_verdict_follows_from_its_rows():
    report = Report("13_critical_coefficient", set(), "")
    for name, options in {"a": {}, "b": {"assuming": "x"}, "c": {"fitted": True}}.items():
        with report.finding(name, "It is 1.", rests_on="nothing"):
            report.compare(name, "value", 1, 1, 0, **options)
    with report.finding("d", "It is 1.", rests_on="nothing"):
        report.compare("d", "value", 1, 2, 0)
    with report.finding("e", "It is drawn.", rests_on="nothing"):
        pass
    expected = ["Agrees", "Agrees, on our assumptions", "Fitted, so no evidence", "FAILED", "Not checked"]
    assert report.findings["verdict"].tolist() == expected


def test_a_pass_can_be_no_evidence_but_a_miss_still_fails():
    report = Report("26", set(), "")
    for computed in (0, 1):
        report.compare("Table 9", f"row {computed}", 0, computed, 0.1, no_evidence=True)
    rows = report.scorecard[["status", "verdict"]].to_numpy().tolist()
    assert rows == [["reproduced", "no evidence"], ["failed", "disagrees"]]


def test_a_row_in_doubt_or_about_another_model_is_undecided():
    report = Report("14", set(), "")
    for computed in (0.099, 0.101):
        report.compare("Table 9", f"row {computed}", 0, computed, 0.1, at_most=True, in_doubt=True)
    with report.finding("Section 3.1", "It is heavy.", rests_on="another model"):
        report.compare_text("Section 3.1", "mass (t)", 212734)
    assert report.scorecard[["status", "verdict"]].to_numpy().tolist() == [["differs", "undecided"]] * 3
    report.compare_text("Section 3.1", "mass (t)", 200000)
    assert report.scorecard["status"].iloc[-1] == "failed"


def test_a_claim_about_a_withheld_input_is_undecided_and_never_refuted():
    report = Report("14_canton_tower", set(), "")
    report.claim("Section 9", "it is so", [False], refutable=False)
    assert report.scorecard[["verdict", "status"]].values.tolist() == [["undecided", "failed"]]


def test_a_released_copy_is_at_its_own_defaults():
    released = {"start_up": 600.0, "radius": 38.0, "output_dir": ""}
    assert begin("22_bare_tower", dict(released)).at_defaults()
    assert begin("22_bare_tower", released | {"surplus": 600.0}).changed == {"start_up", "radius"}
