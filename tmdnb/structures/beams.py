"""The beams of paper 3. Length, mass per length and EI are 1, so ω is in units of √(EI / ρAL⁴)."""

import numpy as np

from tmdnb.checks import whole
from tmdnb.structures.modal import Structure


def simple_beam(mode_count: int, damping_ratio: float) -> Structure:
    """A simply supported beam: ω = (iπ)² and φ = sin(iπx)."""
    waves = np.pi * np.arange(1, whole("mode_count", mode_count) + 1)
    return Structure(
        "simple beam",
        waves**2,
        np.array([damping_ratio]),
        np.array([0.5]),
        extent=((0.0, 1.0),),
        shape_at=lambda x: np.sin(x * waves),
        slope_at=lambda x: (waves * np.cos(x * waves))[:, None, :],
    )
