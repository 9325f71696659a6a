"""Where a simulation starts, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from tmdnb.checks import Array, InputError


@dataclass(frozen=True)
class State:
    """Where the motion starts. Each field is one value for all, or one for each mode or damper.

    Parameters
    ----------
    modal_displacement : float or sequence of float
        In m, for mode shapes that have no unit.
    modal_velocity : float or sequence of float
        In m/s.
    stroke : float or sequence of float
        In m.
    stroke_velocity : float or sequence of float
        In m/s.

    Examples
    --------
    A mass is let go from 0.1 m, with no load:

    >>> calm = tmdnb.Load.single(tmdnb.Force(), np.zeros(1000), step=0.05)
    >>> start = tmdnb.State(modal_displacement=0.1)
    >>> tmdnb.simulate(tmdnb.single_mode(), [], calm, [tmdnb.Probe()], initial=start).peak.round(3)
    array([[0.1]])
    """

    modal_displacement: Sequence[float] | float = 0.0
    modal_velocity: Sequence[float] | float = 0.0
    stroke: Sequence[float] | float = 0.0
    stroke_velocity: Sequence[float] | float = 0.0


AT_REST = State()


def starting_values(initial: State, name: str, count: int) -> Array:
    """One field of the state, with a value for each of `count` modes or dampers."""
    values = np.ravel(getattr(initial, name)).astype(float)
    if len(values) not in (1, count):
        each = "mode" if name.startswith("modal") else "damper"
        raise InputError(
            f"The initial {name} has {len(values)} values, and the number of {each}s is {count}. "
            f"Give one value for all, or one for each {each}."
        )
    return np.full(count, values)


@dataclass(frozen=True, eq=False)
class Histories:
    """The response at every instant that is kept.

    Attributes
    ----------
    time : ndarray
        In s.
    probes : ndarray
        (samples, probes, times), in the probes' units.
    strokes, stroke_velocities : ndarray
        (samples, dampers, times), in m and m/s.
    forces : ndarray
        (samples, dampers, times): the force, in N, that each damper puts on the structure. It includes
        friction that holds the mass still, and the inertia of any fixed mass.
    """

    time: Array
    probes: Array
    strokes: Array
    stroke_velocities: Array
    forces: Array = field(default_factory=lambda: np.empty((0, 0, 0)))


@dataclass(frozen=True, eq=False)
class Response:
    """Statistics over the time that is kept, with a row for each load sample.

    Attributes
    ----------
    peak, mean, variance : ndarray
        (samples, probes), in the probes' units or their squares. The peak is the greatest magnitude.
    peak_stroke, rms_stroke : ndarray
        (samples, dampers), in m.
    histories : Histories or None
        The response at every instant, if `keep_histories` was set.
    peak_stop_force : ndarray
        (samples, dampers): the greatest force on an end stop, in N.
    """

    peak: Array
    mean: Array
    variance: Array
    peak_stroke: Array
    rms_stroke: Array
    histories: Histories | None = None
    peak_stop_force: Array = field(default_factory=lambda: np.empty((0, 0)))
