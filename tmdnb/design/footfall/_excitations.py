"""Every footfall load in one form: modal forces at a few complex frequencies, and a rule that sums
the responses.

A steady harmonic is a single frequency. A load that starts and ends is a Fourier series, of "lines" beside
the harmonic's own frequency. A series repeats, and a lightly damped structure would still ring from the last
repeat. So the load is first multiplied by exp(-σt), which moves each line to s = σ + iω, and the response by
exp(σt) afterwards (the exponential window method). No crossing is ever stepped through time.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tmdnb import comfort
from tmdnb.checks import Array
from tmdnb.dampers import Design
from tmdnb.loads.footfall import FASTEST_PACE, Gait
from tmdnb.receptance import state_matrix
from tmdnb.structures import Structure

_WINDOW = 6.0  # σ times the series' period: what rings on from the last repeat is at most exp(-6) of itself


@dataclass(frozen=True, eq=False)
class Series:
    """Lines at `offsets` (complex, rad/s) from a harmonic. `synthesis`, (times, lines), sums their responses.

    `blur` (rad/s) is the least width that a resonance can have under so short a load.
    """

    offsets: Array = field(default_factory=lambda: np.zeros(1, complex))
    synthesis: Array = field(default_factory=lambda: np.ones((1, 1), complex))
    blur: float = 0.0

    @classmethod
    def of_a_crossing(cls, duration: float, lobes: float) -> "Series":
        """For a force that passes so many half waves of a mode in `duration` s."""
        period = 1.5 * duration
        # One small bay on a long path is a short pulse, whose spectrum reaches beyond that of a long sine.
        last = round(max(1.6 * lobes + 8, 2.6 * lobes))
        numbers = np.arange(-last, last + 1)
        offsets = (_WINDOW + 2j * np.pi * numbers) / period
        times = np.linspace(0, duration, round(6 * lobes) + 25)
        return cls(
            offsets, _taper(numbers / (last + 1)) * np.exp(np.outer(times, offsets)) / period, 2 / duration
        )

    @classmethod
    def of_a_step(cls, highest_hz: float, samples_per_cycle: int) -> "Series":
        """For the ringing of modes up to `highest_hz`, from one step to the next."""
        period = 2 / FASTEST_PACE
        count = round(4 * highest_hz * period) + 8
        numbers = np.arange(count) + 0.5
        offsets = (_WINDOW + 2j * np.pi * numbers) / period
        samples = round(samples_per_cycle * highest_hz / FASTEST_PACE) + 16
        times = (np.arange(samples) + 0.5) / (samples * FASTEST_PACE)
        return cls(offsets, 2 * _taper(numbers / count) * np.exp(np.outer(times, offsets)) / period)

    def transform(self, duration: float, shapes: Array) -> Array:
        """The lines of modal forces that are sampled in the middles of equal steps, (cases, times, modes)."""
        count = shapes.shape[1]
        times = duration * (np.arange(count) + 0.5) / count
        return (duration / count * np.exp(-np.outer(self.offsets, times)) @ shapes).transpose(1, 0, 2)


def _taper(place: Array) -> Array:
    """1 over the inner half of the lines, and then falling smoothly, so that the cut series does
    not ripple.
    """
    return np.sin(np.pi * np.minimum(1 - abs(place), 0.5)) ** 2


def _as_it_is(values: Array, cases: Array) -> Array:
    return np.ones_like(values)


@dataclass(frozen=True, eq=False)
class Excitation:
    """The harmonics of a `gait`, in several load cases of which the worst counts.

    `forces` holds the modal forces for 1 N, (lines, cases, modes). If the load may be anywhere, `through`
    gives the cases that pass through some points. `gain` multiplies a case's response, and may depend on that
    response.
    """

    gait: Gait
    forces: Array
    by_factor: bool
    series: Series = field(default_factory=Series)
    through: Callable[[Array], Array] | None = None
    gain: Callable[[Array, Array], Array] = _as_it_is
    strength: Array | float = 1.0  # the part of `forces` that depends on each mode's frequency

    def rates(self, structure: Structure, design: Design, fineness: float = 1.0) -> Array:
        """Pacing rates in Hz that span the gait's band, closest together across each resonance."""
        low, high = self.gait.band_hz
        numbers = self._numbers
        spacing = (0.5 if self.series.blur else 0.25) / fineness  # in half widths of a resonance
        decays = np.r_[structure.damping_ratio * structure.omega, design.damping_ratio * design.omega]
        narrowest = max(decays.min() + self.series.blur, 1e-9) / (2 * np.pi * numbers[-1])
        count = round((high - low) / (spacing * narrowest)) + 8
        if count <= 100:
            return np.union1d(np.linspace(low, high, count), self.gait.corners_hz)

        poles = np.linalg.eigvals(state_matrix(structure, design))
        poles = np.outer(poles - self.series.blur, 1 / (2 * np.pi * numbers)).ravel()
        poles = poles[(poles.imag > 0.7 * low) & (poles.imag < 1.3 * high)]
        near = np.outer(poles.real, [-16, -8, -4, -2, -1, 0, 1, 2, 4, 8, 16]) + poles.imag[:, None]
        marks = np.union1d(np.linspace(low, high, 40), near[(near > low) & (near < high)])
        distances = abs(1j * marks[:, None] - poles).min(axis=1, initial=(high - low) / 4)
        steps = np.r_[0, np.cumsum(np.diff(marks) * (1 / distances[1:] + 1 / distances[:-1]) / (2 * spacing))]
        rates = np.interp(np.linspace(0, steps[-1], round(steps[-1]) + 2), steps, marks)
        return np.union1d(rates, self.gait.corners_hz)

    def amplitudes(self, rates: Array) -> Array:
        """Each harmonic's force in N, (rates, harmonics)."""
        return self.gait.harmonics(rates)

    def lines(self, rates: Array) -> Array:
        """The complex frequencies in rad/s, (lines, rates, harmonics)."""
        return self.series.offsets[:, None, None] + 2j * np.pi * self._frequencies(rates)

    def acceleration(self, s: Array, displacement: Array, initial: Callable[[], Array]) -> Array:
        """From the displacement at the lines `s`.

        `initial` gives the velocity that an impulse would cause.
        """
        return s**2 * displacement

    def in_time(self, lines: Array, every: int = 1) -> Array:
        """The sum of the series at each time, along the first axis."""
        if len(lines) == 1:
            return lines
        synthesis = self.series.synthesis[::every].astype(lines.dtype)
        return (synthesis @ lines.reshape(len(lines), -1)).reshape(len(synthesis), *lines.shape[1:])

    def size(self, histories: Array, rates: Array, by_factor: bool) -> Array:
        """The peak or the response factor, (rates, …), of `histories` (times, rates, harmonics, …).

        The harmonics' crests are taken to coincide, which errs on the safe side.
        """
        weights = self._weights(rates, by_factor)
        parts = abs(histories).max(axis=0) * weights.reshape(*weights.shape, *[1] * (histories.ndim - 3))
        return np.sqrt((parts**2).sum(axis=1)) if by_factor else parts.sum(axis=1)

    def shares(self, lines: Array, rates: Array, by_factor: Array) -> Array:
        """Weights w with which `size` changes by the fraction Re Σ w δ(lines); all are (lines, rows,
        harmonics).
        """
        histories = self.in_time(lines)
        when = abs(histories).argmax(axis=0)
        crests = np.take_along_axis(histories, when[None], axis=0)[0]
        squared = (self._weights(rates, True) * abs(crests)) ** 2
        parts = np.where(by_factor[:, None], squared, self._weights(rates, False) * abs(crests))
        shares = parts / (parts.sum(axis=1, keepdims=True) * crests)
        return self.series.synthesis[when].transpose(2, 0, 1) * shares

    def _frequencies(self, rates: Array) -> Array:
        return np.outer(rates, self._numbers)

    @cached_property
    def _numbers(self) -> Array:
        return np.arange(1, self.amplitudes(np.array(self.gait.band_hz)).shape[1] + 1)

    def _weights(self, rates: Array, by_factor: bool) -> Array:
        if not by_factor:
            return self.amplitudes(rates)
        felt = self.amplitudes(rates) * comfort.floor_weighting(self._frequencies(rates))
        return felt / (np.sqrt(2) * comfort.PERCEPTION)


