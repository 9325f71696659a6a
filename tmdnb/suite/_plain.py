"""The ordinary way to execute a notebook: `papermill.execute_notebook`, with only its public options.

It makes no event loop of its own. On Windows, papermill must first choose the kind that ZeroMQ needs.
"""

from typing import TYPE_CHECKING, Any

import papermill
import zmq
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from tmdnb.suite.launcher import PLAIN_KERNEL, kernel_options, socket_prefix

if TYPE_CHECKING:
    from tmdnb.suite.engine import _Execution


def run(execution: "_Execution") -> None:
    command = [*PLAIN_KERNEL, "-f", "{connection_file}", *kernel_options(execution.private)]
    environment = execution.launcher.environment | dict(execution.kernel.environment)

    class OwnKernel(AsyncKernelManager):
        """Starts this Python, whatever kernels the user has registered."""

        kernel_spec = KernelSpec(argv=command, language="python")

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            self.connection_file = str(execution.private / "plain.json")
            if prefix := socket_prefix(execution.private):
                self.transport = "ipc"
                self.ip = prefix
            await super().start_kernel(**options, env=environment)
            execution.pid = getattr(self.provisioner, "pid", None)

        def client(self, **options: Any) -> Any:
            client = super().client(**options)
            client.context.setsockopt(zmq.RCVHWM, 0)  # drop no output, however fast it comes
            return client

    def keep(notebook: Any) -> None:
        """papermill executes a copy, and does not return it if a cell fails."""
        execution.notebook = notebook

    papermill.execute_notebook(
        execution.notebook,
        None,
        execution.parameters,
        kernel_name="python3",
        language="python",
        progress_bar=False,
        start_timeout=120,
        iopub_timeout=600,
        kernel_manager_class=OwnKernel,
        resources={"metadata": {"path": str(execution.kernel.folder or "")}},
        on_notebook_start=keep,
        on_cell_start=execution.begin_cell,
    )
