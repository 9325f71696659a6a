"""What to measure on a structure."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tmdnb.checks import Array, one_of
from tmdnb.structures import Position, Structure

QUANTITIES = ("displacement", "velocity", "acceleration")


@dataclass(frozen=True)
class Probe:
    """What to measure on the structure, and where.

    Parameters
    ----------
    position : float or tuple of float
        In m: one number along a line, or `(x, y)` on a plan.
    quantity : {"displacement", "velocity", "acceleration"}
        The reading is in m, m/s or m/s². Under ground motion an acceleration is absolute, and the other two
        are relative to the ground.
    slope : bool
        Whether to measure the slope along the first axis instead, in rad, rad/s or rad/s².

    Examples
    --------
    >>> probes = [tmdnb.Probe(), tmdnb.Probe(quantity="acceleration")]
    >>> response = tmdnb.frequency_response(tmdnb.single_mode(), [], tmdnb.Force(), probes, omega=3.0)
    >>> abs(response.probes)  # the acceleration is ω² times the displacement
    array([[0.125, 1.125]])
    """

    position: Position = 0.0
    quantity: str = "displacement"
    slope: bool = False

    def __post_init__(self) -> None:
        one_of("quantity", self.quantity, QUANTITIES)

    @property
    def order(self) -> int:
        """How many time derivatives of displacement this is."""
        return QUANTITIES.index(self.quantity)

    @property
    def feels_ground(self) -> bool:
        """Whether the acceleration of the ground adds to its reading."""
        return self.order == 2 and not self.slope


def modal_weights(structure: Structure, probes: Sequence[Probe]) -> Array:
    """Each mode's share in each probe, (probes, modes)."""
    points = structure.points([np.ravel(p.position) for p in probes] if probes else [])
    weights = structure.shape_at(points)
    is_slope = np.array([probe.slope for probe in probes])
    if is_slope.any():
        weights = np.where(is_slope[:, None], structure.slope_at(points)[:, 0], weights)
    return weights
