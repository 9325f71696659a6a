"""`tmdnb copy`, with and without the solutions."""

import re

import nbformat

from tmdnb.cli import main
from tmdnb.suite import catalog, exercises


def test_the_students_edition_lacks_the_solutions_and_nothing_else(tmp_path):
    assert main(["copy", str(tmp_path), "--no-solutions"]) == 0
    for path in catalog.shipped():
        full = nbformat.reads(path.read_text("utf-8").replace("../../docs", "../docs"), 4)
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
    (tmp_path / first.name).write_bytes(first.read_bytes()[:4096])
    assert main(["copy", str(tmp_path)]) == 0
    assert (tmp_path / first.name).read_bytes() == first.read_bytes()
