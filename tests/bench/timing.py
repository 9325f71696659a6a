"""Clocks for the benchmarks, and the released version to hold them against."""

import io
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "624ece1"


@dataclass(frozen=True)
class Version:
    """A source tree of tmdnb, run by this Python in place of the installed one."""

    root: Path

    @property
    def environment(self):
        return os.environ | {"PYTHONPATH": str(self.root)}

    def command(self, *arguments):
        """Python with these arguments. Run it in `environment`."""
        return [sys.executable, "-P", *map(str, arguments)]

    def python(self, *arguments):
        """What Python prints when given these arguments, such as a script or `-c` and some code."""
        command = self.command(*arguments)
        return subprocess.run(
            command, env=self.environment, stdout=subprocess.PIPE, text=True, check=True
        ).stdout

    def tmdnb(self, *arguments, folder=None, status=0):
        """`measured`, of this version's command."""
        command = self.command("-m", "tmdnb", *arguments)
        return measured(*command, folder=folder, environment=self.environment, status=status)


CURRENT = Version(ROOT)


@contextmanager
def released(compiled=True, commit=RELEASE):
    """The released commit in a temporary folder, with numba's cache filled. It needs the `bench` extra."""
    archive = subprocess.run(["git", "archive", "--format=zip", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"Commit {commit} is not in this clone. Fetch the whole history.")
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
        version = Version(Path(folder))
        version.python("-m", "compileall", "-q", Path(folder, "tmdnb"))
        if compiled:
            version.python("-c", "from tmdnb.time_history import warm_up; warm_up()")
        yield version


def best_time(function, repeats=5):
    """The least of several timings, in seconds, which is the one that other work disturbed least."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def measured(*command, folder=None, environment=None, status=0):
    """A command's seconds, and the peak MB of its own process and of it with all its children.

    On Linux a page that several processes share counts once (PSS); elsewhere it counts for each.
    """
    start, own, total = time.perf_counter(), 0, 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(list(map(str, command)), cwd=folder, env=environment, **quiet)
    with ThreadPoolExecutor(1) as pool:
        end = pool.submit(lambda: (process.wait(), time.perf_counter()))
        while not wait([end], timeout=0.5).done:  # reading PSS is slow enough to disturb, if done often
            with suppress(psutil.Error):
                parent = psutil.Process(process.pid)
                sizes = [_megabytes(p) for p in (parent, *parent.children(recursive=True))]
                own, total = max(own, sizes[0]), max(total, sum(sizes))
    assert process.returncode == status, command
    return end.result()[1] - start, own, total


def _megabytes(process):
    try:
        return (process.memory_full_info().pss if psutil.LINUX else process.memory_info().rss) / 1e6
    except psutil.Error:
        return 0
