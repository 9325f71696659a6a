"""Structures of one or two degrees of freedom."""

import numpy as np

from tmdnb.structures.modal import Levels, Structure


def single_mode(mass: float = 1.0, omega: float = 1.0, damping_ratio: float = 0.0) -> Structure:
    """A mass (kg) on a spring and a dashpot. It is the same at every position, and so at 0."""
    return Structure(
        "single mode",
        np.array([omega]),
        np.array([damping_ratio]),
        np.array([mass]),
        extent=((-np.inf, np.inf),),
        shape_at=lambda x: np.ones((len(x), 1)),
        slope_at=lambda x: np.zeros((len(x), 1, 1)),
        levels=Levels(np.zeros(1), np.array([mass])),
    )


def torsional_tower(
    mass: float, inertia: float, sway_omega: float, torsion_omega: float, damping_ratio: float
) -> Structure:
    """A rigid plan that sways by Y and twists by θ (paper 2, Eq. 1), in kg, kg·m² and rad/s.

    The point at offset x from the centre moves by Y + x θ, so the shapes are 1 and x.
    """
    return Structure(
        "torsional tower",
        np.array([sway_omega, torsion_omega]),
        np.array([damping_ratio]),
        np.array([mass, inertia]),
        extent=((-np.inf, np.inf),),
        shape_at=lambda x: np.hstack([np.ones_like(x), x]),
        slope_at=lambda x: np.stack([np.zeros_like(x), np.ones_like(x)], axis=2),
    )
