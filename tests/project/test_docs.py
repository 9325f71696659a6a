"""The README and docs/ against the committed scorecard and files."""

import re

import pytest

from tmdnb.papers import errata, retired_errata, summaries
from tmdnb.suite import catalog, findings, refresh
from tmdnb.suite.tables import read_csv

ROOT = catalog.NOTEBOOKS.parent
SCORECARD = read_csv(catalog.SCORECARD)


def test_the_readme_and_the_manual_show_the_committed_findings():
    assert refresh.README.read_text("utf-8").split(refresh.MARK)[1] == refresh.readme_findings()
    assert refresh.FINDINGS_PAGE.read_text("utf-8").split(refresh.MARK)[1] == refresh.page_findings()


def test_the_readme_is_short():
    assert len(refresh.README.read_text("utf-8")) < 9000


def test_the_summaries_agree_with_the_scorecard():
    first, second, third = (f"{paper.confirmed} {paper.disputed}" for paper in summaries().values())
    cells = SCORECARD[SCORECARD["finding"].str.startswith("Tables 1-6")]["status"]
    assert f"{(cells == 'reconstructed').sum()} of the {len(cells)} values" in first
    assert "other seven are misprints" in first and (cells == "misprint").sum() == 7

    tables = SCORECARD[SCORECARD["key"] == "likelihood of the printed dampings (z)"]
    assert "three of its four tables" in second and len(tables) == 4
    assert tables[tables["verdict"] != "agrees"]["item"].tolist() == ["Table 3b"]

    best = SCORECARD[SCORECARD["key"].str.endswith(("is a minimum", "is the best"))]
    assert "Two of its optimal designs" in third and (best["verdict"] == "does not hold").sum() == 2
    assert "leaves out 13%" in third and read_csv(catalog.FINDINGS)["evidence"].str.contains("only 87%").any()


def test_a_whole_run_is_summed_up_on_one_screen():
    committed = read_csv(catalog.FINDINGS)
    lines = findings.as_summary(committed, committed).splitlines()
    assert len(lines) <= 30 and max(map(len, lines)) <= 110
    assert sum(line.startswith("  Confirmed:") for line in lines) == 3


def test_the_summarys_sentences_are_withheld_from_a_run_that_found_otherwise():
    committed = read_csv(catalog.FINDINGS)
    run = committed.copy()
    run.loc[0, "verdict"] = "FAILED"
    text = findings.as_summary(run, committed)
    assert "455" not in text and text.count("Confirmed:") == 2 and "1 failed" in text


def test_each_finding_is_written_in_whole_sentences():
    lines = read_csv(catalog.FINDINGS)
    for column in ("says", "evidence", "rests_on"):
        assert lines[column].str.fullmatch(r"[A-Z].{15,}\.").all(), column


def test_a_design_that_is_judged_by_regret_is_shown_beside_ours():
    designs = SCORECARD[SCORECARD["grid_steps"].notna()]
    same = designs["printed_design"] == designs["our_design"]
    assert designs[["printed_design", "our_design"]].notna().all(axis=None)
    assert same.any() and (designs.loc[same, "grid_steps"] == 0).all()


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
    assert not set(retired_errata("0.2")) & set(rows.index), "a retired erratum could excuse a current row"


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
