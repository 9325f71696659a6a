"""The site and JupyterLab, in headless Chromium. Set TMDNB_SCREENSHOTS to a folder to keep pictures."""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from tmdnb.cli import main
from tmdnb.suite import catalog

ROOT = catalog.NOTEBOOKS.parent
FLAGS = "disable-gpu disable-quic no-first-run disable-background-networking"
FLAGS += " disable-component-update disable-sync"


@pytest.fixture
def page():
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not chromium:
        assert not os.environ.get("TMDNB_NEEDS_CHROMIUM"), "Chromium is not on the PATH."
        pytest.skip("Chromium is not on the PATH, so the browser tests did not run.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=[f"--{flag}" for flag in FLAGS.split()]
        )
        yield browser.new_page(viewport={"width": 1200, "height": 1500})


def screenshot(page, name, **options):
    if folder := os.environ.get("TMDNB_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"), **options)


def test_the_site_has_no_broken_link_or_image_and_no_raw_latex(page, tmp_path):
    assert main(["site", "--out", str(tmp_path)]) == 0
    page.goto((tmp_path / "index.html").as_uri())
    visited, equations = [], 0
    while True:
        visited.append(name := Path(page.url).stem)
        for link in page.locator("a").evaluate_all("links => links.map(a => a.getAttribute('href'))"):
            assert (tmp_path / link).is_file(), (name, link)
        assert page.locator("img").evaluate_all("images => images.every(i => i.naturalWidth > 0)"), name
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name
        equations += page.locator("math").count()
        screenshot(page, name, full_page=True)
        page.locator("pre, code").evaluate_all("code => code.forEach(c => c.remove())")
        assert not re.findall(r".{0,30}(?:[$\\]|\*\*|[_^]\{).{0,30}", page.locator("main").text_content()), (
            name
        )
        if not page.locator("a[rel=next]").count():
            break
        page.locator("a[rel=next]").first.click()
        page.wait_for_load_state()
        assert page.locator("a[rel=prev]").first.get_attribute("href") == f"{name}.html"
    assert visited == ["index", *(path.stem for path in catalog.shipped()), "scorecard"] and equations > 300


def test_the_site_never_overwrites_a_page_of_the_users(tmp_path, capsys):
    (tmp_path / "index.html").write_text("mine")
    assert main(["site", "--out", str(tmp_path)]) == 2 and "overwritten" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.fixture
def lab(tmp_path):
    """`python3 run.py lab`, with no autosave or checkpoint to touch the checkout."""
    settings = tmp_path / "jupyter/@jupyterlab/docmanager-extension/plugin.jupyterlab-settings"
    settings.parent.mkdir(parents=True)
    settings.write_text('{"autosave": false}')
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
    options += [f"--FileCheckpoints.checkpoint_dir={tmp_path}"]
    options += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    options += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    private = (
        "JUPYTER_RUNTIME_DIR",
        "JUPYTER_CONFIG_DIR",
        "JUPYTERLAB_WORKSPACES_DIR",
        "JUPYTERLAB_SETTINGS_DIR",
    )
    environment = os.environ | dict.fromkeys(private, str(tmp_path / "jupyter"))
    server = psutil.Popen(
        [sys.executable, ROOT / "run.py", "lab", *options], env=environment, stderr=subprocess.DEVNULL
    )
    try:
        deadline = time.monotonic() + 120
        while (
            not (found := list(tmp_path.glob("jupyter/jpserver-file-to-run-*-open.html")))
            or not found[0].stat().st_size
        ):
            assert time.monotonic() < deadline and server.poll() is None
            time.sleep(0.2)
        time.sleep(2)
        yield found[0].as_uri()  # the page that it would open in the user's browser
    finally:
        for process in [*server.children(recursive=True), server] if server.poll() is None else []:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def test_jupyterlab_runs_the_first_notebook_and_a_slider_redraws(page, lab):
    page.set_default_timeout(120_000)
    page.goto(lab)
    expect(page.locator(".jp-Notebook h1")).to_contain_text("Start here", timeout=120_000)
    page.get_by_text("| Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
    slider = page.locator(".noUi-handle").first
    slider.wait_for(state="attached")
    page.get_by_text("| Idle").wait_for()
    slider.scroll_into_view_if_needed()
    picture = page.locator("img.widget-image")
    digest = "async image => (await (await fetch(image.src)).arrayBuffer()).byteLength"
    source, size = picture.get_attribute("src"), picture.evaluate(digest)
    page.locator(".noUi-base").first.click(position={"x": 20, "y": 2})
    expect(picture).not_to_have_attribute("src", source, timeout=60_000)
    assert picture.evaluate(digest) != size
    assert not page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count()
    screenshot(page, "jupyterlab")
