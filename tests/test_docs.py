"""The README and docs/ against the committed scorecard and files."""

import re

import pytest

from tmdnb.papers import errata
from tmdnb.suite import catalog
from tmdnb.suite.scorecard import totals
from tmdnb.suite.tables import read_csv

ROOT = catalog.NOTEBOOKS.parent
SCORECARD = read_csv(catalog.SCORECARD)


def test_the_readmes_totals_are_the_scorecards():
    rows = re.findall(
        r"^\| (?:\d\.|All)[^|]*((?:\| \d+ ){6})\|$", (ROOT / "README.md").read_text("utf-8"), re.M
    )
    assert [list(map(int, re.findall(r"\d+", row))) for row in rows] == totals(SCORECARD).values.tolist()


@pytest.mark.parametrize("path", catalog.shipped(), ids=lambda path: path.name[:2])
def test_the_scorecard_is_that_of_the_outputs_that_nbval_checks(path):
    line = re.search(r'"Scorecard: (.*)\\n"', path.read_text("utf-8"))[1]
    counts = SCORECARD[SCORECARD["notebook"] == path.stem]["status"].value_counts()
    assert {status: int(n) for n, status in re.findall(r"(\d+) (\w+)", line)} == counts.to_dict()


def test_no_row_has_failed_and_every_erratum_is_in_use():
    assert "failed" not in set(SCORECARD["status"])
    listed = SCORECARD[SCORECARD["status"].isin(["misprint", "differs"])]
    assert set(listed[["paper", "item", "key"]].itertuples(index=False, name=None)) == set(errata())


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
