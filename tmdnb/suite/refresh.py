"""`python3 run.py refresh [ID ...]`: rewrite the committed notebooks' outputs, findings and figures/."""

import shutil
import sys
import tempfile
from pathlib import Path

import nbformat
import pandas as pd

from tmdnb import papers
from tmdnb.suite import catalog, exercises, findings, runner
from tmdnb.suite.interactive import WIDGET_TYPE
from tmdnb.suite.scorecard import totals
from tmdnb.suite.tables import csv_bytes, read_csv

FIGURES = catalog.NOTEBOOKS.parent / "figures"
README = catalog.NOTEBOOKS.parent / "README.md"
FINDINGS_PAGE = catalog.NOTEBOOKS.parent / "docs" / "findings.md"
MARK = "<!-- written by run.py refresh -->"  # stands before and after the part of a page that is rewritten


def keep_outputs(source: Path, executed: Path) -> None:
    """Copy outputs into the source, and nothing of papermill's: no injected cell, timings or paths."""
    notebook = nbformat.read(source, 4)
    done = [cell for cell in nbformat.read(executed, 4).cells if cell.cell_type == "code"]
    done = [cell for cell in done if "injected-parameters" not in cell.metadata.get("tags", [])]
    solved = [cell for cell in done if exercises.RUN_TAG in cell.metadata.get("tags", [])]
    exercises.store_outputs(notebook, solved)
    done = done[: len(done) - len(solved)]
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for count, (cell, result) in enumerate(zip(code, done, strict=True), start=1):
        cell.execution_count = count
        cell.outputs = result.outputs
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = count
            output.get("data", {}).pop(WIDGET_TYPE, None)  # it points into a kernel that is gone
    nbformat.write(notebook, source)


def _keep_rows(target: Path, fresh: pd.DataFrame, notebooks: set[str]) -> None:
    old = read_csv(target) if target.exists() else fresh
    rows = pd.concat([old[~old["notebook"].isin(notebooks)], fresh[fresh["notebook"].isin(notebooks)]])
    for name in rows.columns.intersection(["computed", "tolerance", "standard_error", "chance"]):
        rows[name] = [float(f"{round(value, 10):.6g}") for value in rows[name]]  # no rounding noise
    target.write_bytes(csv_bytes(rows.sort_values("notebook", kind="stable")))


def readme_findings() -> str:
    """The README's few sentences on each paper."""
    return f"\n\n{findings.in_short()}\n\n"


def page_findings() -> str:
    """The body of the manual's page of findings, from the committed files."""
    paths = {path.stem: path for path in catalog.shipped()}
    parts = [findings.KEY]
    for number, of_paper in read_csv(catalog.FINDINGS).groupby("paper"):
        paper = papers.summaries()[number]
        parts += [f"## Paper {number}: {paper.topic}", findings.introduce(paper)]
        for name, of_notebook in of_paper.groupby("notebook"):
            link = paths[name].relative_to(README.parent).as_posix()
            parts.append(f"### [Notebook {name[:2]}: {catalog.title(paths[name])}](../{link})")
            parts.append(findings.as_list(of_notebook))
    counts = totals(read_csv(catalog.SCORECARD)).reset_index()
    rows = [counts.columns, ["---"] * len(counts.columns), *counts.astype(str).to_numpy()]
    parts += ["## The rows behind the findings", "\n".join(f"| {' | '.join(row)} |" for row in rows)]
    return "\n\n" + "\n\n".join(parts) + "\n\n"


def _rewrite(page: Path, text: str) -> None:
    before, _, after = page.read_text("utf-8").split(MARK)
    page.write_text(MARK.join([before, text, after]), "utf-8", newline="\n")


def main(ids: list[str]) -> int:
    """Refresh these notebooks, and then the pages that show the findings."""
    passed = _refresh(catalog.select(ids))
    _rewrite(README, readme_findings())
    _rewrite(FINDINGS_PAGE, page_findings())
    return 0 if passed else 1


def _refresh(notebooks: list[Path]) -> bool:
    """A notebook that raises, or has a failed row, is left as it was."""
    with tempfile.TemporaryDirectory() as out:
        copies = [Path(out, path.name) for path in notebooks]
        for path, copy in zip(notebooks, copies, strict=True):
            nbformat.write(exercises.with_solutions_as_cells(nbformat.read(path, 4)), copy)
        run = runner.run(copies, {}, Path(out))
        for path in notebooks:
            if path.stem in run.errors:
                print(f"{path.stem} is not refreshed: {run.errors[path.stem]}", file=sys.stderr)
                continue
            keep_outputs(path, Path(out, path.stem, path.name))
            for old in FIGURES.glob(f"{path.name[:2]}_*.png"):
                old.unlink()
            for picture in Path(out, path.stem).glob("*.png"):
                shutil.copyfile(picture, FIGURES / f"{path.name[:2]}_{picture.name}")
    refreshed = {path.stem for path in notebooks} - set(run.errors)
    _keep_rows(catalog.SCORECARD, run.scorecard, refreshed)
    _keep_rows(catalog.FINDINGS, run.findings, refreshed)
    return run.passed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
