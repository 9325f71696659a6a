"""A pendulum damper between end stops, on a tower's first mode under a steady harmonic force."""

# ruff: noqa: B008  (the default arguments are frozen)

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tmdnb import comfort, tuning
from tmdnb.checks import Array, InputError, fraction, positive
from tmdnb.dampers import GRAVITY, Damper, Design
from tmdnb.design._decision import (
    Decision,
    Given,
    Judgement,
    as_table,
    damper_columns,
    decide,
    on_floors,
    stroke_check,
)
from tmdnb.design._numbers import rounded, rounded_masses, significant
from tmdnb.design._progress import Progress, Stages, stages
from tmdnb.design.options import Limits, Sizing, Variation
from tmdnb.design.verdict import Chart, Check, Verdict
from tmdnb.loads import Force, Load, fade_in, time_axis
from tmdnb.probes import Probe
from tmdnb.receptance import Receptance
from tmdnb.search.layouts import DAMPING_RANGE, as_design
from tmdnb.search.lightening import Room, by_differences, lighten
from tmdnb.structures import Structure
from tmdnb.time_history import Response, simulate_designs

__all__ = ["RATIOS", "Housing", "check_pendulum", "shake"]

# The load's frequency over the building's: within 15%, and closest together near 1.
RATIOS = 1 + 0.15 * np.sinh(np.linspace(-1.5, 1.5, 61)) / np.sinh(1.5)
_GUST = 3.0  # times the force
# Notebook 18 finds that the cubic law flatters a pendulum by 1% at the first of these swings, and 3% at the
# second.
_EXACT_TO, _TRUSTED_TO, _FLATTERY = 12.0, 20.0, 0.03


@dataclass(frozen=True)
class Housing:
    """The room that a pendulum has, and its end stops.

    Parameters
    ----------
    room : float
        How far the mass may travel each way before it meets a stop, in m.
    stroke_share : float
        How much of that room the steady stroke may use, as a fraction.
    stop_stiffness_ratio, stop_damping_ratio : float
        A stop's stiffness over the pendulum's own, and the damping ratio of the mass as it bounces on a stop.
    swing_limit_degrees : float
        The widest swing to accept. A stop stands there if the room is larger.

    Examples
    --------
    >>> tmdnb.Housing(room=1.5).stroke_share
    0.7
    """

    room: float = 0.7
    stroke_share: float = 0.7
    stop_stiffness_ratio: float = 100.0
    stop_damping_ratio: float = 0.2
    swing_limit_degrees: float = 20.0

    def __post_init__(self) -> None:
        for name in ("room", "stroke_share", "stop_stiffness_ratio", "swing_limit_degrees"):
            positive(name, getattr(self, name))
        fraction("stop_damping_ratio", self.stop_damping_ratio, allow_zero=True)
        if self.stroke_share > 1 or self.swing_limit_degrees > 45:
            raise InputError("Give a stroke_share of at most 1, and a swing_limit_degrees of at most 45.")

    def gap(self, omega: float) -> float:
        """Where the stops stand, in m, for a pendulum of this frequency in rad/s."""
        return min(self.room, rounded(np.radians(self.swing_limit_degrees) * GRAVITY / omega**2, 3))

    def around(self, damper: Damper, gap: float) -> Damper:
        """The damper between this housing's stops."""
        stiffness = rounded(self.stop_stiffness_ratio * damper.stiffness, 3)
        dashpot = rounded(2 * self.stop_damping_ratio * np.sqrt(stiffness * damper.mass), 3)
        return damper.with_stops(gap, stiffness, dashpot)


def shake(
    tower: Structure,
    designs: Sequence[Sequence[Damper]],
    force: float,
    ratios: Array = RATIOS,
    gust: float = 1.0,
) -> list[Response]:
    """Each design's last 20 cycles under `force` N at the top, with a row for each of the frequency `ratios`.

    The probes are the top's sway and acceleration. For the first 40 cycles the force is `gust` times as
    strong.
    """
    period = 2 * np.pi / tower.omega[0]
    settling = int(np.clip(round(0.8 / tower.damping_ratio[0]), 80, 400))  # cycles
    if gust != 1:
        settling += 80
    step = period / 60
    time = time_axis((settling + 20) * period, step)
    strength = force * fade_in(time, 20 * period) * np.where(time < 40 * period, gust, 1)
    top = tower.extent[0][1] if np.isfinite(tower.extent[0][1]) else 0.0
    load = Load.single(Force(top), strength * np.sin(np.outer(tower.omega[0] * ratios, time)), step)
    return simulate_designs(
        tower, designs, load, [Probe(top), Probe(top, "acceleration")], discard=settling * period
    )


