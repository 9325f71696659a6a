"""One row for each printed result, design or testable claim, and the rule that gives it a status."""

from dataclasses import dataclass, fields, replace

import pandas as pd

from tmdnb.papers import errata

STATUSES = {
    "reproduced": "within tolerance, from what the paper states",
    "reconstructed": "within tolerance, given a named assumption where the paper is silent or wrong",
    "fitted": "used to calibrate something, so no evidence",
    "misprint": "the paper is shown to be wrong, and the corrected value is checked",
    "differs": "a known disagreement, listed with its reason; the computed value is pinned",
    "failed": "anything else",
}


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


COLUMNS = [field.name for field in fields(Row)]


def judge(row: Row, *, at_most: bool = False) -> Row:
    """The row with the status that it earns. `row.status` is the one it gets if it agrees with the print.

    With `at_most`, any value below the printed one agrees too. A row listed in the errata that disagrees with
    the print must agree with the value pinned there instead.
    """
    excess = row.computed - row.printed
    if (excess if at_most else abs(excess)) <= row.tolerance * (1 + 1e-9):  # decimals are not exact in binary
        return row
    erratum = errata().get((row.paper, row.item, row.key))
    if erratum is None:
        return _with(row, "failed", "")
    tolerance = row.tolerance if pd.isna(erratum.tolerance) else erratum.tolerance
    if abs(row.computed - erratum.expected) <= tolerance * (1 + 1e-9):
        return _with(row, erratum.status, erratum.reason)
    return _with(row, "failed", f"The errata expect {erratum.expected:g} ± {tolerance:g}.")


def _with(row: Row, status: str, reason: str) -> Row:
    return replace(row, status=status, note=f"{row.note} {reason}".strip())


def totals(scorecard: pd.DataFrame) -> pd.DataFrame:
    """How many rows have each status, by paper and in all."""
    counts = pd.crosstab(scorecard["paper"], scorecard["status"]).reindex(
        columns=list(STATUSES), fill_value=0
    )
    counts.loc["all"] = counts.sum()
    return counts.astype(int).rename_axis(index="paper", columns=None)
