"""Sweeps of a small notebook of a user's own, with real kernels, signals and a real Dask cluster."""

import errno
import json
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

from tmdnb.checks import InputError
from tmdnb.cli import main
from tmdnb.suite import catalog
from tmdnb.sweeps import SweepFailure, sweep
from tmdnb.sweeps.cases import expand

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
BODY = """
import os, pathlib, time
pathlib.Path(HERE, f"started-{x:g}-{os.getpid()}").touch()
if word == "raise": raise ValueError("as asked")
if word == "die": os._exit(9)
while word == "hang" or pathlib.Path(HERE, f"hold-{x:g}").exists(): time.sleep(0.05)
extra = float(pathlib.Path(data_file).read_text()) if data_file else 0
threads = os.environ["OMP_NUM_THREADS"]
pathlib.Path(output_dir, "results.csv").write_text(f"square,threads\\n{x * x + extra},{threads}")
"""


@pytest.fixture
def notebook(make_notebook, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    parameters = "x = 1.0\nword = ''\ndata_file = ''\noutput_dir = ''"
    return make_notebook("mine.ipynb", parameters, f"HERE = {str(tmp_path)!r}", BODY)


@pytest.fixture
def start(tmp_path):
    """Starts Python modules in the background, and kills whatever is left of them afterwards."""
    started = []

    def one(*arguments, folder=tmp_path):
        command = [sys.executable, "-m", *map(str, arguments)]
        options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
        if os.name == "posix":  # If the tests run in a shell's background, Ctrl-C is inherited as ignored.
            options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        started.append(psutil.Popen(command, cwd=folder, **options))
        return started[-1]

    yield one
    for process in started:
        if process.poll() is None:
            for each in [*process.children(recursive=True), process]:
                each.kill()
        process.wait()


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def kernels(x="*"):
    return [int(path.name.split("-")[-1]) for path in Path().glob(f"started-{x}-*")]


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("13 --grid threshhold=0.8,0.9", "Did you mean threshold?"),
        ("13 --grid threshold=0.8,high", "threshold = 'high' is not a number"),
        ("13 --grid mass_ratios=0.01,5", "write 0.05"),
        ("13 --grid threshold=0.8 -p threshold 0.9", "in two ways"),
        ("17 --grid storeys_file=nowhere.csv", "There is no file"),
        ("36 --grid load_positions=[1,2],[a,b]", "not a number"),
        ("13", "nothing to sweep"),
        ("1 --grid mass_ratio=0.1", "takes one"),
        ("13 --grid threshold=0.8 --jobs 0", "jobs = 0"),
        ("22 " + " ".join(f"--grid {n}={'1,' * 99}1" for n in ("seed", "radius", "step")), "1,000,000 cases"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_input_starts_nothing(arguments, words, tmp_path, capsys):
    assert main(["sweep", *arguments.split(), "--out", str(tmp_path / "out")]) == 2
    assert words in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_failing_hanging_and_killed_cases_cost_only_themselves(notebook):
    with pytest.raises(SweepFailure) as raised:
        sweep(notebook, {"word": ["raise", "hang", "die", "=1+1"]}, parameters={"x": 3}, timeout=5)
    lines = str(raised.value).splitlines()
    assert "3 of 4" in lines[0] and "raise: ValueError: as asked" in lines[1]
    assert "hang: It timed out" in lines[2] and "die: The kernel died" in lines[3]
    assert raised.value.results[["word", "square"]].values.tolist() == [["=1+1", 9]]
    assert pd.read_csv("out/results.csv")["word"][0] == "'=1+1"  # no formula for a spreadsheet
    assert len(list(Path("out/failed").glob("*/mine.ipynb"))) == 3 and not any(map(alive, kernels()))
    assert main(["sweep", str(notebook), "--grid", "word=raise"]) == 1


@posix_only
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_an_interrupted_sweep_resumes(notebook, start, how):
    Path("hold-2").touch()
    command = ["sweep", str(notebook), "--grid", "x=1,2,3", "--jobs", "1"]
    running = start("tmdnb", *command)
    wait_for(lambda: kernels(2) and list(Path("out/cases").glob("*")))
    with pytest.raises(InputError, match="Another sweep is running"):
        sweep(notebook, {"x": [7]})
    os.killpg(running.pid, getattr(signal, how))
    running.wait(60)
    if how == "SIGINT":
        assert running.returncode == 130 and not any(map(alive, kernels()))
        assert "Traceback" not in running.stderr.read()
    wait_for(lambda: not any(map(alive, kernels())))
    assert not Path("out/results.csv").exists()
    Path("hold-2").unlink()
    assert main(command) == 0 and pd.read_csv("out/results.csv")["square"].tolist() == [1, 4, 9]
    assert [len(kernels(x)) for x in (1, 2)] == [1, 2]


@posix_only
def test_ctrl_c_ends_a_run_and_spares_the_results_that_it_had_not_reached(notebook, start, make_notebook):
    Path("out/later").mkdir(parents=True)
    Path("out/later/results.csv").write_text("earlier")
    running = start(
        "tmdnb", "run", notebook, make_notebook("later.ipynb", "x = 1"), "-p", "word", "hang", "--jobs", 1
    )
    wait_for(kernels)
    family = running.children(recursive=True)
    os.killpg(running.pid, signal.SIGINT)
    assert running.wait(60) == 130 and not any(alive(process.pid) for process in family)
    assert "Traceback" not in running.stderr.read() and Path("out/later/results.csv").read_text() == "earlier"


@posix_only
@pytest.mark.parametrize("plain", ["", "1"], ids=["forked", "plain"])
@pytest.mark.parametrize(
    "command", [["sweep", "--grid", "word=hang"], ["run", "-p", "word", "hang"]], ids=str
)
def test_sigterm_leaves_no_kernel_and_no_temporary_folder(notebook, start, command, plain, monkeypatch):
    Path("temporary").mkdir()
    monkeypatch.setenv("TMPDIR", os.path.abspath("temporary"))
    monkeypatch.setenv("TMDNB_PLAIN_KERNELS", plain)
    running = start("tmdnb", command[0], notebook, *command[1:])
    wait_for(kernels)
    assert os.listdir("temporary")
    running.terminate()
    assert running.wait(60) == 143 and "Traceback" not in running.stderr.read()
    assert not os.listdir("temporary") and not any(map(alive, kernels()))


HOLDS_THE_LOCK = """
import errno, fcntl, pathlib, time
def refuse(*_): raise OSError(errno.ENOLCK, "No locks available")
fcntl.flock = refuse
from tmdnb.sweeps.folder import opened
with opened(pathlib.Path("out"), "mine"):
    pathlib.Path("held").touch()
    time.sleep(600)
"""


@posix_only
@pytest.mark.parametrize("code", ["ENOSYS", "ENOLCK"])
def test_on_a_disk_without_locks_a_crashed_sweep_blocks_no_other(notebook, start, code, monkeypatch):
    def refuse(*_):
        raise OSError(getattr(errno, code), "This disk has no locks")

    monkeypatch.setattr("fcntl.flock", refuse)
    Path("holder.py").write_text(HOLDS_THE_LOCK)
    holder = start("holder")
    wait_for(Path("held").exists)
    with pytest.raises(InputError, match=r"Another sweep is running.*delete out.\.sweep\.owner"):
        sweep(notebook, {"x": [2]})
    holder.kill()
    holder.wait()
    assert sweep(notebook, {"x": [2]})["square"].item() == 4


def test_nothing_stale_is_reused_and_nothing_of_the_users_is_lost(notebook, capsys, monkeypatch):
    def square():
        return sweep(notebook, {"x": [2]}, parameters={"data_file": "data.txt"})["square"].item()

    Path("data.txt").write_text("0")
    assert square() == square() == 4 and len(kernels()) == 1
    (case,) = Path("out/cases").iterdir()
    facts = json.loads((case / "case.json").read_text())
    assert facts["parameters"]["x"] == 2 and {"tmdnb", "numpy"} < set(facts["versions"])
    (case / "results.csv").write_text("square\n")
    Path("out/results.csv").write_text("my notes")
    assert square() == 4 and Path("out/results.edited-1.csv").read_text() == "my notes"
    Path("data.txt").write_text("100")
    assert square() == 104
    notebook.write_text(notebook.read_text().replace("x * x", "x * 5"))
    capsys.readouterr()
    assert square() == 110 and "1 must run again" in capsys.readouterr().err
    monkeypatch.setattr("tmdnb.sweeps.job.package_code", lambda: "edited")
    assert square() == 110 and len(kernels()) == 5


def test_a_file_named_in_the_notebook_itself_is_tracked(notebook):
    notebook.write_text(notebook.read_text().replace("data_file = ''", "data_file = 'data.txt'"))
    for extra in (10, 20):
        Path("data.txt").write_text(str(extra))
        assert sweep(notebook, {"x": [2]})["square"].item() == 4 + extra


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("results.csv", "mine", "not from a sweep"),
        ("sweep.json", '{"format": 2}', "Upgrade"),
        ("sweep.json", '{"format": 1, "notebook": "other"}', "a sweep of other"),
    ],
)
def test_a_folder_that_is_not_this_sweeps_is_left_alone(notebook, name, content, words):
    Path("out").mkdir()
    Path("out", name).write_text(content)
    with pytest.raises(InputError, match=words):
        sweep(notebook, {"x": [1]})
    assert [path.read_text() for path in Path("out").iterdir()] == [content]