@dataclass(frozen=True, eq=False)
class _PendulumCase:
    tower: Structure
    top: float
    force: float
    housing: Housing
    limits: Limits
    heaviest: float
    stages: Stages

    @cached_property
    def mass(self) -> float:
        return self.tower.effective_mass(self.top)

    @cached_property
    def gap(self) -> float:
        return self.housing.gap(self.tower.omega[0])

    def limit(self, factor: float) -> float:
        return self.limits.acceleration or comfort.wind_limit(
            factor * self.tower.frequency_hz[0], self.limits.occupancy
        )

    def judge(self, dampers: Sequence[Damper], tolerance: float = 0.0, scale: float = 1.0) -> Judgement:
        """`details` holds the worst steady response, or None for the bare tower."""
        factors = scale * np.unique(1 + tolerance * np.linspace(-1, 1, 3))
        if not dampers:
            peak = self.force / (2 * self.tower.damping_ratio[0] * self.mass)
            return Judgement(
                [], [self._check("acceleration", np.full(len(factors), peak), factors, 0)], np.zeros(0)
            )
        self.stages.tick()
        towers = [replace(self.tower, omega=factor * self.tower.omega) for factor in factors]
        steady = [shake(tower, [dampers], self.force, self._ratios(tower, dampers))[0] for tower in towers]
        strokes = np.max([found.peak_stroke.max(axis=0) for found in steady], axis=0)
        swing = max(_swing(damper, stroke) for damper, stroke in zip(dampers, strokes, strict=True))
        peaks = np.array([found.peak[:, 1].max() for found in steady])
        checks = [self._check("acceleration", peaks, factors, swing)]
        allowed = self.housing.stroke_share * np.array([damper.gap for damper in dampers])
        share = f"{self.housing.stroke_share:g} of the room, from our own trials"
        checks += stroke_check(
            strokes, allowed, share, out_of_range=checks[0].out_of_range if swing > _TRUSTED_TO else ""
        )
        if all(check.usage <= 1 for check in checks):  # a damper that fails already needs no gust
            jolted = [shake(tower, [dampers], self.force, RATIOS, _GUST)[0] for tower in towers]
            # A damper that leaves its stops again returns to the steady motion, whatever is left of the gust.
            caught = np.array(
                [found.peak[found.peak_stop_force.any(axis=1), 1].max(initial=0) for found in jolted]
            )
            remark = "while it stays on its stops" if caught.any() else "once it has left its stops again"
            if caught.any():
                checks.append(
                    replace(
                        self._check("after a gust", np.maximum(caught, peaks), factors, swing), remark=remark
                    )
                )
            else:
                checks.append(replace(checks[0], name="after a gust", remark=remark))
        return Judgement(dampers, checks, strokes, steady[int(peaks.argmax())])

    def _ratios(self, tower: Structure, dampers: Sequence[Damper]) -> Array:
        """With the top of the sharpest resonance, which a weak or mistuned damper leaves narrower
        than the steps.
        """
        fine = np.linspace(RATIOS[0], RATIOS[-1], 3001)
        plain = [Damper(d.mass, d.stiffness, d.damping, d.position) for d in dampers]
        return np.r_[RATIOS, fine[self._linear(tower, Design.of(tower, plain), fine)[0].argmax()]]

    def _linear(self, tower: Structure, design: Design, ratios: Array) -> tuple[Array, Array]:
        """The top's acceleration and the strokes at each ratio, if the dampers were linear."""
        s = 1j * tower.omega[0] * ratios
        at_top = tower.shapes(self.top)
        motion, strokes = Receptance(tower, design, s).motion(self.force * at_top)
        return abs(s**2 * motion[:, 0, 0] * at_top.item()), abs(strokes[:, 0])

    def _check(self, name: str, peaks: Array, factors: Array, swing: float) -> Check:
        limits = np.array([self.limit(factor) for factor in factors])
        worst = int(np.argmax(peaks / limits))
        limit, remark, doubt = limits[worst], "at the top", ""
        if swing > _EXACT_TO:
            limit /= 1 + _FLATTERY
            remark += (
                f"; the limit is cut by {_FLATTERY:.0%}, since the cubic law is that much too hopeful at a "
                f"swing of {swing:.0f}°"
            )
        low, high = comfort.WIND_RANGE_HZ
        if swing > _TRUSTED_TO:
            doubt = (
                f"The pendulum swings by {swing:.0f}°, and its cubic law is trusted only to "
                f"{_TRUSTED_TO:.0f}°. Lower swing_limit_degrees, or integrate the exact equations as "
                "notebook 18 does."
            )
        elif not (self.limits.acceleration or low <= self.tower.frequency_hz[0] <= high):
            doubt = (
                f"The comfort curve holds from {low:g} to {high:g} Hz, and the building sways at "
                f"{self.tower.frequency_hz[0]:.3g} Hz. Give an acceleration_limit."
            )
        source = "your load; " + ("your limit" if self.limits.acceleration else "ISO 10137")
        return Check(
            name, "peak acceleration", float(peaks[worst]), float(limit), "m/s²", source, remark, doubt
        )

    def lightest(self, tolerance: float) -> Judgement:
        return self._sized(self.heaviest, tolerance, fixed_total=False)

    def of_mass(self, mass: float, tolerance: float) -> Judgement:
        return self._sized(mass, tolerance, fixed_total=True)

    def _sized(self, heaviest: float, tolerance: float, fixed_total: bool) -> Judgement:
        """A linear damper is tuned, built as a pendulum and shaken.

        What it then lacks tightens the next tuning.
        """
        towers = {
            f: replace(self.tower, omega=f * self.tower.omega) for f in (1 - tolerance, 1, 1 + tolerance)
        }
        allowed = self.housing.stroke_share * self.gap
        margins = np.array([1.002, 1.002])  # on the acceleration and on the stroke

        def both(array: Array) -> Array:
            design = as_design(np.column_stack([array, [self.top]]))
            found = [(self._linear(tower, design, RATIOS), self.limit(f)) for f, tower in towers.items()]
            return np.hstack([[peaks / limit, strokes[:, 0] / allowed] for (peaks, strokes), limit in found])

        def usages(array: Array) -> Array:
            return (margins[:, None] * both(array)).ravel()

        omega, rule = self.tower.omega[0], tuning.den_hartog(0.01)
        array = np.log([[0.01 * self.mass, rule.frequency_ratio * omega, rule.damping_ratio]])
        lower = np.log([[min(1e-5 * self.mass, heaviest), omega / 2, DAMPING_RANGE[0]]])
        upper = np.log([[heaviest, 1.5 * omega, DAMPING_RANGE[1]]])
        room = Room(
            lower, upper, heaviest, lambda x: np.array([[1, np.exp(x[0, 2]), 0.8]]), fixed_total=fixed_total
        )
        for _ in range(12):
            found = lighten(by_differences(usages), array, room)
            array = found.design
            mass = rounded_masses(np.exp(array[:, 0]), heaviest, heaviest if fixed_total else 0)[0]
            linear = both(array).max(axis=1)
            tuned_omega, damping_ratio = np.exp(array[0, 1:])
            judged = self.judge(
                [self._built(mass, tuned_omega, damping_ratio, linear[1] * allowed)], tolerance
            )
            if judged.usage <= 1 or found.usage > 1.003:
                break
            acceleration, stroke, *gust = (check.usage for check in judged.checks)
            if gust:  # caught on its stops: more of the room must stay free
                margins[1] = max(margins[1], 1 / stroke) * 1.06
            else:
                margins = np.maximum(
                    margins, 1.002 * np.minimum([acceleration, stroke] / linear, 1.1 * margins)
                )
        return judged

    def _built(self, mass: float, omega: float, damping_ratio: float, stroke: float) -> Damper:
        """The pendulum is shortened so that it has the frequency `omega` at its own swing (notebook 18)."""
        swing = min(stroke, self.gap) * omega**2 / GRAVITY
        omega *= 1 + swing**2 / 16
        length = rounded(GRAVITY / omega**2, 4)
        stiffness = rounded(mass * GRAVITY / length, 6)
        cubic = rounded(-stiffness / (6 * length**2), 4)
        free = Damper(mass, stiffness, rounded(2 * damping_ratio * mass * omega, 3), self.top, cubic)
        return self.housing.around(free, self.gap)

    def table(self, dampers: Sequence[Damper]) -> pd.DataFrame:
        table = pd.DataFrame({"x_m": [damper.position for damper in dampers]}, dtype=float).join(
            damper_columns(dampers)
        )
        if dampers and all(damper.cubic_stiffness < 0 for damper in dampers):
            table.insert(
                4, "pendulum_length_m", [rounded(GRAVITY / damper.omega**2, 4) for damper in dampers]
            )
        return table


