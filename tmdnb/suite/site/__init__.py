"""`tmdnb site`: the committed notebooks and the manual as a book, made by Sphinx and MyST-NB.

Nothing is executed, and the pages need neither a server nor a network.
"""

import io
import os
import re
import sys
import tempfile
from pathlib import Path

from tmdnb.suite.pool import tidy_on_termination
from tmdnb.suite.site import _pages, _publish, _sources
from tmdnb.suite.site._publish import MARK

__all__ = ["MARK", "SERIES", "build"]

# MARK and SERIES are kept only for compatibility with release 0.1.
SERIES = {"0": "Start"} | {folder.name[0]: _pages.series(folder).title for folder in _pages.series_folders()}


@tidy_on_termination()
def build(out: Path, *, with_solutions: bool = True) -> Path:
    """Write the book into `out`, and return its first page.

    Without solutions, the notebooks and the package that it offers as downloads have none either.
    Only files that an earlier build left there, unedited, are replaced. Sphinx's warnings go to stderr.
    """
    out = Path(out)
    with tempfile.TemporaryDirectory(prefix="tmdnb-book-") as scratch:
        source = Path(scratch, "source")
        html = Path(scratch, "html")
        pages = _sources.write(source, with_solutions)
        _publish.check_room(out, [f"{page}.html" for page in pages])
        _run_sphinx(source, html, Path(scratch, "doctrees"))
        _publish.publish(html, out)
    return out / "index.html"


def _run_sphinx(source: Path, html: Path, doctrees: Path) -> None:
    from sphinx.application import Sphinx
    from sphinx.errors import SphinxError
    from sphinx.util.docutils import docutils_namespace, patch_docutils

    settings = Path(__file__).parent  # where conf.py is
    warnings = io.StringIO()
    failure = None
    try:
        with patch_docutils(settings), docutils_namespace():
            Sphinx(source, settings, html, doctrees, "html", status=io.StringIO(), warning=warnings).build()
    except SphinxError as error:
        failure = error
    # Of a file that it could not write, Sphinx only warns, or raises an error of its own.
    found = re.search(r"(?:\[Errno |OSError\()(\d+)", f"{failure} {warnings.getvalue()}")
    if found:
        code = int(found[1])
        raise OSError(code, os.strerror(code), tempfile.gettempdir()) from failure
    print(warnings.getvalue(), end="", file=sys.stderr)
    if failure:
        raise failure
