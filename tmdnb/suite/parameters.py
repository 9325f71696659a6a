"""Making a parameter's value what its notebook expects, or refusing it.

papermill hands over `1e-3` and `[1,2]` as text. A value takes the type of the parameter's default, and is
then checked by the rule that the notebook declares for it.
"""

import ast
import re
import sys
from collections.abc import Callable, Collection, Iterable
from difflib import get_close_matches
from functools import partial
from typing import Any

from tmdnb.checks import (
    InputError,
    correlation_coefficient,
    dashpot_exponent,
    finite,
    fraction,
    not_negative,
    one_of,
    positive,
    whole,
)
from tmdnb.suite.catalog import COMPUTED

MAX_LIST = 1000
Rule = Callable[[str, Any], Any]


def _one_of(choices: Collection[Any], name: str, value: Any) -> Any:
    """With the choices first, so that `partial` makes a rule of it."""
    return one_of(name, value, choices)


def _on_the_beam(name: str, value: Any) -> float:
    if not 0 <= value <= 1:
        raise InputError(f"{name} = {value:g} is off the beam. Give a fraction of its length, from 0 to 1.")
    return value


def _position(name: str, value: Any) -> float | list[float]:
    return [finite(name, x) for x in value] if isinstance(value, list | tuple) else finite(name, value)


def _area(name: str, value: Any) -> list[float]:
    if not (isinstance(value, list | tuple) and len(value) in (2, 4)):
        raise InputError(
            f"{name} holds {value!r}, which is not an area. "
            "Give [[x0, x1], …] on a line, or [[x0, y0, x1, y1], …] on a plan."
        )
    return [finite(name, _parse(x) if isinstance(x, str) else x) for x in value]