def _swing(damper: Damper, stroke: float) -> float:
    """In degrees. A damper whose spring does not soften is no pendulum."""
    return float(np.degrees(stroke * damper.omega**2 / GRAVITY)) if damper.cubic_stiffness < 0 else 0.0


def check_pendulum(
    building: Structure,
    bare_acceleration: float,
    housing: Housing = Housing(),
    limits: Limits = Limits(occupancy="office"),
    *,
    dampers: Given = None,
    sizing: Sizing = Sizing(),
    variation: Variation = Variation(),
    progress: Progress | None = None,
) -> Verdict:
    """Judge a pendulum in its room under a steady harmonic force, and find the least mass that passes.

    Parameters
    ----------
    building : Structure
        Its first mode is used, with the force and the pendulum at the top.
    bare_acceleration : float
        The top's peak at resonance with no damper, in m/s², for the building as it is modelled. It sets the
        force.
    housing : Housing
        The room and the end stops.
    limits : Limits
        On the peak acceleration, or the occupancy that sets it.
    dampers : path, DamperTable or sequence of Damper, optional
        Judge these, and tune nothing. One that has no end stops gets the housing's. One with a linear spring
        is taken for a pendulum of that stiffness.
    sizing : Sizing
        The most mass to accept, or a total mass to try.
    variation : Variation
        How the finished building may differ from the model.
    progress : callable, optional
        Called with (done, total). Without it, a long search shows a bar on a terminal.

    Returns
    -------
    Verdict

    Examples
    --------
    >>> verdict = tmdnb.check_pendulum(tmdnb.benchmark_76(), 0.5, tmdnb.Housing(room=1.0))
    >>> verdict.bare_outcome, verdict.outcome
    ('fails', 'passes')
    """
    sizing.for_one_place()
    if limits.stroke:
        raise InputError(
            "A pendulum's stroke is limited by its room. Give that in Housing, and no stroke in Limits."
        )
    modelled = building.only([int(building.omega.argmin())])
    top = modelled.extent[0][1] if np.isfinite(modelled.extent[0][1]) else 0.0
    mass = modelled.effective_mass(top)
    force = (
        2
        * fraction("structure_damping", modelled.damping_ratio[0])
        * mass
        * positive("bare_acceleration", bare_acceleration)
    )
    tower = variation.applied(modelled)
    table = as_table(dampers)
    given, notes = on_floors(table or dampers, top)
    with stages(progress) as work:
        case = _PendulumCase(
            tower, top, force, housing, limits, (sizing.mass_ratio_limit or 0.05) * mass, work
        )
        if given is not None:
            given = [_in_the_housing(damper, housing, modelled.omega[0]) for damper in given]
        subject = "A tower under a steady force at resonance, with room for a pendulum"
        decision = decide(case, subject, variation.frequency_tolerance, given, sizing.total_mass_kg)
    inputs = [
        f"The first mode has {tower.frequency_hz[0]:.3g} Hz, an effective mass of {mass / 1e3:,.0f} t at "
        f"the top, and a damping ratio of {tower.damping_ratio[0]:.3g}.",
        f"The force is {significant(force / 1e3)} kN, at any frequency within 15% of the building's.",
        f"The room is {housing.room:g} m each way, and the widest swing to accept is "
        f"{housing.swing_limit_degrees:g}°.",
        *notes,
        *variation.sentences(),
    ]
    return replace(
        decision.verdict,
        inputs=inputs,
        dampers_file=table.path if table else None,
        cautions=_cautions(case, decision),
        measures=_measures(case, decision),
        charts=_charts(case, decision),
    )


