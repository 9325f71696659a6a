"""Starting kernels: the commands for them, and a server that does the notebooks' imports once and forks."""

import ast
import json
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

import tmdnb

ONE_BLAS_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_SAFE_TO_SHARE = {"tmdnb", "numpy", "scipy", "pandas", "matplotlib", "ipywidgets", "skfem"}
# This very package is imported first, so that no `tmdnb` in the working directory can stand in for it.
_PACKAGE_HOME = str(Path(tmdnb.__file__).resolve().parent.parent)
_IMPORT_TMDNB = """
import sys
sys.path[:] = [sys.argv.pop(1), *filter(None, sys.path)]
import tmdnb
del sys.path[0]
"""
_START_SERVER = """
sys.modules["debugpy"] = None  # the debugger is slow to import, and nobody can attach to it
from tmdnb.suite._kernel import main
main()
"""
_START_PLAINLY = """
from ipykernel.kernelapp import launch_new_instance
launch_new_instance()
"""
_SERVER = [sys.executable, "-c", _IMPORT_TMDNB + _START_SERVER, _PACKAGE_HOME]
PLAIN_KERNEL = [
    *[sys.executable, "-c", _IMPORT_TMDNB + _START_PLAINLY, _PACKAGE_HOME],
    "--IPKernelApp.exec_PYTHONSTARTUP=False",
    "--IPKernelApp.exec_lines=from sys import exit, exit as quit",  # IPython's own pass for a normal end
]


def kernel_options(private: Path) -> list[str]:
    """A kernel keeps its files in the folder `private`, and so reads none of the user's configuration."""
    return [f"--ipython-dir={private}", "--log-level=CRITICAL", "--HistoryManager.enabled=False"]


def socket_prefix(private: Path) -> str:
    """Where a kernel's sockets can be files, for which no two kernels race; or nothing, to use ports."""
    short_enough = len(os.fsencode(private)) < 90  # a socket's path has a length limit
    return f"{private}/kernel" if os.name == "posix" and short_enough else ""


def _can_fork() -> bool:
    """macOS has `fork`, but its system libraries may crash in the child."""
    return hasattr(os, "fork") and sys.platform != "darwin" and not os.environ.get("TMDNB_PLAIN_KERNELS")


def _safe_to_share(module: str) -> bool:
    return module.split(".")[0] in _SAFE_TO_SHARE


def _imports(cells: Iterable[str]) -> list[str]:
    """The cells' imports of our package and its libraries. A user's own module must load afresh each time."""
    found = []
    for cell in cells:
        python_lines = [line for line in cell.splitlines() if not line.startswith(("%", "!"))]
        try:
            tree = ast.parse("\n".join(python_lines))
        except (SyntaxError, ValueError, RecursionError):
            continue
        for node in ast.walk(tree):
            match node:
                case ast.Import(names):
                    found += [f"import {each.name}" for each in names if _safe_to_share(each.name)]
                case ast.ImportFrom(str(module), _, 0) if _safe_to_share(module):
                    found.append(ast.unparse(node))
                case ast.Attribute(ast.Name("tmdnb"), name):
                    found.append(f"from tmdnb import {name}")
    return list(dict.fromkeys(found))


class Launcher:
    """Forks kernels for notebooks with these code `cells`, from any thread. With None, it forks none.

    `environment` is added to this process's, before any library is imported.
    """

    def __init__(self, cells: Iterable[str] | None, environment: Mapping[str, str]) -> None:
        self.environment = os.environ | dict(environment)
        if not self.environment.get("MPLBACKEND"):
            self.environment["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
        self.forks = cells is not None and _can_fork()
        self._statements = _imports(cells or [])
        self._lock = threading.Lock()
        self._closed = False
        self._server = _Server(self._statements, self.environment) if self.forks else None

    def wait_until_ready(self) -> None:
        with self._lock, suppress(ConnectionError):
            if self._server:
                self._server.wait_until_ready()

    def fork(self, arguments: Sequence[str], environment: Mapping[str, str], folder: Path) -> int:
        """A kernel's process ID. It has its own session, and ends if this process does."""
        request = {"arguments": arguments, "environment": dict(environment), "folder": str(folder)}
        with self._lock:
            while self._server and not self._closed:
                try:
                    return self._server.fork(request)
                except ConnectionError:
                    self._server.close()
                    # One that has worked was killed, and another may do better.
                    worth_a_restart = self._server.has_forked and not self._closed
                    self._server = _Server(self._statements, self.environment) if worth_a_restart else None
        if self._closed:
            raise InterruptedError("The run has ended.")
        raise ConnectionError("the process that forks them has ended")

    def stop_forking(self, reason: str) -> None:
        """Have all further kernels start plainly, and say so once."""
        with self._lock:
            if self.forks:
                self.forks = False
                print(f"Kernels cannot be forked ({reason}), so each starts from nothing.", file=sys.stderr)

    def start(self, arguments: Sequence[str], environment: Mapping[str, str], folder: Path) -> int:
        """`fork`, or else start a plain kernel. Kept only for compatibility with release 0.2."""
        from jupyter_client.launcher import launch_kernel

        with suppress(ConnectionError):
            return self.fork(arguments, environment, folder)
        process = launch_kernel(
            [*PLAIN_KERNEL, *arguments], env=self.environment | dict(environment), cwd=str(folder)
        )
        threading.Thread(target=process.wait, daemon=True).start()
        return process.pid

    def close(self) -> None:
        self._closed = True
        if server := self._server:
            server.close()


class _Server:
    def __init__(self, statements: list[str], environment: dict[str, str]) -> None:
        self.ready = False
        self.has_forked = False
        self._channel, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [*_SERVER, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                env=environment,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C is for the caller, who then stops the kernels
            )
        self._send(statements)

    def _send(self, request: object) -> None:
        with suppress(OSError):  # the reply will be missing
            self._channel.sendall(json.dumps(request).encode() + b"\n")

    def _reply(self) -> int:
        with suppress(OSError, ValueError):
            return int(self._channel.recv(64))
        raise ConnectionError

    def wait_until_ready(self) -> None:
        if not self.ready:
            self._reply()
            self.ready = True

    def fork(self, request: object) -> int:
        self.wait_until_ready()
        self._send(request)
        pid = self._reply()
        self.has_forked = True
        return pid

    def close(self) -> None:
        if self._process.poll() is None:
            kill(self._process.pid)
        self._process.wait()
        self._channel.close()


def kill(pid: int) -> None:
    """A process, and whatever it has started."""
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        for process in [*parent.children(recursive=True), parent]:
            with suppress(psutil.Error):
                process.kill()
