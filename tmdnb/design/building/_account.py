"""What a building's verdict says besides its checks: the cautions, the figures and the results."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tmdnb import duffing
from tmdnb.checks import Array
from tmdnb.dampers import Damper
from tmdnb.design._decision import Decision
from tmdnb.design._numbers import rounded
from tmdnb.design.building._case import BuildingCase, measured
from tmdnb.design.shaking import TARGETS, BuildingPeaks
from tmdnb.design.verdict import FAILS, PASSES, Chart, Verdict
from tmdnb.loads import Ground
from tmdnb.readers.records import Record


@dataclass(frozen=True, eq=False)
class Study:
    """All that is reported of some dampers: under each record the `peaks`, and the top's history to draw."""

    dampers: Sequence[Damper]
    peaks: list[BuildingPeaks]
    histories: list[tuple[Array, Array]]

    @classmethod
    def of(cls, case: BuildingCase, dampers: Sequence[Damper]) -> "Study":
        peaks, histories, measures = [], [], []
        for shaking in (each.fit_for(dampers) for each in case.shakings):
            case.stages.tick(0.1 / len(case.shakings))
            motion = shaking.motion(dampers)
            peaks.append(shaking.peaks_of(motion, dampers))
            histories.append(_thinned(motion.top, shaking.load.step))
            measures.append(measured(shaking, dampers, motion, getattr(peaks[-1], case.target.quantity)))
        case.remember(dampers, measures)
        return cls(dampers, peaks, histories)


