"""A sweep's cases by their keys, and the jobs that compute them."""

import json
import uuid
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from tmdnb._machine import cores
from tmdnb.suite import catalog
from tmdnb.suite.files import digest
from tmdnb.sweeps import job
from tmdnb.sweeps.cases import Case
from tmdnb.sweeps.inputs import Snapshot, named_files, value_at, with_paths


class Plan:
    """A case's key is a digest of its parameters, then one of all else that decides its result.

    The notebook and the inputs are read once, and copied into `scratch`.
    """

    def __init__(self, notebook: Path, cases: list[Case], timeout: float, scratch: Path) -> None:
        self.name = notebook.name
        self.timeout = timeout
        self.token = uuid.uuid4().hex
        self.code = job.package_code()
        self.versions = job.library_versions()
        self.snapshots: dict[Path, Snapshot] = {}
        self.cases: dict[str, Case] = {}
        self._inputs: dict[str, dict[str, Snapshot]] = {}

        copy = Snapshot.take(notebook, scratch).copy
        self.content = copy.read_bytes()
        declared = catalog.declared(copy)
        self.has_output_dir = "output_dir" in declared
        made_by = [catalog.code(copy), self.code, self.versions]
        defaults = {name: parameter.default for name, parameter in declared.items()}
        # A file that is named in the notebook is an input too.
        names = [place.partition("/")[0] for place in named_files(defaults, declared)]
        for given in cases:
            case = {name: defaults[name] for name in names} | given
            self._add(case, named_files(case, declared), made_by, scratch)

    def _add(self, case: Case, files: dict[str, Path], made_by: list[Any], scratch: Path) -> None:
        quoted = {place: str(path) for place, path in files.items() if '"' in str(value_at(case, place))}
        case = with_paths(case, quoted)  # so that a notebook's own `open` finds them too
        for path in set(files.values()) - set(self.snapshots):
            self.snapshots[path] = Snapshot.take(path, scratch)
        inputs = {place: self.snapshots[path] for place, path in files.items()}
        contents = [snapshot.digest for snapshot in inputs.values()]
        key = f"{_digest(case)}-{_digest([made_by, contents])[:8]}"
        self.cases[key] = case
        self._inputs[key] = inputs

    def jobs(self, keys: list[str], at_once: int | None) -> Iterator[tuple[str, job.Job]]:
        """For so many at a time on this machine, or with None for a cluster."""
        for number, key in enumerate(keys):
            inputs = self._inputs[key]
            make = partial(
                job.Job, self.token, self.name, self.content, self.cases[key], self.has_output_dir, self.code
            )
            if at_once is None:
                files = {place: snapshot.copy.read_bytes() for place, snapshot in inputs.items()}
                yield key, make(self.timeout, threads=1, files=files, versions=self.versions)
            else:
                running = min(at_once, len(keys) - number)  # the last cases may use the cores that fall idle
                threads = max(cores() // running, 1)
                yield key, make(self.timeout, threads, files=None, snapshots=inputs, versions=self.versions)


def _digest(value: Any) -> str:
    return digest(json.dumps(value, sort_keys=True, default=repr).encode())
