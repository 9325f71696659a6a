"""The nonlinear force laws that can join a damper's mass to the structure.

Each law is written once, in numpy's notation. The same lines run on arrays, and write the machine code of the
compiled time stepper. Throughout, z is the stroke (m), v is its velocity (m/s), and h is half a time
step (s). docs/extending.md shows how to add a law.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

__all__ = ["CubicSpring", "EndStops", "Friction", "Law", "PowerDashpot", "ShallowDashpot"]

_Values = Any  # a number, a numpy array, or the compiled stepper's stand-in for an array


@dataclass(frozen=True)
class Law(ABC):
    """A force that depends on the stroke and its velocity, and acts beside the damper's linear spring.

    A new law is a frozen dataclass whose fields hold its constants. It needs only the method `force`, which
    must be continuous. `Damper.with_law` attaches it to a damper.
    """

    description: ClassVar[str] = "a nonlinear law"  # completes "Damper 1 has …" in a message

    @abstractmethod
    def force(self, z: _Values, v: _Values) -> _Values:
        """The force, in N. A positive force pulls the mass back, and the structure forwards."""

    def force_in_step(self, z: _Values, v: _Values, h: _Values) -> _Values:
        """The force that a time stepper uses. A law with a jump spreads the jump over one step here."""
        return self.force(z, v)

    def slope(self, z: _Values, v: _Values, h: _Values) -> _Values:
        """∂force/∂v + h ∂force/∂z, in N·s/m, for Newton's method. A closed form is quicker than this one."""
        change = 1e-3 * abs(v) + 1e-5 * abs(z) / h + 1e-20
        nearby = self.force_in_step(z + h * change, v + change, h)
        return (nearby - self.force_in_step(z, v, h)) / change

    def impact(self) -> tuple[float, float] | None:
        """If the law sets in abruptly, the stiffness (N/m) and damping (N·s/m) that the steps must follow."""
        return None

    def compiled_in(self) -> tuple[str, ...]:
        """The fields whose values are written into the machine code, so that each new value compiles anew."""
        return ()


@dataclass(frozen=True)
class CubicSpring(Law):
    """k₃ z³, with k₃ in N/m³."""

    cubic_stiffness: float

    description = "a cubic spring"

    def force(self, z: _Values, v: _Values) -> _Values:
        return self.cubic_stiffness * z * z * z

    def slope(self, z: _Values, v: _Values, h: _Values) -> _Values:
        return 3 * h * self.cubic_stiffness * z * z


@dataclass(frozen=True)
class PowerDashpot(Law):
    """c |v|^β sign v, with c in N·(s/m)^β, for an exponent β above 1."""

    damping: float
    exponent: float

    description = "a power-law dashpot"

    def force(self, z: _Values, v: _Values) -> _Values:
        return self._secant(v) * v

    def slope(self, z: _Values, v: _Values, h: _Values) -> _Values:
        return self.exponent * self._secant(v)

    def compiled_in(self) -> tuple[str, ...]:
        # Whole and half powers compile to products and square roots, which are much the quickest.
        return ("exponent",) if self.exponent % 0.5 == 0 else ()

    def _secant(self, v: _Values) -> _Values:
        return self.damping * abs(v) ** (self.exponent - 1)


@dataclass(frozen=True)
class ShallowDashpot(PowerDashpot):
    """The same dashpot for an exponent below 1.

    Its slope is infinite at rest, where Newton's method would cycle. So the compiled stepper solves for
    u = |v|^β sign v in place of v. The force is then c u.
    """

    def force(self, z: _Values, v: _Values) -> _Values:
        return self.damping * self.unknown(v)

    def unknown(self, v: _Values) -> _Values:
        """u, from the velocity."""
        return np.copysign(abs(v) ** self.exponent, v)

    def velocity(self, u: _Values) -> tuple[_Values, _Values]:
        """The velocity, from u, and its derivative by u."""
        secant = abs(u) ** (1 / self.exponent - 1)
        return secant * u, (1 / self.exponent) * secant


@dataclass(frozen=True)
class EndStops(Law):
    """Beyond a stroke of ±`gap`, a spring, and a dashpot that acts only while the mass moves further in."""

    gap: float
    stiffness: float
    damping: float

    description = "end stops"

    def force(self, z: _Values, v: _Values) -> _Values:
        depth, speed = self._penetration(z, v)
        return self._push(z, depth, np.where(depth > 0, speed, 0))

    def force_in_step(self, z: _Values, v: _Values, h: _Values) -> _Values:
        depth, speed = self._penetration(z, v)
        return self._push(z, depth, self._speed_in_contact(depth, speed, h))

    def slope(self, z: _Values, v: _Values, h: _Values) -> _Values:
        depth, speed = self._penetration(z, v)
        spring = np.where(depth > 0, h * self.stiffness, 0)
        dashpot = np.where(self._speed_in_contact(depth, speed, h) > 0, self.damping, 0)
        return spring + dashpot

    def impact(self) -> tuple[float, float]:
        return self.stiffness, self.damping

    def _penetration(self, z: _Values, v: _Values) -> tuple[_Values, _Values]:
        """How far the mass is into the nearer stop, and its speed towards that stop."""
        outward = np.copysign(1, z)
        return abs(z) - self.gap, np.maximum(outward * v, 0)

    def _push(self, z: _Values, depth: _Values, speed: _Values) -> _Values:
        return np.copysign(1, z) * (self.stiffness * np.maximum(depth, 0) + self.damping * speed)

    @staticmethod
    def _speed_in_contact(depth: _Values, speed: _Values, h: _Values) -> _Values:
        """The speed, times the share of the step around this instant that is spent in contact.

        The dashpot sets in with a jump. This weighting keeps the force continuous, and Newmark's rule of
        second order.
        """
        return np.clip(0.5 * (depth / h + speed), 0, speed)


@dataclass(frozen=True)
class Friction(Law):
    """Coulomb friction, in N. It opposes sliding with its whole `breakaway` force.

    At rest it supplies whatever force keeps the mass at rest, up to `breakaway`. That force depends on the
    rest of the system, so the time steppers solve for it.
    """

    breakaway: float

    description = "friction"

    def force(self, z: _Values, v: _Values) -> _Values:
        return self.breakaway * np.sign(v)

    def holding(self, needed: _Values) -> _Values:
        """As much of the `needed` force as friction can supply."""
        return np.clip(needed, -self.breakaway, self.breakaway)

    def impact(self) -> tuple[float, float]:
        return 0.0, 0.0  # the force jumps at each reversal, but the damper vibrates no faster
