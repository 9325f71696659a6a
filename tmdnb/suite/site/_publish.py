"""Moving a finished book into the user's folder, where it may replace only what an earlier build wrote."""

import hashlib
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from tmdnb.checks import InputError
from tmdnb.suite.files import write_whole

MARK = '<meta name="generator" content="tmdnb">'  # for compatibility: release 0.1 marked its pages so
LIST = ".tmdnb-book.json"  # each file's name, with the digests of what we have written there


def check_room(out: Path, names: Iterable[str]) -> None:
    """Raise if any of these files is the user's."""
    written = _read_list(out)
    for name in names:
        if os.path.lexists(out / name) and not _is_ours(out / name, written.get(name, [])):
            raise InputError(
                f"{out / name} is not one of this book's files, or has been edited, and would be "
                "overwritten. Move it, or give another --out."
            )
    out.mkdir(parents=True, exist_ok=True)


def publish(book: Path, out: Path) -> None:
    """The list is written before the files, so a build that is cut short can be made again."""
    paths = sorted(path for path in book.rglob("*") if path.is_file() and path.name != ".buildinfo")
    new = {path.relative_to(book).as_posix(): [_digest(path)] for path in paths}
    same = {name for name in new if (out / name).is_file() and _digest(out / name) in new[name]}
    changed = [name for name in new if name not in same]
    check_room(out, changed)
    old = _read_list(out)
    _write_list(out, old | {name: old.get(name, []) + new[name] for name in changed})
    for name in changed:
        write_whole(out / name, (book / name).read_bytes())
    for name in old.keys() - new.keys():
        stale = out / name
        if stale.is_file() and stale.resolve().is_relative_to(out.resolve()) and _digest(stale) in old[name]:
            stale.unlink()
            with suppress(OSError):
                stale.parent.rmdir()
    _write_list(out, new)


def _is_ours(path: Path, digests: list[str]) -> bool:
    """An empty file, as a full disk leaves, holds nothing to lose."""
    if not path.is_file():
        return False
    return _digest(path) in digests or not path.stat().st_size or MARK.encode() in path.read_bytes()


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _read_list(out: Path) -> dict[str, list[str]]:
    try:
        return {name: list(digests) for name, digests in json.loads((out / LIST).read_bytes()).items()}
    except (OSError, ValueError, AttributeError, TypeError):
        return {}


def _write_list(out: Path, digests: dict[str, list[str]]) -> None:
    write_whole(out / LIST, json.dumps(digests, indent=0).encode())
