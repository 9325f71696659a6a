"""A structure as a set of modes.

Its functions of position are built from module-level functions, never from lambdas, so that it pickles.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from tmdnb.checks import Array, InputError, fraction, positive

Position = float | tuple[float, float]  # x along a line, or (x, y) on a plan


@dataclass(frozen=True, eq=False)
class Levels:
    """Where a structure's mass is lumped: positions in m, masses in kg."""

    positions: Array
    masses: Array


@dataclass(frozen=True, eq=False)
class Structure:
    """A set of modes, each of which obeys `M (q'' + 2 ζ ω q' + ω² q) = modal force`.

    Functions such as `shear_building` make the common structures. `from_matrices`, `read_storeys` and
    `read_modes` make yours. All of those pickle, so they can be sent to other processes.

    Parameters
    ----------
    name : str
        What messages call it.
    omega : ndarray
        Each mode's natural frequency, in rad/s.
    damping_ratio : ndarray
        Each mode's, as a fraction of critical damping. One value may stand for all.
    modal_mass : ndarray
        Each mode's, in kg, for the shapes as they are scaled.
    extent : tuple
        The least and the greatest coordinate on each axis, in m.
    shape_at : callable
        From points (points, axes), it gives the mode shapes, (points, modes).
    slope_at : callable
        From points (points, axes), it gives the shapes' derivatives, (points, axes, modes).
    levels : Levels, optional
        Where the mass is lumped. Ground motion needs it.
    covers : callable, optional
        It says which points are on the structure, if the structure does not fill its extent.
    participation : ndarray, optional
        Each mode's Σ m φ, in kg, if the `levels` do not give it exactly, as with a consistent mass matrix.

    Examples
    --------
    >>> tower = tmdnb.benchmark_76(mode_count=2)
    >>> tower.frequency_hz.round(2)
    array([0.16, 0.77])
    >>> tower.shapes([150.0, 300.0]).round(2)  # at two elevations, in m
    array([[ 0.3 , -0.55],
           [ 0.97,  0.9 ]])
    """

    name: str
    omega: Array
    damping_ratio: Array
    modal_mass: Array
    extent: tuple[tuple[float, float], ...]
    shape_at: Callable[[Array], Array] = field(repr=False)
    slope_at: Callable[[Array], Array] = field(repr=False)
    levels: Levels | None = field(default=None, repr=False)
    covers: Callable[[Array], Array] | None = field(default=None, repr=False)
    participation: Array | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        count = np.size(self.omega)
        for name in ("omega", "damping_ratio", "modal_mass"):
            values = np.ravel(getattr(self, name))
            if count == 0 or len(values) not in (1, count):
                raise InputError(f"{name} has {len(values)} values for {count} modes. Give one for each.")
            for i, value in enumerate(values.tolist(), start=1):
                if name == "damping_ratio":
                    fraction(f"{name} of mode {i}", value, allow_zero=True)
                else:
                    positive(f"{name} of mode {i}", value)
            object.__setattr__(self, name, np.broadcast_to(values, count).astype(float))

    @property
    def mode_count(self) -> int:
        """How many modes it has."""
        return len(self.omega)

    @property
    def frequency_hz(self) -> Array:
        """Each mode's natural frequency, in Hz."""
        return self.omega / (2 * np.pi)

    def points(self, positions: ArrayLike, name: str = "position") -> Array:
        """One position or several as an array (points, axes), refusing any that is off the structure."""
        points = self._as_points(positions, name)
        low, high = np.transpose(self.extent)
        is_inside = ((points >= low) & (points <= high)).all(axis=1)
        if not is_inside.all():
            span = " and ".join(f"from {a:g} to {b:g}" for a, b in self.extent)
            position = _as_text(points[~is_inside][0])
            raise InputError(f"{name} = {position} is off the {self.name}. Give one {span}.")
        if self.covers:
            is_covered = self.covers(points)
            if not is_covered.all():
                position = _as_text(points[~is_covered][0])
                raise InputError(f"{name} = {position} is off the {self.name}. Give one within its outline.")
        return points

    def _as_points(self, positions: ArrayLike, name: str) -> Array:
        axes = len(self.extent)
        with suppress(ValueError, TypeError):
            points = np.asarray(positions, dtype=float)
            is_plain_list = axes == 1 and points.ndim <= 1
            if is_plain_list or points.size == 0 or points.shape[-1:] == (axes,):
                return points.reshape(-1, axes)
        form = "one number" if axes == 1 else "a pair [x, y]"
        raise InputError(
            f"{name} = {positions!s:.80} does not fit the {self.name}. Give {form} for each point."
        )

    def shapes(self, positions: ArrayLike) -> Array:
        """Each mode's displacement at each position, (points, modes)."""
        return self.shape_at(self.points(positions))

    def slopes(self, positions: ArrayLike) -> Array:
        """The shapes' derivatives along each axis, (points, axes, modes)."""
        return self.slope_at(self.points(positions))

    def spread(self, count: int) -> Array:
        """About so many points, each at the middle of an equal part of the structure: (points, axes)."""
        low, high = np.transpose(self.extent)
        sides = high - low
        per_length = (count / np.prod(sides)) ** (1 / len(sides))
        counts = np.ceil(sides * per_length - 1e-9).astype(int)
        axes = [a + (b - a) * (np.arange(n) + 0.5) / n for a, b, n in zip(low, high, counts, strict=True)]
        points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
        return points[self.covers(points)] if self.covers else points

    def antinodes(self) -> Array:
        """Where each mode moves most, (modes, axes). Kept for compatibility: `Crests` finds every crest."""
        from tmdnb.structures.crests import Crests  # which imports this module

        return Crests.of(self).highest

    def only(self, modes: ArrayLike) -> "Structure":
        """With just these modes, counted from 0."""
        kept = np.arange(self.mode_count)[np.asarray(modes)]
        return replace(
            self,
            omega=self.omega[kept],
            damping_ratio=self.damping_ratio[kept],
            modal_mass=self.modal_mass[kept],
            shape_at=partial(_of_some_modes, self.shape_at, kept),
            slope_at=partial(_of_some_modes, self.slope_at, kept),
            participation=None if self.participation is None else self.participation[kept],
        )

    def effective_mass(self, position: Position, mode: int = 0) -> float:
        """The mass, in kg, that a damper at `position` feels in one mode: M / φ² (paper 1, Eq. 3)."""
        shape = self.shapes(position)[0, mode]
        if abs(shape) < 1e-12:
            raise InputError(
                f"position = {position} is a node of mode {mode + 1}. Move it to where it moves."
            )
        return float(self.modal_mass[mode] / shape**2)


def _of_some_modes(function: Callable[[Array], Array], kept: Array, points: Array) -> Array:
    return function(points)[..., kept]


def _as_text(point: Array) -> str:
    return ", ".join(f"{x:g}" for x in point)
