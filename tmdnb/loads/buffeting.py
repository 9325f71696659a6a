"""Along-wind gusts on a tower, by Annex B of EN 1991-1-4. docs/design_loads.md gives each figure's source."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tmdnb.checks import Array, one_of, positive

AIR = 1.25  # kg/m³
TERRAINS = {
    "0": (0.003, 1),
    "I": (0.01, 1),
    "II": (0.05, 2),
    "III": (0.3, 5),
    "IV": (1.0, 10),
}  # z₀, z_min (m)


@dataclass(frozen=True)
class Buffeting:
    """A wind of basic `speed` (m/s) over flat `terrain`, on a face `height` by `width` (m)."""

    speed: float
    terrain: str
    height: float
    width: float
    force_coefficient: float = 1.3

    def __post_init__(self) -> None:
        one_of("terrain", self.terrain, TERRAINS)
        for name in ("speed", "height", "width", "force_coefficient"):
            positive(name, getattr(self, name))

    @property
    def reference_height(self) -> float:
        return max(0.6 * self.height, TERRAINS[self.terrain][1])

    def mean_speed(self, height: ArrayLike | None = None) -> Array:
        """In m/s, at the reference height unless another is given."""
        roughness, lowest = TERRAINS[self.terrain]
        z = np.maximum(self.reference_height if height is None else height, lowest)
        return 0.19 * (roughness / 0.05) ** 0.07 * np.log(z / roughness) * self.speed

    @property
    def intensity(self) -> float:
        """The gusts' standard deviation over the mean speed."""
        return 1 / np.log(self.reference_height / TERRAINS[self.terrain][0])

    @property
    def gust_length(self) -> float:
        return 300 * (self.reference_height / 200) ** (0.67 + 0.05 * np.log(TERRAINS[self.terrain][0]))

    def spectrum(self, frequency_hz: ArrayLike) -> Array:
        """S_L: the frequency times the gusts' spectrum, over their variance."""
        reduced = np.asarray(frequency_hz) * self.gust_length / self.mean_speed()
        return 6.8 * reduced / (1 + 10.2 * reduced) ** (5 / 3)

    def admittance(self, frequency_hz: ArrayLike, length: float) -> Array:
        """The share of a gust's power that is left after averaging it over `length` m of the face."""
        eta = 4.6 * length * np.asarray(frequency_hz) / self.mean_speed()
        return 1 / eta + np.expm1(-2 * eta) / (2 * eta**2)

    def force_density(self, frequency_hz: ArrayLike, heights: Array, shape: Array) -> Array:
        """The spectrum, in N²/Hz, of the force on a mode that has this `shape` at these `heights`."""
        pressure = np.trapezoid(self.mean_speed(heights) ** 2 * shape, heights)
        deviation = self.force_coefficient * AIR * self.width * self.intensity * pressure
        averaging = self.admittance(frequency_hz, self.height) * self.admittance(frequency_hz, self.width)
        return deviation**2 * self.spectrum(frequency_hz) * averaging / frequency_hz

    def air_damping(self, frequency_hz: float, mass_per_height: float) -> float:
        """The damping ratio that drag adds to a sway along the wind."""
        drag = self.force_coefficient * AIR * self.width * float(self.mean_speed())
        return drag / (4 * np.pi * frequency_hz * mass_per_height)


def peak_factor(frequency_hz: float, duration: float = 600.0) -> float:
    """The expected largest value of a random vibration in `duration` s, in standard deviations."""
    root = np.sqrt(2 * np.log(max(frequency_hz, 0.08) * duration))
    return float(max(root + 0.6 / root, 3))
