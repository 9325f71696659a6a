"""The frequencies and damping ratios of the modes in a measured record, with their standard errors."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tmdnb.checks import Array, InputError, not_negative, positive
from tmdnb.identification._counting import fit_window
from tmdnb.identification._decays import find_decays
from tmdnb.identification._resonances import Resonance, fitted_spectrum, resonances
from tmdnb.identification._windows import find_windows
from tmdnb.search.descent import on_one_thread

__all__ = ["Measurement", "identify", "measure"]

_MOST_CHANNELS = 200
_LEAST_SAMPLES = 32
_LEAST_CYCLES = 5  # of a mode, for its peak to be found at all
_WANTED_ERROR = 0.2  # of a damping ratio, in the advice on a record's length
_POOR_ERROR = 0.25  # of a damping ratio; beyond this the record is called too short
_COLUMNS = ["frequency_hz", "damping_ratio", "frequency_error_hz", "damping_error", "excitation", "channel"]


@dataclass(frozen=True, eq=False)
class Measurement:
    """All that `measure` found.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each mode, as `identify` returns it.
    notes : list of str
        What was assumed, and what was left out.
    warnings : list of str
        Reasons not to rely on the table, such as a record that is too short.
    pieces : list of slice
        The samples that were fitted: each free decay, or else the whole record.
    spectra : list of pandas.DataFrame
        For each window of frequency that holds a peak, the `measured` and `fitted` one-sided spectral density
        of the longest piece, summed over the channels, in the record's unit squared per Hz.
    """

    table: pd.DataFrame
    notes: list[str]
    warnings: list[str]
    pieces: list[slice]
    spectra: list[pd.DataFrame]


def identify(values: ArrayLike, step: float, band_hz: Sequence[float] | None = None) -> pd.DataFrame:
    """Find the modes in a record of free decay or of ambient vibration, by maximum likelihood.

    Parameters
    ----------
    values : array, (times,) or (times, channels)
        Accelerations, velocities, displacements or strains, in any unit. Offsets and drift do no harm.
    step : float
        The time between samples, in s.
    band_hz : pair of floats, optional
        The lowest and highest frequency to report, in Hz. The default is all that the record can show.

    Returns
    -------
    pandas.DataFrame
        A row for each mode, in rising frequency, and no row if the record holds only noise. The columns are
        `frequency_hz` (undamped), `damping_ratio`, their standard errors `frequency_error_hz` and
        `damping_error`, `excitation` (``"decay"`` or ``"ambient"``, whichever the mode was found to be in),
        the `channel` in which the mode is largest (counted from 1), and a `caution`, which is mostly empty.
        ``attrs["notes"]`` says in words what was assumed and what was left out.

    Warns
    -----
    UserWarning
        If the record is too short for a damping ratio. The message says how long it should be.

    Examples
    --------
    >>> time = np.arange(0, 30, 0.01)
    >>> decay = np.exp(-0.01 * 2 * np.pi * 2.5 * time) * np.sin(2 * np.pi * 2.5 * time)
    >>> noise = np.random.default_rng(1).normal(scale=0.02, size=len(time))
    >>> modes = tmdnb.identify(decay + noise, step=0.01, band_hz=(1, 10))
    >>> modes[["frequency_hz", "damping_ratio", "excitation"]].round(3).values.tolist()
    [[2.5, 0.01, 'decay']]
    """
    found = measure(values, step, band_hz)
    for message in found.warnings:
        warnings.warn(message, stacklevel=2)
    found.table.attrs["notes"] = found.notes + found.warnings
    return found.table


@on_one_thread
def measure(values: ArrayLike, step: float, band_hz: Sequence[float] | None = None) -> Measurement:
    """As `identify`, but with the fitted spectra too, and with the warnings returned and not issued."""
    record = _checked_record(values)
    step = positive("step", step)
    band = _checked_band(band_hz, step, len(record))

    # What looks like a jump may be a gust or a glitch, so the decays are kept only if the fit bears them out.
    pieces = find_decays(_without_trend(record), step, band)
    peaks, spectra = _fit(record, pieces, step, band, decaying=True) if pieces else ([], [])
    if not any(peak.excitation == "decay" and not peak.is_tone for peak in peaks):
        pieces = [slice(0, len(record))]
        peaks, spectra = _fit(record, pieces, step, band, decaying=False)

    modes = [peak for peak in peaks if not peak.is_tone]
    duration = step * sum(piece.stop - piece.start for piece in pieces)
    index = pd.RangeIndex(1, len(modes) + 1, name="mode")
    table = pd.DataFrame([vars(mode) for mode in modes], index, _COLUMNS)
    table = table.astype(dict.fromkeys(_COLUMNS[:4], float))
    table["caution"] = pd.Series([_caution(mode, duration) for mode in modes], index, str)

    notes = [_assumption(modes, pieces, step, band)]
    cautions = [caution for caution in table["caution"] if caution]
    cautions += _clipping(record)
    for frequency in _tone_frequencies(peaks):
        # A hum beside some modes is no cause for alarm. Alone, it may be the very mode that is sought.
        (notes if modes else cautions).append(_tone_note(frequency, duration))
    if not peaks and 0 < band[0] < _LEAST_CYCLES / duration:
        notes.append(_least_length(duration, band[0]))
    return Measurement(table, notes, cautions, pieces, spectra)


def _fit(
    record: Array, pieces: list[slice], step: float, band: tuple[float, float], decaying: bool
) -> tuple[list[Resonance], list[pd.DataFrame]]:
    """The resonances in the band, in rising frequency, and the spectra of the windows that hold them."""
    parts = [_without_trend(record[piece]) for piece in pieces]
    peaks, spectra = [], []
    for window in find_windows(parts, step, band, decaying):
        fit, rival = fit_window(window, lines_searched=max(map(len, parts)) // 2)
        found = [peak for peak in resonances(window, fit, rival) if band[0] <= peak.frequency_hz <= band[1]]
        if found:
            peaks += found
            spectra.append(fitted_spectrum(window, fit))
    return sorted(peaks, key=lambda peak: peak.frequency_hz), spectra


def _without_trend(values: Array) -> Array:
    """Each channel less its best straight line. A channel that is nothing else becomes exactly zero."""
    time = np.linspace(-1, 1, len(values))
    centred = values - values.mean(axis=0)
    rest = centred - np.outer(time, time @ centred / (time @ time))
    return rest * (abs(rest).max(axis=0) > 1e-12 * abs(values).max(axis=0))


def _checked_record(values: ArrayLike) -> Array:
    """The record as floats, (times, channels)."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        record = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            "values is not an array of real numbers. Give one with a row for each time."
        ) from None
    if record.ndim not in (1, 2) or not record.size:
        raise InputError(f"values has the shape {record.shape}. Give (times,) or (times, channels).")
    record = record.reshape(len(record), -1)
    if record.shape[1] > min(_MOST_CHANNELS, len(record)):
        raise InputError(
            f"values has {len(record):,} times and {record.shape[1]:,} channels. Give a row for each time, "
            f"and at most {_MOST_CHANNELS} columns. You may need to transpose it."
        )
    if len(record) < _LEAST_SAMPLES:
        raise InputError(
            f"The record is too short: it has {len(record)} samples. Give at least {_LEAST_SAMPLES}, and "
            "twenty cycles or more of the lowest mode."
        )
    if not np.isfinite(record).all():
        row, column = np.argwhere(~np.isfinite(record))[0]
        raise InputError(
            f"Sample {row + 1:,} of channel {column + 1} is {record[row, column]}. Fill the gap, or give "
            "only the part of the record before or after it."
        )
    if not _without_trend(record).any():
        raise InputError(
            "The record is a straight line. Check that it is the sensor's channel, and that it was on."
        )
    return record


