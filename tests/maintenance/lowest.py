"""`python3 run.py lowest [ID ...] [--full]`: the notebooks on the lowest versions that pyproject.toml allows.

Each runs its small case with its exercises' solutions, and then a small sweep runs. With --full, each also
runs at its defaults. The environment is kept in .venv/lowest, and is made again if pyproject.toml changes.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat

from tmdnb.suite import catalog, exercises
from tmdnb.time_history import cores

ROOT = Path(__file__).resolve().parents[2]
HOME = ROOT / ".venv" / "lowest"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def set_up():
    stamp = HOME / "pyproject.installed"
    project = (ROOT / "pyproject.toml").read_bytes()
    if stamp.exists() and stamp.read_bytes() == project:
        return
    uv = [sys.executable, "-m", "uv", "--quiet"]
    install = ["pip", "install", "--python", PYTHON, "--compile-bytecode", "--resolution", "lowest-direct"]
    for step in (
        ["venv", "--clear", "--python", sys.executable, HOME],
        [*install, "--editable", f"{ROOT}[cluster]"],
    ):
        if subprocess.run([*uv, *step]).returncode:
            sys.exit("The lowest versions could not be installed together; uv's reason is above.")
    stamp.write_bytes(project)


def commands(notebooks, full, folder):
    """By label, the arguments of `tmdnb`."""
    for path in notebooks:
        copy = Path(folder, path.name)
        nbformat.write(exercises.with_solutions_as_cells(nbformat.read(path, 4)), copy)
        words = catalog.settings(path)["small_case"].split()
        options = [word for pair in zip(words[::2], words[1::2], strict=True) for word in ("-p", *pair)]
        yield f"{path.stem}, small case", ["run", copy, *options]
        if full:
            yield f"{path.stem}, defaults", ["run", copy]
    yield "a sweep", ["sweep", "00", "--grid", "mass_ratio=0.01,0.02"]


def main():
    parser = argparse.ArgumentParser(prog="run.py lowest", description=__doc__)
    parser.add_argument("ids", nargs="*", metavar="ID")
    parser.add_argument("--full", action="store_true")
    arguments = parser.parse_args()
    notebooks = catalog.select(arguments.ids)
    set_up()
    versions = (
        "from tmdnb.sweeps.job import library_versions as v; print(*map(' '.join, v().items()), sep=', ')"
    )
    subprocess.run([PYTHON, "-c", versions], check=True)

    def passes(label, words):
        command = [PYTHON, "-m", "tmdnb", *words, "--out", tempfile.mkdtemp(dir=folder)]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        outcome = f"FAILED\n{done.stderr[-2000:]}" if done.returncode else "passed"
        print(f"{label}: {outcome}", flush=True)
        return not done.returncode

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(cores()) as pool:
        results = list(pool.map(lambda pair: passes(*pair), commands(notebooks, arguments.full, folder)))
    print(f"{sum(results)} of {len(results)} passed.")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
