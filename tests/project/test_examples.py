"""The examples in the front door's docstrings, which the book's reference shows."""

import doctest

import numpy as np
import pytest

import tmdnb


@pytest.mark.parametrize("name", ["tmdnb", *tmdnb.__all__])
def test_each_name_has_an_example_that_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = doctest.DocTestFinder(recurse=name != "tmdnb").find(
        getattr(tmdnb, name, tmdnb), name, globs={"tmdnb": tmdnb, "np": np}
    )
    assert any(example.want for test in found for example in test.examples)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    assert not sum(runner.run(test).failed for test in found)
