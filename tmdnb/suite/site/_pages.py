"""The front page and the API reference. Both follow from what is there, so neither keeps a list."""

import inspect
import re
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_type_hints

import nbformat

import tmdnb
from tmdnb.suite import catalog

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
    parts = [_FRONT.format(first=first[0].name), _contents("", [path.stem for path in first])]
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
    return "\n".join(
        ["```{toctree}", ":hidden:", *[f":caption: {caption}"] * bool(caption), "", *pages, "```"]
    )


def _question(path: Path) -> str:
    """The bold question with which a notebook opens."""
    bold = re.search(r"\*\*([^*]+\?)\*\*", nbformat.read(path, 4).cells[0].source)
    return " ".join(bold[1].split()) if bold else ""


def api() -> str:
    """The front door's names, module by module, and then the classes of what they return."""
    named = {name: getattr(tmdnb, name) for name in tmdnb.__all__}
    parts = [_heading("API reference", "="), ".. automodule:: tmdnb", _EXAMPLES]
    for module, names in sorted(tmdnb._NAMES.items(), key=lambda item: item[0] == "checks"):  # errors last
        parts.append(_heading(module.replace("_", " ").capitalize(), "-"))
        parts += [_entry(f"tmdnb.{name}", named[name]) for name in names.split()]
    returned = [get_type_hints(value)["return"] for value in named.values() if inspect.isfunction(value)]
    kinds = [kind for hint in returned for kind in get_args(hint) or [hint]]  # of a list, its items' class
    results = {f"{kind.__module__}.{kind.__name__}": kind for kind in kinds if inspect.isclass(kind)}
    parts.append(_heading("What the calls return", "-"))
    for name, kind in sorted(results.items()):
        if name.startswith("tmdnb.") and kind not in named.values():
            parts.append(_entry(name, kind))
    return "\n\n".join(parts)


def _heading(text: str, underline: str) -> str:
    return f"{text}\n{underline * len(text)}"


def _entry(name: str, value: Any) -> str:
    return f".. autoclass:: {name}\n   :members:" if inspect.isclass(value) else f".. autofunction:: {name}"
