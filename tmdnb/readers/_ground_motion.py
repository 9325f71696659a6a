"""Signs that an acceleration is not horizontal ground motion: in its file, or in its values."""

import re
from contextlib import suppress

import numpy as np

from tmdnb.checks import Array, InputError
from tmdnb.readers._record_formats import Recording, Signal
from tmdnb.readers.quantities import ACCELERATION, GRAVITY, _words

_ON_A_STRUCTURE = re.compile(
    r"\b(?:roof|deck|(?:mid)?span|girder|tower|crest|penthouse|(?:top|upper) (?:of|floor|level|stor)\w*"
    r"|(?:floor|level|store?y) (?![01]\b)\d+"
    r"|(?!1st)(?:\d+(?:st|nd|rd|th)|second|third) (?:floor|flr|level))\b"
)


def checked(
    recording: Recording, signal: Signal, values: Array, step: float, direction: str
) -> tuple[Array, list[str]]:
    """The `values` of the signal in m/s², less any gravity, and a warning for each sign."""
    doubts = []
    mean = values.mean()
    vertical = signal.vertical or signal.axis == "z"
    if _holds_gravity(recording, signal):
        values = values - mean
        vertical = abs(mean) > 0.7 * GRAVITY
        doubts.append(
            "The values include gravity, so they come straight from a sensor such as a phone, and may not "
            f"be ground motion. Their mean of {mean:.4g} m/s², from gravity or tilt, was removed."
        )
    elif abs(mean) > 0.5 * values.std() and abs(mean) * step * len(values) > 2:  # the last velocity, in m/s
        doubts.append(
            f"The values have a mean of {mean:.3g} m/s², which ground motion does not have. It was left in. "
            "If it comes from a tilted sensor, subtract it."
        )
    if recording.clock and not recording.clock.even_step():
        doubts.append("Its clock is uneven, unlike a strong-motion record's, so it may not be ground motion.")
    for words in (signal.place, signal.name):
        if _ON_A_STRUCTURE.search(" ".join(_words(words))):
            doubts.append(f"By {words!r}, the sensor was on a structure, so this is not ground motion.")
    if frequency := _ringing_frequency(values, step):
        doubts.append(
            f"The record rings at {frequency:.2g} Hz as a structure does, so it may not be ground motion. "
            "To find a structure's frequency and damping from it, use notebook 38."
        )
    if vertical and direction != "z":
        doubts.append("This is the vertical component, and a building sways horizontally.")
    return values, [f"WARNING: {doubt}" for doubt in doubts]


def _holds_gravity(recording: Recording, signal: Signal) -> bool:
    """Whether the mean of one of a sensor's axes is gravity, or their means add up to it."""
    as_headed = next(other for other in recording.signals if other.number == signal.number)
    means = []
    for other in recording.signals:
        if other.unit == as_headed.unit and bool(other.axis) == bool(signal.axis):
            with suppress(InputError):  # a fault in another column does no harm
                means.append(ACCELERATION.units[signal.unit] * other.read().mean())
    return any(0.9 < abs(size) / GRAVITY < 1.1 for size in [*means, np.linalg.norm(means)])


def _ringing_frequency(values: Array, step: float) -> float:
    """The frequency in Hz at which a record rings as a lightly damped structure does, or 0 if it does not.

    The thresholds were chosen between the values of real earthquakes and those of simulated structures.
    """
    motion = values - values.mean()
    if abs(motion).max() <= 2 * motion.std():  # a steady sine is a test signal
        return 0.0
    return (_free_decay(motion) or _narrow_bands(motion)) / step


def _free_decay(motion: Array) -> float:
    """In cycles a step, if one damped sine holds 85% of the energy in the twenty cycles after the peak."""
    tail = motion[abs(motion).argmax() :]
    cycles = int(abs(np.fft.rfft(tail)).argmax())
    if cycles < 9:
        return 0.0
    period = len(tail) / cycles
    tail = tail[int(period) : int(21 * period)]  # the first cycle holds the blow itself
    fits = []
    for damping_ratio in (0, 0.002, 0.005, 0.01, 0.02, 0.035, 0.05, 0.07):
        envelope = np.exp(-2 * np.pi * damping_ratio * np.arange(len(tail)) / period)
        overlap = abs(np.fft.rfft(tail * envelope, 8 * len(tail))).max()
        fits.append(2 * overlap**2 / (envelope @ envelope))
    return 1 / period if max(fits[1:]) > max(fits[0], 0.85 * (tail @ tail)) else 0.0


def _narrow_bands(motion: Array) -> float:
    """In cycles a step, if three bands, each 3% to either side of a peak, hold 55% of the energy."""
    energy = abs(np.fft.rfft(motion)) ** 2
    total = energy.sum()
    cycles = int(energy.argmax())  # in the whole record; with few of them, any band looks narrow
    for _ in range(3):
        peak = energy.argmax()
        energy[int(0.97 * peak) : int(1.03 * peak) + 2] = 0
    return cycles / len(motion) if cycles >= 100 and energy.sum() < 0.45 * total else 0.0
