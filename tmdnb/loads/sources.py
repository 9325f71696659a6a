"""Where a load acts (a source), and how it varies in time (a `Load`)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tmdnb.checks import Array, InputError, positive
from tmdnb.structures import Position, Structure

MAX_LOAD_VALUES = 50_000_000  # 400 MB


@dataclass(frozen=True)
class Force:
    """A point force, in N.

    Parameters
    ----------
    position : float or tuple of float
        Where it acts, in m: one number along a line, or `(x, y)` on a plan.

    Examples
    --------
    >>> tmdnb.Force(0.25).modal(tmdnb.simple_beam(2, 0.01)).round(3)  # a quarter of the way along
    array([0.707, 1.   ])
    """

    position: Position = 0.0

    def modal(self, structure: Structure) -> Array:
        """The force on each mode for a unit value of this source."""
        return structure.shapes(self.position)[0]


@dataclass(frozen=True)
class Moment:
    """A moment, in N·m. It works on the slope along the first axis: the twist, for the torsional tower.

    Parameters
    ----------
    position : float or tuple of float
        Where it acts, in m.

    Examples
    --------
    >>> tower = tmdnb.torsional_tower(1e7, 1e9, 0.8, 1.0, 0.01)
    >>> tmdnb.Moment().modal(tower)  # it does no work on the sway
    array([0., 1.])
    """

    position: Position = 0.0

    def modal(self, structure: Structure) -> Array:
        """The force on each mode for a unit value of this source."""
        return structure.slopes(self.position)[0, 0]


@dataclass(frozen=True, eq=False)
class Pattern:
    """Point forces that rise and fall together, each `shares` times the load's value."""

    positions: Array
    shares: Array

    def modal(self, structure: Structure) -> Array:
        """The force on each mode for a unit value of this source."""
        return self.shares @ structure.shapes(self.positions)


@dataclass(frozen=True)
class Ground:
    """Ground acceleration, in m/s². Displacements and velocities are then relative to the ground.

    It has no parameters. It shakes the structure's lumped masses, its `levels`, and every damper.

    Examples
    --------
    >>> tmdnb.Ground().modal(tmdnb.single_mode(mass=1000.0))  # the force, in N, for 1 m/s²
    array([-1000.])
    """

    def modal(self, structure: Structure) -> Array:
        """The force on each mode for a unit value of this source."""
        if structure.participation is not None:
            return -structure.participation
        if structure.levels is None:
            raise InputError(
                f"The {structure.name} has no lumped masses for the ground to shake. Use a Force."
            )
        return -structure.levels.masses @ structure.shapes(structure.levels.positions)


@dataclass(frozen=True, eq=False)
class Modal:
    """A force on each mode, in N for a unit value of the load."""

    forces: Array

    def modal(self, structure: Structure) -> Array:
        """The force on each mode for a unit value of this source."""
        return self.forces


Source = Force | Moment | Pattern | Ground | Modal


@dataclass(frozen=True, eq=False)
class Load:
    """How loads vary in time: one or more samples of a history for each source.

    Parameters
    ----------
    sources : sequence of Force, Moment or Ground
        Where the loads act.
    values : ndarray
        (samples, sources, times), at the times 0, step, 2 step, … Each value is in its source's unit: N for a
        `Force`, N·m for a `Moment` and m/s² for the `Ground`.
    step : float
        The time step, in s.

    Examples
    --------
    >>> time = 0.1 * np.arange(601)
    >>> load = tmdnb.Load.single(tmdnb.Force(), 1e4 * np.sin(time), step=0.1)
    >>> load.values.shape
    (1, 1, 601)
    """

    sources: Sequence[Source]
    values: Array
    step: float

    def __post_init__(self) -> None:
        positive("step", self.step)
        values = np.asarray(self.values, dtype=float)
        if values.ndim != 3 or values.shape[1] != len(self.sources) or values.shape[2] < 2 or not values.size:
            raise InputError(
                f"The load's values have shape {values.shape}. Give (samples, {len(self.sources)}, times), "
                "with two times or more, or use Load.single."
            )
        if not np.isfinite(values).all():
            sample, _, time = np.argwhere(~np.isfinite(values))[0]
            raise InputError(f"Load sample {sample} is not finite at {time * self.step:g} s. Fill the gap.")
        object.__setattr__(self, "values", values)

    @classmethod
    def single(cls, source: Source, values: Array, step: float) -> "Load":
        """One source, with one history (times) or several (samples, times)."""
        return cls([source], np.atleast_2d(values)[:, None, :], step)

    @property
    def time(self) -> Array:
        """The times, in s."""
        return self.step * np.arange(self.values.shape[2])


def time_axis(duration: float, step: float, histories: int = 1) -> Array:
    """Times from 0 to `duration`, refused if that many `histories` of them would not fit in memory."""
    steps = positive("duration", duration) / positive("step", step)
    count = np.ceil(round(steps, 6)) + 1  # rounding error must not add a step
    if count * histories > MAX_LOAD_VALUES:
        raise InputError(
            f"{histories:,} load histories of {count:,.0f} steps need {8e-9 * count * histories:.3g} GB; the "
            f"limit is {8e-9 * MAX_LOAD_VALUES:g} GB. Use fewer samples, a shorter duration or a longer step."
        )
    return step * np.arange(count)


def fade_in(time: Array, length: float) -> Array:
    """A half cosine from 0 to 1 over `length` seconds. A load that starts gently rings no mode."""
    if not length:
        return np.ones_like(time)
    return np.sin(np.pi / 2 * np.minimum(time / length, 1)) ** 2
