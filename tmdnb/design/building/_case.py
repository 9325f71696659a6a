"""The checks of a building with given dampers under its records, and the lightest damper that passes them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from tmdnb import tuning
from tmdnb.checks import Array
from tmdnb.dampers import Damper
from tmdnb.design import _band
from tmdnb.design._decision import Judgement, damper_columns, stroke_check
from tmdnb.design._numbers import rounded, rounded_damper
from tmdnb.design._progress import Stages
from tmdnb.design.shaking import TARGETS, Motion, Shaking, Target
from tmdnb.design.verdict import Check
from tmdnb.search.sizing import least_mass

NAMES = {
    "displacement": "top's displacement",
    "drift": "largest storey drift",
    "acceleration": "top's acceleration",
    "base_shear": "base shear",
}
_MUCH_WORK = 20_000_000  # modes times steps, above which a simpler building guides the search
_GUIDING_MODES = 6


@dataclass(frozen=True)
class Measure:
    """Under a set of records: the `peak` that is judged, each damper's stroke and its impact on a stop (N).

    `at_the_end` is the amplitude with which the top is left swinging when a record ends, over its peak until
    then.
    """

    peak: float
    strokes: Array
    impacts: Array
    at_the_end: float


@dataclass(frozen=True, eq=False)
class BuildingCase:
    """The `Case` of a building.

    The target's limit is already a number. `doubt` says why the records cannot pass.
    """

    shakings: Sequence[Shaking]
    target: Target
    rule: str
    heaviest: float
    source: str
    doubt: str
    stages: Stages
    tried: dict[float, Measure] = field(
        default_factory=dict
    )  # by mass, in the search at the model's frequencies
    _known: dict[tuple, Measure] = field(default_factory=dict)

    @cached_property
    def effective_mass(self) -> float:
        return self.shakings[0].structure.effective_mass(self.shakings[0].top)

    def tuned(self, mass: float, tolerance: float = 0.0) -> Damper:
        """The rule's damper on the roof. For a band of frequencies, the best of a few tunings around it.

        A record is stronger at one end of the band than at the other, and more damping widens a damper's
        reach. The tunings are compared on the simplified building.
        """
        first = self.shakings[0]
        rule = tuning.design_damper(first.structure, mass / self.effective_mass, first.top, self.rule)
        if not tolerance:
            return rule
        if self._is_long:  # a long record is about equally strong at all frequencies within a band
            return Damper.tuned(mass, rule.omega, float(np.hypot(rule.damping_ratio, tolerance)), first.top)
        shifts = [np.full(3, 1 + share * tolerance) for share in (-1, 1, -0.5, 0, 0.5)]
        best, least = rule, np.inf

        def consider(omega: float, damping_ratio: float) -> None:
            nonlocal best, least
            damper, worst = Damper.tuned(mass, omega, damping_ratio, first.top), 0.0
            for shift in shifts:
                worst = max(worst, self.usage(self._measure([damper], shift, simplified=True)))
                if worst >= least:
                    return
            best, least = damper, worst

        for share in (0, -0.5, -1, 0.5):
            consider((1 + share * tolerance) * rule.omega, rule.damping_ratio)
        consider(best.omega, float(np.hypot(rule.damping_ratio, 1.5 * tolerance)))
        return best

    def measure(self, dampers: Sequence[Damper], shift: Array, *, quick: bool = False) -> Measure:
        """With the lowest modes' frequencies multiplied by `shift`, and the others' by its last entry."""
        return self._measure(dampers, shift, simplified=quick and self._is_long)

    def _measure(self, dampers: Sequence[Damper], shift: Array, simplified: bool) -> Measure:
        key = tuple(dampers), tuple(shift.round(12)), simplified
        if key not in self._known:
            self.stages.tick(0.01)
            shakings = self._simplified if simplified else self.shakings
            found = [self._under(shaking.shifted(shift - 1), dampers, simplified) for shaking in shakings]
            self._known[key] = self._joined(found)
        return self._known[key]

    def remember(self, dampers: Sequence[Damper], found: Sequence[Measure]) -> None:
        """Take over what has been measured under each record, at the model's frequencies."""
        self._known[tuple(dampers), (1.0,) * 3, False] = self._joined(found)

    def _joined(self, found: Sequence[Measure]) -> Measure:
        strokes = np.max([each.strokes for each in found], axis=0)
        impacts = np.max([each.impacts for each in found], axis=0)
        return Measure(
            self.target.over([m.peak for m in found]), strokes, impacts, max(m.at_the_end for m in found)
        )

    def _under(self, shaking: Shaking, dampers: Sequence[Damper], simplified: bool) -> Measure:
        shaking = shaking.fit_for(dampers)
        motion = shaking.motion(dampers)
        if self.target.quantity in ("drift", "base_shear"):
            peak = getattr(shaking.peaks_of(motion, dampers), self.target.quantity)
        else:
            peak = abs(motion.top if self.target.quantity == "displacement" else motion.acceleration).max()
        if simplified:
            return Measure(float(peak), motion.peak_strokes, motion.peak_stop_forces, 0.0)
        return measured(shaking, dampers, motion, peak)

    @cached_property
    def _simplified(self) -> list[Shaking]:
        return [shaking.simplified(_GUIDING_MODES) for shaking in self.shakings]

    @cached_property
    def _is_long(self) -> bool:
        """Then the search runs on the simplified building, and only the verdict on the whole one."""
        return sum(each.structure.mode_count * each.load.values.size for each in self.shakings) > _MUCH_WORK

    def usage(self, found: Measure) -> float:
        return max(found.peak / self.target.limit, found.strokes.max(initial=0) / self.target.stroke_limit)

    def judge(self, dampers: Sequence[Damper], tolerance: float = 0.0, scale: float = 1.0) -> Judgement:
        """`details` holds the worst measure, and the shift at which it was found."""
        shifts = [scale * shift for shift in self._harmful_shifts(dampers, tolerance)]
        found = [self.measure(dampers, shift) for shift in shifts]
        worst = int(np.argmax([each.peak for each in found]))
        strokes = np.max([each.strokes for each in found], axis=0)
        target, peak = self.target, found[worst].peak
        remark = (
            f"as the {target.judged_by} of {len(self.shakings)} records" if len(self.shakings) > 1 else ""
        )
        incomplete = ""
        if peak * found[worst].at_the_end > target.limit:
            incomplete = (
                "A record ends while the building's sway is still growing, so its peak may come later. "
                f"Give a ring_down of {np.ceil(5 / self.shakings[0].structure.frequency_hz[0]):g} s or more."
            )
        name, unit = NAMES[target.quantity], TARGETS[target.quantity]
        checks = [Check(name, "peak", peak, target.limit, unit, self.source, remark, self.doubt, incomplete)]
        limits = np.full(len(dampers), target.stroke_limit)
        checks += stroke_check(strokes, limits, "your limit", out_of_range=self.doubt)
        return Judgement(dampers, checks, strokes, (found[worst], shifts[worst]))

    def _harmful_shifts(self, dampers: Sequence[Damper], tolerance: float) -> list[Array]:
        """A record is not equally strong at all frequencies, so the band is tried at every half percent."""
        if not tolerance:
            return [np.ones(3)]

        def usage(shift: Array) -> float:
            return self.usage(self.measure(dampers, shift, quick=True))

        levels = [
            np.full(3, 1 + share)
            for share in np.linspace(-tolerance, tolerance, 2 * round(200 * tolerance) + 3)
        ]
        levels.sort(key=usage, reverse=True)
        climbed = _band.climb(usage, levels[0], [1, 2, 0], tolerance)
        if not self._is_long:
            return [climbed, *levels]
        by_stroke = max(
            levels, key=lambda shift: self.measure(dampers, shift, quick=True).strokes.max(initial=0)
        )
        return [climbed, by_stroke] if np.isfinite(self.target.stroke_limit) else [climbed]

    def lightest(self, tolerance: float) -> Judgement:
        """The search watches a few shifts.

        Any worse one that the judge finds is watched too, and it begins again.
        """
        shifts = _ends(tolerance)
        lightest, allowance = min(0.001 * self.effective_mass, self.heaviest), 1.0
        for _ in range(8):
            passes = self._test(shifts, tolerance, allowance)
            mass = least_mass(passes, lightest, self.heaviest)
            judged = self.of_mass(rounded(mass or self.heaviest, 3), tolerance)
            if mass is None or judged.usage <= 1:
                break
            shifts.append(judged.details[1])
            guided = max(self.usage(self.measure(judged.dampers, shift, quick=True)) for shift in shifts)
            allowance = 1.001 * judged.usage / guided
        return judged

    def _test(self, shifts: Sequence[Array], tolerance: float, allowance: float) -> Callable[[float], bool]:
        def passes(mass: float) -> bool:
            dampers = self._rounded(rounded(mass, 3), tolerance)
            if not tolerance:
                self.tried[dampers[0].mass] = self.measure(dampers, shifts[0], quick=True)
            return all(
                allowance * self.usage(self.measure(dampers, shift, quick=True)) <= 1
                for shift in shifts[::-1]
            )

        return passes

    def _rounded(self, mass: float, tolerance: float) -> list[Damper]:
        damper = self.tuned(mass, tolerance)
        return [rounded_damper(mass, damper.omega, damper.damping_ratio, damper.position)]

    def of_mass(self, mass: float, tolerance: float) -> Judgement:
        return self.judge(self._rounded(mass, tolerance), tolerance)

    def table(self, dampers: Sequence[Damper]) -> pd.DataFrame:
        return pd.DataFrame({"x_m": [damper.position for damper in dampers]}, dtype=float).join(
            damper_columns(dampers)
        )


def _ends(tolerance: float) -> list[Array]:
    return [np.full(3, factor) for factor in dict.fromkeys([1 + tolerance, 1 - tolerance])]


def measured(shaking: Shaking, dampers: Sequence[Damper], motion: Motion, peak: float) -> Measure:
    """The first mode's amplitude at the end is Duhamel's integral, over the time that the mode remembers."""
    first, step = shaking.lowest(1), shaking.load.step
    omega, damping_ratio = first.omega[0], first.damping_ratio[0]
    count = min(len(motion.top), int(5 / (damping_ratio * omega * step)) + 2)
    force = shaking.load.sources[0].modal(first)[0] * shaking.load.values[0, 0, -count:]
    force = force + first.shapes([damper.position for damper in dampers])[:, 0] @ motion.pulls[:, -count:]
    memory = np.exp((1j - damping_ratio) * omega * step * np.arange(count)[::-1])
    amplitude = (
        abs(force @ memory) * step * abs(first.shapes(shaking.top).item()) / (first.modal_mass[0] * omega)
    )
    return Measure(
        float(peak), motion.peak_strokes, motion.peak_stop_forces, amplitude / abs(motion.top).max()
    )
