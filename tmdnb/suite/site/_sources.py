"""Gathering the book's pages into one flat folder for Sphinx, with their links led to the new places."""

import base64
import posixpath
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import nbformat

from tmdnb.suite import catalog
from tmdnb.suite.interactive import SLIDERS_TEXT, STILL_KEY
from tmdnb.suite.site import _findings, _package, _pages

_PACKAGE = Path(__file__).resolve().parents[2]
_ROOT = catalog.NOTEBOOKS.parent  # the checkout, or the package itself if a wheel installed it
_CODE_OR_MATHS = r"(?s:```.*?```)|`[^`\n]+`|(?s:\$\$.+?\$\$)|\$[^$\n]+\$"
_LINK = re.compile(
    rf"{_CODE_OR_MATHS}|(?P<image>!?)\[(?P<text>[^\[\]]*)\]\((?P<target>[^()\s]+)\)"
    r"|^(?P<label>\[[^\]\n]+\]: +)(?P<address>\S+)$",
    re.MULTILINE,
)
_ONLY_IN_JUPYTER = re.compile(r'<span class="in-jupyter">.*?</span>', re.DOTALL)


def write(source: Path, with_solutions: bool) -> list[str]:
    """Write every page, picture and download into `source`. Returns the pages' names."""
    files = _package.files(with_solutions)
    notebooks = {
        _address(path): nbformat.reads(files[_address(path)].decode(), 4) for path in catalog.shipped()
    }
    manual = {_address(path): path.read_text("utf-8") for path in sorted(_ROOT.glob("docs/*.md"))}
    credits = {_address(path): path.read_text("utf-8") for path in sorted(_PACKAGE.glob("*/**/README.md"))}
    credits = {address: text for address, text in credits.items() if address.startswith("tmdnb/")}
    readme = re.sub(r"^# .*", "# Installing and running", files["README.md"].decode(), count=1)

    folder = _Folder(source, [*notebooks, *manual, *credits, "README.md"])
    folder.downloads = files | {_package.ARCHIVE: _package.archive(files)}
    for address, notebook in notebooks.items():
        folder.take_pictures(address, notebook)
    for address, notebook in notebooks.items():
        folder.add_notebook(address, notebook)
    for address, text in (manual | credits | {"README.md": readme}).items():
        folder.add(f"{folder.pages[address]}.md", folder.markdown(text, address))

    # The manual is in the order in which the README names its pages.
    named = [address for address in manual if f"({address})" in readme]
    order = sorted(named, key=lambda address: readme.rfind(f"({address})"))
    order += [address for address in manual if address not in named]
    front = _pages.front([folder.pages[address] for address in ["README.md", *order, *credits]])
    for name, text in {"index": front, **_findings.pages()}.items():
        folder.add(f"{name}.md", folder.markdown(text, "README.md"))
    folder.add("api.rst", _pages.api())
    return sorted(path.stem for path in source.iterdir() if path.is_file())


def _address(path: Path) -> str:
    """Where a file stands in a checkout, which is what the links between the files assume."""
    if path.is_relative_to(_ROOT / "docs") or path.is_relative_to(catalog.NOTEBOOKS):
        return path.relative_to(_ROOT).as_posix()
    return path.relative_to(_PACKAGE.parent).as_posix()


def _page_name(address: str) -> str:
    path = Path(address)
    if path.name != "README.md":
        return path.stem
    return "_".join(path.parts[1:-1]) or "install"


def _narrow(table: str) -> str:
    """A data frame without pandas' own style, whose headings may break after an underscore."""
    table = re.sub("(?s)<style.*?</style>", "", table)
    return re.sub(r"(?<=>)[^<]+(?=</th>)", lambda heading: heading[0].replace("_", "_<wbr>"), table)


def _is_worth_showing(output: Any) -> bool:
    """A finished progress bar is an empty text, and the book has no sliders."""
    if "data" not in output:
        return True
    is_sliders = output.data.get("text/plain", "").startswith(SLIDERS_TEXT.partition("{}")[0])
    return any(output.data.values()) and not is_sliders


def _alternative_text(section: str, output: Any) -> str:
    """What a screen reader says for a picture: its section, and its own labels if the output has them."""
    labels = output.metadata.get("image/png", {}).get("alt", "")
    return re.sub(r"[\[\]$\\`*_<>]", "", f"A figure in the section “{section}”. {labels}").strip()


