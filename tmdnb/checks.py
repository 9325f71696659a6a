"""The package's errors, and the checks on single numbers that raise them."""

import math
from collections.abc import Collection
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Array = NDArray[Any]  # of floats, unless its name or comment says otherwise
else:

    def __getattr__(name: str) -> Any:
        """The command line checks its input without waiting for numpy."""
        if name != "Array":
            raise AttributeError(f"module 'tmdnb.checks' has no attribute {name!r}")
        from numpy.typing import NDArray

        return NDArray[Any]


_Choice = TypeVar("_Choice")
EXPONENTS = (0.3, 3.0)  # of a dashpot: the range over which the solver's iteration is tested


class InputError(ValueError):
    """An input that cannot be used. The message names the value, the cause and the fix.

    It is a `ValueError`.

    Examples
    --------
    >>> tmdnb.single_mode(damping_ratio=2)
    Traceback (most recent call last):
    tmdnb.checks.InputError: damping_ratio of mode 1 = 2 is too large. ... for 2%, write 0.02.
    """

    def _render_traceback_(self) -> list[str]:
        """What a notebook shows in place of the traceback: the message says all that its reader needs."""
        return [f"InputError: {self}"]


class SolverError(ArithmeticError):
    """A computation that gave no answer to trust. The message says what to change.

    It is an `ArithmeticError`, so a loop over many designs can pass over one, and still stop at bad input.

    Examples
    --------
    >>> issubclass(tmdnb.SolverError, ArithmeticError), issubclass(tmdnb.SolverError, tmdnb.InputError)
    (True, False)
    """


def finite(name: str, value: object) -> float:
    if not isinstance(value, float) and (isinstance(value, bool) or not isinstance(value, Real)):
        raise InputError(f"{name} = {value!r} is not a number. Give one such as 0.02 or 2e-2.")
    if not math.isfinite(value):
        raise InputError(f"{name} = {value} is not a finite number. Give a finite value.")
    return float(value)


def positive(name: str, value: object) -> float:
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"{name} = {number:g} is not positive. Give a value above 0.")
    return number


def not_negative(name: str, value: object) -> float:
    number = finite(name, value)
    if number < 0:
        raise InputError(f"{name} = {number:g} is negative. Give 0 or more.")
    return number


def fraction(name: str, value: object, *, allow_zero: bool = False) -> float:
    """A ratio below 1, where a larger value is most likely a percentage."""
    number = not_negative(name, value) if allow_zero else positive(name, value)
    if number >= 1:
        hint = f"for {number:g}%, write {number / 100:g}" if number < 100 else "give a value below 1"
        raise InputError(f"{name} = {number:g} is too large. Ratios are fractions, not percent: {hint}.")
    return number


def dashpot_exponent(name: str, value: object) -> float:
    low, high = EXPONENTS
    number = positive(name, value)
    if not low <= number <= high:
        raise InputError(f"{name} = {number:g} is outside the solver's range. Give {low:g} to {high:g}.")
    return number


def correlation_coefficient(name: str, value: object) -> float:
    number = finite(name, value)
    if abs(number) > 1:
        raise InputError(f"{name} = {number:g} is not a correlation. Give a value from -1 to 1.")
    return number


def whole(name: str, value: object, least: int = 1, most: float = math.inf) -> int:
    number = finite(name, value)
    if number != int(number):
        raise InputError(f"{name} = {number:g} is not a whole number. Give one such as {round(number)}.")
    if not least <= number <= most:
        allowed = f"{least} or more" if most == math.inf else f"from {least} to {int(most):,}"
        raise InputError(f"{name} = {int(number):,} is out of range. Give a whole number, {allowed}.")
    return value if isinstance(value, int) else int(number)


def one_of(name: str, value: _Choice, choices: Collection[object]) -> _Choice:
    """The value, if it is among the choices."""
    if value not in list(choices):
        raise InputError(f"{name} = {value!r} is unknown. Give one of {', '.join(map(str, choices))}.")
    return value


def counted(number: int, noun: str) -> str:
    """For a message: "1 case", or "2 cases"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