def test_a_table_of_cases_as_a_spreadsheet_saves_it(notebook):
    Path("cases.csv").write_text("My cases\n\nX;Word\n1,5;a\n\n2;b\n", encoding="utf-16")
    assert sweep(notebook, cases="cases.csv")[["word", "square"]].values.tolist() == [["a", 2.25], ["b", 4]]
    Path("cases.csv").write_text("x\tword\n120.000\ta\n")
    with pytest.raises(InputError, match="decimal or thousands"):
        sweep(notebook, cases="cases.csv")
    Path("cases.csv").write_text("x,word\n1,a\n,b\n")
    with pytest.raises(InputError, match="row 3: x has no value"):
        sweep(notebook, cases="cases.csv")
    Path("cases.csv").write_text("x,Remarks\n1,a\n")
    with pytest.raises(InputError, match=r"Remarks is not a parameter.*remove it"):
        sweep(notebook, cases="cases.csv")


def test_a_table_of_cases_with_thousands_marks(notebook):
    cells = {
        "1,500,000": 1.5e6,
        "2.500.000": 2.5e6,
        "1\u00a0500": 1500,
        "1,500.25": 1500.25,
        "-1.500,125": -1500.125,
    }
    cells |= {"1 250,125": 1250.125, "0,125": 0.125}
    Path("cases.csv").write_text("x;word\n" + "".join(f"{cell};a\n" for cell in cells), encoding="utf-8")
    assert [case["x"] for case in expand(notebook, {}, "cases.csv", {})[1]] == list(cells.values())


