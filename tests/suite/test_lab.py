"""JupyterLab, in headless Chromium. Set TMDNB_SCREENSHOTS to a folder to keep pictures."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import nbformat
import psutil
import pytest
from playwright.sync_api import expect

from tmdnb.suite import catalog

PRIVATE = (
    "JUPYTER_RUNTIME_DIR",
    "JUPYTER_CONFIG_DIR",
    "JUPYTER_DATA_DIR",
    "JUPYTERLAB_WORKSPACES_DIR",
    "JUPYTERLAB_SETTINGS_DIR",
)
ERRORS = "[data-mime-type='application/vnd.jupyter.stderr']"
SLIDERS_PICTURE = ".jp-OutputArea:has(.tmdnb-sliders) img"


@contextmanager
def lab(page, folder, *command):
    """Opens what `command` starts, with no autosave or checkpoint to touch the checkout."""
    home = folder / "jupyter"
    settings = {"docmanager-extension/plugin": '{"autosave": false}'}
    settings["notebook-extension/tracker"] = '{"windowingMode": "none"}'  # so that every cell is in the page
    for name, text in settings.items():
        file = home / f"@jupyterlab/{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True)
        file.write_text(text)
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
    options += [f"--FileCheckpoints.checkpoint_dir={folder}"]
    options += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    options += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    environment = os.environ | dict.fromkeys(PRIVATE, str(home))
    server = psutil.Popen(
        [sys.executable, *command, *options], cwd=folder, env=environment, stderr=subprocess.DEVNULL
    )
    try:
        deadline = time.monotonic() + 120
        while not any(file.stat().st_size for file in home.glob("jpserver-file-to-run-*-open.html")):
            assert time.monotonic() < deadline and server.poll() is None
            time.sleep(0.2)
        time.sleep(2)
        page.set_viewport_size({"width": 1200, "height": 1500})
        page.goto(next(home.glob("jpserver-file-to-run-*-open.html")).as_uri())  # as the user's browser would
        page.get_by_text("| Idle").wait_for()
        yield
    finally:
        for process in [*server.children(recursive=True), server] if server.poll() is None else []:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def choose(page, menu, item):
    page.get_by_role("menuitem", name=menu, exact=True).click()
    page.locator(".lm-Menu").get_by_text(item, exact=True).click()


def run_all(page):
    choose(page, "Run", "Run All Cells")
    page.locator(".noUi-handle").first.wait_for(state="attached")
    wait_until_run(page)


def wait_until_run(page):
    expect(page.locator(".jp-InputPrompt", has_text="*")).to_have_count(0, timeout=120_000)
    page.get_by_text("| Idle").wait_for()


def test_jupyterlab_runs_the_first_notebook_and_a_slider_redraws(page, screenshot, tmp_path):
    with lab(page, tmp_path, catalog.NOTEBOOKS.parent / "run.py", "lab"):
        expect(page.locator(".jp-Notebook h1")).to_contain_text("Start here", timeout=120_000)
        page.locator(".jp-InputPlaceholder").first.wait_for(state="attached")  # a folded cell
        run_all(page)
        picture = page.locator(SLIDERS_PICTURE)
        before = picture.get_attribute("src")
        page.locator(".noUi-base").first.click(position={"x": 20, "y": 2})
        expect(picture).not_to_have_attribute("src", before, timeout=60_000)
        assert not page.locator(ERRORS).count()
        screenshot("jupyterlab")


@pytest.fixture
def own_copy(page, tmp_path):
    """A reader's copy of the first notebook, opened and run."""
    path = tmp_path / "mine.ipynb"
    path.write_bytes(catalog.shipped()[0].read_bytes())
    with lab(page, tmp_path, "-m", "jupyterlab", path.name):
        run_all(page)
        yield path


def test_a_saved_notebook_keeps_its_sliders_picture_and_exports(page, screenshot, own_copy):
    choose(page, "File", "Save Notebook")
    page.get_by_text("Saving completed").wait_for()
    choose(page, "Kernel", "Shut Down Kernel")
    page.get_by_text("No Kernel").first.wait_for()
    page.reload()
    sliders = page.locator(".jp-OutputArea-output", has_text="model not found")
    sliders.wait_for(state="attached")
    page.locator(SLIDERS_PICTURE).scroll_into_view_if_needed()
    expect(page.locator(SLIDERS_PICTURE)).to_be_visible()
    expect(sliders).to_have_css("font-size", "0px")
    assert "Run the notebook" in sliders.evaluate("box => getComputedStyle(box, '::after').content")
    screenshot("jupyterlab_reopened")

    # As the README says to export.
    choose(page, "File", "Save and Export Notebook As")
    page.locator(".lm-Menu").get_by_text("HTML", exact=True).click()
    page.locator(".jp-Dialog input[type=checkbox]").first.uncheck()
    downloads = []
    page.context.on("page", lambda tab: tab.on("download", lambda file: downloads.append(file)))
    page.on("download", lambda file: downloads.append(file))
    page.locator(".jp-Dialog .jp-mod-accept").click()
    deadline = time.monotonic() + 120
    while not downloads:
        assert time.monotonic() < deadline
        page.wait_for_timeout(200)
    html = downloads[0].path().read_text("utf-8")
    assert "<summary>Hint" in html and "&lt;p&gt;" not in html
    assert html.count('src="data:image/png') == own_copy.read_text("utf-8").count('"image/png": "')


def test_a_reader_edits_a_parameter_and_runs_on(page, screenshot, own_copy):
    code = [cell.source for cell in nbformat.read(own_copy, 4).cells if cell.cell_type == "code"]
    cells = page.locator(".jp-CodeCell")

    def set_mass_ratio(value):
        editor = cells.first.locator(".cm-content")
        editor.click()
        page.keyboard.press("ControlOrMeta+A")
        page.keyboard.insert_text(code[0].replace("mass_ratio = ", f"mass_ratio = {value}  # was ", 1))
        page.keyboard.press("Shift+Enter")
        wait_until_run(page)

    set_mass_ratio(0.05)
    cells.nth(2).locator(".jp-InputPrompt, .jp-Placeholder-prompt").first.click()  # past the imports
    choose(page, "Run", "Run Selected Cell and All Below")
    expect(cells.last.locator(".jp-InputPrompt")).to_have_text(f"[{2 * len(code) - 1}]:", timeout=120_000)
    assert not page.locator(ERRORS).count()

    set_mass_ratio(5)
    expect(cells.first.locator(ERRORS)).to_contain_text("for 5%, write 0.05")
    cells.nth(1).locator(".cm-content").click()
    page.keyboard.press("Shift+Enter")
    message = cells.nth(1).locator(ERRORS)
    expect(message).to_contain_text("for 5%, write 0.05", timeout=60_000)
    screenshot("jupyterlab_bad_parameter")
    assert len(message.inner_text().strip().splitlines()) == 1
