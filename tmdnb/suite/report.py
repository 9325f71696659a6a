"""A notebook's link to the suite: checked parameters in, and figures, results and scorecard rows out."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from tmdnb import papers, plots
from tmdnb.checks import SolverError
from tmdnb.suite import catalog, display, interactive
from tmdnb.suite.parameters import coerce
from tmdnb.suite.scorecard import COLUMNS, Row, judge


class ScorecardFailure(AssertionError):
    """A computed value agrees with neither the paper nor the errata."""


class Report:
    def __init__(self, notebook: str, changed: set[str], output_dir: str) -> None:
        self.notebook, self.paper, self.changed = notebook, int(notebook[0]), changed
        self.folder = Path(output_dir).expanduser() if output_dir else None
        self._rows: dict[tuple[str, str], Row] = {}  # by item and key, so that a cell can be run again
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

    def progress(self, label: str) -> display.ProgressBar:
        """A bar for a long computation. Call it with (done, total); it goes away at the end."""
        return display.ProgressBar(label)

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
    ) -> None:
        """Add a scorecard row. `assuming` names what we had to supply where the paper is silent or wrong."""
        status = "fitted" if fitted else "reconstructed" if assuming else "reproduced"
        note = f"{note} Assumes {assuming}.".strip() if assuming else note
        values = float(printed), float(computed), float(tolerance)
        row = Row(self.paper, item, key, *values, status, note, self.notebook)
        self._rows[item, key] = judge(row, at_most=at_most)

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
        assuming: str = "",
        note: str = "",
    ) -> None:
        """A row for a claim in words. `printed` is 1, and `computed` the share of cases in which it holds.

        A claim that the paper makes only `in_general` must hold in three cases out of four.
        """
        cases = [bool(case) for case in holds]
        share, tolerance = sum(cases) / len(cases), 0.25 if in_general else 0.0
        verdict = "Holds in" if share >= 1 - tolerance else "Does not hold: true in"
        note = f"{verdict} {sum(cases)} of {len(cases)} cases. {note}".strip()
        self.compare(item, key, 1, share, tolerance, assuming=assuming, note=note)

    @property
    def scorecard(self) -> pd.DataFrame:
        return pd.DataFrame([vars(row) for row in self._rows.values()], columns=COLUMNS)

    def show_rows(self, *, only_exceptions: bool = False) -> pd.DataFrame:
        """The rows so far, rounded for reading; or only those that do not simply agree."""
        rows = self.scorecard
        if only_exceptions:
            rows = rows[~rows["status"].isin(["reproduced", "reconstructed"])]
        return display.rounded(rows.drop(columns=["paper", "notebook"]).set_index(["item", "key"]))

    def finish(self, results: pd.DataFrame) -> None:
        """Write results.csv and scorecard.csv, print the totals, and raise if a row has failed."""
        numbers = results.select_dtypes("number")
        if bad := [name for name in numbers if not (numbers[name].abs() < float("inf")).all()]:
            raise SolverError(f"The result {bad[0]} is not a finite number. Check the parameters.")
        rows = self.scorecard
        if self.folder:
            results.to_csv(self.folder / "results.csv", index=False)
            rows.to_csv(self.folder / "scorecard.csv", index=False)
        counts = ", ".join(f"{n} {status}" for status, n in rows["status"].value_counts().items())
        print(f"Scorecard: {counts or 'no rows, as nothing here is a case that the papers print'}.")
        if failed := [row for row in self._rows.values() if row.status == "failed"]:
            lines = [f"{r.item}, {r.key}: printed {r.printed:g}, computed {r.computed:g}" for r in failed]
            raise ScorecardFailure(f"{len(failed)} failed. " + "; ".join(lines[:10]))


def begin(notebook: str, namespace: dict[str, Any]) -> Report:
    """Check the parameters in `namespace`, turn any that came as text into numbers there, and set the style.

    The defaults are those of the suite's own notebook of this name, so an edited copy is compared with the
    paper only where its inputs are still the paper's.
    """
    changed = set()
    for name, parameter in catalog.declared(catalog.select([notebook[:2]])[0]).items():
        namespace[name] = coerce(name, namespace.get(name, parameter.default), parameter.default)
        if namespace[name] != parameter.default:
            changed.add(name)
    plots.use_style()
    display.use_table_style()
    return Report(notebook, changed - {"output_dir"}, namespace["output_dir"])
