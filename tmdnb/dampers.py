"""A tuned mass damper."""

import math
from dataclasses import dataclass

from tmdnb.checks import InputError, not_negative, positive
from tmdnb.structures import Position

EXPONENTS = (0.3, 3.0)  # the range over which the solver's iteration is tested


@dataclass(frozen=True)
class Damper:
    """A mass (kg), joined to the structure at `position` by the force `k z + k₃ z³ + c |z'|^β sign z'`.

    The stroke z is the mass's displacement less the structure's. k is `stiffness` (N/m), k₃ is
    `cubic_stiffness` (N/m³), c is `damping` (N·(s/m)^β) and β is `exponent`, 1 for a viscous dashpot.
    """

    mass: float
    stiffness: float
    damping: float
    position: Position = 0.0
    cubic_stiffness: float = 0.0
    exponent: float = 1.0

    def __post_init__(self) -> None:
        positive("damper mass", self.mass)
        positive("damper stiffness", self.stiffness)
        not_negative("damper damping", self.damping)
        not_negative("cubic_stiffness", self.cubic_stiffness)
        dashpot_exponent("exponent", self.exponent)

    @classmethod
    def tuned(
        cls,
        mass: float,
        omega: float,
        damping_ratio: float,
        position: Position = 0.0,
        *,
        nonlinear_coefficient: float = 0.0,
        exponent: float = 1.0,
    ) -> "Damper":
        """The damper with k = m ω², c = 2 ζ m ω and k₃ = α k, for ω in rad/s and α in 1/m².

        A power-law dashpot gets the same number for c, so it matches the viscous one at 1 m/s.
        """
        stiffness = positive("damper mass", mass) * positive("damper omega", omega) ** 2
        damping = 2 * not_negative("damper damping_ratio", damping_ratio) * mass * omega
        cubic = not_negative("nonlinear_coefficient", nonlinear_coefficient) * stiffness
        return cls(mass, stiffness, damping, position, cubic, exponent)

    @property
    def omega(self) -> float:
        """The natural frequency at small strokes, in rad/s."""
        return math.sqrt(self.stiffness / self.mass)

    @property
    def frequency_hz(self) -> float:
        return self.omega / (2 * math.pi)

    @property
    def damping_ratio(self) -> float:
        """c / (2 m ω), on the damper's own frequency."""
        return self.damping / (2 * self.mass * self.omega)

    @property
    def is_linear(self) -> bool:
        return self.cubic_stiffness == 0 and self.exponent == 1


def dashpot_exponent(name: str, value: object) -> float:
    low, high = EXPONENTS
    if not low <= (number := positive(name, value)) <= high:
        raise InputError(f"{name} = {number:g} is outside the solver's range. Give {low:g} to {high:g}.")
    return number
