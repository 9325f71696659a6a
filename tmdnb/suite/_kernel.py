"""The far side of `launcher`: a server that does the imports once, and forks Jupyter kernels.

The server runs no notebook and starts no thread, so every kernel is a copy of the same clean process.
"""

import gc
import io
import json
import os
import signal
import socket
import sys
from atexit import _clear, _run_exitfuncs  # if Python drops these, the server fails at once, not at the end
from contextlib import suppress
from importlib import import_module
from typing import Any

import zmq
from ipykernel.kernelapp import IPKernelApp
from IPython.core.interactiveshell import InteractiveShell

# What a kernel, or our display, would import only after it has started.
_LATE = (
    "faulthandler",
    "pdb",
    "ipykernel.debugger",
    "IPython.extensions.storemagic",
    "IPython.core.pylabtools",
)


class BareKernelApp(IPKernelApp):
    """Nobody's configuration or start-up files decide a result."""

    def load_config_file(self, *_: Any, **__: Any) -> None:
        pass

    def init_code(self) -> None:
        pass

    def init_iopub(self, context: zmq.Context) -> None:
        context.setsockopt(zmq.SNDHWM, 0)  # by default, output is dropped if the reader falls behind
        super().init_iopub(context)


def main() -> None:
    """The one argument is the number of a socket that leads to the launcher."""
    for name in _LATE:
        with suppress(ImportError):
            import_module(name)
    del sys.modules["debugpy"]  # the launcher hid it
    arguments = _serve(socket.socket(fileno=int(sys.argv[1])))
    app = BareKernelApp.instance()
    app.initialize(arguments)
    assert app.shell is not None
    app.shell.user_ns.update(exit=sys.exit, quit=sys.exit)  # IPython's own would pass for a normal end
    _clear()  # so that `finish` runs only the notebook's own exit handlers
    app.start()
    finish()  # a cell has asked the shell to end
    os._exit(0)


def finish() -> None:
    """What the end of Python would do for a notebook, such as flushing its open files, but at once."""
    _run_exitfuncs()
    InteractiveShell.instance().reset(new_session=False)
    gc.collect()


def _serve(channel: socket.socket) -> list[str]:
    """Returns only in a forked child, with the kernel's arguments. When the launcher goes, so do they."""
    children: set[int] = set()
    parent = f"--IPKernelApp.parent_handle={os.getpid()}"  # a kernel ends if this process is killed

    def reap(*_: Any) -> None:
        with suppress(ChildProcessError):
            while pid := os.waitpid(-1, os.WNOHANG)[0]:
                children.discard(pid)

    with suppress(ConnectionError), channel, channel.makefile("rb") as requests:
        _prepare(json.loads(requests.readline() or "[]"))
        signal.signal(signal.SIGCHLD, reap)
        channel.sendall(b"0\n")
        for line in requests:
            pid = os.fork()
            if pid == 0:  # the child
                request = json.loads(line)
                _detach(request["environment"], request["folder"])
                return [*request["arguments"], parent]
            children.add(pid)
            reap()
            channel.sendall(b"%d\n" % pid)
    for pid in list(children):
        for kill in (os.killpg, os.kill):  # it may not have its own group yet
            with suppress(OSError):
                kill(pid, signal.SIGKILL)
    os._exit(0)


def _prepare(statements: list[str]) -> None:
    gc.disable()
    for statement in statements:
        with suppress(Exception):  # the notebook will meet the same error, and report it
            exec(statement, {})
    with suppress(Exception):
        if "matplotlib.pyplot" in sys.modules:
            _draw_once()
        if "tmdnb.time_history" in sys.modules:
            sys.modules["tmdnb.time_history"].warm_up()
    gc.freeze()  # a collection in a child would touch, and so copy, every shared page
    gc.enable()


def _draw_once() -> None:
    """Load what a first figure needs. pyplot is left alone, since its backend must meet a live kernel."""
    from matplotlib.figure import Figure

    figure = Figure((2, 2), layout="constrained")
    axes = figure.add_subplot(title=r"$\omega_0$ first")
    axes.plot([0, 1], label="a")
    axes.legend()
    figure.savefig(io.BytesIO(), format="png")


def _detach(environment: dict[str, str], folder: str) -> None:
    """Make a forked child what a new process would be."""
    os.setsid()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.chdir(folder)
    os.environ.update(environment)
    if "numpy.random" in sys.modules:  # or every unseeded case would draw the same numbers
        sys.modules["numpy.random"].seed()
    if "pandas" in sys.modules:  # imported outside a kernel, it took its default for a terminal
        sys.modules["pandas"].set_option("display.max_columns", 20)
