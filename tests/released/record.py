"""`python tests/released/record.py FOLDER`: record what whichever tmdnb Python finds has promised.

Run it once for each release, with that release on the path. test_released.py then holds every later version
to the folder, which is never edited:

    names.txt       the public names and signatures
    notebooks.json  each notebook's parameters with their defaults, its small case, and its result columns
    notebooks.zip   the notebooks' code cells, followed by their exercises' solutions
    tables.json     the columns of scorecard.csv and findings.csv
    sweep.zip       a user's notebook, its input files, and the folder of a sweep in which one case failed
"""

import contextlib
import json
import shutil
import sys
import tempfile
from pathlib import Path

import listing
import nbformat
import pandas as pd
from nbformat.v4 import new_code_cell, new_notebook

from tmdnb.suite import catalog, exercises, runner
from tmdnb.sweeps import SweepFailure, sweep

OWN_PARAMETERS = "x = 1.0\ndata_file = ''\nmore_files = ['more.txt']\noutput_dir = ''"
OWN_CODE = """\
from pathlib import Path

y = float(Path(data_file).read_text()) / x
Path(output_dir, 'results.csv').write_text(f'y,label\\n{y},=a\\n{-y},b\\n')"""


def record_notebooks(folder, scratch):
    promises = {}
    (scratch / "copies").mkdir()
    for path in catalog.shipped():
        notebook = exercises.with_solutions_as_cells(nbformat.read(path, 4))
        notebook.cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
        for cell in notebook.cells:
            cell.update(outputs=[], execution_count=None)
        nbformat.write(notebook, scratch / "copies" / path.name)

        small_case = catalog.settings(path)["small_case"]
        words = small_case.split()
        assert runner.run([path], dict(zip(words[::2], words[1::2], strict=True)), scratch / "out").passed
        declared = catalog.declared(path)
        promises[path.stem] = {
            "parameters": " ".join(declared),
            "defaults": {name: parameter.default for name, parameter in declared.items()},
            "columns": list(pd.read_csv(scratch / "out" / path.stem / "results.csv")),
            "small_case": small_case,
        }
    shutil.make_archive(folder / "notebooks", "zip", scratch / "copies")
    entries = [f" {json.dumps(name)}: {json.dumps(promise)}" for name, promise in promises.items()]
    (folder / "notebooks.json").write_text("{\n" + ",\n".join(entries) + "\n}\n", "utf-8")
    tables = {name: list(pd.read_csv(scratch / "out" / name)) for name in ("scorecard.csv", "findings.csv")}
    (folder / "tables.json").write_text(json.dumps(tables) + "\n", "utf-8")


def record_sweep(folder, scratch):
    cells = [new_code_cell(OWN_PARAMETERS, metadata={"tags": ["parameters"]}), new_code_cell(OWN_CODE)]
    with contextlib.chdir(scratch):
        nbformat.write(new_notebook(cells=cells), "mine.ipynb")
        Path("data.txt").write_text("6")
        Path("more.txt").write_text("7")
        with contextlib.suppress(SweepFailure):
            sweep("mine.ipynb", {"x": [0, 2, 4]}, parameters={"data_file": "data.txt"})
        Path("out/.sweep.lock").unlink(missing_ok=True)
    shutil.make_archive(folder / "sweep", "zip", scratch)


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    folder.mkdir(exist_ok=True)
    (folder / "names.txt").write_text("\n".join(listing.lines()) + "\n", "utf-8")
    for record in (record_sweep, record_notebooks):
        with tempfile.TemporaryDirectory() as scratch:
            record(folder, Path(scratch))
