import json
import os
import subprocess
import sys

import pandas as pd
import pytest

from tmdnb.cli import main
from tmdnb.suite import catalog
from tmdnb.suite.scorecard import COLUMNS


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("13 -p mass_ratos 0.01", ["mass_ratos", "Did you mean mass_ratios?"]),
        ("22 -p structure_mass -1e6", ["structure_mass", "not positive"]),
        ("13 -p mass_ratios -0.01", ["mass_ratios", "not positive"]),
        ("22 -p sway_omega nan", ["sway_omega", "not a finite number"]),
        ("13 -p mass_ratios 5", ["mass_ratios", "write 0.05"]),
        ("13 -p threshold 0.8 -p threshold 0.7", ["threshold", "twice"]),
        ("99", ["99", "tmdnb list"]),
    ],
)
def test_bad_input_gets_one_line_and_starts_nothing(arguments, words, tmp_path, capsys):
    assert main(["run", *arguments.split(), "--out", str(tmp_path / "out")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert all(word in line for word in words) and not (tmp_path / "out").exists()


@pytest.mark.skipif(os.name != "posix", reason="Windows has another error for a closed pipe")
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_list_whose_reader_has_left_ends_quietly(unbuffered, monkeypatch):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        done = subprocess.run([sys.executable, "-m", "tmdnb", "list"], stdout=pipe, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (0, b"")


def test_run_writes_the_notebook_figures_results_and_scorecard(cli, tmp_path):
    done = cli("run", 13, "--out", "a {b} ü")
    assert done.returncode == 0 and "misprint" in done.stdout, done.stderr
    folder = tmp_path / "a {b} ü" / "13_critical_coefficient"
    assert (folder / "13_critical_coefficient.ipynb").exists() and (folder / "design_chart.png").exists()
    assert len(pd.read_csv(folder / "results.csv")) == 462
    scorecard = pd.read_csv(folder.parent / "scorecard.csv")
    assert list(scorecard) == COLUMNS
    cells = scorecard[scorecard["item"].str.startswith("Table")]
    assert cells["status"].value_counts().to_dict() == {"reconstructed": 455, "misprint": 7}


def test_only_the_papers_cases_are_scored(cli, tmp_path):
    assert (
        cli("run", 13, "-p", "mass_ratios", "[0.01,0.015]", "-p", "static_displacements", "1e0").returncode
        == 0
    )
    assert len(pd.read_csv(tmp_path / "out/13_critical_coefficient/results.csv")) == 14
    assert set(pd.read_csv(tmp_path / "out/scorecard.csv")["item"]) == {"Table 2"}


def test_a_notebook_that_raises_costs_only_itself(cli, make_notebook, tmp_path):
    bad = make_notebook("bad.ipynb", "x = 1", "1 / 0")
    dead = make_notebook("dead.ipynb", "x = 1", "import os; os._exit(1)")
    good = make_notebook("good.ipynb", "x = 1.0", "open('here.txt', 'w').write(repr(x))")
    done = cli("run", bad, dead, good, "-p", "x", "1e-3")
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "bad: ZeroDivisionError" in done.stderr and "dead: The kernel died" in done.stderr
    assert (tmp_path / "here.txt").read_text() == "0.001"


def test_a_step_too_long_is_one_message_and_leaves_no_old_result(cli, tmp_path):
    old = tmp_path / "out/22_bare_tower/results.csv"
    old.parent.mkdir(parents=True)
    old.write_text("stale")
    done = cli("run", 22, "-p", "step", "0.8")
    assert done.returncode == 1 and "0.8 s is too long" in done.stderr and "Traceback" not in done.stderr
    assert not old.exists()


def test_a_registered_kernel_is_not_used(cli, make_notebook, tmp_path, monkeypatch):
    spec = tmp_path / "jupyter/kernels/python3/kernel.json"
    spec.parent.mkdir(parents=True)
    spec.write_text(json.dumps({"argv": ["false"], "display_name": "another", "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    assert cli("run", make_notebook("own.ipynb", "x = 1")).returncode == 0


def test_list_shows_notebooks_and_parameters(capsys):
    assert main(["list"]) == 0 and len(capsys.readouterr().out.splitlines()) == len(catalog.shipped())
    assert main(["list", "13"]) == 0 and "threshold = 0.9" in capsys.readouterr().out


def test_copy_never_overwrites_an_edit(tmp_path, capsys):
    assert main(["copy", str(tmp_path)]) == main(["copy", str(tmp_path)]) == 0
    assert len(list(tmp_path.rglob("*.ipynb"))) == len(catalog.shipped())
    (tmp_path / "00_start_here.ipynb").write_text("my notes")
    assert main(["copy", str(tmp_path)]) == 2 and "your edits" in capsys.readouterr().err
    assert (tmp_path / "00_start_here.ipynb").read_text() == "my notes"
    assert main(["run", str(tmp_path / "00_start_here.ipynb")]) == 2
    assert "not a Jupyter notebook" in capsys.readouterr().err
