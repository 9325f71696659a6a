"""The checks of exercises' answers, and `tmdnb copy` in its three editions."""

import importlib.util
import math
import os
import re
import shutil
import subprocess
import sys

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell

from tmdnb.checks import InputError
from tmdnb.cli import main
from tmdnb.suite import answers, begin, catalog, exercises, refresh, runner


def test_the_students_edition_lacks_the_solutions_and_nothing_else(tmp_path):
    assert main(["copy", str(tmp_path), "--no-solutions"]) == 0
    for path in catalog.shipped():
        full = nbformat.reads(re.sub(r"\]\(\.\./((\.\./)?docs/)", r"](\1", path.read_text("utf-8")), 4)
        copy = tmp_path / path.relative_to(catalog.NOTEBOOKS)
        students, solutions = nbformat.read(copy, 4), exercises.solutions(full)
        assert solutions and students.cells == [cell for cell in full.cells if cell not in solutions]
        assert students.metadata == full.metadata and "<summary>Solution" not in copy.read_text("utf-8")


def test_a_copys_links_stay_inside_it(tmp_path):
    for path in exercises.copy_notebooks(tmp_path):
        for target in re.findall(r"\]\(([\w./-]+\.(?:md|ipynb))", path.read_text("utf-8")):
            assert (path.parent / target).resolve(strict=True).is_relative_to(tmp_path.resolve())


def test_the_editions_are_never_mixed(tmp_path, capsys):
    assert main(["copy", str(tmp_path)]) == 0
    assert main(["copy", str(tmp_path), "--no-solutions"]) == 2
    assert "the edition with solutions" in capsys.readouterr().err


def test_a_copy_that_a_full_disk_cut_short_is_completed(tmp_path):
    first = catalog.shipped()[0]
    (tmp_path / first.name).write_bytes(first.read_bytes()[:256])
    assert main(["copy", str(tmp_path)]) == 0
    assert nbformat.read(tmp_path / first.name, 4).metadata == nbformat.read(first, 4).metadata


@pytest.mark.parametrize("within", [0.01, 0.02, 0.05])
def test_any_check_accepts_what_is_within_its_tolerance_and_rejects_what_is_10_percent_off(within):
    random = np.random.default_rng(1)
    for value in random.choice([-1, 1], 200) * 10 ** random.uniform(-12, 12, 200):
        key = answers.key_of(value)
        assert all(answers.accepts(value * factor, key, within) for factor in (1 - within, 1, 1 + within))
        assert not any(answers.accepts(value * factor, key, within) for factor in (0.9, 1.1, -1, 0))


def test_a_count_must_be_exact():
    for count in range(2, 1000):
        verdicts = [answers.accepts(count + error, answers.key_of(count), 0) for error in (-1, 0, 1)]
        assert verdicts == [False, True, False]


@pytest.mark.parametrize(
    ("attempt", "said"),
    [
        (..., ""),
        (0.196, "Right: the tuning."),
        (np.array([0.196]), "Right: the tuning."),
        (pd.Series([0.196]), "Right: the tuning."),
        (0.22, "Not yet: the tuning."),
        (math.nan, "Not yet: the tuning."),
        (-0.196, "Not yet: the tuning. Check its sign."),
        (19.6, "Not yet: the tuning. Check its unit."),
        (2 * math.pi * 0.196, "Not yet: the tuning. Check its unit."),
        *[(other, "Give one real number for the tuning.") for other in ("0.196", None, [1, [2]], [1, 2], 1j)],
    ],
)
def test_what_a_check_says(attempt, said, capsys):
    report = begin("00_start_here", {})
    report.check("the tuning", attempt, answers.key_of(0.1961))
    assert capsys.readouterr().out.strip() == said
    if not said.startswith("Right"):
        with pytest.raises(AssertionError, match="the tuning"):
            report.check("the tuning", attempt, answers.key_of(0.1961), graded=True)


def test_away_from_the_defaults_a_check_judges_nothing(capsys):
    begin("00_start_here", {"mass_ratio": 0.05}).check("the tuning", 0.1961, answers.key_of(0.1961))
    assert capsys.readouterr().out == "This check is for the default parameters. Restore mass_ratio first.\n"


def lesson(*solutions):
    """A notebook with an exercise for each solution's code."""
    cells = [
        new_code_cell("mass_ratio = 0.02\noutput_dir = ''", metadata={"tags": ["parameters"]}),
        new_code_cell("from tmdnb.suite import begin\n\nreport = begin('00_start_here', globals())"),
    ]
    for code in solutions:
        fold = (
            f"<details><summary>Solution</summary>\n\nThe reasoning.\n\n```python\n{code}\n```\n\n</details>"
        )
        cells.append(
            new_markdown_cell("See [the next](11_linear_tuning.ipynb).", metadata={"tags": ["exercise"]})
        )
        cells.append(new_code_cell("# Your answer here", metadata={"tags": ["answer"]}))
        cells.append(new_markdown_cell(fold, metadata={"tags": ["solution"]}))
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


def executed(notebook, folder, **options):
    nbformat.write(exercises.with_solutions_as_cells(notebook, **options), folder / "copy.ipynb")
    return runner.run([folder / "copy.ipynb"], {}, folder)


