"""The lightest dampers for a footbridge or a floor.

The search watches a few spots, which is quick. The judge then surveys the whole structure with the rounded
dampers. Wherever the judge finds a higher peak, the search watches that spot too and goes on (an exchange
method).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tmdnb.checks import Array, InputError
from tmdnb.dampers import Damper, Design
from tmdnb.design._decision import Judgement, damper_columns
from tmdnb.design._numbers import rounded_damper, rounded_masses
from tmdnb.design._progress import Stages
from tmdnb.design.footfall._excitations import Series
from tmdnb.design.footfall._judge import Finding, Judge
from tmdnb.design.footfall._loads import Part
from tmdnb.design.footfall._lock_in import LockIn
from tmdnb.design.footfall._places import half_waves, lattice, on_structure
from tmdnb.design.footfall._survey import Spots, paired_table, table
from tmdnb.design.footfall._watch import Watch
from tmdnb.design.options import Sizing
from tmdnb.search.layouts import Layouts, Resonances, as_design
from tmdnb.search.lightening import Descent

_EXPLORED_RATIO = (
    0.2  # layouts are sought up to this mass ratio, so that the user's ceiling cannot steer them
)
_WORTH_A_DAMPER = 0.01  # one more damper must save this share of the mass, or of a response that still fails
_IDLE = 0.5  # a bare response below this share of the limit is not watched at first
_MOST_WATCHED = 150_000  # lines times spots
_ROUNDS = 12

Watches = dict[tuple, Watch | LockIn]


@dataclass(frozen=True, eq=False)
class FootfallCase:
    """The `Case` of a footbridge or a floor."""

    judge: Judge
    sizing: Sizing
    tolerance: float
    stages: Stages
    _explored: dict[float, list[Descent]] = field(default_factory=dict)

    @property
    def heaviest(self) -> float:
        return (self.sizing.mass_ratio_limit or _EXPLORED_RATIO) * self._first_mass

    @property
    def has_searched(self) -> bool:
        return self.tolerance in self._explored or bool(self.sizing.total_mass_kg)

    @cached_property
    def _first_mass(self) -> float:
        loads = self.judge.loads
        first = loads.structure.omega.argmin()
        largest = max(abs(loads.deck_shapes[:, first]).max(), abs(loads.grid.shapes[:, first]).max())
        return float(loads.structure.modal_mass[first] / largest**2)

    def lightest(self, tolerance: float) -> Judgement:
        quick, exact = self._watches(tolerance)
        layouts = self._layouts(quick, _EXPLORED_RATIO * self._first_mass)
        if tolerance == self.tolerance or self.tolerance not in self._explored:
            found = list(
                self.stages.through(layouts.each_count(self.sizing.damper_count), self.sizing.damper_count)
            )
        else:  # the mass for another band is only a guide, so that search starts from the designs in hand
            seeds = [descent.design for descent in self._explored[self.tolerance]]
            found = [layouts.from_seeds(seeds, self.sizing.damper_count)]
        self._explored[tolerance] = found
        if self.heaviest != layouts.heaviest and min(map(layouts.rank, found)) > np.log(
            min(self.heaviest, layouts.heaviest)
        ):
            layouts = replace(layouts, heaviest=self.heaviest)
            found = [layouts.descend(descent.design) for descent in found]
        return self._best(found, replace(layouts, heaviest=self.heaviest), exact, tolerance)

    def of_mass(self, mass: float, tolerance: float) -> Judgement:
        quick, exact = self._watches(tolerance, every_peak=True)
        layouts = replace(self._layouts(quick, mass), fixed_total=True)
        found = list(
            self.stages.through(layouts.each_count(self.sizing.damper_count), self.sizing.damper_count)
        )
        for count, seed in enumerate(self._explored.get(tolerance, [])):
            found[count] = min(found[count], layouts.descend(seed.design), key=layouts.rank)
        return self._best(found, layouts, exact, tolerance)

    def table(self, dampers: Sequence[Damper]) -> pd.DataFrame:
        site = self.judge.loads.site
        points = site.structure.points([damper.position for damper in dampers])
        places = site.plan(points).round(6)
        columns = {"x_m": places[:, 0], "y_m": places[:, 1]} if site.has_y else {"x_m": points[:, 0]}
        return pd.DataFrame(columns).join(damper_columns(dampers))

    def _best(self, found: list[Descent], layouts: Layouts, exact: Watches, tolerance: float) -> Judgement:
        """Each promising count is settled. More dampers win only if they are clearly better."""
        ranks = [layouts.rank(descent) for descent in found]
        best = None
        for count, (descent, rank) in enumerate(zip(found, ranks, strict=True)):
            if rank < min(ranks) + 0.1 and rank < min(ranks[:count], default=np.inf) - _WORTH_A_DAMPER:
                judged = self._settled(
                    layouts.pruned(descent, _WORTH_A_DAMPER).design, layouts, exact, tolerance
                )
                if best is None or _is_better(judged, best):
                    best = judged
        assert best is not None
        return best

    def _settled(self, design: Array, layouts: Layouts, exact: Watches, tolerance: float) -> Judgement:
        """Descend, round and judge, until the judge agrees with the search."""
        watches, margin = dict(exact), 1.0005
        best = None
        for part in self.judge.parts:
            for shift in _ends(self.judge, tolerance):
                finding = self.judge.survey(part, shift, as_design(design), np.inf)
                self._also_watch(watches, finding, _IDLE)
        for number in range(_ROUNDS):
            self.stages.tick()
            found = replace(layouts, resonances=_resonances(watches, margin)).descend(design)
            design = found.design
            judged = self.judge(self._rounded(design, layouts), tolerance)
            if best is None or _is_better(judged, best, 0):
                best = judged
            hopeless = layouts.fixed_total or found.usage > 1.003
            if (judged.usage <= 1 and not layouts.fixed_total) or (
                hopeless and judged.usage < 1.01 * found.usage
            ):
                break
            for finding in judged.details.findings:
                self._also_watch(watches, finding, 0.95 * found.usage)
            for sway in judged.details.sways:
                watches[_key(sway.model)] = sway.model
            seen = _resonances(watches, 1.0)(as_design(design)).usages.max()
            margin = max(margin, min(judged.usage / seen, 1.05 * margin)) * (1 + 0.0005 * (number + 1) ** 1.5)
        assert best is not None
        return best

    def _also_watch(self, watches: Watches, finding: Finding, above: float) -> None:
        if self.judge.usage(finding) < above:
            return
        key = finding.part, tuple(finding.shift)
        known = watches.get(key)
        if isinstance(known, Watch):
            watches[key] = replace(known, spots=known.spots.plus(finding.survey.spots))
        else:
            watches[key] = self.judge.watch(finding.part, finding.shift, finding.survey.spots)

    def _rounded(self, array: Array, layouts: Layouts) -> list[Damper]:
        site = self.judge.loads.site
        design = as_design(array[np.lexsort(array[:, :2:-1].T.round(2))])
        masses = rounded_masses(design.mass, layouts.heaviest, layouts.heaviest if layouts.fixed_total else 0)
        positions = [site.position(site.rounded(point, layouts.areas)) for point in design.points]
        return list(map(rounded_damper, masses, design.omega, design.damping_ratio, positions))

    def _layouts(self, watches: Watches, heaviest: float) -> Layouts:
        loads = self.judge.loads
        structure = loads.structure
        areas = loads.site.areas(self.sizing.allowed_areas, "allowed_areas")
        half_wave = np.ptp(structure.extent, axis=1) / half_waves(structure)
        places = []
        for low, high in areas:
            counts = np.minimum(2 * np.ceil(3 * (high - low) / half_wave).astype(int) + 1, 61)
            places.append(lattice([np.linspace(*each) for each in zip(low, high, counts, strict=True)]))
        points = on_structure(structure, np.vstack(places))
        points = points[
            (abs(structure.shape_at(points)) > 0.01 * abs(loads.grid.shapes).max(axis=0)).any(axis=1)
        ]
        if not len(points):
            raise InputError(
                f"allowed_areas = {self.sizing.allowed_areas!s:.80} holds only supports or openings, where "
                "a damper does nothing. Give areas in which the structure moves."
            )
        effort = 4 if structure.mode_count <= 16 else 2
        identical = self.sizing.identical_dampers
        return Layouts(
            structure, _resonances(watches, 1.0), points, areas, half_wave, heaviest, identical, effort=effort
        )

    def _watches(self, tolerance: float, every_peak: bool = False) -> tuple[Watches, Watches]:
        """What to watch while layouts are tried, and those of these watches that are exact."""
        judge = self.judge
        no_dampers = Design.of(judge.loads.structure, [])
        shifts = _ends(judge, tolerance)
        bare = [
            judge.survey(part, shift, no_dampers, np.inf, whole=True)
            for part in judge.parts
            for shift in shifts
        ]
        greatest = max(finding.survey.response for finding in bare)
        idle = _IDLE * min(judge.limit, greatest / 5 if every_peak else greatest)
        quick: Watches = {}
        exact: Watches = {}
        for finding in bare:
            if finding.survey.response >= idle:
                key = finding.part, tuple(finding.shift)
                quick[key], is_exact = self._first_watch(
                    finding.part, finding.shift, finding.survey.by_point, idle
                )
                if is_exact:
                    exact[key] = quick[key]
        for heavier in judge.loads.occupancies if judge.checks_lock_in else ():
            for model in filter(None, (judge.lock_in(heavier, shift) for shift in shifts)):
                quick[_key(model)] = exact[_key(model)] = model
        return quick, exact

    def _first_watch(self, part: Part, shift: Array, by_point: Array, idle: float) -> tuple[Watch, bool]:
        """The spots at which the bare structure moves much, and whether the watch is exact.

        A large floor has too many crossings to try every layout on. There a force that stands still takes
        their place. It acts for about as long as a walker stays, and is scaled to give the bare floor's true
        response.
        """
        judge, grid = self.judge, self.judge.loads.grid
        built = part.built(judge.loads.structure, shift)
        load = part.excite(built, judge.by_factor)
        no_dampers = Design.of(built, [])
        rates = load.rates(built, no_dampers)
        most = max(_MOST_WATCHED // (load.lines(rates).size * (1 if np.isinf(part.stay) else 2)), 1)
        points = np.flatnonzero(by_point >= idle)
        is_crest = by_point[points] >= by_point[grid.neighbours[points]].max(axis=1)
        is_exact = np.isinf(part.stay) or 3 * is_crest.sum() <= most
        if not is_exact:
            blur = 1.1 / part.stay
            load = replace(load, forces=grid.shapes[None], series=Series(np.array([blur + 0j]), blur=blur))
            rates = load.rates(built, no_dampers)
            standing = paired_table(load, built, no_dampers, rates, load.forces, grid.shapes)[0].max(axis=0)
            scales = np.minimum(by_point / standing.clip(1e-300), 2 * by_point.max() / standing.max())
            load = replace(load, gain=lambda values, cases: scales[cases])
            most = _MOST_WATCHED // (5 * load.lines(rates).size)

        if load.forces.shape[1] == len(grid.points):  # the load stands where the response is read
            cases = points
        else:
            responses = table(load, built, no_dampers, rates, load.forces, grid.shapes)[0].max(axis=0)
            responses *= load.gain(responses.max(axis=1), np.arange(len(responses)))[:, None]
            counts = responses >= np.maximum(
                idle, 0 if part.name == "crowd" else 0.97 * responses.max(axis=0)
            )
            counts[np.unravel_index(responses.argmax(), responses.shape)] = True
            cases, points = np.nonzero(counts)
            is_crest = responses[cases, points] >= responses[cases[:, None], grid.neighbours[points]].max(
                axis=1
            )
        kept = np.union1d(
            np.flatnonzero(is_crest), np.linspace(0, len(points) - 1, min(most, 250)).astype(int)
        )
        spots = Spots(load.forces[:, cases[kept]], cases[kept], grid.points[points[kept]])
        return Watch(load, built, spots, judge.limit, judge.stroke_limit), is_exact


def _key(model: LockIn) -> tuple:
    return "lock-in", tuple(model.structure.omega)


def _ends(judge: Judge, tolerance: float) -> list[Array]:
    ones = np.ones(judge.loads.structure.mode_count)
    return [ones * factor for factor in dict.fromkeys([1 - tolerance, 1, 1 + tolerance])]


def _resonances(watches: Watches, margin: float) -> Callable[[Design], Resonances]:
    chosen = list(watches.values())

    def resonances(design: Design) -> Resonances:
        found = Resonances.joined([watch.resonances(design) for watch in chosen])
        return replace(found, usages=margin * found.usages)

    return resonances


def _is_better(one: Judgement, other: Judgement, by: float = _WORTH_A_DAMPER) -> bool:
    if (one.usage <= 1) != (other.usage <= 1):
        return one.usage <= 1
    if one.usage <= 1 and one.mass != other.mass:
        return one.mass < (1 - by) * other.mass
    return one.usage < (1 - by / 2) * other.usage
