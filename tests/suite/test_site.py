"""The book, in headless Chromium. Set TMDNB_SCREENSHOTS to a folder to keep pictures."""

import errno
import io
import os
import re
import shutil
import subprocess
import sys
import zipfile
from contextlib import redirect_stderr
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from matplotlib.figure import Figure
from playwright.sync_api import expect

import tmdnb
from tmdnb.cli import main
from tmdnb.suite import catalog, display, site
from tmdnb.suite.site import _findings, _pages, _sources
from tmdnb.suite.tables import read_csv

ROOT = catalog.NOTEBOOKS.parent
LAPTOP = {"width": 1280, "height": 900}
PHONE = {"width": 375, "height": 750}
RELEASED_PAGE = '<!doctype html>\n<html lang="en"><head><meta name="generator" content="tmdnb"></head></html>'

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # of Sphinx, to its extensions


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """Built once, over what release 0.1 left on a full disk, and beside a file of the user's."""
    out = tmp_path_factory.mktemp("my book")
    for name, text in {"index.html": RELEASED_PAGE, "scorecard.html": "", "scorecard.csv": "mine"}.items():
        (out / name).write_text(text)
    with redirect_stderr(io.StringIO()) as warnings:
        assert main(["site", "--out", str(out)]) == 0
    assert warnings.getvalue() == ""
    assert (out / "scorecard.csv").read_text() == "mine"
    return out


@cache
def soup(path):
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


def test_every_link_and_anchor_leads_somewhere(book):
    for path in book.glob("*.html"):
        for link in soup(path).select("a[href]"):
            address = urlsplit(link["href"])
            if not address.scheme:
                target = book / unquote(address.path) if address.path else path
                assert target.is_file(), (path.name, link)
                assert not address.fragment or soup(target).find(id=unquote(address.fragment)), (
                    path.name,
                    link,
                )


def test_next_leads_through_the_notebooks_the_findings_and_the_whole_manual(book):
    names = ["index"]
    while link := soup(book / f"{names[-1]}.html").select_one("a.right-next"):
        names.append(Path(link["href"]).stem)
    chapters = ["index", *(path.stem for path in catalog.shipped()), "findings", "scorecard"]
    assert names[: len(chapters)] == chapters
    assert {"api", *(path.stem for path in ROOT.glob("docs/*.md"))} < set(names)


@pytest.mark.parametrize("path", catalog.shipped(), ids=lambda path: path.name[:2])
def test_a_chapter_shows_all_of_its_notebook_and_offers_it_whole(book, path):
    article, cells = soup(book / f"{path.stem}.html").article, nbformat.read(path, 4).cells
    assert (book / article.select_one(".notebook-download a")["href"]).read_bytes() == path.read_bytes()
    tags = [tag for cell in cells for tag in cell.metadata.get("tags", [])]
    code = [cell for cell in cells if cell.cell_type == "code"]
    assert len(article.select("div.cell_input")) == len(code) - tags.count("answer")
    assert len(article.select("details:not([open]) div.cell_input")) == tags.count("hide-input")
    assert len(article.select("details:not([open], .hide) .highlight-python")) >= tags.count("solution")
    pictures = sum("image/png" in output.get("data", {}) for cell in code for output in cell.outputs)
    assert len(article.select(".cell_output img")) == pictures
    assert len(article.select(".still")) == sum(cell.source.count("report.sliders(") for cell in code)
    labels = sum(cell.source.count("\\tag{") for cell in cells if cell.cell_type == "markdown")
    assert len(article.select(".equation-label")) + article.text.count("\\tag{") == labels
    assert all(heading.select_one("a.headerlink") for heading in article.select("h2, h3"))


def test_every_finding_row_and_name_is_there(book):
    shown = [" ".join(entry.text.split()) for entry in soup(book / "findings.html").select(".finding")]
    for entry, finding in zip(shown, read_csv(catalog.FINDINGS).itertuples(), strict=True):
        assert entry.startswith(finding.source) and finding.verdict in entry
    assert len(soup(book / "scorecard.html").select(".rows tbody tr")) == len(read_csv(catalog.SCORECARD))
    assert all(soup(book / "api.html").find(id=f"tmdnb.{name}") for name in tmdnb.__all__)


