"""A user's storeys under a user's records: the time step, the modes to keep, and the peaks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import ceil

import numpy as np
from scipy.signal import lfilter

from tmdnb.checks import Array, InputError, fraction, not_negative, one_of, positive, whole
from tmdnb.dampers import Damper
from tmdnb.loads import Force, Ground, Load
from tmdnb.probes import Probe
from tmdnb.readers import Record, Storeys
from tmdnb.structures import Structure
from tmdnb.time_history import LEAST_STEPS_PER_PERIOD, simulate

__all__ = [
    "MAX_MODES",
    "MAX_STEPS",
    "STEPS_PER_FIRST_PERIOD",
    "TARGETS",
    "BuildingPeaks",
    "Motion",
    "Peaks",
    "Shaking",
    "Target",
]

MAX_STEPS = 12_000_000
MAX_MODES = 100
STEPS_PER_FIRST_PERIOD = (40, 200)  # the least that will do, and what is taken if the record is not too long
TARGETS = {"displacement": "m", "drift": "m", "acceleration": "m/s²", "base_shear": "N"}
_CHEAP_STEPS = 400_000
_BLOCK = 20_000  # time steps for which every mode's history is held at once
_FLOOR_VALUES = 100_000_000  # beyond so many floors × steps, floors are read only at the record's own step
_STEPS_PER_STOP_PERIOD = 100  # so that the history of a damper's force shows each impact


@dataclass(frozen=True, eq=False)
class Motion:
    """The top's displacement relative to the ground, and the first damper's stroke if there is one, in m;
    the top's absolute acceleration, in m/s²; and the sum of the dampers' forces on the building, in N.

    `pulls` has each damper's force, and `peak_strokes` and `peak_stop_forces` its greatest stroke and impact.
    """

    top: Array
    stroke: Array
    acceleration: Array = field(default_factory=lambda: np.zeros(0))
    pull: Array = field(default_factory=lambda: np.zeros(0))
    pulls: Array = field(default_factory=lambda: np.zeros((0, 0)))
    peak_strokes: Array = field(default_factory=lambda: np.zeros(0))
    peak_stop_forces: Array = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True, eq=False)
class BuildingPeaks:
    """The largest sizes in time: of each storey's drift (m) and each floor's absolute acceleration (m/s²),
    bottom first; of the top's displacement and the stroke (m); and of the first storey's spring force (N)."""

    drifts: Array
    accelerations: Array
    displacement: float
    stroke: float
    base_shear: float

    @property
    def drift(self) -> float:
        return float(self.drifts.max())

    @property
    def acceleration(self) -> float:
        return float(self.accelerations[-1])


Peaks = BuildingPeaks  # kept for compatibility


@dataclass(frozen=True, eq=False)
class Shaking:
    """`structure` has the modes that the load's step can follow. The others of `full` are too stiff or too
    damped to resonate with the record, so they move the top statically, by `residual` metres for a unit of
    load. The load has `parts` steps for each of the record's."""

    structure: Structure
    load: Load
    residual: float
    full: Structure | None = None
    parts: int = 1

    @classmethod
    def of(
        cls,
        storeys: Storeys,
        record: Record,
        damping_ratio: float,
        force_storey: int = 0,
        ring_down: float = 0.0,
        *,
        proportional: bool = False,
    ) -> "Shaking":
        """A force acts on `force_storey`, counted from 1 at the bottom; 0 is the top. `ring_down` adds so
        many seconds with no load. With `proportional`, `damping_ratio` is the first mode's and the others'
        grow with their frequencies, as for dashpots in proportion to the storeys' springs."""
        whole("force_storey", force_storey, least=0, most=len(storeys.table))
        full = storeys.structure(len(storeys.table), damping_ratio)
        source = Ground() if record.is_ground else Force(_floors(full)[force_storey - 1])
        count = len(record.values) + ceil(not_negative("ring_down", ring_down) / record.step)
        parts = _parts_of_a_step(count, record.step, full.frequency_hz[0])
        step, between = record.step / parts, np.arange((count - 1) * parts + 1) / parts
        values = np.interp(between, np.arange(len(record.values)), record.values, right=0)
        ratios = damping_ratio * (full.omega / full.omega[0]) ** proportional
        return cls._following(full, ratios, Load.single(source, values, step), parts)

    @classmethod
    def _following(cls, full: Structure, ratios: Array, load: Load, parts: int) -> "Shaking":
        followed = (full.frequency_hz[: len(ratios)] * load.step * LEAST_STEPS_PER_PERIOD <= 1) & (ratios < 1)
        kept = min(int(followed.sum()), MAX_MODES)
        static = full.shapes(_floors(full)[-1])[0] * load.sources[0].modal(full) / _stiffness(full)
        structure = replace(full.only(np.arange(kept)), damping_ratio=ratios[:kept])
        return cls(structure, load, static[kept:].sum(), full, parts)

    @property
    def top(self) -> float:
        return self.structure.extent[0][1]

    def lowest(self, count: int) -> Structure:
        """The building with at most so many of the modes that are followed."""
        return self.structure.only(np.arange(min(count, self.structure.mode_count)))

    def shifted(self, error: float | Array) -> "Shaking":
        """The same, with every frequency of the building wrong by the fraction `error`.

        Several errors are those of the lowest modes, and the last of them holds for all higher ones.
        """
        full = self.full or self.structure
        factors = [positive("1 + error", 1 + each) for each in np.ravel(error)][: full.mode_count]
        full = replace(full, omega=np.pad(factors, (0, full.mode_count - len(factors)), "edge") * full.omega)
        return self._following(full, self.structure.damping_ratio, self.load, self.parts)

    def simplified(self, count: int) -> "Shaking":
        """A quick likeness, with at most so many modes followed, at the longest step that suits them."""
        ratios = self.structure.damping_ratio[:count]
        frequencies = self.structure.frequency_hz
        needed = (
            max(1.2 * LEAST_STEPS_PER_PERIOD * frequencies[len(ratios) - 1], 80 * frequencies[0])
            * self.load.step
        )
        stride = max(
            n for n in range(1, self.parts + 1) if n == 1 or (self.parts % n == 0 and n * needed <= 1)
        )
        load = Load(self.load.sources, self.load.values[:, :, ::stride], stride * self.load.step)
        full = self.full or self.structure
        lower = full.only(np.arange(min(5 * count, full.mode_count)))  # the rest hardly even bend
        return self._following(lower, ratios, load, self.parts // stride)

    def fit_for(self, dampers: Sequence[Damper]) -> "Shaking":
        """The same, with a step short enough to show the impacts of these dampers on their end stops."""
        omega = max((np.sqrt(d.stop_stiffness / d.mass) for d in dampers), default=0)
        finer = ceil(self.load.step * omega / (2 * np.pi) * _STEPS_PER_STOP_PERIOD - 1e-9)
        if finer <= 1:
            return self
        values = self.load.values[0, 0]
        if finer * len(values) > MAX_STEPS:
            raise InputError(
                f"Impacts on end stops this stiff need {finer * len(values):,} time steps; the limit is "
                f"{MAX_STEPS:,}. Give softer stops, or a shorter record."
            )
        between = np.interp(np.arange((len(values) - 1) * finer + 1) / finer, np.arange(len(values)), values)
        load = Load.single(self.load.sources[0], between, self.load.step / finer)
        return replace(self, load=load, parts=finer * self.parts)

    def motion(self, dampers: Sequence[Damper]) -> Motion:
        """The histories, at each of the load's steps."""
        probes = [Probe(self.top), Probe(self.top, "acceleration")]
        response = simulate(self.structure, dampers, self.load, probes, keep_histories=True)
        histories = response.histories
        assert histories is not None
        top, acceleration = histories.probes[0]
        top += self.residual * self.load.values[0, 0]
        pulls = histories.forces[0]
        stroke = histories.strokes[0, :1].ravel()
        extremes = response.peak_stroke[0], response.peak_stop_force[0]
        return Motion(top, stroke, acceleration, pulls.sum(axis=0), pulls, *extremes)

    def peaks(self, dampers: Sequence[Damper]) -> BuildingPeaks:
        """The largest responses of every storey, with any dampers on any floors."""
        fine = self.fit_for(dampers)
        return fine.peaks_of(fine.motion(dampers), dampers)

    def peaks_of(self, motion: Motion, dampers: Sequence[Damper]) -> BuildingPeaks:
        """`peaks`, from the `motion` with these dampers."""
        full, kept = self.full or self.structure, self.structure.mode_count
        assert full.levels is not None
        shapes = full.shapes(full.levels.positions)
        # The inputs are the load and each damper's force. These are their modal forces, a column each.
        inputs = [self.load.values[0, 0], *motion.pulls]
        forces = np.vstack([self.load.sources[0].modal(full), full.shapes([d.position for d in dampers])]).T
        # Each storey's drift, and last the base shear: for a unit of each mode, and then of each input.
        readings = np.vstack(
            [np.diff(shapes, axis=0, prepend=0), full.omega**2 * (full.levels.masses @ shapes)]
        )
        statics = readings[:, kept:] @ (forces / _stiffness(full)[:, None])[kept:]
        readings = np.hstack([readings[:, :kept], statics])
        ground = np.zeros((len(shapes), len(inputs)))
        ground[:, 0] = isinstance(self.load.sources[0], Ground)
        felt = np.hstack([shapes[:, :kept], ground])

        stride = self.parts if len(shapes) * len(motion.top) > _FLOOR_VALUES else 1
        drifts = np.zeros(len(shapes))
        accelerations = np.zeros(len(shapes))
        shear = 0.0
        for q, a in _modal_histories(self.structure, forces[:kept], inputs, self.load.step, stride):
            drifts = np.maximum(drifts, _largest(readings[:-1] @ q[:, ::stride].copy()))
            accelerations = np.maximum(accelerations, _largest(felt @ a[:, ::stride].copy()))
            shear = max(shear, abs(readings[-1] @ q).max())
        accelerations[-1] = abs(motion.acceleration).max()
        stroke = motion.peak_strokes.max(initial=0)
        return BuildingPeaks(drifts, accelerations, abs(motion.top).max(), stroke, shear)


@dataclass(frozen=True)
class Target:
    """What a building must meet under its records.

    Parameters
    ----------
    quantity : str
        The peak to limit: the top's "displacement" or "acceleration", the largest storey "drift", or the
        "base_shear".
    limit : float
        In m, m/s² or N. A drift is in m too, and not a ratio. 0 takes the `reduction`.
    judged_by : str
        Of several records' peaks, the "worst" or the "mean".
    stroke_limit : float
        The room that a damper has each way, in m. It must suffice under every record.
    reduction : float
        With no limit, the fraction to take off the peak of the bare building as it is modelled.

    Examples
    --------
    >>> tmdnb.Target("drift", 0.012, judged_by="mean").over([0.01, 0.02])
    0.015
    """

    quantity: str
    limit: float
    judged_by: str = "worst"
    stroke_limit: float = np.inf
    reduction: float = 0.25

    def __post_init__(self) -> None:
        one_of("target", self.quantity, TARGETS)
        one_of("judged_by", self.judged_by, ("worst", "mean"))
        if self.limit != np.inf:
            not_negative("target_limit", self.limit)
        if self.stroke_limit != np.inf:
            positive("stroke_limit", self.stroke_limit)
        fraction("target_reduction", self.reduction)

    def over(self, peaks: Sequence[float]) -> float:
        return float(np.mean(peaks) if self.judged_by == "mean" else max(peaks))

    def measure(self, shakings: Sequence[Shaking], dampers: Sequence[Damper]) -> tuple[float, float]:
        """The quantity that is judged, and the largest stroke."""
        values, strokes = zip(*(self._under(shaking, dampers) for shaking in shakings), strict=True)
        return self.over(values), max(strokes)

    def is_met(self, value: float, stroke: float) -> bool:
        return bool(value <= self.limit and stroke <= self.stroke_limit)

    def _under(self, shaking: Shaking, dampers: Sequence[Damper]) -> tuple[float, float]:
        if self.quantity in ("drift", "base_shear"):
            peaks = shaking.peaks(dampers)
            return getattr(peaks, self.quantity), peaks.stroke
        motion = shaking.fit_for(dampers).motion(dampers)
        history = motion.top if self.quantity == "displacement" else motion.acceleration
        return abs(history).max(), float(motion.peak_strokes.max(initial=0))


def _floors(structure: Structure) -> Array:
    assert structure.levels is not None
    return structure.levels.positions


def _stiffness(structure: Structure) -> Array:
    return structure.modal_mass * structure.omega**2


def _largest(rows: Array) -> Array:
    return np.maximum(rows.max(axis=1), -rows.min(axis=1))


def _modal_histories(
    structure: Structure, forces: Array, inputs: Sequence[Array], step: float, stride: int
) -> Iterator[tuple[Array, Array]]:
    """Each mode's displacement and acceleration, in blocks of time, with the inputs as last rows.

    Once the dampers' forces are known the modes are independent, and Newmark's rule for one is a digital
    filter.
    """
    modes = structure.mode_count
    spring = (structure.omega * step / 2) ** 2
    dashpot = structure.damping_ratio * structure.omega * step
    poles = np.column_stack([1 + dashpot + spring, 2 * spring - 2, 1 - dashpot + spring])
    forces = forces / structure.modal_mass[:, None]
    # The filter gives w. The displacement is a weighted mean of its last three values, and the acceleration
    # their second difference. These first values of w make a start from rest under a force that is not 0.
    start = forces @ [history[0] for history in inputs] / 4
    last_two = np.column_stack([start, -start])
    states = np.column_stack([(poles[:, 1] - poles[:, 2]) * start, poles[:, 2] * start]) / poles[:, :1]
    size = _BLOCK // stride * stride + stride
    for first in range(0, len(inputs[0]), size):
        block = np.array([history[first : first + size] for history in inputs])
        w = np.empty((modes, block.shape[1] + 2))
        w[:, :2] = last_two
        for mode, force in enumerate(forces @ block):
            w[mode, 2:], states[mode] = lfilter([1.0], poles[mode], force, zi=states[mode])
        last_two = w[:, -2:]
        outer, middle = w[:, 2:] + w[:, :-2], 2 * w[:, 1:-1]
        yield np.vstack([step**2 / 4 * (outer + middle), block]), np.vstack([outer - middle, block])


def _parts_of_a_step(count: int, step: float, first_hz: float) -> int:
    """Five parts give ten steps in the shortest period that the record can hold, which is enough for the
    top's displacement. Drifts and accelerations feel the high modes, so a short record gets twenty."""
    least, wanted = (max(5, ceil(n * first_hz * step)) for n in STEPS_PER_FIRST_PERIOD)
    if count * least > MAX_STEPS:
        raise InputError(
            f"The record's {count * step:,.0f} s need {count * least:,} time steps at a first frequency of "
            f"{first_hz:.3g} Hz; the limit is {MAX_STEPS:,}. Shorten it, and check the units of both files."
        )
    return min(max(wanted, min(20, _CHEAP_STEPS // count)), MAX_STEPS // count)
