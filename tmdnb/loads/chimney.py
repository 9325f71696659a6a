"""A circular chimney in resonance with its own vortices, by approach 1 of EN 1991-1-4, Annex E.

We did not have the standard. The constants are from public programs that cite it, which notebook 19 names.
The method can miss a measured amplitude severalfold either way, and it is not meant for buildings.
"""

from dataclasses import dataclass

import numpy as np

from tmdnb.checks import positive
from tmdnb.loads.buffeting import AIR
from tmdnb.loads.shedding import CIRCLE_STROUHAL

__all__ = ["Chimney"]

_AIR_VISCOSITY = 15e-6  # kinematic, m²/s
_SHAPE_FACTOR = 0.13  # K, for a cantilever's first mode
_MOST_CORRELATED = 0.6  # the standard's cap on Kw
# The lateral force coefficient is linear in the logarithm of the Reynolds number between these points.
_REYNOLDS_NUMBERS = (3e5, 5e5, 5e6, 1e7)
_LATERAL_COEFFICIENTS = (0.7, 0.2, 0.2, 0.3)


@dataclass(frozen=True)
class Chimney:
    """A cantilever of constant circular section, in its first mode.

    The site's design wind is taken to be at least 1.2 times the `critical_speed`, so that the force is not
    reduced.

    Parameters
    ----------
    height, diameter : float
        h and b, in m.
    frequency_hz : float
        n, the natural frequency.
    mass_per_height : float
        The equivalent mass mₑ, in kg/m.
    log_decrement : float
        δ, which is 2π times the damping ratio.

    Examples
    --------
    >>> chimney = Chimney(height=60, diameter=2, frequency_hz=0.8, mass_per_height=340, log_decrement=0.03)
    >>> print(f"{chimney.amplitude():.2f} m in a wind of {chimney.critical_speed:.1f} m/s")
    0.20 m in a wind of 8.9 m/s
    """

    height: float
    diameter: float
    frequency_hz: float
    mass_per_height: float
    log_decrement: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            positive(name, value)

    @property
    def critical_speed(self) -> float:
        """The wind speed at which vortices are shed at the natural frequency, `b n / St`, in m/s."""
        return self.diameter * self.frequency_hz / CIRCLE_STROUHAL

    @property
    def scruton_number(self) -> float:
        """The product of mass and damping, without a unit: `Sc = 2 δ mₑ / (ρ b²)`."""
        return 2 * self.log_decrement * self.mass_per_height / (AIR * self.diameter**2)

    @property
    def reynolds_number(self) -> float:
        """That of the flow at the critical speed."""
        return self.diameter * self.critical_speed / _AIR_VISCOSITY

    @property
    def lateral_coefficient(self) -> float:
        """c_lat, the force across the wind on each metre of height, over `ρ v² b / 2`."""
        logarithm = np.log(self.reynolds_number)
        return float(np.interp(logarithm, np.log(_REYNOLDS_NUMBERS), _LATERAL_COEFFICIENTS))

    def correlation_factor(self, amplitude: float) -> float:
        """Kw, the share of the full modal force that acts when the top moves by `amplitude` (m).

        The vortices are in step over the top 6 to 12 diameters: the more, the further the chimney moves.
        """
        diameters = float(np.clip(4.8 + 12 * amplitude / self.diameter, 6, 12))
        share_of_height = min(diameters * self.diameter / self.height, 1.0)
        return min(1 - (1 - share_of_height) ** 3, _MOST_CORRELATED)

    def amplitude(self) -> float:
        """The top's amplitude across the wind, in m, from `y / b = K Kw c_lat / (St² Sc)`."""
        fully_correlated = (
            self.diameter
            * _SHAPE_FACTOR
            * self.lateral_coefficient
            / (CIRCLE_STROUHAL**2 * self.scruton_number)
        )
        # Kw is bounded and never falls as the amplitude grows, so the iteration rises to a limit.
        amplitude = 0.0
        while True:
            improved = fully_correlated * self.correlation_factor(amplitude)
            if improved <= amplitude * (1 + 1e-12):
                return improved
            amplitude = improved