@pytest.fixture(scope="module")
def refreshed(tmp_path_factory):
    """A notebook whose author has named three answers, after `refresh` has written their checks."""
    folder = tmp_path_factory.mktemp("notebooks")
    notebook = lesson(
        "tuning = 1 / (1 + mass_ratio)  # answer: the damper's tuning, as a fraction\nprint(f'{tuning:.3f}')",
        "count = 40 + 2  # answer: how many\nrough = -3e-7 * tuning  # answer: a rough one, within 5%",
        "print('An exercise with no number')",
    )
    nbformat.write(notebook, folder / "00_lesson.ipynb")
    assert executed(notebook, folder).passed
    for _ in range(2):  # a second refresh must replace the checks, not add to them
        refresh.keep_outputs(folder / "00_lesson.ipynb", folder / "copy/copy.ipynb")
    return folder / "00_lesson.ipynb"


def test_refresh_writes_checks_that_do_not_show_the_answers(refreshed):
    notebook = nbformat.read(refreshed, 4)
    first, second, third = (
        cell.source for cell in notebook.cells if "answer" in cell.metadata.get("tags", [])
    )
    assert re.findall(r"report.check.*", first) == [
        f"""report.check("the damper's tuning, as a fraction", ..., "{answers.key_of(1 / 1.02)}")"""
    ]
    assert re.findall(r'", (0|0.05)\)', second) == ["0", "0.05"] and third == "# Your answer here"
    assert "0.980" in nbformat.writes(notebook)
    assert "0.98" not in nbformat.writes(exercises.without_solutions(notebook))


def test_the_tests_find_a_check_that_is_out_of_step_with_its_solution(refreshed, tmp_path):
    text = refreshed.read_text("utf-8")
    assert executed(nbformat.reads(text, 4), tmp_path, verify_checks=True).passed
    stale = executed(nbformat.reads(text.replace("40 + 2", "40 + 3"), 4), tmp_path, verify_checks=True)
    assert "how many rejects its own solution" in stale.errors["copy"]
    with pytest.raises(InputError, match="Refresh the notebook"):
        exercises.with_solutions_as_cells(lesson("x = 1  # answer: one"), verify_checks=True)
    with pytest.raises(AssertionError, match="10% off"):
        answers.verify("one", 1, answers.key_of(1), 0.2)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("    x = 1  # answer: one", "Cannot read"),
        ("x = 1  # answer", "Cannot read"),
        ("x = 1  # answer: one, within 10%", "Cannot read"),
        ("x = 1  # answer: " + "long " * 13, "Cannot read"),
        ("mass_ratio = 1  # answer: one", "already in use"),
        ("x = 1  # answer: one\nx = 2  # answer: two", "already in use"),
    ],
)
def test_an_authors_slip_is_named(code, words):
    with pytest.raises(InputError, match=words):
        exercises.with_solutions_as_cells(lesson(code))


def test_every_notebook_becomes_an_assignment(tmp_path, capsys):
    assert main(["copy", str(tmp_path), "--nbgrader"]) == main(["copy", str(tmp_path), "--nbgrader"]) == 0
    for path in catalog.shipped():
        assignment = nbformat.read(tmp_path / "source" / path.stem / path.name, 4)
        nbformat.validate(assignment)
        count = sum("### BEGIN SOLUTION" in cell.source for cell in assignment.cells)
        assert count == len(exercises.solutions(nbformat.read(path, 4))) and not exercises.solutions(
            assignment
        )


def test_nbgrader_gives_full_marks_for_the_solutions_and_none_for_a_blank(refreshed, tmp_path, monkeypatch):
    if not importlib.util.find_spec("nbgrader"):
        assert not os.environ.get("TMDNB_NEEDS_NBGRADER"), "nbgrader is not installed."
        pytest.skip("nbgrader is not installed. It is in the extra `teaching`.")

    def nbgrader(*words):
        done = subprocess.run([sys.executable, "-m", "nbgrader", *words], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-3000:]

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    monkeypatch.setattr(catalog, "shipped", lambda: [refreshed])
    assert main(["copy", ".", "--nbgrader"]) == 0
    nbgrader("generate_assignment", "00_lesson")
    released = (tmp_path / "release/00_lesson/00_lesson.ipynb").read_text("utf-8")
    assert "# Set tuning to" in released
    assert not re.search(r"reasoning|40 \+ 2|0\.98|\.ipynb", released)

    shutil.copytree("release", "submitted/blank")
    shutil.copytree("source", "submitted/right")
    shutil.copytree("source", "submitted/wrong")
    wrong = tmp_path / "submitted/wrong/00_lesson/00_lesson.ipynb"
    wrong.write_text(wrong.read_text("utf-8").replace("40 + 2", "40 + 3"), "utf-8")
    nbgrader("autograde", "00_lesson")
    nbgrader("export")
    marks = pd.read_csv("grades.csv", index_col="student_id")
    assert marks["score"].to_dict() == {"blank": 0, "right": 3, "wrong": 2}
    assert set(marks["max_score"]) == {4}  # the teacher awards the last point
