"""The worst response to one excitation: over every pacing rate, load case and place.

A coarse table finds each peak, and the high ones are then followed to their tops.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from tmdnb.checks import Array
from tmdnb.dampers import Design
from tmdnb.design.footfall._excitations import Excitation
from tmdnb.design.footfall._places import Grid, around
from tmdnb.receptance import Receptance
from tmdnb.structures import Structure

_COARSE = 0.75  # the coarse table may show only this share of a peak's height
_MOST_PEAKS = 40
_MOST_CASES = 60  # of a load that stands anywhere, those that are followed over the whole structure
_SAMPLE = 30  # points that stand for all, besides the modes' crests
_MOST_WORK = 2e9  # multiplications, above which even a whole table is read mostly at its peaks
_BLOCK = 2_000_000  # values that are held at once


@dataclass(frozen=True, eq=False)
class Spots:
    """Pairs of a load case and a point.

    `forces` is (lines, spots, modes); `cases` numbers them, for a gain.
    """

    forces: Array
    cases: Array
    points: Array

    def few(self, dampers: int) -> "Spots":
        """Of a survey's spots, the four highest, and the last ones, which are those of the
        dampers' strokes.
        """
        count = len(self.cases)
        kept = np.union1d(np.arange(min(count, 4)), np.arange(count - dampers, count)).astype(int)
        return Spots(self.forces[:, kept], self.cases[kept], self.points[kept])

    def times(self, factors: Array | float) -> "Spots":
        """With each mode's force multiplied."""
        return Spots(factors * self.forces, self.cases, self.points)

    def plus(self, other: "Spots") -> "Spots":
        """Both sets, with each pair once."""
        forces = np.concatenate([self.forces, other.forces], axis=1)
        cases = np.r_[self.cases, other.cases]
        points = np.vstack([self.points, other.points])
        keys = np.column_stack([points, forces[len(forces) // 2].real])
        kept = np.sort(np.unique(keys, axis=0, return_index=True)[1])
        return Spots(forces[:, kept], cases[kept], points[kept])


@dataclass(frozen=True, eq=False)
class Survey:
    """The greatest `response` and each damper's greatest stroke (m), with the `spots` where the high
    peaks are.

    The greatest response is at `rate_hz` and `point`. `by_rate` and `by_point` are from the coarse table.
    """

    response: float
    strokes: Array
    rate_hz: float
    point: Array
    spots: Spots
    rates_hz: Array
    by_rate: Array
    by_point: Array


def table(
    load: Excitation,
    structure: Structure,
    design: Design,
    rates: Array,
    forces: Array,
    shapes: Array,
    reading: Callable[[Excitation, Array, Array, Array], Array] | None = None,
) -> tuple[Array, Array]:
    """The response (rates, cases, points) and the strokes (rates, cases, dampers), before any gain."""
    reading = reading or _at_points
    s = load.lines(rates)
    receptance = Receptance(structure, design, s)
    shapes = _single(shapes)
    per_case = s[0].size * max(len(load.series.synthesis), len(s)) * max(shapes.shape)
    blocks = min(
        forces.shape[1], 1 + per_case * forces.shape[1] // (_BLOCK * (1 if reading is _at_points else 6))
    )
    responses, strokes = [], []
    for block in np.array_split(forces[:, None, None], blocks, axis=3):
        motion, travel = receptance.motion(block)
        modal = load.acceleration(s[..., None, None], motion, partial(np.divide, block, structure.modal_mass))
        histories = load.in_time(_single(modal))
        responses.append(reading(load, histories, rates, shapes))
        strokes.append(load.size(load.in_time(travel), rates, False))
    return np.concatenate(responses, axis=1), np.concatenate(strokes, axis=1)


def _single(values: Array) -> Array:
    """Single precision is ample here, and twice as quick.

    The small offset keeps out subnormals, which are slow.
    """
    return (values + 1e-12 * abs(values.real).max()).astype(
        np.complex64 if np.iscomplexobj(values) else np.float32
    )


def _at_points(load: Excitation, histories: Array, rates: Array, shapes: Array) -> Array:
    """From modal histories, (times, rates, harmonics, cases, modes), to the response (rates,
    cases, points).
    """
    by_mode = np.ascontiguousarray(histories.reshape(-1, shapes.shape[1]).T)
    by_point = (shapes @ by_mode.view(np.float32)).view(
        by_mode.dtype
    )  # real and imaginary parts side by side
    return load.size(np.moveaxis(by_point.reshape(-1, *histories.shape[:-1]), 0, -1), rates, load.by_factor)


def _at_peaks(load: Excitation, histories: Array, rates: Array, shapes: Array, with_flanks: bool) -> Array:
    """A sample of the points shows at which rates each case peaks, and only those are read at all points.

    The other rates are left at 0 or, `with_flanks`, have the sample's values.
    """
    scattered = (np.arange(_SAMPLE) * 0.618034 % 1 * len(shapes)).astype(int)
    sample = np.union1d(scattered, abs(shapes).argmax(axis=0))
    sampled = _at_points(load, histories[::2], rates, shapes[sample])
    heights = sampled.max(axis=2)
    padded = np.pad(heights, ((1, 1), (0, 0)))
    is_peak = (heights >= padded[:-2]) & (heights >= padded[2:]) & (heights >= 0.8 * heights.max(axis=0))
    at_rate, case = np.nonzero(is_peak)
    chosen = histories[:, at_rate, :, case].transpose(1, 0, 2, 3)[:, :, :, None]
    responses = np.zeros((*heights.shape, len(shapes)))
    if with_flanks:
        responses[:, :, sample] = sampled
    responses[at_rate, case] = _at_points(load, chosen, rates[at_rate], shapes)[:, 0]
    return responses


def paired_table(
    load: Excitation, structure: Structure, design: Design, rates: Array, forces: Array, shapes: Array
) -> tuple[Array, Array]:
    """As `table`, but each case is read at a point of its own: (rates, cases), and the strokes."""
    s = load.lines(rates)
    receptance = Receptance(structure, design, s.reshape(len(s), -1))
    motion, travel = receptance.paired(forces, shapes)
    felt = load.acceleration(
        s[..., None],
        motion.reshape(*s.shape, -1),
        lambda: (forces * shapes / structure.modal_mass).sum(axis=2)[:, None, None],
    )
    # A stroke's envelope is smooth, and each damper has one, so they are read at only every third time.
    strokes = load.in_time(travel.reshape(*s.shape, *travel.shape[2:]), every=3 if load.series.blur else 1)
    return load.size(load.in_time(felt), rates, load.by_factor), load.size(strokes, rates, False)


def survey(
    load: Excitation,
    structure: Structure,
    design: Design,
    grid: Grid,
    *,
    floor: float = 0.0,
    whole: bool = False,
    limit: float = np.inf,
) -> Survey:
    """A peak that cannot reach `floor` is left as the coarse table has it.

    An infinite floor leaves the strokes too. Near the `limit`, more peaks are followed. For crossings of a
    large plan, `by_rate` and `by_point` are complete only with `whole`.
    """
    rates = load.rates(structure, design)
    forces, by_point = _cases(load, structure, design, grid, rates)
    reading: Callable[..., Array] = _at_points
    if load.series.blur > 0 and len(grid.points) > 4 * _SAMPLE:
        work = load.lines(rates)[0].size * len(load.series.synthesis) * forces[0].size * len(grid.points)
        if not whole or work > _MOST_WORK:
            reading = partial(_at_peaks, with_flanks=whole)
    responses, strokes = table(load, structure, design, rates, forces, grid.shapes, reading)
    gains = load.gain(responses.max(axis=(0, 2)), np.arange(forces.shape[1]))[:, None]
    responses *= gains
    strokes *= gains
    worst = responses.max(axis=1)

    peaks = _coarse_peaks(responses, rates, forces, grid)
    most = _MOST_PEAKS if _COARSE * limit < peaks[0].height < 1.05 * limit else _MOST_PEAKS // 3
    for level in range(1, 4):
        low = _COARSE ** (1 / 4 ** (level - 1)) * max(floor, peaks[0].height)
        heights = np.array([peak.height for peak in peaks[: most // level]])
        # In a symmetric structure, a peak's mirror image has just the same height.
        is_new = np.r_[True, heights[1:] < (1 - 1e-5) * heights[:-1]]
        for i in np.flatnonzero(is_new & (heights >= low)):
            peaks[i] = peaks[i].closer(load, structure, design, grid.cell / 3**level)
        peaks.sort(key=lambda peak: -peak.height)
    highest = peaks[0]

    greatest = strokes.max(axis=(0, 1))
    for j, point in enumerate(design.points):
        r, case = divmod(int(strokes[:, :, j].argmax()), strokes.shape[1])
        peaks.append(_Peak(0.0, rates[r], 0.0, case, forces[:, case], point))
        if floor < np.inf:
            finer = np.clip(rates[r] + _spacing(rates, r) * np.linspace(-1, 1, 13), *load.gait.band_hz)
            travel = table(load, structure, design, finer, forces[:, [case]], grid.shapes[:1])[1]
            greatest[j] = gains[case, 0] * travel[:, 0, j].max()
    spots = Spots(
        np.stack([peak.forces for peak in peaks], axis=1),
        np.array([peak.case for peak in peaks]),
        np.array([peak.point for peak in peaks]),
    )
    by_rate, by_point = worst.max(axis=1), np.maximum(by_point, worst.max(axis=0))
    return Survey(
        float(highest.height), greatest, highest.rate, highest.point, spots, rates, by_rate, by_point
    )


def _cases(
    load: Excitation, structure: Structure, design: Design, grid: Grid, rates: Array
) -> tuple[Array, Array]:
    """The forces of the cases to tabulate; and, for a load that stands anywhere, each point's own
    response.
    """
    forces, by_point = load.forces, np.zeros(len(grid.points))
    if load.through and forces.shape[1] == len(grid.points) > _MOST_CASES:
        # The worst places for a standing load are among those that move most under it.
        own = paired_table(load, structure, design, rates, forces, grid.shapes)[0]
        by_point = own.max(axis=0)
        crests = (own >= own[:, grid.neighbours].max(axis=2)) * own
        forces = forces[:, np.argsort(-crests.max(axis=0) - 1e-3 * by_point, kind="stable")[:_MOST_CASES]]
    if load.through and len(design.mass):  # a damper's stroke is greatest with the load on the damper
        forces = np.concatenate([forces, load.through(design.points)], axis=1)
    return forces, by_point


def _coarse_peaks(responses: Array, rates: Array, forces: Array, grid: Grid) -> list["_Peak"]:
    """The entries that are at least as high as the rates beside them and the points around them,
    highest first.
    """
    worst = responses.max(axis=1)
    padded = np.pad(worst, ((1, 1), (0, 0)))
    at_rate, at_point = np.nonzero(
        (worst >= padded[:-2]) & (worst >= padded[2:]) & (worst >= _COARSE * worst.max())
    )
    heights = worst[at_rate, at_point]
    is_peak = heights >= worst[at_rate[:, None], grid.neighbours[at_point]].max(axis=1)
    order = np.flatnonzero(is_peak)[np.argsort(-heights[is_peak], kind="stable")[:_MOST_PEAKS]]
    peaks = []
    for r, p in zip(at_rate[order], at_point[order], strict=True):
        case = int(responses[r, :, p].argmax())
        peaks.append(_Peak(worst[r, p], rates[r], _spacing(rates, r), case, forces[:, case], grid.points[p]))
    return peaks


def _spacing(rates: Array, index: int) -> float:
    return float(np.diff(rates[max(index - 1, 0) : index + 2]).max(initial=0))


@dataclass(frozen=True, eq=False)
class _Peak:
    height: float
    rate: float
    spacing: float  # of the rates at which it was found
    case: int
    forces: Array
    point: Array

    def closer(self, load: Excitation, structure: Structure, design: Design, cell: Array) -> "_Peak":
        """The same peak, from rates and points that are three times as close together."""
        spacing = self.spacing / 3
        rates = np.unique(np.clip(self.rate + spacing * np.arange(-2, 3), *load.gait.band_hz))
        points = around(structure, self.point, cell, 5)
        forces = self.forces[:, None]
        if load.through:
            forces = np.concatenate([forces, load.through(around(structure, self.point, cell, 3))], axis=1)
        responses = table(load, structure, design, rates, forces, structure.shape_at(points))[0]
        r, c, p = np.unravel_index(responses.argmax(), responses.shape)
        height = responses[r, c, p : p + 1]
        height = height * load.gain(height, np.array([self.case]))
        return _Peak(height.item(), rates[r], spacing, self.case, forces[:, c], points[p])
