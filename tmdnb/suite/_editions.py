"""`tmdnb copy`: the notebooks with their solutions, without them, or as a course for nbgrader."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import nbformat

from tmdnb.checks import InputError
from tmdnb.suite import catalog, exercises
from tmdnb.suite.files import write_whole

_NBGRADER_SETTINGS = """\
c = get_config()
c.CourseDirectory.course_id = "tmdnb"
c.Execute.timeout = 900  # seconds for a cell: some take longer than nbgrader's usual 30
"""
_LOCAL_LINK = re.compile(r"\[([^\[\]]*)\]\([\w./-]+\.(?:md|ipynb|csv)(?:#[^()\s]*)?\)")


def changed(content: bytes, change: Callable[[Any], Any]) -> bytes:
    """A notebook's file after `change`, which returns a new notebook."""
    return f"{nbformat.writes(change(nbformat.reads(content.decode(), 4)))}\n".encode()


def write_copies(folder: Path, with_solutions: bool) -> list[Path]:
    contents = {}
    for source in catalog.shipped():
        target = folder / source.relative_to(catalog.NOTEBOOKS)
        full = source.read_bytes().replace(b"](../../docs/", b"](../docs/")
        if source.parent == catalog.NOTEBOOKS:
            full = full.replace(b"](../docs/", b"](docs/")
        editions = {"with": full, "without": changed(full, exercises.without_solutions)}
        contents[target] = editions.pop("with" if with_solutions else "without")
        for name, other in editions.items():
            if target.exists() and target.read_bytes() == other != contents[target]:
                raise InputError(
                    f"{target} is the edition {name} solutions, so nothing was copied. Give a new folder."
                )
    _write_unless_edited(contents)
    for page in catalog.NOTEBOOKS.parent.glob("docs/*.md"):  # the notebooks link to them
        _write_if_missing(folder / "docs" / page.name, page.read_bytes())
    return list(contents)


def write_course(folder: Path) -> list[Path]:
    """Each notebook is an assignment, in nbgrader's folder `source`."""
    contents = {
        folder / "source" / source.stem / source.name: changed(source.read_bytes(), _assignment)
        for source in catalog.shipped()
    }
    _write_unless_edited(contents)
    _write_if_missing(folder / "nbgrader_config.py", _NBGRADER_SETTINGS.encode())
    return list(contents)


def _assignment(notebook: Any) -> Any:
    """It is handed out alone, so its links to the other notebooks and to the manual become plain text."""
    assignment = exercises.for_nbgrader(notebook)
    for cell in assignment.cells:
        if cell.cell_type == "markdown":
            cell.source = _LOCAL_LINK.sub(r"\1", cell.source)
    return assignment


def _write_unless_edited(contents: dict[Path, bytes]) -> None:
    there = {target: target.read_bytes() if target.exists() else b"" for target in contents}
    for target, content in contents.items():
        if not content.startswith(there[target]):  # it is neither the same, nor cut short by a full disk
            raise InputError(
                f"{target} exists and may hold your edits, so nothing was copied. Give a new folder."
            )
    for target, content in contents.items():
        if there[target] != content:
            write_whole(target, content)


def _write_if_missing(target: Path, content: bytes) -> None:
    if not target.exists():
        write_whole(target, content)
