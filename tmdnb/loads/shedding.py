"""The force across the wind, from the vortices that a tower sheds. docs/design_loads.md gives the sources."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tmdnb.checks import Array, positive
from tmdnb.dampers import GRAVITY
from tmdnb.loads.buffeting import AIR

__all__ = ["CIRCLE_STROUHAL", "Shedding", "canadian_peak"]

CIRCLE_STROUHAL = 0.18
# EN 1991-1-4, Annex E: the plan's depth over its width, and the Strouhal number there.
_STROUHAL = (1, 2, 3, 3.5, 5, 10), (0.12, 0.06, 0.06, 0.15, 0.11, 0.09)


@dataclass(frozen=True)
class Shedding:
    """A mean wind of `speed` (m/s) at the top, on a rectangular tower: `width` across it and `depth`
    along it, in m.

    The spectrum is that of the Architectural Institute of Japan (AIJ), for a mode that is a straight line.
    """

    speed: float
    height: float
    width: float
    depth: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            positive(name, value)

    @property
    def slenderness(self) -> float:
        return self.height / np.sqrt(self.width * self.depth)

    @property
    def strouhal(self) -> float:
        """The frequency of shedding, times the width, over the wind's speed."""
        return float(np.interp(self.depth / self.width, *_STROUHAL))

    @property
    def peak_hz(self) -> float:
        return 0.12 * self.speed / (self.width * (1 + 0.38 * (self.depth / self.width) ** 2) ** 0.89)

    def force_density(self, frequency_hz: ArrayLike) -> Array:
        """The one-sided spectrum of the force on the mode, in N²/Hz."""
        f = np.asarray(frequency_hz, dtype=float)
        r = float(np.clip(self.depth / self.width, 0.2, 5))  # the fits mean nothing beyond these
        lift = 0.0082 * r**3 - 0.071 * r**2 + 0.22 * r
        deviation = AIR * self.speed**2 * self.width * self.height * lift / 2
        bandwidth = (r**4 + 2.3 * r**2) / (2.4 * r**4 - 9.2 * r**3 + 18 * r**2 + 9.5 * r - 0.15) + 0.12 / r
        u = (f / self.peak_hz) ** 2
        shape = 3.4 / np.pi * bandwidth * (1 + 0.6 * bandwidth) * u / ((1 - u) ** 2 + 4 * bandwidth**2 * u)
        return deviation**2 * shape / f

    def out_of_range(self, frequency_hz: float) -> str:
        """Why the spectrum does not hold for a tower of this frequency, or nothing if it does."""
        reduced_speed = self.speed / (frequency_hz * np.sqrt(self.width * self.depth))
        if not 3 - 1e-9 <= self.slenderness <= 6 + 1e-9:
            return (
                f"for a height of 3 to 6 times √(width × depth), and this tower's is {self.slenderness:.3g} "
                "times"
            )
        if not 0.2 <= self.depth / self.width < 3:
            return (
                "for a depth from 0.2 to under 3 times the width, and here it is "
                f"{self.depth / self.width:.3g} times"
            )
        if reduced_speed > 10:
            return f"up to a reduced wind speed of 10, and here that is {reduced_speed:.3g}"
        return ""


def canadian_peak(wind: Shedding, frequency_hz: float, damping_ratio: float, density: float) -> float:
    """The peak acceleration across the wind in an hour, in m/s², by Commentary I of Canada's building code.

    `density` is the building's mass over its volume, in kg/m³. The formula has no place for a damper.
    """
    side = np.sqrt(wind.width * wind.depth)
    root = np.sqrt(2 * np.log(3600 * frequency_hz))
    pressure = 0.0785 * (wind.speed / (frequency_hz * side)) ** 3.3
    return float(
        frequency_hz**2
        * (root + 0.577 / root)
        * side
        * pressure
        / (density * GRAVITY * np.sqrt(damping_ratio))
    )
