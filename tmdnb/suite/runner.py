"""`tmdnb run`: check the parameters, execute the notebooks side by side, and gather the scorecard.

The libraries are imported only once the input has been accepted, and while the first kernel starts.
"""

from __future__ import annotations

import os
import re
import sys
import threading
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import psutil

from tmdnb._machine import cores
from tmdnb.checks import InputError, whole
from tmdnb.suite import catalog
from tmdnb.suite.files import write_whole
from tmdnb.suite.launcher import ONE_BLAS_THREAD, Launcher
from tmdnb.suite.parameters import check_names, coerce
from tmdnb.suite.pool import run_concurrently, tidy_on_termination

if TYPE_CHECKING:
    import pandas as pd

_BYTES_FOR_A_NOTEBOOK = 700_000_000  # what the default number of jobs allows each
_WRITTEN = ["results.csv", "scorecard.csv", "findings.csv", "summary.txt", "report.html", "dampers.csv"]
_WRITTEN += ["measured_modes.csv", "measured_shapes.csv", "retuned_dampers.csv"]


def _no_findings() -> pd.DataFrame:
    import pandas as pd

    from tmdnb.suite import findings

    return pd.DataFrame(columns=findings.COLUMNS)


@dataclass(frozen=True, eq=False)
class Run:
    """`errors` holds, by name, the message of each notebook that raised."""

    scorecard: pd.DataFrame
    errors: dict[str, str]
    findings: pd.DataFrame = field(default_factory=_no_findings)

    @property
    def passed(self) -> bool:
        return not self.errors and "failed" not in set(self.scorecard["status"])


def plan(notebooks: Sequence[Path], given: Mapping[str, Any]) -> dict[Path, dict[str, Any]]:
    """Each notebook's share of the parameters, checked. Every one must belong to some notebook."""
    declared = {path: catalog.declared(path) for path in notebooks}
    where = notebooks[0].stem if len(notebooks) == 1 else "any of these notebooks"
    check_names(given, {name for parameters in declared.values() for name in parameters}, where)
    planned: dict[Path, dict[str, Any]] = {path: {} for path in notebooks}
    for path, own in declared.items():
        for name, value in given.items():
            if name in own:
                planned[path][name] = coerce(name, value, own[name].default, own[name].rule)
    return planned


@tidy_on_termination()
def run(notebooks: Sequence[Path], given: Mapping[str, Any], out: Path, jobs: int | None = None) -> Run:
    """Write `out/<notebook>/` for each notebook, and `out/scorecard.csv`. An error costs only itself.

    `jobs` notebooks run at a time: by default one a core, as far as memory allows.
    """
    if jobs is None:
        room_for = psutil.virtual_memory().available // _BYTES_FOR_A_NOTEBOOK
        jobs = max(min(cores(), room_for), 1)
    jobs = whole("jobs", jobs, most=1000)
    planned = plan(notebooks, given)
    _check_targets(notebooks, out)
    order = sorted(notebooks, key=catalog.seconds, reverse=True) if jobs > 1 else notebooks
    for path in notebooks:
        folder = out.resolve() / path.stem
        folder.mkdir(parents=True, exist_ok=True)
        if "output_dir" in catalog.declared(path):
            planned[path]["output_dir"] = str(folder)
    messages = _execute_all({path: planned[path] for path in order}, out.resolve(), jobs)
    errors = {path.stem: messages[path] for path in notebooks if messages[path]}

    from tmdnb.suite import findings, scorecard

    rows = _gather(notebooks, out, "scorecard.csv", scorecard.COLUMNS)
    return Run(rows, errors, _gather(notebooks, out, "findings.csv", findings.COLUMNS))


def _gather(notebooks: Sequence[Path], out: Path, name: str, columns: list[str]) -> pd.DataFrame:
    import pandas as pd

    blank = dict.fromkeys(("standard_error", "grid_steps", "chance"), ("",))
    rows = []
    for path in notebooks:
        file = out / path.stem / name
        if file.exists() and file.read_bytes().strip():  # a full disk leaves an empty one
            part = pd.read_csv(file, keep_default_na=False, na_values=blank, dtype={"item": str, "key": str})
            rows += part.to_dict("records")
    table = pd.DataFrame(rows, columns=columns)
    write_whole(out / name, table.to_csv(index=False))
    return table