# What sticks out of the column of text. Only code may scroll, in its own box, and only on a phone.
OVERFLOWING = """async () => {
    await Promise.allSettled(document.getAnimations().map(sidebar => sidebar.finished));
    for (const _ of [1, 2, 3]) await new Promise(requestAnimationFrame);
    const article = document.querySelector("article"), edge = article.getBoundingClientRect().right + 1;
    const boxes = "p, li, img, dt, table, .highlight, mjx-container > svg";
    const found = [...article.querySelectorAll(boxes)]
        .filter(box => box.getBoundingClientRect().right > edge);
    const clipped = [...article.querySelectorAll("pre")]
        .filter(code => code.scrollWidth > code.clientWidth + 1);
    if (innerWidth > 600) found.push(...clipped);
    if (document.documentElement.scrollWidth > innerWidth) found.push(article);
    return found.map(box => `${box.tagName} ${box.className}: ${box.textContent.slice(0, 80)}`);
}"""
PROSE = """article => {
    const copy = article.cloneNode(true);
    copy.querySelectorAll("pre, code, dt.sig").forEach(code => code.remove());
    return copy.textContent;
}"""


def test_every_page_renders_offline_on_a_laptop_and_a_phone(book, page, screenshot):
    faults, equations = [], 0
    page.route(re.compile("^(?!file:)"), lambda route: route.abort())
    page.on("requestfailed", lambda request: faults.append((page.url, request.url)))
    page.on("pageerror", lambda error: faults.append((page.url, error.message)))
    for path in sorted(set(book.glob("*.html")) - {book / "search.html"}):
        page.goto(path.as_uri())
        page.evaluate("async () => { await window.MathJax?.startup.promise }")
        assert page.locator("article img").evaluate_all("all => all.every(i => i.naturalWidth > 0)"), (
            path.name
        )
        assert not page.locator("article details pre").filter(visible=True).count(), path.name
        page.locator("article details").evaluate_all("folds => folds.forEach(fold => fold.open = true)")
        equations += page.locator("article mjx-container").count()
        unread = page.locator("article :is([data-mjx-error], mtext[mathcolor=red], .problematic)")
        prose = page.locator("article").evaluate(PROSE)
        raw = re.findall(r".{0,30}(?:[$\\`]|\*\*|[_^]\{|\]\(|</).{0,30}", prose)
        faults += [(path.name, text) for text in [*unread.all_text_contents(), *raw]]
        for size in (PHONE, LAPTOP):
            page.set_viewport_size(size)
            faults += [(path.name, size["width"], box) for box in page.evaluate(OVERFLOWING)]
            screenshot(f"{path.stem}_{size['width']}", full_page=True)
    assert not faults, "\n".join(map(str, faults))
    assert equations > 300