class _Folder:
    """Sphinx's source folder. An address is a path from the top of a checkout."""

    def __init__(self, path: Path, addresses: list[str]) -> None:
        self.path = path
        self.pages = {address: _page_name(address) for address in addresses}
        self.downloads: dict[str, bytes] = {}  # what a link may offer, by address

    def add(self, name: str, content: str | bytes) -> None:
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).write_bytes(content.encode() if isinstance(content, str) else content)

    def take_pictures(self, address: str, notebook: Any) -> None:
        """Move the pictures to figures/, under the names that they have there in a checkout."""
        section = ""
        for number, cell in enumerate(notebook.cells):
            if cell.cell_type == "markdown":
                headings = re.findall(r"^#+ (.*)", cell.source, re.MULTILINE)
                section = headings[-1] if headings else section
            for place, output in enumerate(cell.get("outputs", [])):
                if "image/png" in output.get("data", {}):
                    self._take_picture(output, Path(address).name[:2], f"cell_{number}_{place}", section)

    def _take_picture(self, output: Any, notebook_number: str, spare_name: str, section: str) -> None:
        named = re.match(r"<(?:Figure|Animation) ([\w.]+)[:>]", output.data.get("text/plain", ""))
        file = f"figures/{notebook_number}_{named[1] if named else spare_name}.png"
        self.add(file, base64.b64decode(output.data["image/png"]))
        text = f"![{_alternative_text(section, output)}](/{file})"
        if STILL_KEY in output.metadata:
            settings = "; ".join(
                f"{label} = {value:.3g}" for label, value in output.metadata[STILL_KEY].items()
            )
            text += (
                f"\n\n{{.still}}\nIn the notebook this figure has sliders. Here they are set to: {settings}."
            )
        output.data = {"text/markdown": text}
        output.metadata = {}

    def add_notebook(self, address: str, notebook: Any) -> None:
        notebook.cells = [cell for cell in notebook.cells if "answer" not in cell.metadata.get("tags", [])]
        title = next(cell for cell in notebook.cells if cell.cell_type == "markdown")
        download = f"\n\n{{.notebook-download}}\n[Download this notebook](download:{address})\n"
        title.source = re.sub(r"^# .*", lambda line: line[0] + download, title.source, count=1, flags=re.M)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = self.markdown(_ONLY_IN_JUPYTER.sub("", cell.source), address)
            elif cell.cell_type == "code":
                cell.outputs = [output for output in cell.outputs if _is_worth_showing(output)]
                for output in cell.outputs:
                    self._adapt(output.get("data", {}), address)
        self.add(f"{self.pages[address]}.ipynb", nbformat.writes(notebook))

    def _adapt(self, data: dict[str, str], address: str) -> None:
        if "text/markdown" in data:
            data["text/markdown"] = self.markdown(data["text/markdown"], address)
        if "text/html" in data:
            data["text/html"] = _narrow(data["text/html"])

    def markdown(self, text: str, address: str) -> str:
        """The text of the file at `address`, as MyST must have it in this folder."""

        def relink(match: re.Match[str]) -> str:
            if match["address"]:
                return match["label"] + (self._place(match["address"], address) or match["address"])
            if match["target"]:
                place = self._place(match["target"], address)
                return f"{match['image']}[{match['text']}]({place})" if place else match["text"]
            return match[0]

        # Jupyter lifts the equations out of a table before it splits the rows at their bars. MyST does not.
        def without_bars(equation: re.Match[str]) -> str:
            return equation[0].replace(r"\|", r"\Vert ").replace("|", r"\vert ")

        def mend_row(row: re.Match[str]) -> str:
            return re.sub(r"\$[^$]+\$", without_bars, row[0])

        return re.sub(r"^\|.*\|$", mend_row, _LINK.sub(relink, text), flags=re.M)

    def _place(self, target: str, origin: str) -> str | None:
        """Where a link leads in the book; None for a file that only a checkout has, such as a test."""
        if target.startswith("download:"):
            return self._download(target.removeprefix("download:"))
        if re.match(r"[a-z]+:|/", target):
            return target
        path, mark, anchor = unquote(target).partition("#")
        anchor = re.sub(r"[^\w-]", "", anchor.lower())  # Jupyter keeps a heading's capitals and stops
        address = posixpath.normpath(posixpath.join(posixpath.dirname(origin), path)) if path else origin
        if address in self.pages:
            return f"{self.pages[address]}{Path(address).suffix}{mark}{anchor}"
        if (self.path / address).is_file() and address.startswith("figures/"):
            return address
        for series in _pages.series_folders():
            if address.removesuffix("/README.md") == _address(series):
                return f"#series-{series.name[0]}"
        return self._download(address)

    def _download(self, address: str) -> str | None:
        if address not in self.downloads:
            return None
        self.add(f"downloads/{address}", self.downloads[address])
        return f"path:downloads/{address}"
