"""The files that a sweep's cases read, copied when it is planned, since a key records what they held then."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tmdnb.checks import InputError
from tmdnb.suite.catalog import Parameter
from tmdnb.suite.files import digest, write_whole


@dataclass(frozen=True)
class Snapshot:
    original: Path
    copy: Path
    digest: str
    stamp: tuple[int, ...]  # an edit changes it, even one that is undone

    @classmethod
    def take(cls, original: Path, folder: Path) -> "Snapshot":
        stamp = _stamp(original)
        content = original.read_bytes()
        copy = folder / digest(content)
        write_whole(copy, content)
        return cls(original, copy, copy.name, stamp)

    def untouched(self) -> bool:
        try:
            return _stamp(self.original) == self.stamp and digest(self.original.read_bytes()) == self.digest
        except OSError:
            return False


def _stamp(path: Path) -> tuple[int, ...]:
    facts = path.stat()
    return facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns


def named_files(case: Mapping[str, Any], declared: Mapping[str, Parameter]) -> dict[str, Path]:
    """The files that exist, by their place in the case: `name`, or `name/2` for an item of a list."""
    values: dict[str, Any] = {}
    for name, value in case.items():
        if not (name.endswith(("_file", "_files")) or declared[name].rule == "file"):
            continue
        if isinstance(value, list | tuple) or (name.endswith("_files") and not _file(value)):
            values |= {f"{name}/{number}": item for number, item in enumerate(_items(value))}
        else:
            values[name] = value
    paths = {place: _file(values[place]) for place in sorted(values)}
    return {place: path for place, path in paths.items() if path}


def _items(value: Any) -> list[Any]:
    """Of a list, or of text with commas."""
    return list(value) if isinstance(value, list | tuple) else str(value).split(",")


def _file(value: Any) -> Path | None:
    """Found as the readers find it."""
    if not (isinstance(value, str | os.PathLike) and value):
        return None
    from tmdnb.readers.cells import locate

    try:
        return locate(os.fspath(value))
    except InputError:
        if os.path.isfile(os.path.expanduser(str(value).strip("\"' "))):  # it is there, but too large
            raise
    except OSError:  # no file could have such a name
        pass
    return None


def value_at(case: Mapping[str, Any], place: str) -> Any:
    name, _, number = place.partition("/")
    return _items(case[name])[int(number)] if number else case[name]


def with_paths(case: Mapping[str, Any], paths: Mapping[str, str]) -> dict[str, Any]:
    """The case with these paths in their places."""
    changed = dict(case)
    for place, path in paths.items():
        name, _, number = place.partition("/")
        if number:
            items = _items(changed[name])
            items[int(number)] = path
            changed[name] = ",".join(items) if isinstance(case[name], str) else items
        else:
            changed[name] = path
    return changed