def _in_the_housing(damper: Damper, housing: Housing, omega: float) -> Damper:
    """As a pendulum, if nothing says otherwise; and between stops that stand no further out than the
    room allows.
    """
    if not (damper.cubic_stiffness or damper.fixed_mass):
        length = GRAVITY / damper.omega**2
        damper = replace(damper, cubic_stiffness=rounded(-damper.stiffness / (6 * length**2), 4))
    if damper.has_stops:
        return replace(damper, gap=min(damper.gap, max(housing.gap(damper.omega), housing.gap(omega))))
    return housing.around(damper, housing.gap(damper.omega))


def _cautions(case: _PendulumCase, decision: Decision) -> list[str]:
    dampers, steady = decision.judged.dampers, decision.judged.details
    cautions = []
    if dampers and steady.peak_stop_force.any():
        cautions.append(f"The damper strikes its stops, with {steady.peak_stop_force.max() / 1e3:,.0f} kN.")
    if dampers:
        cautions.append(
            "A pendulum's spring is gravity's: its mass times g, over its length. The gust is three times "
            "the force for 40 cycles, which is our own trial and from no standard."
        )
    if any(damper.gap < case.housing.room for damper in dampers):
        cautions.append(
            f"The pendulum cannot use all the room: its stops stand at {min(d.gap for d in dampers):.3g} m."
        )
    cautions.append(
        "Only this one force is checked, in one direction. For gusts and vortex shedding, use notebook 27."
    )
    cautions.append("Higher modes are left out. An impact would ring them, and be felt more than this shows.")
    if not case.limits.acceleration:
        cautions.append(
            "The comfort limit is from a secondary source, and has not been checked against the standard."
        )
    return cautions


