"""Which spots the search watches: at first those where the bare structure moves much, and later any at
which the judge has found a high peak.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tmdnb.checks import Array
from tmdnb.dampers import Design
from tmdnb.design.footfall._excitations import Series
from tmdnb.design.footfall._judge import Finding, Judge, Sway
from tmdnb.design.footfall._lock_in import LockIn
from tmdnb.design.footfall._survey import Spots, paired_table, table
from tmdnb.design.footfall._watch import Watch
from tmdnb.search.layouts import Resonances

_IDLE = 0.5  # a bare response below this share of the limit is not watched at first
_MOST_VALUES = 200_000  # lines times spots, of all the first watches together
_MOST_SPOTS = 200  # of one watch
_MOST_NEW = 8  # findings that are taken up at a time


@dataclass(frozen=True, eq=False)
class Watchlist:
    """`watches` are exact. `stand_ins` replace crossings that are too many to try every layout on."""

    judge: Judge
    watches: dict[tuple, Watch | LockIn]
    stand_ins: Sequence[Watch] = ()
    margin: float = 1.0

    @classmethod
    def of_the_bare_structure(cls, judge: Judge, tolerance: float, every_peak: bool = False) -> "Watchlist":
        no_dampers = Design.of(judge.loads.structure, [])
        shifts = ends(judge, tolerance)
        bare = [judge.survey(part, s, no_dampers, np.inf, whole=True) for part in judge.parts for s in shifts]
        greatest = max(finding.survey.response for finding in bare)
        idle = _IDLE * min(judge.limit, greatest / 5 if every_peak else greatest)
        bare = [finding for finding in bare if finding.survey.response >= idle]
        budget = _MOST_VALUES // max(len(bare), 1)

        watches: dict[tuple, Watch | LockIn] = {}
        too_many: dict[tuple, list[Finding]] = {}
        for finding in bare:
            watch = _first_watch(judge, finding, idle, budget)
            if watch is None:
                too_many.setdefault((finding.part.name, tuple(finding.shift)), []).append(finding)
            else:
                watches[finding.part, tuple(finding.shift)] = watch
        for heavier in judge.loads.occupancies if judge.checks_lock_in else ():
            for model in filter(None, (judge.lock_in(heavier, shift) for shift in shifts)):
                watches[_key(model)] = model
        return cls(
            judge, watches, [_stand_in(judge, findings, idle, budget) for findings in too_many.values()]
        )

    def __call__(self, design: Design) -> Resonances:
        found = Resonances.joined(
            [each.resonances(design) for each in [*self.watches.values(), *self.stand_ins]]
        )
        return replace(found, usages=self.margin * found.usages)

    def extended(self, findings: Sequence[Finding], sways: Sequence[Sway] = ()) -> "Watchlist":
        """With the spots of the highest findings too, and without any stand-in."""
        watches = self.watches | {_key(sway.model): sway.model for sway in sways}
        findings = sorted(findings, key=self.judge.usage, reverse=True)
        for finding in findings[:_MOST_NEW]:
            key = finding.part, tuple(finding.shift)
            known = watches.get(key)
            if isinstance(known, Watch):
                watches[key] = replace(known, spots=known.spots.plus(finding.survey.spots))
            elif self.judge.usage(finding) > _IDLE * min(self.judge.usage(findings[0]), 1):
                watches[key] = self.judge.watch(finding.part, finding.shift, finding.survey.spots)
        return Watchlist(self.judge, watches, margin=self.margin)

    def near(self, design: Design, share: float) -> "Watchlist":
        """Without the watches that give less than this share of the limit with these dampers; or itself."""
        if len(self.watches) < 3:
            return self
        usages = {key: watch.usage(design) for key, watch in self.watches.items()}
        least = share * min(max(usages.values()), 1)
        kept = {key: self.watches[key] for key in usages if usages[key] >= least}
        return self if len(kept) == len(usages) else replace(self, watches=kept)


def ends(judge: Judge, tolerance: float) -> list[Array]:
    """All frequencies at either end of the band, and in its middle."""
    ones = np.ones(judge.loads.structure.mode_count)
    return [ones * factor for factor in dict.fromkeys([1 - tolerance, 1, 1 + tolerance])]


def _key(model: LockIn) -> tuple:
    return "lock-in", tuple(model.structure.omega)


def _first_watch(judge: Judge, finding: Finding, idle: float, budget: int) -> Watch | None:
    """The pairs of a load case and a point with a response above `idle`; or None if they cost too much."""
    grid, found = judge.loads.grid, finding.survey
    watch = judge.watch(finding.part, finding.shift, found.spots)
    load, rates = watch.load, found.rates_hz
    most = budget // load.lines(rates).size
    points = np.flatnonzero(found.by_point >= idle)
    is_crest = found.by_point[points] >= found.by_point[grid.neighbours[points]].max(axis=1)
    if np.isfinite(finding.part.stay) and judge.loads.site.axes == 2 and most < 5 * is_crest.sum():
        return None

    cases = points  # if the load may stand anywhere, it stands where the response is read
    if not (load.through and load.forces.shape[1] == len(grid.points)):
        no_dampers = Design.of(watch.structure, [])
        responses = table(load, watch.structure, no_dampers, rates, load.forces, grid.shapes)[0].max(axis=0)
        responses *= load.gain(responses.max(axis=1), np.arange(len(responses)))[:, None]
        # Each of a crowd's cases drives another mode. Of other loads, the worst case at a point is enough.
        rivals = 0 if finding.part.name == "crowd" else 0.97 * responses.max(axis=0)
        cases, points = np.nonzero(responses >= np.maximum(0.999 * idle, rivals))
        is_crest = responses[cases, points] >= responses[cases[:, None], grid.neighbours[points]].max(axis=1)
    kept = _crests_and_a_spread(is_crest, max(most, 3 * is_crest.sum()))
    kept = kept[_distinct(grid.shapes[points[kept]], None if cases is points else cases[kept])]
    return replace(watch, spots=Spots(load.forces[:, cases[kept]], cases[kept], grid.points[points[kept]]))


def _stand_in(judge: Judge, crossings: list[Finding], idle: float, budget: int) -> Watch:
    """A force that stands still, and acts for about as long as a walker stays near one crest.

    At each point it is scaled to give the bare structure's true response to the crossings.
    """
    grid, first = judge.loads.grid, max(crossings, key=lambda finding: finding.survey.response)
    watch = judge.watch(first.part, first.shift, first.survey.spots)
    true = np.max([finding.survey.by_point for finding in crossings], axis=0)
    blur = 1.1 / first.part.stay
    load = replace(watch.load, forces=grid.shapes[None], series=Series(np.array([blur + 0j]), blur=blur))
    no_dampers = Design.of(watch.structure, [])
    rates = load.rates(watch.structure, no_dampers)
    standing = paired_table(load, watch.structure, no_dampers, rates, load.forces, grid.shapes)[0].max(axis=0)
    scales = np.minimum(true / standing.clip(1e-300), 2 * true.max() / standing.max())

    points = np.flatnonzero(true >= idle)
    is_crest = true[points] >= true[grid.neighbours[points]].max(axis=1)
    points = points[_crests_and_a_spread(is_crest, budget // (3 * load.lines(rates).size))]
    points = points[_distinct(grid.shapes[points], None)]
    spots = Spots(load.forces[:, points], points, grid.points[points])
    return replace(watch, load=replace(load, gain=lambda values, cases: scales[cases]), spots=spots)


def _crests_and_a_spread(is_crest: Array, most: int) -> Array:
    spread = np.linspace(0, len(is_crest) - 1, int(np.clip(most, 20, _MOST_SPOTS))).astype(int)
    return np.union1d(np.flatnonzero(is_crest), spread)


def _distinct(shapes: Array, cases: Array | None) -> Array:
    """Where the modes mix in nearly the same proportions, only the point that moves most need be watched."""
    sizes = np.linalg.norm(shapes, axis=1).clip(1e-300)
    alike = abs(shapes @ shapes.T) > 0.995 * np.outer(sizes, sizes)
    if cases is not None:
        alike &= cases[:, None] == cases
    kept: list[int] = []
    for index in np.argsort(-sizes.round(9), kind="stable"):
        if not alike[index, kept].any():
            kept.append(int(index))
    return np.sort(kept)
