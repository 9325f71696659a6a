"""The windows of frequency in which modes are fitted, and the data that each holds."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from tmdnb.checks import Array
from tmdnb.identification._likelihood import Lines, decay_transforms
from tmdnb.identification._peaks import distinct, find_peaks, peaks_near, peaks_under_tones

MOST_MODES = 8  # in one window
SPARE_LINES = 7  # that a piece needs in a window, besides one for each mode
_REACH = 50  # half widths of a peak, to each side, that its window covers if there is room
_CORE = 4  # half widths; peaks whose cores overlap share a window
_LEAST_LINES = 40  # to each side of a peak, if there is room
_POOL_ABOVE = 250  # lines in a window
_POOL_SHARE = 1 / 7  # a pool's width over its distance from the nearest pole
_MOST_DIRECTIONS = 4


@dataclass(frozen=True, eq=False)
class Window:
    """The transforms of a record's pieces between two frequencies, in the directions that hold a peak."""

    span: tuple[float, float]  # Hz
    peaks: Array  # rough poles inside the window
    neighbours: Array  # the nearest rough pole on each side of it
    frequencies: list[Array]  # Hz, for each piece
    transforms: list[Array]  # (lines, directions), for each piece
    samples: list[int]  # in each piece
    step: float  # s
    to_channels: Array  # (directions, channels): turns the transforms back into the record's channels

    def lines(self, poles: Array) -> Lines:
        """The data to fit. Pooling the lines of a long record keeps the work independent of its length."""
        floor = 1e-7 * max(np.max(abs(part) ** 2) for part in self.transforms)  # for a record with no noise
        pools = []
        smooth = []
        rows: list[slice] = []
        for piece, (frequency, transform) in enumerate(zip(self.frequencies, self.transforms, strict=True)):
            starts = _pool_starts(frequency, poles)
            count = np.diff(starts, append=len(frequency))
            centre = np.add.reduceat(frequency, starts) / count
            mean = np.add.reduceat(transform, starts) / count[:, None]
            deviations = np.split(transform - np.repeat(mean, count, axis=0), starts[1:])
            scatter = np.array([part.T @ part.conj() for part in deviations])
            scatter += floor * count[:, None, None] * np.eye(mean.shape[1])
            pools.append((centre, count, mean, scatter))
            first = rows[-1].stop if rows else 0
            rows.append(slice(first, first + len(starts)))
            smooth.append(self._smooth_terms(centre, self.samples[piece]))
        centre, count, mean, scatter = map(np.concatenate, zip(*pools, strict=True))
        return Lines(centre, count, mean, scatter, rows, self.samples, smooth, self.step, self.span)

    def _smooth_terms(self, frequency: Array, samples: int) -> Array:
        """A straight line in frequency, and the tails of a drift and of the neighbouring modes' decays."""
        line = np.column_stack([np.ones(len(frequency)), frequency / frequency.mean() - 1])
        drift = 1 / np.expm1(-2j * np.pi * self.step * frequency)
        tails = decay_transforms(self.neighbours, frequency, samples, self.step)
        terms = np.column_stack([line, 1j * line, drift, tails])
        return terms / np.linalg.norm(terms, axis=0)


def _pool_starts(frequency: Array, poles: Array) -> Array:
    if len(frequency) <= _POOL_ABOVE:
        return np.arange(len(frequency))
    spacing = frequency[1] - frequency[0]
    distance = np.full(len(frequency), (frequency[-1] - frequency[0]) / 4)
    for pole in poles:
        distance = np.minimum(distance, abs(frequency - pole))
    pools_per_line = np.minimum(spacing / (_POOL_SHARE * distance + 1e-300), 1)
    return np.flatnonzero(np.diff(np.floor(pools_per_line.cumsum()), prepend=-1))


def _rough_poles(pieces: list[Array], step: float, band: tuple[float, float], decaying: bool) -> Array:
    """The peaks of the spectrum, and those that a decay's long tail or a tone's spike would hide."""
    peaks = peaks_near(pieces, step, band)
    longest = max(map(len, pieces))
    spacing = 1 / (longest * step)
    if decaying:
        length = longest // 4
        while length >= 64:  # a mode that dies quickly shows only at the start of a decay
            early = peaks_near([piece[:length] for piece in pieces], step, band)
            peaks = distinct(np.r_[peaks, early], spacing)
            length //= 4
        return peaks
    is_spike = _is_spike(peaks, spacing)
    if not is_spike.any():
        return peaks
    hidden = peaks_under_tones(pieces[0], step, band, peaks[is_spike].real)
    broad = hidden[hidden.imag > 3 * spacing]
    return np.r_[peaks[is_spike], distinct(np.r_[peaks[~is_spike], broad], spacing)]


def _is_spike(peaks: Array, spacing: float) -> Array:
    """Whether each peak is one line wide, in a record long enough to resolve most modes."""
    return (peaks.imag < 1.5 * spacing) & (peaks.real > 100 * spacing)


