"""The end of a design notebook: its files."""

from tmdnb.design.verdict import Verdict
from tmdnb.suite.files import write_whole
from tmdnb.suite.report import Report

__all__ = ["deliver"]

_CONTENTS = {
    "report.html": "the calculation report, to print or to pass on",
    "dampers.csv": "the dampers, which dampers_file reads back",
    "summary.txt": "the verdict as plain text",
    "results.csv": "the results as a table",
}


def deliver(report: Report, verdict: Verdict) -> None:
    """Write the verdict's files into the notebook's `output_dir`, and say which they are."""
    written = verdict.write(report.folder) if report.folder else []
    if report.folder:  # `tmdnb run` prints the summary
        where = (
            "The report is report.html and the dampers are in dampers.csv, beside the results of "
            f"{report.notebook}."
        )
        write_whole(report.folder / "summary.txt", f"{verdict}\n\n{where}\n")
    report.finish(verdict.results)
    print(
        "Whenever output_dir is set, as `tmdnb run` does, this notebook writes its figures and these files "
        "there:"
    )
    for name, content in _CONTENTS.items():
        is_input = bool(written) and name == "dampers.csv" and all(path.name != name for path in written)
        print(f"  {name}: {'left as it was, since it was given as dampers_file' if is_input else content}")
