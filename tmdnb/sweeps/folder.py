"""A sweep's folder. docs/sweeps.md describes the format.

Everything is written under another name and then renamed, so a case is either whole or absent.
"""

import errno
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from tmdnb.checks import InputError
from tmdnb.suite.files import digest
from tmdnb.sweeps.job import Outcome

FORMAT = 1
OURS = ("sweep.json", "results.csv", "results.png", "failures.csv", "cases", "failed", ".unfinished")
_NO_SYSTEM_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


class Folder:
    def __init__(self, path: Path, manifest: dict[str, Any]) -> None:
        self.path = path
        self.manifest = manifest

    def is_done(self, key: str) -> bool:
        """Whether the case finished, and its results are still as they were written."""
        case = self.path / "cases" / key
        try:
            stored = json.loads((case / "case.json").read_bytes())["results_digest"]
            return stored is None or stored == digest((case / "results.csv").read_bytes())
        except (OSError, ValueError, KeyError):
            return False

    def store(self, key: str, parameters: dict[str, Any], outcome: Outcome) -> None:
        results = outcome.files.get("results.csv")
        facts = {
            "parameters": parameters,
            "versions": outcome.versions,
            "seconds": round(outcome.seconds, 2),
            "error": outcome.error,
            "results_digest": None if results is None else digest(results),
        }
        files = outcome.files | {"case.json": json.dumps(facts, indent=1, default=repr).encode()}
        draft = self.path / ".unfinished" / key
        for name, content in files.items():
            _write(draft / name, content)
        shutil.rmtree(self.path / "failed" / key, ignore_errors=True)
        target = self.path / ("failed" if outcome.error else "cases") / key
        target.parent.mkdir(exist_ok=True)
        if target.exists():  # altered since we wrote it
            _set_aside(target)
        draft.rename(target)

    def publish(self, name: str, content: bytes | None) -> None:
        """Replace or remove a gathered file. One that the user has edited is kept under a new name."""
        target = self.path / name
        written = self.manifest["written"].get(name, [])
        if target.exists() and digest(target.read_bytes()) not in written:
            _set_aside(target)
        if content is None:
            target.unlink(missing_ok=True)
            return
        self.manifest["written"][name] = [*written[-1:], digest(content)]  # either may be there after a crash
        self.save_manifest()
        self._replace(name, content)

    def save_manifest(self) -> None:
        self._replace("sweep.json", json.dumps(self.manifest, indent=1).encode())

    def _replace(self, name: str, content: bytes) -> None:
        draft = self.path / f".{name}.unfinished"
        _write(draft, content)
        draft.replace(self.path / name)


@contextmanager
def opened(path: Path, notebook: str) -> Iterator[Folder]:
    """The folder, locked against other sweeps."""
    path.mkdir(parents=True, exist_ok=True)
    _manifest(path, notebook)  # a folder that is refused is left untouched
    lock = _acquire_lock(path)
    try:
        folder = Folder(path, _manifest(path, notebook))
        folder.save_manifest()
        shutil.rmtree(path / ".unfinished", ignore_errors=True)
        yield folder
    finally:
        shutil.rmtree(path / ".unfinished", ignore_errors=True)
        lock.release()


def _acquire_lock(path: Path) -> BaseFileLock:
    """The system frees its own lock however this process ends. Some network disks have no such locks.

    There, a file names the process that holds the lock, and is taken over once that process has gone.
    """
    lock: BaseFileLock = FileLock(path / ".sweep.lock", fallback_to_soft=False)
    advice = "Wait for it, or give another --out."
    try:
        try:
            lock.acquire(timeout=0)
        except OSError as error:
            if error.errno not in _NO_SYSTEM_LOCKS:
                raise
            lock = SoftFileLock(path / ".sweep.owner")
            advice += f" If it has crashed, on another machine, delete {lock.lock_file}."
            lock.acquire(timeout=0.2)  # one try clears a dead owner's file, and the next takes the lock
    except Timeout as error:
        raise InputError(f"Another sweep is running in {path}. {advice}") from error
    return lock


def _manifest(path: Path, notebook: str) -> dict[str, Any]:
    if not (path / "sweep.json").exists():
        taken = [name for name in OURS if (path / name).exists()]
        if taken:
            raise InputError(
                f"{path / taken[0]} is not from a sweep, and would be overwritten. Give another --out."
            )
        return {"format": FORMAT, "notebook": notebook, "written": {}}
    try:
        manifest = json.loads((path / "sweep.json").read_bytes())
        if manifest["format"] != FORMAT:
            raise InputError(
                f"{path} has format {manifest['format']}, and this tmdnb knows {FORMAT}. Upgrade tmdnb."
            )
        if manifest["notebook"] != notebook:
            raise InputError(
                f"{path} holds a sweep of {manifest['notebook']}. Give another --out for {notebook}."
            )
        return manifest | {"written": dict(manifest["written"])}
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError) as error:
        raise InputError(f"{path / 'sweep.json'} is not a sweep's record. Give another --out.") from error


def _write(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:  # a full disk names no file
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error


def _set_aside(path: Path) -> None:
    names = (path.with_name(f"{path.stem}.edited-{n}{path.suffix}") for n in count(1))
    path.rename(next(name for name in names if not name.exists()))
