"""Whatever worked with release 0.1 (commit 624ece1) or 0.2 (80a9c66) still does.

tests/released/ has a folder for each, and its record.py says what the folder holds.
"""

import json
import pkgutil
import zipfile
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest
from released.listing import members, signature

from tmdnb.cli import _parser, main
from tmdnb.suite import catalog, engine, runner
from tmdnb.suite.launcher import ONE_BLAS_THREAD, Launcher
from tmdnb.sweeps import SweepFailure, job, sweep

RELEASED = Path(__file__).parents[1] / "released"
RELEASES = sorted(path.parent.name for path in RELEASED.glob("*/names.txt"))
NOTEBOOKS = {
    release: json.loads((RELEASED / release / "notebooks.json").read_bytes()) for release in RELEASES
}
# At its defaults a copy also asserts the numbers that its text quotes. These are quick enough to run so.
RUN_WHOLE = ("13", "17", "18", "27", "37")

every_release = pytest.mark.parametrize("release", RELEASES)


class Argument(NamedTuple):
    keyword_only: bool
    optional: bool
    default: str  # empty unless it is a simple value


def arguments(words):
    """By name, from the words of `listing.signature`."""
    found = {}
    for word in words:
        name, equals, default = word.lstrip("^").partition("=")
        found[name] = Argument(word.startswith("^"), bool(equals), default)
    return found


def breaks(old_words, new_words):
    """How a call that suits the old signature could fail with the new, or mean something else."""
    old = arguments(old_words)
    new = arguments(new_words)
    for place, (name, before) in enumerate(old.items()):
        if name not in new:
            yield f"{name} is gone"
            continue
        now = new[name]
        was_positional = not before.keyword_only and not name.startswith("*")
        if was_positional and (now.keyword_only or list(new).index(name) != place):
            yield f"{name} has moved"
        elif before.optional and not (now.optional and before.default in ("", now.default)):
            yield f"{name} has lost its default"
    for name, now in new.items():
        if name not in old and not name.startswith("*") and not now.optional:
            yield f"{name} is required"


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


@every_release
def test_every_public_name_and_signature(release):
    faults = []
    for line in (RELEASED / release / "names.txt").read_text("utf-8").splitlines():
        path, *old = line.split()
        try:
            thing = pkgutil.resolve_name(path)
        except (AttributeError, ImportError):
            owner, _, field = path.rpartition(".")  # a dataclass's field is not an attribute of the class
            if old or ":" not in owner or field not in members(pkgutil.resolve_name(owner)):
                faults.append(f"{path} is gone")
        else:
            if old:
                faults += [f"{path}: {fault}" for fault in breaks(old[1:], signature(thing))]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("command", "meaning"),
    [
        ("list", {"id": None}),
        ("list 13", {"id": "13"}),
        ("run", {"ids": [], "jobs": None, "out": Path("out")}),
        ("run 1 22 -p seed -2e0 --jobs 2 --out a", {"parameters": [["seed", "-2e0"]], "jobs": 2}),
        ("sweep 13 --grid a=1,2", {"grid": ["a=1,2"], "timeout": 3600, "out": Path("out")}),
        ("sweep 13 --cases a.csv -p b 1 --jobs 2 --scheduler c --timeout 5 --out a", {"timeout": 5}),
        ("site", {"out": Path("out")}),
        ("site --out a", {"out": Path("a")}),
        ("copy a", {"folder": Path("a"), "no_solutions": False}),
        ("copy a --no-solutions", {"no_solutions": True}),
    ],
)
def test_every_command_and_flag(command, meaning):
    parsed = vars(_parser().parse_args(command.split()))
    assert parsed["action"].__name__ == f"_{command.split()[0]}"
    assert {name: parsed[name] for name in meaning} == meaning


def test_the_version_flag(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out.startswith("tmdnb ")


def test_the_columns_of_the_scorecard_and_the_findings(tmp_path):
    assert main(["run", "13", "--out", str(tmp_path)]) == 0
    for name, columns in json.loads((RELEASED / RELEASES[-1] / "tables.json").read_bytes()).items():
        assert set(columns) <= set(pd.read_csv(tmp_path / name))


def small_case(promise):
    words = promise["small_case"].split()
    return dict(zip(words[::2], words[1::2], strict=True))


@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release in RELEASES for name in NOTEBOOKS[release]]
)
def test_every_notebook_keeps_its_parameters_and_their_defaults(release, name):
    """test_notebooks.py checks its result columns, since it runs every notebook anyway."""
    (path,) = catalog.select([name])
    promise = NOTEBOOKS[release][name]
    declared = catalog.declared(path)
    assert set(promise["parameters"].split()) <= set(declared)
    defaults = promise.get("defaults", {})
    assert {parameter: declared[parameter].default for parameter in defaults} == defaults
    runner.plan([path], small_case(promise))  # raises if a value is now refused


def copies():
    for release in RELEASES:
        with zipfile.ZipFile(RELEASED / release / "notebooks.zip") as archive:
            for file in sorted(archive.namelist()):
                yield pytest.param(release, file, False, id=f"{release}-{file[:2]}-small")
                if file[:2] in RUN_WHOLE:
                    yield pytest.param(release, file, True, id=f"{release}-{file[:2]}-whole")


@pytest.fixture(scope="module")
def launcher():
    """One for all the copies, since its imports take longer than most of them do."""
    cells = [text for path in catalog.shipped() for text, _ in catalog.code(path)]
    with closing(Launcher(cells, ONE_BLAS_THREAD)) as shared:
        yield shared


@pytest.mark.parametrize(("release", "file", "whole"), list(copies()))
def test_a_copy_of_a_released_notebook_runs(release, file, whole, launcher, tmp_path):
    with zipfile.ZipFile(RELEASED / release / "notebooks.zip") as archive:
        copy = Path(archive.extract(file, tmp_path))
    promise = NOTEBOOKS[release][copy.stem]
    parameters = runner.plan([copy], {} if whole else small_case(promise))[copy]
    parameters["output_dir"] = str(tmp_path)
    kernel = engine.Kernel(launcher=launcher, folder=tmp_path)
    assert engine.execute(copy, tmp_path / "executed.ipynb", parameters, kernel) == ""
    results = pd.read_csv(tmp_path / "results.csv")
    assert len(results) and set(promise["columns"]) <= set(results)
    if whole and file.startswith("13"):
        assert len(pd.read_csv(tmp_path / "scorecard.csv")) > 462


@every_release
def test_a_released_sweep_folder_opens_whole(release, tmp_path, monkeypatch, capsys):
    def again(values):
        return sweep("mine.ipynb", {"x": values}, parameters={"data_file": "data.txt"})

    def stored():
        return {path: path.read_bytes() for path in Path("out/cases").glob("*/*")}

    monkeypatch.chdir(tmp_path)
    with zipfile.ZipFile(RELEASED / release / "sweep.zip") as archive:
        archive.extractall()
    before = stored()
    table = Path("out/results.csv").read_bytes()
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
    assert raised.value.results["y"].tolist() == [3, -3, 1.5, -1.5]
    assert "2 must run again" in capsys.readouterr().err
    assert len(before) == 6 and before.items() < stored().items() and not list(Path().rglob("*.edited*"))
