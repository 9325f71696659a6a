"""The quick way to execute a notebook: papermill's client, joined to a kernel that `launcher` has forked.

This module and `_kernel` use the internals of papermill, ipykernel and atexit. If a new version of one breaks
them before the first cell, `engine` falls back on `_plain`.
"""

import json
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from pathlib import Path
from queue import Empty
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import papermill
import psutil
import zmq.asyncio
from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_core.utils import run_sync
from nbclient.exceptions import DeadKernelError
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import NotebookExecutionManager
from papermill.execute import raise_for_execution_errors, remove_error_markers
from papermill.parameterize import parameterize_notebook

from tmdnb.suite import PROGRESS_TYPE
from tmdnb.suite.launcher import kernel_options, kill, socket_prefix

if TYPE_CHECKING:
    from tmdnb.suite.engine import Kernel, _Execution

_START_SECONDS = 120
_FINISH = "__import__('sys').modules['tmdnb.suite._kernel'].finish()"
_FINISH_SECONDS = 5  # for a notebook's own exit handlers
_QUIET = logging.getLogger("tmdnb.kernel")
_QUIET.disabled = True  # a cell's error is reported once, by the caller


def run(execution: "_Execution") -> None:
    execution.notebook = _prepared(execution.notebook, execution.parameters)
    record = NotebookExecutionManager(execution.notebook, progress_bar=False, autosave_cell_every=0)
    record.notebook_start()
    try:
        with _connected(execution) as connection:
            # The client needs no manager, and must wait for all output: the engine's guard keeps the time.
            client = _Client(record, SimpleNamespace(has_kernel=True), iopub_timeout=10**9, log=_QUIET)
            client.kernel = execution.kernel
            client.kc = connection
            client.on_cell_start = execution.begin_cell
            client.execute()
    finally:
        record.notebook_complete()
    raise_for_execution_errors(execution.notebook, None)


def _prepared(original: Any, parameters: dict[str, Any]) -> Any:
    """A copy with the parameters injected, as `papermill.execute_notebook` would make it."""
    notebook = deepcopy(original)
    notebook.metadata.papermill = {"version": papermill.__version__, "parameters": {}}
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
    if parameters:
        notebook = parameterize_notebook(notebook, parameters, kernel_name="python3", language="python")
    return remove_error_markers(notebook)


class _Client(PapermillNotebookClient):
    kernel: "Kernel"

    def process_message(self, msg: dict[str, Any], cell: Any, cell_index: int) -> Any:
        if self.kernel.reason_to_stop():  # the output of a killed kernel can take long to drain
            raise DeadKernelError
        status = msg["content"].get("metadata", {}).get(PROGRESS_TYPE, "")
        self.kernel.watcher(cell_index, len(self.nb.cells), status)
        return super().process_message(msg, cell, cell_index)


class _Connection(AsyncKernelClient):
    """jupyter_client's own start and shutdown each sleep for longer than a small notebook runs."""

    process: psutil.Process

    def running(self) -> bool:
        try:
            return self.process.is_running() and self.process.status() != psutil.STATUS_ZOMBIE
        except psutil.Error:
            return False

    async def is_alive(self) -> bool:
        return self.running()

    async def connect(self, file: Path) -> None:
        """The kernel writes `file` once it listens, so kernels that start together cannot race for ports."""
        deadline = time.monotonic() + _START_SECONDS
        listening = False
        while self.running() and time.monotonic() < deadline:
            try:
                if not listening:
                    self.load_connection_info(json.loads(file.read_bytes()))
                    self.start_channels(stdin=False, hb=False, control=False)
                    listening = True
                self.kernel_info()
                await self.shell_channel.get_msg(timeout=1)
                await self.iopub_channel.get_msg(timeout=0.05)  # until one arrives, output could be lost
            except (OSError, ValueError, Empty):
                time.sleep(0.005)
            else:
                return
        raise DeadKernelError("the kernel did not answer")

    async def finish(self) -> None:
        with suppress(Empty):
            while True:  # just after an error, a kernel turns requests away
                self.execute(_FINISH, silent=True)
                reply = await self.get_shell_msg(timeout=_FINISH_SECONDS)
                if reply["content"]["status"] != "aborted":
                    return

    def end(self) -> None:
        if self.running():
            kill(self.process.pid)
        deadline = time.monotonic() + _FINISH_SECONDS
        while self.running() and time.monotonic() < deadline:
            time.sleep(0.002)


@contextmanager
def _connected(execution: "_Execution") -> Iterator[_Connection]:
    file = execution.private / "forked.json"
    arguments = ["-f", str(file), *kernel_options(execution.private)]
    if prefix := socket_prefix(execution.private):
        arguments += ["--transport=ipc", f"--ip={prefix}"]
    context = zmq.asyncio.Context()
    context.setsockopt(zmq.RCVHWM, 0)  # drop no output, however fast it comes
    try:
        connection = _Connection(context=context, log=_QUIET)
        folder = execution.kernel.folder or Path.cwd()
        execution.pid = execution.launcher.fork(arguments, execution.kernel.environment, folder)
        connection.process = psutil.Process(execution.pid)
        try:
            run_sync(connection.connect)(file)
            yield connection
            run_sync(connection.finish)()
        finally:
            connection.end()
    finally:
        execution.pid = None
        context.destroy(linger=0)