def _clear(executed: Path, parameters: Mapping[str, Any]) -> None:
    """Remove what an earlier run wrote beside its notebook, so that none of it passes for this run's.

    A file that this run reads stays, such as the earlier `dampers.csv` given back as `dampers_file`.
    """
    text = executed.read_text("utf-8", errors="replace") if executed.exists() else ""
    pictures = [f"{name}.png" for name in re.findall(r'"<(?:Figure|Animation) ([\w.]+)[:>]', text)]
    given = [value for name, value in parameters.items() if name.endswith("_file") and isinstance(value, str)]
    inputs = {os.path.realpath(os.path.expanduser(value)) for value in given}
    for name in (*_WRITTEN, *pictures):
        file = executed.with_name(name)
        if os.path.realpath(file) not in inputs:
            file.unlink(missing_ok=True)


def _check_targets(notebooks: Sequence[Path], out: Path) -> None:
    for name, count in Counter(path.stem for path in notebooks).items():
        if count > 1:
            raise InputError(
                f"Two notebooks are named {name}, and would share a folder. Run them one by one."
            )
    for path in notebooks:
        if path.resolve() == (out / path.stem / path.name).resolve():
            raise InputError(f"{path} would be overwritten by its own output. Give another --out.")


def _execute_all(planned: dict[Path, dict[str, Any]], out: Path, jobs: int) -> dict[Path, str]:
    """Each notebook's error, or nothing. Each solver may use every core, so none idles at the end."""
    cells = [text for path in planned for text, _ in catalog.code(path)]
    environment = {name: os.environ.get(name, value) for name, value in ONE_BLAS_THREAD.items()}
    with closing(Launcher(cells, environment)) as launcher, closing(_Progress(len(planned))) as progress:
        from tmdnb.suite import engine

        stopping = threading.Event()

        def execute(path: Path) -> str:
            kernel = engine.Kernel(
                reason_to_stop=lambda: "Stopped." if stopping.is_set() else "",
                watcher=partial(progress.show, path.stem),
                launcher=launcher,
            )
            launcher.wait_until_ready()
            started = time.monotonic()
            target = out / path.stem / path.name
            if stopping.is_set():
                return "Stopped."
            _clear(target, planned[path])
            error = engine.execute(path, target, planned[path], kernel)
            how = "stopped" if error else "done"
            progress.end(path.stem, f"{how} in {time.monotonic() - started:.0f} s")
            return error

        def stop() -> None:
            stopping.set()
            launcher.close()

        tasks = [(path, partial(execute, path)) for path in planned]
        with closing(run_concurrently(tasks, jobs, stop)) as errors:
            return dict(errors)


class _Progress:
    """A line for each notebook that has ended. On a terminal, a last line follows those that are running."""

    def __init__(self, total: int) -> None:
        from tqdm import tqdm

        self.total = total
        self.ended = 0
        self.lock = threading.Lock()
        self.running: dict[str, str] = {}
        layout = "|{bar:12}| {elapsed}{postfix}"
        self.bar = tqdm(
            total=total, bar_format=layout, leave=False, disable=None, dynamic_ncols=True, miniters=0
        )

    def show(self, name: str, cell: int, cells: int, status: str) -> None:
        with self.lock:
            self.running[name] = f"{name.split('_')[0]}: cell {cell + 1}/{cells} {status}".strip()
            self._draw(0)

    def end(self, name: str, how: str) -> None:
        with self.lock:
            self.ended += 1
            self.running.pop(name, None)
            self._draw(1)
            label = f"[{self.ended}/{self.total}] {name}"
            self.bar.write(f"{label:<39} {how}", file=sys.stderr)

    def _draw(self, step: int) -> None:
        self.bar.set_postfix_str(" | ".join(self.running.values()), refresh=False)
        self.bar.update(step)

    def close(self) -> None:
        self.bar.close()
