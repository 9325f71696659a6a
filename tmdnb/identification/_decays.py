"""Where a record holds free decays: after each jump or blow, and until the next."""

import numpy as np
from scipy import linalg, ndimage, signal

from tmdnb.checks import Array
from tmdnb.identification._peaks import peaks_near, power_spectrum

_MOST_DECAYS = 12
_LEAST_CYCLES = 5  # in a decay
_ORDER = 24  # past samples from which the next is predicted
_SURPRISE = 12  # a blow raises the mean square error of that prediction by this factor
_LOUD = 30  # times the median power, which steady random vibration never reaches


def find_decays(values: Array, step: float, band: tuple[float, float]) -> list[slice]:
    """The samples of each free decay in `values` (times, channels). Steady vibration has none."""
    peaks = _peak_frequencies(values, step, band)

    # Keep only the frequencies around the peaks, with about six samples to the shortest period.
    stride = max(int(1 / (6 * peaks.max() * step)), 1)
    if len(values) < 4 * _ORDER * stride:
        return []
    coarse = signal.resample_poly(values, 1, stride, axis=0, padtype="line") if stride > 1 else values
    rate = 1 / (step * stride)
    high_pass = signal.butter(2, peaks.min() / 4, "highpass", fs=rate, output="sos")
    coarse = signal.sosfilt(high_pass, coarse - coarse[:_ORDER].mean(axis=0), axis=0)
    period = max(round(rate / peaks[0]), 3)
    loudness = ndimage.uniform_filter1d(np.sum(coarse**2, axis=1), 2 * period)

    blows = _blows(coarse)
    for rise in _rises(loudness, period):
        if not any(rise.start - 4 * period < blow.stop and blow.start < rise.stop + period for blow in blows):
            blows.append(rise)
    blows.sort(key=lambda blow: blow.start)
    tenths = [part.mean() for part in np.array_split(loudness, 10)]
    quiet = min(np.median(loudness), tenths[0] / 2, tenths[-1] / 2)
    if not blows and loudness.max() < _LOUD * quiet:
        return []

    decays = _loudest_between(blows, loudness, period)
    return [slice(int(first * stride), min(int(last * stride), len(values))) for first, last in decays]


def _peak_frequencies(values: Array, step: float, band: tuple[float, float]) -> Array:
    """The frequencies of the peaks in the band, strongest first; or else that of its strongest line."""
    frequency, power = power_spectrum([values], step)
    power = power.sum(axis=1)
    peaks = peaks_near([values], step, band).real
    peaks = peaks[(peaks >= band[0]) & (peaks <= band[1])]
    if len(peaks):
        return peaks[np.argsort(-np.interp(peaks, frequency, power))]
    inside = (frequency > band[0] - frequency[1]) & (frequency <= band[1]) & (frequency > 0)
    return frequency[inside][[np.argmax((power * frequency)[inside])]]


def _loudest_between(blows: list[slice], loudness: Array, period: int) -> list[tuple[int, int]]:
    """The first and last sample of the loudest decays between the blows, in order of time."""
    firsts = [0, *(blow.stop for blow in blows)]
    lasts = [*(blow.start for blow in blows), len(loudness)]
    decays = {}
    for first, last in zip(firsts, lasts, strict=True):
        if last - first >= _LEAST_CYCLES * period:
            first += _end_of_forcing(loudness[first:last], period)
        if last - first >= _LEAST_CYCLES * period:
            decays[first, last] = loudness[first : first + 2 * period].max()
    loudest = sorted(decays, key=lambda span: -decays[span])[:_MOST_DECAYS]
    return sorted(span for span in loudest if decays[span] > decays[loudest[0]] / _LOUD)


def _blows(values: Array) -> list[slice]:
    """The samples at which a sudden force acts.

    Free vibration, even with beats or a hum, can be predicted from its own past. A blow cannot.
    """
    errors = np.zeros(len(values))
    for channel in values.T[values.any(axis=0)]:
        history = np.lib.stride_tricks.sliding_window_view(channel, _ORDER + 1)
        products = np.sum([part.T @ part for part in np.array_split(history, len(history) // 10_000 + 1)], 0)
        ridge = 1e-6 * products[0, 0] * np.eye(_ORDER)
        weights = linalg.solve(products[:-1, :-1] + ridge, products[:-1, -1], assume_a="pos")
        errors[_ORDER:] += np.convolve(channel, np.r_[1, -weights[::-1]], "valid") ** 2
    errors[:_ORDER] = errors[_ORDER : 2 * _ORDER].mean()

    # An error is sudden if it is far above both the errors just before it and those of the whole record.
    recent = ndimage.uniform_filter1d(errors, 3)
    earlier = np.roll(ndimage.uniform_filter1d(errors, _ORDER, origin=(_ORDER - 1) // 2), 4)
    typical = np.mean(np.minimum(errors, 9 * np.median(errors)))  # with the blows themselves capped
    floor = max(typical, 1e-4 * recent.max())  # for a record with no noise
    sudden = recent > _SURPRISE * np.maximum(earlier, floor)
    sudden[:_ORDER] = False
    sudden[-_ORDER // 2 :] = False  # where the filter runs off the end

    blows: list[slice] = []
    for start in np.flatnonzero(sudden):
        if blows and start < blows[-1].stop:
            continue
        after = recent[start : start + 2 * _ORDER]
        length = np.flatnonzero(after > 0.3 * after.max())[-1]
        blows.append(slice(start - 3, start + length + 3))
    return blows


def _rises(loudness: Array, period: int) -> list[slice]:
    """The samples in which the vibration grows tenfold in power, faster than a beat can make it grow."""
    memory = 8 * period
    earlier = ndimage.uniform_filter1d(loudness, memory, origin=(memory - 1) // 2)[: -3 * period]
    later = loudness[3 * period :]
    is_rising = (later > 10 * earlier) & (later > _LOUD * np.quantile(loudness, 0.25) / 2)
    is_rising &= later > loudness.max() / _LOUD
    starts = np.flatnonzero(is_rising[1:] & ~is_rising[:-1])
    return [slice(start + period, start + 5 * period) for start in starts]


def _end_of_forcing(loudness: Array, period: int) -> int:
    """The sample at which the decay starts, if the vibration first builds up or is held steady; or else 0."""
    last_loud = np.flatnonzero(loudness >= 0.7 * loudness.max())[-1]
    last_half = np.flatnonzero(loudness >= 0.25 * loudness.max())[-1]
    builds_up = loudness[: 2 * period].max() < 0.5 * loudness.max()
    is_held = last_half < len(loudness) - period and last_loud > 0.6 * last_half + period
    return int(last_loud) if is_held or builds_up else 0
