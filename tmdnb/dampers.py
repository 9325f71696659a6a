"""A tuned mass damper, and a design of several."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tmdnb.checks import EXPONENTS as EXPONENTS
from tmdnb.checks import Array, InputError, dashpot_exponent, finite, not_negative, positive
from tmdnb.structures import Position, Structure

GRAVITY = 9.80665  # m/s²


@dataclass(frozen=True)
class Damper:
    """A mass (kg), joined to the structure at `position` by the force `k z + k₃ z³ + c |z'|^β sign z'`.

    The stroke z is the mass's displacement less the structure's. k is `stiffness` (N/m), k₃ is
    `cubic_stiffness` (N/m³), c is `damping` (N·(s/m)^β) and β is `exponent`, 1 for a viscous dashpot.
    A negative k₃ softens the spring. The last three fields are set by `with_stops`.

    >>> damper = tmdnb.Damper.tuned(mass=2e4, omega=1.0, damping_ratio=0.1)
    >>> damper.stiffness, damper.damping
    (20000.0, 4000.0)
    """

    mass: float
    stiffness: float
    damping: float
    position: Position = 0.0
    cubic_stiffness: float = 0.0
    exponent: float = 1.0
    gap: float = 0.0
    stop_stiffness: float = 0.0
    stop_damping: float = 0.0

    def __post_init__(self) -> None:
        positive("damper mass", self.mass)
        positive("damper stiffness", self.stiffness)
        not_negative("damper damping", self.damping)
        finite("cubic_stiffness", self.cubic_stiffness)
        dashpot_exponent("exponent", self.exponent)
        if self.gap or self.stop_stiffness or self.stop_damping:
            positive("gap", self.gap)
            positive("stop stiffness", self.stop_stiffness)
            not_negative("stop damping", self.stop_damping)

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
        cubic = finite("nonlinear_coefficient", nonlinear_coefficient) * stiffness
        return cls(mass, stiffness, damping, position, cubic, exponent)

    @classmethod
    def pendulum(cls, mass: float, length: float, damping_ratio: float, position: Position = 0.0) -> "Damper":
        """A mass (kg) on a cable of `length` (m), whose stroke z is the arc.

        Gravity pulls it back with m g sin(z/ℓ), of which this keeps the linear and the cubic term.
        Notebook 18 finds the angle to which that holds.
        """
        omega = math.sqrt(GRAVITY / positive("pendulum length", length))
        return cls.tuned(mass, omega, damping_ratio, position, nonlinear_coefficient=-1 / (6 * length**2))

    def with_stops(self, gap: float, stiffness: float, damping: float = 0.0) -> "Damper":
        """This damper between end stops, which it meets at a stroke of ±`gap` (m).

        A stop pushes with `stiffness` (N/m) times |z| - gap, and with `damping` (N·s/m) times the speed while
        the mass moves further in. It never pulls.
        """
        return replace(self, gap=positive("gap", gap), stop_stiffness=stiffness, stop_damping=damping)

    def force(self, stroke: ArrayLike, velocity: ArrayLike) -> Array:
        """The force in the link, in N, at a `stroke` (m) and a stroke `velocity` (m/s), from all its laws."""
        z, v = np.asarray(stroke, dtype=float), np.asarray(velocity, dtype=float)
        spring = self.stiffness * z + self.cubic_stiffness * z**3
        dashpot = self.damping * np.sign(v) * abs(v) ** self.exponent
        stop = self.stop_stiffness * (z - self.gap * np.sign(z)) + self.stop_damping * v * (z * v > 0)
        return spring + dashpot + np.where(abs(z) > self.gap, stop, 0)

    @property
    def has_stops(self) -> bool:
        return self.gap > 0

    @property
    def omega(self) -> float:
        """The natural frequency at small strokes, in rad/s."""
        return math.sqrt(self.stiffness / self.mass)

    @property
    def frequency_hz(self) -> float:
        """The same, in Hz."""
        return self.omega / (2 * math.pi)

    @property
    def damping_ratio(self) -> float:
        """c / (2 m ω), on the damper's own frequency."""
        return self.damping / (2 * self.mass * self.omega)

    @property
    def is_linear(self) -> bool:
        return self.cubic_stiffness == 0 and self.exponent == 1 and not self.has_stops


@dataclass(frozen=True, eq=False)
class Design:
    """Linear dampers as arrays, one entry a damper: kg, rad/s, a fraction, and (dampers, axes).

    The search works on these. The solvers take the list that `dampers` gives.

    >>> pair = [tmdnb.Damper.tuned(0.01, omega, 0.05, position=0.5) for omega in (9.0, 10.0)]
    >>> tmdnb.Design.of(tmdnb.simple_beam(3, 0.005), pair).omega
    array([ 9., 10.])
    """

    mass: Array
    omega: Array
    damping_ratio: Array
    points: Array

    @classmethod
    def of(cls, structure: Structure, dampers: Sequence[Damper]) -> "Design":
        """The design of these dampers, which must be linear and stand on the structure."""
        require_linear(dampers)
        mass, omega, zeta = np.reshape([(d.mass, d.omega, d.damping_ratio) for d in dampers], (-1, 3)).T
        return cls(mass, omega, zeta, structure.points([d.position for d in dampers]))

    def take(self, chosen: Array) -> "Design":
        """Only these dampers, in this order."""
        return Design(*(values[chosen] for values in vars(self).values()))

    def plus(self, other: "Design") -> "Design":
        """These dampers, and then the other design's."""
        return Design(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def dampers(self) -> list[Damper]:
        """Each as a `Damper`."""
        columns = (x.tolist() for x in (self.mass, self.omega, self.damping_ratio, self.points))
        return [
            Damper.tuned(mass, omega, zeta, point[0] if len(point) == 1 else tuple(point))
            for mass, omega, zeta, point in zip(*columns, strict=True)
        ]


def require_linear(dampers: Sequence[Damper]) -> None:
    for j, damper in enumerate(dampers, start=1):
        if not damper.is_linear:
            raise InputError(
                f"Damper {j} has a cubic spring, a power-law dashpot or end stops, and this solver is "
                "linear. Use time_history.simulate."
            )
