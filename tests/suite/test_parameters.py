import numpy as np
import pytest

from tmdnb.checks import InputError
from tmdnb.suite.parameters import coerce


@pytest.mark.parametrize(
    ("name", "value", "default", "expected"),
    [
        ("mass_ratio", "1e-3", 0.02, 0.001),
        ("static_displacements", "[1,2]", [0.4], [1.0, 2.0]),
        ("static_displacements", "1, 2e0", [0.4], [1.0, 2.0]),
        ("static_displacements", "(1, 2)", [0.4], [1.0, 2.0]),
        ("static_displacements", 3, [0.4], [3.0]),
        ("mass_ratios", ["1e-3", np.float32(0.5)], [0.4], [0.001, 0.5]),
        ("correlations", np.array([0, 1]), [0.0], [0.0, 1.0]),
        ("samples", "1e2", 30, 100),
        ("seed", str(2**70 + 1), 1, 2**70 + 1),
        ("linear_rule", "den_hartog", "warburton_base", "den_hartog"),
        ("own_flag", "false", True, False),
        ("own_text", 12, "", "12"),
        ("own_words", "a, b", ["x"], ["a", "b"]),
        ("threshold", "250", 100, 250),
    ],
)
def test_values_arrive_in_the_defaults_type(name, value, default, expected):
    assert repr(coerce(name, value, default)) == repr(expected)


@pytest.mark.parametrize(
    ("name", "value", "default", "message"),
    [
        ("mass_ratio", "5", 0.02, "for 5%, write 0.05"),
        ("mass_ratio", "2%", 0.02, "not a number"),
        ("mass_ratio", "0,02", 0.02, "such as 0.02"),
        ("mass_ratio", True, 0.02, "not a number"),
        ("mass_ratios", "[0.01, nan]", [0.02], "not a finite number"),
        ("mass_ratios", "[]", [0.02], "0 values"),
        ("structure_mass", "-1", 1.0, "not positive"),
        ("samples", "2.5", 30, "not a whole number"),
        ("samples", "1e9", 30, "100,000"),
        ("correlations", "1.5", [0.0], "from -1 to 1"),
        ("linear_rule", "hartog", "warburton_base", "den_hartog"),
    ],
)
def test_bad_values_are_refused_by_name(name, value, default, message):
    with pytest.raises(InputError, match=f"^{name} .*{message}"):
        coerce(name, value, default)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("", []),
        ("[]", []),
        ("[[0, 1e1], (2, 3)]", [[0.0, 10.0], [2.0, 3.0]]),  # papermill's -p gives text
        ([[0, "1e1"]], [[0.0, 10.0]]),  # and its YAML takes 1e1 for text
        ("[0, 1, 2, 3]", [[0.0, 1.0, 2.0, 3.0]]),
        ([np.array([0, 1])], [[0.0, 1.0]]),
    ],
)
def test_areas_arrive_as_lists_of_numbers(value, expected):
    assert repr(coerce("allowed_areas", value, [], "area")) == repr(expected)


@pytest.mark.parametrize(
    "value", ["5", "[[0, 1, 2]]", "[[0, 1], 2]", "[[0, 1], [2", "[[0, 'a']]", "[[0, nan]]"]
)
def test_what_is_no_area_is_refused(value):
    with pytest.raises(InputError, match=r"^allowed_areas .* not a"):
        coerce("allowed_areas", value, [], "area")