def _measures(case: _PendulumCase, decision: Decision) -> pd.DataFrame:
    judged = decision.judged
    damper = max(judged.dampers, key=lambda each: each.mass, default=None)
    row = {
        "first_frequency_hz": case.tower.frequency_hz[0],
        "acceleration_limit": case.limit(1),
        "bare_peak_acceleration": decision.bare.checks[0].response,
        "damped_peak_acceleration": judged.checks[0].response,
        "least_mass_kg": decision.verdict.least_mass_kg,
        "damper_mass_kg": judged.mass,
        "pendulum_length_m": rounded(GRAVITY / (damper.omega if damper else case.tower.omega[0]) ** 2, 4),
        "damper_dashpot_Ns_per_m": damper.damping if damper else 0.0,
        "peak_stroke": judged.strokes.max(initial=0),
        "peak_stop_force": judged.details.peak_stop_force.max() if damper else 0.0,
    }
    return pd.DataFrame([row])


def _charts(case: _PendulumCase, decision: Decision) -> list[Chart]:
    fine = np.linspace(RATIOS[0], RATIOS[-1], 601)
    bare = {"": (fine, case._linear(case.tower, Design.of(case.tower, []), fine)[0])}
    label, steady = "frequency of the force / the building's", decision.judged.details
    if steady is None:
        return [Chart("At the top", label, "peak acceleration (m/s²)", bare, {}, case.limit(1))]
    damped = {"": (RATIOS, steady.peak[: len(RATIOS), 1])}
    strokes = {"": (RATIOS, steady.peak_stroke[: len(RATIOS)].max(axis=1))}
    return [
        Chart("At the top", label, "peak acceleration (m/s²)", bare, damped, decision.judged.checks[0].limit),
        Chart("The damper's travel", label, "stroke (m)", {}, strokes, decision.judged.checks[1].limit),
    ]
