"""A notebook's link to the suite: checked parameters in, and figures, results and scorecard rows out."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from tmdnb import papers, plots
from tmdnb.checks import Array, SolverError
from tmdnb.papers import DECISIVE
from tmdnb.suite import answers, catalog, display, findings, interactive
from tmdnb.suite.files import write_whole
from tmdnb.suite.parameters import coerce
from tmdnb.suite.scorecard import COLUMNS, Row, judge
from tmdnb.suite.tables import csv_bytes


class ScorecardFailure(AssertionError):
    """A computed value agrees with neither the paper nor the errata."""


class Report:
    def __init__(self, notebook: str, changed: set[str], output_dir: str) -> None:
        self.notebook = notebook
        self.paper = int(notebook[0])
        self.changed = changed
        self.folder = Path(output_dir).expanduser() if output_dir else None
        self._rows: dict[tuple[str, str], Row] = {}  # by item and key, so that a cell can be run again
        self._findings: dict[str, findings.Finding] = {}
        self._finding = ""
        if self.folder:
            self.folder.mkdir(parents=True, exist_ok=True)

    def at_defaults(self, *, apart_from: Iterable[str] = ()) -> bool:
        """Whether the inputs are the paper's case, for which the text was written."""
        return self.changed <= set(apart_from)

    def figure(self, figure: Figure, name: str, *, checked: bool = True) -> None:
        """Show a figure and save it. Unless it plots rounding noise, nbval checks a digest of its data."""
        picture = display.show_figure(figure, name, checked)
        if self.folder:
            (self.folder / f"{name}.png").write_bytes(picture)

    def animation(
        self, figure: Figure, update: Callable[[Any], Any], frames: Iterable[Any], name: str
    ) -> None:
        """Show and save a short loop, calling `update` with each frame to redraw the figure."""
        picture = interactive.show_animation(figure, update, frames, name)
        if self.folder:
            (self.folder / f"{name}.png").write_bytes(picture)

    sliders = staticmethod(interactive.sliders)

    def check(
        self,
        asked: str,
        attempt: Any,
        key: str,
        within: float = answers.USUAL_TOLERANCE,
        *,
        graded: bool = False,
    ) -> None:
        """Say whether an attempt at an exercise is right. `refresh` writes these calls, with their keys."""
        answers.check(asked, attempt, key, within, changed=self.changed, graded=graded)

    def progress(self, label: str) -> display.ProgressBar:
        """A bar for a long computation. Call it with (done, total); it goes away at the end."""
        return display.ProgressBar(label)

    @contextmanager
    def finding(self, source: str, says: str, *, rests_on: str, evidence: str = "") -> Iterator[None]:
        """One line of the findings: a table, figure or claim (`source`), and what the paper `says` there.

        The rows that are added inside the block decide its verdict; with none, it is "not checked".
        `evidence` gives our own figures, and `rests_on` the method and what we had to supply. All three are
        whole sentences, which a reader must be able to follow without the notebook or the paper.
        """
        self._finding = f"{source}: {says}"
        self._findings[self._finding] = findings.Finding(
            self.paper, source, says, evidence, rests_on, self.notebook
        )
        try:
            yield
        finally:
            self._finding = ""

    def compare(
        self,
        item: str,
        key: str,
        printed: float,
        computed: float,
        tolerance: float,
        *,
        assuming: str = "",
        fitted: bool = False,
        at_most: bool = False,
        note: str = "",
        standard_error: float = math.nan,
        grid_steps: float = math.nan,
        chance: float = math.nan,
        no_evidence: bool = False,
        in_doubt: bool = False,
        printed_design: str = "",
        our_design: str = "",
    ) -> None:
        """Add a scorecard row. `assuming` names what we had to supply where the paper is silent or wrong.

        A design that is judged by regret gives the `printed_design` and `our_design` in words, the
        `grid_steps` between them, and the `chance` that a point of the grid would pass too. With
        `no_evidence`, the row counts for nothing in its finding, either way. One that is `in_doubt`, within
        sampling error of its tolerance, is "undecided".
        """
        row = replace(
            self._row(item, key, (printed, computed, tolerance), assuming, note, fitted),
            standard_error=float(standard_error),
            grid_steps=float(grid_steps),
            chance=float(chance),
            printed_design=printed_design,
            our_design=our_design,
        )
        if in_doubt:
            note = f"Undecided: within three standard errors of its tolerance. {row.note}"
            row = replace(row, status="differs", verdict="undecided", note=note)
        else:
            row = judge(row, at_most=at_most)
        idle = no_evidence and row.status != "failed"
        self._rows[item, key] = replace(row, verdict="no evidence") if idle else row

    def _row(
        self, item: str, key: str, values: Iterable[float], assuming: str, note: str, fitted: bool = False
    ) -> Row:
        status = "reconstructed" if assuming else "reproduced"
        if fitted:
            status = "fitted"
        if assuming:
            note = f"{note} Assumes {assuming}.".strip()
        printed, computed, tolerance = map(float, values)
        return Row(
            self.paper, item, key, printed, computed, tolerance, status, note, self.notebook, self._finding
        )

    def compare_text(
        self, item: str, key: str, computed: float, tolerance: float = 0.0, **options: Any
    ) -> None:
        """`compare` with a number in the paper's text, to `tolerance` or else to half its last digit."""
        value = papers.text_value(self.paper, item, key)
        self.compare(item, key, value["printed"], computed, tolerance or value["tolerance"], **options)

    def claim(
        self,
        item: str,
        key: str,
        holds: Iterable[Any],
        *,
        in_general: bool = False,
        refutable: bool = True,
        assuming: str = "",
        fitted: bool = False,
        note: str = "",
    ) -> None:
        """A row for a claim in words. `printed` is 1, and `computed` the share of cases in which it holds.

        A claim that the paper makes only `in_general` must hold in three cases out of four. One about an
        input that the paper withholds is not `refutable`: if it fails on our input, it is "undecided".
        If an assumption was chosen to make the claim hold, it is `fitted`, and holding is no evidence.
        """
        cases = np.array([bool(case) for case in holds], dtype=bool)
        row = self._row(item, key, (1, math.nan, math.nan), assuming, note, fitted)
        self._rows[item, key] = judge(_as_claim(row, cases, ~cases, in_general, refutable))

    def sampled_claim(
        self,
        item: str,
        key: str,
        margins: ArrayLike,
        standard_errors: ArrayLike,
        *,
        in_general: bool = False,
        refutable: bool = True,
        assuming: str = "",
        fitted: bool = False,
        note: str = "",
    ) -> None:
        """`claim`, from random samples. In each case the claim is that its margin is above zero.

        A case holds, or fails, only if its margin is over three standard errors from zero. If the cases in
        between could tip the verdict, it is "undecided".
        """
        margin, error = np.broadcast_arrays(np.ravel(margins), np.ravel(standard_errors))
        holds = margin > DECISIVE * error
        fails = margin < -DECISIVE * error
        row = self._row(item, key, (1, math.nan, math.nan), assuming, note, fitted)
        row = replace(row, standard_error=float(error.max(initial=0)))
        self._rows[item, key] = judge(_as_claim(row, holds, fails, in_general, refutable))

    @property
    def scorecard(self) -> pd.DataFrame:
        return pd.DataFrame([vars(row) for row in self._rows.values()], columns=COLUMNS)

    @property
    def findings(self) -> pd.DataFrame:
        return findings.table(self._findings, self.scorecard)

    def show_findings(self) -> None:
        """Each finding so far, as a sentence with its verdict and its evidence."""
        display.show_markdown(findings.as_list(self.findings))

    def show_rows(self, *, only_exceptions: bool = False) -> pd.DataFrame:
        """The rows so far, rounded for reading; or only those that do not simply agree."""
        rows = self.scorecard
        if only_exceptions:
            rows = rows[~rows["status"].isin(["reproduced", "reconstructed"])]
        return display.rounded(
            rows.set_index(["item", "key"])[["printed", "computed", "tolerance", "status", "note"]]
        )

    def finish(self, results: pd.DataFrame) -> None:
        """Write the results, scorecard and findings, print the totals, and raise if a row has failed."""
        numbers = results.select_dtypes("number")
        for name in numbers:
            if not (numbers[name].abs() < math.inf).all():
                raise SolverError(f"The result {name} is not a finite number. Check the parameters.")
        rows = self.scorecard
        if self.folder:
            write_whole(self.folder / "results.csv", csv_bytes(results))
            write_whole(self.folder / "scorecard.csv", rows.to_csv(index=False))
            write_whole(self.folder / "findings.csv", self.findings.to_csv(index=False))
        counts = ", ".join(f"{n} {status}" for status, n in rows["status"].value_counts().items())
        print(f"Scorecard: {counts or 'no rows, as nothing here is a case that the papers print'}.")
        failed = [row for row in self._rows.values() if row.status == "failed"]
        if failed:
            lines = [f"{r.item}, {r.key}: printed {r.printed:g}, computed {r.computed:g}" for r in failed]
            raise ScorecardFailure(f"{len(failed)} failed. " + "; ".join(lines[:10]))


