from dataclasses import replace

import pandas as pd
import pytest

from tmdnb.checks import SolverError
from tmdnb.papers import printed
from tmdnb.suite import Report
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
