"""One case. All that it needs goes in and all that it makes comes out, so no disk is shared."""

import hashlib
import json
import platform
import tempfile
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tmdnb
from tmdnb.suite.launcher import ONE_BLAS_THREAD, Launcher
from tmdnb.sweeps.inputs import Snapshot, value_at, with_paths

LIBRARIES = ("numpy", "scipy", "llvmlite", "pandas", "matplotlib", "scikit-fem", "papermill")

_stopped: set[str] = set()
_running: list[str] = []
_hosts: dict[str, tuple[Launcher, dict[str, str]]] = {}  # by sweep, with the versions that its kernels load
_change = threading.Condition()


@dataclass(frozen=True)
class Job:
    sweep: str  # a token, by which a sweep stops its own jobs
    notebook_name: str
    notebook: bytes
    parameters: dict[str, Any]
    has_output_dir: bool
    code: str  # the package that the sweep expects
    timeout: float
    threads: int
    files: dict[str, bytes] | None  # on a cluster, the inputs by their place in the parameters
    snapshots: dict[str, Snapshot] = field(default_factory=dict)  # on this machine, the same
    versions: dict[str, str] = field(default_factory=dict)  # the libraries that the sweep expects


@dataclass(frozen=True)
class Outcome:
    error: str
    files: dict[str, bytes] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    seconds: float = 0.0


def package_code() -> str:
    """A digest of the package's source and data, which changes with any edit, released or not."""
    root = Path(tmdnb.__file__).parent
    digest = hashlib.sha256()
    files = {p.relative_to(root).as_posix(): p for p in root.rglob("*") if p.suffix in (".py", ".csv")}
    for name in sorted(name for name in files if not name.startswith("notebooks/")):
        digest.update(name.encode() + files[name].read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def library_versions() -> dict[str, str]:
    from importlib.metadata import version

    own = {"python": platform.python_version(), "tmdnb": tmdnb.__version__}
    return own | {name: version(name) for name in LIBRARIES}


def prepare(sweep: str, notebook: bytes) -> tuple[Launcher, dict[str, str]]:
    """Begin the imports for a sweep's kernels, if that is not yet done."""
    with _change:
        if sweep not in _hosts:
            for idle in set(_hosts) - set(_running):  # on a worker, of a sweep that was killed
                _hosts.pop(idle)[0].close()
            cells = ["".join(c["source"]) for c in json.loads(notebook)["cells"] if c["cell_type"] == "code"]
            _hosts[sweep] = Launcher(cells, ONE_BLAS_THREAD), library_versions()
        return _hosts[sweep]


def run(job: Job) -> Outcome:
    """Never raises: whatever goes wrong is this case's error."""
    from tmdnb.suite.engine import describe

    with _change:
        if job.sweep in _stopped:
            return Outcome("Stopped.")
        _running.append(job.sweep)
    try:
        return _run_as_planned(job)
    except Exception as error:
        return Outcome(describe(error))
    finally:
        with _change:
            _running.remove(job.sweep)
            _change.notify_all()


def stop(sweep: str) -> None:
    """Kill this process's kernels for one sweep, and wait until they are gone."""
    with _change:
        _stopped.add(sweep)
        if sweep in _hosts:
            _hosts[sweep][0].close()
        _change.wait_for(lambda: sweep not in _running, timeout=30)
        if sweep in _hosts:  # a job may have opened it since
            _hosts.pop(sweep)[0].close()


def _run_as_planned(job: Job) -> Outcome:
    """From exactly the package, libraries and inputs that the case's key records."""
    launcher, versions = prepare(job.sweep, job.notebook)
    other_code = Outcome(
        f"The tmdnb on {platform.node()} is not the one that began the sweep. Install the same one."
    )
    if package_code() != job.code:
        return other_code
    others = [name for name, wanted in job.versions.items() if versions.get(name) != wanted]
    if others:
        differences = "; ".join(f"{name} {versions.get(name)}, not {job.versions[name]}" for name in others)
        return Outcome(f"{platform.node()} has {differences}. Install the versions that began the sweep.")

    def untouched() -> bool:
        return all(snapshot.untouched() for snapshot in job.snapshots.values())

    # A file is read where it lies while it is untouched, so that its name and its neighbours are the user's.
    outcome = _attempt(job, launcher, versions, job.files or {}) if untouched() else None
    if outcome is None or not untouched():
        copies = {place: snapshot.copy.read_bytes() for place, snapshot in job.snapshots.items()}
        outcome = _attempt(job, launcher, versions, copies)
    return outcome if package_code() == job.code else other_code


def _attempt(job: Job, launcher: Launcher, versions: dict[str, str], files: dict[str, bytes]) -> Outcome:
    from tmdnb.suite import engine, tables

    launcher.wait_until_ready()
    started = time.monotonic()

    def reason_to_stop() -> str:
        if time.monotonic() - started > job.timeout:
            return f"It timed out after {job.timeout:g} s. Give a longer --timeout if it needs one."
        return "Stopped." if job.sweep in _stopped else ""

    with tempfile.TemporaryDirectory(prefix="tmdnb-", ignore_cleanup_errors=True) as folder:
        scratch = Path(folder)
        out = scratch / "out"
        out.mkdir()
        (scratch / job.notebook_name).write_bytes(job.notebook)
        parameters = _with_copies(job, files, scratch)
        if job.has_output_dir:
            parameters["output_dir"] = str(out)
        kernel = engine.Kernel(
            environment={"NUMBA_NUM_THREADS": str(job.threads)},
            folder=None if job.files is None else scratch,
            reason_to_stop=reason_to_stop,
            launcher=launcher,
            needs=out / "results.csv",
        )
        error = engine.execute(scratch / job.notebook_name, out / job.notebook_name, parameters, kernel)
        made = {p.relative_to(out).as_posix(): p.read_bytes() for p in out.rglob("*") if p.is_file()}
    try:
        if not error:
            tables.as_written(made.get("results.csv", b""))
    except ValueError as reason:
        error = f"Its results.csv cannot be read: {str(reason).strip()}. Write one table, as UTF-8."
    return Outcome(error, made, versions | {"tmdnb_code": job.code}, time.monotonic() - started)


def _with_copies(job: Job, files: dict[str, bytes], scratch: Path) -> dict[str, Any]:
    """The parameters, naming copies of the inputs. On a cluster, `scratch` is the working directory."""
    paths = {}
    for place, content in files.items():
        given = str(value_at(job.parameters, place))
        name = given.replace("\\", "/").rpartition("/")[2]  # the path may be another system's
        relative = Path(place, name)
        (scratch / place).mkdir(parents=True)
        (scratch / relative).write_bytes(content)
        paths[place] = str(scratch / relative if job.files is None else relative)
    return with_paths(job.parameters, paths)