@posix_only
def test_one_job_two_jobs_and_a_cluster_that_loses_its_last_worker_agree(notebook, start, tmp_path):
    Path("data.txt").write_text("0.5")
    options = {"grid": {"x": [1, 2, 3, 4]}, "parameters": {"data_file": "data.txt"}}
    one, two = (sweep(notebook, jobs=jobs, out=f"jobs{jobs}", **options) for jobs in (1, 2))
    assert one.equals(two) and set(one["threads"]) == {1} and Path("jobs1/results.png").exists()

    (elsewhere := tmp_path / "elsewhere").mkdir()
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    start("dask", "scheduler", *local, "--port", 0, "--scheduler-file", tmp_path / "where.json")
    wait_for(lambda: Path("where.json").exists() and Path("where.json").read_text().endswith("}"))
    address = json.loads(Path("where.json").read_text())["address"]
    worker = ["dask", "worker", address, *local, "--nthreads", 1, "--no-nanny"]
    first = start(*worker, folder=elsewhere)
    Path("hold-3").touch()
    earlier = set(kernels())
    arguments = ["--grid", "x=1,2,3,4", "-p", "data_file", '"data.txt"', "--scheduler", address]
    running = start("tmdnb", "sweep", notebook, *arguments)
    wait_for(lambda: set(kernels(3)) - earlier)
    family = first.children(recursive=True)
    first.kill()
    wait_for(lambda: not any(alive(process.pid) for process in family))
    assert any("Waiting for workers" in line for line in running.stderr)
    Path("hold-3").unlink()
    start(*worker, folder=elsewhere)
    assert running.wait(120) == 0, running.stderr.read()
    assert Path("out/results.csv").read_bytes() == Path("jobs1/results.csv").read_bytes()


DOCUMENTED = re.findall(
    r"^    tmdnb (sweep \d\d .*)", (catalog.NOTEBOOKS.parent / "docs/sweeps.md").read_text("utf-8"), re.M
)


@pytest.mark.parametrize("series", "123")
def test_the_worked_sweeps(series, cli, tmp_path):
    words = shlex.split(next(command for command in DOCUMENTED if command.startswith(f"sweep {series}")))
    done = cli(*words)
    assert done.returncode == 0 and "100%" in done.stderr, done.stderr
    out = tmp_path / words[words.index("--out") + 1]
    assert pd.read_csv(out / "results.csv")["case"].nunique() >= 3 and (out / "results.png").exists()
