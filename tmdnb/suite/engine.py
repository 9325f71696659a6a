"""Executing one notebook through papermill, in this Python's own kernel."""

import logging
import os
import tempfile
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import papermill
import psutil
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import Engine, papermill_engines
from papermill.exceptions import PapermillExecutionError

from tmdnb.suite.display import PROGRESS_TYPE

OUR_ERRORS = ("InputError", "SolverError", "ScorecardFailure")  # their messages need no traceback


@dataclass(frozen=True)
class Kernel:
    """How to run a kernel: what to add to its environment, and its working directory if not the caller's.

    `reason_to_stop` is asked ten times a second, and any answer kills the kernel. `watcher` is told the
    cell's number, the number of cells, and the text of any progress bar.
    """

    environment: Mapping[str, str] = field(default_factory=dict)
    folder: Path | None = None
    reason_to_stop: Callable[[], str] = lambda: ""
    watcher: Callable[[int, int, str], None] = lambda *_: None


class _Stopped(Exception):
    """The kernel was killed on purpose."""


class _Client(PapermillNotebookClient):
    kernel: Kernel

    def process_message(self, msg: dict[str, Any], cell: Any, cell_index: int) -> Any:
        status = msg["content"].get("metadata", {}).get(PROGRESS_TYPE, "")
        self.kernel.watcher(cell_index, len(self.nb.cells), status)
        return super().process_message(msg, cell, cell_index)


class _Engine(Engine):
    @classmethod
    def execute_managed_notebook(
        cls, nb_man: Any, kernel_name: str, kernel: Kernel, target: str, **_: Any
    ) -> None:
        quiet = logging.getLogger("tmdnb.kernel")
        quiet.disabled = True  # a cell's error is reported once, by the caller
        # With no folders to search, `python3` is the interpreter that is running, whatever is registered.
        specs = KernelSpecManager(kernel_dirs=[])
        manager = AsyncKernelManager(kernel_name=kernel_name, kernel_spec_manager=specs, log=quiet)
        client = _Client(nb_man, km=manager, extra_arguments=["--IPKernelApp.log_level=CRITICAL"], log=quiet)
        client.kernel, client.owns_km = kernel, True
        ended, reasons = threading.Event(), []

        def guard() -> None:
            while not ended.wait(0.1):
                if reason := kernel.reason_to_stop():
                    reasons.append(reason)
                    _kill(getattr(manager.provisioner, "pid", None))

        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as sockets:
            # Kernels that start together can race for TCP ports. A socket's path has a length limit.
            if os.name == "posix" and len(os.fsencode(sockets)) < 90:
                manager.transport, manager.ip = "ipc", f"{sockets}/kernel"
            threading.Thread(target=guard, daemon=True).start()
            try:
                client.execute(env=os.environ | dict(kernel.environment), cwd=kernel.folder)
            except Exception:
                nb_man.output_path = target  # so that papermill saves as far as it got
                if reasons:
                    raise _Stopped(reasons[0]) from None
                raise
            finally:
                ended.set()


papermill_engines.register("tmdnb", _Engine)


def _kill(pid: int | None) -> None:
    """A kernel, and whatever it has started."""
    with suppress(psutil.Error):
        for process in [*psutil.Process(pid).children(recursive=True), psutil.Process(pid)] if pid else []:
            with suppress(psutil.Error):
                process.kill()


def execute(source: Path, target: Path, parameters: dict[str, Any], kernel: Kernel) -> str:
    """Returns why the notebook did not reach its end, or nothing if it did."""
    # papermill would fill in any braces in a path as a template.
    source_path, target_path = (str(p).replace("{", "{{").replace("}", "}}") for p in (source, target))
    try:
        papermill.execute_notebook(
            source_path,
            target_path,
            parameters,
            engine_name="tmdnb",
            kernel_name="python3",
            language="python",
            progress_bar=False,
            request_save_on_cell_execute=False,
            kernel=kernel,
            target=str(target),
        )
    except PapermillExecutionError as raised:
        if raised.ename in OUR_ERRORS:
            return str(raised.evalue)
        return f"{raised.ename}: {raised.evalue} (see cell {raised.exec_count} of the executed notebook)"
    except _Stopped as stopped:
        return str(stopped)
    except RuntimeError as error:  # nbclient's word for a kernel that dies, at its start or later
        if "died" not in str(error) and "didn't respond" not in str(error):
            raise
        return "The kernel died: it was killed, or it ran out of memory. Try again, or try a smaller case."
    return ""
