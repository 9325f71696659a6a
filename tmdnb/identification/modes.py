"""The frequencies and damping ratios of the modes in a measured record, with their standard errors."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
from numpy.typing import ArrayLike

from tmdnb.checks import Array, positive
from tmdnb.identification import _messages
from tmdnb.identification._counting import fit_window
from tmdnb.identification._decays import find_decays
from tmdnb.identification._input import check_motion, checked_array, checked_band, checked_span, without_trend
from tmdnb.identification._resonances import Resonance, fitted_spectrum, resonances
from tmdnb.identification._windows import find_windows
from tmdnb.search.descent import on_one_thread

__all__ = ["Measurement", "identify", "measure"]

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


def identify(
    values: ArrayLike, step: float, band_hz: Sequence[float] | None = None, time_span: Sequence[float] = ()
) -> pd.DataFrame:
    """Find the modes in a record of free decay or of ambient vibration, by maximum likelihood.

    Parameters
    ----------
    values : array, (times,) or (times, channels)
        Accelerations, velocities, displacements or strains, in any unit. Offsets and drift do no harm.
    step : float
        The time between samples, in s.
    band_hz : pair of floats, optional
        The lowest and highest frequency to report, in Hz. The default is all that the record can show.
    time_span : pair of floats, optional
        The part of the record to use, in s from its first sample. The default is all of it.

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
    found = measure(values, step, band_hz, time_span)
    for message in found.warnings:
        warnings.warn(message, stacklevel=2)
    found.table.attrs["notes"] = found.notes + found.warnings
    return found.table


@on_one_thread
def measure(
    values: ArrayLike, step: float, band_hz: Sequence[float] | None = None, time_span: Sequence[float] = ()
) -> Measurement:
    """As `identify`, but with the fitted spectra too, and with the warnings returned and not issued."""
    step = positive("step", step)
    record = checked_array(values)
    span = checked_span(time_span, step, len(record))
    record = record[span]
    check_motion(record, span.start)
    band = checked_band(band_hz, step, len(record))

    # What looks like a jump may be a gust or a glitch, so the decays are kept only if the fit bears them out.
    pieces = find_decays(without_trend(record), step, band)
    peaks, spectra = _fit(record, pieces, step, band, decaying=True) if pieces else ([], [])
    if not any(peak.excitation == "decay" and not peak.is_tone for peak in peaks):
        pieces = [slice(0, len(record))]
        peaks, spectra = _fit(record, pieces, step, band, decaying=False)

    pieces = [slice(span.start + piece.start, span.start + piece.stop) for piece in pieces]
    modes = [peak for peak in peaks if not peak.is_tone]
    duration = step * sum(piece.stop - piece.start for piece in pieces)
    index = pd.RangeIndex(1, len(modes) + 1, name="mode")
    table = pd.DataFrame([vars(mode) for mode in modes], index, _COLUMNS)
    table = table.astype(dict.fromkeys(_COLUMNS[:4], float))
    table["caution"] = pd.Series([_messages.caution(mode, duration) for mode in modes], index, str)

    notes = [_messages.assumption(modes, pieces, step, band)]
    cautions = [caution for caution in table["caution"] if caution]
    cautions += _messages.clipping(record)
    for frequency in _messages.tone_frequencies(peaks):
        # A hum beside some modes is no cause for alarm. Alone, it may be the very mode that is sought.
        (notes if modes else cautions).append(_messages.tone_note(frequency, duration))
    if not peaks and 0 < band[0] < _messages.LEAST_CYCLES / duration:
        notes.append(_messages.least_length(duration, band[0]))
    return Measurement(table, notes, cautions, pieces, spectra)


def _fit(
    record: Array, pieces: list[slice], step: float, band: tuple[float, float], decaying: bool
) -> tuple[list[Resonance], list[pd.DataFrame]]:
    """The resonances in the band, in rising frequency, and the spectra of the windows that hold them."""
    parts = [without_trend(record[piece]) for piece in pieces]
    peaks, spectra = [], []
    for window in find_windows(parts, step, band, decaying):
        fit, rival = fit_window(window, lines_searched=max(map(len, parts)) // 2)
        found = [peak for peak in resonances(window, fit, rival) if band[0] <= peak.frequency_hz <= band[1]]
        if found:
            peaks += found
            spectra.append(fitted_spectrum(window, fit))
    return sorted(peaks, key=lambda peak: peak.frequency_hz), spectra
