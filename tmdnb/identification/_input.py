"""The checks on a record and on the parts of it that are asked for."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from tmdnb.checks import Array, InputError, not_negative
from tmdnb.identification._messages import LEAST_CYCLES, least_length

_MOST_CHANNELS = 200
_LEAST_SAMPLES = 32


def without_trend(values: Array) -> Array:
    """Each channel less its best straight line. A channel that is nothing else becomes exactly zero."""
    time = np.linspace(-1, 1, len(values))
    centred = values - values.mean(axis=0)
    rest = centred - np.outer(time, time @ centred / (time @ time))
    is_rounding = abs(rest).max(axis=0) <= 1e-12 * abs(values).max(axis=0)
    rest[:, is_rounding] = 0
    return rest


def checked_array(values: ArrayLike) -> Array:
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
    return record


def checked_span(time_span: Sequence[float], step: float, samples: int) -> slice:
    """The samples within `time_span`, which may run past the record's end."""
    if np.size(time_span) == 0:
        return slice(0, samples)
    if np.shape(time_span) != (2,):
        raise InputError(f"time_span = {time_span!r} is not two times. Give [start, end], in s.")
    start, end = (not_negative("time_span", time) for time in time_span)
    if start >= min(end, samples * step):
        raise InputError(
            f"time_span = [{start:g}, {end:g}] holds nothing of the record. Give a start and then an end, "
            f"from 0 to {samples * step:.5g} s after the first sample."
        )
    return slice(round(start / step), round(min(end / step, samples)))


def check_motion(record: Array, first: int) -> None:
    """Refuse a record that nothing can be fitted to. It begins at sample `first` of the user's."""
    if len(record) < _LEAST_SAMPLES:
        raise InputError(
            f"The record is too short: it has {len(record)} samples. Give at least {_LEAST_SAMPLES}, and "
            "twenty cycles or more of the lowest mode."
        )
    if not np.isfinite(record).all():
        row, column = np.argwhere(~np.isfinite(record))[0]
        raise InputError(
            f"Sample {first + row + 1:,} of channel {column + 1} is {record[row, column]}. Fill the gap, or "
            "give only the part of the record before or after it."
        )
    if not without_trend(record).any():
        raise InputError("The record is a straight line. Check the channel, and that the sensor was on.")


def checked_band(band_hz: Sequence[float] | None, step: float, samples: int) -> tuple[float, float]:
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
    if high * samples * step < LEAST_CYCLES:
        raise InputError(least_length(samples * step, high))
    return low, min(high, nyquist)
