"""Executing one notebook through papermill, in a kernel of this Python and this package.

There are two ways. `_forked` is quick, but leans on the internals of ipykernel and papermill. `_plain` is an
ordinary call of `papermill.execute_notebook`, and is taken whenever the quick way cannot start.
"""

import logging
import tempfile
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
import psutil
from nbclient.exceptions import DeadKernelError
from papermill.exceptions import PapermillExecutionError

from tmdnb.checks import InputError
from tmdnb.suite import _plain
from tmdnb.suite.files import explain, write_whole
from tmdnb.suite.launcher import Launcher, kill

OUR_ERRORS = ("InputError", "SolverError", "ScorecardFailure")  # their messages need no traceback
logging.getLogger("papermill").addHandler(logging.NullHandler())  # a failure is reported once, by the caller


@dataclass(frozen=True)
class Kernel:
    """How to run a kernel: what to add to its environment, and its working directory if not the caller's.

    `reason_to_stop` is asked ten times a second, and any answer kills the kernel. `watcher` is told the
    cell's number, the number of cells, and the text of any progress bar. Without a `launcher` the kernel
    starts from nothing. A notebook that calls `sys.exit()` before it has written `needs` has failed.
    """

    environment: Mapping[str, str] = field(default_factory=dict)
    folder: Path | None = None
    reason_to_stop: Callable[[], str] = lambda: ""
    watcher: Callable[[int, int, str], None] = lambda *_: None
    launcher: Launcher | None = None
    needs: Path | None = None


class _Stopped(Exception):
    """The kernel was killed on purpose."""


@dataclass
class _Execution:
    """What either way of running is given, and what it reports as it goes."""

    notebook: Any  # replaced by the copy that receives the outputs
    parameters: dict[str, Any]
    kernel: Kernel
    launcher: Launcher
    private: Path  # a folder for the kernel's own files
    pid: int | None = None  # the kernel's, once it exists
    begun: bool = False  # whether a cell has been sent to it

    def begin_cell(self, cell: Any, cell_index: int) -> None:
        self.begun = True
        self.kernel.watcher(cell_index, len(self.notebook.cells), "")


def execute(source: Path, target: Path, parameters: dict[str, Any], kernel: Kernel) -> str:
    """Returns why the notebook did not reach its end, or nothing if it did. `target` is as far as it got."""
    try:
        notebook = _load(source)
        with tempfile.TemporaryDirectory(prefix="tmdnb-", ignore_cleanup_errors=True) as private:
            launcher = kernel.launcher or Launcher(None, {})
            execution = _Execution(notebook, parameters, kernel, launcher, Path(private))
            try:
                _run_guarded(execution)
            finally:
                record = execution.notebook.metadata.setdefault("papermill", {})
                record.update(input_path=str(source), output_path=str(target))
                write_whole(target, nbformat.v4.writes(execution.notebook) + "\n")
        if kernel.needs and not kernel.needs.exists() and record.get("exception"):
            raise InputError(
                f"It called sys.exit() before it wrote {kernel.needs.name}. Write that file first."
            )
    except Exception as error:
        return describe(error)
    return ""


def _load(source: Path) -> Any:
    """As papermill would, but it refuses a byte-order mark, and takes braces in a path for a template."""
    try:
        notebook = nbformat.v4.upgrade(nbformat.reader.reads(source.read_text("utf-8-sig")))
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise InputError(
            f"{source} is not a Jupyter notebook. Give an .ipynb file saved by Jupyter."
        ) from error
    for left_by_an_earlier_run in ("widgets", "papermill"):
        notebook.metadata.pop(left_by_an_earlier_run, None)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
    return notebook


def _run_guarded(execution: _Execution) -> None:
    """Run the cells, while a thread waits for a reason to kill their kernel."""
    ended = threading.Event()

    def guard() -> None:
        while not ended.wait(0.1):
            if execution.pid and execution.kernel.reason_to_stop():
                kill(execution.pid)
                execution.pid = None

    threading.Thread(target=guard, daemon=True).start()
    try:
        _run_either_way(execution)
    except Exception:
        if reason := execution.kernel.reason_to_stop():
            raise _Stopped(reason) from None
        raise
    finally:
        ended.set()


def _run_either_way(execution: _Execution) -> None:
    untouched = execution.notebook
    if execution.launcher.forks:
        try:
            from tmdnb.suite import _forked

            _forked.run(execution)
            return
        except Exception as error:
            if execution.begun or execution.kernel.reason_to_stop():  # no cell may run twice
                raise
            execution.launcher.stop_forking(f"{type(error).__name__}: {error}")
    execution.notebook = untouched
    _plain.run(execution)


def describe(error: Exception) -> str:
    """Any failure of a notebook, or of the work around it, in one line."""
    if isinstance(error, PapermillExecutionError):
        if error.ename in OUR_ERRORS:
            return str(error.evalue)
        return f"{error.ename}: {error.evalue} (see cell {error.exec_count} of the executed notebook)"
    if isinstance(error, DeadKernelError | psutil.NoSuchProcess):
        return "The kernel died: it was killed, or it ran out of memory. Try again, or try a smaller case."
    if isinstance(error, _Stopped | InputError):
        return str(error)
    if isinstance(error, OSError):
        return explain(error)
    return f"{type(error).__name__}: {error}"