def _file_or_nothing(name: str, value: Any) -> str:
    try:
        if value:
            from tmdnb.readers.cells import locate

            locate(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    return value


def _tuning_rule(name: str, value: Any) -> str:
    from tmdnb import tuning

    return _one_of(tuple(tuning.RULES), name, value)


def _between(low: float, high: float, name: str, value: Any) -> float:
    if not low <= finite(name, value) <= high:
        raise InputError(f"{name} = {value:g} is out of range. Give a value from {low:g} to {high:g}.")
    return value


_PLAIN: dict[str, Rule] = {
    "any": lambda _, value: value,
    "fraction": fraction,
    "fraction or 0": partial(fraction, allow_zero=True),
    "positive": positive,
    "not negative": not_negative,
    "correlation": correlation_coefficient,
    "dashpot exponent": dashpot_exponent,
    "on the beam": _on_the_beam,
    "position": _position,
    "area": _area,
    "file": _file_or_nothing,
}


def rule_of(text: str) -> Rule:
    """From a key of `_PLAIN`, `whole 1 to 16`, `whole 0 or more`, `0.5 to 2`, or `one of a|b|c`."""
    if text in _PLAIN:
        return _PLAIN[text]
    if match := re.fullmatch(r"whole (\d+) (?:to (\d+)|or more)", text):
        return partial(whole, least=int(match[1]), most=float(match[2] or "inf"))
    if match := re.fullmatch(r"(-?\d+\.?\d*) to (-?\d+\.?\d*)", text):
        return partial(_between, float(match[1]), float(match[2]))
    if text.startswith("one of "):
        return partial(_one_of, text.removeprefix("one of ").split("|"))
    raise InputError(
        f"The notebook's rule {text!r} is unknown. In its metadata, give one of {', '.join(_PLAIN)}; or one "
        "like 'whole 1 to 16', 'whole 0 or more', '0.5 to 2' or 'one of a|b'."
    )


# Kept for compatibility with notebooks that declare no rules, as in release 0.1. This list does not grow.
_NAMES: list[tuple[Rule, str]] = [
    (fraction, "mass_ratio mass_ratios damping_ratio damping_ratios structure_damping threshold"),
    (fraction, "damping_ratio_step"),
    (not_negative, "nonlinear_coefficient nonlinear_coefficients nonlinearities start_up cubic_stiffness"),
    (not_negative, "spring_stiffness joist_rigidity record_step ring_down"),
    (positive, "static_displacement static_displacements step duration stiffening mesh_size"),
    (positive, "structure_mass structure_inertia frequency_hz sway_omega torsion_omega"),
    (positive, "spectrum_exponent low_hz high_hz force_std eccentricity radius offset"),
    (positive, "frequency_ratio_span frequency_ratio_step total_damper_mass_kg force_density"),
    (correlation_coefficient, "correlation correlations"),
    (dashpot_exponent, "dashpot_exponent"),
    (_on_the_beam, "load_position load_positions spring_position"),
    (partial(whole, least=0), "seed record_column force_storey"),
    (partial(whole, least=2, most=100_000), "samples reference_samples judging_samples"),
    (partial(whole, least=24, most=2000), "steps_per_period"),
    (partial(whole, most=3), "systems"),
    (partial(whole, most=16), "structures"),
    (partial(whole, most=76), "storeys damper_storey"),
    (partial(whole, most=100), "mode_count damper_count damper_counts damping_ratio_count"),
    (partial(_one_of, ("viscous", "power_law")), "dashpots"),
    (partial(_one_of, ("warburton_base", "den_hartog")), "linear_rule"),
    (_tuning_rule, "tuning_rule"),
    (partial(_one_of, ("energy", "acceleration")), "objective"),
    (_file_or_nothing, "storeys_file record_file modes_file shapes_file"),
]
RULES = {name: rule for rule, names in _NAMES for name in names.split()}


def check_names(given: Iterable[str], known: Collection[str], where: str) -> None:
    """papermill only warns of a name that the notebook lacks, and then runs the default case."""
    choices = sorted(set(known) - {"output_dir"})
    for name in given:
        if name == "output_dir":
            raise InputError("output_dir is set for each notebook by the runner. Use --out DIR instead.")
        if name not in choices:
            close = get_close_matches(str(name), choices, n=1)
            hint = (
                f"Did you mean {close[0]}?" if close else f"Its parameters: {', '.join(choices) or 'none'}."
            )
            raise InputError(f"{name} is not a parameter of {where}. {hint}")


def coerce(name: str, value: Any, default: Any, rule: str = "") -> Any:
    """`value` in the type of `default`, after the checks of `rule`, or else of the rule for `name`."""
    value = _without_numpy(value)
    if not isinstance(default, list | tuple):
        return _single(name, value, default, rule)
    if default:
        return [_single(name, item, default[0], rule) for item in _items(name, value)]
    items = [_without_numpy(item) for item in _items(name, value, least=0)]  # of any type, or none
    if rule == "area" and items and all(isinstance(item, int | float) for item in items):
        items = [items]  # one area, without the outer brackets
    items = [_single(name, item, COMPUTED, rule) for item in items]
    return [_position(name, item) for item in items] if name.endswith("_positions") else items


def _without_numpy(value: Any) -> Any:
    numpy = sys.modules.get("numpy")  # if nobody has imported it, this is not one of its values
    return value.tolist() if numpy and isinstance(value, numpy.generic | numpy.ndarray) else value


def _items(name: str, value: Any, least: int = 1) -> list[Any]:
    if isinstance(value, str):
        parsed = _parse(value or "[]")
        words = [word.strip() for word in value.strip("[]() ").split(",")]
        value = words if isinstance(parsed, str) else parsed
    items = list(value) if isinstance(value, list | tuple | range) else [value]
    if not least <= len(items) <= MAX_LIST:
        raise InputError(f"{name} has {len(items):,} values. Give from {least} to {MAX_LIST:,}.")
    return items


def _single(name: str, value: Any, default: Any, declared: str) -> Any:
    value = _without_numpy(value)
    if isinstance(default, str):
        value = str(value)
    elif isinstance(value, str):
        value = _parse(value)
    if isinstance(default, bool):
        return _one_of((True, False), name, value)
    if isinstance(default, int | float):
        if isinstance(value, list | tuple):
            raise InputError(f"{name} = {value} is a list. Give one number, with a point for decimals.")
        number = finite(name, value)
        if not (isinstance(default, int) and isinstance(value, int)):  # a large seed would lose digits
            value = number
    if declared:
        return rule_of(declared)(name, value)
    rule = RULES.get(name)
    return rule(name, value) if rule and _obeys(rule, default) else value


def _obeys(rule: Rule, default: Any) -> bool:
    """A user's own notebook may mean something else by a name. Then its default breaks our rule."""
    try:
        rule("", default)
    except (InputError, TypeError):
        return False
    return True


def _parse(text: str) -> Any:
    if text.strip().lower() in ("true", "false"):
        return text.strip().lower() == "true"
    for parser in (int, float, ast.literal_eval):
        try:
            return parser(text.strip())
        except (ValueError, SyntaxError, TypeError):
            continue
    return text
