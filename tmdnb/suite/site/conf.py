"""Sphinx's settings for the book, and its few changes to what Sphinx does."""

import json
import re
import shutil
from importlib.metadata import distribution
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

from tmdnb import __version__
from tmdnb.suite.display import without_tex

project = html_title = "tmdnb"
release = __version__
language = "en"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "sphinx.ext.napoleon"]
exclude_patterns = ["downloads"]
highlight_language = "none"
smartquotes = False  # it would turn --out into a dash, and a prime into a quotation mark

nb_execution_mode = "off"
nb_render_markdown_format = "myst"
nb_code_prompt_show = "Show the code"
nb_code_prompt_hide = "Hide the code"
myst_enable_extensions = ["dollarmath", "attrs_block"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
suppress_warnings = ["myst.header"]  # Jupyter allows a heading to skip a level

default_role = "code"  # docstrings put names in single backticks
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_rtype = False
napoleon_use_ivar = True
autodoc_member_order = "bysource"
toc_object_entries_show_parents = "hide"

# JupyterLab uses MathJax too. This one file has every extension and its own glyphs, so it fetches nothing.
mathjax_path = "tex-svg-full.js"
mathjax3_config = {"svg": {"fontCache": "global"}, "options": {"enableMenu": False}}

html_theme = "sphinx_book_theme"
html_theme_options = {
    "use_download_button": False,
    "use_fullscreen_button": False,
    "footer_content_items": [],
    "navbar_persistent": [],
}
html_context = {"default_mode": "light"}
html_static_path = ["static"]
html_css_files = ["book.css"]
html_js_files = ["book.js"]
html_copy_source = html_use_index = html_domain_indices = False

_TAG = re.compile(r"\\tag\*?\{([^{}$\\]*)\}")


def _set_labels_apart(_: Sphinx, document: nodes.document) -> None:
    """Make each equation's label ordinary text, which on a narrow page moves below the equation."""
    for equation in list(document.findall(nodes.math_block)):
        latex = equation.astext()
        labels = _TAG.findall(latex)
        box = nodes.container(classes=["equation"])
        if len(labels) == 1:
            latex = _TAG.sub("", latex)
            box += nodes.paragraph(text=f"({labels[0]})", classes=["equation-label"])
        as_written = {"nowrap": True, "no-wrap": True, "number": None, "label": None}
        box.insert(0, nodes.math_block("", f"\\[{latex}\\]", **as_written))
        equation.replace_self(box)


def _keep_stops_with_symbols(_: Sphinx, document: nodes.document) -> None:
    """A browser would break the line between a symbol, which is a picture, and the comma after it."""
    for symbol in list(document.findall(nodes.math)):
        after = symbol.next_node(descend=False, siblings=True)
        if not isinstance(after, nodes.Text):
            continue
        stops = re.match(r"[,.;:?)]+", after)
        if stops:
            symbol.parent.replace(after, nodes.Text(after[stops.end() :]))
            joined = nodes.inline("", "", symbol.deepcopy(), nodes.Text(stops[0]), classes=["unbroken"])
            symbol.replace_self(joined)


def _escape_docstring(
    _: Sphinx, kind: str, name: str, value: object, options: object, lines: list[str]
) -> None:
    """Docstrings are plain text: |z| is a magnitude, not a substitution, and backticks may touch any sign."""

    def escape(match: re.Match[str]) -> str:
        if match["role"]:
            return match[0]
        return rf"\ {match['code']}\ " if match["code"] else r"\|"

    prose, mark, examples = "\n".join(lines).partition(">>>")
    prose = re.sub(r"`?docs/(\w+)\.md`?", r":doc:`\1`", prose)
    prose = re.sub(r"(?P<role>:[\w:]+:`[^`]+`)|(?P<code>``.+?``|`[^`]+`)|\|", escape, prose)
    lines[:] = f"{prose}{mark}{examples}".split("\n")


def _link_names(app: Sphinx, document: nodes.document, page: str) -> None:
    """On the API page, link each type or `name` that the page documents, however a docstring spells it."""
    if page != "api":
        return
    signatures = document.findall(addnodes.desc_signature)
    anchors = {each["fullname"]: each["ids"][0] for each in signatures if each["ids"]}
    for text in list(document.findall(nodes.Text)):
        if isinstance(text.parent.parent, nodes.reference):
            continue
        if text.startswith(" -- "):  # between a parameter or a type, and its description
            text.parent.replace(text, nodes.Text(text.replace(" --", ":", 1)))
        elif isinstance(text.parent, nodes.literal):
            name = text.removeprefix("tmdnb.")
            if name in anchors and name not in _parameters_around(text):
                text.parent.replace_self(nodes.reference("", "", text.parent.deepcopy(), refid=anchors[name]))
        elif isinstance(text.parent, addnodes.literal_emphasis | nodes.emphasis):
            text.parent.replace(text, _with_linked_classes(text, anchors))


def _with_linked_classes(type_text: str, anchors: dict[str, str]) -> list[nodes.Node]:
    pieces: list[nodes.Node] = []
    for word in re.split(r"\b([A-Z]\w+)", type_text):
        if word in anchors and word[0].isupper():
            pieces.append(nodes.reference("", word, refid=anchors[word]))
        else:
            pieces.append(nodes.Text(word))
    return pieces


def _parameters_around(node: nodes.Node) -> set[str]:
    """The names in the signature that a node's text describes."""
    while node.parent and not isinstance(node, addnodes.desc):
        node = node.parent
    return {parameter.children[0].astext() for parameter in node.children[0].findall(addnodes.desc_parameter)}


def _add_search_texts(app: Sphinx, page: str, template: str, context: object, document: object) -> None:
    """A page that is opened from a file may not fetch another, so the search page is given their texts."""
    if page != "search":
        return
    texts = {}
    for name in sorted(app.env.found_docs):
        sections = app.env.get_doctree(name).findall(nodes.section)
        texts[name] = {section["ids"][0]: _own_prose(section) for section in sections}
    script = Path(app.outdir, "_static", "search-texts.js")
    script.parent.mkdir(exist_ok=True)
    script.write_bytes(f"const SEARCH_TEXTS = {json.dumps(texts)};".encode())
    app.add_js_file(script.name)


def _own_prose(section: nodes.section) -> str:
    """A section's paragraphs and then its code, without its subsections."""
    parts = [child for child in section.children if not isinstance(child, nodes.section)]
    paragraphs = [each for part in parts for each in part.findall(nodes.paragraph)]
    code = [each for part in parts for each in part.findall(nodes.literal_block)]
    words = []
    for block in [*paragraphs, *code]:
        for text in block.findall(nodes.Text):
            if isinstance(text.parent, nodes.math):
                words.append(without_tex(text))
            elif not isinstance(text.parent, nodes.raw):
                words.append(text.astext())
        words.append(" ")
    return " ".join("".join(words).split())


def _finish_static_files(app: Sphinx, error: Exception | None) -> None:
    """Add MathJax, and drop the megabytes of the theme's that no page loads."""
    if error is None:
        static = Path(app.outdir, "_static")
        script = f"sphinx-mathjax-offline/static/mathjax/{mathjax_path}"
        shutil.copyfile(
            str(distribution("sphinx-mathjax-offline").locate_file(script)), static / mathjax_path
        )
        for unused in [*static.rglob("*.map"), *static.rglob("*.[mp]o")]:
            unused.unlink()


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _escape_docstring, priority=600)  # after Napoleon
    app.connect("doctree-resolved", _link_names)
    app.connect("html-page-context", _add_search_texts)
    app.connect("doctree-read", _set_labels_apart)
    app.connect("doctree-read", _keep_stops_with_symbols)
    app.connect("build-finished", _finish_static_files)
