"""`tmdnb site`: the committed notebooks as HTML. Equations are MathML, so no script or network is needed."""

import base64
import re
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import mistune
import nbformat
import pandas as pd
from latex2mathml.converter import convert
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from tmdnb.checks import InputError
from tmdnb.suite import catalog, display
from tmdnb.suite.scorecard import STATUSES, totals
from tmdnb.suite.tables import read_csv

MARK = '<meta name="generator" content="tmdnb">'
SERIES = {
    "0": "Start",
    "1": "1. A stiffening spring",
    "2": "2. Wind and twist",
    "3": "3. Many dampers, close modes",
}
_CODE_OR_MATH = re.compile(r"(```.*?```|`[^`\n]+`)|\$\$(.+?)\$\$|\$([^$]+?)\$", re.DOTALL)


class _Renderer(mistune.HTMLRenderer):
    def block_code(self, code: str, info: str | None = None) -> str:
        return _python(code) if info == "python" else f"<pre>{escape(code)}</pre>"

    def link(self, text: str, url: str, title: str | None = None) -> str:
        return super().link(text, f"{Path(url).stem}.html" if url.endswith(".ipynb") else url, title)


def build(out: Path) -> Path:
    """Write the site into `out`, and return its first page."""
    notebooks, scorecard = catalog.shipped(), read_csv(catalog.SCORECARD)
    pages = {"index": ("tmdnb", _index(notebooks, scorecard))}
    pictures: dict[str, bytes] = {}
    for path in notebooks:
        cells = nbformat.read(path, 4).cells
        pages[path.stem] = catalog.title(path), "\n".join(_cell(cell, path.stem, pictures) for cell in cells)
    pages["scorecard"] = "The scorecard", _scorecard(scorecard)

    names = list(pages)
    for target in (out / f"{name}.html" for name in names):
        if target.exists() and MARK.encode() not in target.read_bytes():
            raise InputError(
                f"{target} is not one of this site's pages, and would be overwritten. Give another --out."
            )
    (out / "tmdnb_pictures").mkdir(parents=True, exist_ok=True)
    for name, content in pictures.items():
        (out / name).write_bytes(content)
    style = files(__package__).joinpath("site.css").read_text() + HtmlFormatter().get_style_defs(".highlight")
    for i, (name, (title, body)) in enumerate(pages.items()):
        links = [f'<a rel="prev" href="{names[i - 1]}.html">← Previous</a>' if i else "<span></span>"]
        links += ['<span><a href="index.html">Contents</a> · <a href="scorecard.html">Scorecard</a></span>']
        links += [
            f'<a rel="next" href="{names[i + 1]}.html">Next →</a>' if i + 1 < len(names) else "<span></span>"
        ]
        head = f'<meta charset="utf-8">{MARK}<meta name="viewport" content="width=device-width">'
        head += f'<link rel="icon" href="data:,"><title>{escape(title)}</title><style>{style}</style>'
        nav = f"<nav>{''.join(links)}</nav>"
        page = f'<!doctype html>\n<html lang="en"><head>{head}</head>'
        page += f"<body>{nav}<main>\n{body}\n</main>{nav}</body></html>"
        (out / f"{name}.html").write_text(page, encoding="utf-8")
    return out / "index.html"


def _markdown(text: str) -> str:
    """Equations are lifted out first, or Markdown would read their underscores and bars as its own."""
    equations = []

    def lift(match: re.Match[str]) -> str:
        if match[1]:
            return match[0]
        equations.append(convert(match[2] or match[3], display="block" if match[2] else "inline"))
        return f"\ue000{len(equations) - 1}\ue001"

    render = mistune.create_markdown(renderer=_Renderer(escape=False), plugins=["table"])
    return re.sub(
        "\ue000(\\d+)\ue001",
        lambda match: equations[int(match[1])],
        str(render(_CODE_OR_MATH.sub(lift, text))),
    )


def _python(code: str) -> str:
    return highlight(code, PythonLexer(), HtmlFormatter())


def _cell(cell: Any, notebook: str, pictures: dict[str, bytes]) -> str:
    if cell.cell_type == "markdown":
        return _markdown(cell.source)
    parts = [_python(cell.source)]
    for output in cell.outputs:
        data = output.get("data", {})
        text = output.get("text") or data.get("text/plain", "")
        if "image/png" in data:
            label = re.findall(r"<\w+ ([\w.]+)", text)[0]
            pictures[name := f"tmdnb_pictures/{notebook[:2]}_{label}.png"] = base64.b64decode(
                data["image/png"]
            )
            parts.append(f'<img src="{name}" alt="{label.replace("_", " ")}">')
        elif "text/html" in data:
            parts.append(_scrolling(re.sub("<style.*?</style>", "", data["text/html"], flags=re.DOTALL)))
        elif text:
            parts.append(f'<pre class="output">{escape(text)}</pre>')
    return "\n".join(parts)


def _scrolling(table: str) -> str:
    return f'<div class="scrolling">{table}</div>'


def _index(notebooks: list[Path], scorecard: pd.DataFrame) -> str:
    lines = [
        "# tmdnb",
        "Three papers on tuned mass dampers, recomputed in notebooks that you can read here, or run.",
    ]
    for digit, heading in SERIES.items():
        items = [f"- [{p.name[:2]}. {catalog.title(p)}]({p.name})" for p in notebooks if p.name[0] == digit]
        lines += [f"## {heading}", "\n".join(items)]
    return _markdown("\n\n".join([*lines, "## [The scorecard](scorecard.html)"])) + _totals(scorecard)


def _totals(scorecard: pd.DataFrame) -> str:
    return _scrolling(totals(scorecard).reset_index().to_html(index=False))


def _scorecard(scorecard: pd.DataFrame) -> str:
    meanings = "\n".join(f"- `{status}`: {meaning}" for status, meaning in STATUSES.items())
    parts = [_markdown(f"# The scorecard\n\n{meanings}"), _totals(scorecard)]
    for notebook, rows in scorecard.groupby("notebook"):
        table = display.rounded(rows.drop(columns=["paper", "notebook"])).to_html(index=False, na_rep="")
        counts = ", ".join(f"{n} {status}" for status, n in rows["status"].value_counts().items())
        parts.append(f'<h2><a href="{notebook}.html">{notebook}</a></h2>')
        parts.append(f"<details><summary>{counts}</summary>{_scrolling(table)}</details>")
    return "\n".join(parts)
