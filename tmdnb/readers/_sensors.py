"""What a real sensor adds to a record: an uneven clock, and the ringing of the structure that it stood on."""

from dataclasses import dataclass

import numpy as np

from tmdnb.checks import Array, InputError

MOST_LOST = 0.05  # the share of the samples that may be filled in
SHORT_GAP = 5  # steps; a spline can bridge this many
_FEWEST = 20  # rows, below which a clock's usual step cannot be told


@dataclass(frozen=True, eq=False)
class Clock:
    """The `times` of a column, in s, and the number in the file of each one's row."""

    times: Array
    rows: Array
    where: str
    heading: str

    @property
    def mean_step(self) -> float:
        return float(f"{(self.times[-1] - self.times[0]) / max(len(self.times) - 1, 1):.12g}")

    def is_even(self) -> bool:
        """Whether the times are even, but for the rounding with which they were printed."""
        steps = np.diff(self.times)
        if not len(steps):
            return True
        allowed = 0.1 * self.mean_step
        if len(steps) > _FEWEST and len(np.unique(steps.round(9))) == 2:  # rounded up or down
            allowed = 0.3 * self.mean_step
        if len(steps) > _FEWEST and (steps == 0).mean() > 0.2:  # a clock that ticks slower than the sensor
            allowed = 1.1 * np.median(steps[steps > 0]) if steps.min() == 0 < steps.max() else 0
        line = np.linspace(self.times[0], self.times[-1], len(self.times))
        return self.mean_step > 0 and abs(self.times - line).max() <= allowed

    def uneven(self, fix: str) -> InputError:
        steps = np.diff(self.times)
        usual = np.median(steps)
        worst = int(steps.argmin() if steps.min() < 0 else abs(steps - usual).argmax())
        return InputError(
            f"{self.where}, row {self.rows[worst + 1]}, column {self.heading!r}: the time steps are uneven: "
            f"{steps[worst]:g} s here, and {usual:g} s as a rule. {fix}"
        )


def usual_step(times: Array) -> float:
    """The step between samples, whatever the jitter and the gaps: the median over runs of ten steps."""
    run = 10 if len(times) > 5 * _FEWEST else 1
    return float(np.median(times[run:] - times[:-run])) / run


def resample(clock: Clock, values: Array, longest_gap: float) -> tuple[Array, float, list[str]]:
    """The values (times, channels) at even times, their step in s, and notes on what was done.

    A gap of more than `longest_gap` steps is refused.
    """
    from scipy.interpolate import CubicSpline

    times = clock.times - clock.times[0]
    steps = np.diff(times)
    usual = usual_step(times)
    if len(times) < _FEWEST or usual <= 0 or steps.min() < -usual:
        raise clock.uneven("Keep the rows of one recording, with time rising at one step.")
    # Jitter shortens some steps as much as it lengthens others, so a gap must be longer than that.
    is_gap = steps > max(1.5 * usual, 2.3 * usual - np.percentile(steps, 1))
    lost = float((np.round(steps[is_gap] / usual) - 1).sum())
    if lost > MOST_LOST * len(times) or steps.max() > (longest_gap + 1.5) * usual:
        raise clock.uneven("Too much is missing to fill in. Keep the rows on one side of the gap.")

    even = np.linspace(0, times.max(), len(times) + int(lost))
    step = float(f"{even[1]:.12g}")
    notes = [
        f"The clock is uneven (its steps run from {steps.min():.3g} to {steps.max():.3g} s), so the values "
        f"were resampled every {step:.6g} s with a cubic spline."
    ]
    # Two samples at almost one time would make the spline swing wildly.
    kept = np.r_[True, times[1:] > np.maximum.accumulate(times)[:-1] + 0.1 * usual]
    if not kept.all():
        notes.append(f"Samples that repeat the time of an earlier one were left out: {(~kept).sum():,}.")
    resampled = np.column_stack([CubicSpline(times[kept], column[kept])(even) for column in values.T])
    long_gaps = np.flatnonzero(steps > (SHORT_GAP + 1.5) * usual)
    for i in long_gaps:
        inside = slice(*np.searchsorted(even, times[i : i + 2]))
        resampled[inside] = np.linspace(values[i], values[i + 1], len(resampled[inside]))
    if lost:
        notes.append(f"Lost samples were filled in: {lost:,.0f} of {len(even):,}.")
    if len(long_gaps):
        notes.append(
            f"WARNING: Gaps too long for the spline were bridged by straight lines. The longest lasts "
            f"{steps.max():.3g} s, and begins {times[steps.argmax()]:.6g} s into the record."
        )
    return resampled, step, notes


def ringing_frequency(values: Array, step: float) -> float:
    """The frequency in Hz at which a record rings as a lightly damped structure does, or 0 if it does not.

    The ground shakes over a broad band. A record rings if three narrow bands, each 3% to either side of a
    peak, hold most of its energy. A steady sine is a test signal, and does not count.
    """
    motion = values - values.mean()
    if abs(motion).max() <= 2 * motion.std():
        return 0.0
    energy = abs(np.fft.rfft(motion)) ** 2
    total = energy.sum()
    peaks = []
    for _ in range(3):
        peak = int(energy.argmax())
        peaks.append(peak)
        half_width = max(round(0.03 * peak), 1)
        energy[max(peak - half_width, 0) : peak + half_width + 1] = 0
    cycles = peaks[0]  # in the whole record; with few of them, any band looks narrow
    return cycles / (len(values) * step) if cycles >= 15 and energy.sum() < 0.3 * total else 0.0
