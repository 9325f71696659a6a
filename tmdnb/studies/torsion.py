"""Paper 2's study: a swaying, twisting tower in correlated wind, with three layouts of dampers."""

from dataclasses import dataclass, replace

import numpy as np

from tmdnb import wind
from tmdnb.checks import Array
from tmdnb.loads import Force, Load, Moment, fade_in, time_axis
from tmdnb.probes import Probe
from tmdnb.time_history import check_work

RESPONSES = ("displacement", "twist", "acceleration")
SOURCES = (Force(), Moment())
BATCH = 64


def probes(radius: float) -> list[Probe]:
    """Eq. 8's three responses: Y, θ', and Y'' + r θ'' at `radius` metres from the centre."""
    return [Probe(), Probe(quantity="velocity", slope=True), Probe(radius, "acceleration")]


@dataclass(frozen=True)
class Storm:
    """Samples of Eq. 6's force (N) and moment, each `start_up + duration` seconds long.

    The load fades in over the first half of the start-up. Every correlation is made of the same two sets of
    unit histories, so that differences between designs are not differences between winds.
    """

    spectrum: wind.Spectrum
    force_std: float
    eccentricity: float
    samples: int
    seed: int
    duration: float
    start_up: float
    step: float
    first_sample: int = 0

    def batches(self) -> list["Storm"]:
        """The same samples in parts, so that memory does not grow with their number."""
        check_work(self.samples, len(time_axis(self.start_up + self.duration, self.step)))
        return [
            replace(self, samples=min(BATCH, self.samples - start), first_sample=self.first_sample + start)
            for start in range(0, self.samples, BATCH)
        ]

    @property
    def time(self) -> Array:
        return time_axis(self.start_up + self.duration, self.step, histories=4 * self.samples)

    def unit_histories(self) -> Array:
        """F₁ and F₂ before the fade, (2, samples, times). They repeat with the record's length."""
        arguments = self.spectrum, self.samples, self.time[-1], self.step, self.seed
        return np.array([wind.unit_histories(*arguments, stream, self.first_sample) for stream in (0, 1)])

    def load(self, correlation: float) -> Load:
        first, second = self.unit_histories()
        values = wind.force_and_moment(first, second, correlation, self.force_std, self.eccentricity)
        values *= fade_in(self.time, self.start_up / 2)
        return Load(SOURCES, values, self.step)