def _thinned(values: Array, step: float) -> tuple[Array, Array]:
    """Of each short stretch of a history, only its two extremes."""
    starts = np.arange(0, len(values), max(len(values) // 2000, 1))
    extremes = np.column_stack([np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)])
    return step * np.repeat(starts, 2), extremes.ravel()


def subject(records: Sequence[Record]) -> str:
    kind = "ground motion" if records[0].is_ground else "force record"
    return (
        f"A building under {'one' if len(records) == 1 else len(records)} "
        f"{kind}{'' if len(records) == 1 else 's'}"
    )


def completed(decision: Decision, case: BuildingCase, bare: Study, study: Study) -> Verdict:
    dampers = decision.judged.dampers
    if list(dampers) != list(study.dampers):
        study = Study.of(case, dampers)
    worst = int(np.argmax([getattr(peaks, case.target.quantity) for peaks in bare.peaks]))
    return replace(
        decision.verdict,
        cautions=_cautions(decision, case, bare, worst),
        measures=_measures(decision, case, bare, study),
        charts=_charts(case, bare, study, worst),
    )


def _cautions(decision: Decision, case: BuildingCase, bare: Study, worst: int) -> list[str]:
    judged, first = decision.judged, case.shakings[0]
    cautions = []
    if judged.dampers and judged.checks[0].response > 0.9 * decision.bare.checks[0].response:
        cautions.append(f"The damper does little here. {_why_so_little(judged.dampers, case, bare, worst)}")
    impact = judged.details[0].impacts.max(initial=0)
    if impact:
        cautions.append(
            f"A damper strikes its end stops with {impact / 1e3:,.0f} kN. The stops and the floor must bear "
            "that."
        )
    if judged.dampers and np.isinf(case.target.stroke_limit) and not impact:
        stroke = rounded(judged.strokes.max(), 3, math.ceil)  # as in the order
        cautions.append(
            f"No stroke_limit was given, so the room was not checked. The damper needs {stroke:g} m each way."
        )
    if case.target.quantity == "drift":
        cautions.append(_drift_as_a_ratio(case))
    if len(case.shakings) == 1:
        cautions.append(
            "One record is not equally strong at all frequencies. Judge a real design on a set of records."
        )
    if isinstance(first.load.sources[0], Ground) and first.structure.damping_ratio[0] < 0.02:
        cautions.append(
            f"The building's damping is {first.structure.damping_ratio[0]:.1%}. In a strong quake 5% is "
            "customary, and a damper then gains far less."
        )
    cautions.append(
        "The building is taken to stay linear, and to sway in one plane. Only the one target is checked."
    )
    return cautions


def _drift_as_a_ratio(case: BuildingCase) -> str:
    """A limit of 0.005 is a usual drift ratio, so say what the limit in metres amounts to."""
    levels = case.shakings[0].structure.levels
    assert levels is not None
    heights = np.diff(levels.positions, prepend=0)
    sentence = (
        f"The limit on drift is {1e3 * case.target.limit:.4g} mm between one floor and the next. It is not "
        "a ratio"
    )
    if (heights == 1).all():
        return f"{sentence} of the storey's height."
    return (
        f"{sentence}: in the shortest storey, of {heights.min():g} m, it is "
        f"{case.target.limit / heights.min():.2%} of the height."
    )


def _why_so_little(dampers: Sequence[Damper], case: BuildingCase, bare: Study, worst: int) -> str:
    shaking = case.shakings[worst]
    mass_ratio = sum(damper.mass for damper in dampers) / case.effective_mass
    time, sway = bare.histories[worst][0], abs(bare.histories[worst][1])
    cycles = (time[sway.argmax()] - time[(sway > sway.max() / 3).argmax()]) * shaking.structure.frequency_hz[
        0
    ]
    needed = 0.5 / np.sqrt(mass_ratio)
    if (
        min(abs(damper.omega * (1 + mass_ratio) / shaking.structure.omega[0] - 1) for damper in dampers)
        > 0.15
    ):
        return "It is far out of tune with the first mode."
    if mass_ratio < 0.001:
        return (
            f"It is very light, at a mass ratio of {mass_ratio:.3%}. Check that its mass is in kg, and not "
            "in tonnes."
        )
    if abs(shaking.load.values.mean()) > shaking.load.values.std():
        return "The load is mostly a steady push, which no damper resists."
    if cycles < needed:
        return (
            f"The load acts like a pulse: the sway trebles to its peak in {cycles:.1f} cycles, and this "
            f"damper needs about {needed:.1f} to get going."
        )
    return "It works only on the first mode's resonance, and only if the building's own damping is light."


def _measures(decision: Decision, case: BuildingCase, bare: Study, study: Study) -> pd.DataFrame:
    """One row. The `damper_` columns describe the heaviest damper, except that the mass is the total."""
    judged, target = decision.judged, case.target
    damper = max(judged.dampers, key=lambda each: each.mass, default=None)
    row = {
        "first_frequency_hz": case.shakings[0].structure.frequency_hz[0],
        "effective_mass_kg": case.effective_mass,
        "damper_mass_kg": judged.mass,
        "damper_stiffness_N_per_m": damper.stiffness if damper else 0.0,
        "damper_dashpot_Ns_per_m": damper.damping if damper else 0.0,
        "damper_frequency_hz": damper.frequency_hz if damper else 0.0,
        "damper_damping_ratio": damper.damping_ratio if damper else 0.0,
    }
    for quantity in TARGETS:
        for name, each in (("bare", bare), ("damped", study)):
            values = [getattr(peaks, quantity) for peaks in each.peaks]
            row[f"{name}_peak_{quantity}"] = target.over(values)
            if len(values) > 1:
                row |= {f"{name}_mean_{quantity}": np.mean(values), f"{name}_worst_{quantity}": max(values)}
    critical = _critical_cubic_stiffness(damper, case, study) if damper else None
    verdict = decision.verdict
    only_the_stroke = verdict.outcome == FAILS and verdict.checks[0].outcome == PASSES
    row |= {
        "peak_stroke": judged.strokes.max(initial=0),
        "critical_cubic_stiffness": critical,
        "retune": bool(damper and critical is not None and damper.cubic_stiffness >= critical),
        "limit": target.limit,
        "least_mass_kg": verdict.least_mass_kg,
        "damped_verdict": "fails on stroke" if only_the_stroke else verdict.outcome,
    }
    return pd.DataFrame([row])


def _critical_cubic_stiffness(damper: Damper, case: BuildingCase, study: Study) -> float | None:
    """Paper 1's criterion. Its amplitude is the top's peak with a linear spring, under the worst record."""
    if damper.mass >= case.effective_mass:
        return None
    amplitude = max(peaks.displacement for peaks in study.peaks)
    if damper.cubic_stiffness:
        linear = [replace(each, cubic_stiffness=0.0) for each in study.dampers]
        amplitude = max(abs(shaking.motion(linear).top).max() for shaking in case.shakings)
    static = amplitude / (damper.omega / case.shakings[0].structure.omega[0]) ** 2
    return damper.stiffness * duffing.critical_coefficient(
        damper.mass / case.effective_mass, damper.damping_ratio, static
    )


def _charts(case: BuildingCase, bare: Study, study: Study, worst: int) -> list[Chart]:
    def drifts(each: Study) -> dict[str, tuple[Array, Array]]:
        greatest = np.max([peaks.drifts for peaks in each.peaks], axis=0)
        return {"": (np.arange(1, len(greatest) + 1), 1e3 * greatest)}

    quantity, limit = case.target.quantity, case.target.limit
    title = "The top's sway" + (f" under record {worst + 1}, the worst" if len(case.shakings) > 1 else "")
    damped = {"": study.histories[worst]} if study.dampers else {}
    sway_limit = limit if quantity == "displacement" else None
    history = Chart(title, "time (s)", "displacement (m)", {"": bare.histories[worst]}, damped, sway_limit)
    damped = drifts(study) if study.dampers else {}
    drift_limit = 1e3 * limit if quantity == "drift" else None
    return [
        history,
        Chart("Each storey's drift", "storey", "peak drift (mm)", drifts(bare), damped, drift_limit),
    ]
