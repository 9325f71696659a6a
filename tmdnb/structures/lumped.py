"""Structures of one or two degrees of freedom."""

import numpy as np

from tmdnb.checks import Array
from tmdnb.structures.modal import Levels, Structure


def single_mode(mass: float = 1.0, omega: float = 1.0, damping_ratio: float = 0.0) -> Structure:
    """A mass on a spring and a dashpot. It moves alike at every position, so any position will do.

    Parameters
    ----------
    mass : float
        In kg.
    omega : float
        The natural frequency, in rad/s.
    damping_ratio : float
        A fraction of critical damping.

    Returns
    -------
    Structure

    Examples
    --------
    >>> tower = tmdnb.single_mode(mass=1e6, omega=2 * np.pi * 0.2, damping_ratio=0.01)
    >>> tower.frequency_hz
    array([0.2])
    """
    return Structure(
        "single mode",
        np.array([omega]),
        np.array([damping_ratio]),
        np.array([mass]),
        extent=((-np.inf, np.inf),),
        shape_at=_uniform_shape,
        slope_at=_uniform_slope,
        levels=Levels(np.zeros(1), np.array([mass])),
    )


def torsional_tower(
    mass: float, inertia: float, sway_omega: float, torsion_omega: float, damping_ratio: float
) -> Structure:
    """A rigid plan that sways by Y and twists by θ (paper 2, Eq. 1).

    Parameters
    ----------
    mass : float
        In kg.
    inertia : float
        The moment of inertia about the centre, in kg·m².
    sway_omega, torsion_omega : float
        The two natural frequencies, in rad/s.
    damping_ratio : float
        That of every mode, as a fraction of critical damping.

    Returns
    -------
    Structure
        A position is an offset x from the centre, in m. It moves by Y + x θ, so the shapes are 1 and x.

    Examples
    --------
    >>> tower = tmdnb.torsional_tower(1e7, 1e9, sway_omega=0.8, torsion_omega=1.0, damping_ratio=0.01)
    >>> tower.effective_mass(20.0, mode=1)  # in kg, for the twist, 20 m from the centre
    2500000.0
    """
    return Structure(
        "torsional tower",
        np.array([sway_omega, torsion_omega]),
        np.array([damping_ratio]),
        np.array([mass, inertia]),
        extent=((-np.inf, np.inf),),
        shape_at=_sway_and_twist,
        slope_at=_sway_and_twist_slopes,
    )


def _uniform_shape(x: Array) -> Array:
    return np.ones((len(x), 1))


def _uniform_slope(x: Array) -> Array:
    return np.zeros((len(x), 1, 1))


def _sway_and_twist(x: Array) -> Array:
    return np.hstack([np.ones_like(x), x])


def _sway_and_twist_slopes(x: Array) -> Array:
    return np.stack([np.zeros_like(x), np.ones_like(x)], axis=2)
