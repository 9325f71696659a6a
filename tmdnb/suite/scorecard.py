"""One row for each printed result, design or testable claim, and the rule that gives it a status."""

import math
from dataclasses import dataclass, fields, replace

import pandas as pd

from tmdnb.papers import Erratum, errata, retired_errata

STATUSES = {
    "reproduced": "within tolerance, from what the paper states",
    "reconstructed": "within tolerance, given a named assumption where the paper is silent or wrong",
    "fitted": "used to calibrate something, so no evidence",
    "misprint": "the paper is shown to be wrong, and the corrected value is checked",
    "differs": "not confirmed: a known disagreement, or undecided; listed with its reason, and pinned",
    "failed": "anything else",
}
VERDICTS = ("agrees", "disagrees", "misprint", "no evidence", "holds", "does not hold", "undecided")
_SLACK = 1 + 1e-9  # decimals are not exact in binary


@dataclass(frozen=True)
class Row:
    paper: int
    item: str
    key: str
    printed: float
    computed: float
    tolerance: float
    status: str
    note: str
    notebook: str
    finding: str = ""  # the line of findings.csv that this row supports
    verdict: str = ""  # one of VERDICTS
    standard_error: float = math.nan  # of `computed`, if it comes from random samples
    grid_steps: float = math.nan  # from a printed design to our optimum
    chance: float = math.nan  # the share of the grid that would pass the same test
    printed_design: str = ""  # in words, if the row judges a design by its regret
    our_design: str = ""  # the optimum against which that regret is measured


COLUMNS = [field.name for field in fields(Row)]


def judge(row: Row, *, at_most: bool = False) -> Row:
    """The row with the status that it earns. `row.status` is the one it gets if it agrees with the print.

    With `at_most`, any value below the printed one agrees too. A row listed in the errata that disagrees with
    the print must agree with the value pinned there instead, and is undecided only if the errata's reason
    begins with that word. A claim arrives with its verdict.
    """
    is_claim = bool(row.verdict)
    excess = row.computed - row.printed
    miss = excess if at_most else abs(excess)
    if miss <= row.tolerance * _SLACK:
        return replace(row, verdict="no evidence" if row.status == "fitted" else row.verdict or "agrees")
    row = replace(row, verdict=row.verdict or "disagrees")
    erratum = _erratum(row)
    if erratum is None:
        return _with(row, "failed", "")
    tolerance = row.tolerance if pd.isna(erratum.tolerance) else erratum.tolerance
    if not abs(row.computed - erratum.expected) <= tolerance * _SLACK:
        return _with(row, "failed", f"The errata expect {erratum.expected:g} ± {tolerance:g}.")
    undecided = erratum.reason.startswith("Undecided")
    if is_claim and (row.verdict == "undecided") != undecided:
        return _with(row, "failed", f"The errata expect another verdict: {erratum.reason}")
    if erratum.status == "misprint":
        row = replace(row, verdict="misprint")
    elif undecided:
        row = replace(row, verdict="undecided")
    return _with(row, erratum.status, erratum.reason)


def _erratum(row: Row) -> Erratum | None:
    """The row's erratum. The retired ones are kept for compatibility with copies of released notebooks."""
    where = row.paper, row.item, row.key
    if not row.finding and where in retired_errata("0.1"):  # only release 0.1 had rows without a finding
        return retired_errata("0.1")[where]
    return errata().get(where) or retired_errata("0.2").get(where)


def _with(row: Row, status: str, reason: str) -> Row:
    return replace(row, status=status, note=f"{row.note} {reason}".strip())


def totals(scorecard: pd.DataFrame) -> pd.DataFrame:
    """How many rows have each status, by paper and in all."""
    counts = pd.crosstab(scorecard["paper"], scorecard["status"]).reindex(
        columns=list(STATUSES), fill_value=0
    )
    counts.loc["all"] = counts.sum()
    return counts.astype(int).rename_axis(index="paper", columns=None)
