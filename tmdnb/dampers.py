"""A tuned mass damper, and a design of several."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tmdnb.checks import EXPONENTS as EXPONENTS  # kept for compatibility
from tmdnb.checks import Array, InputError, dashpot_exponent, finite, fraction, not_negative, positive
from tmdnb.laws import CubicSpring, EndStops, Friction, Law, PowerDashpot, ShallowDashpot
from tmdnb.structures import Position, Structure

GRAVITY = 9.80665  # m/s²


@dataclass(frozen=True)
class Damper:
    """A mass, joined to the structure by a link whose force is `k z + k₃ z³ + c |z'|^β sign z'`.

    The "stroke" z is the mass's displacement less the structure's. End stops, friction and laws of your own
    add to the force.

    Parameters
    ----------
    mass : float
        The moving mass, in kg.
    stiffness : float
        k, in N/m.
    damping : float
        c, in N·(s/m)^β.
    position : float or tuple of float
        Where it stands, in m: one number along a line, or `(x, y)` on a plan.
    cubic_stiffness : float
        k₃, in N/m³. A negative value softens the spring.
    exponent : float
        β, from 0.3 to 3. It is 1 for a viscous dashpot.
    gap, stop_stiffness, stop_damping : float
        The end stops, in m, N/m and N·s/m; see `with_stops`. A gap of 0 means that there are none.
    friction : float
        The breakaway force, in N; see `with_friction`.
    fixed_mass : float
        A further mass, in kg, that moves with the structure: a frame, or part of a liquid.
    extra_laws : tuple of Law
        Force laws of your own; see `with_law`.

    Examples
    --------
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
    friction: float = 0.0
    fixed_mass: float = 0.0
    extra_laws: tuple[Law, ...] = ()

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
        not_negative("friction", self.friction)
        not_negative("fixed_mass", self.fixed_mass)
        for law in self.extra_laws:
            _check_extra_law(law)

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
        """The damper with k = m ω², c = 2 ζ m ω and k₃ = α k.

        Parameters
        ----------
        mass : float
            m, in kg.
        omega : float
            ω, in rad/s.
        damping_ratio : float
            ζ, as a fraction of critical damping.
        position : float or tuple of float
            In m.
        nonlinear_coefficient : float
            α, in 1/m².
        exponent : float
            β. A power-law dashpot gets the same number for c, so it matches the viscous one at 1 m/s.

        Returns
        -------
        Damper
        """
        stiffness = positive("damper mass", mass) * positive("damper omega", omega) ** 2
        damping = 2 * not_negative("damper damping_ratio", damping_ratio) * mass * omega
        cubic = finite("nonlinear_coefficient", nonlinear_coefficient) * stiffness
        return cls(mass, stiffness, damping, position, cubic, exponent)

    @classmethod
    def pendulum(cls, mass: float, length: float, damping_ratio: float, position: Position = 0.0) -> "Damper":
        """A mass on a cable, whose stroke z is the arc.

        Gravity pulls it back with m g sin(z/ℓ), of which this keeps the linear and the cubic term.
        Notebook 18 finds the angle to which that holds.

        Parameters
        ----------
        mass : float
            m, in kg.
        length : float
            ℓ, in m.
        damping_ratio : float
            A fraction of critical damping.
        position : float or tuple of float
            In m.

        Returns
        -------
        Damper
        """
        omega = math.sqrt(GRAVITY / positive("pendulum length", length))
        return cls.tuned(mass, omega, damping_ratio, position, nonlinear_coefficient=-1 / (6 * length**2))

    @classmethod
    def liquid_column(
        cls, mass: float, length: float, horizontal_share: float, head_loss: float, position: Position = 0.0
    ) -> "Damper":
        """Liquid in a U-shaped tube, damped by an orifice.

        Let x be the structure's displacement, and w the liquid's travel along the tube. The liquid obeys
        `m w'' + (m ξ / 2L) |w'| w' + (2 m g / L) w = -α m x''`, and pushes the structure with
        `-m x'' - α m w''`. That is exactly a mass α² m on a spring and a quadratic dashpot, with the other
        (1 - α²) m fixed to the structure, and this returns that equivalent damper.

        So the liquid's travel w is α times the stroke that the solvers report. The model holds while both
        legs contain liquid, that is, for strokes below (1 - α) L / 2α. The solvers do not check that limit.

        Parameters
        ----------
        mass : float
            m, the mass of all the liquid, in kg.
        length : float
            L, the length of the liquid along the tube, in m. The frequency is √(2g/L).
        horizontal_share : float
            α, the fraction of that length that is horizontal.
        head_loss : float
            ξ, the orifice's coefficient of head loss, which has no unit.
        position : float or tuple of float
            In m.

        Returns
        -------
        Damper

        Examples
        --------
        >>> column = tmdnb.Damper.liquid_column(1e4, length=12.4, horizontal_share=0.8, head_loss=5)
        >>> print(f"{column.frequency_hz:.2f} Hz; {column.mass:.0f} kg moves, {column.fixed_mass:.0f} kg not")
        0.20 Hz; 6400 kg moves, 3600 kg not
        """
        mass = positive("liquid mass", mass)
        length = positive("column length", length)
        share = fraction("horizontal_share", horizontal_share)
        moving = share**2 * mass
        return cls(
            moving,
            stiffness=moving * 2 * GRAVITY / length,
            damping=share**3 * mass * not_negative("head_loss", head_loss) / (2 * length),
            position=position,
            exponent=2.0,
            fixed_mass=mass - moving,
        )

    @classmethod
    def sloshing_tank(
        cls, mass: float, length: float, depth: float, damping_ratio: float, position: Position = 0.0
    ) -> "Damper":
        """Liquid in a rectangular tank, as the equivalent damper for its first sloshing mode.

        By the linear theory of small waves, `ω² = (π g / L) tanh(π h / L)`. The share
        `8 tanh(π h / L) / (π³ h / L)` of the liquid moves, and the rest is fixed to the structure.

        Parameters
        ----------
        mass : float
            The mass of all the liquid, in kg.
        length : float
            L, the tank's length in the direction of the motion, in m.
        depth : float
            h, the depth of the liquid at rest, in m.
        damping_ratio : float
            That of the sloshing, with any screens, as a fraction of critical damping.
        position : float or tuple of float
            In m.

        Returns
        -------
        Damper

        Examples
        --------
        >>> tank = tmdnb.Damper.sloshing_tank(1e5, length=10, depth=2, damping_ratio=0.05)
        >>> print(f"{tank.frequency_hz:.4f} Hz, and {tank.mass / 1e5:.1%} of the water moves")
        0.2085 Hz, and 71.8% of the water moves
        """
        wave_number = math.pi / positive("tank length", length)
        relative_depth = wave_number * positive("liquid depth", depth)
        omega = math.sqrt(GRAVITY * wave_number * math.tanh(relative_depth))
        share = 8 / math.pi**2 * math.tanh(relative_depth) / relative_depth
        moving = share * positive("liquid mass", mass)
        return replace(cls.tuned(moving, omega, damping_ratio, position), fixed_mass=mass - moving)

    def with_stops(self, gap: float, stiffness: float, damping: float = 0.0) -> "Damper":
        """This damper between end stops. A stop never pulls.

        Parameters
        ----------
        gap : float
            The stroke, either way, at which the mass meets a stop, in m.
        stiffness : float
            In N/m. A stop pushes with this times |z| - gap.
        damping : float
            In N·s/m. A stop also pushes with this times the speed, while the mass moves further in.

        Returns
        -------
        Damper
        """
        return replace(self, gap=positive("gap", gap), stop_stiffness=stiffness, stop_damping=damping)

    def with_friction(self, force: float) -> "Damper":
        """This damper with Coulomb friction, which sticks.

        Until it takes more than `force` to carry the mass along with the structure, the stroke stays exactly
        as it is, and the damper is only dead weight.

        Parameters
        ----------
        force : float
            The breakaway force, in N, which also opposes sliding. 0 removes the friction.

        Returns
        -------
        Damper

        Examples
        --------
        >>> tower = tmdnb.single_mode(mass=1e6, omega=1.0, damping_ratio=0.01)
        >>> damper = tmdnb.design_damper(tower, mass_ratio=0.02).with_friction(200.0)
        >>> breeze = tmdnb.Load.single(tmdnb.Force(), 100 * np.sin(0.1 * np.arange(5000)), step=0.1)
        >>> tmdnb.simulate(tower, [damper], breeze, []).peak_stroke
        array([[0.]])
        """
        return replace(self, friction=force)

    def with_law(self, law: Law) -> "Damper":
        """This damper with one more force in its link.

        Parameters
        ----------
        law : Law
            An instance of your own subclass of `tmdnb.laws.Law`.

        Returns
        -------
        Damper
        """
        return replace(self, extra_laws=(*self.extra_laws, law))

    def force(self, stroke: ArrayLike, velocity: ArrayLike) -> Array:
        """The force in the link, from all its laws.

        Friction counts as 0 at rest, where it depends on the rest of the system. The `histories.forces` of
        `simulate` do include it.

        Parameters
        ----------
        stroke : array_like
            In m.
        velocity : array_like
            The stroke's rate of change, in m/s.

        Returns
        -------
        ndarray
            In N. A positive force pulls the mass back, and the structure forwards.
        """
        z = np.asarray(stroke, dtype=float)
        v = np.asarray(velocity, dtype=float)
        linear = self.stiffness * z + self.viscous_damping * v
        return linear + sum(law.force(z, v) for law in self.laws)

    @property
    def laws(self) -> tuple[Law, ...]:
        """The link's nonlinear laws: all but its linear spring and its viscous dashpot."""
        laws: list[Law] = []
        if self.damping and self.exponent != 1:
            dashpot = PowerDashpot if self.exponent > 1 else ShallowDashpot
            laws.append(dashpot(self.damping, self.exponent))
        if self.cubic_stiffness:
            laws.append(CubicSpring(self.cubic_stiffness))
        if self.has_stops:
            laws.append(EndStops(self.gap, self.stop_stiffness, self.stop_damping))
        if self.friction:
            laws.append(Friction(self.friction))
        return (*laws, *self.extra_laws)

    @property
    def is_linear(self) -> bool:
        """Whether it has no nonlinear law, so that every solver takes it."""
        return not self.laws

    @property
    def has_stops(self) -> bool:
        """Whether it has end stops."""
        return self.gap > 0

    @property
    def viscous_damping(self) -> float:
        """The dashpot's coefficient in N·s/m if the dashpot is viscous, and otherwise 0."""
        return self.damping if self.exponent == 1 else 0.0

    @property
    def omega(self) -> float:
        """The natural frequency at small strokes, in rad/s."""
        return math.sqrt(self.stiffness / self.mass)

    @property
    def frequency_hz(self) -> float:
        """The natural frequency at small strokes, in Hz."""
        return self.omega / (2 * math.pi)

    @property
    def damping_ratio(self) -> float:
        """c / (2 m ω), on the damper's own frequency."""
        return self.damping / (2 * self.mass * self.omega)


