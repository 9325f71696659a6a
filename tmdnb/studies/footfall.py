"""Kept for compatibility: one footfall load at a time.

`tmdnb.check_footfall` gives a verdict under all of them.

`Walk` steps a crossing through time, which shares no code with that check's Fourier series. The tests compare
them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tmdnb import comfort
from tmdnb.checks import Array
from tmdnb.dampers import Damper, Design
from tmdnb.loads import Load, Modal, time_axis
from tmdnb.loads.footfall import Gait, people_in_step
from tmdnb.probes import Probe
from tmdnb.search import Sizer
from tmdnb.spectra import Swept, add_harmonics, resonant_grid, swept_peaks
from tmdnb.structures import Structure
from tmdnb.structures.crests import Crests
from tmdnb.time_history import simulate


@dataclass(frozen=True, eq=False)
class Walk:
    """A force that moves at `speed` (m/s) in straight lines through the points of `path` (points, axes).

    Each of `shifts` (lanes, axes) moves the whole path aside, for a crossing of its own.
    """

    path: Array
    speed: float
    shifts: Array = field(default_factory=lambda: np.zeros((1, 1)))

    @property
    def distances(self) -> Array:
        return np.r_[0, np.linalg.norm(np.diff(self.path, axis=0), axis=1).cumsum()]

    @property
    def duration(self) -> float:
        return self.distances[-1] / self.speed

    def places(self, time: Array) -> Array:
        """(lanes, times, axes)."""
        along = np.transpose([np.interp(self.speed * time, self.distances, axis) for axis in self.path.T])
        return along + self.shifts[:, None]

    def unit_peaks(
        self, structure: Structure, dampers: Sequence[Damper], probes: Sequence[Probe], frequency_hz: Array
    ) -> tuple[Array, Array]:
        """The peaks during one crossing by 1 N at each frequency: (frequencies, lanes, probes or dampers)."""
        fastest = max([*structure.frequency_hz, *(d.frequency_hz for d in dampers)])
        slowest = min(structure.frequency_hz.min(), frequency_hz.max())
        step = 1 / max(
            100 * slowest, 30 * frequency_hz.max(), 10.01 * fastest
        )  # good to 0.1%, and at worst 1%
        time = time_axis(self.duration, step, histories=16 * structure.mode_count)
        sources = list(map(Modal, np.eye(structure.mode_count)))
        # Newmark's rule lengthens every period. These frequencies give the true answer for those asked.
        omega = 2 / step * np.arctan(np.pi * frequency_hz * step)
        peaks, strokes = [], []
        for lane in self.places(time):
            shapes = structure.shape_at(lane).T
            parts = np.split(omega, range(16, len(omega), 16))
            loads = (Load(sources, np.sin(np.outer(part, time))[:, None] * shapes, step) for part in parts)
            found = [simulate(structure, dampers, load, probes) for load in loads]
            peaks.append(np.vstack([x.peak for x in found]))
            strokes.append(np.vstack([x.peak_stroke for x in found]))
        return np.stack(peaks, axis=1), np.stack(strokes, axis=1)


@dataclass(frozen=True)
class Crowd:
    """`density` people/m² on `area` m². If `counts_dampers`, the dampers put more of them in step."""

    density: float
    area: float
    counts_dampers: bool = True


@dataclass(frozen=True, eq=False)
class FootfallStudy:
    """The `gait` acts as a `Walk`, as a `Crowd`, or standing at the worst of some points (points, axes).

    The response is watched at `points`, which cover the structure evenly. `limit` is on the response factor
    if `by_factor`, and else on the peak acceleration (m/s²). `stroke_limit` is in m.
    """

    structure: Structure
    gait: Gait
    acts: Walk | Crowd | Array
    points: Array
    limit: float
    by_factor: bool = False
    stroke_limit: float = np.inf

    @cached_property
    def _crests(self) -> Crests:
        return Crests.of(self.structure)

    @cached_property
    def watched(self) -> Array:
        """`points`, then the modes' crests and the structure's edge, which they may miss."""
        return np.vstack([self.points, self._crests.points, self._crests.edge])

    @cached_property
    def _places(self) -> Array:
        """Where a walker or a jumper may be."""
        if isinstance(self.acts, Walk):
            return np.vstack(list(self.acts.places(np.linspace(0, self.acts.duration, 200))))
        return np.asarray(self.acts)

    @cached_property
    def _forces(self) -> Array:
        """The modal forces of each load case, for a force of 1 N in all."""
        if isinstance(self.acts, Crowd):  # one case for each mode, with the load following its sign
            shapes = self.structure.shape_at(self.structure.spread(2000))
            return np.sign(shapes).T @ shapes / len(shapes)
        return self.structure.shape_at(self._places)

    def reach(self) -> Array:
        """For each mode, its largest motion under the walker or the jumpers, over its largest anywhere."""
        return abs(self._forces).max(axis=0) / abs(self.structure.shape_at(self._crests.points)).max(axis=0)

    def response(self, dampers: Sequence[Damper]) -> Swept:
        """At every rate, under each load case, at the `watched` points."""
        probes = [Probe(tuple(point), "acceleration") for point in self.watched]
        if not isinstance(walk := self.acts, Walk):
            return self._steady(self.structure, dampers, self._forces, probes, 33)
        count = self.gait.harmonics(np.ones(1)).shape[1]
        rates = resonant_grid(self._hurried, dampers, self.gait.band_hz, 9, count)
        return add_harmonics(
            rates,
            self.gait.harmonics,
            comfort.floor_weighting,
            lambda f: walk.unit_peaks(self.structure, dampers, probes, f),
        )

    def felt(self, response: Swept) -> Array:
        """What `limit` applies to, (rates, cases, points)."""
        return response.rms / comfort.PERCEPTION if self.by_factor else response.probes

    def usages(self, response: Swept) -> Array:
        """At each rate, the worst response over its limit, and the worst stroke over its own."""
        strokes = response.strokes.max(axis=(1, 2), initial=0)
        return np.r_[self.felt(response).max(axis=(1, 2)) / self.limit, strokes / self.stroke_limit]

    def _steady(
        self,
        structure: Structure,
        dampers: Sequence[Damper],
        forces: Array,
        probes: Sequence[Probe],
        detail: int,
    ) -> Swept:
        gait, sources = self.gait, list(map(Modal, forces))
        swept = swept_peaks(
            structure,
            dampers,
            sources,
            probes,
            gait.band_hz,
            gait.harmonics,
            weighting=comfort.floor_weighting,
            detail=detail,
        )
        if not isinstance(crowd := self.acts, Crowd):
            return swept
        people = people_in_step(crowd.density, crowd.area, structure.damping_ratio)
        if dampers and crowd.counts_dampers:
            # The damping ratio that alone would do as much. No more are in step than if all had one pace.
            damping = structure.damping_ratio * self._bare_peaks / swept.probes.max(axis=(0, 2))
            most = people_in_step(1, crowd.density * crowd.area, damping)
            people = np.maximum(people, np.minimum(people_in_step(crowd.density, crowd.area, damping), most))
        people = people[:, None]
        return Swept(swept.rates_hz, people * swept.probes, people * swept.strokes, people * swept.rms)

    @cached_property
    def _bare_peaks(self) -> Array:
        """Under each of a crowd's cases, for one person."""
        gait, sources = self.gait, list(map(Modal, self._forces))
        return swept_peaks(
            self.structure, [], sources, self._crest_probes, gait.band_hz, gait.harmonics
        ).probes.max(axis=(0, 2))

    @cached_property
    def _crest_probes(self) -> list[Probe]:
        return [Probe(tuple(point), "acceleration") for point in np.unique(self._crests.points, axis=0)]

    @cached_property
    def _hurried(self) -> Structure:
        """A walker's short stay limits a resonance about as much as this added damping would."""
        extra = np.pi / (2 * self.structure.omega * self.acts.duration) if isinstance(self.acts, Walk) else 0
        return replace(
            self.structure, damping_ratio=(self.structure.damping_ratio + extra).clip(0, 0.9), covers=None
        )

    def sizer(self, damper_count: int) -> Sizer:
        """Dampers start on crests. Each mode that fails alone gets one, and the worst get the rest."""
        structure, forces = self.structure, self._forces
        if not isinstance(self.acts, Crowd):
            nearest = np.linalg.norm(self._places[:, None] - self._crests.points, axis=2).argmin(axis=0)
            forces = forces[np.union1d(abs(forces).argmax(axis=0), nearest)]
        # With the load on one mode only, the others do not answer.
        alone = np.array([
            self.usages(self._steady(self._hurried, [], forces * unit, self._crest_probes, 9)).max()
            for unit in np.eye(structure.mode_count)
        ])  # fmt: skip
        counts = np.zeros(structure.mode_count, dtype=int)
        for _ in range(damper_count):
            counts[np.argmax(alone / (1 + counts) + 1e6 * ((alone > 1) & (counts == 0)))] += 1
        modes = np.repeat(np.arange(structure.mode_count), counts)
        need = (structure.modal_mass * (alone * structure.damping_ratio) ** 2)[modes] / counts[modes]
        shares = np.maximum(need / need.sum(), 0.05)
        masses = 0.01 * structure.modal_mass[modes].mean() * shares / shares.sum()
        zeta = np.sqrt(3 / 8 * masses / structure.modal_mass[modes])
        spread = np.concatenate([np.arange(n) - (n - 1) / 2 for n in counts])
        start = Design(
            masses, structure.omega[modes] * (1 + 1.5 * zeta * spread), zeta, self._crests.middles[modes]
        )
        return Sizer(
            structure,
            start,
            lambda dampers: self.usages(self._steady(self._hurried, dampers, forces, self._crest_probes, 13)),
            lambda dampers: self.usages(self.response(dampers)),
        )
