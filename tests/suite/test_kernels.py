"""What a notebook finds in its kernel, forked or plain, and how `tmdnb run` shares out the notebooks."""

import asyncio
import json
import os
import subprocess
import sys
from pathlib import Path

import nbformat
import papermill
import pytest

import tmdnb
from tmdnb.cli import main
from tmdnb.suite import _forked, launcher

forks = pytest.mark.skipif(not launcher._can_fork(), reason="kernels are not forked here")


MEDDLER = """
import json, os, random, sys
import matplotlib.pyplot as plt, numpy as np, pandas as pd
import tmdnb.checks, mine
seen = [tmdnb.checks.EXPONENTS, plt.rcParams["font.size"], plt.get_fignums(), os.getenv("LEFT"), mine.calls]
seen += [os.getcwd(), "left" in dir(), pd.get_option("display.max_columns"), plt.get_backend()]
with open(f"{name}.json", "w") as file:
    json.dump({"seen": seen, "drawn": [np.random.random(), random.random()], "parent": os.getppid()}, file)
tmdnb.checks.EXPONENTS, plt.rcParams["font.size"], os.environ["LEFT"], left = (0, 0), 33, "behind", 1
mine.calls.append(name), np.random.seed(0), random.seed(0), os.chdir(".."), plt.plot([0, 1]);
"""


def test_no_state_passes_from_one_notebook_to_the_next(either_kernel, make_notebook):
    Path("mine.py").write_text("calls = []")
    paths = [str(make_notebook(f"{name}.ipynb", f"name = {name!r}", MEDDLER)) for name in "abc"]
    assert main(["run", *paths, "--jobs", "1"]) == 0
    a, b, c = (json.loads(Path(f"{name}.json").read_text()) for name in "abc")
    assert a["seen"] == b["seen"] == c["seen"]
    assert (
        a["seen"][:-1] == [[0.3, 3.0], 10, [], None, [], os.getcwd(), False, 20] and "inline" in a["seen"][-1]
    )
    assert len({number for each in (a, b, c) for number in each["drawn"]}) == 6
    if os.name == "posix":
        assert (a["parent"] != os.getpid()) == launcher._can_fork()
    (picture,) = nbformat.read("out/c/c.ipynb", 4).cells[-1].outputs
    assert "image/png" in picture.data


def test_the_users_folder_and_environment_reach_the_kernel_but_no_stray_code(
    either_kernel, make_notebook, monkeypatch
):
    profile = Path("ipython/profile_default").absolute()
    (profile / "startup").mkdir(parents=True)
    for name in ("tmdnb.py", "first.py", profile / "startup/first.py", profile / "ipython_kernel_config.py"):
        Path(name).write_text("open('stray', 'w')")
    Path("helper.py").write_text("word = 'beside'")
    for name, value in {"IPYTHONDIR": profile.parent, "PYTHONSTARTUP": "first.py", "MINE": "set"}.items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    cell = """
import atexit, os, helper, tmdnb
never_closed = open("seen.txt", "w")
print(tmdnb.__file__, helper.word, os.environ["MINE"], os.environ["OPENBLAS_NUM_THREADS"], file=never_closed)
atexit.register(os.mkdir, "at_exit")
"""
    assert main(["run", str(make_notebook("own.ipynb", "x = 1", cell))]) == 0
    assert Path("seen.txt").read_text() == f"{Path(tmdnb.__file__).resolve()} beside set 1\n"
    assert Path("at_exit").exists() and not Path("stray").exists()


@forks
def test_a_killed_server_is_started_again(make_notebook, tmp_path):
    first = make_notebook("a.ipynb", "x = 1", "import os; os.kill(os.getppid(), 9)")
    second = make_notebook(
        "b.ipynb", "x = 1", f"import os; assert os.getppid() != {os.getpid()}; print('ran')"
    )
    main(["run", str(first), str(second), "--jobs", "1", "--out", str(tmp_path / "out")])
    assert nbformat.read(tmp_path / "out/b/b.ipynb", 4).cells[-1].outputs[0].text == "ran\n"


BREAKAGES = {
    "the server": lambda patch: patch.setattr(
        launcher, "_SERVER", [sys.executable, "-c", "raise SystemExit(1)"]
    ),
    "the kernel": lambda patch: patch.setattr(
        _forked, "kernel_options", lambda _: ["--log-level=unheard-of"]
    ),
    "an import": lambda patch: (
        patch.delattr(tmdnb.suite, "_forked"),
        patch.setitem(sys.modules, "tmdnb.suite._forked", None),
    ),
    "the client": lambda patch: patch.setattr(_forked._Client, "execute", None),
}


