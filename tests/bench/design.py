"""The design notebooks on large inputs, and the whole suite, beside release 0.2 in the same run.

Name the cases to run, or none for all. With `--alone`, the release is not run. The processor's seconds are
those of the command and all its kernels, and are steadier than the clock's on a busy machine.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from suite import large_inputs
from timing import CURRENT, ROOT, released

OFFICE = ROOT / "tests/design/samples/office_floor"
GIVE_UP = 400  # seconds of the processor
CASES = {
    "office": f"37 -p modes_file {OFFICE}_modes.csv -p shapes_file {OFFICE}_shapes.csv -p load walker "
    "-p response_factor_limit 4 -p damper_count 4",
    "hall": "37 -p modes_file hall_modes.csv -p shapes_file hall_shapes.csv -p load walker "
    "-p response_factor_limit 2.5",
    "building": "17 -p storeys_file storeys.csv -p record_file record.csv",
    "suite": "00 11 12 13 14 15 16 17 18 21 22 23 24 25 26 27 31 32 33 34 35 36 37",
}


def large_floor(folder):
    """A plate of 60 m by 40 m with 100 modes from 4 Hz up, at 20,000 scattered nodes."""
    points = np.random.default_rng(0).uniform(0, (60, 40), (20_000, 2))
    i, j = (waves.ravel() for waves in np.mgrid[1:30, 1:30])
    frequencies = np.hypot(4, 125 * ((i / 60) ** 2 + (j / 40) ** 2))
    lowest = np.argsort(frequencies, kind="stable")[:100]
    shapes = np.sin(np.pi * points[:, :1] / 60 * i[lowest]) * np.sin(np.pi * points[:, 1:] / 40 * j[lowest])
    modes = {
        "mode": range(1, 101),
        "frequency_hz": frequencies[lowest],
        "damping_ratio": 0.02,
        "modal_mass_kg": 2.4e5,
    }
    pd.DataFrame(modes).to_csv(Path(folder, "hall_modes.csv"), index=False)
    names = ["x_m", "y_m", *(f"mode_{n}" for n in range(1, 101))]
    pd.DataFrame(np.c_[points, shapes].round(5), columns=names).to_csv(
        Path(folder, "hall_shapes.csv"), index=False
    )


def cost(version, case, folder):
    """The clock's seconds, the processor's, and the peak MB of the largest process."""
    command = version.command("-m", "tmdnb", "run", *case.split(), "--out", tempfile.mkdtemp(dir=folder))
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    start, seconds, memory = time.perf_counter(), {}, 0
    process = psutil.Popen(command, cwd=folder, env=version.environment, **quiet)
    while process.poll() is None:
        with suppress(psutil.Error):
            for each in (process, *process.children(recursive=True)):
                seconds[each.pid] = sum(each.cpu_times()[:2])
                memory = max(memory, each.memory_info().rss / 1e6)
        if sum(seconds.values()) > GIVE_UP:
            process.terminate()
        time.sleep(0.2)
    assert process.returncode == 0 or sum(seconds.values()) > GIVE_UP, command
    return np.array([time.perf_counter() - start, sum(seconds.values()), memory])


def words(found):
    gave_up = "stopped after " if found[1] > GIVE_UP else ""
    return f"{gave_up}{found[0]:.0f} s, {found[1]:.0f} s of the processor, {found[2]:.0f} MB"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, released(commit="80a9c66") as old:
        large_inputs(folder)
        large_floor(folder)
        for name in [word for word in sys.argv[1:] if word in CASES] or CASES:
            now = cost(CURRENT, CASES[name], folder)
            print(f"{name}: {words(now)}", flush=True)
            if "--alone" not in sys.argv:
                before = cost(old, CASES[name], folder)
                clock, processor, _ = before / now
                print(
                    f"  0.2: {words(before)}; now {clock:.2f} and {processor:.2f} times as fast", flush=True
                )