def _as_claim(row: Row, holds: Array, fails: Array, in_general: bool, refutable: bool) -> Row:
    """The row with a claim's share, tolerance and verdict. A case that neither holds nor fails is unsure."""
    if not len(holds):
        raise ValueError(f"The claim {row.key!r} is tested on no case, so it could not fail.")
    allowed = 0.25 if in_general else 0.0
    if (~holds).mean() <= allowed:
        verdict = "holds"
    elif refutable and fails.mean() > allowed:
        verdict = "does not hold"
    else:
        verdict = "undecided"
    count = f"true in {holds.sum()} of {len(holds)} {'case' if len(holds) == 1 else 'cases'}"
    unsure = (~holds & ~fails).sum()
    if unsure:
        count += f", with {unsure} too close to call"
    note = f"{verdict.capitalize()}: {count}. {row.note}".strip()
    return replace(row, computed=float(holds.mean()), tolerance=allowed, verdict=verdict, note=note)


def begin(notebook: str, namespace: dict[str, Any]) -> Report:
    """Check the parameters in `namespace`, turn any that came as text into numbers there, and set the style.

    The defaults are those of the suite's own notebook of this name, so an edited copy is compared with the
    paper only where its inputs are still the paper's.
    """
    changed = set()
    declared = catalog.declared(catalog.select([notebook[:2]])[0])
    if "surplus" in declared and "surplus" not in namespace:
        # Kept for compatibility: a copy of 22 to 26 from release 0.1 expects that release's start and radius.
        del declared["surplus"]
        declared["start_up"] = replace(declared["start_up"], default=600.0)
        declared["radius"] = replace(declared["radius"], default=38.0)
    # In JupyterLab, a reader may edit the parameters and run on without this call.
    interactive.when_assigned(declared, lambda: namespace.update(report=begin(notebook, namespace)))
    for name, parameter in declared.items():
        value = namespace.get(name, parameter.default)
        namespace[name] = coerce(name, value, parameter.default, parameter.rule)
        if namespace[name] != parameter.default:
            changed.add(name)
    plots.use_style()
    display.use_table_style()
    return Report(notebook, changed - {"output_dir"}, namespace["output_dir"])
