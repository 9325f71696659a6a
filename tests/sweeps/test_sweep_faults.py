"""A case's stored result is what its key says, and no fault of one case or of the disk costs another."""

import errno
import json
import os
import pkgutil
import time
from dataclasses import replace
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from papermill.clientwrap import PapermillNotebookClient

from tmdnb.cli import main
from tmdnb.suite import tables
from tmdnb.suite.report import Report
from tmdnb.sweeps import SweepFailure, backends, job, sweep

WRITE = "from pathlib import Path\ndef write(text): Path(output_dir, 'results.csv').write_text(text)"


@pytest.fixture
def own(make_notebook, tmp_path, monkeypatch):
    """A notebook with the parameter x and any others, which can `write` its results."""
    monkeypatch.chdir(tmp_path)

    def make(cell, parameters="", **rules):
        path = make_notebook("mine.ipynb", f"x = 1\noutput_dir = ''\n{parameters}", WRITE, cell)
        notebook = json.loads(path.read_text())
        notebook["metadata"]["tmdnb"] = {"rules": rules}
        path.write_text(json.dumps(notebook))
        return path

    return make


@pytest.fixture
def as_on_a_cluster(monkeypatch):
    """The jobs that Dask would be sent, run here after `change`."""

    def use(change=lambda one: one):
        def run(jobs, token, _):
            return backends.on_this_machine(((key, change(one)) for key, one in jobs), token, 1)

        monkeypatch.setattr(backends, "on_cluster", run)

    return use


EDITS = """
if x == 2: Path("data.txt").write_text("278")  # as the user would, while this case runs
write(f"mass\\n{Path(data_file).read_text()}")
if x == 2 and undo: Path("data.txt").write_text("141")
"""


@pytest.mark.parametrize("undo", [False, True])
def test_an_input_that_is_edited_during_a_sweep_changes_no_case(own, undo, capsys):
    notebook = own(EDITS, f"data_file = 'data.txt'\nundo = {undo}")
    Path("data.txt").write_text("141")
    assert sweep(notebook, {"x": [1, 2, 3]}, jobs=1)["mass"].tolist() == [141] * 3
    assert "data.txt was changed during the sweep" in capsys.readouterr().err
    Path("data.txt").write_text("141")
    assert sweep(notebook, {"x": [1, 2, 3]})["mass"].tolist() == [141] * 3
    assert "3 already done" in capsys.readouterr().err


@pytest.mark.parametrize("scheduler", [None, "stand-in"])
def test_quoted_paths_lists_and_declared_files_are_tracked_and_sent(own, as_on_a_cluster, scheduler):
    cell = "write('sum\\n' + str(sum(int(Path(p).read_text()) for p in [a_file, table, *more])))"
    notebook = own(cell, "a_file = ''\ntable = ''\nmore = ['']", table="file", more="file")
    given = {"a_file": '"a b.txt"', "table": "t.txt", "more": ["m.txt"]}
    as_on_a_cluster()
    for name in ("a b.txt", "t.txt", "m.txt"):
        Path(name).write_text("0")
    for total, name in enumerate(("a b.txt", "t.txt", "m.txt"), start=1):
        Path(name).write_text("1")
        assert sweep(notebook, {"x": [1]}, parameters=given, scheduler=scheduler)["sum"].item() == total


def test_a_worker_with_other_libraries_stores_nothing(own, as_on_a_cluster):
    as_on_a_cluster(lambda one: replace(one, versions=one.versions | {"scipy": "0.9"}))
    with pytest.raises(SweepFailure, match=r"1 of 1 case failed(?s:.*)has scipy 1\..*, not 0\.9"):
        sweep(own("write('y\\n1')"), {"x": [1]}, scheduler="stand-in")
    assert not Path("out/cases").exists()


def test_a_package_that_is_edited_while_a_case_runs_stores_nothing(own, monkeypatch):
    monkeypatch.setattr(job, "package_code", lambda: str(Path("edited").exists()))
    with pytest.raises(SweepFailure, match="not the one that began the sweep"):
        sweep(own("Path('edited').touch(); write('y\\n1')"), {"x": [1]})


