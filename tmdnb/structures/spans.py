"""A simply supported span in real units."""

from dataclasses import dataclass

import numpy as np

from tmdnb.checks import Array, positive, whole
from tmdnb.structures.modal import Structure

__all__ = ["simple_span"]


@dataclass(frozen=True, eq=False)
class _Sines:
    waves: Array  # rad/m

    def shapes(self, x: Array) -> Array:
        return np.sin(x * self.waves)

    def slopes(self, x: Array) -> Array:
        return (self.waves * np.cos(x * self.waves))[:, None, :]


def simple_span(
    length: float, frequency_hz: float, damping_ratio: float, modal_mass: float, mode_count: int = 1
) -> Structure:
    """A uniform, simply supported span, whose modes are sine waves with a largest value of 1.

    Parameters
    ----------
    length : float
        In m. A position is the distance from one support.
    frequency_hz : float
        Of the first mode. Mode n has n² times that.
    damping_ratio : float
        Of every mode, as a fraction.
    modal_mass : float
        In kg: half of the span's mass.
    mode_count : int
        How many modes to keep.

    Returns
    -------
    Structure

    Examples
    --------
    >>> tmdnb.simple_span(30, 2.0, 0.005, 15_000, mode_count=2).frequency_hz
    array([2., 8.])
    """
    numbers = np.arange(1, whole("mode_count", mode_count, most=100) + 1)
    sines = _Sines(np.pi * numbers / positive("length", length))
    omega = 2 * np.pi * positive("frequency_hz", frequency_hz) * numbers**2
    extent = ((0.0, float(length)),)
    return Structure(
        "span", omega, np.array([damping_ratio]), np.array([modal_mass]), extent, sines.shapes, sines.slopes
    )
