"""What a measurement assumed, and why it may not be relied on, in words."""

import numpy as np

from tmdnb.checks import Array
from tmdnb.identification._resonances import Resonance

LEAST_CYCLES = 5  # of a mode, for its peak to be found at all
POOR_ERROR = 0.25  # of a damping ratio; beyond this the record is called too short
_WANTED_ERROR = 0.2  # of a damping ratio, in the advice on a record's length


def assumption(modes: list[Resonance], pieces: list[slice], step: float, band: tuple[float, float]) -> str:
    """What the record was taken to be, in words."""
    if not modes:
        return f"No mode stands out from the noise between {band[0]:g} and {band[1]:g} Hz."
    spans = ", ".join(f"{round(p.start * step, 2):g} to {round(p.stop * step, 2):g} s" for p in pieces)
    driven = [f"{mode.frequency_hz:.3g}" for mode in modes if mode.excitation == "ambient"]
    if len(driven) == len(modes):
        return (
            f"The record was taken as ambient vibration ({spans}): the response to random forces whose "
            "spectrum is smooth near each mode."
        )
    kind = "a free decay" if len(pieces) == 1 else f"{len(pieces)} free decays"
    note = f"The record was taken as {kind} ({spans})."
    if driven:
        note += f" The motion at {' and '.join(driven)} Hz was random, and was taken as ambient vibration."
    return note


def caution(mode: Resonance, duration: float) -> str:
    name = f"{mode.frequency_hz:.3g} Hz"
    if mode.may_be_two:
        return (
            f"The peak at {name} may be two close modes, and its errors were widened for that. A longer "
            "record, or a second sensor elsewhere, would tell."
        )
    relative_error = mode.damping_error / mode.damping_ratio
    if relative_error <= POOR_ERROR:
        return ""
    if mode.excitation == "decay":
        needed = _decay_length(mode.frequency_hz, mode.damping_ratio)
        if needed < duration:
            return f"The decay at {name} is too weak for its damping. Excite it harder, or several times."
        advice = f"Record {_in_words(needed)} or more of the decay."
    else:
        scaled = duration * (min(relative_error, 1) / _WANTED_ERROR) ** 2
        needed = max(scaled, _ambient_length(mode.frequency_hz, max(mode.damping_ratio, 0.003)))
        advice = (
            f"For a standard error of {_WANTED_ERROR:.0%} of the damping, record about {_in_words(needed)}."
        )
    return f"The record of {duration:.4g} s is too short for the damping at {name}. {advice}"


def clipping(record: Array) -> list[str]:
    """A warning for each channel with many samples at its very extreme, beside those just short of it."""
    cautions = []
    for number, channel in enumerate(record.T, start=1):
        if np.ptp(channel) == 0:
            continue
        heights = (channel - channel.min()) / np.ptp(channel)
        for side in (heights, 1 - heights):
            at_limit = np.sum(side > 0.999)
            if at_limit >= 10 and 0 < np.sum(side > 0.8) - at_limit < 2 * at_limit:
                cautions.append(
                    f"Channel {number} seems clipped at the end of the sensor's range, which makes the "
                    "damping too low and adds false modes. Leave out that part of the record."
                )
                break
    return cautions


def tone_frequencies(peaks: list[Resonance]) -> list[float]:
    """One frequency for each steady tone. A tone that wanders makes several peaks, within 5% or so."""
    tones = np.array([peak.frequency_hz for peak in peaks if peak.is_tone])
    groups = np.split(tones, np.flatnonzero(np.diff(np.log(tones)) > 0.05) + 1)
    return [float(group.mean()) for group in groups if len(group)]


def tone_note(frequency: float, duration: float) -> str:
    note = (
        f"The vibration at {frequency:.3g} Hz does not die away, so it was left out as a steady harmonic, "
        "such as that of a machine, of the mains or of walking."
    )
    if duration < _decay_length(frequency, 0.002):
        note += (
            f" If it is a mode, the record of {duration:.4g} s is too short for its damping. With 0.5% of "
            f"damping it needs {_in_words(_decay_length(frequency, 0.005))} of free decay, or "
            f"{_in_words(_ambient_length(frequency, 0.005))} of ambient vibration."
        )
    return note


def least_length(duration: float, frequency: float) -> str:
    decay = _in_words(_decay_length(frequency, 0.01))
    ambient = _in_words(_ambient_length(frequency, 0.01))
    return (
        f"The record of {duration:.4g} s is too short to show a mode below {LEAST_CYCLES / duration:.2g} Hz."
        f" At {frequency:.2g} Hz and 1% of damping, record {decay} of free decay, or {ambient} of ambient "
        "vibration."
    )


def _decay_length(frequency: float, damping: float) -> float:
    """The time in s in which a free decay falls to a seventh."""
    return 2 / (2 * np.pi * frequency * damping)


def _ambient_length(frequency: float, damping: float) -> float:
    """The time T in s that gives the wanted error: at best, the damping's relative variance is 1/(ζ ω T)."""
    return 1 / (2 * np.pi * frequency * damping * _WANTED_ERROR**2)


def _in_words(seconds: float) -> str:
    """A length of time, to two digits."""
    if seconds < 600:
        return f"{float(f'{seconds:.2g}'):g} s"
    return f"{float(f'{seconds / 60:.2g}'):,.0f} minutes"