@dataclass(frozen=True, eq=False)
class Design:
    """Linear dampers as arrays, with one entry for each damper.

    The search works on these. The solvers take the list that `dampers` gives.

    Parameters
    ----------
    mass : ndarray
        In kg.
    omega : ndarray
        In rad/s.
    damping_ratio : ndarray
        Fractions of critical damping.
    points : ndarray
        The positions, in m, as (dampers, axes).

    Examples
    --------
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
        """The design of these dampers, which must be linear, have no fixed mass and be on the structure."""
        require_linear(dampers)
        for number, damper in enumerate(dampers, start=1):
            if damper.fixed_mass:
                raise InputError(
                    f"Damper {number} has fixed_mass = {damper.fixed_mass:g} kg, which a Design cannot hold. "
                    "Give the list of dampers itself to the solver."
                )
        return cls(
            mass=np.array([damper.mass for damper in dampers], dtype=float),
            omega=np.array([damper.omega for damper in dampers]),
            damping_ratio=np.array([damper.damping_ratio for damper in dampers]),
            points=structure.points([damper.position for damper in dampers]),
        )

    def take(self, chosen: Array) -> "Design":
        """Only these dampers, in this order."""
        return Design(self.mass[chosen], self.omega[chosen], self.damping_ratio[chosen], self.points[chosen])

    def plus(self, other: "Design") -> "Design":
        """These dampers, and then the other design's."""
        return Design(
            np.concatenate([self.mass, other.mass]),
            np.concatenate([self.omega, other.omega]),
            np.concatenate([self.damping_ratio, other.damping_ratio]),
            np.concatenate([self.points, other.points]),
        )

    def dampers(self) -> list[Damper]:
        """Each as a `Damper`."""
        positions = [point[0] if len(point) == 1 else tuple(point) for point in self.points.tolist()]
        columns = self.mass.tolist(), self.omega.tolist(), self.damping_ratio.tolist(), positions
        return [Damper.tuned(*row) for row in zip(*columns, strict=True)]


