"""A sweep beside plain papermill, with one job and two, and its memory at 20 cases and 200."""

import sys
import tempfile
from pathlib import Path

import nbformat
from timing import measured

from tmdnb.suite import catalog
from tmdnb.time_history import warm_up

CASES = 12


def sweep(folder, notebook, name, values, jobs):
    grid, out = f"{name}={','.join(map(str, values))}", tempfile.mkdtemp(dir=folder)
    return measured(
        sys.executable, "-m", "tmdnb", "sweep", notebook, "--grid", grid, "--jobs", jobs, "--out", out
    )


if __name__ == "__main__":
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        (path,), ratios = catalog.select(["00"]), [0.005 * (n + 1) for n in range(CASES)]
        papermill = [sys.executable, "-m", "papermill", path, "out.ipynb", "-p", "output_dir", "."]
        plain = sum(measured(*papermill, "-p", "mass_ratio", mu, folder=folder)[0] for mu in ratios)
        one, two = (sweep(folder, path, "mass_ratio", ratios, jobs)[0] for jobs in (1, 2))
        print(f"Notebook 00: papermill {plain / CASES:.2f} s, sweep {one / CASES:.2f} s ({one / plain:.2f})")
        print(f"Two jobs are {one / two:.2f} times as fast as one")

        cells = [
            "n = 0\noutput_dir = ''",
            "print('x' * 500_000); open(output_dir + '/results.csv', 'w').write('a\\n1')",
        ]
        notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
        notebook.cells[0].metadata.tags = ["parameters"]
        nbformat.write(notebook, large := Path(folder, "large_output.ipynb"))
        for count in (20, 200):
            print(f"{count} cases: the driver takes {sweep(folder, large, 'n', range(count), 2)[1]:.0f} MB")
