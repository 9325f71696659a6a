"""The checks of a footbridge or a floor with given dampers: each load's worst case, within a band of
frequencies.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from tmdnb import comfort
from tmdnb.checks import Array
from tmdnb.dampers import Damper, Design
from tmdnb.design import _band
from tmdnb.design._decision import Judgement, linear_within_stops, stroke_check, stroke_limits
from tmdnb.design.footfall._loads import Loads, Part
from tmdnb.design.footfall._lock_in import LockIn
from tmdnb.design.footfall._survey import Spots, Survey, survey
from tmdnb.design.footfall._watch import Watch
from tmdnb.design.options import Limits
from tmdnb.design.verdict import Check
from tmdnb.loads.footfall import LOCK_IN_BELOW_HZ

_SOURCES = {
    "crowd": "HiVoSS: a stream of pedestrians",
    "walker": "HiVoSS: one pedestrian",
    "jogger": "HiVoSS: joggers",
    "jumping": "SCI P354: jumping",
    "footstep impulses": "SCI P354: transient response",
}
_MOST_CLIMBS = 3
_LOWEST_LOCK_IN_HZ = (
    0.45  # the crowd's negative damping was measured from 0.5 Hz; we allow a tenth below that
)


@dataclass(frozen=True, eq=False)
class Finding:
    """The survey of one part, with the frequencies multiplied by `shift`."""

    part: Part
    shift: Array
    survey: Survey


@dataclass(frozen=True, eq=False)
class Sway:
    """The number of `people` at which the deck locks in, with the frequencies multiplied by `shift`."""

    model: LockIn
    shift: Array
    people: float


@dataclass(frozen=True, eq=False)
class Details:
    findings: list[Finding]
    sways: list[Sway]


@dataclass(frozen=True, eq=False)
class Judge:
    """Judges dampers under the loads that are `asked` for."""

    loads: Loads
    asked: Sequence[str]
    limits: Limits
    doubts: Sequence[str] = ()  # about the modes as they were read

    @property
    def by_factor(self) -> bool:
        return self.loads.kind == "floor" and not self.limits.acceleration

    @property
    def limit(self) -> float:
        if self.by_factor:
            return self.limits.response_factor
        return self.limits.acceleration or comfort.FOOTBRIDGE_LIMITS[self.loads.direction][0]

    @property
    def stroke_limit(self) -> float:
        return self.limits.stroke or 0.1

    @cached_property
    def parts(self) -> list[Part]:
        return [part for load in self.asked for part in self.loads.parts(load)]

    @property
    def checks_lock_in(self) -> bool:
        return "crowd" in self.asked and self.loads.direction == "y"

    def __call__(self, dampers: Sequence[Damper], tolerance: float = 0.0, scale: float = 1.0) -> Judgement:
        structure = self.loads.structure
        design = Design.of(structure, linear_within_stops(dampers, "the method for footfall"))
        shifts = [scale * shift for shift in _band.likely_shifts(structure.omega, tolerance, design.omega)]
        findings: list[Finding] = []
        for part in self.parts:
            floor = max(
                (found.survey.response for found in findings if found.part.name == part.name), default=0
            )
            findings += self._worst(part, design, shifts, tolerance, floor)
        sways = self._sways(design, shifts, tolerance) if self.checks_lock_in else []

        checks = []
        for name in dict.fromkeys(part.name for part in self.parts):
            own = [finding for finding in findings if finding.part.name == name]
            checks.append(self._check(max(own, key=lambda finding: finding.survey.response)))
        if self.checks_lock_in:
            checks.append(self._lock_in_check(sways))
        strokes = np.max([finding.survey.strokes for finding in findings], axis=0)
        doubt = next(
            (check.out_of_range for check in checks if check.out_of_range and check.name != "lock-in"), ""
        )
        checks += stroke_check(
            strokes, stroke_limits(dampers, self.stroke_limit), "your limit", out_of_range=doubt
        )
        if self.doubts:
            checks = [
                replace(check, out_of_range=" ".join([*self.doubts, check.out_of_range]).strip())
                for check in checks
            ]
        return Judgement(dampers, checks, strokes, Details(findings, sways))

    def survey(
        self, part: Part, shift: Array, design: Design, floor: float = 0.0, whole: bool = False
    ) -> Finding:
        built = part.built(self.loads.structure, shift)
        load = part.excite(built, self.by_factor)
        return Finding(
            part,
            shift,
            survey(load, built, design, self.loads.grid, floor=floor, whole=whole, limit=self.limit),
        )

    def watch(self, part: Part, shift: Array, spots: Spots) -> Watch:
        built = part.built(self.loads.structure, shift)
        return Watch(part.excite(built, self.by_factor), built, spots, self.limit, self.stroke_limit)

    def usage(self, finding: Finding) -> float:
        found = finding.survey
        return max(found.response / self.limit, found.strokes.max(initial=0) / self.stroke_limit)

    def _worst(
        self, part: Part, design: Design, shifts: list[Array], tolerance: float, floor: float
    ) -> list[Finding]:
        """From the worst few of the likely shifts, each mode that matters is moved to where it does
        most harm.
        """
        if not tolerance:
            return [self.survey(part, shifts[0], design, floor)]
        coarse = [self.survey(part, shift, design, np.inf) for shift in shifts]
        coarse.sort(key=self.usage, reverse=True)
        highest = max(self.usage(coarse[0]), floor / self.limit)
        rivals = [finding for finding in coarse if self.usage(finding) > 0.8 * highest]
        found = list(coarse)
        if not rivals:
            return found
        # Only near the limit is it worth finding the very top.
        is_close = 0.8 < highest < 1.25
        for shift in self._climbed(rivals, design, tolerance) if is_close else [f.shift for f in rivals[:2]]:
            floor = max(floor, *(finding.survey.response for finding in found))
            found.append(self.survey(part, shift, design, floor))
        return found

    def _climbed(self, rivals: list[Finding], design: Design, tolerance: float) -> list[Array]:
        """The shifts that deserve a full survey.

        The climb watches only the spots of the rivals' high peaks.
        """
        part, rivals = rivals[0].part, rivals[:6]
        few = [finding.survey.spots.few(len(design.mass)) for finding in rivals]
        # An impulse depends on its mode's frequency. Without that factor, a spot serves for any shift.
        strengths = [
            self.watch(part, f.shift, spots).load.strength for f, spots in zip(rivals, few, strict=True)
        ]
        spots = reduce(
            Spots.plus, [each.times(1 / strength) for each, strength in zip(few, strengths, strict=True)]
        )
        known: dict[tuple, float] = {}

        def watch(shift: Array) -> Watch:
            made = self.watch(part, shift, spots)
            return replace(made, spots=spots.times(made.load.strength))

        def usage(shift: Array) -> float:
            key = tuple(shift.round(9))
            if key not in known:
                known[key] = watch(shift).usage(design)
            return known[key]

        starts = sorted((finding.shift for finding in rivals), key=usage, reverse=True)
        tops = []
        for start in starts[: _MOST_CLIMBS if np.isinf(part.stay) else 2]:
            peaks = watch(start).resonances(design)
            high = abs(peaks.motion[peaks.usages > 0.8 * peaks.usages.max()])
            shares = (high / high.max(axis=1, keepdims=True)).max(axis=0)
            modes = [mode for mode in np.argsort(-shares, kind="stable")[:6] if shares[mode] > 0.03]
            tops.append(_band.climb(usage, start, modes, tolerance))
        best = max(map(usage, tops))
        near = [shift for shift in [*tops, *starts[len(tops) :]] if usage(shift) > 0.93 * best]
        return list({tuple(shift): shift for shift in sorted(near, key=usage, reverse=True)}.values())[:4]

    def lock_in(self, heavier: Array | float, shift: Array) -> LockIn | None:
        """The modes below 1.5 Hz get the crowd's negative damping. None if there is no such mode."""
        loads = self.loads
        built = Part("lock-in", self.parts[0].excite, heavier).built(loads.structure, shift)
        shapes = loads.deck_shapes * (built.frequency_hz < LOCK_IN_BELOW_HZ)
        return LockIn(built, shapes.T @ shapes / len(shapes), loads.crowd_size) if shapes.any() else None

    def _sways(self, design: Design, shifts: list[Array], tolerance: float) -> list[Sway]:
        sways = []
        for heavier in self.loads.occupancies:

            def usage(shift: Array, heavier: Array | float = heavier) -> float:
                model = self.lock_in(heavier, shift)
                return 1 / model.critical_people(design) if model else 0.0

            tried = list(shifts)
            if tolerance:
                slow = np.flatnonzero(self.loads.structure.frequency_hz < 1.3 * LOCK_IN_BELOW_HZ)
                tried.append(_band.climb(usage, max(shifts, key=usage), slow, tolerance))
            for shift in tried:
                if model := self.lock_in(heavier, shift):
                    sways.append(Sway(model, shift, model.critical_people(design)))
        return sways

    def _check(self, finding: Finding) -> Check:
        loads, name, found = self.loads, finding.part.name, finding.survey
        remark = [f"at {loads.site.words(found.point)}"]
        if name != "footstep impulses":
            remark.append(f"driven at {found.rate_hz:.3g} Hz")
        if np.any(finding.part.heavier != 1):
            remark.append("with the crowd's own mass")
        if loads.kind == "footbridge":
            remark.append(f"class “{comfort.footbridge_comfort(found.response, loads.direction)}”")
        source = "SCI P354: steady response" if (name, loads.kind) == ("walker", "floor") else _SOURCES[name]
        quantity, unit = ("response factor", "") if self.by_factor else ("peak acceleration", "m/s²")
        check = Check(name, quantity, found.response, self.limit, unit, source, ", ".join(remark))
        incomplete = ""
        if np.isfinite(finding.part.stay) and loads.path is None and loads.site.is_skew:
            incomplete = (
                "The deck lies askew, so no straight path along x or y follows it. Give a walking_path."
            )
        return replace(check, out_of_range=self._out_of_range(name), incomplete=incomplete)

    def _out_of_range(self, name: str) -> str:
        people, lowest = self.loads.people, self.loads.structure.frequency_hz.min()
        if name == "crowd" and people.crowd_density > 1.5:
            return (
                f"The method covers up to 1.5 people/m², and the crowd has {people.crowd_density:g}. A "
                "denser crowd cannot walk freely, so check the deck at 1.5 people/m²."
            )
        if name == "crowd" and self.loads.crowd_size < 15 - 1e-9:
            needed = 15 / self.loads.deck_area
            fix = f"Give a crowd_density of {np.ceil(100 * needed) / 100:g} or more." if needed <= 1.5 else ""
            return (
                "The method is for streams of 15 people or more, and the deck holds "
                f"{self.loads.crowd_size:.3g}. "
                + (fix or "Check so small a deck under the walker and the jogger.")
            )
        if name == "jumping" and people.jumper_count > 64:
            return (
                f"The load is known for groups of up to 64, and {people.jumper_count} people jump here. "
                "Each is taken to keep time as well as one of 64. A test with a real group would settle it."
            )
        if self.loads.kind == "floor" and lowest < 3:
            return (
                f"The method is for floors from 3 Hz up, and the lowest mode is at {lowest:.3g} Hz, where a "
                "group can walk in step with it. Check it as a footbridge too, with structure_kind, or "
                "stiffen it."
            )
        return ""

    def _lock_in_check(self, sways: list[Sway]) -> Check:
        lowest = self.loads.structure.frequency_hz.min()
        critical = min((sway.people for sway in sways), default=np.inf)
        remark = (
            "against the number that makes it unstable"
            if sways
            else f"with no mode below {LOCK_IN_BELOW_HZ} Hz"
        )
        doubt = ""
        if lowest < _LOWEST_LOCK_IN_HZ:
            doubt = (
                "The crowd's negative damping was measured from 0.5 Hz up, and the lowest mode is at "
                f"{lowest:.3g} Hz. A test with a growing crowd on the deck would settle it."
            )
        source = "Dallard et al. 2001; Macdonald 2009"
        return Check(
            "lock-in", "people on the deck", self.loads.crowd_size, critical, "people", source, remark, doubt
        )