@pytest.mark.parametrize("size", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_a_reader_finds_pages(book, page, size, screenshot):
    page.set_viewport_size(size)
    page.goto((book / "index.html").as_uri())
    if size == PHONE:  # the contents are behind a button
        page.locator("button.primary-toggle").filter(visible=True).click()
        page.get_by_role("link", name="The scorecard").filter(visible=True).click()
        page.wait_for_url("**/scorecard.html")
    page.locator(".search-button__button").filter(visible=True).last.click()
    page.locator("input[type=search]").filter(visible=True).fill("stroke")
    page.keyboard.press("Enter")
    page.wait_for_url("**/search.html?q=stroke")
    expect(page.locator("#search-results")).to_contain_text("Search finished", timeout=60_000)
    screenshot(f"stroke_{size['width']}")
    assert page.locator("#search-results li").count() > 5
    result = page.locator("#search-results li:has(a[href^='12_'])").first
    expect(result.locator(".context .highlighted").first).to_have_text("stroke", ignore_case=True)
    result.locator("a").click()
    word = page.locator("article .highlighted").filter(visible=True).first
    expect(word).to_have_text("stroke", ignore_case=True, timeout=60_000)
    expect(word).to_be_in_viewport()


def test_on_a_phone_a_figure_can_be_enlarged_and_a_stacked_table_keeps_its_headings(book, page, screenshot):
    table = pd.DataFrame(
        1234.5,
        pd.MultiIndex.from_product([["tall", "short"], [1, 2]], names=["tower", "mode"]),
        pd.Index([0.1 * number for number in range(1, 13)], name="damping ratio"),
    )
    html = (book / "13_critical_coefficient.html").read_text("utf-8")
    html = html.replace("</article>", f'<div id="tried">{table.to_html()}</div></article>')
    page.route("**/13_*.html", lambda route: route.fulfill(body=html, content_type="text/html"))
    page.set_viewport_size(PHONE)
    page.goto((book / "13_critical_coefficient.html").as_uri())
    last_row = page.locator("#tried table.stacked tbody tr").last
    last_row.scroll_into_view_if_needed()
    screenshot("stacked")
    assert " ".join(last_row.inner_text().split()).startswith("tower short mode 2 damping ratio 0.1 1234.5")
    page.locator("article img").first.click()
    page.wait_for_url("**/13_*.png")


def test_a_link_opens_the_fold_that_holds_its_rows(book, page):
    """Chromium would open it anyway, so the address changes here without the browser's knowledge."""
    page.goto((book / "scorecard.html").as_uri())
    expect(page.locator("#rows-30")).to_be_hidden()
    page.evaluate("history.replaceState(null, '', '#rows-30'); dispatchEvent(new Event('hashchange'))")
    expect(page.locator("#rows-30")).to_be_in_viewport()


def test_pictures_are_described_in_words(book):
    for path in catalog.shipped():
        article = soup(book / f"{path.stem}.html").article
        for picture in article.select(".cell_output img"):
            assert re.match(r"A figure in the section “.{3,}”", picture["alt"]), path.name
        assert "Sliders for" not in article.text


def test_what_is_said_only_of_jupyter_is_left_out(tmp_path):
    cell = nbformat.v4.new_markdown_cell(
        '# Title\n\nRead on. <span class="in-jupyter">Press\nShift+Enter.</span>'
    )
    _sources._Folder(tmp_path, ["a.ipynb"]).add_notebook("a.ipynb", nbformat.v4.new_notebook(cells=[cell]))
    assert nbformat.read(tmp_path / "a.ipynb", 4).cells[0].source.endswith("Read on. ")


def test_a_figures_description_is_made_from_its_labels():
    figure = Figure()
    sketch, plot = figure.subplots(2)
    sketch.set_axis_off()
    plot.set(title="Two peaks", xlabel=r"tuning $\omega/\Omega$", ylabel=r"$\mathrm{sway}$ (m)")
    expected = "A sketch. Two peaks. A plot of sway (m) against tuning ω/Ω."
    assert display.described(figure) == {"image/png": {"alt": expected}}


def test_the_reference_lists_parameters_and_links_their_types(book):
    entry = soup(book / "api.html").find(id="tmdnb.read_record").parent
    assert {"path", "step", "unit"} <= {name.text for name in entry.select(".field-list li strong")}
    links = {link.text: link["href"] for link in entry.select("dd a")}
    assert links["Record"].endswith(".Record") and links["InputError"] == "#tmdnb.InputError"
    assert not re.search(r"---|:param|:type", soup(book / "api.html").article.text)


def download(book, text):
    return book / soup(book / "index.html").find(string=text).find_parent("a")["href"]


def test_the_book_offers_a_package_that_runs_and_its_citation(book, tmp_path):
    assert download(book, "CITATION.cff").read_bytes() == (ROOT / "CITATION.cff").read_bytes()
    shutil.unpack_archive(download(book, re.compile("^download")), tmp_path)
    (clone,) = tmp_path.iterdir()
    assert {"run.py", "requirements.txt", "pyproject.toml", "README.md"} < set(os.listdir(clone))
    command = [sys.executable, "-m", "tmdnb", "run", "13"]  # the working directory's package comes first
    subprocess.run(command, cwd=clone, check=True, capture_output=True)
    executed = nbformat.read(next(clone.glob("out/13*/*.ipynb")), 4)
    assert Path(executed.metadata.papermill.input_path).is_relative_to(clone)


@pytest.mark.parametrize("flags", [[], ["--no-solutions"]], ids=["teacher's", "students'"])
def test_only_the_teachers_book_holds_solutions_in_its_pages_or_downloads(flags, tmp_path, monkeypatch):
    """Sphinx's sources stand in for the book, which can hold nothing that they lack."""
    monkeypatch.setattr(site, "_run_sphinx", lambda source, html, _: shutil.copytree(source, html))
    assert main(["site", *flags, "--out", str(tmp_path)]) == 0
    (archive,) = tmp_path.rglob("*.zip")
    with zipfile.ZipFile(archive) as zipped:
        zipped.extractall(tmp_path / "unpacked")
    notebooks = [path.read_text("utf-8") for path in tmp_path.rglob("*.ipynb")]
    assert len(notebooks) == 3 * len(catalog.shipped())  # as a page, as a download, and in the package
    assert all("<summary>Hint" in text for text in notebooks)
    assert {"<summary>Solution" in text for text in notebooks} == {not flags}


@pytest.fixture
def build(monkeypatch, tmp_path):
    """`tmdnb site` into tmp_path, with these pages in place of Sphinx's."""

    def run(**pages):
        def sphinx(source, html, doctrees):
            html.mkdir()
            for name, text in pages.items():
                (html / f"{name}.html").write_text(text)

        monkeypatch.setattr(site, "_run_sphinx", sphinx)
        return main(["site", "--out", str(tmp_path)])

    return run


def pages_in(folder):
    return {path.stem: path.read_text() for path in folder.glob("*.html")}


@pytest.mark.parametrize("name", ["index", "search"])
def test_the_book_never_overwrites_a_file_of_the_users(build, tmp_path, capsys, name):
    (tmp_path / f"{name}.html").write_text("mine")
    assert build(index="a", search="b") == 2 and "overwritten" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_new_build_replaces_and_clears_only_its_own_unedited_files(build, tmp_path):
    assert build(index="a", gone="b", edited="c") == 0
    (tmp_path / "edited.html").write_text("my edit")
    assert build(index="new", edited="c") == 2
    assert build(index="new") == 0
    assert pages_in(tmp_path) == {"index": "new", "edited": "my edit"}


def test_a_build_after_a_full_disk_completes_the_book(build, tmp_path, monkeypatch):
    write_bytes = Path.write_bytes

    def fill_up(path, content):
        if content != b"too much":
            return write_bytes(path, content)
        write_bytes(path, content[:3])
        raise OSError(errno.ENOSPC, "No space left on device")

    assert build(index="1", search="1") == 0
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fill_up)
        assert build(index="2", search="too much") == 2
    assert pages_in(tmp_path) == {"index": "2", "search": "1"}
    assert build(index="3", search="3") == 0 and pages_in(tmp_path) == {"index": "3", "search": "3"}


