"""The forces of people who walk or jump. docs/design_loads.md gives each figure's source."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tmdnb.checks import Array, fraction, one_of, whole

PERSON = 746.0  # N
JOGGING_SPEED = 3.0  # m/s
FASTEST_PACE = 2.2  # Hz, on a floor
LOCK_IN_DASHPOT = 300.0  # N·s/m: the negative damping of one person on a deck that sways sideways
LOCK_IN_BELOW_HZ = 1.5
# HiVoSS: one pedestrian's force (N), and the corners of ψ, the share of it that can resonate at a frequency.
_VERTICAL = (1.25, 1.7, 2.1, 2.3, 2.5, 3.4, 4.2, 4.6), (0, 1, 1, 0, 0, 0.25, 0.25, 0)
_PEDESTRIAN = {"z": (280, *_VERTICAL), "x": (140, *_VERTICAL), "y": (35, (0.5, 0.7, 1.0, 1.2), (0, 1, 1, 0))}


@dataclass(frozen=True, eq=False)
class Gait:
    """A periodic force of any rate in `band_hz`. `harmonics` gives amplitudes in N, (rates, harmonics).

    The amplitudes are smooth between the rates `corners_hz`.
    """

    band_hz: tuple[float, float]
    harmonics: Callable[[Array], Array]
    corners_hz: tuple[float, ...] = ()

    @property
    def highest_hz(self) -> float:
        return self.band_hz[1] * self.harmonics(np.array(self.band_hz)).shape[1]


def pedestrian(direction: str = "z") -> Gait:
    """One person on a footbridge. The curve ψ spans the first and the second harmonic of walking."""
    return _one_harmonic(*_PEDESTRIAN[one_of("direction", direction, sorted(_PEDESTRIAN))])


def joggers(count: int = 1) -> Gait:
    """People who jog over a footbridge together and in step, each with a force of 1250 N times ψ (HiVoSS)."""
    return _one_harmonic(1250 * whole("jogger_count", count, most=20), (1.9, 2.2, 2.7, 3.5), (0, 1, 1, 0))


def _one_harmonic(force: float, corners_hz: tuple[float, ...], shares: tuple[float, ...]) -> Gait:
    def harmonics(rates: Array) -> Array:
        return force * np.interp(rates, corners_hz, shares)[:, None]

    return Gait((corners_hz[0], corners_hz[-1]), harmonics, corners_hz)


def step_impulse(frequency_hz: Array, pace_hz: float = FASTEST_PACE, weight: float = PERSON) -> Array:
    """The impulse, in N·s, with which one step sets a mode of this frequency ringing (SCI P354)."""
    return 60 * pace_hz**1.43 / frequency_hz**1.3 * weight / 700


def floor_walker(weight: float = PERSON) -> Gait:
    """One person of `weight` N on a floor, with the four harmonics of SCI P354."""

    def harmonics(pace: Array) -> Array:
        shares = (
            0.436 * (pace - 0.95),
            0.006 * (2 * pace + 12.3),
            0.007 * (3 * pace + 5.2),
            0.007 * (4 * pace + 2),
        )
        return weight * np.transpose(shares)

    return Gait((1.8, FASTEST_PACE), harmonics)


def jumpers(count: int, contact: float = 1 / 3, weight: float = PERSON) -> Gait:
    """People who jump to a beat, each on the ground for the share `contact` of it, with a half-sine force.

    A group is never quite in time, so each harmonic falls with its size. That fit has three harmonics.
    """
    if whole("jumper_count", count, most=64) > 1:
        shares = np.array([1.61, 0.94, 0.44]) * count ** -np.array([0.082, 0.24, 0.31])
        return Gait((1.5, 2.8), lambda rate: np.tile(count * weight * shares, (len(rate), 1)))
    x = np.arange(1, 5) * fraction("contact_ratio", contact)
    shares = np.pi / 2 * abs(np.sinc(x - 0.5) + np.sinc(x + 0.5))  # |2 cos πx / (1 - 4x²)|, without its 0/0
    return Gait((1.5, 3.5), lambda rate: np.tile(weight * shares, (len(rate), 1)))


def people_in_step(density: float, area: float, damping_ratio: Array) -> Array:
    """How many people in perfect step stand for a stream of `density` people/m² on `area` m² (HiVoSS)."""
    count = density * area
    if density < 1:
        return 10.8 * np.sqrt(damping_ratio * count)
    return np.full_like(damping_ratio, 1.85 * np.sqrt(count))
