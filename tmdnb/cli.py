"""The `tmdnb` command. Each subcommand imports its own machinery, which takes seconds."""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from tmdnb import __version__
from tmdnb.checks import InputError, counted
from tmdnb.suite import catalog
from tmdnb.suite.files import explain

if TYPE_CHECKING:
    import pandas as pd

ID_HELP = "a notebook (13), a series (1), or a path"


def _folder(text: str) -> Path:
    return Path(text).expanduser()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tmdnb", description="Three papers on tuned mass dampers, recomputed."
    )
    parser.add_argument("--version", action="version", version=f"tmdnb {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    listing = commands.add_parser("list", help="the notebooks, or one notebook's parameters")
    listing.add_argument("id", nargs="?", metavar="ID", help=ID_HELP)
    listing.set_defaults(action=_list)

    run = commands.add_parser("run", help="execute notebooks, and gather the scorecard")
    run.add_argument("ids", nargs="*", metavar="ID", help=f"{ID_HELP}; all if none")
    run.add_argument("--jobs", type=int, metavar="N", help="notebooks at a time; default: one a core")
    run.set_defaults(action=_run)

    sweep = commands.add_parser("sweep", help="run one notebook over many cases, and gather one table")
    sweep.add_argument("id", metavar="ID", help="a notebook (13), or a path")
    sweep.add_argument("--grid", action="append", default=[], metavar="NAME=V1,V2", help="values to try")
    sweep.add_argument("--cases", metavar="FILE", help="a table with a row a case, and a column a parameter")
    sweep.add_argument("--jobs", type=int, metavar="N", help="cases at a time; default: one a core")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    sweep.add_argument("--timeout", type=float, default=3600, metavar="SECONDS", help="a case; default: 3600")
    sweep.set_defaults(action=_sweep)

    site = commands.add_parser("site", help="the book, as static HTML")
    site.add_argument("--no-solutions", action="store_true", help="the students' edition, downloads included")
    site.set_defaults(action=_site)

    for command in (run, sweep):
        command.add_argument(
            "-p", dest="parameters", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"),
            help="set a parameter; a list is written [1,2]",
        )  # fmt: skip
        # Otherwise argparse takes a value such as -1e-3 for an option.
        command._negative_number_matcher = re.compile(r"^-(\.?\d|inf|nan)", re.IGNORECASE)
    for command in (run, sweep, site):
        command.add_argument("--out", type=_folder, default="out", metavar="DIR", help="default: out")

    copy = commands.add_parser("copy", help="editable copies of the notebooks")
    copy.add_argument("folder", type=_folder, metavar="DIR")
    edition = copy.add_mutually_exclusive_group()
    edition.add_argument("--no-solutions", action="store_true", help="the students' edition")
    edition.add_argument("--nbgrader", action="store_true", help="a course for nbgrader to release and mark")
    copy.set_defaults(action=_copy)
    return parser


def _list(arguments: argparse.Namespace) -> int:
    notebooks = catalog.select([arguments.id] if arguments.id else [])
    lines = [f"{path.stem:<26}{catalog.title(path)}" for path in notebooks]
    if len(notebooks) == 1:
        for name, parameter in catalog.declared(notebooks[0]).items():
            default = "…" if parameter.default is catalog.COMPUTED else repr(parameter.default)
            lines.append(f"  {name} = {default}\n      {parameter.help}".rstrip())
    try:
        print("\n".join(lines), flush=True)
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes again as it exits
    return 0


def _given(arguments: argparse.Namespace) -> dict[str, str]:
    names = [name for name, _ in arguments.parameters]
    repeated = [name for name in names if names.count(name) > 1]
    if repeated:
        raise InputError(f"{repeated[0]} is given twice. Give it once; a list is written [1,2].")
    return dict(arguments.parameters)


def _run(arguments: argparse.Namespace) -> int:
    from tmdnb.suite import runner

    notebooks = catalog.select(arguments.ids)
    run = runner.run(notebooks, _given(arguments), arguments.out, arguments.jobs)

    # A run of the papers ends with their findings. Any other run is made for its verdict or its measurement.
    summaries = [] if len(run.findings) and len(notebooks) > 1 else _summaries(notebooks, arguments.out)
    for summary in summaries:
        print(summary, end="\n\n")
    if len(run.findings):
        print(_findings(run.findings), end="\n\n")
    if len(run.scorecard):
        counts = ", ".join(f"{n} {status}" for status, n in run.scorecard["status"].value_counts().items())
        print(f"The scorecard's rows: {counts}.")
    elif not run.errors and not summaries:
        print("The scorecard is empty: nothing in this run is a case that the papers print.")
    what = "Whatever was finished is" if run.errors else "The notebooks, figures and results are"
    print(f"{what} in {arguments.out}, with findings.csv and scorecard.csv.")
    for name, message in run.errors.items():
        print(f"tmdnb: {name}: {message}", file=sys.stderr)
    return 0 if run.passed else 1


def _findings(found: "pd.DataFrame") -> str:
    """One notebook's findings, or else a summary of each paper's that fits on one screen."""
    from tmdnb.suite.findings import as_summary, as_text
    from tmdnb.suite.tables import read_csv

    if found["notebook"].nunique() == 1:
        return as_text(found)
    return as_summary(found, read_csv(catalog.FINDINGS))


def _summaries(notebooks: Sequence[Path], out: Path) -> list[str]:
    """What each notebook that wrote a `summary.txt` has to say."""
    files = [out / path.stem / "summary.txt" for path in notebooks]
    return [file.read_text("utf-8").strip() for file in files if file.exists()]


def _sweep(arguments: argparse.Namespace) -> int:
    from tmdnb.sweeps import SweepFailure, sweep
    from tmdnb.sweeps.cases import parse_grid

    options = {name: getattr(arguments, name) for name in ("cases", "jobs", "scheduler", "out", "timeout")}
    try:
        results = sweep(arguments.id, parse_grid(arguments.grid), parameters=_given(arguments), **options)
    except SweepFailure as failure:
        print(f"tmdnb: {failure}", file=sys.stderr)
        return 1
    rows = counted(len(results), "row") + (" is" if len(results) == 1 else " are")
    print(f"{rows} in {arguments.out / 'results.csv'}.")
    return 0


def _site(arguments: argparse.Namespace) -> int:
    from tmdnb.suite import site

    first_page = site.build(arguments.out, with_solutions=not arguments.no_solutions)
    print(f"Open {first_page} in a browser.")
    return 0


def _copy(arguments: argparse.Namespace) -> int:
    from tmdnb.suite.exercises import copy_notebooks

    folder = arguments.folder
    copies = copy_notebooks(folder, with_solutions=not arguments.no_solutions, nbgrader=arguments.nbgrader)
    if arguments.nbgrader:
        advice = f"There, `nbgrader generate_assignment {copies[0].stem}` makes the first assignment."
    else:
        advice = "Open them in JupyterLab, or give one to `tmdnb run`."
    print(f"{len(copies)} notebooks are in {folder}. {advice}")
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Exits 0 if all is well, 1 if a notebook raised or a row failed, and 2 for input that is refused."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a Windows code page has no Greek
    # jsonschema would spend 3 s importing this optional checker of a format that notebooks do not use.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    arguments = _parser().parse_args(argv)
    try:
        return arguments.action(arguments)
    except InputError as error:
        print(f"tmdnb: {error}", file=sys.stderr)
    except OSError as error:
        print(f"tmdnb: {explain(error)}", file=sys.stderr)
    except KeyboardInterrupt:
        print("tmdnb: interrupted.", file=sys.stderr)
        return 130
    return 2
