"""The lightest dampers for a footbridge or a floor.

The search watches a few spots, which is quick. The judge then surveys the whole structure with the rounded
dampers. Wherever the judge finds a higher peak, the search watches that spot too and goes on (an exchange
method).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tmdnb.checks import Array, InputError
from tmdnb.dampers import Damper
from tmdnb.design._decision import Judgement, damper_columns
from tmdnb.design._numbers import rounded_damper, rounded_masses
from tmdnb.design._progress import Stages
from tmdnb.design.footfall._judge import Judge
from tmdnb.design.footfall._places import half_waves, lattice, on_structure
from tmdnb.design.footfall._watchlist import Watchlist, ends
from tmdnb.design.options import Sizing
from tmdnb.search.layouts import Layouts, as_design
from tmdnb.search.lightening import Descent

_EXPLORED_RATIO = (
    0.2  # layouts are sought up to this mass ratio, so that the user's ceiling cannot steer them
)
_WORTH_A_DAMPER = 0.01  # one more damper must save this share of the mass, or of a response that still fails
_ROUNDS = 12
_BAND_ACCURACY = (
    0.006  # by which the judge may miss the worst shift within a band, so a design keeps it spare
)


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
        watchlist = Watchlist.of_the_bare_structure(self.judge, tolerance)
        layouts = self._layouts(watchlist, _EXPLORED_RATIO * self._first_mass)
        seeds = self._explored.get(self.tolerance, [])
        # The mass for another band is only a guide, so its search leans on the designs in hand.
        found = self._explore(replace(layouts, effort=0) if seeds else layouts, seeds)
        if seeds and min(descent.usage for descent in found) > 1.01:
            found = self._explore(layouts, [])
        self._explored[tolerance] = found

        explored_to = layouts.heaviest
        is_too_heavy = min(map(layouts.rank, found)) > np.log(min(self.heaviest, explored_to))
        layouts = replace(layouts, heaviest=self.heaviest)
        if is_too_heavy and self.heaviest != explored_to:
            found = [layouts.descend(descent.design) for descent in found]
        return self._best(found, layouts, watchlist, tolerance)

    def of_mass(self, mass: float, tolerance: float) -> Judgement:
        watchlist = Watchlist.of_the_bare_structure(self.judge, tolerance, every_peak=True)
        layouts = replace(self._layouts(watchlist, mass), fixed_total=True)
        return self._best(
            self._explore(layouts, self._explored.get(tolerance, [])), layouts, watchlist, tolerance
        )

    def _explore(self, layouts: Layouts, seeds: list[Descent]) -> list[Descent]:
        count = self.sizing.damper_count
        return list(self.stages.through(layouts.each_count(count, [seed.design for seed in seeds]), count))

    def table(self, dampers: Sequence[Damper]) -> pd.DataFrame:
        site = self.judge.loads.site
        points = site.structure.points([damper.position for damper in dampers])
        places = site.plan(points).round(6)
        columns = {"x_m": places[:, 0], "y_m": places[:, 1]} if site.has_y else {"x_m": points[:, 0]}
        return pd.DataFrame(columns).join(damper_columns(dampers))

    def _best(
        self, found: list[Descent], layouts: Layouts, watchlist: Watchlist, tolerance: float
    ) -> Judgement:
        """Each promising count is settled. More dampers win only if they are clearly better."""
        ranks = [layouts.rank(descent) for descent in found]
        best = None
        for count, (descent, rank) in enumerate(zip(found, ranks, strict=True)):
            if rank > min(ranks) + 0.1 or rank > min(ranks[:count], default=np.inf) - _WORTH_A_DAMPER:
                continue
            start = layouts.pruned(descent, _WORTH_A_DAMPER).design
            judged, fuller = self._settled(start, layouts, watchlist, tolerance)
            if descent.usage < 1.01 and (judged.usage > 1 or judged.mass > 1.2 * descent.mass):
                # The first spots missed a peak that matters, so another layout may now be the best.
                again = replace(layouts, resonances=fuller)
                start = again.pruned(again.from_seed(start, self.sizing.damper_count), _WORTH_A_DAMPER).design
                second = self._settled(start, layouts, fuller, tolerance)[0]
                judged = second if _is_better(second, judged) else judged
            if best is None or _is_better(judged, best):
                best = judged
        assert best is not None
        return best

    def _settled(
        self, design: Array, layouts: Layouts, watchlist: Watchlist, tolerance: float
    ) -> tuple[Judgement, Watchlist]:
        """Descend, round and judge, until the judge agrees with the search."""
        judge, goal = self.judge, 1 - _BAND_ACCURACY if tolerance else 1.0
        cases = [(part, shift) for part in judge.parts for shift in ends(judge, tolerance)]
        watchlist = watchlist.extended([judge.survey(*case, as_design(design), np.inf) for case in cases])
        margin, tried = 1.0005 / goal, []
        for number in range(1, _ROUNDS + 1):
            self.stages.tick()
            near = replace(watchlist.near(as_design(design), 0.7), margin=margin)
            found = replace(layouts, resonances=near).descend(design)
            design = found.design
            tried.append(judge(self._rounded(design, layouts), tolerance))
            usage = tried[-1].usage
            has_stalled = 1.003 < found.usage < 1.04 and found.mass < 0.9 * layouts.heaviest and number < 5
            if has_stalled and usage > goal:  # so near the limit, a little more mass is likely to do
                design = design + 0.08 * np.eye(design.shape[1])[0]
            elif layouts.fixed_total or (found.usage > 1.003 and usage > goal):  # it need only be right
                if usage < 1.01 * found.usage or (found.usage > 1.1 and number >= 3):
                    break
            elif usage <= goal:
                break
            details = tried[-1].details
            watchlist = watchlist.extended(details.findings, details.sways)
            # What the search still cannot see, such as the rounding, it allows for by a growing margin.
            unseen = usage / (goal * watchlist(as_design(design)).usages.max())
            margin = np.clip(unseen, margin, 1.05 * margin) * (1 + 0.0005 * number**1.5)
        return min(tried, key=lambda judged: judged.usage), watchlist

    def _rounded(self, array: Array, layouts: Layouts) -> list[Damper]:
        site = self.judge.loads.site
        design = as_design(array[np.lexsort(array[:, :2:-1].T.round(2))])
        masses = rounded_masses(design.mass, layouts.heaviest, layouts.heaviest if layouts.fixed_total else 0)
        positions = [site.position(site.rounded(point, layouts.areas)) for point in design.points]
        return list(map(rounded_damper, masses, design.omega, design.damping_ratio, positions))

    def _layouts(self, watchlist: Watchlist, heaviest: float) -> Layouts:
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
        return Layouts(structure, watchlist, points, areas, half_wave, heaviest, identical, effort=effort)


def _is_better(one: Judgement, other: Judgement, by: float = _WORTH_A_DAMPER) -> bool:
    if (one.usage <= 1) != (other.usage <= 1):
        return one.usage <= 1
    if one.usage <= 1 and one.mass != other.mass:
        return one.mass < (1 - by) * other.mass
    return one.usage < (1 - by / 2) * other.usage