def test_a_flood_of_output_arrives_whole(own, either_kernel, monkeypatch):
    """The reader lags by more than nbclient would wait, and by more messages than ZeroMQ would keep."""
    read = PapermillNotebookClient.process_message

    def lagging(client, message, *place):
        if message["msg_type"] == "stream":
            time.sleep(0.002)
        return read(client, message, *place)

    monkeypatch.setattr(PapermillNotebookClient, "process_message", lagging)
    notebook = own("for n in range(4000): print(n, flush=True)\nwrite(f'y\\n{x}')")
    assert sweep(notebook, {"x": [1, 2]}, jobs=2)["y"].tolist() == [1, 2]
    for path in Path("out/cases").glob("*/mine.ipynb"):
        outputs = json.loads(path.read_bytes())["cells"][-1]["outputs"]
        assert "".join("".join(output["text"]) for output in outputs).split() == list(map(str, range(4000)))


def test_an_endless_flood_times_out(own, either_kernel):
    with pytest.raises(SweepFailure, match="timed out"):
        sweep(own("while True: print(1, flush=True)"), {"x": [1]}, timeout=2)


@pytest.mark.parametrize("where", ["engine._load", "tables.as_written"])
def test_any_exception_fails_only_its_case(own, monkeypatch, where):
    faults, original = [TimeoutError("No answer")], pkgutil.resolve_name(f"tmdnb.suite.{where}")

    def once(*arguments):
        if faults:
            raise faults.pop()
        return original(*arguments)

    monkeypatch.setattr(f"tmdnb.suite.{where}", once)
    with pytest.raises(SweepFailure, match=r"x = 1: No answer\.$") as raised:
        sweep(own("write(f'y\\n{x}')"), {"x": [1, 2]}, jobs=1)
    assert raised.value.results["y"].tolist() == [2]


ENDINGS = """
import sys
if x == 1: sys.exit()
write({2: "y\\n2", 3: "\\n", 4: "y\\n", 5: "y\\n5" if Path("mended").exists() else "y\\n1,2,3"}[x])
if x == 2: sys.exit()
"""


@pytest.mark.parametrize(("call", "plain"), [("sys.exit()", ""), ("exit()", ""), ("exit()", "1")])
def test_early_exits_and_empty_or_broken_tables(call, plain, own, capsys, monkeypatch):
    monkeypatch.setenv("TMDNB_PLAIN_KERNELS", plain)
    notebook = own(ENDINGS.replace("sys.exit()", call))
    with pytest.raises(
        SweepFailure, match=r"x = 1: It called sys.exit.*\n.*x = 5: Its results.csv"
    ) as raised:
        sweep(notebook, {"x": [1, 2, 3, 4, 5]})
    assert (
        raised.value.results["y"].tolist() == [2]
        and "2 cases of 5 wrote no results" in capsys.readouterr().err
    )
    Path("mended").touch()
    assert sweep(notebook, {"x": [2, 3, 4, 5]})["y"].tolist() == [2, 5]
    assert "3 already done, 1 to run" in capsys.readouterr().err
    assert sweep(notebook, {"x": [3]}).empty and Path("out/results.csv").read_text() == "x,case\n"


def test_each_of_several_files_is_in_the_key(own):
    notebook = own(
        "write('y\\n' + ''.join(Path(f).read_text() for f in my_files.split(',')))", "my_files = ''"
    )
    Path("p.txt").write_text("1")
    for digit in "23":
        Path("q.txt").write_text(digit)
        results = sweep(notebook, {"x": [1]}, parameters={"my_files": "p.txt,q.txt"})
        assert results["y"].tolist() == [int(f"1{digit}")]


def test_text_stays_text_and_one_is_singular(own, capsys):
    notebook = own("write(f'=2+2,code,x,x_result\\n-1.50,{code},-a,@b')", "code = ''")
    notebook.write_text(notebook.read_text(), encoding="utf-8-sig")
    results = sweep(notebook, {"x": [1], "code": ["007", "12"]})
    assert results["code"].tolist() == results["code_result"].tolist() == ["007", "12"]
    assert results["=2+2"].tolist() == [-1.5, -1.5] and results["x_result"].tolist() == ["@b", "@b"]
    heading, row, _ = Path("out/results.csv").read_text().splitlines()
    assert heading == "x,code,'=2+2,code_result,x_result_result,x_result,case"
    assert row.startswith("1,007,-1.50,007,'-a,'@b,")
    assert main(["sweep", str(notebook), "--grid", "x=1"]) == 0
    said = capsys.readouterr()
    assert "\n1 case: " in said.err and "1 row is in" in said.out