def find_windows(pieces: list[Array], step: float, band: tuple[float, float], decaying: bool) -> list[Window]:
    """A window for each group of peaks in or near the band. A window may reach beyond the band."""
    peaks = _rough_poles(pieces, step, band, decaying)
    spacing = 1 / (max(map(len, pieces)) * step)
    transforms = [fft.rfft(piece, axis=0, norm="ortho") for piece in pieces]

    groups = _groups(peaks, spacing)
    windows = []
    for number, group in enumerate(groups):
        if (group.real + 2 * group.imag).max() < band[0] or (group.real - 2 * group.imag).min() > band[1]:
            continue
        reach = np.minimum(np.maximum(_REACH * group.imag, _POOL_ABOVE / 2 * spacing), 0.5 * group.real)
        reach = np.maximum(reach, _LEAST_LINES * spacing)
        low = max((group.real - reach).min(), 0.3 * group[0].real, 1.5 * spacing)
        high = min((group.real + reach).max(), 0.5 / step - spacing / 2)
        neighbours = []
        if number > 0:
            neighbours.append(groups[number - 1][-1])
            low = max(low, _border(group[0], neighbours[-1]))
        if number + 1 < len(groups):
            neighbours.append(groups[number + 1][0])
            high = min(high, _border(group[-1], neighbours[-1]))
        samples = list(map(len, pieces))
        window = _cut(transforms, samples, step, (low, high), group, np.array(neighbours, dtype=complex))
        if window:
            windows.append(window)
    return windows


def _groups(peaks: Array, spacing: float) -> list[Array]:
    """The peaks in rising frequency, split wherever two are well apart."""
    peaks = np.sort(peaks)
    cores = np.maximum(np.minimum(_CORE * peaks.imag, 0.2 * peaks.real), 8 * spacing)
    # A spike takes little from a mode's window, so it is better inside that window than cutting it short.
    is_spike = _is_spike(peaks, spacing)
    room = np.where(is_spike[:-1] != is_spike[1:], 2, 1) * (cores[:-1] + cores[1:])
    apart = np.diff(peaks.real) > room
    groups = np.split(peaks, np.flatnonzero(apart) + 1) if len(peaks) else []
    return [part for group in groups for part in _small_groups(group)]


def _small_groups(group: Array) -> list[Array]:
    """A crowded group, cut at its widest gaps until each part leaves room for a hidden mode or two."""
    if len(group) <= MOST_MODES - 2:
        return [group]
    cut = np.diff(group.real).argmax() + 1
    return _small_groups(group[:cut]) + _small_groups(group[cut:])


def _border(peak: complex, neighbour: complex) -> float:
    """Where a window stops short of the next group: halfway, or further from the broader of the two peaks."""
    share = np.clip(peak.imag / (peak.imag + neighbour.imag), 0.25, 0.75)
    return peak.real + share * (neighbour.real - peak.real)


def _cut(
    whole: list[Array],
    lengths: list[int],
    step: float,
    span: tuple[float, float],
    peaks: Array,
    others: Array,
) -> Window | None:
    """The window's part of each piece that has lines enough there, along the principal directions."""
    frequencies, transforms, samples = [], [], []
    for transform, length in zip(whole, lengths, strict=True):
        inside = np.arange(np.ceil(span[0] * length * step), span[1] * length * step).astype(int)
        if len(inside) >= SPARE_LINES + len(peaks):
            frequencies.append(inside / (length * step))
            transforms.append(transform[inside])
            samples.append(length)
    if not samples:
        return None

    # Scale each channel by its own background, so that its unit does not matter.
    stacked = np.concatenate(transforms)
    levels = np.maximum(np.quantile(abs(stacked), 0.3, axis=0), 1e-9 * abs(stacked).max(axis=0) + 1e-300)
    scaled = stacked / levels
    strengths, directions = np.linalg.eigh((scaled.T @ scaled.conj()).real)
    directions = directions[:, strengths > 1e-6 * strengths[-1]][:, ::-1][:, :_MOST_DIRECTIONS]

    # A further direction is of use only if it holds a peak of its own.
    longest = int(np.argmax(samples))
    power = abs(transforms[longest] / levels @ directions) ** 2
    useful = [k == 0 or _has_peak(frequencies[longest], power[:, k]) for k in range(power.shape[1])]
    directions = directions[:, useful]
    sizes = np.quantile(abs(scaled @ directions), 0.3, axis=0)
    sizes = np.maximum(sizes, 1e-4 * abs(scaled @ directions).max(axis=0))
    transforms = [transform / levels @ directions / sizes for transform in transforms]
    to_channels = sizes[:, None] * directions.T * levels
    return Window(span, peaks, others, frequencies, transforms, samples, step, to_channels)


def _has_peak(frequency: Array, power: Array) -> bool:
    if len(power) < 64:  # too few lines for flanks
        return power.max() > 8 * np.median(power)
    return len(find_peaks(frequency, power[:, None], chance=0.02)) > 0