@forks
@pytest.mark.parametrize("broken", BREAKAGES)
def test_plain_papermill_takes_over_if_the_quick_way_cannot_start(
    broken, make_notebook, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    BREAKAGES[broken](monkeypatch)
    cell = "with open('ran.txt', 'a') as file: file.write(str(x))"
    paths = [str(make_notebook(f"{name}.ipynb", "x = 1", cell)) for name in "ab"]
    assert main(["run", *paths, "-p", "x", "2", "--jobs", "1"]) == 0
    assert Path("ran.txt").read_text() == "22"
    assert capsys.readouterr().err.count("Kernels cannot be forked") == 1
    assert len(nbformat.read("out/a/a.ipynb", 4).cells) == 3  # the parameters are injected once


def test_a_failing_notebook_runs_once_and_is_saved_as_far_as_it_got(either_kernel, make_notebook, capsys):
    cell = "with open('ran.txt', 'a') as file: file.write('once')\nprint('so far')"
    bad = make_notebook("bad {a}.ipynb", "x = 1", cell, "1 / 0")
    dead = make_notebook("dead.ipynb", "x = 1", cell, "import os; os._exit(1)")
    assert main(["run", str(bad), str(dead), "--jobs", "1"]) == 1
    said = capsys.readouterr().err
    assert "bad {a}: ZeroDivisionError" in said and "dead: The kernel died" in said
    assert Path("ran.txt").read_text() == "onceonce"
    for path in (bad, dead):
        executed = nbformat.read(Path("out", path.stem, path.name), 4)
        assert "so far\n" in [out.get("text") for cell in executed.cells for out in cell.get("outputs", [])]


def test_without_fork_papermill_is_called_before_any_event_loop_is_made(make_notebook, tmp_path, monkeypatch):
    """As on Windows, where papermill must first choose the selector loop, or else ZeroMQ warns."""
    order = []

    def noted(name, function):
        def call(*arguments, **options):
            order.append(name)
            return function(*arguments, **options)

        return call

    monkeypatch.delattr(os, "fork", raising=False)
    monkeypatch.setattr(asyncio, "new_event_loop", noted("loop", asyncio.new_event_loop))
    monkeypatch.setattr(papermill, "execute_notebook", noted("papermill", papermill.execute_notebook))
    assert main(["run", str(make_notebook("a.ipynb", "x = 1")), "--out", str(tmp_path / "out")]) == 0
    assert order[:2] == ["papermill", "loop"]


SIDE_BY_SIDE = """
import pathlib, time
pathlib.Path(f"{name}.started").touch()
deadline = time.monotonic() + 60
while not pathlib.Path(f"{waits_for}.started").exists():
    assert time.monotonic() < deadline
    time.sleep(0.01)
pathlib.Path(output_dir, "scorecard.csv").write_text(f"paper,key,status,notebook\\n1,007,reproduced,{name}")
"""


def test_notebooks_run_side_by_side_longest_first_and_are_gathered_in_order(
    make_notebook, tmp_path, monkeypatch
):
    """d starts first, and lasts until the short ones have passed it in the other slot."""
    monkeypatch.chdir(tmp_path)
    for name, waits_for, seconds in (("a", "d", 0), ("b", "a", 0), ("c", "b", 0), ("d", "c", 9)):
        parameters = f"name = {name!r}\nwaits_for = {waits_for!r}\noutput_dir = ''"
        notebook = nbformat.read(path := make_notebook(f"{name}.ipynb", parameters, SIDE_BY_SIDE), 4)
        notebook.metadata.tmdnb = {"seconds": seconds} if seconds else {}
        path.write_text(json.dumps(notebook), encoding="utf-8-sig")  # as Notepad may save it
    for jobs in "21":
        assert main(["run", *(f"{name}.ipynb" for name in "abcd"), "--jobs", jobs, "--out", jobs]) == 0
    assert Path("1/scorecard.csv").read_bytes() == Path("2/scorecard.csv").read_bytes()
    rows = [line.split(",") for line in Path("2/scorecard.csv").read_text().splitlines()[1:]]
    assert [(row[2], row[8]) for row in rows] == [("007", name) for name in "abcd"]


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("list", 0),
        ("list 17", 0),
        ("--help", 0),
        ("run -p mass_ratos 0.01", 2),
        ("run 24 -p dashpot_exponent 9", 2),
        ("run 13 --jobs 0", 2),
        ("run 17 -p storeys_file nowhere.csv", 2),
        ("sweep 22 --grid correlations=0.5,2", 2),
    ],
)
def test_a_quick_command_imports_no_large_library(arguments, status, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "tmdnb", *arguments.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == status and "tmdnb.cli" in imported
    assert not imported & {"numpy", "scipy", "pandas", "matplotlib", "IPython", "papermill", "nbformat"}