def _checked_band(band_hz: Sequence[float] | None, step: float, samples: int) -> tuple[float, float]:
    """The band, cut off at half the sampling rate."""
    nyquist = 0.5 / step
    if band_hz is None:
        return 0.0, nyquist
    if np.shape(band_hz) != (2,):
        raise InputError(f"band_hz = {band_hz!r} is not two frequencies. Give [lowest, highest], in Hz.")
    low, high = (not_negative("band_hz", edge) for edge in band_hz)
    if low >= high:
        raise InputError(f"band_hz = [{low:g}, {high:g}] is empty. Give the lower frequency first.")
    if low >= nyquist:
        raise InputError(
            f"band_hz starts at {low:g} Hz, but a step of {step:g} s shows nothing above {nyquist:g} Hz. "
            "Check that step is the time between samples in s, and not the sampling rate."
        )
    if high * samples * step < _LEAST_CYCLES:
        raise InputError(_least_length(samples * step, high))
    return low, min(high, nyquist)


def _assumption(modes: list[Resonance], pieces: list[slice], step: float, band: tuple[float, float]) -> str:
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


def _caution(mode: Resonance, duration: float) -> str:
    name = f"{mode.frequency_hz:.3g} Hz"
    if mode.may_be_two:
        return (
            f"The peak at {name} may be two close modes, and its errors were widened for that. A longer "
            "record, or a second sensor elsewhere, would tell."
        )
    relative_error = mode.damping_error / mode.damping_ratio
    if relative_error <= _POOR_ERROR:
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


def _clipping(record: Array) -> list[str]:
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


def _tone_frequencies(peaks: list[Resonance]) -> list[float]:
    """One frequency for each steady tone. A tone that wanders makes several peaks, within 5% or so."""
    tones = np.array([peak.frequency_hz for peak in peaks if peak.is_tone])
    groups = np.split(tones, np.flatnonzero(np.diff(np.log(tones)) > 0.05) + 1)
    return [float(group.mean()) for group in groups if len(group)]


def _tone_note(frequency: float, duration: float) -> str:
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


def _least_length(duration: float, frequency: float) -> str:
    decay = _in_words(_decay_length(frequency, 0.01))
    ambient = _in_words(_ambient_length(frequency, 0.01))
    return (
        f"The record of {duration:.4g} s is too short to show a mode below {_LEAST_CYCLES / duration:.2g} Hz."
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
