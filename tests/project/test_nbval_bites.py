"""nbval must fail on a copy of the project in which a printed value, or the physics, is altered."""

import os
import shutil
import subprocess
import sys

import pytest

from tmdnb.suite import catalog

CASES = {
    "nothing": ("13", "duffing.py", "81", "81", None),
    "a printed value": (
        "13",
        "papers/data/paper1_tables_1_to_6.csv",
        ",0.0389",
        ",0.0390",
        "ScorecardFailure",
    ),
    "the closed form": ("13", "duffing.py", "16 * left", "16.1 * left", "AssertionError"),
    # Notebook 00 prints no number from this solver, so only its figure's digest can notice.
    "the time stepper": (
        "00",
        "time_history/_stepper.py",
        "= step / 2",
        "= step / 2.1",
        "Figure",
    ),
}


@pytest.mark.parametrize("altered", CASES)
def test_nbval_notices(altered, tmp_path):
    notebook, file, old, new, complaint = CASES[altered]
    for folder in ("tmdnb", "notebooks"):
        shutil.copytree(catalog.NOTEBOOKS.parent / folder, tmp_path / folder)
    target = tmp_path / "tmdnb" / file
    text = target.read_text(encoding="utf-8")
    assert old in text
    target.write_text(text.replace(old, new, 1), encoding="utf-8")
    copy = next((tmp_path / "notebooks").rglob(f"{notebook}_*.ipynb"))
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", copy]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == (1 if complaint else 0), done.stdout[-3000:]
    assert (complaint or "passed") in done.stdout
