"""Executing one notebook through papermill, in this Python's own kernel."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import Engine, papermill_engines

from tmdnb.suite.display import PROGRESS_TYPE

Watcher = Callable[[int, int, str], None]  # told the cell number, the cell count, and any bar's text


class _OwnKernel(AsyncKernelManager):
    """With no folders to search, `python3` is the interpreter that is running, whatever is registered."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)


class _Client(PapermillNotebookClient):
    watcher: Watcher

    def process_message(self, msg: dict[str, Any], cell: Any, cell_index: int) -> Any:
        self.watcher(
            cell_index, len(self.nb.cells), msg["content"].get("metadata", {}).get(PROGRESS_TYPE, "")
        )
        return super().process_message(msg, cell, cell_index)


class _Engine(Engine):
    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, watcher: Watcher, **_: Any) -> None:
        quiet = logging.getLogger("tmdnb.kernel")
        quiet.disabled = True  # a cell's error is reported once, by the runner
        client = _Client(
            nb_man,
            kernel_name=kernel_name,
            kernel_manager_class=_OwnKernel,
            extra_arguments=["--IPKernelApp.log_level=ERROR"],
            log=quiet,
        )
        client.watcher = watcher
        client.execute()


papermill_engines.register("tmdnb", _Engine)


def execute(source: Path, target: Path, parameters: dict[str, Any], watcher: Watcher) -> None:
    """Raises papermill's PapermillExecutionError if a cell does. The working directory stays the caller's."""
    # papermill would fill in any braces in a path as a template.
    source_path, target_path = (str(p).replace("{", "{{").replace("}", "}}") for p in (source, target))
    papermill.execute_notebook(
        source_path,
        target_path,
        parameters,
        engine_name="tmdnb",
        kernel_name="python3",
        language="python",
        progress_bar=False,
        request_save_on_cell_execute=False,
        watcher=watcher,
    )
