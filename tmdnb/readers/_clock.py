"""A column of times, and how values are resampled when it jitters, drifts or skips."""

from dataclasses import dataclass

import numpy as np

from tmdnb.checks import Array, InputError

_MOST_LOST = 0.05  # the share of the samples that may be filled in
SHORT_GAP = 5  # steps; a spline can bridge this many
_FEWEST = 20  # rows, below which a clock's usual step cannot be told


@dataclass(frozen=True, eq=False)
class Clock:
    """The `times` of a column, in s, and the number in the file of each one's row."""

    times: Array
    rows: Array
    where: str
    heading: str

    def even_step(self) -> float:
        """The step in s if the times are even but for the rounding of their digits, or else 0."""
        steps = np.diff(self.times)
        if not len(steps) or steps.min() < 0 or not steps.any():
            return 0.0
        step = (self.times[-1] - self.times[0]) / len(steps)
        off_the_line = abs(self.times - self.times[0] - step * np.arange(len(self.times))).max()
        allowed = 0.1 * step
        ticks = np.flatnonzero(steps)
        if len(ticks) > _FEWEST and len(ticks) < 0.8 * len(steps):  # the clock ticks slower than the sensor
            allowed = 3 * np.median(steps[ticks])
            step = (self.times[ticks[-1] + 1] - self.times[ticks[0] + 1]) / (ticks[-1] - ticks[0])
        elif len(steps) > _FEWEST and len(np.unique(steps.round(9))) == 2:  # rounded up or down
            allowed = 0.3 * step
        return float(f"{step:.12g}") if off_the_line <= allowed else 0.0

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
    if lost > _MOST_LOST * len(times) or steps.max() > (longest_gap + 1.5) * usual:
        raise clock.uneven("Too much is missing to fill in. Keep the rows on one side of the gap.")

    # Two samples at almost one time would make the spline swing wildly.
    kept = np.r_[True, times[1:] > np.maximum.accumulate(times)[:-1] + 0.1 * usual]
    even = np.linspace(0, times.max(), kept.sum() + int(lost))
    step = float(f"{even[1]:.12g}")
    notes = [
        f"The clock jitters, drifts or skips (its steps run from {steps.min():.5g} to {steps.max():.5g} s), "
        f"so the values were resampled every {step:.6g} s with a cubic spline."
    ]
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
