"""The check of an exercise's numeric answer, which says "right" or "not yet" without showing the answer.

A check holds only a key: a digest of the answer's place on a logarithmic scale. An attempt is right if a
place near its own has that key. This hides the answer from a reader, though not from a program that tries
every place.
"""

import hashlib
import math
from collections.abc import Collection
from numbers import Integral
from typing import Any

import numpy as np
from IPython.display import display

from tmdnb.checks import InputError

__all__ = ["RECORD_KEY", "USUAL_TOLERANCE", "accepts", "check", "key_of", "record", "verify"]

USUAL_TOLERANCE = 0.02
RECORD_KEY = "tmdnb_answers"  # in an output's metadata: the answers that a solution gave
_SPACING = 0.0005  # of the scale, as a fraction
_SLIPS_OF_UNIT = (100, 1000, 2 * math.pi, 180 / math.pi)  # percent, kilo or milli, rad/s for Hz, and degrees


def key_of(value: float, places_away: int = 0) -> str:
    """The key of a finite value that is not 0, or of a place near it."""
    place = round(math.log(abs(value)) / _SPACING) + places_away
    sign = "-" if value < 0 else "+"
    return hashlib.sha256(f"{sign}{place}".encode()).hexdigest()[:10]


def accepts(attempt: float, key: str, within: float) -> bool:
    """Whether the answer behind `key` differs from `attempt` by no more than about the fraction `within`."""
    if attempt == 0 or not math.isfinite(attempt):
        return False
    reach = math.ceil(-math.log(1 - within) / _SPACING)
    return any(key_of(attempt, places_away) == key for places_away in range(-reach, reach + 1))


def check(
    asked: str,
    attempt: Any,
    key: str,
    within: float = USUAL_TOLERANCE,
    *,
    changed: Collection[str] = (),
    graded: bool = False,
) -> None:
    """Print whether `attempt` is the right value for what is `asked`. `...` stands for no attempt yet.

    The key is for a notebook's defaults, so nothing is judged if any parameters have `changed`. If it is
    `graded`, anything but a right answer raises AssertionError, which is how nbgrader withholds a mark.
    """
    if attempt is ... and not graded:
        return
    number = _number(attempt)
    right = False
    if changed:
        message = f"This check is for the default parameters. Restore {', '.join(sorted(changed))} first."
    elif number is None:
        message = f"Give one real number for {asked}."
    elif accepts(number, key, within):
        right = True
        message = f"Right: {asked}."
    else:
        message = f"Not yet: {asked}.{_hint(number, key, within)}"
    if graded and not right:
        raise AssertionError(message)
    print(message)


def _number(value: Any) -> float | None:
    """A Python or numpy number, or an array or table of just one."""
    try:
        array = np.asarray(value)
    except ValueError:  # a ragged list
        return None
    if array.size != 1 or array.dtype.kind not in "iuf":
        return None
    return float(array.item())


def _hint(attempt: float, key: str, within: float) -> str:
    if accepts(-attempt, key, within):
        return " Check its sign."
    for factor in _SLIPS_OF_UNIT:
        if accepts(attempt * factor, key, within) or accepts(attempt / factor, key, within):
            return " Check its unit."
    return ""


def record(**values: Any) -> None:
    """Leave a solution's answers in an invisible output, from which `refresh` makes their keys."""
    numbers = {}
    for name, value in values.items():
        number = _number(value)
        if number is None:
            raise InputError(f"The answer {name} is not one real number. Name each number separately.")
        numbers[name] = str(value) if isinstance(value, Integral) else repr(number)  # JSON has no nan
    display({}, raw=True, metadata={RECORD_KEY: numbers})


def verify(asked: str, solution: Any, key: str, within: float = USUAL_TOLERANCE) -> None:
    """For the tests: a check must accept its own solution, and reject an answer that is 10% off."""
    number = _number(solution)
    if number is None or not accepts(number, key, within):
        raise AssertionError(f"The check of {asked} rejects its own solution. Refresh the notebook.")
    if accepts(0.9 * number, key, within) or accepts(1.1 * number, key, within):
        raise AssertionError(f"The check of {asked} accepts an answer that is 10% off.")