def test_a_page_that_sphinx_could_not_write_stops_the_build(tmp_path, monkeypatch, capsys):
    def one_page(source, with_solutions):
        source.mkdir()
        (source / "index.md").write_bytes(b"# A page")
        return ["index"]

    def fill_up(path, *arguments, **options):
        if path.name == "index.html":
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(_sources, "write", one_page)
    monkeypatch.setattr(Path, "write_text", fill_up)
    assert main(["site", "--out", str(tmp_path)]) == 2 and "disk is full" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_tables_text_stays_text(tmp_path, monkeypatch):
    from markdown_it import MarkdownIt

    text = "<b>a</b> *b* [c](d.md) `e` & f_g_"
    row = read_csv(catalog.SCORECARD)[:1].assign(key=text, note=text, finding=f"Table 1: {text}")
    finding = dict.fromkeys(["says", "evidence", "rests_on"], text) | {
        "source": "Table 1",
        "verdict": "Holds",
    }
    tables = {"SCORECARD": row, "FINDINGS": row[["paper", "notebook"]].assign(rows=1, **finding)}
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(tmp_path / name, index=False)
        monkeypatch.setattr(catalog, name, tmp_path / name)
    for markdown in _findings.pages().values():
        html = MarkdownIt().render(_sources._Folder(tmp_path, []).markdown(markdown, "README.md"))
        assert BeautifulSoup(html, "html.parser").text.count(text) == 3


def test_a_new_series_needs_only_its_folder(tmp_path, monkeypatch):
    (tmp_path / "4_liquid_dampers").mkdir()
    shutil.copy(catalog.shipped()[0], tmp_path)
    shutil.copy(catalog.shipped()[1], tmp_path / "4_liquid_dampers/41_sloshing.ipynb")
    monkeypatch.setattr(catalog, "NOTEBOOKS", tmp_path)
    assert ":caption: 4. Liquid dampers\n\n41_sloshing\n" in _pages.front([])