def test_a_notebooks_own_results_are_guarded_and_read_back(tmp_path):
    table = pd.DataFrame({"=2+2": [-1.5, 2.0], "name": ["=A1", "'-b"], "code": ["007", "1"]})
    Report("00_start_here", set(), str(tmp_path)).finish(table)
    assert (tmp_path / "results.csv").read_text() == "'=2+2,name,code\n-1.5,'=A1,007\n2.0,''-b,1\n"
    assert tables.read_csv(tmp_path / "results.csv").to_dict() == table.to_dict()


DESIGN = """
for name in ("report.html", "dampers.csv", "summary.txt"):
    Path(output_dir, name).write_text(Path(dampers_file).read_text() + Path(across_spectrum_file).read_text())
write("y\\n1")
"""


@pytest.mark.parametrize("scheduler", [None, "stand-in"])
def test_a_designs_files_stay_with_its_case_and_its_inputs_are_in_its_key(own, as_on_a_cluster, scheduler):
    notebook = own(DESIGN, "dampers_file = ''\nacross_spectrum_file = ''")
    given = {"dampers_file": "dampers.csv", "across_spectrum_file": "spectrum.csv"}
    as_on_a_cluster()
    for dampers, spectrum in ("ab", "cb", "cd"):
        Path("dampers.csv").write_text(dampers)
        Path("spectrum.csv").write_text(spectrum)
        case = sweep(notebook, {"x": [1]}, parameters=given, scheduler=scheduler)["case"].item()
        for name in ("report.html", "dampers.csv", "summary.txt"):
            assert Path("out/cases", case, name).read_text() == dampers + spectrum
    assert len(list(Path("out/cases").iterdir())) == 3
    assert json.loads(Path("out/sweep.json").read_bytes())["format"] == 1


AREAS = {"[]": [], "[[0,1e1]]": [[0.0, 10.0]], "[[-5, 2.5], [3, 4]]": [[-5.0, 2.5], [3.0, 4.0]]}


@pytest.mark.parametrize("how", ["run", "grid", "python", "table", "a,b.csv", "a;b.csv", "one.csv", "a.xlsx"])
def test_a_list_of_lists_reaches_the_notebook(own, how):
    cell = """write(f'seen\\n"{allowed_areas}"')"""
    notebook = str(own(cell, "allowed_areas = []", allowed_areas="area"))
    table = pd.DataFrame({"x": 1, "allowed_areas": list(AREAS)})
    table.to_csv("a,b.csv", index=False)
    table.to_csv("a;b.csv", index=False, sep=";")
    table[["allowed_areas"]].to_csv("one.csv", index=False)
    table.to_excel("a.xlsx", index=False)
    expected = [str(areas) for areas in AREAS.values()]
    if how == "run":
        assert main(["run", notebook, "-p", "allowed_areas", list(AREAS)[-1]]) == 0
        assert pd.read_csv("out/mine/results.csv")["seen"].item() == expected[-1]
        return
    if how == "grid":
        assert main(["sweep", notebook, "--grid", f"allowed_areas={','.join(AREAS)}"]) == 0
    elif how == "python":
        sweep(notebook, {"allowed_areas": list(AREAS.values())})
    elif how == "table":
        sweep(notebook, cases=pd.DataFrame({"allowed_areas": [np.array(areas) for areas in AREAS.values()]}))
    else:
        assert main(["sweep", notebook, "--cases", how]) == 0
    assert pd.read_csv("out/results.csv")["seen"].tolist() == expected


def full(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_a_full_disk_is_named_and_loses_no_finished_case(own, monkeypatch, capsys):
    command, fsync = ["sweep", str(own("write(f'y\\n{x}')")), "--grid", "x=1,2", "--jobs", "1"], os.fsync
    with monkeypatch.context() as disk:
        disk.setattr(os, "fsync", lambda file: (full if Path("out/cases").exists() else fsync)(file))
        assert main(command) == 2
    message = capsys.readouterr().err.splitlines()[-1]
    assert message.startswith("tmdnb: out") and "The disk is full" in message
    assert main(command) == 0 and "1 already done, 1 to run" in capsys.readouterr().err


def test_a_full_disk_leaves_no_half_copy(tmp_path, monkeypatch, capsys):
    def half(path, content):
        with path.open("wb") as file:
            full(file.write(content[:100]))

    with monkeypatch.context() as disk:
        disk.setattr(Path, "write_bytes", half)
        assert main(["copy", str(tmp_path)]) == 2
    assert "00_start_here.ipynb: The disk is full" in capsys.readouterr().err and not list(tmp_path.iterdir())
    assert main(["copy", str(tmp_path)]) == 0 and nbformat.read(tmp_path / "00_start_here.ipynb", 4).cells
