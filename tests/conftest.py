import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import nbformat
import nbval.plugin
import pytest

from tmdnb.suite import exercises

# So nbval runs each folded solution too, and compares what it prints with the output in the fold.
# Each check of an answer must accept that solution, and reject an answer that is 10% off.
nbval.plugin.nbformat = SimpleNamespace(
    read=lambda path, as_version: exercises.with_solutions_as_cells(
        nbformat.read(path, as_version), verify_checks=True
    ),
    from_dict=nbformat.from_dict,
)


@pytest.fixture
def cli(tmp_path):
    """Runs `tmdnb` in an empty folder, as a user would."""

    def run(*arguments):
        command = [sys.executable, "-m", "tmdnb", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)

    return run


@pytest.fixture(params=["forked", "plain"])
def either_kernel(request, monkeypatch, tmp_path):
    """Runs a test in an empty folder, once as on Linux and once as on Windows and macOS."""
    monkeypatch.chdir(tmp_path)
    if request.param == "plain":
        monkeypatch.delattr(os, "fork", raising=False)


@pytest.fixture
def make_notebook(tmp_path):
    """Writes a user's own notebook, whose first cell holds its parameters."""

    def make(name, parameters, *cells):
        first = nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]})
        notebook = nbformat.v4.new_notebook(cells=[first, *map(nbformat.v4.new_code_cell, cells)])
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
        path = tmp_path / name
        path.write_text(json.dumps(notebook), encoding="utf-8")
        return path

    return make


@pytest.fixture
def page():
    """A tab of headless Chromium."""
    from playwright.sync_api import sync_playwright

    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not chromium:
        assert not os.environ.get("TMDNB_NEEDS_CHROMIUM"), "Chromium is not on the PATH."
        pytest.skip("Chromium is not on the PATH, so the browser tests did not run.")
    flags = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.set_default_timeout(120_000)
        yield page


@pytest.fixture
def screenshot(page):
    """Keeps a picture of the page, if TMDNB_SCREENSHOTS names a folder."""

    def take(name, **options):
        if folder := os.environ.get("TMDNB_SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{name}.png"), **options)

    return take
