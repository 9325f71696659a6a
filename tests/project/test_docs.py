"""The README and docs/ against the committed scorecard and files."""

import re

import pytest

from tmdnb.papers import errata
from tmdnb.suite import catalog, findings, refresh
from tmdnb.suite.tables import read_csv

ROOT = catalog.NOTEBOOKS.parent
SCORECARD = read_csv(catalog.SCORECARD)


def test_the_readme_shows_the_committed_findings():
    assert refresh.README.read_text("utf-8").split(refresh.MARK)[1] == refresh.readme_findings()


def test_every_row_supports_a_finding_whose_verdict_follows_from_its_rows():
    lines = read_csv(catalog.FINDINGS)
    names = lines["source"] + ": " + lines["says"]
    assert names.is_unique and set(SCORECARD["finding"]) <= set(names) and lines["rests_on"].notna().all()
    assert [findings.verdict(SCORECARD[SCORECARD["finding"] == name]) for name in names] == list(
        lines["verdict"]
    )


def test_the_readmes_five_lines_print_what_it_says(capsys):
    code, printed = re.search(
        r"```python\n(.*?)```\n\nIt prints `(.*?)`", refresh.README.read_text("utf-8"), re.S
    ).groups()
    exec(code, {})
    assert capsys.readouterr().out.strip() == printed and len(list(filter(None, code.splitlines()))) == 5


@pytest.mark.parametrize("path", catalog.shipped(), ids=lambda path: path.name[:2])
def test_the_scorecard_is_that_of_the_outputs_that_nbval_checks(path):
    line = re.search(r'"Scorecard: (.*)\\n"', path.read_text("utf-8"))[1]
    counts = SCORECARD[SCORECARD["notebook"] == path.stem]["status"].value_counts()
    assert {status: int(n) for n, status in re.findall(r"(\d+) (\w+)", line)} == counts.to_dict()


def test_no_row_has_failed_and_every_erratum_is_in_use():
    assert "failed" not in set(SCORECARD["status"])
    rows = SCORECARD.set_index(["paper", "item", "key"])
    # A row that is no evidence either way may need its erratum with some seeds only.
    used = rows.index[rows["status"].isin(["misprint", "differs"]) | (rows["verdict"] == "no evidence")]
    assert set(errata()) <= set(used)


def test_every_link_leads_somewhere():
    for path in [ROOT / "README.md", *ROOT.glob("docs/*.md"), *catalog.shipped()]:
        for target in re.findall(
            r"\]\(([\w./-]+\.(?:md|png|ipynb|csv))(?:#[\w-]+)?\)", path.read_text("utf-8")
        ):
            assert (path.parent / target).exists(), (path.name, target)


@pytest.mark.parametrize(("paper", "figures"), [(1, 9), (2, 13), (3, 12)])
def test_every_figure_of_the_papers_has_its_counterpart(paper, figures):
    numbers = {int(re.search(r"_fig(\d+)", path.name)[1]) for path in ROOT.glob(f"figures/{paper}?_fig*.png")}
    assert numbers == set(range(1, figures + 1))


def test_the_notebooks_and_figures_stay_small():
    assert sum(path.stat().st_size for path in [*catalog.shipped(), *ROOT.glob("figures/*")]) < 25e6
