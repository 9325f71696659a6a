"""Where a spectrum has peaks that noise would not make. These are only starting points for the fit.

A "pole" here is a complex number in Hz: its real part is the frequency of the ringing, and its imaginary part
is half of the peak's width at half power. So the motion is exp(2πi × pole × time).
"""

import numpy as np
from scipy import fft, ndimage, special

from tmdnb.checks import Array

MOST_DAMPING = 0.2  # a broader hump counts as background
_FLANK = 9  # groups of lines on each side of a peak, whose median is the background there


def power_spectrum(pieces: list[Array], step: float) -> tuple[Array, Array]:
    """Frequencies in Hz, and the mean periodogram (lines, channels) of some pieces of a record."""
    length = max(map(len, pieces))
    power = sum(abs(fft.rfft(piece, length, axis=0)) ** 2 for piece in pieces)
    return fft.rfftfreq(length, step), np.asarray(power) / sum(map(len, pieces))


def find_peaks(frequency: Array, power: Array, chance: float) -> Array:
    """A rough pole for each peak of any channel of `power` (lines, channels), the clearest first.

    The lines are averaged in groups of 1, 2, 4 and so on, so that a peak of any width stands out at some
    size. Noise alone gives a peak with about the probability `chance`.
    """
    spacing = frequency[1] - frequency[0]
    found = []
    for channel in power.T[power.any(axis=0)]:
        size = 1
        while len(channel) >= 8 * size:
            for line, ratio in _above_flanks(channel, size, chance / power.size):
                centre, half_width = _middle_and_width(channel, line, size)
                pole = frequency[0] + spacing * complex(centre, half_width)
                if pole.imag < 1.5 * MOST_DAMPING * pole.real:
                    found.append(((ratio - 1) * size**0.5, pole))
            size *= 2

    found.sort(key=lambda entry: -entry[0])
    return distinct(np.array([pole for _, pole in found]), spacing)


def peaks_near(pieces: list[Array], step: float, band: tuple[float, float]) -> Array:
    """The peaks in the band, and those outside it that may disturb them. Some may be only noise."""
    frequency, power = power_spectrum(pieces, step)
    near = _is_near(frequency, band)
    return find_peaks(frequency[near], power[near], chance=0.3)


def peaks_under_tones(piece: Array, step: float, band: tuple[float, float], tones: Array) -> Array:
    """The peaks that show once the spikes at `tones` (Hz) are cut out. A taper keeps each spike narrow."""
    frequency, power = power_spectrum([piece * np.hanning(len(piece))[:, None]], step)
    for line in np.round(tones / frequency[1]).astype(int):
        around = power[max(line - 20, 0) : line + 21]
        power[max(line - 5, 0) : line + 6] = np.median(around, axis=0)
    near = _is_near(frequency, band)
    return find_peaks(frequency[near], power[near], chance=1e-6)  # the taper makes neighbouring lines alike


def _is_near(frequency: Array, band: tuple[float, float]) -> Array:
    margin = 40 * frequency[1]
    return (frequency > max(band[0] / 4 - margin, 0)) & (frequency < 3 * band[1] + margin)


def distinct(poles: Array, spacing: float) -> Array:
    """The poles, without any that marks the same peak as an earlier one. `spacing` is that of the lines."""
    kept: list[complex] = []
    for pole in poles:
        if all(abs(pole.real - other.real) > max(1.5 * (pole + other).imag, 2 * spacing) for other in kept):
            kept.append(pole)
    return np.array(kept, dtype=complex)


def _above_flanks(power: Array, size: int, chance: float) -> list[tuple[int, float]]:
    """The middle line of each group of `size` lines that stands above both its flanks, and by what factor."""
    stride = max(size // 2, 1)
    totals = np.r_[0, power.cumsum()]
    means = power if size == 1 else (totals[size::stride] - totals[:-size:stride]) / size
    reach = _FLANK * size // stride
    medians = ndimage.median_filter(means, reach, mode="mirror")
    here = np.arange(len(means))
    offset = reach // 2 + 2
    flanks = np.maximum(medians[np.maximum(here - offset, 0)], medians[np.minimum(here + offset, here[-1])])
    background = flanks * size / special.gammaincinv(size, 0.5)  # from the median of noise to its mean
    ratios = means / np.maximum(background, 1e-14 * power.max())

    # The background is itself uncertain, so the ratio of noise follows an F distribution.
    least = 1 / special.fdtri(4 * _FLANK * size, 2 * size, chance)
    is_top = means == ndimage.maximum_filter1d(means, 5)
    tops = np.flatnonzero(is_top & (ratios > max(least, 1.2)))
    return [(int(top) * stride + size // 2, ratios[top]) for top in tops if 1 < top < len(means) - 1]


def _middle_and_width(power: Array, line: int, size: int) -> tuple[float, float]:
    """A peak's middle and half width, in lines, from the quartiles of its area, which noise hardly moves."""
    first = max(line - 12 * size, 0)
    nearby = power[first : line + 12 * size + 1]
    smooth = ndimage.uniform_filter1d(nearby, size)
    top = line - first
    foot = np.quantile(smooth, 0.1)
    is_low = smooth < foot + 0.15 * (smooth[top] - foot)
    below = np.flatnonzero(is_low[:top]).max(initial=-1)
    above = top + 1 + np.flatnonzero(is_low[top + 1 :]).min(initial=len(smooth) - top - 1)
    area = np.r_[0, np.maximum(nearby[below + 1 : above] - foot, 0).cumsum()]
    lower, middle, upper = np.interp(area[-1] * np.array([0.25, 0.5, 0.75]), area, range(len(area)))
    return first + below + 0.5 + middle, max(0.65 * (upper - lower), 0.5)
