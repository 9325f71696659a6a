"""The project's files as the book offers them: one by one, and as an archive that installs like a clone."""

import io
import zipfile
from importlib.metadata import distribution
from pathlib import Path

import tmdnb
from tmdnb.suite import _editions, catalog, exercises

ARCHIVE = f"tmdnb-{tmdnb.__version__}.zip"
_PACKAGE = Path(tmdnb.__file__).resolve().parent
_ROOT = catalog.NOTEBOOKS.parent  # the checkout, or the package itself if a wheel installed it
_AT_THE_TOP = ("CITATION.cff", "README.md", "pyproject.toml", "requirements.txt", "run.py")


def files(with_solutions: bool) -> dict[str, bytes]:
    """By their paths from the top of a checkout. The tests and figures/ are left out."""
    found = {name: _top_file(name) for name in _AT_THE_TOP}
    for path in _PACKAGE.rglob("*"):
        parts = path.relative_to(_PACKAGE).parts
        is_litter = any(part.startswith(".") or part == "__pycache__" for part in parts)
        if path.is_file() and not is_litter and parts[0] not in ("notebooks", "docs"):
            found["/".join(["tmdnb", *parts])] = path.read_bytes()
    # These are named, since a checkout may also hold a teacher's own files.
    for path in [
        *_ROOT.glob("docs/*.md"),
        *_ROOT.glob("notebooks/*/README.md"),
        catalog.SCORECARD,
        catalog.FINDINGS,
    ]:
        found[path.relative_to(_ROOT).as_posix()] = path.read_bytes()
    for path in catalog.shipped():
        content = path.read_bytes()
        if not with_solutions:
            content = _editions.changed(content, exercises.without_solutions)
        found[path.relative_to(_ROOT).as_posix()] = content
    return found


def _top_file(name: str) -> bytes:
    if (_ROOT / name).exists():
        return (_ROOT / name).read_bytes()
    return (distribution("tmdnb").read_text(f"extra_metadata/{name}") or "").encode()


def archive(contents: dict[str, bytes]) -> bytes:
    """It holds no dates, so the same files always give the same bytes."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as zipped:
        for name in sorted(contents):
            entry = zipfile.ZipInfo(f"{ARCHIVE.removesuffix('.zip')}/{name}")
            entry.external_attr = 0o644 << 16  # the file's permissions
            zipped.writestr(entry, contents[name], zipfile.ZIP_DEFLATED)
    return packed.getvalue()
