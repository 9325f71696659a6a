"""Every notebook under plain papermill, away from its defaults, with its exercises' solutions."""

import re
import subprocess
import sys

import nbformat
import pandas as pd
import papermill
import pytest

from tmdnb.suite import catalog

every_notebook = pytest.mark.parametrize("path", catalog.shipped(), ids=lambda path: path.name[:2])

SMALL_CASES = {
    "00": "mass_ratio 5e-2 frequency_hz 3",
    "11": "mass_ratios 1e-3 mass_ratio 0.1",
    "12": "mass_ratio 0.03 nonlinear_coefficient 1e-3",
    "13": "mass_ratios 1e-3 static_displacements [1,2] linear_rule den_hartog",
    "14": "mass_ratios 0.015 nonlinearities 1 samples 2 mode_count 2 step 0.1 levels 500",
    "15": "mass_ratios 0.01 nonlinearities [0,1] samples 2 mode_count 1 step 0.1 storeys 70",
    "16": "mass_ratios 0.02 nonlinearities 1 samples 4",
    "17": "mass_ratio 5e-2 tuning_rule h2_base cubic_stiffness 1e8 ring_down 5",
    "21": "correlations -0.3 samples 3 duration 300",
    "22": "correlations 0.5 samples 4 reference_samples 60 sway_omega 0.8",
    "23": "correlations 0.3 systems 3 damping_ratios 0.05 samples 2 offset 2",
    "24": "correlations 0.3 systems 2 damping_ratios 0.05 samples 2 dashpot_exponent 1.5 duration 100",
    "25": "correlations 0.3 systems 2 dashpots viscous samples 2 judging_samples 2 duration 100",
    "26": "structures 5 dashpots viscous systems 2 samples 2 reference_samples 4 damping_ratio_count 3",
    "31": "load_position 0.4 mode_count 4 samples 2",
    "32": "load_position 0.4 damper_count 2 mode_count 2",
    "33": "load_positions 0.6 damper_counts 1 mass_ratio 1e-2",
    "34": "load_positions [0.4,0.9] damper_counts 3",
    "35": "damper_count 2 mode_count 3 joist_rigidity 2e9 mesh_size 2.5",
    "36": "load_positions [[8,5],[20,6.5]] damper_count 2 objective acceleration",
}


def solutions(notebook):
    text = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    folds = re.findall(r"<details>(.*?)</details>", text, re.DOTALL)
    return [re.search(r"```python\n(.*?)```", fold, re.DOTALL)[1] for fold in folds]


@every_notebook
def test_plain_papermill_from_another_folder(path, tmp_path):
    notebook = nbformat.read(path, 4)
    exercises = solutions(notebook)
    assert len(exercises) in (2, 3)
    notebook.cells += map(nbformat.v4.new_code_cell, exercises)
    nbformat.write(notebook, tmp_path / "in.ipynb")
    words = [*SMALL_CASES[path.name[:2]].split(), "output_dir", "here"]
    options = [word for pair in zip(words[::2], words[1::2], strict=True) for word in ("-p", *pair)]
    command = [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb", *options]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "unknown parameter" not in done.stderr, done.stderr[-3000:]
    assert len(pd.read_csv(tmp_path / "here/results.csv"))
    outputs = [o for cell in nbformat.read(tmp_path / "out.ipynb", 4).cells for o in cell.get("outputs", [])]
    assert not [o.text for o in outputs if o.get("name") == "stderr"]


@every_notebook
def test_help_notebook_lists_every_parameter(path):
    listed, declared = papermill.inspect_notebook(path), catalog.declared(path)
    assert list(listed) == list(declared)
    assert all(listed[name]["help"] == parameter.help != "" for name, parameter in declared.items())


@every_notebook
def test_committed_with_outputs_that_nbval_checks(path):
    code = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert not any("NBVAL" in cell.source or "nbval" in str(cell.metadata) for cell in code)
    pictures = sum("image/png" in output.get("data", {}) for cell in code for output in cell.outputs)
    assert pictures == len(list(catalog.NOTEBOOKS.parent.glob(f"figures/{path.name[:2]}_*.png"))) > 0