def require_linear(dampers: Sequence[Damper]) -> None:
    """Refuse, by name, the laws of the first damper that is not linear."""
    for number, damper in enumerate(dampers, start=1):
        if not damper.is_linear:
            raise InputError(
                f"Damper {number} has {_named(damper.laws)}, and this solver is linear. "
                "Use time_history.simulate."
            )


def require_duffing(damper: Damper, method: str) -> None:
    """Refuse, by name, any nonlinear law but the damper's cubic spring, for a `method` that needs that."""
    others = replace(damper, cubic_stiffness=0.0).laws
    if others:
        raise InputError(
            f"The damper has {_named(others)}, but {method} is for a cubic spring and a viscous dashpot "
            "alone. Leave the rest out, or use time_history.simulate."
        )


def _named(laws: Sequence[Law]) -> str:
    return " and ".join(f"{law.description}, {law}" for law in laws)


def _check_extra_law(law: object) -> None:
    if not isinstance(law, Law):
        raise InputError(f"law = {law!r} is not a force law. Give an instance of a subclass of Law.")
    if isinstance(law, Friction | PowerDashpot | EndStops | CubicSpring):
        raise InputError(
            f"{law} is of a kind that is built into Damper. Use cubic_stiffness, exponent, with_stops or "
            "with_friction, or derive your own law from Law itself."
        )
    for name, value in vars(law).items():
        if isinstance(value, float):
            finite(f"{type(law).__name__}.{name}", value)
        elif not isinstance(value, Hashable):
            raise InputError(
                f"{type(law).__name__}.{name} = {value!r:.60} can change, so it cannot be compiled. "
                "Give a number, or a tuple of numbers."
            )