@dataclass(frozen=True, eq=False)
class Impulse(Excitation):
    """The impulse of one step. `forces` holds each mode's, in N·s. The fastest pace is the worst."""

    def rates(self, structure: Structure, design: Design, fineness: float = 1.0) -> Array:
        return np.array([FASTEST_PACE])

    def lines(self, rates: Array) -> Array:
        return self.series.offsets[:, None, None] + np.zeros((len(rates), 1))

    def acceleration(self, s: Array, displacement: Array, initial: Callable[[], Array]) -> Array:
        return s**2 * displacement - initial()  # without the spike of the impulse itself

    def in_time(self, lines: Array, every: int = 1) -> Array:
        return super().in_time(lines, every).real

    def size(self, histories: Array, rates: Array, by_factor: bool) -> Array:
        if by_factor:
            return np.sqrt((histories[:, :, 0] ** 2).mean(axis=0, dtype=float)) / comfort.PERCEPTION
        return abs(histories[:, :, 0]).max(axis=0).astype(float)

    def shares(self, lines: Array, rates: Array, by_factor: Array) -> Array:
        histories = self.in_time(lines)[:, :, 0]
        at_the_crest = abs(histories) == abs(histories).max(axis=0)
        counted = histories * (by_factor | at_the_crest)
        return (self.series.synthesis.T @ (counted / (counted**2).sum(axis=0)))[:, :, None]
