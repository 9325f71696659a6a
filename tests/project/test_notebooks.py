"""Every notebook under plain papermill, away from its defaults, with its exercises' solutions."""

import json
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import papermill
import pytest

from tmdnb.suite import catalog, exercises
from tmdnb.suite.interactive import STILL_KEY

RELEASES = [
    json.loads(path.read_bytes()) for path in Path(__file__).parents[1].glob("released/*/notebooks.json")
]
every_notebook = pytest.mark.parametrize("path", catalog.shipped(), ids=lambda path: path.name[:2])


@every_notebook
def test_plain_papermill_from_another_folder(path, tmp_path):
    nbformat.write(exercises.with_solutions_as_cells(nbformat.read(path, 4)), tmp_path / "in.ipynb")
    words = [*catalog.settings(path)["small_case"].split(), "output_dir", "here"]
    options = [word for pair in zip(words[::2], words[1::2], strict=True) for word in ("-p", *pair)]
    command = [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb", *options]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "unknown parameter" not in done.stderr, done.stderr[-3000:]
    results = pd.read_csv(tmp_path / "here/results.csv")
    assert len(results)
    for release in RELEASES:
        assert set(release.get(path.stem, {}).get("columns", [])) <= set(results)
    outputs = [o for cell in nbformat.read(tmp_path / "out.ipynb", 4).cells for o in cell.get("outputs", [])]
    assert not [o.text for o in outputs if o.get("name") == "stderr"]


@every_notebook
def test_help_notebook_lists_every_parameter(path):
    listed, declared = papermill.inspect_notebook(path), catalog.declared(path)
    assert list(listed) == list(declared)
    assert all(listed[name]["help"] == parameter.help != "" for name, parameter in declared.items())
    assert set(catalog.settings(path)["rules"]) == set(declared) - {"output_dir"}


@every_notebook
def test_committed_with_outputs_that_nbval_checks(path):
    code = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert not any("NBVAL" in cell.source or "nbval" in str(cell.metadata) for cell in code)
    outputs = [o for cell in code for o in cell.outputs if STILL_KEY not in o.get("metadata", {})]
    pictures = sum("image/png" in output.get("data", {}) for output in outputs)
    assert pictures == len(list(catalog.NOTEBOOKS.parent.glob(f"figures/{path.name[:2]}_*.png"))) > 0
