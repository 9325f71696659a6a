"""The checks of a tower with given dampers, and the lightest dampers that pass them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from tmdnb import comfort, tuning
from tmdnb.checks import Array
from tmdnb.dampers import Damper, Design
from tmdnb.design._decision import Judgement, damper_columns, linear_within_stops, stroke_check, stroke_limits
from tmdnb.design._numbers import rounded_damper, rounded_masses
from tmdnb.design._progress import Stages
from tmdnb.design.verdict import Check
from tmdnb.design.wind._loads import Face
from tmdnb.design.wind._response import Model, Response, Sway
from tmdnb.design.wind._tower import TowerDamper
from tmdnb.loads.shedding import CIRCLE_STROUHAL
from tmdnb.search.layouts import DAMPING_RANGE
from tmdnb.search.lightening import Descent, Room, by_differences, lighten

_CHIMNEY_SLENDERNESS = 15  # height over least side; the slenderest buildings reach about this
_TWIST_ARM = 0.4  # of the width: where the dampers for the twist stand
_TUNNEL = "A wind tunnel's spectrum of the base moment would settle it; give that as across_spectrum_file."


@dataclass(frozen=True, eq=False)
class WindCase:
    """The `Case` of a tower."""

    model: Model
    heaviest: float
    stages: Stages

    @property
    def stroke_limit(self) -> float:
        return self.model.limits.stroke or 1.0

    @property
    def is_chimney(self) -> bool:
        tower = self.model.tower
        slenderness = tower.mode.height / min(tower.width_m, tower.depth)
        return tower.plan_shape == "circle" or slenderness > _CHIMNEY_SLENDERNESS

    def judge(self, dampers: Sequence[TowerDamper], tolerance: float = 0.0, scale: float = 1.0) -> Judgement:
        """`details` holds the worst sways along and across the wind on the tower's width."""
        model = self.model
        responses = [self.response(dampers, scale * shift) for shift in self._shifts(tolerance, 9)]
        lowest_hz = scale * (1 - tolerance) * model.frequencies_hz
        checks, worst = [], []
        for number, face in enumerate(model.faces[: 1 if self._is_symmetric(dampers) else 2]):
            for way in (0, 1):
                worst.append(max((r.sways[number][way] for r in responses), key=lambda s: s.corner / s.limit))
                checks.append(self._comfort_check(face, way, worst[-1], lowest_hz))
        doubts = {
            "out_of_range": next((check.out_of_range for check in checks if check.out_of_range), ""),
            "incomplete": next((check.incomplete for check in checks if check.incomplete), ""),
        }
        checks.append(
            max((self._shedding_check(face, lowest_hz) for face in model.faces), key=lambda c: c.usage)
        )

        of_links = np.max([response.strokes.max(axis=0) for response in responses], axis=0)
        owners = [number for number, damper in enumerate(dampers) for link in vars(damper).values() if link]
        strokes = np.zeros(len(dampers))
        np.maximum.at(strokes, np.array(owners, dtype=int), of_links)
        limits = stroke_limits([damper.first for damper in dampers], self.stroke_limit)
        if any(link and link.damping_ratio < 0.002 for damper in dampers for link in vars(damper).values()):
            doubts["incomplete"] = (
                "A damper has almost no dashpot, so its stroke cannot be found. Give its real damping."
            )
        checks += stroke_check(strokes, limits, "your limit, in the 1-year wind", **doubts)
        return Judgement(dampers, checks, strokes, worst[:2])

    def response(self, dampers: Sequence[TowerDamper], shift: Array) -> Response:
        links, fixed = [], np.zeros(2)
        for damper in dampers:
            for axis, link in enumerate((damper.along, damper.across)):
                if link is None:
                    fixed[axis] += damper.mass
                else:
                    links.append(
                        replace(link, position=(float(np.ravel(link.position)[0]) * (axis == 0), axis))
                    )
        links = linear_within_stops(links, "the method for wind")
        columns = np.reshape(
            [(d.mass, d.omega, d.damping_ratio, *np.ravel(d.position)) for d in links], (-1, 5)
        )
        design = Design(columns[:, 0], columns[:, 1], columns[:, 2], columns[:, 3:])
        return self.model.response(design, fixed, shift)

    def lightest(self, tolerance: float) -> Judgement:
        return self._sized(self.heaviest, tolerance, fixed_total=False)

    def of_mass(self, mass: float, tolerance: float) -> Judgement:
        return self._sized(mass, tolerance, fixed_total=True)

    def table(self, dampers: Sequence[TowerDamper]) -> pd.DataFrame:
        firsts = [damper.first for damper in dampers]
        table = pd.DataFrame({"x_m": [float(np.ravel(d.position)[0]) for d in firsts]}).join(
            damper_columns(firsts)
        )
        if any(d.along and d.across and d.along != d.across for d in dampers):
            table["across_stiffness_N_per_m"] = [d.across.stiffness if d.across else np.nan for d in dampers]
            table["across_dashpot_Ns_per_m"] = [d.across.damping if d.across else np.nan for d in dampers]
        return table.assign(
            direction=["across" if not d.along else "both" if d.across else "along" for d in dampers]
        )

    def _shifts(self, tolerance: float, levels: int) -> list[Array]:
        """The two sways hardly affect each other, so they shift together. The twist shifts on its own."""
        frequencies = self.model.frequencies_hz
        factors = np.unique(1 + tolerance * np.linspace(-1, 1, levels))
        if len(frequencies) == 2:
            return [np.full(2, factor) for factor in factors]
        pairs = set(product(factors, factors[:: 1 + levels // 5]))
        # A twist at just the frequency of a sway adds to it crest by crest.
        meetings = np.outer(factors, frequencies[:2] / frequencies[2]).clip(1 - tolerance, 1 + tolerance)
        pairs |= {(factor, twist) for factor, row in zip(factors, meetings, strict=True) for twist in row}
        return [np.array([sway, sway, twist]) for sway, twist in sorted(pairs)]

    def _is_symmetric(self, dampers: Sequence[TowerDamper]) -> bool:
        """Then the wind on the other face would only repeat the checks."""
        tower, (along_hz, across_hz) = self.model.tower, self.model.frequencies_hz[:2]
        alike = all(damper.along == damper.across and damper.first.position == 0 for damper in dampers)
        return alike and tower.width_m == tower.depth and along_hz == across_hz

    def _comfort_check(self, face: Face, way: int, sway: Sway, lowest_hz: Array) -> Check:
        model, force = self.model, (face.along, face.across)[way]
        name = ("along the wind", "across the wind")[way] + (", on the side face" if face.axis else "")
        remark = f"at the top, at {sway.frequency_hz:.3g} Hz"
        if model.tower.torsion_to_sway:
            remark = f"at a corner, at {sway.frequency_hz:.3g} Hz; {sway.centre:.3g} m/s² at the centre"
        source = f"{force.source}; " + ("your limit" if model.limits.acceleration else "ISO 10137")
        incomplete = force.doubt
        if way == 1 and face.along.is_measured and not force.is_measured:
            incomplete = (
                "The measured force is taken to act along the wind. The sway across it is only estimated, "
                f"for basic_wind_speed, which need not be the wind of your measurement. {_TUNNEL}"
            )
        doubt = self._out_of_range(face, way, sway, lowest_hz)
        return Check(
            name, "peak acceleration", sway.corner, sway.limit, "m/s²", source, remark, doubt, incomplete
        )

    def _out_of_range(self, face: Face, way: int, sway: Sway, lowest_hz: Array) -> str:
        if self.is_chimney:
            return (
                "A chimney, a mast or a round tower is outside the method, because its own motion governs "
                "how it sheds vortices. Annex E of EN 1991-1-4, or an aeroelastic test in a wind tunnel, "
                "would settle it."
            )
        if (
            way == 1
            and not face.across.is_measured
            and (why := face.vortices.out_of_range(lowest_hz[1 - face.axis]))
        ):
            return f"The published spectrum holds {why}. {_TUNNEL}"
        if way == 0 and not face.along.is_measured and face.gusts.height > 200:
            return (
                f"The standard's wind holds for heights up to 200 m, and the tower is {face.gusts.height:g} "
                "m high. A wind tunnel's spectrum would settle it; give that as spectrum_file."
            )
        low, high = comfort.WIND_RANGE_HZ
        if not (self.model.limits.acceleration or low <= sway.frequency_hz <= high):
            return (
                f"The comfort curve holds from {low:g} to {high:g} Hz, and the tower moves at "
                f"{sway.frequency_hz:.3g} Hz. Give an acceleration_limit."
            )
        return ""

    def _shedding_check(self, face: Face, lowest_hz: Array) -> Check:
        """Annex E's test, of whether vortices can resonate with the sway across the wind in the
        design storm.
        """
        tower, wind = self.model.tower, self.model.wind
        strouhal = CIRCLE_STROUHAL if tower.plan_shape == "circle" else face.vortices.strouhal
        critical = face.vortices.width * lowest_hz[1 - face.axis] / strouhal
        speed = 1.25 * face.vortices.speed / wind.one_year_share
        doubt = ""
        if speed > critical:
            doubt = (
                f"Vortex shedding resonates at about {critical:.0f} m/s, which is below 1.25 times the "
                "50-year wind at the top. The tower's motion may then feed the vortices, which no spectrum "
                "shows. An aeroelastic test in a wind tunnel would settle it."
            )
        remark = f"against the speed of resonance, for St = {strouhal:.2g}"
        quantity, source = "1.25 times the 50-year wind", "EN 1991-1-4, Annex E"
        return Check(
            "vortex shedding", quantity, speed, float(critical), "m/s", source, remark, doubt, curable=False
        )

    def _sized(self, heaviest: float, tolerance: float, fixed_total: bool) -> Judgement:
        """One mass at the centre, which moves both ways; and two for the twist, if they save a hundredth."""
        counts = (1, 3) if self.model.tower.torsion_to_sway else (1,)
        found = [
            self._settled(self._start(count, heaviest), heaviest, tolerance, fixed_total) for count in counts
        ]
        if not fixed_total and any(each.usage <= 1 for each in found):
            return min(
                (each for each in found if each.usage <= 1),
                key=lambda each: each.mass * 1.005 ** len(each.dampers),
            )
        return min(found, key=lambda each: each.usage * 1.002 ** len(each.dampers))

    def _start(self, count: int, heaviest: float) -> Array:
        """A row a damper: the logarithms of its mass, of its ω and ζ along the wind, and of those
        across it.
        """
        frequencies = self.model.frequencies_hz
        mass = min(0.01 * self.model.tower.mode.mass, heaviest)
        rule = tuning.h2(mass / self.model.tower.mode.mass)
        along, across, twist = 2 * np.pi * rule.frequency_ratio * frequencies[[0, 1, -1]]
        zeta = max(rule.damping_ratio, DAMPING_RANGE[0])
        rows = np.log([[mass, along, zeta, across, zeta], *[[mass / 4, twist, zeta, twist, zeta]] * 2])
        return rows[:count, : 3 if along == across else 5]

    def _dampers(self, array: Array, masses: Sequence[float] | None = None) -> list[TowerDamper]:
        """Rounded, if the rounded `masses` are given."""
        arm = round(_TWIST_ARM * self.model.tower.width_m, 2)
        make = rounded_damper if masses else Damper.tuned
        dampers = []
        for number, row in enumerate(np.exp(array).tolist()):
            mass = masses[number] if masses else row[0]
            along = make(mass, row[1], row[2], (0.0, -arm, arm)[number])
            dampers.append(TowerDamper(along, None if number else make(mass, row[-2], row[-1], 0.0)))
        return dampers

    def _settled(self, array: Array, heaviest: float, tolerance: float, fixed_total: bool) -> Judgement:
        margin = 1.0005
        for _ in range(8):
            found = self._descend(array, heaviest, tolerance, margin, fixed_total)
            array = found.design
            masses = rounded_masses(np.exp(array[:, 0]), heaviest, heaviest if fixed_total else 0)
            judged = self.judge(self._dampers(array, masses), tolerance)
            if fixed_total or judged.usage <= 1 or found.usage > 1.003:
                break
            margin *= 1.001 * judged.usage
        return judged

    def _descend(
        self, start: Array, heaviest: float, tolerance: float, margin: float, fixed_total: bool
    ) -> Descent:
        shifts = self._shifts(tolerance, 3)

        def usages(array: Array) -> Array:
            responses = [self.response(self._dampers(array), shift) for shift in shifts]
            sways = [sway.corner / sway.limit for r in responses for pair in r.sways for sway in pair]
            return margin * np.r_[sways, np.ravel([r.strokes for r in responses]) / self.stroke_limit].clip(
                1e-9
            )

        def units(array: Array) -> Array:
            self.stages.tick(0.01)
            steps = np.full(array.shape, 0.8)
            steps[:, 1::2] = np.exp(array[:, 2::2])
            return steps

        omega = 2 * np.pi * self.model.frequencies_hz
        lightest = min(1e-5 * self.model.tower.mode.mass, heaviest / 100)
        lower = np.log([lightest, *[omega.min() / 2, DAMPING_RANGE[0]] * 2])[: start.shape[1]]
        upper = np.log([heaviest, *[1.5 * omega.max(), DAMPING_RANGE[1]] * 2])[: start.shape[1]]
        room = Room(
            np.tile(lower, (len(start), 1)),
            np.tile(upper, (len(start), 1)),
            heaviest,
            units,
            fixed_total=fixed_total,
        )
        found = lighten(by_differences(usages), start, room)
        if start.shape[1] == 3:
            return found
        # The direction that does not govern has been tuned only as well as it had to be. Try the rule's
        # tuning there.
        rule = tuning.h2(min(np.exp(found.design[0, 0]) / self.model.tower.mode.mass, 1))
        for axis in (0, 1):
            tuned = found.design.copy()
            tuned[0, 1 + 2 * axis : 3 + 2 * axis] = np.log(
                [rule.frequency_ratio * omega[axis], rule.damping_ratio]
            )
            if usages(room.fitted(tuned)).max() <= found.usage + 1e-6:
                found = replace(found, design=room.fitted(tuned))
        return found
