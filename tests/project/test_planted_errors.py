"""`run.py plant` is too slow for every run, but its errors must keep fitting the source."""

import pytest
from maintenance.plant import ERRORS, ROOT


@pytest.mark.parametrize("what", ERRORS)
def test_each_error_has_a_place_to_be_planted(what):
    file, right, wrong, _ = ERRORS[what]
    source = (ROOT / "tmdnb" / file).read_text("utf-8")
    assert right in source and right != wrong
    compile(source.replace(right, wrong, 1), file, "exec")
