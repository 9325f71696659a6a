"""Numbers as a supplier would be given them. An order is rounded first, and judged afterwards."""

import math
from collections.abc import Callable

import numpy as np

from tmdnb.checks import Array
from tmdnb.dampers import Damper
from tmdnb.structures import Position


def rounded(value: float, digits: int, how: Callable[[float], int] = round) -> float:
    """To so many significant digits."""
    if value == 0 or not math.isfinite(value):
        return float(value)
    exponent = math.floor(math.log10(abs(value))) - digits + 1
    return float(f"{how(round(value / 10.0**exponent, 9))}e{exponent}")


def in_full(value: float) -> str:
    """Every digit of a rounded number, with thousands marked."""
    return f"{value:,.12g}"


def significant(value: float, digits: int = 3) -> str:
    return in_full(rounded(value, digits))


def rounded_masses(masses: Array, heaviest: float, total: float = 0.0) -> list[float]:
    """Three digits each, rounded up unless that would pass `heaviest`. With a `total`, they add up to it."""
    if total and np.ptp(masses) <= 1e-6 * masses.max():
        return [rounded(total / len(masses), 8)] * len(masses)
    found = [rounded(mass, 3, math.ceil) for mass in masses]
    if total:
        largest = int(masses.argmax())
        found[largest] = rounded(total - sum(found) + found[largest], 12)
    elif sum(found) > heaviest:
        found = [rounded(mass, 3, math.floor) for mass in masses]
    return found


def rounded_damper(mass: float, omega: float, damping_ratio: float, position: Position = 0.0) -> Damper:
    """For a mass that is already rounded. The spring keeps four digits, since the tuning depends on it."""
    stiffness = rounded(mass * omega**2, 4)
    return Damper(mass, stiffness, rounded(2 * damping_ratio * mass * omega, 3), position)
