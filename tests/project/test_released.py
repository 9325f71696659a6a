"""Whatever worked with release 0.1 (commit 624ece1) still does. tests/released/ holds what that made."""

import json
import pkgutil
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from released.listing import members, signature

from tmdnb.cli import _parser, main
from tmdnb.suite import catalog
from tmdnb.sweeps import SweepFailure, job, sweep

RELEASED = Path(__file__).parents[1] / "released"
NOTEBOOKS = json.loads((RELEASED / "notebooks.json").read_text("utf-8"))


def breaks(old, new):
    """How a call that suits the old signature could fail with the new, or mean something else."""

    def parts(words):
        return {w.lstrip("^").partition("=")[0]: (w[0] == "^", "=" in w, w.partition("=")[2]) for w in words}

    old, new = parts(old), parts(new)
    for place, (name, (by_keyword, optional, default)) in enumerate(old.items()):
        if name not in new:
            yield f"{name} is gone"
        elif not (by_keyword or name[0] == "*") and (new[name][0] or list(new).index(name) != place):
            yield f"{name} has moved"
        elif optional and not (new[name][1] and default in ("", new[name][2])):
            yield f"{name} has lost its default"
    yield from (
        f"{name} is required" for name in new if name not in old and name[0] != "*" and not new[name][1]
    )


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        ("a b=1 ^c=", 0),
        ("a= b=1 c=2 d= **e", 0),
        ("a ^b=1 ^c=", 1),
        ("a b=2 ^c=", 1),
        ("a b=1 ^c= ^d", 1),
        ("a b=1", 1),
    ],
)
def test_the_comparison_of_signatures(new, broken):
    assert len(list(breaks(["a", "b=1", "^c="], new.split()))) == broken


def test_every_public_name_and_signature():
    faults = []
    for line in (RELEASED / "names.txt").read_text("utf-8").splitlines():
        path, *old = line.split()
        try:
            thing = pkgutil.resolve_name(path)
        except (AttributeError, ImportError):
            owner, _, field = path.rpartition(".")  # a dataclass's field is not an attribute of the class
            if old or ":" not in owner or field not in members(pkgutil.resolve_name(owner)):
                faults.append(f"{path} is gone")
        else:
            faults += [f"{path}: {fault}" for fault in breaks(old[1:], signature(thing))] if old else []
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    "command",
    [
        "list 13",
        "run 1 22 -p seed 2 --out a",
        "sweep 13 --grid a=1,2 --cases a.csv -p b 1 --jobs 2 --scheduler c --timeout 5 --out a",
        "site --out a",
        "copy a",
    ],
)
def test_every_command_and_flag(command):
    assert _parser().parse_args(command.split()).action.__name__ == f"_{command.split()[0]}"


@pytest.mark.parametrize("name", NOTEBOOKS, ids=lambda name: name[:2])
def test_every_notebook_keeps_its_parameters(name):
    (path,) = catalog.select([name])
    assert set(NOTEBOOKS[name]["parameters"].split()) <= set(catalog.declared(path))


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.ipynb")), ids=lambda path: path.name[:2])
def test_a_copy_of_a_released_notebook_runs(path, tmp_path):
    """Notebook 13 is quick enough to run whole, so its scorecard is judged too."""
    words = [] if path.name[:2] == "13" else NOTEBOOKS[path.stem]["small_case"].split()
    options = [word for pair in zip(words[::2], words[1::2], strict=True) for word in ("-p", *pair)]
    assert main(["run", shutil.copy(str(path), str(tmp_path)), *options, "--out", str(tmp_path / "out")]) == 0
    results = pd.read_csv(tmp_path / "out" / path.stem / "results.csv")
    assert len(results) and set(NOTEBOOKS[path.stem]["columns"]) <= set(results)
    assert words or len(pd.read_csv(tmp_path / "out/scorecard.csv")) > 462


def test_a_released_sweep_folder_opens_whole(tmp_path, monkeypatch, capsys):
    def again(values):
        return sweep("mine.ipynb", {"x": values}, parameters={"data_file": "data.txt"})

    def stored():
        return {path: path.read_bytes() for path in Path("out/cases").glob("*/*")}

    monkeypatch.chdir(tmp_path)
    with zipfile.ZipFile(RELEASED / "sweep.zip") as archive:
        archive.extractall()
    before, table = stored(), Path("out/results.csv").read_bytes()
    versions = json.loads(next(Path("out/cases").glob("*/case.json")).read_bytes())["versions"]
    code = versions.pop("tmdnb_code")
    with monkeypatch.context() as same_package:  # then the keys must be the same, and nothing runs
        same_package.setattr(job, "package_code", lambda: code)
        same_package.setattr(job, "library_versions", lambda: versions)
        assert again([2, 4])["y"].tolist() == [3, -3, 1.5, -1.5]
    assert "2 already done, 0 to run" in capsys.readouterr().err
    assert Path("out/results.csv").read_bytes() == table

    with pytest.raises(SweepFailure, match="1 of 3 cases failed") as raised:
        again([0, 2, 4])
    assert (
        raised.value.results["y"].tolist() == [3, -3, 1.5, -1.5]
        and "2 must run again" in capsys.readouterr().err
    )
    assert len(before) == 6 and before.items() < stored().items() and not list(Path().rglob("*.edited*"))
