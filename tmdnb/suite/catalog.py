"""Finding notebooks, and reading what they declare without running them."""

import ast
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from tmdnb.checks import InputError

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries the notebooks inside the package; a checkout has them beside it.
NOTEBOOKS = _PACKAGE / "notebooks" if (_PACKAGE / "notebooks").is_dir() else _PACKAGE.parent / "notebooks"
SCORECARD = NOTEBOOKS / "scorecard.csv"  # of the committed outputs
FINDINGS = NOTEBOOKS / "findings.csv"
COMPUTED = object()  # the default of a parameter that is an expression, not a plain value


@dataclass(frozen=True)
class Parameter:
    default: Any
    help: str
    rule: str = ""  # as the notebook declares it; `parameters.rule_of` has the forms


def shipped() -> list[Path]:
    """The suite's notebooks, in order."""
    paths = [*NOTEBOOKS.glob("[0-9]*.ipynb"), *NOTEBOOKS.glob("[0-9]*/[0-9]*.ipynb")]
    return sorted(paths, key=lambda path: path.name)


def select(ids: Sequence[str]) -> list[Path]:
    """The notebooks for IDs such as `13`, `13_critical_coefficient`, a series `1`, or a path. None: all."""
    return list(dict.fromkeys(path for name in ids for path in _find(name))) if ids else shipped()


def _find(name: str) -> list[Path]:
    path = Path(name).expanduser()
    if path.is_file():
        return [path.resolve()]
    stem = name.removesuffix(".ipynb")
    found = [each for each in shipped() if name in (each.name[0], each.name[:2], each.stem)]
    if found:
        return found
    if path.is_dir():
        inside = [p.resolve() for p in path.rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts]
        if inside:
            return sorted(inside, key=lambda p: p.name)
    close = get_close_matches(Path(stem).name, [p.stem for p in shipped()], n=1, cutoff=0.5)
    hint = f"Did you mean {close[0]}?" if close else "`tmdnb list` shows them."
    raise InputError(f"{name} is not a notebook's number, a series or a notebook file. {hint}")


def _cells(path: Path) -> list[dict[str, Any]]:
    try:
        cells = json.loads(path.read_text(encoding="utf-8-sig"))["cells"]
        return [
            {"kind": c["cell_type"], "text": "".join(c["source"]), "tags": c["metadata"].get("tags", [])}
            for c in cells
        ]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is not a Jupyter notebook. Give an .ipynb file saved by Jupyter."
        ) from error


def settings(path: Path) -> dict[str, Any]:
    """What a notebook declares under `tmdnb` in its metadata, such as its parameters' `rules`."""
    _cells(path)  # raises if the file is not a notebook
    found = json.loads(path.read_text(encoding="utf-8-sig")).get("metadata", {}).get("tmdnb", {})
    if not (isinstance(found, dict) and isinstance(found.get("rules", {}), dict)):
        raise InputError(f'The metadata `tmdnb` in {path} is malformed. Write {{"rules": {{NAME: RULE}}}}.')
    return found


def seconds(path: Path) -> float:
    """About how long a notebook runs, if its metadata says, so that the longest can start first."""
    value = settings(path).get("seconds", 0)
    try:
        return float(value)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"seconds = {value!r} in the metadata of {path} is not a number. Give one."
        ) from error


def title(path: Path) -> str:
    text = "\n".join(cell["text"] for cell in _cells(path) if cell["kind"] == "markdown")
    heading = re.search(r"^# (?:\d+\. )?(.*)", text, re.MULTILINE)
    return heading[1] if heading else ""


def code(path: Path) -> list[Any]:
    """All that decides what a notebook computes. Its text and its saved outputs do not."""
    return [[cell["text"], cell["tags"]] for cell in _cells(path) if cell["kind"] == "code"]


def declared(path: Path) -> dict[str, Parameter]:
    """The assignments in the cell tagged `parameters`, each with the comment that follows it."""
    text = next((cell["text"] for cell in _cells(path) if "parameters" in cell["tags"]), "")
    try:
        statements = ast.parse(text).body
    except SyntaxError as error:
        raise InputError(
            f"Line {error.lineno} of the parameters cell in {path} is not Python ({error.msg}). "
            "Write one `name = value` on each line."
        ) from error
    rules = settings(path).get("rules", {})
    parameters = {}
    for statement in statements:
        match statement:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, ast.expr() as value):
                line = text.splitlines()[(statement.end_lineno or 1) - 1].encode()
                comment = line[statement.end_col_offset :].decode().strip(" #")
                parameters[name] = Parameter(_literal(value), comment, str(rules.get(name, "")))
    return parameters


def _literal(value: ast.expr) -> Any:
    try:
        return ast.literal_eval(value)
    except ValueError:
        return COMPUTED
