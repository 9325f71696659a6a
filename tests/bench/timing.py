import subprocess
import time
from contextlib import suppress

import psutil


def best_time(function, repeats=5):
    """The least of several timings, in seconds, which is the one that other work disturbed least."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def measured(*command, folder=None):
    """A command's seconds, and the peak resident MB of its own process and of it with all its children."""
    start, own, total = time.perf_counter(), 0, 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen(list(map(str, command)), cwd=folder, **quiet)
    while process.poll() is None:
        with suppress(psutil.Error):
            sizes = [p.memory_info().rss / 1e6 for p in (process, *process.children(recursive=True))]
            own, total = max(own, sizes[0]), max(total, sum(sizes))
        time.sleep(0.1)
    assert process.returncode == 0, command
    return time.perf_counter() - start, own, total
