"""Installed away from the checkout. The new environment borrows only the dependencies from this one."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from packaging.requirements import Requirement

from tmdnb.suite import catalog

PIP = ["-m", "pip", "--disable-pip-version-check", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_installed_elsewhere_it_runs_notebooks_a_sweep_and_the_book(
    origin, tmp_path, make_notebook, monkeypatch
):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    root = catalog.NOTEBOOKS.parent
    source = tmp_path / "source"
    for folder in ("tmdnb", "notebooks", "docs"):
        shutil.copytree(root / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", "CITATION.cff", "requirements.txt", "run.py"):
        shutil.copy(root / file, source)
    if origin == "wheel":
        call(sys.executable, *PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        identity = [
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.invalid",
            "-c",
            "commit.gpgsign=false",
        ]
        for step in (["init"], ["add", "."], [*identity, "commit", "-m", "test"]):
            call("git", *step, cwd=source)
        requirement = f"git+{source.as_uri()}"

    home = tmp_path / "environment"
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
    Path(paths["purelib"], "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    call(Path(paths["scripts"], "python"), *PIP, "install", *OFFLINE, "--ignore-installed", requirement)
    source.rename(tmp_path / "gone")

    where = make_notebook(
        "where.ipynb", "x = 1", "import tmdnb; open('where.txt', 'w').write(tmdnb.__file__)"
    )
    (tmp_path / "tmdnb").mkdir()  # as if run from a clone
    (tmp_path / "tmdnb/__init__.py").write_text("raise ImportError('the wrong tmdnb')")
    tmdnb = Path(paths["scripts"], "tmdnb")
    call(tmdnb, "run", "13", "21", "31", where, "-p", "samples", 3, cwd=tmp_path)
    assert Path((tmp_path / "where.txt").read_text()).is_relative_to(home)
    assert len(pd.read_csv(tmp_path / "out/scorecard.csv")) > 462
    assert [path.parent.name[:2] for path in sorted(tmp_path.glob("out/*/results.csv"))] == ["13", "21", "31"]
    call(tmdnb, "sweep", "17", "--grid", "mass_ratio=0.01,0.02", "--out", "sweep", cwd=tmp_path)
    assert pd.read_csv(tmp_path / "sweep/results.csv")["mass_ratio"].tolist() == [0.01, 0.02]
    call(tmdnb, "site", "--out", "book", cwd=tmp_path)
    with zipfile.ZipFile(next((tmp_path / "book").rglob("tmdnb-*.zip"))) as package:
        offered = {name.partition("/")[2]: package.read(name) for name in package.namelist()}
    for name in ("run.py", "CITATION.cff", "pyproject.toml", "tmdnb/cli.py", "notebooks/00_start_here.ipynb"):
        assert offered[name] == (root / name).read_bytes()
    pages = {path.stem for path in (tmp_path / "book").rglob("*.html")}
    assert {"index", *(path.stem for path in catalog.shipped()[1:])} <= pages


def test_an_intel_mac_gets_the_last_versions_that_have_wheels_for_it():
    lines = (catalog.NOTEBOOKS.parent / "requirements.txt").read_text("utf-8").splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    mac = {"sys_platform": "darwin", "platform_machine": "x86_64", "os_name": "posix"}
    chosen = {pin.name: str(pin.specifier) for pin in pins if not pin.marker or pin.marker.evaluate(mac)}
    assert chosen["llvmlite"] == "==0.45.1" and chosen["argon2-cffi-bindings"] == "==25.1.0"
    assert "turbohtml" not in chosen
