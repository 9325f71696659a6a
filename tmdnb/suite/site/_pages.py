"""The front page and the API reference. Both follow from what is there, so neither keeps a list."""

import inspect
import re
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_type_hints

import nbformat

import tmdnb
from tmdnb.suite import catalog
from tmdnb.suite.site._package import ARCHIVE

_REFERENCE = ["notation", "api", "references"]
_EXAMPLES = "The examples below assume `import tmdnb` and `import numpy as np`. The tests run each of them."
_FRONT = """\
# Tuned mass dampers, recomputed

A tuned mass damper is a small mass on a spring and a dashpot, tuned so that it swings against a building or a
floor and calms it. This book teaches the subject by redoing three papers, and sets every number that they
print beside our own. It assumes only the vibration of one mass on one spring, and a little Python.

![A resonance, and a free vibration, without and with a damper](figures/00_what_a_damper_does.png)

- **To learn,** begin with [](/{first}), and go on in order. Each chapter is a notebook, with exercises.
- **To see what holds,** read [the findings](/findings.md): a verdict on each table, figure and claim.
- **To try your own numbers or structure,** [install the package](/install.md) and run the notebooks.
  If you have only this book,
  [download the package](download:{archive}) and unpack it in place of a clone.
- **To cite it,** use [CITATION.cff](download:CITATION.cff).
"""


class Series(NamedTuple):
    title: str
    about: str


def series_folders() -> list[Path]:
    return sorted({path.parent for path in catalog.shipped()} - {catalog.NOTEBOOKS})


def series(folder: Path) -> Series:
    """The heading and the text of the folder's README.md; if it has none, the folder's name."""
    if (folder / "README.md").exists():
        heading, _, about = (folder / "README.md").read_text("utf-8-sig").partition("\n")
        return Series(heading.strip("# "), about.strip())
    number, _, name = folder.name.partition("_")
    return Series(f"{number}. {name.replace('_', ' ').capitalize()}", "")


def front(manual: list[str]) -> str:
    """The front page, with the whole book's table of contents."""
    first = [path for path in catalog.shipped() if path.parent == catalog.NOTEBOOKS]
    parts = [
        _FRONT.format(first=first[0].name, archive=ARCHIVE),
        _contents("", [path.stem for path in first]),
    ]
    chapters = []
    for folder in series_folders():
        title, about = series(folder)
        notebooks = [path for path in catalog.shipped() if path.parent == folder]
        items = "\n".join(f"- [](/{path.name})  \n  {_question(path)}" for path in notebooks)
        chapters += [f"(series-{folder.name[0]})=\n## {title}", about, f"{{.chapters}}\n{items}"]
        parts.append(_contents(title, [path.stem for path in notebooks]))
    parts += [
        _contents("Against the papers", ["findings", "scorecard"]),
        _contents("Manual", [page for page in manual if page not in [*_REFERENCE, "findings"]]),
        _contents("Reference", _REFERENCE),
    ]
    return "\n\n".join([*parts, *chapters])


def _contents(caption: str, pages: list[str]) -> str:
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    return "\n".join(["```{toctree}", *options, "", *pages, "```"])


def _question(path: Path) -> str:
    """The bold question with which a notebook opens."""
    bold = re.search(r"\*\*([^*]+\?)\*\*", nbformat.read(path, 4).cells[0].source)
    return " ".join(bold[1].split()) if bold else ""


def api() -> str:
    """The front door's names, module by module, and then our other classes that they take or return."""
    parts = [_heading("API reference", "="), ".. automodule:: tmdnb", _EXAMPLES]
    groups: dict[str, list[str]] = {}
    for module, names in tmdnb._NAMES.items():
        groups.setdefault(module.partition(".")[0], []).extend(names.split())
    for group in sorted(groups, key=lambda group: group == "checks"):  # the errors come last
        title = "Errors" if group == "checks" else group.replace("_", " ").capitalize()
        parts.append(_heading(title, "-"))
        parts += [_entry(f"tmdnb.{name}", getattr(tmdnb, name)) for name in groups[group]]
    parts.append(_heading("Other types that the calls take or return", "-"))
    parts += [_entry(name, kind) for name, kind in sorted(_other_types().items())]
    return "\n\n".join(parts)


def _other_types() -> dict[str, type]:
    named = [getattr(tmdnb, name) for name in tmdnb.__all__]
    waiting = [hint for value in named for hint in _hints(value)]
    found: dict[str, type] = {}
    while waiting:
        hint = waiting.pop()
        waiting += get_args(hint)  # of a list or a union, its parts
        is_ours = inspect.isclass(hint) and hint.__module__.startswith("tmdnb.") and hint.__name__[0] != "_"
        if is_ours and hint not in named and hint not in found.values():
            found[_public_path(hint)] = hint
            waiting += _annotations(hint)  # its fields
    return found


def _public_path(kind: type) -> str:
    """A class in a private module goes by the name that its package offers, if there is one."""
    package = kind.__module__.partition("._")[0]
    module = package if hasattr(import_module(package), kind.__name__) else kind.__module__
    return f"{module}.{kind.__name__}"


def _hints(value: Any) -> list[Any]:
    """The types in a function's signature; or in a class's fields and public methods."""
    hints = _annotations(value)
    if inspect.isclass(value):
        for name, method in inspect.getmembers(value):
            if not name.startswith("_") and (inspect.isfunction(method) or inspect.ismethod(method)):
                hints += _annotations(method)
    return hints


def _annotations(value: Any) -> list[Any]:
    try:
        return list(get_type_hints(value).values())
    except NameError:  # its module imports a type only for the type checker
        return []


def _heading(text: str, underline: str) -> str:
    return f"{text}\n{underline * len(text)}"


def _entry(name: str, value: Any) -> str:
    return f".. autoclass:: {name}\n   :members:" if inspect.isclass(value) else f".. autofunction:: {name}"
